"""Two passes flown from Yamcs over `polhode fly`, with a reboot and a wheel's failure between."""

import base64
import contextlib
import csv
import io
import os
import signal
import socket
import statistics
import subprocess
from datetime import datetime, timedelta
from pathlib import Path

from yamcs_bench import free_ports, polhode, stack, wait_for, yamcs

EPOCH = datetime.fromisoformat("2026-01-01T00:00:00+00:00")
LINKS = ["telemetry", "playback", "telecommand"]
PERIOD = 0.1
# From the pass's end to the first command, and between two, in seconds of the flight.
LEAD, GAP = 45, 0.3


def seconds(date):
    return (datetime.fromisoformat(date.replace("Z", "+00:00")) - EPOCH).total_seconds()


def date(time):
    return (EPOCH + timedelta(seconds=time)).isoformat(timespec="milliseconds")[:-6] + "Z"


def packet_time(packet):
    return int.from_bytes(packet[14:20], "big") / 65536 - 0x7FE817A5


def kill_nodes():
    """Gives how many this flight had. They work in this folder, and outlive their launcher."""
    count = 0
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            is_node = b"\0node\0--\0" in (process / "cmdline").read_bytes()
            if is_node and (process / "cwd").resolve() == Path.cwd():
                os.kill(int(process.name), signal.SIGKILL)
                count += 1
    return count


@contextlib.contextmanager
def flying(args):
    """It ends as in a loss of power."""
    options = ["--out", "flight", "--epoch", "file", "--realtime", "3", "--hang-timeout", "120"]
    with open("flight.log", "a") as log:
        child = subprocess.Popen([os.environ["POLHODE"], "fly", *args, *options], stderr=log)
    try:
        yield child
    except BaseException:
        lines = Path("flight.log").read_text().splitlines()
        print(*[line for line in lines if "missed the deadline" not in line][-60:], sep="\n")
        raise
    finally:
        child.kill()
        child.wait()
        wait_for("the nodes to end", lambda: not kill_nodes())


def watch(port, is_over):
    """Reads telemetry, unknown to Yamcs, up to a packet for which `is_over`."""

    def read():
        # A gateway that was just killed may still take a connection.
        with (
            contextlib.suppress(ConnectionError),
            socket.create_connection(("127.0.0.1", port), timeout=240) as link,
            link.makefile("rb") as stream,
        ):
            while head := stream.read(6):
                packet = head + stream.read(int.from_bytes(head[4:], "big") + 1)
                if head[:2] != bytes(2) and is_over(packet):
                    return packet

    return packet_time(wait_for("the gateway", read))


def set_contact(server, has_contact):
    for link in LINKS:
        server.api(f"links/polhode/{link}:{'enable' if has_contact else 'disable'}", {})
    for link in LINKS if has_contact else []:
        wait_for(link, lambda link=link: server.api(f"links/polhode/{link}")["status"] == "OK")


def archived(server, name, start, stop):
    """Each sample of a parameter, as (time, value)."""
    query = f"start={date(start)}&stop={date(stop)}&order=asc&limit=1000&source=replay"
    found = server.api(f"archive/polhode/parameters/polhode/{name}?{query}").get("parameter", [])
    values = [next(v for k, v in one["engValue"].items() if k != "type") for one in found]
    return [(seconds(one["generationTime"]), v) for one, v in zip(found, values, strict=True)]


def first_pass(server):
    """Gives the time of each tagged command, by its sequence count."""
    server.do("SET_TIME_REPORTS", every="1s")
    wait_for("a time report", lambda: server.values(["time_exponent"]))
    now = seconds(server.values(["time_exponent"])["time_exponent"][1])
    server.do("COMPARE_TIME", sent=date(now - 100))
    arrival = seconds(server.values(["time_ahead"])["time_ahead"][1])
    assert abs(server.value("time_ahead") - (arrival - now + 100)) < 0.003
    # Far ahead, however long the upload takes. They are shifted at the end.
    start = round(now) + 3600

    special = {
        5: ("INJECT_FAULT", {"device": "wheel.3", "kind": "effectiveness", "value": 0}),
        8: ("SET_TARGET_ANGLES", {"roll": 10, "pitch": 0, "yaw": 0}),
    }
    special |= {n: ("SET_PARAMETER_controller_slope", {"value": n / 400}) for n in (40, 50, 60)}
    sent = {}
    for number in range(100):
        name, args = special.get(number, ("PING", {}))
        time = start + GAP * number
        extra = {"pus11ScheduleAt": {"type": "STRING", "stringValue": date(time)}}
        sent[server.send(name, extra, **args)] = (name, time)
    plan = {}
    for command, (name, time) in sent.items():
        history = server.outcome(command, "Verifier_Accepted")
        assert history["Verifier_Accepted_Status"] == "OK", history
        plan[101 if name == "INJECT_FAULT" else 100, history["ccsds-seqcount"]] = (name, time)
    server.do("DUMP_SCHEDULE")
    assert abs(seconds(server.value("scheduled_at")) - (start + 99 * GAP)) < 0.002

    # An action is given as Yamcs builds it in a dry run.
    body = {"args": {"device": "wheel.3", "mark": "bad"}, "dryRun": True}
    mark = server.api("processors/polhode/realtime/commands/polhode/MARK_DEVICE", body)["binary"]
    limits = {"low": 0, "low_event": "none", "high": 1, "high_event": "LIMIT_1"}
    server.do("ADD_CHECK", check=1, signal="health_wheel_3", repetitions=2, **limits)
    server.do("ENABLE_CHECK", check=1)
    server.do("ADD_ACTION", event="LIMIT_1", command=base64.b64decode(mark).hex())
    server.do("ENABLE_ACTION", event="LIMIT_1")

    now = seconds(server.values(["ground_accepted"])["ground_accepted"][1])
    offset = round(now) + LEAD - start
    server.do("SHIFT_SCHEDULE", offset=1000 * offset)
    return {key: (name, time + offset) for key, (name, time) in plan.items()}


