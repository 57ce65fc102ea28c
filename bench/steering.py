"""How well steer finds a minimum, and how many measurements it saves on a map."""

import subprocess
import sys
import tempfile
from functools import cache

import numpy as np
import pandas as pd
from common import DATA, KRIG, ROOT, Model, report, run

FOLDER = tempfile.TemporaryDirectory()


@cache
def example() -> str:
    path = f"{FOLDER.name}/instrument"
    subprocess.run(["go", "build", "-o", path, "./examples/instrument"], cwd=ROOT, check=True)
    return path


def steer(box: str, budget: int, seed: int, flags: list[str], instrument: list[str]) -> pd.DataFrame:
    """Return the measurements that succeeded."""
    with tempfile.TemporaryDirectory() as folder:
        log = f"{folder}/run.csv"
        options = ["--within", box, "--budget", str(budget), "--seed", str(seed), "--log", log, *flags]
        subprocess.run([KRIG, "steer", *options, "--", *instrument], capture_output=True, check=True)
        return pd.read_csv(log).drop(columns="status").dropna()


def rmse(measured: pd.DataFrame, truth: pd.DataFrame, *flags: str) -> float:
    mean = Model(measured, *flags).predict(truth.drop(columns="y"))["mean"].to_numpy()
    return float(np.sqrt(np.mean((mean - truth["y"].to_numpy()) ** 2)))


def branin() -> None:
    flags = ["--acquire", "ei", "--minimize"]
    runs = [steer("x1=-5..10,x2=0..15", 40, seed, flags, [example()]) for seed in range(10)]
    misses = np.array([run["y"].min() - 0.397887 for run in runs])
    figures = f"{sum(misses < 0.05)} of 10 within 0.05; median {np.median(misses):.1e}, worst {misses.max():.1e}"
    report("Branin, ei, 40 points", figures, "wanted: 9 of 10")


def ring() -> None:
    def measure(x1: np.ndarray, x2: np.ndarray, noise: np.ndarray | float) -> pd.DataFrame:
        y = np.exp(-((np.hypot(x1, x2) - 1.8) ** 2)) * np.cos(6 * np.arctan2(x2, x1))
        return pd.DataFrame({"x1": x1, "x2": x2, "y": y + noise})

    def steered(kernel: str, budget: int, seed: int) -> pd.DataFrame:
        instrument = [example(), "-function", "ring", "-noise", "0.01", "-seed", str(seed)]
        return steer("x1=-3..3,x2=-3..3", budget, seed, ["--kernel", kernel], instrument)

    def scattered(seed: int) -> pd.DataFrame:
        random = np.random.default_rng(seed)
        return measure(random.uniform(-3, 3, 200), random.uniform(-3, 3, 200), random.normal(0, 0.01, 200))

    def median(runs: list[pd.DataFrame], kernel: str, n: int) -> float:
        return float(np.median([rmse(run.head(n), truth, "--kernel", kernel) for run in runs]))

    x1, x2 = np.meshgrid(np.linspace(-3, 3, 41), np.linspace(-3, 3, 41))
    truth, seeds = measure(x1.ravel(), x2.ravel(), 0), range(5)
    plain, folded = "matern32", "rotate(matern32(), folds=6)"
    at_random = median([scattered(seed) for seed in seeds], plain, 200)
    goal = median([steered(plain, 200, seed) for seed in seeds], plain, 200)
    report("ring, plain kernel, 200 points", f"median RMSE {goal:.3f} steered, {at_random:.3f} at random")
    runs = [steered(folded, 60, seed) for seed in seeds]
    errors = ", ".join(f"{median(runs, folded, n):.3f} at {n}" for n in (30, 40, 50, 60))
    report("ring, six-fold kernel, steered", errors, f"wanted: {goal:.3f} by 60")


def neutrons() -> None:
    """Each run is scored on the cells that have counts, so the map's own noise is the floor."""
    budget, seeds, path = 200, range(5), DATA / "scattering/p123.dat"
    cells = pd.read_csv(path, sep=r"\s+", skiprows=2, names=["qx", "qy", "y", "noise"])
    counted = cells[cells["noise"] > 0]
    box = ",".join(f"{q}={cells[q].min()}..{cells[q].max()}" for q in ("qx", "qy"))
    replay = [sys.executable, str(ROOT / "bench/replay.py"), str(path)]

    def measured(design: str, seed: int) -> pd.DataFrame:
        if design == "random":
            return cells.sample(budget, random_state=seed).query("noise > 0")
        return steer(box, budget, seed, ["--acquire", design], replay)

    scale = f"map's sd {counted['y'].std():.1f}, noise {np.sqrt(np.mean(counted['noise'] ** 2)):.1f}"
    for design in ("random", "variance", "gradient"):
        errors = [rmse(measured(design, seed), counted, "--noise", "noise") for seed in seeds]
        figures = f"median RMSE {np.median(errors):.1f}, from {min(errors):.1f} to {max(errors):.1f}"
        report(f"neutron map, {design}, {budget} points", figures, scale)


if __name__ == "__main__":
    run([branin, ring, neutrons])
