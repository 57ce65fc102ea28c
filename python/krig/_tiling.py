"""The tiles into which Go cuts a grid, along each axis."""

from dataclasses import dataclass
from typing import Any, Self

from ._core import Floats, ask

Span = tuple[int, int]


@dataclass(frozen=True)
class Tiling:
    """Each list has an item for each of steps, rows and columns, and in that one for each tile along it."""

    cores: list[list[Span]]  # which cover the grid once
    parts: list[list[Span]]  # what is filled
    windows: list[list[Span]]  # what is seen
    ramps: list[list[Floats]]  # the weights along a part
    margins: list[int]  # by which parts reach beyond their cores
    wraps: bool

    @classmethod
    def of(cls, shape: tuple[int, ...], **purpose: Any) -> Self:
        """Return the tiles to survey or, given a model and the x axis, those to fill."""
        reply = ask("tiling", shape=shape, **purpose)
        cores, parts, windows, ramps = (
            [[tile[key] for tile in axis["tiles"]] for axis in reply["axes"]]
            for key in ("core", "part", "window", "ramp")
        )
        return cls(cores, parts, windows, ramps, [axis["margin"] for axis in reply["axes"]], reply["wraps"])

    def lacking(self, axis: int, tile: int) -> Span:
        """Return how much of a part's margin lies outside the grid, on each side."""
        (start, stop), (low, high) = self.parts[axis][tile], self.cores[axis][tile]
        return self.margins[axis] - (low - start), self.margins[axis] - (stop - high)
