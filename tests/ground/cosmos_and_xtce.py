"""Loads every dictionary in the working folder, and then commands by `live.txt` through COSMOS.

Prints the last packet of each kind, as COSMOS and as space_packet_parser decode it.
"""

import json
import math
import os
from pathlib import Path

os.environ["OPENC3_NO_STORE"] = "1"

import space_packet_parser  # noqa: E402
from openc3.interfaces.protocols.crc_protocol import CrcProtocol  # noqa: E402
from openc3.interfaces.tcpip_client_interface import TcpipClientInterface  # noqa: E402
from openc3.packets.commands import Commands  # noqa: E402
from openc3.packets.packet_config import PacketConfig  # noqa: E402
from openc3.packets.telemetry import Telemetry  # noqa: E402
from space_packet_parser.xtce.validation import validate_xtce  # noqa: E402

SCHEMA = Path(space_packet_parser.__file__).parent / "xtce/schemas/SpaceSystem.xsd"
TARGET = "POLHODE"
ENDS = [bytes([1, subtype]) for subtype in (2, 7, 8)]
# In seconds of TAI since 1958.
EPOCH = 0x7FE817A5
LATER = EPOCH + 900_000


def load(name):
    result = validate_xtce(
        f"{name}.xml",
        level="schema",
        local_xsd=SCHEMA,
        allow_schema_download=False,
        print_results=False,
    )
    assert result.valid, result
    config = PacketConfig()
    config.process_file(f"{name}.txt", TARGET)
    assert not config.warnings, config.warnings
    return config, space_packet_parser.load_xtce(f"{name}.xml")


def connect():
    """By the lines that the definitions give for plugin.txt."""
    lines = [line.split() for line in Path("live.txt").read_text().splitlines()]
    comments = {words[1]: words[2:] for words in lines if words[:1] == ["#"]}
    assert comments["INTERFACE"][1].endswith("/tcpip_client_interface.py")
    interface = TcpipClientInterface(*comments["INTERFACE"][2:])
    interface.add_protocol(CrcProtocol, comments["PROTOCOL"][2:], comments["PROTOCOL"][0])
    interface.connect()
    return interface


def plain(values):
    def is_absent(value):
        return isinstance(value, float) and math.isnan(value)

    def shown(value):
        return value.hex() if isinstance(value, bytes | bytearray) else value

    return {name.lower(): None if is_absent(value) else shown(value) for name, value in values}


def operate(command, build):
    ping = build("PING")
    assert command("SET_TIME_REPORTS", EVERY="1S") == "OK"
    assert command("SCHEDULE", AT=LATER, COMMAND=ping, CCSDS_LENGTH=len(ping) + 14) == "OK"
    assert command("SHIFT_SCHEDULE", OFFSET=2500) == "OK"
    limits = {"LOW": 0.0, "LOW_EVENT": "NONE", "HIGH": 0.5, "HIGH_EVENT": "LIMIT_3"}
    signal = "NAV_ATTITUDE_ATTITUDE_W"
    assert command("ADD_CHECK", CHECK=7, SIGNAL=signal, REPETITIONS=1, **limits) == "OK"
    assert command("ENABLE_CHECK", CHECK=7) == command("REPORT_CHECK", CHECK=7) == "OK"
    assert command("ADD_ACTION", EVENT="LIMIT_3", COMMAND=ping, CCSDS_LENGTH=len(ping) + 11) == "OK"
    assert command("REPORT_STORE", STORE="TELEMETRY") == "OK"
    for name in ["LIST_SCHEDULE", "DUMP_SCHEDULE", "LIST_CHECKS", "LIST_ACTIONS", "LIST_STORES"]:
        assert command(name) == "OK"


