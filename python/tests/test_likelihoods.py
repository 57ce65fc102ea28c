import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from krig import GPRegressor

KERNEL = "rbf(sd=1, length=2)"


def test_quantiles_and_exceedance_are_the_normals(waves):
    X, y = waves
    frame = GPRegressor(KERNEL, noise=0.2).fit(X, y).predict_frame(X, quantiles=[0.1, 0.5], above=0.3)
    normal = stats.norm(frame["mean"], frame.sd_obs)
    assert list(frame)[5:] == ["q0.1", "q0.5", "p_above"]
    assert_allclose(frame["q0.1"], normal.ppf(0.1), atol=1e-7)
    assert_allclose(frame.p_above, normal.sf(0.3), atol=1e-9)


@pytest.mark.parametrize("asked", [{"quantiles": [0.5, 0.5]}, {"quantiles": 95}, {"above": np.nan}])
def test_bad_probabilities_are_refused(waves, asked):
    with pytest.raises(ValueError, match=next(iter(asked))):
        GPRegressor(KERNEL, noise=0.2).fit(*waves).predict_frame(waves[0], **asked)


@pytest.mark.parametrize(
    "settings", [{"kernel": KERNEL, "likelihood": "poisson(exposure=hours)"}, {"kernel": KERNEL + " | poisson(hours)"}]
)
def test_an_exposure_is_no_input_and_scales_the_mean(settings, tmp_path):
    random = np.random.default_rng(3)
    X = pd.DataFrame({"hours": random.uniform(1, 5, 50), "x": random.uniform(0, 9, 50)})
    model = GPRegressor(**settings).fit(X, random.poisson(X.hours * np.exp(np.sin(X.x))))
    assert model.summary_["x"] == ["x"]
    model.save(tmp_path / "m.krig")
    for estimator in (model, GPRegressor.load(tmp_path / "m.krig")):
        assert_allclose(estimator.predict(X.assign(hours=2 * X.hours)), 2 * model.predict(X))


def test_censored_cells_lie_below_their_limit():
    x = np.linspace(0, 6, 40)
    cells = [None if i == 3 else "<-0.3" if value < -0.3 else value for i, value in enumerate(np.sin(x))]
    with pytest.warns(UserWarning, match="left out 1 row"):
        model = GPRegressor("rbf(sd=1, length=1.5)", noise=0.05).fit(x[:, None], cells)
    assert model.predict([[4.7]])[0] < -0.6
    with pytest.raises(ValueError, match=r'row 2, column "y": "trace"'):
        GPRegressor(KERNEL).fit(x[:3, None], ["<1", "trace", 2])


def test_choices_can_be_overruled(waves):
    X, y = waves[0], np.exp(2 * waves[1])
    plain = GPRegressor(y_transform="none", likelihood="gaussian", average=False).fit(X, y)
    assert not {"transform", "likelihood", "draws"} & set(plain.summary_)
    warped = GPRegressor("rbf", y_transform="boxcox", average=True).fit(X, y)
    assert warped.summary_["transform"].startswith("boxcox") and warped.summary_["draws"] > 1
    assert_array_equal(warped.predict_frame(X).lower > 0, True)
