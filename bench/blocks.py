"""The time and memory of means over blocks."""

import tempfile

import numpy as np
import pandas as pd
from common import ROOT, Model, measure, report, run


def million() -> None:
    """A million points in 100 squares, from 5,000 rows on the Vecchia solver."""
    random = np.random.default_rng(0)
    a, b = random.uniform(0, 1, (2, 5000))
    table = pd.DataFrame({"a": a, "b": b, "y": np.sin(9 * a) * b + random.normal(0, 0.1, 5000)})
    model = Model(table, "--kernel=matern12(length=0.3, sd=0.5)", "--noise=0.1", "--solver=vecchia")
    i, j = np.divmod(np.arange(1_000_000), 1000)
    points = pd.DataFrame({"a": (i + 0.5) / 1000, "b": (j + 0.5) / 1000, "block": i // 100 * 10 + j // 100})
    with tempfile.TemporaryDirectory() as folder:
        points.to_csv(f"{folder}/points.csv", index=False)
        done = measure(ROOT / "krig", "predict", model.path, f"{folder}/points.csv", "--by=block")
    report("a million points in 100 blocks", str(done), "wanted: under 1,000 MB")


if __name__ == "__main__":
    run([million])
