import json

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.gaussian_process.kernels import RBF

import krig


@pytest.fixture
def model(waves):
    return krig.GPRegressor("rbf(sd=1, length=1, metric=iso)", mean="zero", noise=0.1).fit(*waves)


def test_leaving_one_out_has_its_closed_form(model, waves):
    X, y = waves
    precision = np.linalg.inv(RBF(1)(X) + 0.01 * np.eye(len(y)))
    misses = precision @ y / np.diag(precision)
    scores = krig.cross_validate(model)
    assert scores["n"] == len(y) and scores["rmse"] == pytest.approx(np.sqrt(np.mean(misses**2)))


def test_folds_are_those_of_the_command(model, command, tmp_path):
    model.save(tmp_path / "m.krig")
    theirs = command("cv", tmp_path / "m.krig", "--scheme=blocks", "--folds=3", "--along=c2", "--seed=4", "--json")
    assert krig.cross_validate(model, "blocks", folds=3, along="c2", random_state=4) == json.loads(theirs)


def test_a_group_is_predicted_from_the_others(model, waves):
    X, y = waves
    groups = np.array(["a", "b", "c"])[np.arange(len(y)) % 3]
    covariance = RBF(1)(X) + 0.01 * np.eye(len(y))
    misses = []
    for held in (groups == label for label in "abc"):
        weights = np.linalg.solve(covariance[~held][:, ~held], y[~held])
        misses += list(y[held] - covariance[held][:, ~held] @ weights)
    assert krig.cross_validate(model, groups=groups)["mae"] == pytest.approx(np.mean(np.abs(misses)))


def test_bad_settings_name_their_cause(model):
    with pytest.raises(ValueError, match='did you mean "blocks"'):
        krig.cross_validate(model, "block")
    with pytest.raises(ValueError, match="along needs"):
        krig.cross_validate(model, along="c1")
    with pytest.raises(NotFittedError):
        krig.cross_validate(krig.GPRegressor())
