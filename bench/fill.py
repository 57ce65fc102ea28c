"""How well and how fast krig fill works, on real grids and on large made-up ones."""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from common import DATA, KRIG, ROOT, Run, measure, report, run, scores
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, gaussian_filter

Array = NDArray[np.float64]
folder = tempfile.TemporaryDirectory()
IN, OUT = Path(folder.name) / "in.nc", Path(folder.name) / "out.nc"


def fill(source: Path | xr.Dataset, *flags: str, output: Path = OUT) -> Run:
    if isinstance(source, xr.Dataset):
        source.to_netcdf(IN)
    return measure(KRIG, "fill", source if isinstance(source, Path) else IN, "-o", output, "--json", *flags)


def judge(case: str, done: Run, cloudy: xr.DataArray, truth: xr.DataArray) -> xr.Dataset:
    filled, name = xr.load_dataset(OUT), str(cloudy.name)
    hidden = (cloudy.isnull() & truth.notnull()).values
    mean, sd = filled[name].values[hidden], filled[f"{name}_sd_obs"].values[hidden]
    report(case, scores(truth.values[hidden], mean, sd), str(done))
    summary = json.loads(done.output)
    check = summary["check"]
    best = next(trial for trial in summary["tried"] if trial["crps"] == check["crps"])
    report("  its own check", f"RMSE {check['rmse']:.4g}, coverage {check['coverage']:.3f}", best["kernel"])
    return filled


def blobs(shape: tuple[int, ...], size: float, seed: int) -> Array:
    """A smooth field for each step, with a spread of 1."""
    noise = np.random.default_rng(seed).normal(size=shape)
    field = gaussian_filter(noise, size, axes=(-2, -1), mode="wrap")
    return np.asarray(field / field.std())


def clouds(shape: tuple[int, ...], size: float) -> NDArray[np.bool_]:
    """Ragged ones over three tenths of a grid."""
    return blobs(shape, size, 1) + 0.4 * blobs(shape, size / 4, 2) > 0.56


def example() -> None:
    """The README's first command."""
    cloudy, truth = (ROOT / f"examples/{name}.nc" for name in ("cloudy", "behind_clouds"))
    done = fill(cloudy, f"--plot={OUT.with_suffix('.png')}")
    judge("examples/cloudy.nc", done, xr.load_dataset(cloudy).sst, xr.load_dataset(truth).sst)


def modis() -> None:
    cloudy, truth = (xr.load_dataset(DATA / f"modis/{name}.nc").temp for name in ("cloudy", "truth"))
    judge("MODIS", fill(DATA / "modis/cloudy.nc"), cloudy, truth)


def alboran() -> None:
    cloudy, truth = (xr.load_dataset(DATA / f"alboran/{name}.nc") for name in ("cloudier", "sst"))
    done = fill(DATA / "alboran/cloudier.nc", "--mask=mask")
    filled = judge("Alboran", done, cloudy.SST, truth.SST.where(truth.mask == 1))
    report(
        "  gaps on land that were filled",
        str(int((filled.SST.notnull() & cloudy.SST.isnull() & (truth.mask == 0)).sum())),
    )


def gulf() -> None:
    truth = xr.load_dataset(DATA / "ocean/gulf_stream_monthly.nc").sea_surface_temperature.drop_encoding()
    cloudy = truth.where(~clouds(truth.shape, 8))
    judge("Gulf Stream, made-up clouds", fill(cloudy.to_dataset()), cloudy, truth)


