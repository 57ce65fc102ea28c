import datetime

import cftime
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from krig import GPRegressor, KrigWarning

DAYS = pd.Series(pd.date_range("2021-03-01", periods=12, freq="3D"))
VALUES = np.sin(np.arange(12.0))
MODEL = {"kernel": "rbf(length=5, sd=1)", "noise": 0.1}


@pytest.mark.parametrize(
    "dates",
    [
        DAYS.astype("datetime64[ns]"),
        DAYS.to_numpy("datetime64[D]"),
        DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        DAYS.dt.to_period("D"),
        DAYS.dt.date,
        [day.to_pydatetime() for day in DAYS],
        [cftime.DatetimeGregorian(day.year, day.month, day.day) for day in DAYS],
    ],
)
def test_every_kind_of_date_is_in_days(dates):
    want = GPRegressor(**MODEL).fit(3.0 * np.arange(12)[:, None], VALUES).predict([[4.5]])
    model = GPRegressor(**MODEL).fit({"t": dates}, VALUES)
    assert_allclose(model.predict({"t": [datetime.datetime(2021, 3, 5, 12)]}), want, atol=1e-9)


def test_a_model_calendar_keeps_its_years():
    months = [cftime.Datetime360Day(2000 + m // 12, m % 12 + 1, 1) for m in range(24)]
    cycle = np.sin(np.arange(24) * np.pi / 6)
    model = GPRegressor("periodic(t, period=1y, length=1, sd=1)", noise=1e-3).fit({"t": months}, cycle)
    assert_allclose(model.predict({"t": [cftime.Datetime360Day(2050, 4, 1)]}), 1, atol=0.01)


@pytest.mark.parametrize("kind", ["category", "string", object])
def test_columns_are_matched_by_name_and_levels_by_label(stations, kind):
    X = stations.drop(columns="temp")
    model = GPRegressor("rbf(lat, soil)").fit(X, stations.temp)
    shuffled = stations.astype({"soil": kind}).iloc[::-1, ::-1].assign(notes=[[]] * len(X))
    assert_array_equal(model.predict(shuffled)[::-1], model.predict(X))
    with pytest.raises(ValueError, match='no column "soil"; did you mean "soils"'):
        model.predict(X.rename(columns={"soil": "soils"}))


def test_missing_values_are_left_out_and_keep_their_place(waves):
    X, y = waves
    want = GPRegressor(**MODEL).fit(X[2:], y[2:]).predict(X)
    want[0] = np.nan
    frame, masked = pd.DataFrame(X).astype("Float64"), np.ma.array(X.copy())
    frame.iloc[0, 1], masked[0, 1] = pd.NA, np.ma.masked
    for holed in (frame, masked):
        with pytest.warns(KrigWarning, match="left out 2 rows") as caught:
            model = GPRegressor(**MODEL).fit(holed, np.ma.masked_equal(y, y[1]))
        assert caught[0].filename == __file__
        with pytest.warns(KrigWarning, match="no prediction for 1 row"):
            assert_array_equal(model.predict(holed), want)


def test_layout_in_memory_does_not_matter(waves):
    X, y = waves
    want = GPRegressor(**MODEL).fit(X, y).predict(X)
    for other in (np.asfortranarray(X), X.astype(">f8"), np.repeat(X, 2, axis=1)[:, ::2], X.tolist()):
        assert_array_equal(GPRegressor(**MODEL).fit(other, y.astype(">f8")).predict(other), want)


def test_an_input_may_share_the_name_of_the_target(waves):
    X, y = waves
    assert GPRegressor(**MODEL).fit(pd.DataFrame(X, columns=["x", "y"]), y).summary_["x"] == ["x", "y"]


def test_dates_left_as_text_draw_a_warning():
    with pytest.warns(KrigWarning, match='"t" holds text such as "2021-03-01"'):
        GPRegressor("rbf").fit({"t": DAYS.astype(str)}, VALUES)


@pytest.mark.parametrize(
    ("settings", "X", "message"),
    [
        ({"kernel": "matren32"}, None, 'kernel: no kernel "matren32"; did you mean "matern32"'),
        ({"kernel": 3}, None, "kernel must be a formula"),
        ({"kernel": ["rbf", "rq"], "mean": ["zero"] * 3}, None, "one for each of the 2 kernels"),
        ({"weights": "best"}, None, "weights must be"),
        ({"solver": "fast"}, None, 'no solver "fast"'),
        ({"neighbors": 0}, None, "neighbors must be a whole number"),
        ({"threads": -1}, None, "threads must be"),
        ({"time_limit": np.nan}, None, "time_limit must be a positive number"),
        ({"y_transform": "log"}, None, "has no logarithm"),
        ({}, {"a": [1, "two"] * 6}, 'column "a": it holds int and str'),
        ({}, {"a": VALUES * 1j}, 'column "a": it holds complex'),
        ({}, {"a": np.ones((12, 2))}, 'column "a" has shape'),
        ({}, {"a": VALUES[:5]}, "has 12 rows"),
        ({}, pd.DataFrame(np.ones((12, 2)), columns=["a", "a"]), 'two columns are named "a"'),
    ],
)
def test_bad_input_names_its_cause(settings, X, message):
    with pytest.raises((ValueError, TypeError), match=message):
        GPRegressor(**settings).fit({"t": DAYS} if X is None else X, VALUES)


def test_bad_files_name_themselves(waves, tmp_path):
    model, path = GPRegressor(**MODEL).fit(*waves), tmp_path / "m.krig"
    with pytest.raises(OSError, match="cannot write .*absent"):
        model.save(tmp_path / "absent" / "m.krig")
    model.save(path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match="m.krig: the model file is cut off"):
        GPRegressor.load(path)
