"""Made-up fields under made-up clouds."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter


def smooth(shape: tuple[int, ...], width: float | tuple[float, ...], seed: int) -> np.ndarray:
    """Return a random field with sd 1, which joins up at its edges."""
    field: np.ndarray = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap")
    return field / float(field.std())


def cloudy(rows: int, cols: int, *, globe: bool = False, cover: float = 0.25) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a field with gaps, and the whole of it."""
    lon = (np.arange(cols) + 0.5) * (360 / cols if globe else 0.01)
    lat = (rows / 2 - np.arange(rows)) * (lon[1] - lon[0])
    values = 15 + smooth((rows, cols), 8, 1) + 0.3 * smooth((rows, cols), 1.5, 2) + 0.05 * smooth((rows, cols), 0, 3)
    whole = xr.DataArray(values, {"lat": lat, "lon": lon}, name="sst", attrs={"units": "degC", "long_name": "heat"})
    clouds = smooth((rows, cols), 4, 4)
    return whole.where(clouds < np.quantile(clouds, 1 - cover)), whole
