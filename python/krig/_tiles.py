"""Fills a chunked grid: one fit now, and overlapping tiles when they are asked for."""

import functools
import math
import operator
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap
from dask.base import compute, persist
from dask.delayed import delayed

from . import _cluster
from ._core import Call, Fields, Floats, Packed, ask, warn
from ._grid import Grid
from ._tiling import Span, Tiling


@dataclass(frozen=True)
class Plan:
    """What all the tasks share."""

    frame: Grid
    tiling: Tiling


def survey(block: Floats, plan: Plan, tile: tuple[int, ...], seen: Floats, seed: int) -> list[Fields]:
    chunk = plan.frame.window(block, [plan.tiling.cores[axis][k][0] for axis, k in enumerate(tile)])
    shares = {"from": float(seen[0]), "to": float(seen[1])}
    columns: list[Fields] = ask("survey", grid=chunk.request(), seed=seed, **shares)["survey"]
    return columns


def fill_tile(block: Floats, plan: Plan, model: Packed, block_id: tuple[int, ...]) -> Floats:
    """Return a tile's weighted values and sds, with a margin of zeros where it has no neighbour."""
    tiling, tile = plan.tiling, list(enumerate(block_id[1:]))
    corner = [tiling.windows[axis][k][0] for axis, k in tile]
    start, stop = np.transpose([tiling.parts[axis][k] for axis, k in tile]) - corner
    part = {"from": start.tolist(), "to": stop.tolist()}
    reply = ask("tile", model=model.opened(), grid=plan.frame.window(block, corner).request(), part=part)
    field = np.stack([layer["values"] for layer in reply["layers"]]).reshape(3, *(stop - start))
    ramps = np.ix_(*(tiling.ramps[axis][k] for axis, k in tile))
    # One tile gives an observed cell whole, which keeps its digits.
    observed = np.isfinite(block[0][tuple(map(slice, start, stop))])
    field *= np.where(observed, math.prod(ramp.round() for ramp in ramps), math.prod(ramps))
    return np.pad(field, [(0, 0), *(tiling.lacking(*at) for at in tile)])


def blend(block: Floats, margins: dict[int, int]) -> Floats:
    """Add the neighbours' margins, which lie beyond a tile's own, to the edges of its core."""
    for axis, margin in margins.items():
        wide = np.moveaxis(block, axis, 0)
        core = wide[2 * margin : -2 * margin].copy()
        core[:margin] += wide[:margin]
        core[-margin:] += wide[-margin:]
        block = np.moveaxis(core, 0, axis)
    return block


def _slices(spans: list[Span], length: int) -> list[slice]:
    """Spell out spans that may run beyond either end, and come round."""
    turns = ((max(start + by, 0), min(stop + by, length)) for start, stop in spans for by in (length, 0, -length))
    return [slice(start, stop) for start, stop in turns if start < stop]


def _cut(grid: Grid, spans: list[list[Span]]) -> Any:
    """Return the grid's large arrays, stacked, with a chunk for each tile's span."""
    chunks, layers = tuple(tuple(stop - start for start, stop in along) for along in spans), []
    for array in map(da.asarray, grid.split()[1]):
        varying = [axis for axis in range(3) if array.shape[axis] > 1]
        for axis in varying:
            cuts = _slices(spans[axis], array.shape[axis])
            array = da.concatenate([array[(slice(None),) * axis + (cut,)] for cut in cuts], axis)
        array = array.rechunk({axis: chunks[axis] for axis in varying}, method="tasks").astype(float)
        layers.append(da.broadcast_to(array, tuple(map(sum, chunks)), chunks))
    return da.stack(layers).rechunk({0: -1}, method="tasks")


def _guess_mask(grid: Grid, scheduler: Any) -> Any:
    """Leave empty what is missing at every step if that is too much for chance, as the fill of a whole grid does."""
    observed = functools.reduce(operator.and_, map(np.isfinite, grid.split()[1]))
    seen, counts = persist(observed.any(axis=0, keepdims=True), observed.sum(axis=(1, 2)), scheduler=scheduler)
    ever, counts = compute(seen.sum(), counts, scheduler=scheduler)
    guess = ask("land", places=seen.size, ever=ever, observed=counts)
    warn(guess["warnings"])
    return seen if guess["land"] else None


def _survey_all(grid: Grid, seed: int, scheduler: Any) -> list[Fields]:
    tiling = Tiling.of(grid.values.shape)
    bulk, plan = _cut(grid, tiling.cores), delayed(Plan(grid.split()[0], tiling), traverse=False)
    observed = da.isfinite(bulk).all(axis=0) & (True if grid.mask is None else bulk[1] != 0)
    counts = observed.map_blocks(np.sum, keepdims=True, chunks=(1, 1, 1), dtype=int).compute(scheduler=scheduler)
    if not counts.any():
        raise ValueError(f"{grid.name} has no observed cell")
    blocks, seen = bulk.to_delayed()[0], np.cumsum([0, *counts.flat]) / counts.sum()
    tasks = [
        delayed(survey)(blocks[tile], plan, tile, seen[i : i + 2], (seed + i) % 2**64)
        for i, tile in enumerate(np.ndindex(counts.shape))
        if counts[tile]
    ]
    return [
        {"name": parts[0]["name"], "date": parts[0]["date"], "values": np.concatenate([p["values"] for p in parts])}
        for parts in zip(*compute(*tasks, scheduler=scheduler), strict=True)
    ]


def _lazy_field(grid: Grid, choice: Call) -> Any:
    x = {"name": grid.names[0], "values": np.asarray(grid.x) if grid.x.shape[1] == 1 else None}
    tiling, meta = Tiling.of(grid.values.shape, model=choice, x=x), np.empty((0,) * 4)
    model = Packed("load", ask("save", model=choice)["packed"], {"threads": 1})
    cores = [tuple(stop - start for start, stop in spans) for spans in tiling.cores]
    wider = [tuple(n + 2 * margin for n in sizes) for margin, sizes in zip(tiling.margins, cores, strict=True)]
    shared = [delayed(value, traverse=False) for value in (Plan(grid.split()[0], tiling), model)]
    parts = da.map_blocks(fill_tile, _cut(grid, tiling.windows), *shared, chunks=((3,), *wider), meta=meta)
    margins = {axis + 1: margin for axis, margin in enumerate(tiling.margins) if margin}
    beyond = {axis: "periodic" if axis == 3 and tiling.wraps else 0 for axis in margins}
    wide = overlap(parts, margins, beyond, allow_rechunk=False)
    return da.map_blocks(functools.partial(blend, margins=margins), wide, chunks=((3,), *cores), meta=meta)


def fill(grid: Grid, options: Fields, client: _cluster.ClientChoice) -> tuple[Call, list[Any]]:
    """Return the call that chose the model, and the lazy values and sds."""
    if options["each"] or options["samples"]:
        raise ValueError("each and samples need an array that is in memory; load it, or a part of it, first")
    scheduler = _cluster.find(client) or ("threads" if client is False else None)
    if grid.mask is None:
        grid = replace(grid, mask=_guess_mask(grid, scheduler))
    surveyed = _survey_all(grid, options["fit"]["seed"], scheduler)
    call = _cluster.spread(client, "choose", [], survey=surveyed, steps="values" in grid.time, options=options)
    if len(grid.values) > 1 and grid.time["name"] not in call.reply["summary"]["x"]:
        raise ValueError(
            "the model has no time among its inputs, so it needs one step at a time, or an array in memory"
        )
    field = _lazy_field(grid, call)
    return call, [field[k].rechunk(grid.values.chunks, method="tasks") for k in range(3)]
