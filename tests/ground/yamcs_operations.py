"""A pass flown from Yamcs, checked against its recording.

Given a path, it saves the manual's screenshot there, which needs Playwright and Chromium.
"""

import csv
import io
import math
import re
import shutil
import sys
import urllib.error
from datetime import datetime, timedelta

from yamcs_bench import free_ports, polhode, running, stack, wait_for, yamcs

EPOCH = datetime.fromisoformat("2026-01-01T00:00:00+00:00")
TOPICS = ["nav/attitude", "sensors/gyro", "control/torque", "actuators/wheels", "control/allocator"]


def seconds(date):
    return (datetime.fromisoformat(date.replace("Z", "+00:00")) - EPOCH).total_seconds()


def recorded(topic):
    rows = csv.DictReader(io.StringIO(polhode("export", "run", "--topic", topic)))
    return {round(float(row["t_s"]), 3): row for row in rows}


def operate(server):
    """Gives samples of telemetry, and the time for which a command was tagged."""
    everything = server.api("mdb/polhode/parameters?limit=1000&system=/polhode")["parameters"]
    names = [parameter["name"] for parameter in everything]
    samples = []
    assert server.do("PING")["Verifier_Accepted_Status"] == "OK"

    server.do("SET_PARAMETER_controller_slope", value=0.2)
    server.do("DISABLE_HOUSEKEEPING", structure="PARAMETERS_CONTROLLER")
    server.do("SET_PARAMETER_controller_slope", value=0.25)
    server.do("READ_PARAMETER", parameter="controller.slope")
    assert server.value("controller_slope") == 0.25
    try:
        server.send("SET_PARAMETER_controller_slope", value=5)
        raise AssertionError("Yamcs should know the range")
    except urllib.error.HTTPError as error:
        assert error.code == 400

    bad = server.outcome(server.send("SET_TARGET", w=0, x=0, y=0, z=0))
    assert bad["CommandComplete_Status"] == "NOK", bad
    assert bad["Verifier_Accepted_Message"] == "not-a-unit-quaternion", bad

    slew = server.send("SET_TARGET_ANGLES", roll=10, pitch=0, yaw=0)
    assert server.outcome(slew, "Verifier_Accepted")["Verifier_Accepted_Status"] == "OK"
    samples.append(server.values(names))
    assert server.outcome(slew)["CommandComplete_Status"] == "OK"
    samples.append(server.values(names))
    roll = 2 * math.degrees(math.asin(samples[-1]["nav_attitude_attitude_x"][0]))
    assert abs(roll - 10) < 0.5, roll

    def alarms():
        found = server.api("processors/polhode/realtime/alarms").get("alarms", [])
        return {alarm["id"]["name"]: alarm["severity"] for alarm in found}

    def events(kind):
        found = server.api("archive/polhode/events").get("events", [])
        return [event for event in found if event.get("type") == kind]

    assert not alarms(), alarms()
    server.do("INJECT_FAULT", device="wheel.3", kind="effectiveness", value=0)
    tag = round(seconds(server.values(["ground_accepted"])["ground_accepted"][1])) + 40.3
    date = (EPOCH + timedelta(seconds=tag)).isoformat(timespec="milliseconds")
    extra = {"pus11ScheduleAt": {"type": "STRING", "stringValue": date.replace("+00:00", "Z")}}
    later = server.send("SET_TARGET_ANGLES", extra, roll=-5, pitch=-15, yaw=0)
    assert server.outcome(later, "Verifier_Accepted")["Verifier_Accepted_Status"] == "OK"
    event = wait_for("the event", lambda: events("DEVICE_FAULT"))[-1]
    assert event["message"].startswith("wheel.3 is found to be "), event
    assert wait_for("the alarm", alarms) == {"health_wheel_3": "CRITICAL"}, alarms()
    assert server.outcome(later)["CommandComplete_Status"] == "OK"
    samples.append(server.values(names))
    assert not events("CORRUPTED_PACKET")
    # What Yamcs's plots are drawn from.
    span = "start=2026-01-01T00:00:00Z&stop=2026-01-01T03:00:00Z"
    plot = server.api(f"archive/polhode/parameters/polhode/nav_attitude_attitude_x/samples?{span}")
    assert max(sample.get("max", 0) for sample in plot["sample"] if sample["n"]) > 0.08, plot
    return samples, tag


def check_recording(samples, tag):
    compared = 0
    for topic in TOPICS:
        rows = recorded(topic)
        for sample in samples:
            for column in list(next(iter(rows.values())))[1:]:
                value, date = sample[re.sub(r"\W", "_", f"{topic}.{column}")]
                # Yamcs keeps milliseconds, and rounds up.
                time = round(seconds(date), 1)
                assert abs(seconds(date) - time) < 0.0011, date
                expected = rows[time][column]
                if expected:
                    assert {"no": 0, "yes": 1}.get(value, value) == float(expected), (topic, column)
                    compared += 1
    assert compared > 70, compared
    commands = recorded("commands/ground/target")
    assert min(time for time, row in commands.items() if float(row["attitude.y"])) == round(tag, 3)
    replay = polhode("replay", "run")
    assert "bit for bit" in replay, replay
    print(f"{compared} values are equal. {replay}")


def screenshot(server, path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 520})
        page.goto(f"{server.url}/commanding/history?c=polhode__realtime&interval=NO_LIMIT")
        page.get_by_text("INJECT_FAULT").first.wait_for(timeout=120_000)
        page.wait_for_timeout(3000)
        page.screenshot(path=path)


def main():
    down, up, http = free_ports(3)
    args = stack("ground-instructor", down, f"tcp/127.0.0.1:{up}")
    with running("run", args, down, pace=5) as link:
        link.close()
        with yamcs(args, http) as server:
            samples, tag = operate(server)
            for path in sys.argv[1:]:
                screenshot(server, path)
    check_recording(samples, tag)


main()
