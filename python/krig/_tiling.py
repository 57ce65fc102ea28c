"""Cuts a grid into the very tiles of the Go package fill, so that a chunked array fills as it would in memory."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ._core import Floats

CELLS, STEPS = 1 << 18, 12  # the most in the core of a tile
MARGIN = 8  # the rows and columns by which its part reaches beyond its core
HALO = (3, 96, 96)  # and its window beyond its part

Span = tuple[int, int]


@dataclass(frozen=True)
class Tiling:
    """Where the cores of the tiles meet, along steps, rows and columns."""

    edges: list[list[int]]
    wraps: bool

    @classmethod
    def of(cls, shape: tuple[int, ...], wraps: bool) -> Self:
        steps, rows, cols = shape
        counts = [math.ceil(steps / max(STEPS, CELLS // (rows * cols)))]
        area = CELLS // math.ceil(steps / counts[0])
        counts.append(math.ceil(rows / max(math.isqrt(area), area // cols)))
        counts.append(max(3 if wraps else 1, math.ceil(cols / (area // math.ceil(rows / counts[1])))))
        return cls([[k * n // count for k in range(count + 1)] for n, count in zip(shape, counts, strict=True)], wraps)

    def count(self, axis: int) -> int:
        return len(self.edges[axis]) - 1

    def margin(self, axis: int) -> int:
        return MARGIN if axis > 0 and self.count(axis) > 1 else 0

    def _grown(self, axis: int, span: Span, by: int) -> Span:
        (start, stop), length = span, self.edges[axis][-1]
        if axis == 2 and self.wraps:
            by = min(by, (length - (stop - start)) // 2)
            return start - by, stop + by
        return max(start - by, 0), min(stop + by, length)

    def core(self, axis: int, tile: int) -> Span:
        return self.edges[axis][tile], self.edges[axis][tile + 1]

    def part(self, axis: int, tile: int) -> Span:
        return self._grown(axis, self.core(axis, tile), self.margin(axis))

    def window(self, axis: int, tile: int) -> Span:
        return self._grown(axis, self.part(axis, tile), HALO[axis])

    def ramp(self, axis: int, tile: int) -> Floats:
        """Return the weights along a part. Those of neighbours sum to 1."""
        (start, stop), (low, high) = self.part(axis, tile), self.core(axis, tile)
        centres = np.arange(start, stop) + 0.5
        inside = np.minimum(centres - (low if start < low else -np.inf), (high if stop > high else np.inf) - centres)
        return np.asarray(np.minimum(1, 0.5 + inside / (2 * MARGIN)))

    def lacking(self, axis: int, tile: int) -> Span:
        """Return how much of a part's margin lies outside the grid, on each side."""
        (start, stop), (low, high) = self.part(axis, tile), self.core(axis, tile)
        return self.margin(axis) - (low - start), self.margin(axis) - (stop - high)
