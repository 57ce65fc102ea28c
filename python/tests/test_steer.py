import pickle

import numpy as np
import pandas as pd
import pytest

import krig

SMOOTH = krig.GPRegressor("rbf")


def test_an_experiment_finds_a_minimum():
    with krig.Experiment({"x": (-2, 3)}, estimator=SMOOTH, minimize=True) as experiment:
        for _ in range(12):
            point = experiment.ask()
            experiment.tell(point, (point.x - 0.7) ** 2)
        model = experiment.model()
    grid = np.linspace(-2, 3, 501)
    assert grid[model.predict({"x": grid}).argmin()] == pytest.approx(0.7, abs=0.02)
    assert point.x[0] == pytest.approx(0.7, abs=0.3)
    with pytest.raises(ValueError, match="closed"):
        experiment.ask()


def test_a_box_holds_every_kind_of_range():
    days = pd.Timestamp("2024-01-01"), pd.Timestamp("2024-02-01")
    within = {"x": [0, 1], "gain": {1, 10}, "held": 3, "metal": ["Cu", "Zn"], "day": days}
    with krig.Experiment(within, estimator=SMOOTH, y=["a", "b"]) as experiment:
        points = experiment.ask(8)
        assert points.x.nunique() == 8 and points.day.between(*days).all()
        assert (set(points.gain), set(points.held), set(points.metal)) == ({1, 10}, {3}, {"Cu", "Zn"})
        experiment.tell(points[:6], np.arange(12).reshape(6, 2), noise=0.1)
        experiment.tell(points.iloc[6], {"a": 1, "b": 2})
        experiment.tell(points[7:], [np.nan, np.nan])
        assert experiment.model().summary_["n"] == 14
        with pytest.raises(ValueError, match="y has shape"):
            experiment.tell(points, [1, 2, 3])
        with pytest.raises(TypeError, match="cannot be copied"):
            pickle.dumps(experiment)


def test_suggestions_go_where_the_model_is_least_sure():
    model = krig.GPRegressor("rbf(length=1, sd=1)", noise=0.01).fit({"x": [0, 1, 5, 6]}, [0, 1, 1, 0])
    assert krig.suggest(model, within={"x": (0, 6)}).x[0] == pytest.approx(3, abs=0.01)
    sites = pd.DataFrame({"x": [0.5, 3.2, 5.5], "road": ["A", "B", "C"]}, index=["p", "q", "r"])
    assert krig.suggest(model, candidates=sites).equals(sites.loc[["q"]])
    assert krig.suggest(model, candidates=[[0.1], [1.1]], between=(0.8, np.inf)).index[0] == 1
    assert krig.suggest(model, within={"x": (0, 6)}, cost={"x": 50}, position={"x": 1.8}).x[0] < 2.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give either within"),
        ({"within": {"x": (0, np.inf)}}, "needs finite values"),
        ({"within": {"x": (0, 1)}, "acquire": "best"}, '"best"'),
        ({"within": {"x": (0, 1)}, "minimise": True}, 'no setting "minimise"'),
    ],
)
def test_bad_plans_name_their_cause(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        krig.Experiment(**settings)


def test_limits_a_log_axis_and_a_requirement():
    within = {"a": (0, 1), "b": (0, 1), "rate": "log(1e-5..1)"}
    with krig.Experiment(within, estimator=SMOOTH, subject_to="a + b = 1", require="cost <= 0.5") as experiment:
        points = experiment.ask(12)
        assert np.allclose(points.a + points.b, 1, rtol=0, atol=1e-12) and points.rate.min() < 1e-4
        experiment.tell(points, np.c_[points.a, points.a**2])
        assert experiment.ask().a[0] == pytest.approx(0.5**0.5, abs=0.02)
        model = experiment.model()
    chosen = krig.suggest(model, within=within, subject_to=["a + b = 1"], require=["cost <= 0.25"])
    assert chosen.a[0] == pytest.approx(0.5, abs=0.03)
