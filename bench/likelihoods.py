"""Likelihoods beside GPBoost's, and their growth with the rows. Times are CPU-seconds on one thread."""

import io
import os
import resource
import tempfile
import time

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from common import DATA, KRIG, krig, measure, report, run
from gpboost import GPModel


def command_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


LEVELS = np.arange(1, 40) / 40


def peer_quantiles(peer: GPModel, latent: dict[str, np.ndarray], likelihood: str) -> np.ndarray:
    """GPBoost gives moments alone, so draw from its function and its likelihood."""
    random, settings = np.random.default_rng(0), peer.get_aux_pars().iloc[0].to_numpy()
    f = random.normal(latent["mu"], np.sqrt(latent["var"]), (4000, len(latent["mu"])))
    if likelihood == "negative_binomial":
        draws = random.poisson(np.exp(f) * random.gamma(settings[0], 1 / settings[0], f.shape))
    else:
        draws = np.maximum(random.normal(f, settings[0]), 0) ** settings[1]
    return np.quantile(draws, LEVELS, axis=0, method="inverted_cdf").T


def loss(truth: np.ndarray, predicted: np.ndarray) -> str:
    """Log loss of probabilities, or twice the mean pinball loss of quantiles, which is close to CRPS."""
    if predicted.ndim == 1:
        return f"log loss {-np.log(np.where(truth == 1, predicted, 1 - predicted)).mean():.4f}"
    miss = truth[:, None] - predicted
    return f"CRPS {2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean():.4g}"


def beside(name: str, table: pd.DataFrame, y: str, ours: str, theirs: str, exposure: str = "") -> None:
    """Fit Matérn 3/2 to the first two columns of four rows in five, and predict the rest with both tools."""
    held = np.random.default_rng(0).permutation(len(table)) % 5 == 0
    train, test, places, labels = table[~held], table[held], list(table.columns[:2]), ours == "bernoulli"
    with tempfile.TemporaryDirectory() as folder:
        start, model = command_seconds(), f"{folder}/m.krig"
        flags = ["--kernel=matern32(metric=iso)", f"--likelihood={ours}", "--threads=1"]
        krig("fit", "-", "--y", y, "--x", ",".join(places), *flags, "-o", model, table=train)
        own = pd.read_csv(io.StringIO(krig("predict", model, "-", "--threads=1", table=test)))["mean"].to_numpy()
        own_seconds = command_seconds() - start
        if not labels:
            text = krig("predict", model, "-", "--quantiles", ",".join(map(str, LEVELS)), table=test)
            own = pd.read_csv(io.StringIO(text)).to_numpy()[:, -len(LEVELS) :].astype(float)

    start = time.process_time()
    offsets = [np.log(part[exposure].to_numpy()) if exposure else None for part in (train, test)]
    coordinates = train[places].to_numpy()
    peer = GPModel(
        gp_coords=coordinates, cov_function="matern", cov_fct_shape=1.5, gp_approx="vecchia", likelihood=theirs
    )
    unit = train[y].mean() if ours == "zeros" else 1  # in the data's own units it does not converge
    peer.fit(train[y].to_numpy(float) / unit, X=np.ones((len(train), 1)), offset=offsets[0])
    asked = {"gp_coords_pred": test[places].to_numpy(), "X_pred": np.ones((len(test), 1))}
    moments = peer.predict(
        **asked, offset=offsets[0], offset_pred=offsets[1], predict_var=True, predict_response=labels
    )
    peer_seconds, truth = time.process_time() - start, test[y].to_numpy()
    rival = moments["mu"] if labels else unit * peer_quantiles(peer, moments, theirs)

    faster = f"{peer_seconds / own_seconds:.1f} times as fast"
    report(
        name,
        f"{own_seconds:.2f} s, {loss(truth, own)}; {faster}",
        f"GPBoost {peer_seconds:.1f} s, {loss(truth, rival)}",
    )


def hemlock() -> None:
    table = pd.read_csv(DATA / "counts/hemlock.csv.gz")[["x", "y", "TSCA"]]
    beside("hemlock, presence", table, "TSCA", "bernoulli", "bernoulli_logit")


def rockfish() -> None:
    table = pd.read_csv(DATA / "counts/yelloweye.csv")[["X", "Y", "hook_count", "catch_count"]].dropna()
    beside("rockfish, counts", table, "catch_count", "counts(exposure=hook_count)", "negative_binomial", "hook_count")


def cod() -> None:
    table = pd.read_csv(DATA / "counts/pcod.csv")[["X", "Y", "density"]].dropna()
    beside("cod, zeros", table, "density", "zeros", "zero_censored_power_transformed_normal")


def growth() -> None:
    for rows in (20_000, 200_000):
        random = np.random.default_rng(1)
        x = random.uniform(size=(rows, 2))
        odds = np.exp(2 * np.sin(9 * x).prod(axis=1) + np.sin(70 * x).prod(axis=1))
        table = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": (random.uniform(size=rows) < odds / (1 + odds)) * 1})
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(f"{folder}/t.csv", index=False)
            start = command_seconds()
            flags = ["--y=y", "--kernel=matern32", "--likelihood=bernoulli", "--quiet", "--threads=1"]
            peak = measure(KRIG, "fit", f"{folder}/t.csv", *flags, "-o", f"{folder}/m.krig").megabytes
        report(f"{rows:,} labels", f"{command_seconds() - start:.1f} s, {peak:.0f} MB")


run([hemlock, rockfish, cod, growth])
