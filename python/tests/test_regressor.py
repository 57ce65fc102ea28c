import html
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from krig import GPRegressor

FIXED = {"kernel": "rbf(sd=1.5, length=[1, 2])", "mean": "zero", "noise": 0.2}
POINTS = np.random.default_rng(5).uniform(0, 5, (6, 2))


def peer(alpha=0.2**2):
    return GaussianProcessRegressor(1.5**2 * kernels.RBF([1, 2]), alpha=alpha, optimizer=None)


@parametrize_with_checks([GPRegressor()])
def test_conventions(estimator, check):
    check(estimator)


def test_moments_equal_scikit_learns(waves):
    ours, theirs = GPRegressor(**FIXED).fit(*waves), peer().fit(*waves)
    for asked in ("return_std", "return_cov"):
        for got, want in zip(
            ours.predict(POINTS, **{asked: True}), theirs.predict(POINTS, **{asked: True}), strict=True
        ):
            assert_allclose(got, want, atol=1e-8)
    noisy = theirs.predict(POINTS, return_cov=True)[1] + 0.2**2 * np.eye(len(POINTS))
    assert_allclose(ours.predict(POINTS, return_cov=True, noisy=True)[1], noisy, atol=1e-8)
    assert_allclose(ours.predict(POINTS, return_std=True, noisy=True)[1] ** 2, np.diag(noisy), atol=1e-8)
    assert ours.summary_["nlml"] == pytest.approx(-theirs.log_marginal_likelihood_value_)


def test_each_way_to_give_noise_equals_scikit_learns(waves):
    X, y = waves
    sd = np.linspace(0.1, 0.5, len(y))
    want, settings = peer(sd**2).fit(X, y).predict(POINTS), FIXED | {"noise": "fit"}
    assert_allclose(GPRegressor(**settings).fit(X, y, noise=sd).predict(POINTS), want, atol=1e-8)
    assert_allclose(GPRegressor(**settings).fit(X, y, noise=np.diag(sd**2)).predict(POINTS), want, atol=1e-8)
    column = GPRegressor(**FIXED | {"noise": "err"}).fit({"a": X[:, 0], "err": sd, "b": X[:, 1]}, y)
    assert_allclose(column.predict({"a": POINTS[:, 0], "b": POINTS[:, 1]}), want, atol=1e-8)


def test_samples_have_the_posteriors_moments(waves):
    model = GPRegressor(**FIXED).fit(*waves)
    mean, covariance = model.predict(POINTS, return_cov=True)
    samples = model.sample_y(POINTS, 4000)
    assert_allclose(samples.mean(axis=1), mean, atol=0.07 * np.sqrt(covariance.max()))
    assert_allclose(np.cov(samples), covariance, atol=0.1 * covariance.max())
    assert_array_equal(model.sample_y(POINTS, 2, random_state=3), model.sample_y(POINTS, 2, random_state=3))
    assert model.sample_y(POINTS, 2000, prior=True).std() == pytest.approx(1.5, rel=0.1)


def test_several_targets_keep_their_order(waves):
    X, y = waves
    both = pd.DataFrame({"zinc": 100 + y, "cadmium": -y})
    both.loc[:4, "zinc"] = np.nan
    model = GPRegressor("rbf").fit(X, both)
    mean, sd = model.predict(X, return_std=True)
    assert_allclose(mean, np.c_[100 + y, -y], atol=0.4)
    assert_allclose(np.einsum("iik->ik", model.predict(X, return_cov=True)[1]), sd**2, atol=1e-9)
    assert_allclose(model.sample_y(X, 50).mean(axis=2), mean, atol=0.2)
    assert_array_equal(model.predict_frame(X).cadmium_mean, mean[:, 1])
    assert GPRegressor("rbf").fit(X, y[:, None]).predict(X).shape == (len(y), 1)


def test_update_equals_conditioning_on_all(waves):
    X, y = waves
    model = GPRegressor(**FIXED).fit(X[:25], y[:25]).update(X[25:], y[25:])
    assert_allclose(model.predict(POINTS), peer().fit(X, y).predict(POINTS), atol=1e-8)
    refitted = GPRegressor("rbf").fit(X[:10], y[:10]).update(X[10:], y[10:], refit=True)
    assert refitted.summary_["nlml"] == pytest.approx(GPRegressor("rbf").fit(X, y).summary_["nlml"], abs=0.01)


def test_a_list_of_kernels_is_a_mixture(waves):
    model = GPRegressor(["rbf", "matern12"], mean=["linear", "zero"], weights=[1, 3]).fit(*waves)
    assert [member["prior_weight"] for member in model.summary_["members"]] == [0.25, 0.75]
    assert model.summary_["members"][1]["mean"] == "zero"


def test_pipeline_and_grid_search_in_two_processes(waves):
    grid = {"gpregressor__kernel": ["linear", "rbf"]}
    search = GridSearchCV(make_pipeline(StandardScaler(), GPRegressor()), grid, cv=3, n_jobs=2, error_score="raise")
    assert search.fit(*waves).best_params_ == {"gpregressor__kernel": "rbf"}
    assert search.best_score_ > 0.7


def test_python_and_the_binary_agree(stations, command, tmp_path):
    csv, theirs, ours = tmp_path / "data.csv", tmp_path / "theirs.krig", tmp_path / "ours.krig"
    stations.to_csv(csv, index=False)
    X, kernel = stations.drop(columns="temp"), "rbf(lon, lat, soil) + rbf(day, length~60d)"
    printed = command("fit", csv, "--y", "temp", "--x", ",".join(X), "--kernel", kernel, "-o", theirs, "--json")
    model = GPRegressor(kernel).fit(X, stations.temp)
    model.save(ours)
    assert model.summary_ == json.loads(printed)
    for path in (ours, theirs):
        want = pd.read_csv(io.StringIO(command("predict", path, csv, "--components")))
        for estimator in (model, GPRegressor.load(path), pickle.loads(pickle.dumps(model))):
            got = estimator.predict_frame(stations, components=True)
            assert list(got) == list(want)[stations.shape[1] :]
            assert_array_equal(got, want[list(got)])
            assert got.index.equals(stations.index)


def test_the_first_file_format_loads(root):
    assert GPRegressor.load(root / "testdata" / "format1.krig").summary_["n"] > 0


def test_a_saved_model_of_an_array_takes_arrays(waves, tmp_path):
    model = GPRegressor("rbf(c2)").fit(*waves)
    model.save(tmp_path / "m.krig")
    assert_array_equal(GPRegressor.load(tmp_path / "m.krig").predict(POINTS), model.predict(POINTS))


def test_progress_and_the_time_limit(waves):
    seen = []
    GPRegressor("rbf").fit(*waves, progress=seen.append)
    assert seen[0].kernel.startswith("rbf(") and np.isfinite(seen[0].nlml)
    with pytest.warns(UserWarning, match="stopped early"):
        GPRegressor("search", time_limit=1e-6).fit(*waves)


def test_the_report_is_one_frame_in_which_names_stay_text(waves, tmp_path):
    name = '"><script>alert(1)</script>'
    report = GPRegressor("rbf").fit({name: waves[0][:, 0]}, waves[1]).report(title="Waves")
    assert "Waves" in report.html and name not in report.html
    frame = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"]*)"></iframe>', report._repr_html_())
    assert html.unescape(frame[1]) == report.html
    report.save(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_bytes().decode() == report.html
