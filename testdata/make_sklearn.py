"""Writes sklearn.json: scikit-learn's results at fixed parameters, for the tests to match.

Run it from the repository's root: bench/.venv/bin/python testdata/make_sklearn.py
"""

import json
from pathlib import Path

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, ExpSineSquared, Matern, RationalQuadratic

random = np.random.default_rng(0)
x, points = random.uniform(0, 5, (50, 2)).round(3), random.uniform(-1, 6, (8, 2)).round(3)
y = (np.sin(x[:, 0]) * x[:, 1] + 0.2 * random.normal(size=len(x))).round(3)
ard, tilt = [0.8, 1.9], 0.6
# With this map of the points, an isotropic kernel has a full metric.
untilt = np.linalg.inv(np.linalg.cholesky(np.outer(ard, ard) * [[1, tilt], [tilt, 1]])).T
both, first = np.eye(2), np.eye(2)[:, :1]

kernels = {
    "matern(nu=0.9, length=[0.8, 1.9], sd=1.5)": (2.25 * Matern(ard, nu=0.9), both),
    "rq(length=1.2, alpha=0.7, sd=1.5)": (2.25 * RationalQuadratic(1.2, 0.7), both),
    "polynomial(degree=2, offset=4, slope=1, sd=1)": (DotProduct(2) ** 2, both),
    "rbf(x1, length=3, sd=2) * periodic(x1, period=1.7, length=0.9) + matern12(x1, length=1, sd=1)": (
        4 * RBF(3) * ExpSineSquared(0.9, 1.7) + Matern(1, nu=0.5),
        first,
    ),
}
for name, nu in {"rbf": np.inf, "matern12": 0.5, "matern32": 1.5, "matern52": 2.5}.items():
    kernels[f"{name}(metric=iso, length=1.2, sd=1.5)"] = (2.25 * Matern(1.2, nu=nu), both)
    kernels[f"{name}(length={ard}, sd=1.5)"] = (2.25 * Matern(ard, nu=nu), both)
    kernels[f"{name}(metric=full, length={ard}, tilt={tilt}, sd=1.5)"] = (2.25 * Matern(nu=nu), untilt)

cases = []
for formula, (kernel, view) in kernels.items():
    gp = GaussianProcessRegressor(kernel, alpha=0.3**2, optimizer=None).fit(x @ view, y)
    mean, sd = gp.predict(points @ view, return_std=True)
    nlml = -gp.log_marginal_likelihood_value_
    cases.append({"kernel": formula, "nlml": nlml, "mean": mean.tolist(), "sd": sd.tolist()})

out = {"x": x.T.tolist(), "y": y.tolist(), "noise": 0.3, "points": points.T.tolist(), "cases": cases}
Path("testdata/sklearn.json").write_text(json.dumps(out) + "\n")
