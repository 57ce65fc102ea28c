"""Whether a default fit finds the optimum that 200 random restarts of scikit-learn find."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import DATA, Model, co2, report
from numpy.typing import ArrayLike
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk
from threadpoolctl import threadpool_limits

Problem = tuple[str, str, pd.DataFrame]
SEASON = "rbf() + rbf() * periodic()"


def synthetic(seed: int) -> Iterator[Problem]:
    random = np.random.default_rng(seed)
    x = np.sort(random.uniform(0, 10, 60))
    fast, period = random.uniform(3, 7), random.uniform(0.7, 2.5)

    def noisy(name: str, formula: str, y: np.ndarray, **inputs: np.ndarray) -> Problem:
        table = pd.DataFrame(inputs).assign(y=y + 0.08 * y.std() * random.normal(size=len(y)))
        return f"{name} {seed}", formula, table

    waves = np.sin(0.6 * x) + 0.25 * np.sin(fast * x)
    cycle = np.exp(np.sin(2 * np.pi * x / period))
    a, b = random.uniform(0, 1, (2, 60))
    yield noisy("multiscale", "rbf()", waves, x=x)
    yield noisy("two scales", "rbf() + rbf()", waves, x=x)
    yield noisy("periodic", "periodic()", cycle, x=x)
    yield noisy("season", SEASON, cycle + 0.03 * x**2, x=x)
    yield noisy("badly scaled", "rbf()", 1e4 * (np.sin(3 * a) + 0.4 * np.sin(17 * b)), a=1e6 * a, b=1e-3 * b)


def real() -> Iterator[Problem]:
    if not DATA.exists():
        return
    tuna = pd.read_csv(DATA / "series/wcpfc_longline_monthly_cpue.csv").dropna(subset="cpue_yft")
    for name, table, formulas in [
        ("CO2", co2().head(100), ["rbf()", SEASON]),
        ("motorcycle", pd.read_csv(DATA / "series/mcycle.csv"), ["rbf() + rbf()"]),
        ("coal", pd.read_csv(DATA / "series/coal_yearly.csv"), ["rbf() + rbf()"]),
        ("tuna", tuna[["year", "cpue_yft"]].tail(100), ["rbf()", SEASON]),
    ]:
        for formula in formulas:
            yield name, formula, table.set_axis(["x", "y"], axis=1)


def peer(problem: Problem) -> tuple[float, float]:
    """Return scikit-learn's NLML from its defaults, and from 200 restarts within fair bounds."""
    _, formula, table = problem
    x, y = table.drop(columns="y").to_numpy(float), table["y"].to_numpy(float)
    x = x - x.min(axis=0)
    extent, variance = np.ptp(x, axis=0), float(y.var())
    gap = np.array([np.median(np.diff(np.unique(column))) for column in x.T])

    def build(fair: bool) -> sk.Kernel:
        def bounds(low: ArrayLike, high: ArrayLike) -> object:
            return np.column_stack([low, high]) if fair else (1e-5, 1e5)

        def scale() -> sk.Kernel:
            return sk.ConstantKernel(variance if fair else 1, bounds(1e-4 * variance, 1e2 * variance))

        def rbf() -> sk.Kernel:
            return scale() * sk.RBF(extent / 3 if fair else np.ones(len(extent)), bounds(gap, 20 * extent))

        cycle = sk.ExpSineSquared(1, extent[0] / 3 if fair else 1, bounds(0.2, 10), bounds(2 * gap[0], extent[0]))
        noise = sk.WhiteKernel(variance / 10 if fair else 1, bounds(1e-5 * variance, variance))
        return (
            noise
            + {
                "rbf()": rbf(),
                "rbf() + rbf()": rbf() + rbf(),
                "periodic()": scale() * cycle,
                SEASON: rbf() + rbf() * cycle,
            }[formula]
        )

    def nlml(fair: bool) -> float:
        gp = GaussianProcessRegressor(build(fair), n_restarts_optimizer=200 * fair, random_state=0)
        return -float(gp.fit(x, y - y.mean()).log_marginal_likelihood_value_)

    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return nlml(False), nlml(True)


def main() -> None:
    problems = [p for seed in range(8) for p in synthetic(seed)] + list(real())
    gaps = []
    with ProcessPoolExecutor() as pool:
        for (name, formula, table), (default, restarts) in zip(problems, pool.map(peer, problems), strict=True):
            centred = table.assign(y=table["y"] - table["y"].mean())
            own = Model(centred, f"--kernel={formula}", "--mean=zero").summary["nlml"]
            gaps.append((own - restarts, default - restarts))
            report(name, formula, f"nats behind: krig {gaps[-1][0]:6.2f}, scikit-learn {gaps[-1][1]:7.2f}")
    own, default = (np.array(gaps) <= 0.5).sum(axis=0)
    print(f"within 0.5 nats, of {len(gaps)} problems: krig {own}, scikit-learn's default {default}")


if __name__ == "__main__":
    main()