def months() -> None:
    """Each is one image, with a sharp front beside calm water."""
    series = xr.load_dataset(DATA / "ocean/gulf_stream_monthly.nc").sea_surface_temperature.drop_encoding()
    coverages = []
    for month, cloud in zip(series.drop_vars("time"), clouds(series.shape, 8), strict=True):
        fill(xr.Dataset({"sst": month.where(~cloud), "sea": month.notnull().astype("int8")}), "--var=sst", "--mask=sea")
        filled, hidden = xr.load_dataset(OUT), cloud & month.notnull().values
        inside = (abs(filled.sst - month) < 1.96 * filled.sst_sd_obs).values[hidden]
        slopes = np.hypot(*np.gradient(month.values))[hidden]
        coverages.append([inside.mean(), inside[slopes > np.nanquantile(slopes, 2 / 3)].mean()])
    for part, shares in zip(
        ["Gulf Stream, month by month", "  the roughest third"], np.transpose(coverages), strict=True
    ):
        report(part, f"coverage {shares.mean():.3f}, from {shares.min():.3f} to {shares.max():.3f}")


def specks() -> None:
    """One in a hundred of the observed cells beside a gap is made colder, by five sds of the image."""
    cloudy, truth = (xr.load_dataset(DATA / f"modis/{name}.nc").temp.drop_encoding() for name in ("cloudy", "truth"))
    edges = binary_dilation(cloudy.isnull()) & cloudy.notnull().values
    missed = edges & (np.random.default_rng(1).random(edges.shape) < 0.01)
    colder = cloudy.copy(data=cloudy.values - 5 * float(cloudy.std()) * missed).drop_attrs(deep=False)
    judge(f"MODIS, with {missed.sum()} cold specks", fill(colder.to_dataset()), cloudy, truth)


def land() -> None:
    """The gaps of partly cloudy steps are laid on a fifth of the clear ones."""
    for name, variable in {"madrid_truth": "lst", "sentinel2_ndvi": "ndvi", "landsat106": "value"}.items():
        truth, random = xr.load_dataset(DATA / f"land/{name}.nc")[variable].drop_encoding(), np.random.default_rng(7)
        gaps = truth.isnull().values
        cover, hidden = gaps.mean((1, 2)), gaps.copy()
        for step in np.flatnonzero(cover < 0.1)[::5]:
            hidden[step] |= gaps[random.choice(np.flatnonzero((cover > 0.25) & (cover < 0.85)))]
        cloudy = truth.where(~hidden)
        judge(name, fill(cloudy.to_dataset()), cloudy, truth)


def steps() -> None:
    """Made-up plots, each with a season of its own strength."""
    seconds = []
    for count in (300, 3000):
        shape, days = (count, 40, 40), 8 * np.arange(count)
        season = np.cos(2 * np.pi * days / 365.25)[:, None, None] * (3 + blobs(shape[1:], 0.5, 3))
        values = blobs(shape[1:], 0.5, 4) + season + 0.3 * blobs(shape, 6, 5) + 0.05 * blobs(shape, 0, 6)
        coords = {"time": np.datetime64("1960-01-01", "s") + 86400 * days, "y": np.arange(40), "x": np.arange(40)}
        truth = xr.DataArray(values, coords, name="v")
        cloudy = truth.where(~clouds(shape, 6))
        seconds.append((done := fill(cloudy.to_dataset())).seconds)
        judge(f"{count} made-up steps", done, cloudy, truth)
    report("  3,000 against 300", f"{seconds[1] / seconds[0]:.1f} times as long")


