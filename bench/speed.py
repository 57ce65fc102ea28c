"""How fast krig is beside its peers, on the same cores in one run."""

import json
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, KRIG, ROOT, SOURCE, Run, krig, measure, report, run, scores

folder = tempfile.TemporaryDirectory()
SCRATCH = Path(folder.name)


@cache
def compiled(package: str) -> Path:
    path = SCRATCH / f"{Path(package).name}.test"
    measure("go", "test", "-C", SOURCE, "-c", "-o", path, f"./internal/{package}")
    return path


def own(package: str, benchmark: str, **environment: str) -> Run:
    """The least time that one of the Go benchmarks takes, in three tries."""
    done = measure(compiled(package), "-test.run=^$", f"-test.bench={benchmark}", "-test.count=3", **environment)
    return done._replace(seconds=min(float(ns) for ns in re.findall(r"([\d.]+) ns/op", done.output)) / 1e9)


def peer(*job: str, **environment: str) -> tuple[Any, float]:
    """A job's result, and its peak memory."""
    done = measure(sys.executable, ROOT / "bench/peers.py", *job, **environment)
    return json.loads(done.output.splitlines()[-1]), done.megabytes


def compare(case: str, ours: Run, name: str, seconds: float, megabytes: float) -> None:
    figures = f"krig {ours.seconds:.3g} s, {ours.megabytes:.0f} MB; {name} {seconds:.3g} s, {megabytes:.0f} MB"
    report(case, figures, f"{seconds / ours.seconds:.2f} times as fast")


def cholesky() -> None:
    tiers: list[dict[str, str]] = [{}]
    if json.loads(krig("version", "--json"))["routines"] == "avx512":
        tiers.append({"KRIG_CPU": "avx2", "OPENBLAS_CORETYPE": "Haswell"})
    for tier in tiers:
        for n in (1000, 2000, 4000, 8000):
            ours, (theirs, _) = own("linalg", f"Cholesky/{n}$", **tier).seconds, peer("cholesky", str(n), **tier)
            figures = f"krig {ours:.3g} s; OpenBLAS ({theirs['routines']}) {theirs['seconds']:.3g} s"
            report(f"Cholesky, n = {n}", figures, f"{theirs['seconds'] / ours:.2f} times as fast")


def exact() -> None:
    ours = own("solver", "Exact")
    compare("exact value and gradient, n = 4000", ours, "scikit-learn", *peer("sklearn"))
    compare("", ours, "GPyTorch", *peer("gpytorch"))
    report("", f"krig's memory is {ours.megabytes * 1e6 / 8 / 4000**2:.2f} n² doubles")


def vecchia() -> None:
    ours, (theirs, megabytes) = own("solver", "Vecchia/stationary"), peer("gpboost")
    compare("Vecchia value and gradient, n = 1e5", ours, "GPBoost", theirs["step"], megabytes)
    compare("", ours, "its value alone", theirs["value"], megabytes)


def series() -> None:
    """An earlier commit that lacks this Go benchmark borrows today's."""
    today, measured = (root / "internal/solver/solver_test.go" for root in (ROOT, SOURCE))
    if "func BenchmarkSeries" not in measured.read_text():
        borrowed = re.findall(r"^func BenchmarkSeries.*?^}\n", today.read_text(), re.DOTALL | re.MULTILINE)
        measured.write_text(measured.read_text() + borrowed[0])
        compiled.cache_clear()
    report("Vecchia step, two scales and white(time)", f"{own('solver', 'Series').seconds:.3g} s")


def fits() -> None:
    """Whole fits, each the best of three, to compare commits by."""
    fields = "--x=lon,lat", "--y=december_mm", "--kernel=matern32(length=field(), sd=field())", "--noise=field()"
    for name, table, flags in [
        ("examples/rain.csv, no flags", ROOT / "examples/rain.csv", ("--y=mm",)),
        ("precipitation, three fields", DATA / "precipitation/uniform_train.csv", fields),
    ]:
        table.stat()
        done = min(measure(KRIG, "fit", table, *flags, "--json", "-o", SCRATCH / "m.krig") for _ in range(3))
        report(name, f"NLML {json.loads(done.output)['nlml']:.1f}", str(done))


def whole() -> None:
    """An exact fit from its defaults, beside scikit-learn's."""
    random, path = np.random.default_rng(1), SCRATCH / "whole.csv"
    rows = pd.DataFrame(random.uniform(-2, 3, (2000, 4)), columns=list("abcd"))
    rows.assign(y=np.sin(rows * [1, 1.5, 2, 0.5]).sum(axis=1) + random.normal(0, 0.1, len(rows))).to_csv(
        path, index=False
    )
    flags = "--y=y", "--kernel=matern52", "--solver=exact", "--json"
    ours = measure(KRIG, "fit", path, *flags, "-o", SCRATCH / "m.krig")
    theirs, megabytes = peer("sklearn_fit", str(path))
    compare("whole exact fit, n = 2000", ours, "scikit-learn", theirs["seconds"], megabytes)
    report("", f"NLML {json.loads(ours.output)['nlml']:.2f} against {theirs['nlml']:.2f}")


