"""Finds what the dimensions of a DataArray measure, by the rules of the command."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from . import _tables
from ._core import Fields

NAMES = {
    "lon": ["lon", "long", "lng", "lons", "longitude", "nav_lon"],
    "lat": ["lat", "lats", "latitude", "nav_lat"],
    "x": ["x", "easting", "rlon", "projection_x_coordinate", "grid_longitude"],
    "y": ["y", "northing", "rlat", "projection_y_coordinate", "grid_latitude"],
    "time": ["t", "time"],
}
ROLES = {name: role for role, names in NAMES.items() for name in names}
COMPASS = re.compile(r"(?:decimal)?(?:deg|degrees?|°)(e|east|n|north)")
ANGLE = re.compile(r"((decimal|arc|angular)?(deg|degs|degrees?|°))?")


def role(coordinate: xr.DataArray) -> str | None:
    """Trust a coordinate's unit first, then its standard name, its name and its axis attribute."""
    unit = re.sub(r"[ _.-]", "", str(coordinate.attrs.get("units", "")).lower())
    words = [coordinate.attrs.get("standard_name"), coordinate.name, coordinate.attrs.get("axis")]
    roles = [ROLES.get(str(word).lower()) for word in words]
    if (compass := COMPASS.fullmatch(unit)) and roles[0] not in ("x", "y"):
        return "lon" if compass[1][0] == "e" else "lat"
    calendar = coordinate.dtype == object and coordinate.size and hasattr(coordinate.values.flat[0], "calendar")
    if "since" in unit or coordinate.dtype.kind == "M" or calendar:
        return "time"
    found = next(filter(None, roles), None)
    return {"lon": "x", "lat": "y"}[found] if found in ("lon", "lat") and not ANGLE.fullmatch(unit) else found


@dataclass(frozen=True)
class Axes:
    """The dimensions that are steps, rows and columns, each perhaps None, and the coordinates along them."""

    dims: tuple[Hashable | None, Hashable | None, Hashable]
    x: xr.DataArray
    y: xr.DataArray
    time: xr.DataArray | None
    names: tuple[str, str, str]  # of x, y and time, in formulas

    def layers(self, array: xr.DataArray) -> list[Hashable]:
        return [dim for dim in array.dims if dim not in self.dims]

    def shaped(self, array: xr.DataArray) -> "np.ndarray":
        """Return the data by step, row and column, with length 1 where the array lacks one."""
        data: np.ndarray = array.transpose(*(dim for dim in self.dims if dim in array.dims)).data
        return data[tuple(slice(None) if dim in array.dims else None for dim in self.dims)]

    def time_column(self) -> Fields:
        if self.time is None:
            return {"name": self.names[2]}
        return numeric(self.names[2], self.time)


def numeric(name: str, coordinate: xr.DataArray) -> Fields:
    column = _tables.column(name, coordinate.values.ravel())
    if "levels" in column:
        raise ValueError(f'coordinate "{coordinate.name}" holds text, and an axis needs numbers or dates')
    return column


def find(array: xr.DataArray, x: Hashable | None, y: Hashable | None, time: Hashable | None) -> Axes:
    known = {name: array[name] for name in (*array.dims, *array.coords)}  # a bare dimension counts from 0
    for name in (x, y, time):
        if name is not None and name not in known:
            raise ValueError(f'no dimension or coordinate "{name}"; choose from {", ".join(map(str, known))}')

    def first(wanted: str, *ranks: int, avoid: tuple[Hashable, ...] = ()) -> xr.DataArray | None:
        free = [c for name, c in known.items() if name not in (x, y, time) and not set(c.dims) & set(avoid)]
        found = [c for rank in ranks for c in free if c.ndim == rank and role(c) == wanted]
        return max(found, key=lambda c: c.size > 1, default=None)

    taken = tuple(dim for name in (x, y) if name is not None for dim in known[name].dims)
    if time is not None:
        steps: xr.DataArray | None = known[time]
    else:  # the time of each row of a swath does not make steps
        places = [dim for c in known.values() if c.ndim <= 2 and role(c) in ("lon", "lat") for dim in c.dims]
        steps = first("time", 1, 0, avoid=(*taken, *places))
    if steps is not None and steps.ndim > 1:
        raise ValueError(f'time must lie along one dimension, and "{steps.name}" has {steps.ndim}')
    if steps is not None and steps.ndim == array.ndim == 1:  # a series is one row
        return Axes((None, None, steps.dims[0]), steps, xr.DataArray(0.0), None, ("time", "row", "step"))
    along = () if steps is None else steps.dims
    pair = [first("lon", 1, 2, avoid=along), first("lat", 1, 2, avoid=along)]
    if pair[0] is None or pair[1] is None:
        pair = [c if c is not None else first(r, 1, avoid=along) for c, r in zip(pair, "xy", strict=True)]
    pair = [c if name is None else known[name] for c, name in zip(pair, (x, y), strict=True)]
    return _complete(array, pair, steps)