def globe() -> None:
    """A seam would move when the grid starts at another longitude, and so would the tiles' edges."""
    truth = xr.load_dataset(DATA / "formats/netcdf/avhrr-only-v2.20180126.nc").sst.squeeze(drop=True).drop_encoding()
    cloudy = truth.drop_attrs().where(~clouds(truth.shape, 10))
    given, model = xr.Dataset({"sst": cloudy, "sea": truth.notnull().astype("int8")}), f"{folder.name}/m.krig"
    first = judge("OISST, made-up clouds", fill(given, "--var=sst", "--mask=sea", f"--save={model}"), cloudy, truth)
    fill(given.roll(lon=200, roll_coords=True), "--var=sst", "--mask=sea", f"--model={model}")
    moved = xr.load_dataset(OUT).roll(lon=-200, roll_coords=True)
    change = ((moved.sst - first.sst) / first.sst_sd).where(cloudy.isnull())
    report("  started 50° further west", f"the fill moves by {float((change**2).mean()) ** 0.5:.3f} sd in RMS")

    def roughness(filled: xr.Dataset, axis: str, other: str) -> xr.DataArray:
        """A step between two cells shows in the third difference across them."""
        a, b, c, d = (filled.sst.where(cloudy.isnull()).roll({axis: k}) for k in (-1, 0, 1, 2))
        third = abs(a - 3 * b + 3 * c - d) / first.sst_sd
        return xr.DataArray(third.mean(other).where(third.count(other) >= 30))

    ratio = roughness(first, "lon", "lat") / roughness(moved, "lon", "lat")
    edges = ", ".join(f"{float(ratio[4 * lon]):.2f} at {lon}°" for lon in (0, 120, 180, 240))
    report("  roughness over the moved fill's", edges, f"any meridian: {ratio.min():.2f} to {ratio.max():.2f}")
    rows = roughness(first, "lat", "lon")
    report(
        "  and over the nearby rows'", f"{float(rows[360] / rows[340:380].mean()):.2f} at the equator, where tiles meet"
    )


def large() -> None:
    seconds = []
    for side in (1000, 3163):
        shape, axis = (side, side), 0.01 * np.arange(side)
        values = 15 + 2 * blobs(shape, 30, 3) + 0.4 * blobs(shape, 3, 4) + 0.05 * blobs(shape, 0, 5)
        truth = xr.DataArray(values.astype("float32"), {"lat": axis, "lon": axis}, name="sst")
        cloudy = truth.where(~clouds(shape, 12))
        seconds.append((done := fill(cloudy.to_dataset())).seconds)
        judge(f"{truth.size / 1e6:.0f} million made-up cells", done, cloudy, truth)
    report("  ten million against one", f"{seconds[1] / seconds[0]:.1f} times as long")


def formats() -> None:
    """Others can open what krig writes from real files, and find the same coordinates and observed values."""
    quick = ["--kernel=matern12", "--time-limit=1s"]
    for name, variable in {
        "basin_mask": "basin",
        "bcsd_obs_1999": "tas",
        "chl_bering_0_360": "",
        "esa_cci_chl_oahu_monthly": "",
        "lcc_km": "",
        "modis_swath": "",
        "reduced": "sst",
        "sub": "u",
    }.items():
        path = DATA / f"formats/netcdf/{name}.nc"
        done = fill(path, f"--var={variable}", *quick)
        summary = json.loads(done.output)
        variable = summary.get("layers", [summary])[0]["variable"]
        before, after = (xr.load_dataset(file, decode_times=False)[variable] for file in (path, OUT))
        xr.testing.assert_identical(before.coords.to_dataset().drop_attrs(), after.coords.to_dataset().drop_attrs())
        report(
            name,
            f"{int((before == after).sum()):,} of {int(before.count()):,} values are as xarray read them",
            str(done),
        )
    for path in sorted((DATA / "formats/geotiff").glob("*.tif")):
        if path.stem in ("goes", "oisst-avhrr-v02r01.20220913-sst"):  # JPEG is refused, and the globe has its own case
            continue
        with rasterio.open(path) as old:
            done = fill(path, f"--var={old.descriptions[0] or 'band1'}", *quick, output=OUT.with_suffix(".tif"))
            with rasterio.open(OUT.with_suffix(".tif")) as new:
                assert (old.transform, old.crs, old.count + 2) == (new.transform, new.crs, new.count), path
                values = np.ma.masked_invalid(old.read(1, masked=True))
                report(
                    path.stem, f"{(values == new.read(1)).sum():,} of {values.count():,} values are the same", str(done)
                )


warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
run([example, modis, alboran, gulf, months, specks, land, steps, globe, large, formats])
