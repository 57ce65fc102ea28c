"""The scikit-learn estimator of labels."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from . import _data, _options, _tables
from ._cluster import ClientChoice
from ._core import Fields, Floats
from ._estimator import Estimator
from ._model import Model, Progress


class GPClassifier(ClassifierMixin, Estimator):
    """Gaussian-process classification, with the formulas and model files of the krig command.

    Two labels have the likelihood bernoulli, and more have classes. X is read as GPRegressor reads it, and rows
    with a missing input or label are left out.

    Parameters
    ----------
    kernel, mean : formulas for the log odds, as in GPRegressor
    weights, planar, solver, neighbors, inducing, optimize_inducing : as in GPRegressor
    time_limit, threads, random_state, average : as in GPRegressor

    Attributes
    ----------
    classes_ : the labels, in the order of the columns of predict_proba
    kernel_ : the fitted formula, valid as input
    summary_ : what `krig fit --json` prints, as a dict
    n_features_in_, feature_names_in_ : as in scikit-learn
    """

    def __init__(
        self,
        kernel: _options.Formulas = "auto",
        *,
        mean: _options.Formulas = "auto",
        weights: str | Sequence[float] = "equal",
        planar: bool = False,
        solver: str = "auto",
        neighbors: int | None = None,
        inducing: int | None = None,
        optimize_inducing: bool = False,
        time_limit: float | None = None,
        threads: int | None = None,
        random_state: _options.Seed = 0,
        average: bool | None = None,
    ) -> None:
        self.kernel = kernel
        self.mean = mean
        self.weights = weights
        self.planar = planar
        self.solver = solver
        self.neighbors = neighbors
        self.inducing = inducing
        self.optimize_inducing = optimize_inducing
        self.time_limit = time_limit
        self.threads = threads
        self.random_state = random_state
        self.average = average

    def _settings(self, columns: Sequence[str] = ()) -> Fields:
        return self._shared_settings("fit") | {"x": list(columns)}

    def _labels(self, y: Any) -> tuple[NDArray[Any], list[str]]:
        """Return the distinct labels, and each row's as text, which is empty where it is missing."""
        _data.require_target(y, self)
        labels = column_or_1d(_tables.unmasked(y), warn=True)
        present = ~pd.isna(labels)
        known = labels[present]
        if known.dtype == object and not present.all():  # a gap alone makes objects of numbers
            known = np.array(known.tolist())
        check_classification_targets(known)
        classes, codes = np.unique(known, return_inverse=True)
        names = np.array([_spell(label) for label in classes], object)
        text = np.full(len(labels), "", object)
        text[present] = names[codes]
        return classes[names != ""], list(text)

    def fit(
        self, X: Any, y: Any, *, progress: Callable[[Progress], object] | None = None, client: ClientChoice = None
    ) -> Self:
        """Fit the model. progress and client are as in GPRegressor.fit."""
        columns, has_names = _data.inputs(X, self)
        classes, text = self._labels(y)
        if len(classes) < 2:
            raise ValueError(f"y holds {'one class' if len(classes) else 'no class'}, and it takes two to learn from")
        name = _data.unused(_data.target_name(y), columns)
        likelihood = "bernoulli" if len(classes) == 2 else "classes"
        options = self._settings(list(columns)) | {"y": [name], "likelihood": likelihood}
        model = self._fit(columns | {name: text}, options, progress, client)
        self.classes_ = classes
        return self._adopt(model, list(columns), has_names, True)

    def update(self, X: Any, y: Any, *, refit: bool = False, client: ClientChoice = None) -> Self:
        """Add rows, of the known classes. The kernel's parameters stay as they were, unless refit is set."""
        table = self._points(X)
        _, table[self.summary_["y"][0]] = self._labels(y)
        return self._update(table, refit, client)

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each of classes_ at each row. A row with a missing input gives NaN."""
        points = _tables.encode(self._points(X))
        result, names = self._predict(points, False)[0], _names(self._model)
        if len(names) == 2:
            result = {f"p_{names[0]}": 1 - result["mean"], f"p_{names[1]}": result["mean"]}
        return np.column_stack([result[f"p_{_spell(label)}"] for label in self.classes_])

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the most probable label at each row. A row with a missing input gives NaN."""
        chances = self.predict_proba(X)
        labels: NDArray[Any] = self.classes_[chances.argmax(axis=1)]
        unknown = np.isnan(chances).any(axis=1)
        if unknown.any():
            labels = labels.astype(float if labels.dtype.kind in "iuf" else object)
            labels[unknown] = np.nan
        return labels

    def _of(self, model: Model) -> Self:
        """A model file holds its labels as text, so those that are all whole numbers come back as numbers."""
        if model.summary.get("likelihood") not in ("bernoulli", "classes"):
            raise ValueError("the model predicts numbers, not labels; load it with GPRegressor")
        names = _names(model)
        whole = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", name) for name in names)
        self.classes_ = np.sort(np.array([int(name) for name in names] if whole else names))
        return super()._of(model)


def _spell(label: Any) -> str:
    return str(int(label)) if isinstance(label, float | np.floating) else str(label)


def _names(model: Model) -> list[str]:
    return list(model.summary.get("labels", ["0", "1"]))
