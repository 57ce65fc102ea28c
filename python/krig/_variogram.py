"""The empirical variogram."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from . import _options, _tables
from ._core import FilePath, ask, warn, write
from ._regressor import GPRegressor


def variogram(
    table: Any,
    y: str | None = None,
    *,
    x: str | Sequence[str] = (),
    directions: int | Sequence[float] = (),
    tolerance: float = 22.5,
    bins: int | None = None,
    max_lag: float | None = None,
    robust: bool = False,
    y_transform: str | None = None,
    planar: bool = False,
    model: GPRegressor | None = None,
    plot: FilePath | None = None,
    rows: int | None = None,
    threads: int | None = None,
    random_state: _options.Seed = 0,
) -> pd.DataFrame:
    """Return the table of `krig variogram` for column y of a data frame, or of a dict of columns.

    x names the coordinates. directions are degrees clockwise from north, or how many to spread evenly.
    A fitted model adds what it expects, and plot names a .png, .svg or .pdf file to draw them in.
    """
    columns = _tables.named(table)
    if columns is None:
        raise TypeError("a variogram needs a table with named columns, such as a data frame")
    if model is not None:
        check_is_fitted(model)
    counted = isinstance(directions, int | np.integer)
    options = {
        "y": y or "",
        "x": [x] if isinstance(x, str) else list(x),
        "directions": [] if counted else np.asarray(directions, float).ravel().tolist(),
        "tolerance": float(tolerance),
        "bins": _options.optional("bins", bins),
        "maxLag": float(max_lag or 0),
        "robust": bool(robust),
        "transform": y_transform or "",
        "planar": bool(planar),
        "rows": _options.optional("rows", rows),
        "threads": _options.threads(threads),
        "seed": _options.seed(random_state),
    }
    reply = ask(
        "variogram",
        table=_tables.encode(columns),
        options=options,
        evenly=directions if counted else 0,
        model=0 if model is None else model._model.call,
        plot="" if plot is None else os.fsdecode(plot),
    )
    warn(reply["warnings"])
    if plot is not None:
        write(plot, reply["picture"])
    return pd.DataFrame(_tables.decode(reply["columns"])).astype({"pairs": int})
