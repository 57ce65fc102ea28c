"""Runs one job of a peer, in a process of its own, and prints the result as JSON: peers.py JOB [ARGUMENT]."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, scores

random = np.random.default_rng(0)


def best(work: Callable[[], object], tries: int = 3) -> float:
    """The least seconds that some work takes."""
    seconds = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def sines(rows: int, inputs: int) -> tuple[Any, Any]:
    x = random.uniform(-2, 3, (rows, inputs))
    return x, np.sin(1.2 * x).sum(axis=1) + 0.07 * random.normal(size=rows)


def cholesky(order: str) -> dict[str, Any]:
    import scipy.linalg
    from threadpoolctl import threadpool_info

    n = int(order)
    a = np.asfortranarray(random.uniform(size=(n, n)) + n * np.eye(n))
    copies = [a.copy(order="F") for _ in range(3 if n > 2000 else 20)]
    seconds = best(lambda: scipy.linalg.lapack.dpotrf(copies.pop(), lower=1, overwrite_a=1, clean=0), len(copies))
    return {"seconds": seconds, "routines": threadpool_info()[0]["architecture"]}


def sklearn() -> float:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    kernel = 1.0 * Matern(np.full(4, 2.0), nu=2.5) + WhiteKernel(0.01)
    gp = GaussianProcessRegressor(kernel, optimizer=None).fit(*sines(4000, 4))
    return best(lambda: gp.log_marginal_likelihood(kernel.theta, eval_gradient=True, clone_kernel=False))


def sklearn_fit(path: str) -> dict[str, float]:
    """One local search from unit lengths, which is its default."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    rows = pd.read_csv(path)
    y = rows.pop("y")
    gp = GaussianProcessRegressor(1.0 * Matern(np.ones(rows.shape[1]), nu=2.5) + WhiteKernel())
    seconds = best(lambda: gp.fit(rows, y - y.mean()), 1)
    return {"seconds": seconds, "nlml": -gp.log_marginal_likelihood_value_}


def gpytorch(inducing: str = "") -> float:
    import torch

    # GPyTorch asks for a compiler that PyTorch has dropped, for routines that are not used here.
    setattr(torch.jit, "script", lambda function: function)  # noqa: B010
    import gpytorch as g

    torch.set_default_dtype(torch.float64)
    x, y = map(torch.tensor, sines(36_000, 8) if inducing else sines(4000, 4))
    likelihood = g.likelihoods.GaussianLikelihood()
    model = g.models.ExactGP(x, y, likelihood)
    model.kernel = g.kernels.ScaleKernel(g.kernels.MaternKernel(2.5, ard_num_dims=x.shape[1]))
    if inducing:
        model.kernel = g.kernels.InducingPointKernel(model.kernel, x[: int(inducing)].clone(), likelihood)
        model.kernel.inducing_points.requires_grad_(False)
    objective = g.mlls.ExactMarginalLogLikelihood(likelihood, model)
    with g.settings.max_cholesky_size(4000):
        return best(lambda: objective(g.distributions.MultivariateNormal(0 * y, model.kernel(x)), y).backward())


def gpboost() -> dict[str, float]:
    """The kernel is isotropic, so neighbours are found once and are not timed.

    GPBoost gives no gradient on its own. An L-BFGS step takes one with each value, and these steps need no line
    search, so the difference between two short fits is the cost of four.
    """
    from gpboost import GPModel

    x, y = sines(100_000, 2)
    start = np.array([0.005, 0.4, 2.2])

    def fitted(steps: int) -> tuple[Any, float]:
        model = GPModel(gp_coords=x, cov_function="matern", cov_fct_shape=1.5, gp_approx="vecchia", num_neighbors=30)
        return model, best(lambda: model.fit(y, params={"maxit": steps, "init_cov_pars": start}), 1)

    (model, short), (_, long) = fitted(1), fitted(5)
    return {"value": best(lambda: model.neg_log_likelihood(start, y)), "step": (long - short) / 4}


def modis() -> dict[str, tuple[float, str]]:
    """An exponential kernel in km with a linear trend, and each of GPBoost's two ways to predict."""
    from gpboost import GPModel

    start = time.perf_counter()
    train, test = (pd.read_csv(DATA / f"modis/{name}.csv") for name in ("train", "test"))
    centre = train[["lon", "lat"]].mean()
    km = 111.195 * np.array([np.cos(np.radians(centre["lat"])), 1])
    known, asked = (((table[["lon", "lat"]] - centre) * km).to_numpy() for table in (train, test))
    model = GPModel(gp_coords=known, cov_function="exponential", gp_approx="vecchia", num_neighbors=30)
    model.fit(train["temp"], X=np.column_stack([np.ones(len(known)), known]))
    fit, results = time.perf_counter() - start, {}
    for way in ("order_obs_first_cond_obs_only", "order_obs_first_cond_all"):
        start = time.perf_counter()
        model.set_prediction_data(vecchia_pred_type=way)
        p = model.predict(gp_coords_pred=asked, X_pred=np.column_stack([np.ones(len(asked)), asked]), predict_var=True)
        results[way] = fit + time.perf_counter() - start, scores(test["temp"], p["mu"], np.sqrt(p["var"]))
    return results


jobs: list[Callable[..., object]] = [cholesky, sklearn, sklearn_fit, gpytorch, gpboost, modis]
print(json.dumps({job.__name__: job for job in jobs}[sys.argv[1]](*sys.argv[2:])))
