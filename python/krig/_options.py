"""Checks the settings that fitting, filling and steering share."""

import math
import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._core import Fields

Formulas = str | Sequence[str]
Noise = str | float | Sequence[str | float]
Seed = int | np.random.RandomState | np.random.Generator | None


def whole(name: str, value: Any, least: int = 1, most: int = 2**31 - 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def optional(name: str, value: Any, most: int = 2**31 - 1) -> int:
    """Return a count, or 0, which leaves it to Go, for None."""
    return 0 if value is None else whole(name, value, most=most)


def positive(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def probabilities(name: str, values: Any) -> list[float]:
    found = [float(value) for value in np.ravel(values)]
    if len(set(found)) < len(found) or not all(0 < value < 1 for value in found):
        raise ValueError(f"{name} takes distinct probabilities between 0 and 1, such as [0.025, 0.5], not {values!r}")
    return found


def seed(random_state: Seed) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int((random_state or np.random).randint(2**31 - 1))
    return whole("random_state", random_state, 0, 2**64 - 1)


def threads(count: int | None) -> int:
    """By default keep to the limit that joblib and Dask set for their processes."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(limit), 4096) if count is None and limit.isdecimal() else optional("threads", count, 4096)


def _formulas(name: str, value: Any, count: int | None = None) -> list[str]:
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(v, str) or name != "kernel" and isinstance(v, numbers.Real) for v in values):
        example = {"kernel": "matern32", "mean": "linear", "noise": "fit"}[name]
        raise TypeError(f'{name} must be a formula, such as "{example}", or a list of them, not {value!r}')
    if count and len(values) not in (1, count):
        raise ValueError(f"give one {name}, or one for each of the {count} kernels")
    return [str(v) for v in values] * (count if count and len(values) == 1 else 1)


def members(kernel: Formulas, mean: Formulas, noise: Noise, weights: str | Sequence[float] = "equal") -> Fields:
    """Return the options for one model, or a mixture of several."""
    kernels = _formulas("kernel", kernel)
    shares = [0.0] * len(kernels) if isinstance(weights, str) else [positive("a weight", w) for w in weights]
    if len(shares) != len(kernels) or isinstance(weights, str) and weights not in ("equal", "fit"):
        raise ValueError('weights must be "equal", "fit" or a number for each kernel')
    means = ["" if formula == "auto" else formula for formula in _formulas("mean", mean, len(shares))]
    rows = zip(kernels, means, _formulas("noise", noise, len(shares)), shares, strict=True)
    return {
        "members": [{"kernel": k, "mean": m, "noise": n, "weight": w} for k, m, n, w in rows],
        "fitWeights": isinstance(weights, str) and weights == "fit",
    }


def method(solver: str, neighbors: int | None, inducing: int | None, time_limit: float | None) -> Fields:
    return {
        "solver": str(solver),
        "neighbors": optional("neighbors", neighbors),
        "inducing": optional("inducing", inducing),
        "timeLimit": 0 if time_limit is None else positive("time_limit", time_limit),
    }
