"""Yamcs sends secured frames to a tap, which passes them on as they are, altered or again."""

import binascii
import os
import socket
import struct
from pathlib import Path

from yamcs_bench import free_ports, running, stack, yamcs

# The first fields of the gateway's status packet.
COUNTS = [
    *("dictionary", "accepted", "rejected", "completed", "failed", "scheduled"),
    *("bad_checksums", "cut", "garbage_bytes", "overflowed", "forged", "replayed"),
]


def with_crc(body):
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


def altered(frame, at):
    return with_crc(frame[:at] + bytes([frame[at] ^ 4]) + frame[at + 1 : -2])


def await_counts(link, **wanted):
    """Reads until the counts add up to those wanted, which they must then equal."""
    while True:
        head = link.recv(6, socket.MSG_WAITALL)
        packet = head + link.recv(int.from_bytes(head[4:], "big") + 1, socket.MSG_WAITALL)
        if packet[7:9] == bytes([3, 25]) and packet[20:22] == bytes([0, 1]):
            status = dict(
                zip(COUNTS, struct.unpack_from(f">{len(COUNTS)}I", packet, 22), strict=True)
            )
            counts = {name: status[name] for name in wanted}
            if sum(counts.values()) >= sum(wanted.values()):
                assert counts == wanted, counts
                return


def main():
    key = os.urandom(32)
    Path("sdls.key").write_bytes(key)
    down, up, http = free_ports(3)
    tap = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    tap.bind(("127.0.0.1", 0))
    tap.settimeout(240)
    gateway = ("127.0.0.1", up)
    args = stack("ground-sdls", down, f"udp/127.0.0.1:{up}")
    tapped = stack("ground-sdls", down, f"udp/127.0.0.1:{tap.getsockname()[1]}")

    with running("first", args, down, pace=2) as link, yamcs(tapped, http) as server:
        link.settimeout(None)
        frames = []
        for name, arguments in [("PING", {}), ("SET_PARAMETER_controller_slope", {"value": 0.2})]:
            command = server.send(name, **arguments)
            frames.append(tap.recv(2000))
            tap.sendto(frames[-1], gateway)
            assert server.outcome(command)["CommandComplete_Status"] == "OK"
        server.send("PING")
        unused = tap.recv(2000)

        # In the channel, the SPI, the counter, the packet and the tag; and then a frame made up.
        for at in (2, 6, 18, 25, len(unused) - 3):
            tap.sendto(altered(unused, at), gateway)
        ping = with_crc(bytes.fromhex("1864c00100062911010000"))
        tap.sendto(with_crc(unused[:19] + ping + os.urandom(16)), gateway)
        for datagram in (ping, *frames):
            tap.sendto(datagram, gateway)
        await_counts(link, accepted=2, forged=6, replayed=2, garbage_bytes=len(ping))

    with running("second", args, down, pace=2) as link:
        link.settimeout(None)
        for datagram in (*frames, altered(unused, 25), unused, unused):
            tap.sendto(datagram, gateway)
        await_counts(link, accepted=1, forged=1, replayed=3)

    for path in (*Path("first").iterdir(), *Path("yamcs/etc").iterdir(), Path("sdls.key.counter")):
        assert key not in path.read_bytes() and key.hex().encode() not in path.read_bytes(), path


main()
