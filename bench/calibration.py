"""Do the default intervals cover as often as they claim, on small problems of many kinds?"""

import io
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from common import krig, run

LEVELS = (0.5, 0.8, 0.95)
PROBLEMS, TESTS = 300, 60
PROFILES = {
    "rough": lambda r: np.exp(-r),
    "fairly rough": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "fairly smooth": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
    "smooth": lambda r: np.exp(-(r**2) / 2),
}


def problem(seed: int) -> tuple[pd.DataFrame, int, dict[str, str]]:
    """Return a table, how many of its rows to fit, and what kind of problem it is."""
    random = np.random.default_rng(seed)
    rows, inputs = round(10 * 30 ** random.uniform()), random.choice([1, 2, 2, 3])
    smoothness, skew = random.choice(list(PROFILES)), random.choice([0, 0.4, 1.0])
    noise, length = 0.03 * 30 ** random.uniform(), 0.08 * 6 ** random.uniform() * inputs**0.5
    x = random.uniform(size=(rows + TESTS, inputs))
    scaled = x / (length * np.exp(0.3 * random.normal(size=inputs)))
    covariance = PROFILES[smoothness](np.linalg.norm(scaled[:, None] - scaled, axis=-1))
    z = np.linalg.cholesky(covariance + noise**2 * np.eye(len(x))) @ random.normal(size=len(x))
    table = pd.DataFrame(x, columns=["east", "north", "height"][:inputs])
    table["y"] = np.exp(skew * z) if skew else z + random.choice([0, 20])
    size = "10 to 30 rows" if rows <= 30 else "31 to 100 rows" if rows <= 100 else "101 to 300 rows"
    kind = {
        "size": size,
        "smoothness": smoothness,
        "skew": f"skew {skew}",
        "noise": f"noise {'over' if noise > 0.2 else 'under'} 0.2",
    }
    return table, rows, kind


def coverages(seed: int) -> dict[str, object]:
    table, rows, kind = problem(seed)
    probabilities = [round((1 + side * level) / 2, 3) for level in LEVELS for side in (-1, 1)]
    with tempfile.TemporaryDirectory() as folder:
        model = f"{folder}/m.krig"
        krig("fit", "-", "--y", "y", "-o", model, "--threads", "1", table=table[:rows])
        asked = ",".join(map(str, probabilities))
        text = krig("predict", model, "-", "--quantiles", asked, "--threads", "1", table=table[rows:])
    out = pd.read_csv(io.StringIO(text))
    bounds = zip(LEVELS, probabilities[::2], probabilities[1::2], strict=True)
    return kind | {f"{level:.0%}": 100 * out.y.between(out[f"q{a}"], out[f"q{b}"]).mean() for level, a, b in bounds}


def coverage() -> None:
    """The share of new measurements inside each interval, over seeded problems of 10 to 300 rows."""
    with ThreadPoolExecutor(2) as pool:
        results = pd.DataFrame(pool.map(coverages, range(PROBLEMS))).assign(all="all")
    levels = [f"{level:.0%}" for level in LEVELS]
    kinds = ["all", "size", "smoothness", "skew", "noise"]
    print(pd.concat(results.groupby(kind)[levels].mean() for kind in kinds).round(1).to_string())


if __name__ == "__main__":
    run([coverage])
