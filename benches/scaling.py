"""Runs jobs at a large size and at ten times that, and prints how their cost grows.

python3 benches/scaling.py
"""

import subprocess
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from compare import ROOT, Cost, polhode, typical


def nodes(count: int, _: Path) -> str:
    spares = "".join(f"nodes.spare{n}.kind = 'gyro'\n" for n in range(count - 7))
    return f"nodes.estimator.inputs.gyro = 'sensors/gyro'\n{spares}"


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


# What grows, its smaller size, the keys for a size, and how the stack is run.
JOBS: list[tuple[str, int, Callable[[int, Path], str], list[str]]] = [
    ("Nodes", 12, nodes, ["--in-process"]),
    ("Processes", 12, nodes, ["--set=duration=60"]),
    ("Targets", 5_000, targets, ["--in-process"]),
    ("Faults", 100, faults, ["--in-process"]),
    ("Requirements", 50, requirements, ["--in-process"]),
    ("Rows of an attitude file", 86_400, attitudes, ["--in-process"]),
    ("Simulated seconds", 6_000, seconds, ["--in-process"]),
]


def cost(keys: Callable[[int, Path], str], count: int, args: list[str]) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        base, overlay = Path(name, "base.toml"), Path(name, "overlay.toml")
        base.write_text("base = 'benchmark'\nduration = 600\nrequirements = []")
        overlay.write_text(keys(count, Path(name)))
        return typical(lambda: polhode("run", str(base), f"--with={overlay}", *args), 3)


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    print("| What grows | Size | Time, s | Peak memory, MB |\n|---|---|---|---|")
    for what, count, keys, args in JOBS:
        small, large = (cost(keys, size, args) for size in (count, 10 * count))
        cells = (
            f"{count:,} → {10 * count:,}",
            f"{small.wall_s:.2f} → {large.wall_s:.2f}",
            f"{small.peak_mb:.0f} → {large.peak_mb:.0f}",
        )
        print(f"| {what} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
