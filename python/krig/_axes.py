"""Describes a DataArray to Go, which finds its gaps and its axes as it would a NetCDF variable's."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from . import _tables
from ._core import Call, Fields, ask, warn

PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
LIMITS = ("valid_range", "valid_min", "valid_max")


def _variable(name: Hashable, sizes: Mapping[Hashable, int], kind: Any, attrs: Mapping[Any, Any]) -> Fields:
    described: list[Fields] = []
    for key, value in attrs.items():
        if isinstance(value, str):
            described.append({"name": str(key), "text": value})
        elif key in (*PACKING, *LIMITS) and np.asarray(value).dtype.kind in "iuf":
            described.append({"name": key, "type": np.asarray(value).dtype.name, "values": np.ravel(value)})
    dims = [{"name": str(dim), "len": size} for dim, size in sizes.items()]
    return {"name": str(name), "type": np.dtype(kind).name, "dims": dims, "attrs": described}


def decoded(array: xr.DataArray) -> xr.DataArray:
    """Put NaN in the gaps, and undo any packing that the reader left among the attributes."""
    if not isinstance(array, xr.DataArray):
        raise TypeError(f"fill takes one xarray.DataArray, such as dataset['sst'], not {type(array).__name__}")
    name = "value" if array.name is None else array.name
    if array.dtype.kind not in "iuf" or array.size == 0:
        raise ValueError(f"{name} must hold real numbers, and holds {array.size} of {array.dtype}")
    unpacked = "dtype" in array.encoding and not set(PACKING) & set(array.attrs)
    attrs = {key: array.encoding[key] for key in PACKING if unpacked and key in array.encoding} | array.attrs
    if array.dtype.kind == "f" and "dtype" not in array.encoding:  # arithmetic drops a packing, but not its limits
        attrs = {key: value for key, value in attrs.items() if key not in LIMITS or not _short_integers(value)}
    variable = _variable(name, {}, array.encoding["dtype"] if unpacked else array.dtype, attrs)
    kind = np.result_type(array.dtype, np.float32)
    if array.chunks:
        data = array.data.map_blocks(_decode_block, variable, unpacked, kind, meta=np.empty((0,) * array.ndim, kind))
    else:
        reply = ask("decode", var=variable, numbers=array.values, unpacked=unpacked)
        data = reply["values"].reshape(array.shape).astype(kind, copy=False)
        if reply["invalid"]:
            warn([f"took {reply['invalid']:,} of the values of {name} as gaps, as they are outside its valid range"])
    result = array.copy(deep=False, data=data)
    result.attrs = {key: value for key, value in array.attrs.items() if key not in PACKING}
    return result


def _short_integers(value: Any) -> bool:
    kind = np.asarray(value).dtype
    return bool(kind.kind in "iu" and kind.itemsize <= 4)


def _decode_block(block: Any, variable: Fields, unpacked: bool, kind: Any) -> Any:
    values = ask("decode", var=variable, numbers=np.asarray(block), unpacked=unpacked)["values"]
    return values.reshape(block.shape).astype(kind, copy=False)


def _coordinate(coordinate: xr.DataArray) -> Fields | None:
    """Return None for one that holds neither numbers nor dates."""
    try:
        column = _tables.column(str(coordinate.name), coordinate.values.ravel())
    except ValueError:
        return None
    if "levels" in column:
        return None
    attrs = dict(coordinate.attrs)
    if column.get("date"):
        attrs |= {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
    return _variable(coordinate.name, coordinate.sizes, float, attrs) | {"values": column["values"]}


def _describe(array: xr.DataArray, named: Mapping[str, Hashable]) -> Fields:
    coordinates = [c for c in map(_coordinate, array.coords.values()) if c]
    known = [*(c["name"] for c in coordinates), *map(str, array.dims)]
    listed = {"coordinates": " ".join(c["name"] for c in coordinates)}
    chosen = {role: str(name) for role, name in named.items() if str(name) in known}
    return {"var": _variable(array.name or "value", array.sizes, float, listed), "coordinates": coordinates, **chosen}


def _ordered(array: xr.DataArray, dims: Sequence[str]) -> Any:
    """Return the data by layer, row and column. Go leaves out the dimensions of length 1."""
    own = {str(dim): dim for dim in array.dims}
    data = array.transpose(..., *(own[dim] for dim in dims if dim)).data
    return data.reshape(-1, *(array.sizes[own[dim]] if dim else 1 for dim in dims[-2:]))


def _taken(data: Any, axis: int, places: list[int]) -> Any:
    return data if places == list(range(data.shape[axis])) else data[(slice(None),) * axis + (np.array(places),)]


class Axes:
    """How an array's dimensions make grids: one for each layer, by step, row and column."""

    def __init__(self, array: xr.DataArray, x: Hashable | None, y: Hashable | None, time: Hashable | None) -> None:
        self.array = array
        self.named = {role: name for role, name in {"x": x, "y": y, "time": time}.items() if name is not None}
        known = list(dict.fromkeys([*array.dims, *array.coords]))
        for name in self.named.values():
            if name not in known:
                raise ValueError(f'no dimension or coordinate "{name}"; choose from {", ".join(map(str, known))}')
            if _coordinate(array[name]) is None:
                raise ValueError(f'coordinate "{name}" holds text, and an axis needs numbers or dates')
        if time is not None and array[time].ndim > 1:
            raise ValueError(f'time must lie along one dimension, and "{time}" has {array[time].ndim}')
        self.frame = Call("locate", array=_describe(array, self.named))
        found = self.frame.reply
        self.dims: list[str] = found["dims"]
        self.layers = self.dims[: -3 if found["steps"] else -2]
        self.time: Fields = found.get("time", {"name": ""})
        self.names = (found["x"]["name"], found["y"]["name"])
        sizes = {"": 1} | {str(dim): size for dim, size in array.sizes.items()}
        rows, cols = (sizes[dim] for dim in self.dims[-2:])
        self.shape = (sizes[self.dims[-3]] if found["steps"] else 1, rows, cols)
        xs, ys = found["x"]["values"], found["y"]["values"]
        plain = (len(ys), len(xs)) == (rows, cols)
        self.x, self.y = xs.reshape(1, -1, cols), ys.reshape(1, rows, 1 if plain else cols)

    def shaped(self) -> Any:
        """Return the array's data by layer, step, row and column."""
        return _ordered(self.array, self.dims).reshape(-1, *self.shape)

    def restored(self, layers: Sequence[Any]) -> xr.Variable:
        """Undo shaped."""
        own = {str(dim): dim for dim in self.array.dims}
        dims = [own[dim] for dim in self.dims if dim]
        dims = [dim for dim in self.array.dims if dim not in dims] + dims
        data = layers[0] if len(layers) == 1 else np.stack(layers)
        return xr.Variable(dims, data.reshape([self.array.sizes[dim] for dim in dims]))

    def align(self, other: object, what: str) -> Any:
        """Shape a mask or a covariate likewise, with one layer and one step if it has no more."""
        labelled = self._labelled(other, what)
        try:
            found = ask("align", frame=self.frame, array=_describe(labelled, self.named))
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None
        data = _ordered(labelled, found["dims"])
        for axis, key in enumerate(["layers", "rows", "cols"]):
            data = _taken(data, axis, found[key])
        return data[None] if len(data) == 1 else data.reshape(-1, *self.shape)

    def _labelled(self, other: object, what: str) -> xr.DataArray:
        """Lend it the rows, columns and coordinates that it lacks."""
        array = self.array
        plane = [dim for dim in array.dims if str(dim) in self.dims[-2:]]
        if not isinstance(other, xr.DataArray):
            other = _tables.unmasked(other)
            if np.ndim(other) not in (len(plane), array.ndim):
                raise ValueError(f"{what} needs the dimensions {tuple(plane)}, or all of the array's")
            other = xr.DataArray(other, dims=array.dims if np.ndim(other) == array.ndim else plane)
        if other.dtype.kind not in "biuf":
            raise ValueError(f"{what} must hold numbers, not {other.dtype}")
        if other.dtype.kind != "b":
            other = decoded(other)
        other = other.drop_vars([name for name, c in other.coords.items() if not c.dims])
        if set(other.dims) <= set(array.dims):
            other = other.expand_dims({dim: array.sizes[dim] for dim in plane if dim not in other.dims})
            other = other.transpose(*array.dims, missing_dims="ignore")
        located = {dim for c in other.coords.values() for dim in c.dims}
        bare = {dim for dim, size in other.sizes.items() if dim not in located and size == array.sizes.get(dim)}
        lent = {name: c.variable for name, c in array.coords.items() if c.dims and set(c.dims) <= bare}
        return other.assign_coords(lent)
