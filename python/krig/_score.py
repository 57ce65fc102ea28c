"""Scores a fitted model on its own data."""

from collections.abc import Sequence
from typing import Any

from sklearn.utils.validation import check_is_fitted

from . import _options, _tables
from ._core import Fields, ask, warn
from ._estimator import Estimator


def cross_validate(
    model: Estimator,
    scheme: str | None = None,
    *,
    folds: int | None = None,
    along: str | Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    groups: Any = None,
    random_state: _options.Seed = 0,
) -> Fields:
    """Return what `krig cv --json` prints: rmse, mae, crps, nlpd, interval, coverage and calibration.

    For two labels there are log_loss, brier and auc too. Classes have log_loss, brier and accuracy.

    The kernel's parameters stay as they were fitted to all the rows, which flatters a model that has many.

    scheme : "loo" (the default) for each place, "rows" for each row, "kfold" (the default with folds),
        "blocks" in space or "forward" in time
    folds : their number, 5 by default
    along : the inputs that blocks are cut along, or the one that orders time
    group : the names of inputs; rows that agree in them are held out together
    groups : likewise, a label for each row that was fitted, as in scikit-learn
    """
    if not isinstance(model, Estimator):
        raise TypeError(f"cross_validate takes a fitted GPRegressor or GPClassifier, not {type(model).__name__}")
    check_is_fitted(model)
    if along is not None and scheme not in ("blocks", "forward"):
        raise ValueError('along needs the scheme "blocks" or "forward"')
    names = [group] if isinstance(group, str) else [str(name) for name in group or ()]
    labels = {} if groups is None else {"(groups)": groups}
    options = {
        "scheme": str(scheme or ("loo" if folds is None else "kfold")),
        "folds": _options.optional("folds", folds),
        "along": [along] if isinstance(along, str) else [str(name) for name in along or ()],
        "group": [*names, *labels],
        "seed": _options.seed(random_state),
    }
    scores: Fields = ask("cv", model=model._model.call, points=_tables.encode(labels), options=options)["scores"]
    warn(scores.get("warnings"))
    return scores
