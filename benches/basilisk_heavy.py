"""The case of `benchmark-heavy` in Basilisk: the slew of basilisk_slew.py, with panels and slosh.

    python basilisk_heavy.py [--substeps 4] [--repeats 5] [--duration 1200]

Prints one JSON line. Only the simulation loop is timed, in CPU seconds. Four RK4 steps in each
control period are the fewest that keep the first panel within 1e-6 rad at 20 s.
"""

import argparse
import json
import math
import statistics
import time
from typing import Any

from basilisk_slew import STEP_S, build

# That import comes first, since it holds NumPy to one thread.
# isort: split
from Basilisk.simulation.hingedRigidBodyStateEffector import HingedRigidBodyStateEffector
from Basilisk.simulation.linearSpringMassDamper import LinearSpringMassDamper
from Basilisk.utilities.macros import sec2nano

CHECK_S = 20.0
# Each row as `launch/benchmark-heavy.toml` has it.
PANELS = [{"sign": 1.0, "angle": 0.05}, {"sign": -1.0, "angle": -0.03}]
SLOSH = [
    {"r_PB_B": [0.1, 0, -0.4], "pHat_B": [1, 0, 0], "massInit": 30, "k": 50, "rhoInit": 0.03},
    {"r_PB_B": [0, 0.1, -0.4], "pHat_B": [0, 1, 0], "massInit": 25, "k": 60, "rhoInit": -0.02},
    {"r_PB_B": [-0.1, -0.1, -0.3], "pHat_B": [0, 0, 1], "massInit": 15, "k": 80, "rhoInit": 0.01},
]


def configured(model: Any, **settings: object) -> Any:
    for name, value in settings.items():
        setattr(model, name, value)
    return model


def panel(sign: float, angle: float) -> Any:
    """Basilisk's panel reaches along −x of its hinge's axes, and turns about their y."""
    return configured(
        HingedRigidBodyStateEffector(),
        r_HB_B=[0.8 * sign, 0, 0.3],
        dcm_HB=[[-sign, 0, 0], [0, -sign, 0], [0, 0, 1]],
        d=1.5,
        mass=20,
        IPntS_S=[[3, 0, 0], [0, 15, 0], [0, 0, 18]],
        k=600,
        c=4,
        thetaInit=angle,
    )


def fly(substeps: int, duration_s: float) -> tuple[float, list[float]]:
    """The CPU time; and at 20 s the pointing error, the first angle and the first displacement."""
    panels = [panel(**row) for row in PANELS]
    masses = [configured(LinearSpringMassDamper(), c=2, **row) for row in SLOSH]
    sim, error, _, parts = build(False, False, panels + masses, substeps)
    start = time.process_time()
    sim.ConfigureStopTime(sec2nano(CHECK_S))
    sim.ExecuteSimulation()
    values = [4 * math.atan(math.hypot(*error.attGuidOutMsg.read().sigma_BR))]
    for name in panels[0].nameOfThetaState, masses[0].nameOfRhoState:
        values.append(parts[0].dynManager.getStateObject(name).getState()[0][0])
    sim.ConfigureStopTime(sec2nano(duration_s))
    sim.ExecuteSimulation()
    return time.process_time() - start, values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--substeps", type=int, default=4, help="RK4 steps in a control period")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--duration", type=float, default=1200.0, help="simulated seconds")
    args = parser.parse_args()
    runs = [fly(args.substeps, args.duration) for _ in range(args.repeats)]
    cpu_s = statistics.median(cpu_s for cpu_s, _ in runs)
    rate = args.duration / STEP_S / cpu_s
    print(json.dumps({"run_cpu_s": cpu_s, "periods_per_cpu_s": rate, "at_20_s": runs[0][1]}))


if __name__ == "__main__":
    main()
