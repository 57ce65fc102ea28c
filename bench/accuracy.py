"""How well krig predicts, on published test problems and on real data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from common import DATA, Model, co2, report, run
from numpy.typing import NDArray

Array = NDArray[np.float64]
Draw = Callable[[np.random.Generator], Array]


def frame(x: Array) -> pd.DataFrame:
    return pd.DataFrame({f"x{j + 1}": column for j, column in enumerate(x.T)})


def square(half: float, count: int) -> Array:
    side = np.linspace(-half, half, count)
    return np.array([(a, b) for a in side for b in side])


def median_mse(
    f: Callable[[Array], Array],
    draw: Draw,
    grid: Array,
    kernels: list[str],
    *,
    draws: int,
    noise: float = 0.05,
    with_variance: bool = True,
) -> float:
    """The squared error against f, by default plus the variance as in the published tables."""
    errors = []
    for seed in range(draws):
        random = np.random.default_rng(seed)
        x = draw(random)
        table = frame(x).assign(y=f(x) + noise * random.normal(size=len(x)))
        p = Model(table, *(f"--kernel={k}" for k in kernels)).predict(frame(grid))
        errors.append(((p["mean"] - f(grid)) ** 2 + with_variance * p["sd"] ** 2).mean())
    return float(np.median(errors))


def two_sines() -> None:
    for kernels, published in [
        (["rbf"], "0.0246"),
        (["search"], ""),
        (["gibbs(length=poly(2))"], "0.0066"),
        (["rbf", "rbf(length~1..100)"], "0.0136"),
    ]:
        mse = median_mse(
            lambda x: np.sin(x[:, 0]) + 0.2 * np.sin(8 * x[:, 0]),
            lambda random: random.uniform(0.5, 5.5, (40, 1)),
            np.linspace(0.5, 5.5, 61)[:, None],
            kernels,
            draws=100,
        )
        name = "mixture of two rbf" if len(kernels) > 1 else kernels[0]
        report(f"two sines, {name}", f"MSE {mse:.4f}", published and f"published {published}")


def l_shape() -> None:
    grid = square(2, 41)

    def raw(x: Array) -> Array:
        return np.asarray((np.sin(2 * x + 1) + 0.2 * np.sin(8 * x + 1)).sum(axis=1))

    def draw(random: np.random.Generator) -> Array:
        x = random.uniform(-2, 2, (500, 2))
        return np.asarray(x[(x <= -1.5).any(axis=1)])

    for kernel, published in [("rbf", 0.92), ("additive(rbf(), order=2)", 0.0072)]:
        mse = median_mse(lambda x: raw(x) / raw(grid).std(), draw, grid, [kernel], draws=15)
        report(f"L-shape, {kernel}", f"MSE {mse:.4f}", f"published {published}")


def chirp() -> None:
    plain, gibbs = (
        median_mse(
            lambda x: np.sin(0.2 * x[:, 0] ** 3),
            lambda random: random.uniform(0, 5.5, (100, 1)),
            np.linspace(0, 5.5, 111)[:, None],
            [kernel],
            draws=30,
        )
        for kernel in ("rbf", "gibbs")
    )
    report("chirp", f"MSE {plain:.4f} rbf, {gibbs:.4f} gibbs, ratio {gibbs / plain:.2f}")


def symmetry() -> None:
    def ackley(x: Array) -> Array:
        bowl = 20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
        return np.asarray(20 + np.e - bowl - np.exp(np.cos(2 * np.pi * x).mean(axis=1)))

    def ring(x: Array) -> Array:
        z = x[:, 0] + 1j * x[:, 1]
        return np.asarray(np.exp(-((abs(z) - 1.8) ** 2)) * np.cos(6 * np.angle(z)))

    for f, kernel in [(ackley, "mirror(matern32())"), (ring, "rotate(matern32(), folds=6)")]:
        plain, folded = (
            median_mse(
                f,
                lambda random: random.uniform(-3, 3, (120, 2)),
                square(3, 41),
                [k],
                draws=20,
                noise=0.01,
                with_variance=False,
            )
            ** 0.5
            for k in ("matern32", kernel)
        )
        report(f.__name__, f"RMSE {plain:.3f} plain, {folded:.3f} symmetric, ratio {folded / plain:.2f}")


def neutrons() -> None:
    """Friedel's law makes a scattering map the same after a half turn."""
    for name in ("p123", "surfactant"):
        path = DATA / f"scattering/{name}.dat"
        table = pd.read_csv(path, sep=r"\s+", skiprows=2, names=["qx", "qy", "y", "error"])
        table = table[table["error"] > 0]
        errors = []
        for seed in range(9):
            known = table.sample(300, random_state=seed)
            errors.append(
                [
                    Model(known, "--noise=error", f"--kernel={k}").score(table.drop(known.index))["rmse"]
                    for k in ("matern32(metric=iso)", "rotate(matern32(), folds=2)")
                ]
            )
        plain, folded = np.median(errors, axis=0)
        report(f"neutron map {name}, 300 points", f"RMSE {plain:.3g} plain, {folded:.3g} half-turn")


