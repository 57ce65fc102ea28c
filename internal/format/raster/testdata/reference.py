"""Writes small NetCDF files, and records how xarray and rasterio decode them and the real files.

Run from this directory: python reference.py PATH/TO/REAL/DATA
"""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np
import rasterio
import xarray as xr

LON = ("f4", ("lon",), [10, 11, 12, 13], {"units": "degrees East"})
LAT = ("f4", ("lat",), [52, 51, 50], {"units": "Degree_N"})
PLANE = ("lat", "lon")
COUNT = np.arange(12).reshape(3, 4)
F4 = np.float32

# Each variable is its type, dimensions, stored values and attributes.
FILES: dict[str, dict[str, Any]] = {
    "packed.nc": {
        "lon": LON,
        "lat": LAT,
        "single": ("i2", PLANE, COUNT * 77, {"scale_factor": F4(0.01), "add_offset": F4(273.15), "_FillValue": 77}),
        "double": ("i2", PLANE, COUNT * 77, {"scale_factor": -0.01, "add_offset": 273.15, "missing_value": [0, 154]}),
        "scaled": ("i2", PLANE, COUNT, {"scale_factor": F4(0.1), "valid_range": np.array([2, 9], "i2")}),
        "wide": ("i4", PLANE, COUNT + 2**26, {"scale_factor": F4(0.1), "add_offset": F4(1)}),
        "unsigned": ("i1", PLANE, COUNT * 12 - 121, {"_Unsigned": "true", "_FillValue": -1}),
        "unwritten": ("f4", PLANE, np.where(COUNT == 5, netCDF4.default_fillvals["f4"], COUNT / 3), {}),
    },
    "shuffled.nc": {
        "lon": ("f8", ("lon",), [178, 179, -180, -179], {"standard_name": "longitude"}),
        "lat": LAT,
        "date": ("i4", ("date",), [0, 36], {"units": "hours since 2020-02-28 12:00"}),
        "depth": ("f4", ("depth",), [0, 5, 10, 20, 50], {"units": "m"}),
        "member": ("i4", ("member",), [7], {}),
        "lat_edges": ("f4", ("lat", "two"), np.zeros((3, 2)), {}),
        "heat": (
            "f4", ("lon", "date", "member", "lat", "depth"), np.arange(120).reshape(4, 2, 1, 3, 5),
            {"_FillValue": 17, "units": "K", "ancillary_variables": "spread", "grid_mapping": "crs"},
        ),
        "spread": ("f4", ("date", "lat", "lon"), np.arange(24).reshape(2, 3, 4), {}),
        "kind": ("i1", PLANE, COUNT % 2, {"flag_values": np.array([0, 1], "i1")}),
        "landmask": ("i1", ("lon", "lat"), COUNT.T, {}),
        "crs": ("i4", (), 0, {"grid_mapping_name": "latitude_longitude"}),
    },
    "swath.nc": {
        "where_east": ("f4", ("across", "along"), (COUNT.T + 355) % 360 - 180, {"units": "degreesE"}),
        "where_north": ("f4", ("along", "across"), COUNT / 2, {"units": "degreesN"}),
        "glow": ("f8", ("along", "across"), COUNT / 7, {"coordinates": "where_east where_north"}),
    },
    "bare.nc": {"z": ("f4", ("a", "b"), COUNT, {})},
}  # fmt: skip

# The dimensions of each file's field, in the order wanted, and any longitude and latitude of its cells.
TLL = ("time", "lat", "lon")
LONG = ("time", "latitude", "longitude")
FIELDS: list[tuple[Any, ...]] = [
    *[("packed.nc", name, PLANE) for name in list(FILES["packed.nc"])[2:]],
    ("shuffled.nc", "heat", ("depth", "date", "lat", "lon")),
    ("swath.nc", "glow", ("along", "across"), "where_east", "where_north"),
    ("bare.nc", "z", ("a", "b")),
    ("alboran/cloudier.nc", "SST", TLL),
    ("alboran/cloudier.nc", "mask", PLANE),
    ("modis/cloudy.nc", "temp", PLANE),
    ("ocean/gulf_stream_monthly.nc", "sea_surface_temperature", LONG),
    *[("formats/netcdf/avhrr-only-v2.20180126.nc", name, PLANE) for name in ("sst", "ice")],
    ("formats/netcdf/basin_mask.nc", "basin", ("Z", "Y", "X")),
    ("formats/netcdf/bcsd_obs_1999.nc", "tas", LONG),
    ("formats/netcdf/chl_bering_0_360.nc", "chlor_a", LONG[1:]),
    ("formats/netcdf/eraint_uvz.nc", "z", ("month", "level", *LONG[1:])),
    ("formats/netcdf/esa_cci_chl_oahu_monthly.nc", "chlor_a", LONG),
    ("formats/netcdf/lcc_km.nc", "prcp", ("y", "x")),
    ("formats/netcdf/modis_swath.nc", "sea_surface_temperature", ("nj", "ni"), "lon", "lat"),
    ("formats/netcdf/reduced.nc", "sst", PLANE),
    ("formats/netcdf/sub.nc", "u", ("level", *LONG)),
]

