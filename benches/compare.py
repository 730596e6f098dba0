"""Times Polhode beside Basilisk and bare Zenoh, and prints the ratios. Linux only.

    python3 benches/compare.py [PART]...

It builds the release binaries, and installs Basilisk under target/ the first time.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
POLHODE = TARGET / "release" / "polhode"
BASILISK = "bsk==2.12.1"
# The steps in `benchmark`, and the messages that its processes deliver to each other in each.
STEPS, DELIVERIES = 60_000, 8
HEAVY_PERIODS = 12_000
REPEATS = 5
IN_PROCESS = ("run", "benchmark", "--in-process")
ANY_RESULT = "--set=requirements=[]"

# What is measured, Polhode's figure, the peer's, their ratio, and the target.
Row = tuple[str, str, str, str, str]


@dataclass
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float
    recording_mb: float
    result: Any


@contextmanager
def pinned(cores: int) -> Iterator[None]:
    """Children that start within this get so many cores, or all of them for 0."""
    allowed = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, allowed[:cores] or allowed)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def polhode(
    *args: str,
    result: str = "summary.json",
    cores: int = 0,
    peak: bool = True,
    program: Path = POLHODE,
) -> Cost:
    """One whole command, start-up included. Finding its `peak` memory adds a millisecond.

    One with no `result` leaves no folder.
    """
    with tempfile.TemporaryDirectory() as folder, pinned(cores):
        # A child of Python would inherit its peak memory, so a small program stands between.
        usage = ["time", "-f", "%M", "-o", f"{folder}/peak"] if peak else []
        command = [*usage, str(program), *args, *([f"--out={folder}/out"] if result else [])]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        if status != 0:
            sys.exit(f"this failed: polhode {' '.join(args)}")
        peak_mb = int(Path(folder, "peak").read_text()) / 1024 if peak else 0.0
        contents = result and json.loads(Path(folder, "out", result).read_text())
        recording_mb = sum(it.stat().st_size for it in Path(folder).glob("out/*.mcap")) / 1e6
        return Cost(used.ru_utime + used.ru_stime, wall_s, peak_mb, recording_mb, contents)


def typical(measure: Callable[[], Cost], repeats: int = REPEATS) -> Cost:
    return sorted((measure() for _ in range(repeats)), key=lambda cost: cost.wall_s)[repeats // 2]


@cache
def basilisk_python() -> Path:
    folder = TARGET / "basilisk"
    if not (folder / BASILISK).exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", BASILISK], check=True)
        (folder / BASILISK).touch()
    return folder / "bin/python"


def basilisk(*args: str, case: str = "slew") -> Any:
    script = ROOT / f"benches/basilisk_{case}.py"
    return json.loads(subprocess.check_output([basilisk_python(), script, *args]))


def bare(shape: str, count: int, messages: int) -> list[float]:
    """The times that `count` bare processes measure, at 500 Hz where they are paced."""
    with tempfile.TemporaryDirectory() as folder:
        program, sizes = TARGET / "release/bare-zenoh", [str(count), str(messages), "500"]
        processes = [
            subprocess.Popen([program, shape, folder, str(index), *sizes], stdout=subprocess.PIPE)
            for index in range(count)
        ]
        try:
            times: list[float] = json.loads(processes[-(shape == "chain")].communicate()[0])
            return times
        finally:
            for process in processes:
                process.kill()
                process.wait()


def ratio(what: str, ours: float, theirs: float, target: str, digits: int = 0) -> Row:
    return what, f"{ours:,.{digits}f}", f"{theirs:,.{digits}f}", f"{ours / theirs:.3g}", target


def alone(what: str, figure: str, target: str) -> Row:
    return what, figure, "", "", target


def in_turns(flag: str, *peer_args: str, case: str = "slew") -> tuple[Cost, Any]:
    """Each side's median. They take equal turns, since a shared machine's speed drifts."""
    ours, theirs = [], []
    command = IN_PROCESS if case == "slew" else ("run", f"benchmark-{case}", "--in-process")
    for _ in range(2 * REPEATS + 1):
        with pinned(1):
            theirs.append(basilisk("--repeats=1", *peer_args, case=case))
        end = time.perf_counter() + theirs[-1]["run_cpu_s"]
        while time.perf_counter() < end:
            ours.append(polhode(*command, flag, cores=1, peak=False))
    ours.sort(key=lambda cost: cost.cpu_s)
    theirs.sort(key=lambda peer: peer["run_cpu_s"])
    return ours[len(ours) // 2], theirs[REPEATS]


def steps() -> Iterator[Row]:
    plain, peer = in_turns("--no-record")
    what = "In-process: steps for each CPU second"
    yield ratio(what, STEPS / plain.cpu_s, peer["steps_per_cpu_s"], "≥ 75")
    error = plain.result["requirements"][0]["value"] * 57.29577951308232
    yield ratio("Final pointing error, °", error, peer["final_error_deg"], "0.95 to 1.05", 6)
    run = partial(polhode, *IN_PROCESS, "--no-record", cores=1, peak=False)
    dipole = "--set=spacecraft.residual_dipole=[1e-12, 0, 0]"
    turns = [(run(dipole).cpu_s, run().cpu_s) for _ in range(51)]
    with_it, without = (statistics.median(times) * 1e3 for times in zip(*turns, strict=True))
    yield ratio("With a residual dipole: CPU ms, against none", with_it, without, "< 1.1", 1)
    recorded, peer = in_turns("--no-report", "--log")
    what = "In-process and recorded, against `--log`"
    yield ratio(what, STEPS / recorded.cpu_s, peer["steps_per_cpu_s"], "≥ 25")
    for what, flag in ("", "--no-record"), (", recorded", "--no-report"):
        short = polhode(*IN_PROCESS, flag)
        long = polhode(*IN_PROCESS, flag, "--set=duration=60000 s", ANY_RESULT)
        peaks = f"{short.peak_mb:.1f}; {long.peak_mb:.1f}"
        yield alone(f"Peak memory{what}, MB; ten times as long", peaks, "< 30, and flat")


def heavy() -> Iterator[Row]:
    plain, peer = in_turns("--no-record", case="heavy")
    what = "With panels and slosh: control periods for each CPU second"
    yield ratio(what, HEAVY_PERIODS / plain.cpu_s, peer["periods_per_cpu_s"], "≥ 50")
    converged = basilisk("--repeats=1", "--substeps=100", "--duration=20", case="heavy")["at_20_s"]
    names = "pointing error, nrad", "panel's angle, nrad", "slosh displacement, nm"
    ours = [row["value"] for row in plain.result["requirements"][:3]]
    for name, own, theirs, exact in zip(names, ours, peer["at_20_s"], converged, strict=True):
        errors = 1e9 * abs(own - exact), 1e9 * abs(theirs - exact)
        yield ratio(f"Its error at 20 s in the {name}", *errors, "≤ 1")


def build_c_law(folder: Path) -> Path:
    """Gives the overlay of the example, which it copies into `folder`."""
    shutil.copytree(ROOT / "examples/c-node", folder, dirs_exist_ok=True)
    overlay = folder / "controller.toml"
    header = subprocess.check_output([POLHODE, "header", "benchmark", f"--with={overlay}"])
    (folder / "polhode.h").write_bytes(header)
    build = ["cc", "-O2", "-shared", "-fPIC", "controller.c", "-o", "controller.so"]
    subprocess.run(build, cwd=folder, check=True)
    return overlay


def use_python_package() -> None:
    """Gives `python3` Polhode's package, and what that needs."""
    os.environ["PATH"] = f"{basilisk_python().parent}:{os.environ['PATH']}"
    os.environ["PYTHONPATH"] = str(ROOT / "interfaces/python")


