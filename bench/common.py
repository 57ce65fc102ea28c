"""What the benchmarks share: the krig command, the data and the report."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import norm

ROOT = Path(__file__).resolve().parent.parent
SOURCE = Path(os.environ.get("KRIG_SOURCE", ROOT))  # of the krig that is measured
KRIG = SOURCE / "krig"
DATA = Path(os.environ.get("KRIG_DATA", ROOT.parent / "shared" / "data"))


def krig(*args: str, table: pd.DataFrame | None = None) -> str:
    """Run the command, with a table on its standard input."""
    text = None if table is None else table.to_csv(index=False)
    done = subprocess.run([KRIG, *args, "--quiet"], input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return str(done.stdout)


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


# A child's peak memory starts from its parent's, so a small process stands between.
WATCHER = """import resource, subprocess, sys
status = subprocess.run(sys.argv[1:]).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
sys.exit(status)"""


def measure(*command: str | Path, **environment: str) -> Run:
    """Run any command, and note its time and peak memory."""
    start = time.perf_counter()
    watched = [sys.executable, "-S", "-c", WATCHER, *command]
    done = subprocess.run(watched, capture_output=True, text=True, check=False, env=os.environ | environment)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return Run(time.perf_counter() - start, float(peak), output)


def scores(truth: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> str:
    """Score normal predictions, independently of krig."""
    miss, sd = np.subtract(truth, mean), np.asarray(sd)
    z, half = miss / sd, 1.959964 * sd
    crps = sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    interval = 2 * half + 40 * np.maximum(abs(miss) - half, 0)
    return (
        f"RMSE {np.sqrt(np.mean(miss**2)):.4g}, CRPS {crps.mean():.3g}, "
        f"interval {interval.mean():.3g}, coverage {np.mean(abs(miss) <= half):.3f}"
    )


class Model:
    """A model that the command has fitted."""

    def __init__(self, table: pd.DataFrame, *flags: str, y: str = "y") -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.path = f"{self.folder.name}/m.krig"
        start = time.perf_counter()
        text = krig("fit", "-", "--y", y, *flags, "-o", self.path, "--json", table=table)
        self.seconds = time.perf_counter() - start
        self.summary: dict[str, Any] = json.loads(text)

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        return pd.read_csv(io.StringIO(krig("predict", self.path, "-", table=points)))

    def score(self, test: pd.DataFrame) -> dict[str, Any]:
        scores: dict[str, Any] = json.loads(krig("score", self.path, "-", "--json", table=test))
        return scores


def report(case: str, figures: str, reference: str = "") -> None:
    print(f"{case:<38} {figures:<58} {reference}", flush=True)


def timed(case: Callable[[], None]) -> None:
    """Run a case, and add the CPU time of the commands that it ran to the file $KRIG_TIMES, if there is one."""
    before = os.times()
    case()
    after = os.times()
    if path := os.environ.get("KRIG_TIMES"):
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        with open(path, "a") as file:
            print(f"{Path(sys.argv[0]).stem}:{case.__name__} {seconds:.2f}", file=file)


def run(cases: list[Callable[[], None]]) -> None:
    """Run the cases that the command line names, or all of them."""
    known = {case.__name__: case for case in cases}
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"no case {name}; choose from {', '.join(known)}")
        try:
            timed(known[name])
        except FileNotFoundError as absent:
            report(name, f"skipped: no {absent.filename}")


def co2() -> pd.DataFrame:
    path = DATA / "series/co2_mm_mlo.txt"
    return pd.read_csv(path, sep=r"\s+", comment="#", usecols=[2, 3], names=["t", "y"])