TIMES = [
    ("hours since 1-1-1 00:00:0.0", "standard", 17067072),
    ("days since 0001-01-01", "proleptic_gregorian", 730000),
    ("days since 1500-02-15", "gregorian", 190000.25),
    ("days since 1900-02-28", "julian", 40000),
    ("seconds since 1992-10-8 15:15:42.5 -06:00", "standard", 1e8),
    ("minutes since 2000-01-01T06:00:00+05:30", "standard", -90),
    ("milliseconds since 1970-01-01T00:00:00Z", "standard", 1.5e12),
    ("days since 1850-01-01", "noleap", 60000.5),
    ("days since 1850-03-10", "365_day", -4000),
    ("hours since 2001-01-01", "all_leap", 24 * 800),
    ("days since 2000-01-16", "360_day", 360 * 7 + 75),
    ("months since 1960-01-01", "360_day", 500),
]


def make(name: str, variables: dict[str, Any]) -> None:
    with netCDF4.Dataset(name, "w", format="NETCDF3_CLASSIC") as f:
        f.history = "made up"
        for key, (dtype, dims, values, attrs) in variables.items():
            for dim, n in zip(dims, np.shape(values), strict=True):
                if dim not in f.dimensions:
                    f.createDimension(dim, n)
            v = f.createVariable(key, dtype, dims, fill_value=attrs.get("_FillValue"))
            v.set_auto_maskandscale(False)
            v[...] = values
            v.setncatts({k: a for k, a in attrs.items() if k != "_FillValue"})


def digest(values: Any) -> str:
    """Hashes values as little-endian doubles, with infinity for NaN."""
    values = np.asarray(values, "<f8")
    return hashlib.sha256(np.where(np.isnan(values), np.inf, values).tobytes()).hexdigest()[:16]


def moments(values: Any) -> list[float]:
    """Sums up coordinates in a way that depends on their order but allows for rounding."""
    values = np.ravel(values)
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    ramp = np.arange(1, values.size + 1) / values.size
    return [values.size, float(np.nansum(values.astype(float) * ramp) / values.size)]


def describe_netcdf(path: Path, name: str, dims: tuple[str, ...], *swath: str) -> dict[str, Any]:
    with xr.open_dataset(path) as f, netCDF4.Dataset(path) as g:
        # netCDF4 applies the valid range and the default fill value, which xarray does not.
        field = f[name].copy(data=np.where(np.ma.getmaskarray(g[name][...]), np.nan, f[name]))
        axes = [f[d].values for d in dims]
        if swath:
            axes = [f[c].transpose(*dims).values for c in swath[::-1]]
        if path.name in ("shuffled.nc", "swath.nc"):
            axes[-1] = axes[-1] % 360
        return {"values": digest(field.squeeze().transpose(*dims)), "axes": [moments(a) for a in axes]}


def describe_tiff(path: Path) -> dict[str, Any]:
    with rasterio.open(path) as f:
        values = f.read(f.count, masked=True).astype(float).filled(np.nan) * f.scales[-1] + f.offsets[-1]
        x, y = np.reshape(f.xy(*np.indices(f.shape).reshape(2, -1)), (2, *f.shape))
        axes = [y, x] if f.transform.b else [y[:, 0], x[0]]
        name = f.descriptions[-1] or f"band{f.count}"
        return {"name": name, "values": digest(values), "axes": [moments(a) for a in axes]}


def describe_time(unit: str, calendar: str, value: float) -> dict[str, Any]:
    date = cftime.num2date(value, unit, calendar)
    real = "proleptic_gregorian"
    if calendar in ("standard", "gregorian", "julian", real):
        date = date.change_calendar(real)
    else:
        date = cftime.datetime(*date.timetuple()[:6], calendar=real)
    days = float(cftime.date2num(date, "days since 1970-01-01", real))
    return {"unit": unit, "calendar": calendar, "value": value, "days": days}


def main() -> None:
    data = Path(sys.argv[1])
    for name, variables in FILES.items():
        make(name, variables)
    fields = [
        {"file": file, "name": name, **describe_netcdf(data / file if "/" in file else Path(file), name, *rest)}
        for file, name, *rest in FIELDS
    ]
    tiffs = [p for p in sorted(data.rglob("*.tif")) if p.name != "goes.tif"]
    fields += [{"file": str(p.relative_to(data)), **describe_tiff(p)} for p in tiffs]
    for name, rows in {"fields": fields, "times": [describe_time(*t) for t in TIMES]}.items():
        Path(f"{name}.json").write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")


if __name__ == "__main__":
    main()
