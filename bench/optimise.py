"""How well steer optimises: among wild values and failures, on a log axis, and beside BoTorch."""

import math
import os
import resource
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from common import ROOT, report, run
from objectives import OBJECTIVES

SEEDS = range(10)
# It writes the instrument's own CPU seconds last, so that they can be taken off.
INSTRUMENT = """import runpy, sys, time
sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
print(time.process_time(), file=sys.stderr)"""


def steer(name: str, seed: int, *flags: str) -> tuple[pd.DataFrame, float]:
    """Return the log, and krig's CPU seconds."""
    objective = OBJECTIVES[name]
    with tempfile.TemporaryDirectory() as folder:
        log = os.path.join(folder, "run.csv")
        options = [f"--within={objective.box}", f"--budget={objective.budget}", f"--seed={seed}", f"--log={log}"]
        instrument = [sys.executable, "-S", "-c", INSTRUMENT, str(ROOT / "bench/objectives.py"), name]
        command = [str(ROOT / "krig"), "steer", *options, "--minimize", "--threads=1", "-q", *flags, "--", *instrument]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return pd.read_csv(log), seconds - float(done.stderr.split()[-1])


def branin(name: str, flags: list[str]) -> None:
    logs = [steer(name, seed, *flags)[0] for seed in SEEDS]
    misses = np.array([log["y"].min() for log in logs]) - OBJECTIVES[name].minimum
    lost = np.mean([sum(~(log["y"] < 1e4)) for log in logs])
    figures = f"{sum(misses < 0.05)} of 10 within 0.05; worst {misses.max():.1e}; {lost:.1f} runs lost"
    report(" ".join([f"Branin, {name}", *flags]), figures)


def diverging() -> None:
    branin("diverging", [])


def unwarped() -> None:
    branin("diverging", ["--no-warp"])


def failing() -> None:
    branin("failing", [])


def rate() -> None:
    misses = [math.sqrt(steer("rate", seed)[0]["y"].min()) for seed in SEEDS]
    report("a rate from 1e-6 to 1, 15 points", f"worst miss {max(misses):.1e} decades", "wanted: 0.05")


def summarise(case: str, runs: list[tuple[float, float]]) -> None:
    regrets, seconds = np.transpose(runs)
    report(case, f"median regret {np.median(regrets):.2g}, worst {regrets.max():.2g}; {seconds.mean():.1f} CPU s a run")


def ours(name: str, *flags: str) -> None:
    runs = []
    for seed in SEEDS:
        log, seconds = steer(name, seed, *flags)
        allowed = log[log["c"] <= 0] if "c" in log else log
        runs.append((allowed["y"].min() - OBJECTIVES[name].minimum, seconds))
    summarise(f"{name}, krig", runs)


def hartmann() -> None:
    ours("hartmann")


def gramacy() -> None:
    ours("gramacy", "--require=c<=0")


def botorch() -> None:
    from botorch_peer import minimise

    for name in ("hartmann", "gramacy"):
        summarise(f"{name}, BoTorch", [minimise(OBJECTIVES[name], seed) for seed in SEEDS])


if __name__ == "__main__":
    run([diverging, unwarped, failing, rate, hartmann, gramacy, botorch])
