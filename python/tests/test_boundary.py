import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from krig import GPRegressor, _core


def calls():
    gc.collect()
    return _core.ask("count")["count"]


def test_handles_are_freed(waves):
    before = calls()
    model = GPRegressor("rbf").fit(*waves).fit(*waves)
    model.predict(waves[0])
    with pytest.raises(ValueError):
        GPRegressor("nonsense").fit(*waves)
    assert calls() == before + 1
    del model
    assert calls() == before


def test_a_panic_becomes_an_exception():
    with pytest.raises(RuntimeError, match="krig has a bug"):
        _core.ask("save", model=-1)


def test_ctrl_c_from_another_thread_cancels_a_fit():
    """The other thread can run only if the fit has let go of the GIL."""
    X = np.random.default_rng(0).uniform(size=(2000, 3))
    before, model, timer = calls(), GPRegressor("search"), threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            model.fit(X, np.sin(9 * X).sum(axis=1))
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)
    assert calls() == before and not hasattr(model, "summary_")


def test_threads_share_a_model(waves):
    model, X = GPRegressor("rbf").fit(*waves), waves[0]
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(np.concatenate(list(pool.map(model.predict, np.split(X, 20)))), model.predict(X))


FORKS = """
import multiprocessing
from krig import GPRegressor

def fit(_):
    return GPRegressor("rbf").fit([[0], [1], [2]], [0, 1, 0]).summary_["n"]

for attempt in range(2):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            print(pool.map(fit, [0]))
        except RuntimeError as error:
            print(error)
    fit(0)
"""


def test_a_fork_works_before_the_first_use_and_is_refused_after():
    printed = subprocess.run([sys.executable, "-c", FORKS], capture_output=True, text=True, timeout=120, check=True)
    assert printed.stdout.splitlines() == ["[3]", _core.FORKED]
