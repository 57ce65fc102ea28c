"""Functions to minimise. Run as a program, it is an instrument for krig steer that measures the one named."""

import json
import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

HARTMANN_HEIGHTS = (1.0, 1.2, 3.0, 3.2)
HARTMANN_RATES = (
    (10, 3, 17, 3.5, 1.7, 8),
    (0.05, 10, 17, 0.1, 8, 14),
    (3, 3.5, 1.7, 10, 17, 8),
    (17, 8, 0.05, 10, 0.1, 14),
)
HARTMANN_CENTRES = (
    (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
    (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
    (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
    (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
)

Answer = dict[str, float | None]


def hartmann(x: Sequence[float]) -> Answer:
    y = 0.0
    for height, rates, centre in zip(HARTMANN_HEIGHTS, HARTMANN_RATES, HARTMANN_CENTRES, strict=True):
        y -= height * math.exp(-sum(a * (v - p) ** 2 for a, v, p in zip(rates, x, centre, strict=True)))
    return {"y": y}


def gramacy(x: Sequence[float]) -> Answer:
    """A plane, to be minimised where a wavy second output, c, is at most 0."""
    return {"y": x[0] + x[1], "c": 1.5 - x[0] - 2 * x[1] - 0.5 * math.sin(2 * math.pi * (x[0] ** 2 - 2 * x[1]))}


def branin(x: Sequence[float]) -> float:
    valley = x[1] - 5.1 / (4 * math.pi**2) * x[0] ** 2 + 5 / math.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10


def diverging(x: Sequence[float]) -> Answer:
    """Branin's function, but 1e4 in a band that takes a tenth of the box, between two of the minima."""
    return {"y": 1e4 if 5 < x[0] < 6.5 else branin(x)}


def failing(x: Sequence[float]) -> Answer:
    """Branin's function, with no value outside a disc, which holds one of the minima."""
    return {"y": branin(x) if math.hypot(x[0] - 2.5, x[1] - 7.5) < 6 else None}


def rate(x: Sequence[float]) -> Answer:
    return {"y": (math.log10(x[0]) + 3.7) ** 2}


class Objective(NamedTuple):
    measure: Callable[[Sequence[float]], Answer]
    box: str
    minimum: float
    budget: int


OBJECTIVES = {
    "hartmann": Objective(hartmann, ",".join(f"x{j}=0..1" for j in range(1, 7)), -3.322368, 80),
    "gramacy": Objective(gramacy, "x1=0..1,x2=0..1", 0.599788, 40),
    "diverging": Objective(diverging, "x1=-5..10,x2=0..15", 0.397887, 50),
    "failing": Objective(failing, "x1=-5..10,x2=0..15", 0.397887, 50),
    "rate": Objective(rate, "rate=log(1e-6..1)", 0, 15),
}

if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(OBJECTIVES[sys.argv[1]].measure(list(json.loads(line).values()))), flush=True)
