"""Wavelets beside other kernels, and the four solvers beside each other."""

import time

import numpy as np
import pandas as pd
from common import DATA, ROOT, Model, report, run
from matplotlib.figure import Figure


def on_precipitation(*kernels: tuple[str, str, tuple[float, float]]) -> None:
    """The published figures are for another grid, so compare their ratios alone."""
    for name, kernel, published in kernels:
        for split, rmse in zip(("patch", "uniform"), published, strict=True):
            train, test = (pd.read_csv(DATA / f"precipitation/{split}_{part}.csv") for part in ("train", "test"))
            model = Model(train, "--x=lon,lat", f"--kernel={kernel}", y="december_mm")
            s = model.score(test)
            figures = f"RMSE {s['rmse']:.2f}, NLPD {s['nlpd']:.2f}; {model.summary['solver']}, {model.seconds:.1f} s"
            report(f"precipitation {split}, {name}", figures, f"published RMSE {rmse}")


def precipitation() -> None:
    on_precipitation(
        ("stationary", "matern52", (21.4, 21.2)),
        ("Gibbs", "gibbs", (7.6, 23.5)),
        ("Haar", "wavelet(family=haar)", (18.2, 26.0)),
        ("db4", "wavelet(family=db4)", (8.3, 22.3)),
    )


def deep() -> None:
    on_precipitation(("deep", "deep(matern52())", (49.6, 58.1)))


def toy() -> None:
    """Draws a function that is fast at both ends and slow in between, with a gap in the slow part."""
    random = np.random.default_rng(0)
    x = np.linspace(-5, 5, 180)
    warped = 10 * np.interp(x, [-5, -4, 4, 5], [0, 0.55, 0.65, 1])
    covariance = np.exp(-(((warped[:, None] - warped) / 0.2) ** 2) / 2) + 0.05 * np.eye(len(x))
    table = pd.DataFrame({"x": x, "y": np.linalg.cholesky(covariance) @ random.normal(size=len(x))})
    hidden = table.x.between(-4, -3)
    figure = Figure(figsize=(11, 6), layout="constrained")
    kernels = ["rbf", "gibbs", "wavelet(family=haar)", "wavelet(family=db4)"]
    for axes, kernel in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, kernels, strict=True):
        model = Model(table[~hidden], f"--kernel={kernel}")
        p = model.predict(pd.DataFrame({"x": np.linspace(-5, 5, 1000)}))
        axes.fill_between(p.x, p.lower, p.upper, alpha=0.3, label="95% interval")
        axes.plot(p.x, p["mean"], label="mean")
        axes.plot(table.x[~hidden], table.y[~hidden], "k.", markersize=3, label="known")
        axes.plot(table.x[hidden], table.y[hidden], "r.", markersize=4, label="hidden")
        axes.set(title=f"{kernel}: NLPD {model.score(table[hidden])['nlpd']:.2f} in the gap", xlabel="x", ylabel="y")
    figure.axes[0].legend(ncols=2)
    figure.savefig(ROOT / "bench/toy.png", dpi=90)
    report("warped toy", "drawn in bench/toy.png")


def regimes() -> None:
    """Error against the true function, and the time to fit and predict."""
    random = np.random.default_rng(0)
    for name, n, waves, noise, kernel in [
        ("2,000 rows", 2000, 10, 0.1, "matern52"),
        ("100,000 rough, little noise", 100_000, 150, 0.05, "matern52"),
        ("100,000 smooth, much noise", 100_000, 10, 1.0, "rbf"),
    ]:
        x = random.uniform(0, 1, (n + 1000, 2))
        frequencies, phases = waves * random.normal(size=(2, 50)), random.uniform(0, 2 * np.pi, 50)
        truth = np.cos(x @ frequencies + phases).sum(axis=1) / 5
        table = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": truth + noise * random.normal(size=len(x))})
        for solver in ["auto", "vecchia", "inducing", "features"]:
            start = time.perf_counter()
            model = Model(table[:n], f"--kernel={kernel}", f"--solver={solver}")
            error = np.sqrt(((model.predict(table[n:])["mean"] - truth[n:]) ** 2).mean())
            used = f"auto picks {model.summary['solver']}" if solver == "auto" else solver
            report(name, f"{used}: RMSE {error:.4f}", f"{time.perf_counter() - start:.0f} s")


run([precipitation, deep, toy, regimes])