def own_code() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        overlay = f"--with={build_c_law(Path(folder))}"
        run = partial(polhode, *IN_PROCESS, "--no-record", cores=1, peak=False)
        turns = [(run(overlay).cpu_s, run().cpu_s) for _ in range(101)]
    ours, built_in = (statistics.median(times) * 1e3 for times in zip(*turns, strict=True))
    yield ratio("The law in C: CPU ms, against the built-in law", ours, built_in, "≤ 1.2", 1)

    use_python_package()
    overlay = f"--with={ROOT}/examples/python-node/controller.toml"
    turns = []
    for _ in range(REPEATS):
        with pinned(1):
            peer = basilisk("--repeats=1", "--python-law")["steps_per_cpu_s"]
        turns.append((STEPS / run(overlay).wall_s, peer))
    ours, peer = (statistics.median(rates) for rates in zip(*turns, strict=True))
    yield ratio("The law in Python: steps a second, on one core", ours, peer, "≥ 1")


def campaigns() -> Iterator[Row]:
    def campaign(runs: int, cores: int) -> Cost:
        spread = '--set=dispersions=[{ key = "spacecraft.attitude", kind = "attitude" }]'
        sizes = ("--set=duration=600 s", f"--runs={runs}", f"--jobs={cores}")
        args = ("campaign", "benchmark", ANY_RESULT, spread, *sizes)
        return polhode(*args, result="campaign.json", cores=cores)

    one, two = (typical(lambda n=n: campaign(1000, n), 3) for n in (1, 2))  # type: ignore[misc]
    start = time.perf_counter()
    peer = basilisk("--duration=600", "--repeats=50")
    # Its imports are spread over 1,000 runs, as they would be in a campaign.
    each = (time.perf_counter() - start - peer["startup_cpu_s"]) / 50 + peer["startup_cpu_s"] / 1000
    what = "Campaign of 1,000 ten-minute runs: runs a second on one core"
    yield ratio(what, 1000 / one.wall_s, 1 / each, "≥ 50", 1)
    yield alone("Two cores against one", f"{one.wall_s / two.wall_s:.2f}", "≥ 1.8")
    peaks = f"{two.peak_mb:.1f}; {campaign(10_000, 2).peak_mb:.1f}"
    yield alone("Peak memory, MB; with 10,000 runs", peaks, "flat")