def second_pass(server, plan, lost, rebooted):
    times = sorted(time for _, time in plan.values())
    end = times[-1] + 1
    assert times[0] > rebooted, "the reboot took over 15 s"
    for store in ("events", "telemetry"):
        server.do("PLAY_RANGE", store=store, start=date(lost - 1), stop=date(end))
    # The last of the playback may still be on its way into the archive.
    wait_for("the archive", lambda: archived(server, "ground_accepted", end - 2, end))
    live = ["mark_wheel_3", "controller_slope", "processes_spacecraft_restarts"]
    wait_for(
        "live values", lambda: all(seconds(at) > end for _, at in server.values(live).values())
    )
    assert server.value("mark_wheel_3") == "bad"
    assert server.value("controller_slope") == 0.15
    assert server.value("processes_spacecraft_restarts") == 1

    events = server.api("archive/polhode/events?limit=1000&order=asc")["events"]
    kinds = [event.get("type") for event in events]
    assert not {"COMMAND_LATE", "COMMAND_MISSED", "CORRUPTED_PACKET"} & set(kinds), events
    fault = next(one for one in events if one["message"].startswith("wheel.3 is found to be "))
    assert any(one["message"].startswith("Check 1: health_wheel_3 is ") for one in events), events
    assert any(one["message"].startswith("ground: state-restored") for one in events), events

    # Yamcs's packets, which came only by playback.
    packets = []
    for start in range(int(times[0]) - 1, int(end), 2):
        span = f"start={date(start + PERIOD / 2)}&stop={date(start + 2 + PERIOD / 2)}"
        page = server.api(f"archive/polhode/packets?{span}&limit=1000")
        assert "continuationToken" not in page
        packets += [base64.b64decode(one["packet"]) for one in page.get("packets", [])]
    delays = []
    for (apid, count), (name, time) in plan.items():
        request = (0x1800 | apid).to_bytes(2, "big") + (0xC000 | count).to_bytes(2, "big")
        ends = [one for one in packets if one[7] == 1 and one[20:24] == request]
        # The slew may outlast the range.
        assert [one[8] for one in ends] == [7] or (name, ends) == ("SET_TARGET_ANGLES", []), name
        delays += [packet_time(one) - time for one in ends if name == "PING"]
    pongs = [packet_time(one) for one in packets if one[7:9] == bytes([17, 2])]
    assert len(pongs) == len(delays) == 95, pongs
    # A busy machine may make a command wait for the one before it.
    assert min(delays) > -1e-4 and statistics.median(delays) < 1e-4, delays
    print(f"{sum(delay < 1e-4 for delay in delays)} of 95 pings ran in the very step of their tag")
    speeds = archived(server, "sensors_tachometers_speed_3", times[0], end)

    server.do("RESTART_NODE", node="controller")
    wait_for("its count", lambda: server.value("processes_spacecraft_restarts") == 2)
    return seconds(fault["generationTime"]), speeds


def recorded(topic):
    return list(csv.DictReader(io.StringIO(polhode("export", "flight", "--topic", topic))))


def main():
    down, up, playback, http = free_ports(4)
    args = stack("ground-passes", down, f"tcp/127.0.0.1:{up}")
    args += ["--set", f"nodes.ground.playback=tcp/127.0.0.1:{playback}"]
    args += ["--set", "nodes.ground.instructor_apid=101"]
    with contextlib.ExitStack() as before, contextlib.ExitStack() as after:
        before.enter_context(flying(args))
        watch(down, lambda _: True)
        server = after.enter_context(yamcs(args, http))
        plan = first_pass(server)
        set_contact(server, False)
        lost = watch(down, lambda _: True)
        before.close()

        launcher = after.enter_context(flying(args))
        rebooted = watch(down, lambda _: True)
        times = [time for _, time in plan.values()]
        watch(down, lambda packet: packet_time(packet) > max(times) + 2)
        assert not archived(server, "ground_accepted", lost + 2, max(times))
        set_contact(server, True)
        found_at, speeds = second_pass(server, plan, lost, rebooted)
        launcher.terminate()
        launcher.wait()

    found = next(row for row in recorded("events") if "wheel.3 found" in row["text"])
    assert 0 < found_at - float(found["t_s"]) < 10 * PERIOD, (found_at, found)
    rows = {round(float(row["t_s"]), 1): row for row in recorded("sensors/tachometers")}
    equal = [float(rows[round(t, 1)]["speed.3"]) == v for t, v in speeds if round(t, 1) in rows]
    assert len(equal) > 20 and all(equal), speeds
    print(f"the event is {found_at - float(found['t_s']):.3f} s after the finding")
    print(f"{len(equal)} of the wheel's speeds are in the archive, as recorded")


main()
