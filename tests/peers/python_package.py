"""Prints what the Python package makes of every message and of a recording."""

import json
import sys

import numpy as np
import polhode
from polhode import codec, messages

fingerprints = {}
for name, kind in vars(messages).items():
    if isinstance(kind, type) and issubclass(kind, codec.Message):
        assert kind.decode(kind().encode()).encode() == kind().encode()
        fingerprints[name] = kind.FINGERPRINT

run = polhode.load(sys.argv[1])
truth, faults = run["sim/truth"], run["sim/faults"]
assert run.summary["seed"] == 1 and "[spacecraft]" in run.launch
assert "gimbal_angle" not in truth and "magnetic_field" not in truth
assert set(faults["active.kind"].flat) == {"effectiveness"}
assert "fault-start" in run["events"]["name"]
assert np.array_equal(run["sensors/gyro"]["sampled"], run["sensors/gyro"]["t_s"])
columns = {"t_s": truth["t_s"], "attitude.w": truth["attitude"][:, 0]}
columns |= {"position.z": truth["position"][:, 2], "wheel_speed.4": truth["wheel_speed"][:, 3]}
columns = {name: column.tolist() for name, column in columns.items()}
print(json.dumps({"fingerprints": fingerprints, "columns": columns}))
