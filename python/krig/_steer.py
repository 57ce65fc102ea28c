"""Where to measure next."""

import re
from collections.abc import Mapping, Sequence, Set
from typing import Any, Self, TypedDict, Unpack

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from . import _options, _tables
from ._core import Call, Fields, ask, warn
from ._model import Model
from ._regressor import GPRegressor


class Aims(TypedDict, total=False):
    """What a measurement is for, as the flags of `krig suggest` say it."""

    acquire: str
    target: str
    minimize: bool
    between: tuple[float, float]
    beta: float
    margin: float
    subject_to: str | Sequence[str]
    require: str | Sequence[str]
    warp: bool | None
    cost: Mapping[str, float]
    position: Mapping[str, Any]
    random_state: _options.Seed


def _range(name: str, given: Any) -> Fields:
    """Read (low, high), "log(low..high)", one value, or any other collection of values."""
    ends = re.fullmatch(r"log\((.+?)\.\.(.+)\)", given) if isinstance(given, str) else None
    if ends:
        return _range(name, (float(ends[1]), float(ends[2]))) | {"log": True}
    single = not isinstance(given, Set) and np.ndim(given) == 0
    column = _tables.column(name, [given] if single else sorted(given) if isinstance(given, Set) else given)
    values = column["values"]
    if len(values) == 0 or not np.isfinite(values).all():
        raise ValueError(f'within: "{name}" needs finite values')
    if "levels" in column:
        return {"name": name, "levels": column["levels"]}
    out = {"name": name, "date": column.get("date", False)}
    if single or isinstance(given, tuple | list) and len(given) == 2:
        return out | {"low": values[0], "high": values[-1]}
    return out | {"values": values.tolist()}


def _columns(table: Any) -> dict[str, Any]:
    if isinstance(table, pd.Series):  # one row
        table = table.to_dict()
    columns = _tables.named(table)
    if columns is None:
        return _tables.numbered(np.atleast_2d(table).T)
    return {name: values if np.ndim(values) else [values] for name, values in columns.items()}


def _texts(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _aims(within: Mapping[str, Any] | None, candidates: Any, aims: Aims) -> Fields:
    if unknown := set(aims) - set(Aims.__annotations__):
        raise TypeError(f'no setting "{min(unknown)}"; choose from {", ".join(Aims.__annotations__)}')
    if (within is None) == (candidates is None) or within is not None and not isinstance(within, Mapping):
        raise ValueError('give either within, such as {"x": (0, 1)}, or a table of candidates')
    given: Fields = dict(aims)
    if "between" in given:
        given["between"] = np.asarray(given["between"], float)
    return given | {
        "within": [_range(name, values) for name, values in (within or {}).items()],
        "candidates": None if candidates is None else _tables.encode(_columns(candidates)),
        "from": {name: _tables.column(name, [value])["values"][0] for name, value in aims.get("position", {}).items()},
        "cost": dict(aims.get("cost", {})),
        "subject_to": None,
        "subjectTo": _texts(aims.get("subject_to", ())),
        "require": _texts(aims.get("require", ())),
        "random_state": None,
        "position": None,
        "seed": _options.seed(aims.get("random_state", 0)),
    }


def suggest(
    model: GPRegressor,
    n: int = 1,
    *,
    within: Mapping[str, Any] | None = None,
    candidates: Any = None,
    **aims: Unpack[Aims],
) -> pd.DataFrame:
    """Return n points at which a fitted model would measure next, within a box or among candidates.

    within gives each input (low, high), "log(low..high)", one value, or a set or array of values.
    subject_to limits the inputs, as in "a + b + c = 1", and require another of the model's measured
    columns, as in "cost <= 5". Chosen candidates keep their index.
    """
    check_is_fitted(model)
    points = None if candidates is None else model._points(candidates)
    reply = ask("suggest", model=model._model.call, n=_options.whole("n", n), aims=_aims(within, points, aims))
    warn(reply["warnings"])
    if isinstance(candidates, pd.DataFrame):
        return candidates.iloc[reply["rows"]]
    return pd.DataFrame(_tables.decode(reply["points"]), index=reply["rows"])


class Experiment:
    """Chooses each measurement from those before it: ask for points, measure them, and tell the results.

    It starts with `initial` points that fill the space, and then refits in the background. It keeps
    nothing on disk: to resume one, tell a new one all that was measured.

    within, candidates and the aims are those of `suggest`. estimator says what to fit, and y names what
    is measured. A column that require names is measured too, and comes after those of y.
    """

    def __init__(
        self,
        within: Mapping[str, Any] | None = None,
        *,
        candidates: Any = None,
        estimator: GPRegressor | None = None,
        y: str | Sequence[str] = "y",
        initial: int | None = None,
        **aims: Unpack[Aims],
    ) -> None:
        self._estimator = clone(GPRegressor() if estimator is None else estimator)
        self._y = [y] if isinstance(y, str) else list(y)
        request = _aims(within, candidates, aims)
        self._x = [column["name"] for column in request["within"] or request["candidates"] or ()]
        options = self._estimator._settings() | {"y": self._y}
        self._call = Call("experiment", aims=request, options=options, initial=_options.optional("initial", initial))
        self._y = self._call.reply["measured"]

    def ask(self, n: int = 1) -> pd.DataFrame:
        """Return n points to measure. Until they are told, later points keep away from them."""
        reply = ask("ask", experiment=self._call, n=_options.whole("n", n))
        warn(reply["warnings"])
        return pd.DataFrame(_tables.decode(reply["points"]))

    def tell(self, X: Any, y: Any, *, noise: Any = None) -> None:
        """Take measurements, and if it is known the sd of each. NaN marks one that failed."""
        table, named = _columns(X), _tables.named(y)
        if list(table) == list(_tables.numbered(self._x)):
            table = dict(zip(self._x, table.values(), strict=True))
        table = {name: values for name, values in table.items() if name not in (*self._y, "noise")}
        rows = max(map(len, table.values()), default=0)
        if named is not None:
            table |= _columns(named)
        elif np.size(y) == rows * len(self._y):
            table |= dict(zip(self._y, np.asarray(_tables.unmasked(y), float).reshape(rows, -1).T, strict=True))
        else:
            raise ValueError(f"y has shape {np.shape(y)}, and needs {len(self._y)} for each of {rows} points")
        if noise is not None:
            table["noise"] = noise if np.ndim(noise) else np.full(rows, noise)
        warn(ask("tell", experiment=self._call, table=_tables.encode(table))["warnings"])

    def model(self) -> GPRegressor:
        """Fit a model to all that has been told."""
        model = Model(Call("conclude", experiment=self._call), self._estimator.threads)
        warn(model.summary["warnings"])
        estimator: GPRegressor = clone(self._estimator)
        return estimator._adopt(model, self._x, True, len(self._y) == 1)

    def close(self) -> None:
        """Stop the fit in the background. The experiment then asks for no more points."""
        ask("close", experiment=self._call)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
