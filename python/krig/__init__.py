"""Gaussian-process regression for data whose structure changes with scale and place."""

import importlib
from typing import TYPE_CHECKING

from ._core import KrigWarning
from ._model import Progress
from ._report import Report

if TYPE_CHECKING:
    from ._classifier import GPClassifier
    from ._fill import fill
    from ._regressor import GPRegressor
    from ._score import cross_validate
    from ._steer import Experiment, suggest
    from ._variogram import variogram

__all__ = [
    "Experiment",
    "GPClassifier",
    "GPRegressor",
    "KrigWarning",
    "Progress",
    "Report",
    "cross_validate",
    "fill",
    "suggest",
    "variogram",
]

# These wait until they are used, so that a Dask worker need not import scikit-learn.
_HOMES = {
    "GPClassifier": "._classifier",
    "GPRegressor": "._regressor",
    "cross_validate": "._score",
    "fill": "._fill",
    "Experiment": "._steer",
    "suggest": "._steer",
    "variogram": "._variogram",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