def main():
    for path in Path().glob("*.xml"):
        load(path.stem)
    config, xtce = load("live")
    Path("loaded").touch()
    commands, telemetry, link = Commands(config, None), Telemetry(config, None), connect()
    seen = {"cosmos": {}, "xtce": {}}

    newest = {}

    def decode(raw):
        packet = telemetry.identify_and_set_buffer(raw, [TARGET])
        is_variable = packet.packet_name == "SCHEDULED_COMMAND"
        assert is_variable or packet.defined_length == len(raw), packet.packet_name
        packet.check_limits()
        values = ((item.name, packet.read(item.name)) for item in packet.sorted_items)
        values = (pair for pair in values if not pair[0].startswith(("PACKET_T", "RECEIVED_")))
        seen["cosmos"][packet.packet_name] = plain(values)
        seen["xtce"][packet.packet_name] = plain(xtce.parse_bytes(raw).items())
        assert seen["xtce"][packet.packet_name]["crc"] == int.from_bytes(raw[-2:], "big")
        return packet

    def command(name, **arguments):
        link.write(commands.build_cmd(TARGET, name, arguments))
        # Only the newest of each kind is decoded, since these readers are slow.
        while (raw := bytes(link.read().buffer))[7:9] not in ENDS:
            is_time = raw[:2] == bytes(2)
            newest[b"" if is_time else raw[7:9] + raw[20 : 23 if raw[7] == 20 else 22]] = raw
        packet = decode(raw)
        return "OK" if packet.packet_name == "COMMAND_COMPLETED" else packet.read("FAILURE_CODE")

    assert command("PING") == "OK"
    assert command("SET_PARAMETER_CONTROLLER_SLOPE", VALUE=0.2) == "OK"
    assert command("READ_PARAMETER", PARAMETER="CONTROLLER.SLOPE") == "OK"
    assert command("SET_MODE", MODE="M299") == "OK"
    assert command("SET_MODE", MODE="태양") == "OK"
    assert command("SET_TARGET_ANGLES", ROLL=1.0, PITCH=0.0, YAW=0.0) == "OK"
    assert command("SET_TARGET", W=0.0, X=0.0, Y=0.0, Z=0.0) == "NOT-A-UNIT-QUATERNION"
    assert command("MARK_DEVICE", DEVICE="WHEEL.2", MARK="BAD") == "OK"
    assert command("INJECT_FAULT", DEVICE="WHEEL.2", KIND="SEIZURE", VALUE=0.0) == "OK"
    for structure in commands.packet(TARGET, "REPORT_HOUSEKEEPING").get_item("STRUCTURE").states:
        assert command("REPORT_HOUSEKEEPING", STRUCTURE=structure) == "OK"
    operate(command, lambda name: bytes(commands.build_cmd(TARGET, name).buffer))
    for raw in newest.values():
        decode(raw)
    assert {"PONG", "MODE_CHANGED"} <= seen["cosmos"].keys()
    for packets in seen.values():
        assert packets["SCHEDULED"]["scheduled_at"] == LATER + 2.5
        assert packets["SCHEDULED_COMMAND"]["scheduled_command"].startswith("1864c0000006291101")
        assert packets["CHECK_DEFINITION"]["check_high"] == 0.5
        assert packets["LIMIT_3"]["check_value"] > 0.9
        assert packets["TIME_REPORT"]["time_exponent"] == 0
        assert packets["STORE_CONTENT"]["store_oldest"] == EPOCH
        assert {"CHECK_TRANSITION", "ACTION_STATUS", "STORE_STATUS"} <= packets.keys()
    assert seen["cosmos"]["HEALTH"]["mark_wheel_2"] == "BAD"
    assert seen["xtce"]["HEALTH"]["mark_wheel_2"] == "bad"

    def limits(packet, item):
        return telemetry.packet(TARGET, packet).get_item(item).limits.state

    assert limits("NAV_ATTITUDE", "NAV_ATTITUDE_ATTITUDE_W") == "YELLOW_HIGH"
    assert limits("GROUND", "GROUND_DICTIONARY") == "GREEN"
    link.disconnect()
    print(json.dumps(seen))


main()
