import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from loopback import Cluster

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def command(tmp_path_factory):
    """Runs the krig binary, and returns what it prints."""
    binary = tmp_path_factory.mktemp("bin") / "krig"
    subprocess.run(["go", "build", "-o", binary, "./cmd/krig"], cwd=ROOT, check=True)
    return lambda *args: subprocess.run([binary, *map(str, args)], check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="session")
def real_data():
    """Finds a file under $KRIG_DATA. Without it the test is skipped, or in CI it fails."""

    def find(name):
        path = Path(os.environ.get("KRIG_DATA") or ROOT.parent / "shared" / "data", name)
        if not path.exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs real data, under $KRIG_DATA: no {path}")
        return path

    return find


@pytest.fixture(scope="session")
def loopback(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(loopback):
    """A scheduler with two workers, whose client is the current one."""
    loopback.scale(2)
    with loopback.client.as_current():
        yield loopback


@pytest.fixture
def waves():
    random = np.random.default_rng(1)
    X = random.uniform(0, 5, (40, 2))
    return X, np.sin(X[:, 0]) + 0.5 * np.cos(2 * X[:, 1]) + random.normal(0, 0.1, len(X))


@pytest.fixture
def stations():
    """A table with a place, a date and a category."""
    random, rows = np.random.default_rng(2), 60
    table = pd.DataFrame(
        {
            "lon": random.uniform(5, 8, rows),
            "lat": random.uniform(44, 47, rows),
            "day": pd.date_range("2020-01-01", periods=rows, freq="150h"),
            "soil": random.choice(["clay", "sand"], rows),
        },
        index=np.arange(rows) + 100,
    )
    season = np.sin(np.arange(rows) / 9)
    return table.assign(temp=table.lat + season + (table.soil == "clay") + random.normal(0, 0.1, rows))
