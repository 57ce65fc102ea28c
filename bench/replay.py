"""An instrument for krig steer that answers from a saved scattering map: replay.py MAP."""

import json
import sys

import numpy as np

qx, qy, intensity, error = np.loadtxt(sys.argv[1], skiprows=2, unpack=True)
for line in sys.stdin:
    point = json.loads(line)
    cell = np.argmin(np.hypot(qx - point["qx"], qy - point["qy"]))
    answer = {"y": intensity[cell], "noise": error[cell]} if error[cell] > 0 else {"error": "no counts"}
    print(json.dumps(answer), flush=True)
