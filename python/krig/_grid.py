"""A grid as Go takes it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ._core import Fields


@dataclass(frozen=True)
class Grid:
    """Its arrays, of numpy or Dask, are by step, row and column, with length 1 where they do not vary."""

    name: str
    values: Any
    names: tuple[str, str]
    x: Any
    y: Any
    time: Fields
    mask: Any  # or None
    covariates: dict[str, Any]

    def request(self) -> Fields:
        _, rows, cols = self.values.shape

        def whole_steps(array: Any) -> Any:
            return np.broadcast_to(np.asarray(array), (len(array), rows, cols))

        plain = self.x.shape == (1, 1, cols) and self.y.shape == (1, rows, 1)
        place = [np.asarray(a) if plain else whole_steps(a) for a in (self.x, self.y)]
        return {
            "name": self.name,
            "rows": rows,
            "cols": cols,
            "values": np.asarray(self.values),
            "mask": None if self.mask is None else whole_steps(self.mask),
            "axes": [*({"name": n, "values": a} for n, a in zip(self.names, place, strict=True)), self.time],
            "covariates": [{"name": name, "values": whole_steps(a)} for name, a in self.covariates.items()],
        }

    def _swath(self) -> bool:
        return any(min(a.shape[1:]) > 1 for a in (self.x, self.y))

    def split(self) -> tuple[Self, list[Any]]:
        """Return the grid without its large arrays, and those."""
        bulk = [self.values, *([] if self.mask is None else [self.mask]), *self.covariates.values()]
        frame = replace(
            self, values=None, mask=None if self.mask is None else True, covariates=dict.fromkeys(self.covariates)
        )
        if self._swath():
            return replace(frame, x=None, y=None), [*bulk, self.x, self.y]
        return replace(frame, x=np.asarray(self.x), y=np.asarray(self.y)), bulk

    def window(self, bulk: Any, corner: list[int]) -> Self:
        """Join such a frame to a window of its large arrays. Columns beyond either edge wrap round."""
        layers, places = iter(bulk), [start + np.arange(n) for start, n in zip(corner, bulk[0].shape, strict=True)]
        values, mask = next(layers), None if self.mask is None else next(layers)
        covariates = {name: next(layers) for name in self.covariates}
        x, y = (
            next(layers)[:1]
            if a is None
            else a[:, *np.ix_(*(places[k] % a.shape[k] if a.shape[k] > 1 else [0] for k in (1, 2)))]
            for a in (self.x, self.y)
        )
        time = self.time | ({"values": self.time["values"][places[0]]} if "values" in self.time else {})
        return replace(self, values=values, mask=mask, covariates=covariates, x=x, y=y, time=time)
