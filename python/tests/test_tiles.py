import time

import dask
import numpy as np
import pytest
import xarray as xr
from grids import cloudy, smooth
from numpy.testing import assert_allclose

import krig
from krig import _tiles

SETTINGS = {"kernel": "matern32(lon, lat, metric=iso)", "mask": True, "neighbors": 11, "threads": 1}


@pytest.fixture(scope="module")
def globe():
    return cloudy(210, 420, globe=True, cover=0.1)[0].assign_coords(lat=np.linspace(-50, 50, 210))


@pytest.fixture(scope="module")
def local(globe):
    return krig.fill(globe, **SETTINGS | {"threads": None}, client=False)


def test_a_cluster_fills_from_zarr_to_zarr_even_if_a_worker_dies(cluster, globe, local, tmp_path):
    globe.chunk(lat=105, lon=140).to_zarr(tmp_path / "in.zarr", consolidated=False)
    lazy = krig.fill(xr.open_zarr(tmp_path / "in.zarr", consolidated=False).sst, **SETTINGS)
    assert lazy.sst_sd.chunks == ((105, 105), (140, 140, 140))
    lazy.to_zarr(tmp_path / "out.zarr", consolidated=False)
    spread = xr.open_zarr(tmp_path / "out.zarr", consolidated=False).load()

    assert spread.sst.where(globe.notnull()).equals(globe)
    miss = ((spread.sst - local.sst) / local.sst_sd).where(globe.isnull())
    assert miss.count() == globe.isnull().sum()
    # The tiles are those of fill/mosaic.go, so no cell differs, at a seam or elsewhere.
    assert float(abs(miss).max()) < 1e-6
    assert_allclose(spread.sst_sd, local.sst_sd, rtol=1e-6)

    def tiles_done():
        return [key for keys in cluster.client.has_what().values() for key in keys if "fill_tile" in str(key)]

    running = cluster.client.compute(lazy)
    while not tiles_done():
        assert not running.done()
        time.sleep(0.01)
    cluster.kill_worker()
    assert not running.done()
    assert running.result().equals(spread)


def test_a_grid_of_several_tiles_gets_the_same_model_as_in_memory():
    array = cloudy(520, 520, cover=0.97)[0]
    settings = SETTINGS | {"threads": None, "client": False, "return_model": True}
    settings["mask"] = array.notnull()  # which leaves it no gap to fill
    _, spread = krig.fill(array.chunk(200), **settings)
    _, whole = krig.fill(array, **settings)
    assert spread.summary_ == whole.summary_


@pytest.mark.parametrize("wraps", [False, True])
def test_tiles_get_their_own_cells_and_their_weights_sum_to_one(monkeypatch, wraps):
    """A stand-in for Go returns each cell's position, which any slip in the windows or the blend would change."""
    shape, windows, real = (14, 230, 330), [], _tiles.ask
    coords = {
        "time": np.arange(14.0),
        "lat": np.linspace(-9, 9, 230),
        "lon": np.arange(330) * (360 / 330 if wraps else 0.1),
    }
    gaps = xr.DataArray(np.full(shape, np.nan), coords, name="v")
    gaps[:, ::50, ::50] = 1

    def positions(operation, **arguments):
        if operation != "tile":
            return real(operation, **arguments)
        grid, part = arguments["grid"], tuple(map(slice, *arguments["part"].values()))
        windows.append(grid)
        x, y, t = (axis["values"].ravel() for axis in grid["axes"])
        return {"layers": [{"values": layer[part]} for layer in np.meshgrid(t, y, x, indexing="ij")]}

    monkeypatch.setattr(_tiles, "ask", positions)
    lazy = krig.fill(
        gaps.chunk(time=7, lat=60, lon=70), kernel="rbf(sd=1, length=1, metric=iso)", noise=1, mask=True, client=False
    )
    assert not windows
    filled = lazy.compute(scheduler="synchronous")
    for name, coordinate in zip(filled, coords, strict=True):
        assert_allclose(filled[name], gaps[coordinate].broadcast_like(gaps), atol=1e-10)
    assert len(windows) == 8 + 4 * wraps and max(window["values"].size for window in windows) < 0.8 * gaps.size
    assert any((np.diff(window["axes"][0]["values"]) < 0).any() for window in windows) == wraps


@pytest.mark.parametrize("swath", [False, True])
def test_a_chunked_series_with_land_and_a_covariate_equals_one_in_memory(swath):
    shape = (5, 8, 9)
    values = np.where(smooth(shape, 0.7, 6) < 0.8, smooth(shape, 2, 5), np.nan)
    values[:, :3, :3] = np.nan
    array = xr.DataArray(
        values, {"time": xr.date_range("2020-01-01", periods=5), "y": range(8), "x": range(9)}, name="v"
    )
    if swath:
        array = array.assign_coords(lon=0.01 * (array.x + array.y), lat=0.01 * (array.x - array.y))
    settings = {
        "kernel": "matern32(sd=1, length=2, metric=iso)",
        "noise": 0.1,
        "covariates": {"h": xr.DataArray(smooth(shape[1:], 1, 7), dims=["y", "x"])},
    }
    with pytest.warns(krig.KrigWarning, match="stays? empty, as land would"), dask.config.set(scheduler="synchronous"):
        lazy = krig.fill(array.chunk(time=2, x=4).T, **settings).compute()
    xr.testing.assert_allclose(lazy.transpose(*array.dims), krig.fill(array, **settings).transpose(*array.dims))


def test_patterns_are_learnt_from_chunks_as_in_memory(tmp_path):
    """The grid goes round the globe, so that it has three tiles."""
    shape = (4, 6, 110)
    values = np.arange(1.0, 5)[:, None, None] * smooth(shape[1:], 0, 1) + 0.05 * smooth(shape, 0, 2)
    coords = {"time": np.arange(4.0), "lat": np.arange(6.0), "lon": np.arange(110) * 360 / 110}
    array = xr.DataArray(np.where(smooth(shape, (0, 2, 2), 3) < 0.9, values, np.nan), coords, name="v")
    local, model = krig.fill(array, mask=True, client=False, return_model=True)
    assert "patterns" in local.v.krig_notes
    lazy = krig.fill(array.chunk(time=1, lon=30), mask=True, client=False)
    xr.testing.assert_allclose(lazy.compute(), local, atol=1e-6)
    model.save(tmp_path / "m.krig")
    again = krig.fill(array, mask=True, client=False, model=krig.GPRegressor.load(tmp_path / "m.krig"))
    xr.testing.assert_allclose(again, local, atol=1e-6)
