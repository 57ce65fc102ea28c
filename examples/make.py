"""Writes the made-up example data beside this file. None of it is drawn from a Gaussian process."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
HERE = Path(__file__).parent
random = np.random.default_rng(7)


def billows(x: Array, y: Array, size: float) -> Array:
    """A sum of waves at four scales, with a spread of about 1."""
    total = np.zeros_like(x)
    for octave in range(4):
        for east, north, phase in random.normal(size=(12, 3)):
            total += 0.55**octave * np.cos((east * x + north * y) * 2**octave / size + 9 * phase)
    return total / 3


def sea() -> None:
    """A front that eddies have stirred, under clouds."""
    lon, lat = np.linspace(-45, -37.05, 160), np.linspace(43, 37.55, 110)
    x, y = np.meshgrid(lon, lat)
    cloud = billows(x, y, 0.45) > 0.45
    eddies = random.uniform([-45.5, 37, -1, 0.4], [-36.5, 43.5, 1, 1.0], (36, 4))
    for _ in range(40):
        for east, north, spin, radius in eddies:
            turn = 0.07 * spin * np.exp(-((0.76 * (x - east)) ** 2 + (y - north) ** 2) / radius**2)
            x, y = x - turn * (y - north) / 0.76, y + turn * (x - east) * 0.76
    sst = 18 - 2.5 * np.tanh((y - 40.2) / 0.7) - 0.5 * (y - 40.2) + random.normal(0, 0.05, x.shape)
    for name, hidden in [("cloudy", cloud), ("behind_clouds", ~cloud)]:
        with netCDF4.Dataset(HERE / f"{name}.nc", "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "title": "Made-up sea temperature, an example for krig"})
            for axis, values, units in [("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")]:
                file.createDimension(axis, len(values))
                file.createVariable(axis, "f8", [axis]).units = units
                file[axis][:] = values
            packed = file.createVariable("sst", "i2", ["lat", "lon"], zlib=True, fill_value=-32768)
            packed.setncatts({"long_name": "sea surface temperature", "units": "°C", "scale_factor": 0.01})
            packed[:] = np.ma.masked_array(sst, hidden)


def rain() -> None:
    """Gauges in rugged, wet mountains to the west and on a dry plain to the east."""
    lon, lat = random.uniform(10, 18, 900), random.uniform(44, 49, 900)
    mountains = 1 / (1 + np.exp(2 * (lon - 13.5)))
    mm = 50 + 6 * np.sin(0.8 * lat + 0.5 * lon) + mountains * (70 + 30 * billows(lon, lat, 0.6))
    mm += random.normal(size=900) * (0.5 + 4 * mountains)
    pd.DataFrame({"lon": lon.round(3), "lat": lat.round(3), "mm": mm.round(1)}).to_csv(HERE / "rain.csv", index=False)


def scattering() -> None:
    """A ring of six spots, as from a hexagonal lattice."""
    qx, qy = random.uniform(-3, 3, (2, 80))
    spots = np.exp(-((np.hypot(qx, qy) - 1.8) ** 2) / 0.3) * (1 + np.cos(6 * np.arctan2(qy, qx)))
    table = pd.DataFrame({"qx": qx, "qy": qy, "intensity": spots + random.normal(0, 0.02, 80)})
    table.round(3).to_csv(HERE / "scattering.csv", index=False)


def spectra() -> None:
    """A sharp resonance that shifts along a sample, on a flat background."""
    position, khz = random.integers(0, 21, 600) / 2, random.integers(300, 401, 600)
    peak = (1 + 0.3 * np.sin(position)) / (1 + ((khz - 345 - position) / 4) ** 2)
    table = pd.DataFrame({"position": position, "khz": khz, "response": 0.1 + peak + random.normal(0, 0.01, 600)})
    table.round(3).to_csv(HERE / "spectra.csv", index=False)


def visitors() -> None:
    """Monthly visitors to a park, whose summers grow with their number."""
    months = pd.date_range("2012-01-01", periods=144, freq="MS")
    growth = 0.006 + 0.004 * np.sin(np.arange(144) / 19) + random.normal(0, 0.012, 144)
    season = np.array([-0.45, -0.4, -0.2, 0.05, 0.1, 0.25, 0.55, 0.6, 0.15, 0.0, -0.4, -0.25])[months.month - 1]
    count = 8000 * np.exp(growth.cumsum() + season + random.normal(0, 0.03, 144))
    pd.DataFrame({"month": months, "visitors": count.round().astype(int)}).to_csv(HERE / "visitors.csv", index=False)


def star() -> None:
    """A pulsating star that brightens fast and fades slowly, seen on some nights of two seasons."""
    nights = np.sort(random.choice(np.r_[0:170, 365:535], 90, replace=False))
    mjd = 60300.2 + nights + random.uniform(-0.12, 0.12, 90)
    phase = 2 * np.pi * mjd / 0.61384
    error = random.uniform(0.015, 0.04, 90)
    flux = 1 + sum(0.22 * 0.48**k * np.sin((k + 1) * phase) for k in range(5)) + error * random.normal(size=90)
    table = pd.DataFrame({"mjd": mjd.round(5), "flux": flux.round(3), "flux_err": error.round(3)})
    table.to_csv(HERE / "star.csv", index=False)


def metals() -> None:
    """Along a transect, copper follows zinc at one end and opposes it at the other. Few samples have copper."""
    km = np.sort(random.uniform(0, 10, 120))
    wiggle = billows(km, 0 * km, 0.9)
    zinc = 60 + 10 * wiggle + random.normal(0, 0.5, 120)
    copper = 20 + 4 * np.tanh(0.7 * (5 - km)) * wiggle + random.normal(0, 0.2, 120)
    copper[np.arange(120) % 6 != 3] = np.nan
    pd.DataFrame({"km": km, "zinc": zinc, "copper": copper}).round(2).to_csv(HERE / "metals.csv", index=False)


def stripes() -> None:
    """A pattern that comes three times along y, a little changed each time."""
    x, y = random.uniform(0, 4, 150), random.uniform(0, 6, 150)
    height = np.cos(np.pi * y + 1.5 * np.sin(2 * x) + 0.05 * x * y) + 0.5 * np.sin(2 * np.pi * y) * np.cos(x)
    table = pd.DataFrame({"x": x, "y": y, "height": height + random.normal(0, 0.03, 150)})
    table.round(3).to_csv(HERE / "stripes.csv", index=False)


def farms() -> None:
    """A summer of greenness in fields of four crops, each sown on its own day, under clouds."""
    own = np.random.default_rng(11)
    x, y = np.meshgrid(np.arange(64), np.arange(48))
    corners = own.uniform(0, [64, 48], (70, 2))
    field = np.argmin(abs(x[..., None] - corners[:, 0]) + abs(y[..., None] - corners[:, 1]), axis=-1)
    peaks = own.choice([130, 165, 200, 235], 70) + own.normal(0, 6, 70)
    vigour = own.uniform(0.45, 0.7, 70)[field] + own.normal(0, 0.02, x.shape)
    days = np.arange(100, 270, 11)
    with netCDF4.Dataset(HERE / "farms.nc", "w") as file:
        file.setncatts({"Conventions": "CF-1.8", "title": "Made-up crops, an example for krig"})
        axes = [("time", days, "days since 2024-01-01"), ("y", 30 * y[:, 0], "m"), ("x", 30 * x[0], "m")]
        for axis, values, units in axes:
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", [axis]).units = units
            file[axis][:] = values
        packed = file.createVariable("ndvi", "i2", ["time", "y", "x"], zlib=True, fill_value=-32768)
        packed.setncatts({"long_name": "vegetation index", "scale_factor": 0.002})
        for step, day in enumerate(days):
            ndvi = 0.15 + vigour * np.exp(-(((day - peaks[field]) / 45) ** 2)) + own.normal(0, 0.01, x.shape)
            cloud = sum(
                np.cos((east * x + north * y) / 8 + 9 * phase) for east, north, phase in own.normal(size=(18, 3))
            )
            packed[step] = np.ma.masked_array(ndvi, cloud > 1.2)


def birds() -> None:
    """Counts at five stops on each of 50 routes, watched for unequal times."""
    route = np.repeat(np.arange(50), 5)
    starts, headings = random.uniform([0, 0], [60, 40], (50, 2)), random.uniform(0, 2 * np.pi, 50)
    along = 0.5 * np.tile(np.arange(5), 50)
    east, north = starts[route, 0] + along * np.cos(headings[route]), starts[route, 1] + along * np.sin(headings[route])
    hours = random.choice([0.5, 1, 2, 4], 250)
    rate = np.exp(0.3 + 1.6 * np.exp(-((north - 12 - 0.3 * east) ** 2) / 70) + 0.5 * billows(east, north, 12))
    count = random.poisson(hours * rate * random.gamma(6, 1 / 6, 250))
    names = [f"R{number + 1}" for number in route]
    table = pd.DataFrame({"route": names, "east_km": east, "north_km": north, "hours": hours, "birds": count})
    table.round(2).to_csv(HERE / "birds.csv", index=False)


def showers() -> None:
    """One day's rain along a front. Most gauges away from it stay dry."""
    lon, lat = random.uniform(10, 18, 260), random.uniform(44, 49, 260)
    front = np.exp(-((lon - 14 - 0.9 * (lat - 46.5)) ** 2) / 3)
    wetness = 3.6 * front - 0.9 + 0.8 * billows(lon, lat, 1.2) + random.normal(0, 0.25, 260)
    mm = 2 * np.maximum(wetness, 0) ** 2
    table = pd.DataFrame({"lon": lon.round(3), "lat": lat.round(3), "mm": mm.round(1)})
    table.to_csv(HERE / "showers.csv", index=False)


sea()
rain()
scattering()
spectra()
visitors()
star()
metals()
stripes()
farms()
birds()
showers()
