"""Kernels that are designed for a structure, each beside a stationary one: a peak that moves, a correlation
between tasks that changes with place, a pattern that roughly repeats, and steps and chirps for the deep kernel.

No function here is drawn from the kernel that is fitted to it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from common import DATA, Model, report, run
from numpy.typing import NDArray

Array = NDArray[np.float64]
Split = Callable[[np.random.Generator], tuple[pd.DataFrame, pd.DataFrame]]


def compare(case: str, split: Split, kernels: dict[str, str], seeds: int, *flags: str) -> None:
    """Report each kernel's mean scores, and how often it beats the first."""
    scores = np.empty((len(kernels), seeds, 3))
    for seed in range(seeds):
        train, test = split(np.random.default_rng(seed))
        for k, kernel in enumerate(kernels.values()):
            s = Model(train, f"--kernel={kernel}", *flags).score(test)
            scores[k, seed] = s["rmse"], s["nlpd"], s["coverage"]
    for k, name in enumerate(kernels):
        rmse, nlpd, coverage = scores[k].mean(axis=0)
        wins = (scores[k] < scores[0]).sum(axis=0)
        better = f"better in {wins[0]} and {wins[1]} of {seeds}" if k else ""
        report(f"{case}, {name}", f"RMSE {rmse:.4g}, NLPD {nlpd:.3f}, coverage {coverage:.3f}", better)


def waves(random: np.random.Generator, a: Array, b: Array, size: float) -> Array:
    """A smooth field with a spread of about 1."""
    east, north, phase = random.normal(size=(3, 20, 1))
    return np.asarray(np.cos((east * a + north * b) / size + 9 * phase).sum(axis=0) / np.sqrt(10))


def peaks() -> None:
    def split(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        a, b, w = *random.uniform(0, 1, (2, 2400)), random.uniform(1500, 1800, 2400)
        centre = 1620 + random.uniform(20, 50) * a + random.uniform(-30, 30) * b
        y = 1 / (1 + ((w - centre) / 10) ** 2) + 0.1 * waves(random, a, w / 300, 0.5) + random.normal(0, 0.02, 2400)
        table = pd.DataFrame({"a": a, "b": b, "w": w, "y": y})
        return table[:400], table[400:]

    stationary = "matern12(a, b) * matern32(w)"
    kernels = {
        "stationary": stationary,
        "moving peak": stationary + ' + constant(sd=expr("h*exp(-(w - p - u*a - v*b)^2/s^2)", p~1640, s~20, u~0, v~0))',
        "moving axis": 'matern32(a, b, expr("w - u*a - v*b", u~0, v~0))',
    }
    compare("peaks", split, kernels, 5)


def cube() -> None:
    """A resonance whose frequency differs from one domain of a film to the next."""
    cells = pd.read_csv(DATA / "spectra/pfm_cube.csv.gz").rename(columns={"x": "a", "y": "b", "response": "y"})

    def split(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        rows = random.permutation(len(cells))
        return cells.iloc[rows[:2000]], cells.iloc[rows[2000:12_000]]

    stationary = "matern12(a, b) * matern32(frequency)"
    peak = 'expr("h/(1 + ((frequency - p - u*a - v*b)/s)^2)", p~50, s~5, u~0, v~0)'
    kernels = {
        "stationary": stationary,
        "moving peak": f"{stationary} + constant(sd={peak})",
        "moving peak of its own shape": f"{stationary} + matern32(sd={peak})",
    }
    compare("microscopy cube", split, kernels, 1)


def tasks() -> None:
    """The second task follows the first in the west and opposes it in the east. It has far fewer rows."""

    def split(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        a, b = random.uniform(0, 1, (2, 1260))
        first = waves(random, a, b, 0.12)
        second = np.tanh(6 * (random.uniform(0.4, 0.6) - a)) * first + 0.2 * waves(random, a, b, 0.3)
        dense = np.arange(1260) < 200
        y = np.where(dense, first, second) + random.normal(0, 0.05, 1260)
        table = pd.DataFrame({"a": a, "b": b, "task": np.where(dense, "first", "second"), "y": y})
        return table[:260], table[260:]

    kernels = {
        "one correlation": "matern52(a, b) * tasks(task)",
        "linear": "matern52(a, b) * tasks(task, loadings=linear(a, b))",
        "a field": "matern52(a, b) * tasks(task, loadings=field(a, b))",
    }
    compare("tasks", split, kernels, 5)


def shift() -> None:
    """A pattern of period 2 along b, which drifts a little over three periods."""

    def split(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        a, b = random.uniform(0, 2, 1120), random.uniform(0, 6, 1120)
        y = waves(random, a, np.sin(np.pi * b) / 2, 0.4) + np.cos(np.pi * b) * waves(random, a, b / 8, 0.4)
        table = pd.DataFrame({"a": a, "b": b, "y": y + random.normal(0, 0.05, 1120)})
        return table[:120], table[120:]

    kernels = {
        "stationary": "matern52(a, b)",
        "period given": "shift(matern52(a, b), b, period=2)",
        "period fitted": "shift(matern52(a, b), b)",
    }
    compare("shift", split, kernels, 5)


def curve(f: Callable[[Array], Array], rows: int) -> Split:
    def split(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        x = np.concatenate([random.uniform(0, 1, rows), np.linspace(0, 1, 500)])
        table = pd.DataFrame({"x": x, "y": f(x) + random.normal(0, 0.05, len(x))})
        return table[:rows], table[rows:]

    return split


def deep() -> None:
    kernels = {"matern52": "matern52", "deep": "deep(matern52())"}
    compare("step", curve(lambda x: np.sign(x - 0.45), 60), kernels, 20)
    compare("chirp", curve(lambda x: np.sin(0.2 * (5.5 * x) ** 3), 100), kernels, 20)


if __name__ == "__main__":
    run([peaks, cube, tasks, shift, deep])
