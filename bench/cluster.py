"""Dask on one machine: how much a second worker helps, and the costs that docs/clusters.md scales up.

Run it with the environment that python/check makes:

    .tools/python/bin/python bench/cluster.py [--side CELLS] [--rows ROWS] [fill] [series] [shards]
"""

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from common import ROOT, report

import krig

sys.path.append(str(ROOT / "python" / "tests"))
from grids import cloudy, smooth  # noqa: E402
from loopback import Cluster  # noqa: E402

# A year of daily global fields at 0.01°, which is about 1 km; the share of it that is sea.
YEAR, SEA = 365 * 18_000 * 36_000, 0.66
CLOUD = 0.5


@contextmanager
def cluster() -> Iterator[tuple[Cluster, Path]]:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as made, made.client.as_current():
        yield made, Path(folder)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def scaling(case: str, array: xr.DataArray) -> float:
    """Fill from Zarr to Zarr on one worker and on two. Returns the worker-seconds that tiles take for a cell."""
    fits, tiles = [], []
    with cluster() as (workers, folder):
        workers.scale(1)
        array.astype("float32").to_zarr(folder / "in.zarr")
        for count in (1, 2):
            workers.scale(count)
            workers.client.run(exec, "import krig._tiles, xarray, zarr")
            source = xr.open_zarr(folder / "in.zarr").sst
            seconds, lazy = timed(partial(krig.fill, source, mask=True, threads=1))
            fits.append(seconds)
            tiles.append(timed(partial(lazy.to_zarr, folder / f"out{count}.zarr"))[0])
            report(f"{case}, {array.size:,} cells, {count} of 2", f"fit {fits[-1]:.1f} s, tiles {tiles[-1]:.1f} s")
        memory = max(workers.client.run(peak_megabytes).values())
    whole = (fits[0] + tiles[0]) / (fits[1] + tiles[1])
    report(
        f"{case}, two workers against one", f"tiles {tiles[0] / tiles[1]:.2f}x, with the fit {whole:.2f}x", "aim: 1.6x"
    )
    report(
        f"{case}, cost of the tiles", f"{2e6 * tiles[1] / array.size:.1f} µs a cell; a worker peaks at {memory:.0f} MB"
    )
    return 2 * tiles[1] / array.size


def fill(sizes: argparse.Namespace) -> None:
    scaling("image", cloudy(sizes.side, sizes.side, cover=CLOUD)[0].chunk(min(512, sizes.side // 2)))


def series(sizes: argparse.Namespace) -> None:
    """Two dozen days, each under its own clouds."""
    shape = (24, sizes.side // 8, sizes.side // 8)
    values = 15 + smooth(shape, (3, 8, 8), 1) + 0.3 * smooth(shape, (0.7, 1.5, 1.5), 2) + 0.05 * smooth(shape, 0, 3)
    clouds, degrees = smooth(shape, (0, 4, 4), 4), 0.01 * np.arange(shape[1])
    coords = {"time": xr.date_range("2020-01-01", periods=shape[0]), "lat": degrees, "lon": degrees}
    array = xr.DataArray(np.where(clouds > np.quantile(clouds, CLOUD), values, np.nan), coords, name="sst")
    hours = scaling("series", array.chunk(time=12, lat=148, lon=148)) * YEAR * SEA / 3600
    report(
        "a year of global 1 km, worked out", f"{hours:,.0f} core-hours: {hours / 1000:.1f} h on 1,000 cores", "not run"
    )


def shards(sizes: argparse.Namespace) -> None:
    """A stationary kernel takes a few steps on all the rows, and one with fields takes dozens."""
    random = np.random.default_rng(0)
    with cluster() as (workers, _):
        workers.scale(2)
        for rows in (sizes.rows // 10, sizes.rows):
            X = random.uniform(0, 100, (rows, 2))
            y = np.sin(X[:, 0] ** 2 / 100) * np.cos(X[:, 1] / 2) + random.normal(0, 0.1, rows)
            for name, kernel in {"stationary": "matern32", "fields": "matern32(length=field(), sd=field())"}.items():
                model = krig.GPRegressor(kernel, solver="vecchia", threads=1)
                alone, spread = timed(partial(model.fit, X, y, client=False))[0], timed(partial(model.fit, X, y))[0]
                report(f"{name}, {rows:,} rows", f"one thread {alone:.1f} s, two workers {spread:.1f} s")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (fill, series, shards)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", help=", ".join(cases))
    parser.add_argument("--side", type=int, default=2400, help="of the image; that of the series is an eighth")
    parser.add_argument("--rows", type=int, default=1_000_000)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"no case {min(unknown)}")
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.cases or cases:
        cases[name](arguments)
