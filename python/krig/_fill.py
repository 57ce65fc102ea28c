"""Fills the gaps in a DataArray."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from . import _axes, _options
from ._cluster import ClientChoice, spread
from ._core import Call, Fields, warn
from ._grid import Grid
from ._model import Model

if TYPE_CHECKING:
    from ._regressor import GPRegressor

RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")  # which filled values may leave


def fill(
    array: xr.DataArray,
    *,
    mask: Any = None,
    covariates: Mapping[Any, Any] | Iterable[xr.DataArray] | xr.DataArray = (),
    kernel: _options.Formulas = "auto",
    mean: _options.Formulas | None = None,
    noise: _options.Noise = "fit",
    transform: str | None = None,
    likelihood: str | None = None,
    planar: bool = False,
    model: "GPRegressor | None" = None,
    each: bool = False,
    samples: int = 0,
    x: Hashable | None = None,
    y: Hashable | None = None,
    time: Hashable | None = None,
    solver: str = "auto",
    neighbors: int | None = None,
    inducing: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    random_state: _options.Seed = 0,
    client: ClientChoice = None,
    return_model: bool = False,
) -> Any:
    """Fill the NaNs of an image or a series of images, as `krig fill` does.

    Returns a Dataset of NAME, NAME_sd and NAME_sd_obs, and with return_model also a GPRegressor. If the
    array is chunked, the model is fitted now and the Dataset is lazy.

    mask : is 0 or NaN where cells stay empty; True fills them all
    covariates : grids that help to explain the mean, by name
    kernel : by default chosen, along with patterns, bounds and a calibration; a written one is used alone
    mean : by default linear in space and in the covariates
    model : a fitted model, whose parameters are used in place of a fit
    each : whether to fill every step from its own cells alone
    samples : the number of whole fields to draw, as NAME_sample
    x, y, time : name the coordinates, if they are not recognised; any further dimension has a model for each layer

    The rest are as for GPRegressor and its fit.
    """
    array = _axes.decoded(array)
    if model is not None and (kernel, mean, noise, transform, likelihood) != ("auto", None, "fit", None, None):
        raise ValueError("a model has its own kernel, mean, noise, likelihood and transform")
    fit = _options.members(kernel, "" if mean is None else mean, noise)
    fit |= _options.method(solver, neighbors, inducing, time_limit)
    fit |= {"transform": str(transform or ""), "likelihood": str(likelihood or ""), "planar": bool(planar)}
    fit |= {"threads": _options.threads(threads), "seed": _options.seed(random_state)}
    options = {"fit": fit, "each": bool(each), "samples": _options.whole("samples", samples, 0, 1000)}
    if model is not None:
        options["model"] = _fitted(model).call
    axes = _axes.Axes(array, x, y, time)
    if mask is not None:
        mask = np.ones((1, 1, 1, 1)) if mask is True else axes.align(mask, "the mask")
    others = {name: axes.align(c, f'covariate "{name}"') for name, c in _by_name(covariates).items()}
    values = axes.shaped()
    if return_model and len(values) > 1:
        raise ValueError(f'each layer along "{axes.layers[0]}" has a model of its own; select one to get it')
    calls: list[Call] = []

    def layer(k: int) -> list[Any]:
        grid = _grid(_name(array), values, mask, others, axes, k)
        if len(values) > 1 and not np.isfinite(grid.values).any():
            warn(["a layer with no observed cell stays empty"])
            fields = [grid.values] * (3 + samples)
        else:
            call, fields = _run(grid, options, client)
            calls.append(call)
        return fields

    layers = [layer(k) for k in range(len(values))]
    filled = _dataset(array, [axes.restored(same) for same in zip(*layers, strict=True)])
    if len(calls) == 1:
        filled[_name(array)].attrs |= _record(calls[0].reply)
    if not return_model:
        return filled
    from ._regressor import GPRegressor

    return filled, GPRegressor(threads=threads)._of(Model(calls[0], threads))


def _name(array: xr.DataArray) -> str:
    return "value" if array.name is None else str(array.name)


def _fitted(model: Any) -> Model:
    if not isinstance(fitted := getattr(model, "_model", None), Model):
        raise TypeError("model must be a fitted GPRegressor, such as one from GPRegressor.load")
    return fitted


def _by_name(covariates: Any) -> dict[str, Any]:
    if isinstance(covariates, Mapping):
        return {str(name): values for name, values in covariates.items()}
    listed = [covariates] if isinstance(covariates, xr.DataArray) else list(covariates)
    named = {str(c.name): c for c in listed if getattr(c, "name", None) is not None}
    if len(named) < len(listed):
        raise ValueError('each covariate needs a name of its own, as in {"elevation": grid}')
    return named


def _grid(name: str, values: Any, mask: Any, others: Fields, axes: _axes.Axes, layer: int) -> Grid:
    def part(array: Any) -> Any:
        return array[layer if len(array) > 1 else 0]

    inside = None if mask is None else np.isfinite(part(mask)) & (part(mask) != 0)
    while name in (*axes.names, axes.time["name"], *others):
        name += "_"
    covariates = {key: part(c) for key, c in others.items()}
    return Grid(name, part(values), axes.names, axes.x, axes.y, axes.time, inside, covariates)


def _run(grid: Grid, options: Fields, client: ClientChoice) -> tuple[Call, list[Any]]:
    if hasattr(grid.values, "dask"):
        from . import _tiles

        call, fields = _tiles.fill(grid, options, client)
    else:
        call = spread(client, "fill", [], grid=grid.request(), options=options)
        fields = [layer["values"].reshape(grid.values.shape) for layer in call.reply.pop("layers")]
    warn(call.reply["warnings"])
    return call, fields


def _dataset(array: xr.DataArray, fields: list[xr.Variable]) -> xr.Dataset:
    """The variables are new, as the array's own packing might not hold the filled values."""
    name, kind = _name(array), np.result_type(array.dtype, np.float32)
    values, sd, sd_obs, *samples = (field.transpose(*array.dims).astype(kind, copy=False) for field in fields)
    label, shared = (
        array.attrs.get("long_name", name),
        {k: array.attrs[k] for k in ("units", "grid_mapping") if k in array.attrs},
    )
    values.attrs = {key: value for key, value in array.attrs.items() if key not in RANGES}
    sd.attrs = shared | {"long_name": f"standard deviation of {label}"}
    sd_obs.attrs = shared | {"long_name": f"standard deviation of a new measurement of {label}"}
    variables = {name: values, f"{name}_sd": sd, f"{name}_sd_obs": sd_obs}
    if samples:
        dim = "sample_" if "sample" in array.dims or "sample" in array.coords else "sample"
        variables[f"{name}_sample"] = xr.Variable.concat(samples, dim)
        variables[f"{name}_sample"].attrs = shared | {"long_name": f"samples of {label}"}
    for variable in variables.values():
        variable.encoding = {key: array.encoding[key] for key in ["grid_mapping"] if key in array.encoding}
    return xr.Dataset(variables, {key: c for key, c in array.coords.items() if key not in variables})


def _record(reply: Fields) -> Fields:
    """Return attributes that say what filled the grid, and how well it did on hidden cells."""
    record = {f"krig_{part}": reply["summary"][part] for part in ("kernel", "mean", "noise")}
    record |= {
        f"krig_{part}": reply["summary"][part] for part in ("transform", "likelihood") if part in reply["summary"]
    }
    if reply["notes"]:
        record["krig_notes"] = ". ".join(reply["notes"])
    if reply["check"]["n"]:
        record |= {f"krig_check_{score}": reply["check"][score] for score in ("n", "rmse", "crps", "coverage")}
    return record