def real(case: str, train: pd.DataFrame, test: pd.DataFrame, y: str, *flags: str) -> Model:
    model = Model(train, *flags, y=y)
    s = model.score(test)
    report(
        case,
        f"RMSE {s['rmse']:.5g}, CRPS {s['crps']:.3f}, NLPD {s['nlpd']:.3f}, "
        f"interval {s['interval']:.3g}, coverage {s['coverage']:.3f}",
        f"fit in {model.seconds:.0f} s",
    )
    return model


def split(pattern: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    return pd.read_csv(DATA / pattern.format("train")), pd.read_csv(DATA / pattern.format("test"))


def modis() -> None:
    kernel = "--kernel=matern32(metric=full) + matern12(metric=full)"
    real("MODIS, two scales", *split("modis/{}.csv"), "temp", "--mean=linear", kernel)


def precipitation() -> None:
    fields = ["--kernel=matern32(length=field(), sd=field())", "--noise=field()"]
    for name in ("patch", "uniform"):
        for model, flags in [("matern32", ["--kernel=matern32"]), ("fields", fields), ("auto", [])]:
            tables = split(f"precipitation/{name}_{{}}.csv")
            real(f"precipitation {name}, {model}", *tables, "december_mm", "--x=lon,lat", *flags)


def jura() -> None:
    train, test = split("soil/jura_{}.csv")
    both = pd.concat([train, test.assign(Cd=np.nan)])
    alone = Model(train, "--x=Xloc,Yloc", y="Cd").score(test)["mae"]
    helped = Model(both, "--x=Xloc,Yloc", y="Cd,Ni,Zn").score(test)["targets"]["Cd"]["mae"]
    report("Jura cadmium, auto", f"MAE {alone:.3f} alone, {helped:.3f} with Ni and Zn")


def spectra() -> None:
    cube = pd.read_csv(DATA / "spectra/pfm_cube.csv.gz")
    known = cube.sample(frac=0.1, random_state=0)
    along = "length=field(frequency), sd=field(frequency)"
    for name, kernel in [("stationary", "matern32"), ("varying", f"matern32({along})")]:
        real(f"microscopy cube, {name}", known, cube.drop(known.index), "response", f"--kernel={kernel}")


def motorcycle() -> None:
    model = Model(pd.read_csv(DATA / "series/mcycle.csv"), "--kernel=rbf", "--noise=field()", y="accel")
    before, after = model.predict(pd.DataFrame({"times": [8, 30]}))["sd_obs"]
    report("motorcycle, varying noise", f"sd_obs {before:.1f} at 8 ms, {after:.1f} at 30 ms")


def series() -> None:
    table = co2()
    model = real("CO2 after 2014, search", table[table.t < 2014], table[table.t >= 2014], "y", "--kernel=search")
    report("", f"NLML {model.summary['nlml']:.1f}; " + "; ".join(model.summary["terms"]))
    tuna = pd.read_csv(DATA / "series/wcpfc_longline_monthly_cpue.csv")
    model = Model(tuna, "--x=date", "--kernel=search", y="cpue_yft")
    report("tuna, search", "; ".join(model.summary["terms"]))


def uci() -> None:
    for name in ("kin40k", "protein"):
        real(f"{name}, auto", *split(f"uci/{name}_{{}}.csv.gz"), "y")


run([two_sines, l_shape, chirp, symmetry, neutrons, modis, precipitation, jura, spectra, motorcycle, series, uci])
