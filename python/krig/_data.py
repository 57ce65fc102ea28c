"""Reads X, y and noise by scikit-learn's conventions."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array

from . import _tables
from ._core import Fields, Floats, warn

LOOKS_PARSEABLE = re.compile(r"\d{4}-\d\d(-\d\d.*)?|\d\d?[/.]\d\d?[/.]\d{2,4}|-?\d+[.,]\d+")


def inputs(X: Any, estimator: object) -> tuple[dict[str, Any], bool]:
    """Return the columns of X, and whether their names are its own."""
    columns = _tables.named(X)
    if columns is not None:
        return columns, all(isinstance(name, str) for name in getattr(X, "columns", ())) or hasattr(X, "column_names")
    dated = getattr(getattr(X, "dtype", None), "kind", "") in ("M", "m")
    kind = None if dated else "numeric"
    array = check_array(_tables.unmasked(X), dtype=kind, ensure_all_finite=False, estimator=estimator, input_name="X")
    return _tables.numbered(array.T), False


def require_target(y: Any, estimator: object) -> None:
    if y is None:
        raise ValueError(f"{type(estimator).__name__} requires y to be passed, but the target y is None")


def target_name(y: Any) -> str:
    name = getattr(y, "name", None)
    return name if isinstance(name, str) and name else "y"


def _measurements(y: Any) -> NDArray[Any]:
    """Return numbers, or text if some cells are more than a number, as "<0.8" is."""
    y = _tables.unmasked(y)
    try:
        return np.asarray(check_array(y, dtype=np.float64, ensure_2d=False, ensure_all_finite=False, input_name="y"))
    except (TypeError, ValueError):
        cells = np.asarray(y, object)
        if cells.ndim not in (1, 2) or not any(isinstance(cell, str) for cell in cells.flat):
            raise
    return np.where(pd.isna(cells), "", cells.astype(str)).astype(object)


def targets(y: Any, estimator: object) -> tuple[dict[str, NDArray[Any]], bool]:
    """Return the columns of y, and whether it has one dimension."""
    require_target(y, estimator)
    array = _measurements(y)
    if array.ndim == 1:
        return {target_name(y): array}, True
    names = list(getattr(y, "columns", ()))
    if len(set(names)) == array.shape[1] and all(isinstance(name, str) for name in names):
        return dict(zip(names, array.T, strict=True)), False
    return _tables.numbered(array.T, "y"), False


def unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def noise(given: Any, rows: int) -> Floats:
    """Check a standard deviation for each row, or a covariance of them all."""
    array = np.asarray(_tables.unmasked(given), float)
    if array.shape not in ((rows,), (rows, rows)):
        raise ValueError(
            f"noise has shape {array.shape}; it needs an sd for each of the {rows} rows, or their covariance"
        )
    if array.ndim == 2 and not np.allclose(array, array.T, atol=1e-12 * np.abs(array).max(), equal_nan=True):
        raise ValueError("the noise covariance is not symmetric")
    return array


def doubt_text(columns: list[Fields]) -> None:
    """Warn of dates and numbers that were left as text."""
    warn(
        f'column "{c["name"]}" holds text such as "{text}", so it is a category; convert dates or numbers first'
        for c in columns
        for text in c.get("levels", [])[:1]
        if LOOKS_PARSEABLE.fullmatch(text) and len(c["levels"]) > 10
    )