def _complete(array: xr.DataArray, pair: list[xr.DataArray | None], steps: xr.DataArray | None) -> Axes:
    """Take the last dimensions for any axis that has not been found."""
    along = () if steps is None else steps.dims
    used = {*along, *(dim for c in pair if c is not None for dim in c.dims)}
    spare = sorted((dim for dim in array.dims if dim not in used), key=lambda dim: array.sizes[dim] > 1)
    x, y = (c if c is not None else array[spare.pop()] if spare else xr.DataArray(0.0) for c in pair)
    plane = list(dict.fromkeys([*y.dims, *x.dims]))
    if not 1 <= len(plane) <= 2 or set(plane) & set(along):
        raise ValueError(f"cannot find the axes of a grid among {array.dims}; name them with x, y and time")
    names = []
    for c, own, fallback in ((x, "lon", "x"), (y, "lat", "y")):
        found = role(c) if c.ndim else None
        if found in ("lon", "lat"):
            names.append(str(found))
        else:
            names.append(fallback if c.name is None or ROLES.get(str(c.name).lower()) == own else str(c.name))
    dims = (along[0] if along else None, plane[0] if len(plane) == 2 else None, plane[-1])
    return Axes(dims, x, y, steps, (names[0], names[1], "step" if "time" in names else "time"))


def align(other: object, array: xr.DataArray, axes: Axes, what: str) -> xr.DataArray:
    """Put a mask or a covariate on the array's cells. It may be flipped or larger, but is never resampled."""
    if not isinstance(other, xr.DataArray):
        plane = [dim for dim in array.dims if dim in axes.dims[1:]]
        other = _tables.unmasked(other)
        if np.ndim(other) not in (len(plane), array.ndim):
            raise ValueError(f"{what} needs the dimensions {tuple(plane)}, or all of the array's")
        other = xr.DataArray(other, dims=array.dims if np.ndim(other) == array.ndim else plane)
    other = other.squeeze([dim for dim in other.dims if other.sizes[dim] == 1 and array.sizes.get(dim) != 1], drop=True)
    if other.dtype.kind not in "biuf":
        raise ValueError(f"{what} must hold numbers, not {other.dtype}")
    for dim in other.dims:
        if dim not in array.dims:
            raise ValueError(f'{what} has a dimension "{dim}", which the array lacks')
        if dim in other.indexes and dim in array.indexes and not other.indexes[dim].equals(array.indexes[dim]):
            wanted = array[dim].values
            near = wanted.dtype.kind in "iuf" and len(wanted) > 1
            loosely = (
                {"method": "nearest", "tolerance": np.abs(np.diff(wanted.astype(float))).min() / 20} if near else {}
            )
            try:
                other = other.sel({dim: wanted}, **loosely)
            except (KeyError, ValueError):
                raise ValueError(f'{what} lacks some of the array\'s cells along "{dim}"') from None
        if other.sizes[dim] != array.sizes[dim]:
            raise ValueError(f'{what} has {other.sizes[dim]} cells along "{dim}", and the array has {array.sizes[dim]}')
    return other
