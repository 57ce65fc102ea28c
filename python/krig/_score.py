"""Scores a fitted model on its own data."""

from collections.abc import Sequence

from sklearn.utils.validation import check_is_fitted

from . import _options
from ._core import Fields, ask, warn
from ._regressor import GPRegressor


def cross_validate(
    model: GPRegressor,
    scheme: str | None = None,
    *,
    folds: int | None = None,
    along: str | Sequence[str] | None = None,
    random_state: _options.Seed = 0,
) -> Fields:
    """Return what `krig cv --json` prints: rmse, mae, crps, nlpd, interval, coverage and calibration.

    The kernel's parameters stay as they were fitted to all the rows, which flatters a model that has many.

    scheme : "loo" (the default), "kfold" (the default with folds), "blocks" in space or "forward" in time
    folds : their number, 5 by default
    along : the inputs that blocks are cut along, or the one that orders time
    """
    if not isinstance(model, GPRegressor):
        raise TypeError(f"cross_validate takes a fitted GPRegressor, not {type(model).__name__}")
    check_is_fitted(model)
    if along is not None and scheme not in ("blocks", "forward"):
        raise ValueError('along needs the scheme "blocks" or "forward"')
    options = {
        "scheme": str(scheme or ("loo" if folds is None else "kfold")),
        "folds": _options.optional("folds", folds),
        "along": [along] if isinstance(along, str) else [str(name) for name in along or ()],
        "seed": _options.seed(random_state),
    }
    scores: Fields = ask("cv", model=model._model.call, options=options)["scores"]
    warn(scores.get("warnings"))
    return scores
