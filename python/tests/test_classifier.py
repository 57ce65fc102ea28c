import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.gaussian_process import GaussianProcessClassifier, kernels
from sklearn.utils.estimator_checks import parametrize_with_checks

from krig import GPClassifier, GPRegressor, cross_validate

FIXED = {"kernel": "rbf(sd=2, length=1.5)", "mean": "zero"}


@parametrize_with_checks([GPClassifier("rbf(sd=3, length=1, metric=iso)")])
def test_conventions(estimator, check):
    check(estimator)


def test_two_labels_agree_with_scikit_learn(waves):
    X, y = waves[0], np.where(waves[1] > 0.2, "wet", "dry")
    ours = GPClassifier(**FIXED).fit(X, y)
    theirs = GaussianProcessClassifier(4 * kernels.RBF(1.5), optimizer=None).fit(X, y)
    assert_array_equal(ours.classes_, theirs.classes_)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=0.04)  # theirs is Laplace's method, not EP


@pytest.mark.parametrize(
    "labels", [(10, 9), ("10", "9", "8"), (False, True), (0.0, 1.0, 2.0), ("<5", ">5"), ("ash", "Ash", "elm")]
)
def test_labels_keep_their_type_and_their_side(labels):
    X = np.arange(10.0 * len(labels))[:, None]
    y = np.repeat(labels, 10)
    assert_array_equal(GPClassifier(**FIXED).fit(X, y).predict(X), y, strict=True)


def test_gaps_files_and_more_rows(waves, tmp_path):
    X, y = pd.DataFrame(waves[0], columns=["a", "b"]), pd.Series(np.where(waves[1] > 0.2, 7, 3), name="kind")
    with pytest.warns(UserWarning, match="1 without kind"):
        model = GPClassifier(**FIXED).fit(X[:30], y[:30].where(y.index[:30] != 4))
    whole = GPClassifier(**FIXED).fit(X.drop(4), y.drop(4))
    assert_allclose(model.update(X[30:], y[30:]).predict_proba(X), whole.predict_proba(X), atol=5e-3)
    whole.save(tmp_path / "m.krig")
    assert_array_equal(GPClassifier.load(tmp_path / "m.krig").predict(X), whole.predict(X))
    assert cross_validate(whole)["n"] == len(y) - 1
    with pytest.warns(UserWarning, match="missing input"):
        assert np.isnan(whole.predict(X.assign(a=np.nan))).all()
    GPRegressor(**FIXED).fit(*waves).save(tmp_path / "numbers.krig")
    with pytest.raises(ValueError, match="GPRegressor"):
        GPClassifier.load(tmp_path / "numbers.krig")
