import numpy as np
import pytest
import xarray as xr
from grids import cloudy, smooth
from numpy.testing import assert_allclose, assert_array_equal

import krig

FIXED = {"kernel": "matern32(lon, lat, sd=1, length=9, metric=iso)", "noise": 0.1, "mask": True}


@pytest.fixture(scope="module")
def image():
    return cloudy(14, 18)[0]


@pytest.fixture(scope="module")
def want(image):
    return krig.fill(image, **FIXED)


@pytest.fixture(scope="module")
def series():
    """Five steps in a model's calendar, with land in one corner."""
    times = xr.date_range("2000-02-27", periods=5, calendar="360_day", use_cftime=True)
    values = np.where(smooth((5, 8, 9), 0.7, 6) < 0.8, smooth((5, 8, 9), 2, 5), np.nan)
    values[:, :3, :3] = np.nan
    return xr.DataArray(values, {"time": times, "y": np.arange(8.0), "x": np.arange(9.0)}, name="v")


def test_a_fill_keeps_what_was_there_and_finds_the_rest():
    gappy, whole = cloudy(20, 24, cover=0.15)
    gappy = gappy.astype("float32").assign_coords(depth=2.0).assign_attrs(valid_max=60)
    gappy.encoding = {"dtype": "int16", "scale_factor": 0.5}
    with pytest.warns(krig.KrigWarning, match="there is no mask"):
        filled = krig.fill(gappy)
    assert list(filled) == ["sst", "sst_sd", "sst_sd_obs"] and filled.coords.identical(gappy.coords)
    assert filled.sst.dtype == "float32" and not filled.sst.encoding and "valid_max" not in filled.sst.attrs
    assert filled.sst.long_name == "heat" and filled.sst_sd.units == "degC" and "matern" in filled.sst.krig_kernel
    assert filled.sst.where(gappy.notnull()).equals(gappy)
    errors = ((filled.sst - whole) / filled.sst_sd_obs).where(gappy.isnull())
    assert 0.3 < np.sqrt((errors**2).mean()) < 2


@pytest.mark.parametrize("flags", [[], ["--each"]])
def test_python_and_the_binary_agree(series, command, tmp_path, flags):
    series.to_netcdf(tmp_path / "in.nc")
    command("fill", tmp_path / "in.nc", "--kernel", "matern32", *flags, "-o", tmp_path / "out.nc")
    filled, theirs = krig.fill(series, kernel="matern32", each=bool(flags)), xr.load_dataset(tmp_path / "out.nc")
    assert filled.v[:, :3, :3].isnull().all() and filled.v[:, 3:].notnull().all()
    for name in filled:
        assert_allclose(filled[name], theirs[name], atol=1e-4)


@pytest.mark.parametrize(
    "disguise",
    [
        lambda a: a.T,
        lambda a: a.rename(lon="Longitude", lat="LAT"),
        lambda a: a.rename(lon="i", lat="j").T.pipe(
            lambda b: b.assign_coords(
                i=b.i.assign_attrs(units="degrees East"), j=b.j.assign_attrs(standard_name="latitude")
            )
        ),
        lambda a: a.expand_dims(zlev=[0.0], axis=1),
        lambda a: a.fillna(-999).assign_attrs(_FillValue=-999),
        lambda a: (
            a.drop_vars(["lon", "lat"])
            .rename(lon="pixel", lat="line")
            .assign_coords({f"nav_{c}": (("line", "pixel"), a[c].broadcast_like(a).values) for c in ("lon", "lat")})
        ),
        lambda a: a.stack(station=["lat", "lon"]).reset_index("station"),
    ],
)
def test_axes_are_found_however_they_are_named_and_ordered(image, want, disguise):
    filled = krig.fill(disguise(image), **FIXED)
    assert filled.sst.dims == disguise(image).dims
    assert_allclose(filled.sst, disguise(want.sst), atol=1e-9)


def test_axes_can_be_named(series):
    settings = {"kernel": "matern32(sd=1, length=2, metric=iso)", "noise": 0.1}
    plain = series.assign_coords(time=np.arange(5.0))
    odd = plain.rename(time="a", y="b", x="c").transpose("c", "a", "b")
    assert_array_equal(
        krig.fill(odd, time="a", x="c", y="b", **settings).v.transpose("a", "b", "c"), krig.fill(plain, **settings).v
    )


def test_a_series_or_a_bare_array_is_filled():
    line = xr.DataArray([0, 1, np.nan, 3, 4], {"when": xr.date_range("2020-01-01", periods=5)})
    for array in (line, xr.DataArray(line.values), xr.DataArray([line.values] * 2)):
        assert_allclose(krig.fill(array, kernel="rbf", mask=True).value[..., 2], 2, atol=0.1)


