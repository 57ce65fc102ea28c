"""How fast krig is beside its peers, on the same cores in one run."""

import os
import re
import subprocess
import time
from collections.abc import Callable

import numpy as np
import scipy.linalg
import torch
from common import ROOT, report, run
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern, WhiteKernel
from threadpoolctl import threadpool_info

random = np.random.default_rng(0)


def own(package: str, benchmark: str) -> float:
    """The least seconds that one of the Go benchmarks takes, in three tries."""
    command = ["go", "test", f"./internal/{package}", "-run=^$", f"-bench={benchmark}", "-count=3"]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    return min(float(ns) for ns in re.findall(r"([\d.]+) ns/op", text)) / 1e9


def peer(work: Callable[[], object], tries: int = 3) -> float:
    """Likewise for a function."""
    seconds = []
    for _ in range(tries):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def compare(case: str, seconds: float, name: str, other: float) -> None:
    report(case, f"krig {seconds:.3g} s, {name} {other:.3g} s", f"{other / seconds:.2f} times as fast")


def cholesky() -> None:
    print("OpenBLAS runs its routines for", {lib.get("architecture") for lib in threadpool_info()} - {None})
    for n in (1000, 4000):
        a = random.normal(size=(n, n))
        a = np.asfortranarray(a @ a.T + n * np.eye(n))
        copies = [a.copy(order="F") for _ in range(8)]

        def factorise(copies: list[np.ndarray] = copies) -> None:
            scipy.linalg.lapack.dpotrf(copies.pop(), lower=True, overwrite_a=True, clean=False)

        compare(f"Cholesky, n = {n}", own("linalg", f"Cholesky/{n}$"), "OpenBLAS", peer(factorise, len(copies)))


def exact() -> None:
    x = random.uniform(-2, 3, (4000, 4))
    kernel = 1.0 * Matern(np.full(4, 2.0), nu=2.5) + WhiteKernel(0.01)
    gp = GaussianProcessRegressor(kernel, optimizer=None).fit(x, np.sin(x).sum(axis=1))
    other = peer(lambda: gp.log_marginal_likelihood(kernel.theta, eval_gradient=True))
    compare("exact value and gradient, n = 4000", own("solver", "Exact"), "scikit-learn", other)


def vecchia() -> None:
    seconds = own("solver", "Vecchia/stationary")
    report("Vecchia value and gradient, n = 1e5", f"{10 * seconds * (os.cpu_count() or 1):.1f} µs per point per core")
    report("", f"with length and sd fields, {own('solver', 'Vecchia/fields') / seconds:.1f} times as long")


def inducing() -> None:
    # GPyTorch asks for a compiler that PyTorch has dropped, for routines that are not used here.
    torch.jit.script = lambda function: function
    import gpytorch

    torch.set_default_dtype(torch.float64)
    x = torch.tensor(random.uniform(-2, 3, (36_000, 8)))
    y, likelihood = x.sin().sum(dim=1), gpytorch.likelihoods.GaussianLikelihood()
    kernel = gpytorch.kernels.ScaleKernel(gpytorch.kernels.MaternKernel(2.5, ard_num_dims=8))
    model = gpytorch.models.ExactGP(x, y, likelihood)
    model.kernel = gpytorch.kernels.InducingPointKernel(kernel, x[:512].clone(), likelihood)
    model.kernel.inducing_points.requires_grad_(False)
    bound = gpytorch.mlls.ExactMarginalLogLikelihood(likelihood, model)

    def step() -> None:
        bound(gpytorch.distributions.MultivariateNormal(torch.zeros(len(x)), model.kernel(x)), y).backward()

    compare("inducing step, n = 36000, M = 512", own("solver/lowrank", "Inducing"), "GPyTorch", peer(step))


def features() -> None:
    tenth, whole = (own("solver/lowrank", f"Features/{n}$") for n in (46_976, 469_758))
    report("features step", f"{tenth:.3g} s on 46,976 rows, {whole:.3g} s on 469,758", f"ratio {whole / tenth:.2f}")


run([cholesky, exact, vecchia, inducing, features])
