"""Runs jobs at a large size and at ten times that, and prints how their cost grows.

python3 benches/scaling.py
"""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from compare import ROOT, Cost, build_c_law, polhode, typical, use_python_package


def nodes(count: int, _: Path) -> str:
    spares = "".join(f"nodes.spare{n}.kind = 'gyro'\n" for n in range(count - 7))
    return f"nodes.estimator.inputs.gyro = 'sensors/gyro'\n{spares}"


def unread(count: int, folder: Path) -> str:
    return f"nodes.controller.inputs.gyros = 'sensors/gyro'\n{nodes(count, folder)}"


def targets(count: int, _: Path) -> str:
    row = "[[nodes.guidance.targets]]\nat = {}\nattitude.roll = '{} deg'\n"
    return "".join(row.format(n / 10, n % 3) for n in range(count))


def faults(count: int, _: Path) -> str:
    row = "[[faults]]\nat = {}\nuntil = {}\ntarget = 'wheel.1'\nkind = 'bias'\nvalue = 1e-4\n"
    return "".join(row.format(n / 2, n / 2 + 0.2) for n in range(count))


def requirements(count: int, _: Path) -> str:
    row = "[[requirements]]\nname = 'Slow {}'\nsignal = 'rate'\nbelow = 1\n"
    return "".join(row.format(n) for n in range(count))


def attitudes(count: int, folder: Path) -> str:
    times = [(datetime(2026, 1, 1) + timedelta(seconds=n)).isoformat() for n in range(count)]
    head = (
        "CCSDS_AEM_VERS = 2.0\nMETA_START\nREF_FRAME_A = GCRF\nREF_FRAME_B = SC_BODY_1\n"
        f"TIME_SYSTEM = UTC\nSTART_TIME = {times[0]}\nSTOP_TIME = {times[-1]}\n"
        "ATTITUDE_TYPE = QUATERNION\nMETA_STOP\nDATA_START\n"
    )
    rows = "".join(f"{time} 0.6 0 0 0.8\n" for time in times)
    (folder / "plan.aem").write_text(f"{head}{rows}DATA_STOP\n")
    return "nodes.guidance = { kind = 'aem-guidance', file = 'plan.aem' }"


def seconds(count: int, _: Path) -> str:
    return f"duration = {count}"


