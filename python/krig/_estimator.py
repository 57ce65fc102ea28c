"""What the scikit-learn estimators share."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from . import _data, _model, _options, _tables
from ._cluster import ClientChoice, spread
from ._core import Call, Fields, FilePath, ask, warn, write
from ._model import Model, Progress
from ._report import Report


class Estimator(BaseEstimator):
    """Holds a fitted model, and matches the columns of X to its inputs."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _settings(self, columns: Sequence[str] = ()) -> Fields:
        """Return the options of a fit to these columns of X."""
        raise NotImplementedError

    def _shared_settings(self, noise: _options.Noise) -> Fields:
        return {
            **_options.members(self.kernel, self.mean, noise, self.weights),
            **_options.method(self.solver, self.neighbors, self.inducing, self.time_limit),
            "planar": bool(self.planar),
            "optimizeInducing": bool(self.optimize_inducing),
            "average": None if self.average is None else bool(self.average),
            "threads": _options.threads(self.threads),
            "seed": _options.seed(self.random_state),
        }

    def _fit(
        self, table: Fields, options: Fields, progress: Callable[[Progress], object] | None, client: ClientChoice
    ) -> Model:
        encoded, options["report"] = _tables.encode(table), progress is not None
        _data.doubt_text([column for column in encoded if column["name"] not in options["y"]])
        model = Model(spread(client, "fit", _model.reporting(progress), table=encoded, options=options), self.threads)
        warn(model.summary["warnings"])
        return model

    def _update(self, table: Fields, refit: bool, client: ClientChoice) -> Self:
        call = Call("update", model=self._model.call, table=_tables.encode(table))
        warnings = call.reply["summary"]["warnings"]
        if refit:
            call = spread(client, "refit", [], model=call, options=self._settings(self._columns))
            warnings = warnings + call.reply["summary"]["warnings"]
        warn(text for text in warnings if text not in self.summary_["warnings"])
        return self._adopt(Model(call, self._model.threads), self._columns, self._has_names, self._flat)

    def _adopt(self, model: Model, columns: list[str], has_names: bool, flat: bool) -> Self:
        self._model, self._columns, self._has_names, self._flat = model, columns, has_names, flat
        self.summary_: Fields = model.summary
        self.kernel_: str = model.summary["kernel"]
        self.n_features_in_ = len(columns)
        if has_names:
            self.feature_names_in_ = np.array(columns, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def _points(self, X: Any) -> dict[str, Any]:
        """Match columns by name if both sides have names, and otherwise by position."""
        check_is_fitted(self)
        columns, has_names = _data.inputs(X, self)
        if has_names and (self._has_names or set(self._columns) <= set(columns)):
            if not set(self.summary_["x"]) <= set(columns):
                return columns  # among which Go looks loosely, and hints
            wanted = [*self.summary_["x"], self.summary_.get("noise_column"), self.summary_.get("exposure_column")]
            return {name: values for name, values in columns.items() if name in wanted}
        if len(columns) != self.n_features_in_:
            expected = f"{type(self).__name__} is expecting {self.n_features_in_} features as input"
            raise ValueError(f"X has {len(columns)} features, but {expected}")
        return dict(zip(self._columns, columns.values(), strict=True))

    def _predict(self, points: list[Fields], measured: bool, **options: Any) -> list[dict[str, Any]]:
        """Return the columns for each target."""
        results = []
        for target in self.summary_["y"]:
            reply = ask("predict", model=self._model.call, points=points, options={"target": target, **options})
            warn(text for text in reply["warnings"] or () if measured or "sd_obs" not in text)
            results.append(_tables.decode(reply["columns"]))
        return results

    def report(self, *, title: str = "", units: Mapping[str, str] | None = None) -> Report:
        """Return the page of `krig report`, which shows inline in a notebook. units are by column name."""
        check_is_fitted(self)
        options = {"title": title, "units": dict(units or {})}
        return Report(ask("report", model=self._model.call, options=options)["page"].decode())

    def save(self, path: FilePath) -> None:
        """Write a model file, which the command and every later release can read."""
        check_is_fitted(self)
        write(path, self._model.file())

    @classmethod
    def load(cls, path: FilePath, *, threads: int | None = None) -> Self:
        """Read a model file."""
        try:
            return cls(threads=threads)._of(_model.load(Path(path).read_bytes(), threads))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _of(self, model: Model) -> Self:
        """Adopt a model that was fitted elsewhere."""
        columns, flat = model.summary["x"], len(model.summary["y"]) == 1
        if "exposure_column" in model.summary:
            columns = [*columns, model.summary["exposure_column"]]
        if all(re.fullmatch(r"c[1-9]\d{0,3}", name) for name in columns):  # an array's, of which it may use only some
            return self._adopt(model, list(_tables.numbered(range(max(int(c[1:]) for c in columns)))), False, flat)
        return self._adopt(model, columns, True, flat)