def fields() -> None:
    plain, varying = (own("solver", f"Vecchia/{name}").seconds for name in ("stationary", "fields"))
    report("Vecchia step with length and sd fields", f"{varying / plain:.2f} times as long as a stationary one")


def inducing() -> None:
    compare(
        "inducing step, n = 36000, M = 512", own("solver/lowrank", "Inducing"), "GPyTorch", *peer("gpytorch", "512")
    )


def features() -> None:
    tenth, whole = (own("solver/lowrank", f"Features/{n}$").seconds for n in (46_976, 469_758))
    report("features step", f"{tenth:.3g} s on 46,976 rows, {whole:.3g} s on 469,758", f"ratio {whole / tenth:.2f}")


def job(train: Path, test: Path, y: str, *flags: str, threads: str = "0") -> Run:
    """From files to predictions. The output is their scores."""
    model, out = SCRATCH / "m.krig", SCRATCH / "out.csv"
    fit = measure(KRIG, "fit", train, f"--y={y}", *flags, "-o", model, f"--threads={threads}")
    predict = measure(KRIG, "predict", model, test, "-o", out, f"--threads={threads}")
    p = pd.read_csv(out)
    return Run(
        fit.seconds + predict.seconds, max(fit.megabytes, predict.megabytes), scores(p[y], p["mean"], p["sd_obs"])
    )


def modis_job(kernel: str, threads: str = "0") -> Run:
    files = DATA / "modis/train.csv", DATA / "modis/test.csv"
    files[0].stat()
    return job(*files, "temp", "--mean=linear", f"--kernel={kernel}", threads=threads)


TWO_SCALES = "matern32(metric=full) + matern12(metric=full)"


def scales() -> None:
    done = min(modis_job(TWO_SCALES) for _ in range(3))
    report("MODIS, two scales", done.output, str(done))


def modis() -> None:
    ours, (ways, megabytes) = modis_job("matern12(metric=iso)"), peer("modis")
    report("MODIS, exponential", ours.output, str(ours))
    for way, (seconds, figures) in ways.items():
        compare(f"  {way}", ours, "GPBoost", seconds, megabytes)
        report("", figures)


def threads() -> None:
    for name, package, benchmark in [
        ("Cholesky, n = 4000", "linalg", "Cholesky/4000"),
        ("exact step", "solver", "Exact"),
        ("Vecchia step", "solver", "Vecchia/stationary"),
    ]:
        one, two = (own(package, benchmark, GOMAXPROCS=count).seconds for count in "12")
        report(f"two threads, {name}", f"{one / two:.2f} times as fast as one")
    one, two = np.min([[modis_job(TWO_SCALES, count).seconds for count in "12"] for _ in range(3)], axis=0)
    report("two threads, MODIS at two scales", f"{one / two:.2f} times as fast as one")


def table(rows: int, seed: int) -> Path:
    random, path = np.random.default_rng(seed), SCRATCH / f"{rows}_{seed}.csv"
    x, y = random.uniform(0, 100, (2, rows))
    z = np.sin(x) * np.cos(y / 2) + 0.3 * np.sin(3 * x + 4 * y) + random.normal(0, 0.1, rows)
    pd.DataFrame({"x": x, "y": y, "z": z}).to_csv(path, index=False, float_format="%.6f")
    return path


def dense(rows: int, seed: int) -> Path:
    """Rows so close together that their noise hides the function's changes."""
    random, path = np.random.default_rng(seed), SCRATCH / f"dense_{rows}_{seed}.csv"
    x, y = random.uniform(0, 1, (2, rows))
    z = np.sin(9 * x) * np.sin(9 * y) + 0.2 * np.sin(70 * x) * np.sin(70 * y) + random.normal(0, 0.05, rows)
    pd.DataFrame({"x": x, "y": y, "z": z}).to_csv(path, index=False, float_format="%.6f")
    return path


def million() -> None:
    for name, make in [("rough", table), ("dense", dense)]:
        seconds = []
        for rows in (100_000, 1_000_000):
            done = job(make(rows, 1), make(rows // 10, 2), "z", "--kernel=matern32", "--solver=vecchia")
            report(f"{name}: fit {rows:,} rows, predict a tenth", done.output, str(done))
            seconds.append(done.seconds)
        report("", f"{seconds[1] / seconds[0]:.1f} times as long")


def reading() -> None:
    """A fit that is refused once the table is read and its columns are numbers."""
    for rows in (1_000_000, 10_000_000):
        path = table(rows, 1)
        refused = measure(
            "sh",
            "-c",
            '"$0" fit "$1" --y z --solver exact -o "$1.krig" 2>&1 | grep "solver needs"',
            KRIG,
            path,
        )
        report(f"reading {rows:,} rows of CSV", str(refused), f"the file has {path.stat().st_size / 1e6:.0f} MB")


run(
    [
        cholesky,
        exact,
        whole,
        fits,
        vecchia,
        series,
        fields,
        inducing,
        features,
        scales,
        modis,
        threads,
        million,
        reading,
    ]
)
