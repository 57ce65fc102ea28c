"""Series: a long forecast, and the state-space solver beside celerite2. Times are CPU-seconds on one thread."""

import json
import resource
import tempfile
import time
from pathlib import Path

import celerite2
import numpy as np
import pandas as pd
from common import Model, co2, krig, report, run
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.signal import lfilter

KERNEL = "matern32(t) + matern12(t) * cosine(t, period~20)"


def mauna_loa() -> None:
    table = co2()
    scores = Model(table[table.t < 2014]).score(table[table.t >= 2014])
    figures = f"RMSE {scores['rmse']:.3g}, coverage {scores['coverage']:.3f}"
    report("Mauna Loa after 2014, no flags", figures, "an expert's kernel: RMSE 2.42")


def made_up(rows: int) -> pd.DataFrame:
    """Slow changes, a ringing of period 21 and noise, at half of the whole times."""
    random = np.random.default_rng(0)
    slow = lfilter([0.002], np.poly([0.99, 0.99]), random.normal(size=2 * rows))
    ringing = lfilter([0.15], [1, -0.98 * np.exp(2j * np.pi / 21)], random.normal(size=(2 * rows, 2)) @ [1, 1j]).real
    times = np.sort(random.choice(2 * rows, rows, replace=False))
    return pd.DataFrame({"t": times, "y": ((slow + ringing)[times] + 0.3 * random.normal(size=rows)).round(4)})


def fit(table: pd.DataFrame) -> tuple[float, str]:
    """Return the CPU time of the whole command, and what it printed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.parquet"
        table.to_parquet(path)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        text = krig(
            "fit", str(path), "--y", "y", "--kernel", KERNEL, "--threads", "1", "--json", "-o", f"{folder}/m.krig"
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, text


def peer() -> None:
    table = made_up(200_000)
    t, y = table.t.to_numpy(float), table.y.to_numpy()

    def nlml(logs: NDArray[np.float64]) -> float:
        sd, length, swing, lasts, period, noise = np.exp(logs)
        kernel = celerite2.terms.Matern32Term(sigma=sd, rho=length, eps=1e-5)
        kernel += celerite2.terms.ComplexTerm(a=swing**2, b=0, c=1 / lasts, d=2 * np.pi / period)
        process = celerite2.GaussianProcess(kernel, mean=y.mean())
        process.compute(t, yerr=noise, quiet=True)
        return -float(process.log_likelihood(y))

    start, before = np.log([y.std(), 100, y.std(), 100, 20, y.std() / 3]), time.process_time()
    found = minimize(nlml, start, method="L-BFGS-B", bounds=[(v - 3, v + 3) for v in start])
    theirs = time.process_time() - before
    ours, text = fit(table)
    reference = f"celerite2: {theirs:.1f} s, NLML {found.fun:.1f}, {1e9 * theirs / found.nfev / len(t):.0f} ns a row"
    report("a fit of 200,000 rows", f"{ours:.1f} s, NLML {json.loads(text)['nlml']:.1f}", reference)


def scaling() -> None:
    seconds = [fit(made_up(rows))[0] for rows in (1_000_000, 10_000_000)]
    report("fits of 1 and 10 million rows", f"{seconds[0]:.1f} s and {seconds[1]:.1f} s")


run([mauna_loa, peer, scaling])