def bodies(count: int, _: Path) -> str:
    panel = (
        "[[spacecraft.appendages]]\njoint = [1, 0, {0}]\naxis = [0, 1, 0]\nmass = 2\n"
        "centre_of_mass = [2, 0, {0}]\ninertia = [1, 1, 1]\nstiffness = 30\ndamping = 1\n"
    )
    slosh = (
        "[[spacecraft.slosh]]\nposition = [0, {0}, 0]\ndirection = [1, 0, 0]\nmass = 2\n"
        "stiffness = 4\ndamping = 0.2\n"
    )
    rows = (row.format(n / 20) for row in (panel, slosh) for n in range(count // 2))
    return "spacecraft.mass = 750\n" + "".join(rows)


def thrusters(count: int, _: Path) -> str:
    row = "[[spacecraft.thrusters]]\nposition = [0, {}, 0]\ndirection = [1, 0, 0]\nthrust = 0.01\n"
    firing = "[[nodes.valves.firings]]\nthruster = {}\nat = {}\nduration = 0.03\n"
    firings = (firing.format(1 + n % count, n * 2 / count + 0.01) for n in range(300 * count))
    rows = "".join(row.format(n / 100) for n in range(count)) + "".join(firings)
    return f"spacecraft.mass = 750\nnodes.valves.kind = 'thruster-script'\n{rows}"


def devices(count: int, _: Path) -> str:
    pair = (
        "[nodes.imu{0}]\nkind = 'device'\ndevice = 'lsm6dso'\n"
        "inputs.emulator = 'devices/chip{0}'\n"
        "[nodes.chip{0}]\nkind = 'device-emulator'\ndevice = 'lsm6dso'\n"
        "inputs = {{ driver = 'devices/imu{0}', gyro = 'sim/gyro' }}\n"
    )
    own = "nodes.gyro.outputs.sample = 'sim/gyro'\nnodes.estimator.inputs.gyro = 'sensors/imu0'\n"
    return own + "".join(pair.format(n) for n in range(count))


def messages(count: int, folder: Path) -> str:
    message = (
        "[Own{0}]\nversion = 1\nabout = 'One of many.'\n"
        "fields.value = {{ type = 'float', unit = 'K', about = 'Any.' }}\n"
    )
    (folder / "own.toml").write_text("".join(message.format(n) for n in range(count)))
    return "messages = ['own.toml']"


def spare_laws(count: int, overlay: Path) -> str:
    """Copies of an example's controller, whose torques are only recorded."""
    law = overlay.read_text()
    spares = (law.replace("nodes.controller", f"nodes.law{n}") for n in range(count))
    rows = (it.replace("control/torque", f"spare/torque{n}") for n, it in enumerate(spares))
    return "nodes.allocator.inputs.torque = 'control/torque'\n" + "".join(rows)


def c_laws(count: int, folder: Path) -> str:
    return spare_laws(count, build_c_law(folder))


def python_laws(count: int, folder: Path) -> str:
    use_python_package()
    shutil.copytree(ROOT / "examples/python-node", folder, dirs_exist_ok=True)
    return spare_laws(count, folder / "controller.toml")


def sites(count: int, _: Path) -> str:
    row = "sites.site{} = {{ latitude = '{} deg', longitude = '{} deg' }}\n"
    rows = "".join(row.format(n, n % 50, n % 180) for n in range(count))
    return f"duration = '7 d'\n{rows}"


def days(count: int, folder: Path) -> str:
    return sites(3, folder).replace("7 d", f"{count} d")


def search(_: int, __: Path) -> str:
    draws = "[{ key = 'spacecraft.rate', kind = 'normal', sigma = 0.01 }]"
    limit = "[{ name = 'Slow', signal = 'rate', below = 1 }]"
    return f"duration = 10\ndispersions = {draws}\nrequirements = {limit}"


def tuned(_: int, __: Path) -> str:
    draws = "[{ key = 'spacecraft.inertia', kind = 'inertia', sigma = '3 %' }]"
    limit = "[{ name = 'Settles', signal = 'pointing_error', after = 500, below = '0.1 deg' }]"
    return f"dispersions = {draws}\nrequirements = {limit}"


IN_PROCESS = "run --in-process"
RESULTS = {"run": "summary.json", "search": "search.json", "review": "review.json"}

# What grows, its smaller size, the keys for a size, and the command, in which `{}` is the size.
JOBS: list[tuple[str, int, Callable[[int, Path], str], str]] = [
    ("Nodes", 12, nodes, IN_PROCESS),
    ("Processes", 12, unread, "run --set=duration=60"),
    ("Processes in the control loop", 12, nodes, "run --set=duration=60"),
    ("Targets", 5_000, targets, IN_PROCESS),
    ("Faults", 100, faults, IN_PROCESS),
    ("Requirements", 50, requirements, IN_PROCESS),
    ("Rows of an attitude file", 86_400, attitudes, IN_PROCESS),
    ("Simulated seconds", 6_000, seconds, IN_PROCESS),
    ("Appendages and slosh masses", 2, bodies, IN_PROCESS),
    ("Thrusters, of 300 firings each", 3, thrusters, IN_PROCESS),
    ("Devices behind drivers", 5, devices, IN_PROCESS),
    ("Messages of one's own", 100, messages, IN_PROCESS),
    ("Laws in C", 10, c_laws, IN_PROCESS),
    ("Laws in Python", 2, python_laws, IN_PROCESS),
    ("Sites, for a week of `passes`", 20, sites, "passes"),
    ("Days of `passes`", 30, days, "passes"),
    ("Runs of a `search`", 1_000, search, "search --runs={}"),
    ("Draws of a `tune`", 100, tuned, "tune --draws={} --force --out={folder}/gains.toml"),
    ("Simulated seconds of a `review`", 600, seconds, "review"),
]


def cost(keys: Callable[[int, Path], str], count: int, line: str) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        command, *args = line.format(count, folder=name).split()
        base, overlay = Path(name, "base.toml"), Path(name, "overlay.toml")
        base.write_text("base = 'benchmark'\nduration = 600\nrequirements = []")
        overlay.write_text(keys(count, Path(name)))
        args += [str(base), f"--with={overlay}"]
        return typical(lambda: polhode(command, *args, result=RESULTS.get(command, "")), 3)


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    print("| What grows | Size | Time, s | Peak memory, MB |\n|---|---|---|---|")
    for what, count, keys, line in JOBS:
        small, large = (cost(keys, size, line) for size in (count, 10 * count))
        cells = (
            f"{count:,} → {10 * count:,}",
            f"{small.wall_s:.2f} → {large.wall_s:.2f}",
            f"{small.peak_mb:.0f} → {large.peak_mb:.0f}",
        )
        print(f"| {what} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
