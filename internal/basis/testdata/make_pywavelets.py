"""Writes pywavelets.json, beside this file: Daubechies' filters and functions from PyWavelets."""

import json
from pathlib import Path

import numpy as np
import pywt

families = []
for moments in range(1, 9):
    wavelet = pywt.Wavelet(f"db{moments}")
    phi, psi, x = wavelet.wavefun(level=18)
    at = np.arange(0.3, 2 * moments - 1, 0.5)
    scaling, detail = (np.interp(at, x, f).round(5).tolist() for f in (phi, psi))
    families.append({"filter": wavelet.rec_lo, "scaling": scaling, "wavelet": detail})
Path(__file__).with_name("pywavelets.json").write_text(json.dumps(families) + "\n")