def test_each_layer_has_its_own_model(image, want):
    filled = krig.fill(
        xr.concat([image * np.nan, image, image + 100], "depth").transpose("lat", "depth", "lon"), **FIXED
    )
    assert filled.sst.isel(depth=0).isnull().all()
    assert_allclose(filled.sst.isel(depth=2), want.sst + 100, atol=1e-6)


def test_masks_and_covariates_are_aligned(image):
    height = image.copy(data=smooth(image.shape, 0, 9)).rename("height")
    sea, hilly = (image.lon < 0.12).broadcast_like(image), (image + 20 * height).rename("sst")
    filled = krig.fill(hilly, **FIXED | {"mask": sea[::-1].T}, covariates=[height[:, ::-1]]).sst
    assert_array_equal(filled.where(hilly.isnull()).notnull(), sea & hilly.isnull())
    assert abs(filled - 20 * height - cloudy(14, 18)[1]).max() < 1.5
    assert filled.equals(krig.fill(hilly, **FIXED | {"mask": sea.values}, covariates={"height": height.values}).sst)


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("code", "attrs", "encoding"),
    [
        (99, {"valid_range": np.float32([-90, 40])}, {}),
        (99, {"valid_max": np.int16(3000)}, {"dtype": "int16", "scale_factor": 0.01, "add_offset": 10.0}),
        (9.969209968386869e36, {}, {"dtype": "float64"}),  # NetCDF's default fill value
        (np.nan, {"valid_min": np.uint16(7500)}, {}),  # as stored, by a packing that is no longer known
    ],
)
def test_gaps_are_those_of_the_command(image, want, code, attrs, encoding, chunked):
    coded = image.fillna(code).assign_attrs(attrs)
    coded = coded.chunk(9) if chunked else coded
    coded.encoding = encoding
    assert_allclose(krig.fill(coded, **FIXED, client=False).sst, want.sst, atol=1e-9)


def test_a_swaths_mask_is_aligned_by_its_places(image):
    places = {f"nav_{c}": (("line", "pixel"), image[c].broadcast_like(image).values) for c in ("lon", "lat")}
    swath = xr.DataArray(image.values, places, ("line", "pixel"), name="sst")
    sea = swath.nav_lat > 0
    filled = krig.fill(swath, **FIXED | {"mask": sea[::-1]}).sst
    assert_array_equal(filled.notnull(), sea | swath.notnull())


def test_a_likelihood_is_passed_on(image):
    wet = (image > image.median()).where(image.notnull()).rename("wet")
    filled = krig.fill(wet, kernel=FIXED["kernel"], likelihood="bernoulli", mask=True).wet
    chances = filled.values[wet.isnull()]
    assert filled.krig_likelihood == "bernoulli" and 0 < chances.min() < chances.max() < 1


def test_a_model_is_returned_and_reused(image, want):
    filled, model = krig.fill(image, **FIXED, samples=3, return_model=True)
    assert filled.sst_sample.dims == ("sample", "lat", "lon")
    assert_array_equal(filled.sst_sample.max("sample") > filled.sst_sample.min("sample"), image.isnull())
    assert_allclose(krig.fill(image, model=model, mask=True).sst, want.sst, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: (a.to_dataset(), {}), "one xarray.DataArray"),
        (lambda a: (a * np.nan, {}), "sst has no observed cell"),
        (lambda a: (a.chunk() * np.nan, {}), "sst has no observed cell"),
        (lambda a: (a.astype(str), {}), "must hold real numbers"),
        (lambda a: (a[0, 0], {}), "cannot find the axes"),
        (lambda a: (a, {"time": "day"}), 'no dimension or coordinate "day"'),
        (lambda a: (a, {"mask": a[1:]}), "the mask: .* no cell at lat = "),
        (lambda a: (a, {"mask": np.ones((3, 3))}), "the mask: .* has 3×3 cells, not 14×18"),
        (lambda a: (a, {"mask": "sea"}), "the mask needs the dimensions"),
        (lambda a: (a, {"mean": "liner"}), 'did you mean "linear"'),
        (lambda a: (a, {"model": krig.GPRegressor()}), "must be a fitted"),
        (lambda a: (a.chunk(), {"samples": 2}), "in memory"),
    ],
)
def test_bad_input_names_its_cause(image, change, message):
    array, settings = change(image)
    with pytest.raises((ValueError, TypeError), match=message):
        krig.fill(array, **settings)


def test_a_published_file_is_filled_as_xarray_opens_it(real_data):
    with (
        xr.open_dataset(real_data("alboran/cloudier.nc")) as file,
        xr.open_dataset(real_data("alboran/sst.nc")) as truth,
    ):
        corner = {"time": slice(0, 4), "lat": slice(80, 104), "lon": slice(100, 124)}
        gappy, known = file.SST.isel(corner), truth.SST.isel(corner)
        filled = krig.fill(gappy, mask=file.mask, kernel="matern12")
        errors = (filled.SST - known).where(gappy.isnull())
        assert errors.count() > 50 and np.sqrt((errors**2).mean()) < known.std()