def processes() -> Iterator[Row]:
    def run(seconds: int, *args: str) -> Cost:
        return polhode("run", "benchmark", f"--set=duration={seconds}", ANY_RESULT, *args)

    each = typical(lambda: run(1000, "--no-record"), 3).wall_s / (10_000 * DELIVERIES)
    hop = statistics.median(bare("ring", 6, 10_000)[0] for _ in range(3))
    yield ratio(
        "Processes: µs for each message, against a ring's hop", each * 1e6, hop * 1e6, "≤ 1"
    )
    start = typical(lambda: run(0, "--no-record")).wall_s
    yield alone("From launch to the first step and back out, s", f"{start:.2f}", "< 0.3")
    peaks = "; ".join(f"{run(seconds, '--no-report').peak_mb:.1f}" for seconds in (600, 6000))
    yield alone("Largest process, recorded, MB; ten times as long", peaks, "flat")
    main_job = typical(lambda: polhode("run", "wheel-failure")).wall_s
    yield alone("`polhode run wheel-failure`, s", f"{main_job:.1f}", "< 5")


def latency() -> Iterator[Row]:
    def percentile(times: Sequence[float], percent: int) -> float:
        return 1e6 * statistics.quantiles(times, n=100)[percent - 1]

    ticks, paced = 10_000, ("--realtime", "--no-record", "--set=nodes.plant.period=2 ms")
    nodes = polhode("run", "benchmark", *paced, "--set=duration=20 s", ANY_RESULT).result["nodes"]
    last = next(node["timing"] for node in nodes if node["name"] == "allocator")
    # Plant, gyro, estimator, controller and allocator.
    chain, timer = bare("chain", 5, ticks), bare("timer", 1, ticks)
    what = "500 Hz: median µs from the tick to the wheel command, against a chain of four hops"
    yield ratio(what, 1e6 * last["latency_s"]["median"], percentile(chain, 50), "≤ 1.5")
    yield ratio("Its 99th percentile", 1e6 * last["latency_s"]["p99"], percentile(chain, 99), "")
    what = "99th percentile of µs by which a tick starts late, against a timer loop"
    first = next(node["timing"] for node in nodes if node["name"] == "plant")
    yield ratio(what, 1e6 * first["jitter_s"]["p99"], percentile(timer, 99), "")
    late = [str(sum(time > 0.002 for time in times)) for times in (chain, timer)]
    what = f"Missed deadlines in {ticks:,} ticks, against the chain; the timer loop"
    yield what, str(last["overruns"]), "; ".join(late), "", ""


def print_table(peer: str, parts: Sequence[Callable[[], Iterator[Row]]]) -> None:
    print(f"| Measure | Polhode | {peer} | Ratio | Target |\n|---|---|---|---|---|")
    for part in parts:
        for row in part():
            print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    every = steps, heavy, own_code, campaigns, processes, latency
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="*", help=f"of {', '.join(parts)}; by default all")
    names = parser.parse_args().part or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    print_table("Peer", [parts[name] for name in names])


if __name__ == "__main__":
    main()
