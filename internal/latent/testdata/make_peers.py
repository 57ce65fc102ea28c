"""Writes peers.json: Laplace's evidence and mode from scikit-learn 1.9.1 and GPBoost 1.8.0."""

import json
from pathlib import Path

import gpboost
import numpy as np
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

SD, LENGTH, DISPERSION = 1.3, 0.8, 2.5
random = np.random.default_rng(5)
x = random.uniform(0, 4, (60, 2))
f = 1.5 * np.sin(2 * x[:, 0]) + 0.5 * x[:, 1] - 0.5
cases = []

y = (random.uniform(size=60) < 1 / (1 + np.exp(-f))).astype(float)
kernel = ConstantKernel(SD**2, "fixed") * Matern(LENGTH, "fixed", nu=1.5)
labels = GaussianProcessClassifier(kernel, optimizer=None).fit(x, y)
mode = kernel(x) @ (y - labels.base_estimator_.pi_)
cases.append({"likelihood": "bernoulli", "y": y, "nlml": -labels.log_marginal_likelihood_value_, "mode": mode})

y = random.poisson(np.exp(f) * random.gamma(DISPERSION, 1 / DISPERSION, 60)).astype(float)
for ours, theirs, more in [
    ("poisson", "poisson", None),
    (f"counts(dispersion={DISPERSION})", "negative_binomial", [DISPERSION]),
]:
    model = gpboost.GPModel(gp_coords=x, cov_function="matern", cov_fct_shape=1.5, likelihood=theirs)
    settings = np.array([SD**2, LENGTH])
    nlml = model.neg_log_likelihood(cov_pars=settings, y=y, aux_pars=None if more is None else np.array(more))
    mode = model.predict(y=y, gp_coords_pred=x, cov_pars=settings, predict_response=False)["mu"]
    cases.append({"likelihood": ours, "y": y, "nlml": nlml, "mode": mode})

peers = {"kernel": f"matern32(metric=iso, length={LENGTH}, sd={SD})", "x": x.T, "cases": cases}
Path(__file__).with_name("peers.json").write_text(json.dumps(peers, default=np.ndarray.tolist) + "\n")
