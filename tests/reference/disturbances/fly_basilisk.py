"""Flies each launch file of this folder in Basilisk, and writes the CSV beside it.

pip install bsk==2.12.1
python fly_basilisk.py
"""

import csv
import math
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    exponentialAtmosphere,
    facetDragDynamicEffector,
    facetSRPDynamicEffector,
    gravityEffector,
    reactionWheelStateEffector,
    spacecraft,
    spinningBodyOneDOFStateEffector,
    zeroWindModel,
)
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, macros, simIncludeRW

FOLDER = Path(__file__).parent
ROWS = 60
# This effector takes the Sun's flux as 1368 W/m², where the IAU's value is 1361.
FLUX = 1361 / 1368
Case = dict[str, Any]


def drag(case: Case, body: Any) -> list[Any]:
    air = case["environment"]["atmosphere"]
    atmosphere = exponentialAtmosphere.ExponentialAtmosphere()
    atmosphere.planetRadius = 6378137.0 + air["altitude"]
    atmosphere.baseDensity, atmosphere.scaleHeight = air["density"], air["scale_height"]
    atmosphere.addSpacecraftToModel(body.scStateOutMsg)
    earth = messaging.SpicePlanetStateMsg().write(
        messaging.SpicePlanetStateMsgPayload(J20002Pfix=np.eye(3).tolist())
    )
    wind = zeroWindModel.ZeroWindModel()
    wind.planetPosInMsg.subscribeTo(earth)
    wind.setUseSpiceOmegaFlag(False)
    wind.setPlanetOmega_N([0.0, 0.0, 7.2921158553e-5])
    wind.addSpacecraftToModel(body.scStateOutMsg)
    faces = facetDragDynamicEffector.FacetDragDynamicEffector()
    for face in case["spacecraft"]["faces"]:
        coefficient = face["surface"]["drag_coefficient"]
        faces.addFacet(face["area"], coefficient, floats(face["normal"]), floats(face["centre"]))
    faces.atmoDensInMsg.subscribeTo(atmosphere.envOutMsgs[0])
    faces.windVelInMsg.subscribeTo(wind.envOutMsgs[0])
    body.addDynamicEffector(faces)
    return [atmosphere, wind, faces, earth]


def solar(case: Case, body: Any) -> list[Any]:
    # The Sun stands where Astropy has it at the epoch.
    with (FOLDER / "../environment/sun_gcrf.csv").open() as file:
        epoch = case["epoch"].strftime("%Y-%m-%dT%H:%M:%SZ")
        row = next(row for row in csv.DictReader(file) if row["utc"] == epoch)
    position = [float(row[f"s_{axis}"]) * float(row["distance_m"]) for axis in "xyz"]
    sun = messaging.SpicePlanetStateMsg().write(
        messaging.SpicePlanetStateMsgPayload(PositionVector=position)
    )
    faces = facetSRPDynamicEffector.FacetSRPDynamicEffector()
    faces.setNumFacets(len(case["spacecraft"]["faces"]))
    for face in case["spacecraft"]["faces"]:
        geometry = np.eye(3), floats(face["normal"]), [0.0, 0.0, 0.0], floats(face["centre"])
        surface = face["surface"]
        faces.addFacet(face["area"] * FLUX, *geometry, surface["diffuse"], surface["specular"])
    faces.sunInMsg.subscribeTo(sun)
    body.addDynamicEffector(faces)
    return [faces, sun]


def flexible(case: Case, body: Any) -> list[Any]:
    balls = []
    for mode in case["spacecraft"]["flexible_modes"]:
        inertia = float(np.dot(mode["coupling"], mode["coupling"]))
        frequency = 2 * math.pi * mode["frequency"]
        ball = spinningBodyOneDOFStateEffector.SpinningBodyOneDOFStateEffector()
        ball.mass, ball.IPntSc_S, ball.dcm_S0B = 1.0, inertia * np.eye(3), np.eye(3)
        ball.r_SB_B = ball.r_ScS_S = [0.0, 0.0, 0.0]
        ball.sHat_S = np.array(mode["coupling"]) / math.sqrt(inertia)
        ball.k, ball.c = inertia * frequency**2, 2 * mode["damping"] * frequency * inertia
        body.hub.IHubPntBc_B = np.array(body.hub.IHubPntBc_B) - inertia * np.eye(3)
        body.addStateEffector(ball)
        balls.append(ball)
    return balls


def imbalance(case: Case, body: Any) -> list[Any]:
    (table,) = case["spacecraft"]["wheels"]
    factory = simIncludeRW.rwFactory()
    wheel = factory.create(
        "custom",
        floats(table["axis"]),
        Js=table["inertia"],
        Omega=table["speed"] / macros.RPM,
        u_max=1.0,
        rWB_B=table["imbalance"]["position"],
        RWModel=messaging.JitterSimple,
    )
    wheel.U_s, wheel.U_d = table["imbalance"]["static"], table["imbalance"]["dynamic"]
    # The heavy side starts along x, as it does in Polhode for this axis.
    wheel.w2Hat0_B = [1.0, 0.0, 0.0]
    wheel.w3Hat0_B = np.cross(table["axis"], [1.0, 0.0, 0.0])
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, body)
    return [wheels, factory]


def floats(numbers: list[float]) -> list[float]:
    return [float(number) for number in numbers]


def fly(name: str, add_parts: Any, step: float) -> None:
    case = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    body = spacecraft.Spacecraft()
    body.hub.mHub = case["spacecraft"].get("mass", 20.0)
    body.hub.IHubPntBc_B = [floats(row) for row in case["spacecraft"]["inertia"]]
    body.hub.sigma_BNInit = RigidBodyKinematics.EP2MRP(np.array(case["spacecraft"]["attitude"]))
    body.hub.omega_BN_BInit = floats(case["spacecraft"]["rate"])
    earth = gravityEffector.GravBodyData()
    if "orbit" in case:
        earth.planetName, earth.mu, earth.isCentralBody = "earth", 3.986004418e14, True
        body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        body.hub.r_CN_NInit = floats(case["orbit"]["position"])
        body.hub.v_CN_NInit = floats(case["orbit"]["velocity"])
    parts = add_parts(case, body)

    sim = SimulationBaseClass.SimBaseClass()
    sim.CreateNewProcess("process").addTask(sim.CreateNewTask("task", macros.sec2nano(step)))
    states = body.scStateOutMsg.recorder(macros.sec2nano(case["duration"] / ROWS))
    for model in [body, *(part for part in parts if hasattr(part, "ModelTag")), states]:
        sim.AddModelToTask("task", model)
    sim.InitializeSimulation()
    sim.ConfigureStopTime(macros.sec2nano(case["duration"]))
    sim.ExecuteSimulation()

    lines = ["t_s,q_w,q_x,q_y,q_z,w_x,w_y,w_z,r_x,r_y,r_z"]
    for time, sigma, rate, position in zip(
        states.times(), states.sigma_BN, states.omega_BN_B, states.r_BN_N, strict=True
    ):
        numbers = [time / 1e9, *RigidBodyKinematics.MRP2EP(sigma), *rate, *position]
        lines.append(",".join(repr(float(number)) for number in numbers))
    (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    fly("drag", drag, 0.02)
    fly("solar", solar, 0.05)
    fly("flexible", flexible, 0.002)
    fly("imbalance", imbalance, 0.0002)
