import time

import numpy as np
import pytest

from krig import GPRegressor, _cluster


def field(rows):
    random = np.random.default_rng(3)
    X = random.uniform(0, 10, (rows, 2))
    return X, np.sin(X[:, 0]) * np.cos(X[:, 1]) + random.normal(0, 0.1, rows)


class Traffic:
    """Counts what a fit sends and gets, and can act once some answers have come."""

    def __init__(self, monkeypatch):
        self.parcels, self.inputs, self.workers, self.after = [], [], set(), {}
        hear, answer = _cluster._Relay.__call__, _cluster._Relay.answer

        def listen(relay, call, event, content):
            if event == "hold":
                self.parcels.append(content["packed"])
            hear(relay, call, event, content)
            if event == "run":
                self.inputs += [order["input"] for order in content["tasks"]]
                for count in [count for count in self.after if count <= len(self.inputs)]:
                    self.after.pop(count)()

        def note(relay, call, task, future):
            self.workers.update(*relay.client.who_has([future]).values())
            answer(relay, call, task, future)

        monkeypatch.setattr(_cluster._Relay, "__call__", listen)
        monkeypatch.setattr(_cluster._Relay, "answer", note)


@pytest.fixture
def traffic(monkeypatch):
    return Traffic(monkeypatch)


@pytest.fixture
def eager(monkeypatch):
    """Sends even small work, so that the tests can be small."""
    monkeypatch.setattr(_cluster, "GRAIN", 0)


def wait_until_empty(client):
    deadline = time.monotonic() + 30
    while held := [key for keys in client.has_what().values() for key in keys if str(key).startswith("krig-")]:
        assert time.monotonic() < deadline, f"the workers still hold {held}"
        time.sleep(0.05)


def test_candidates_spread_and_give_the_local_fit(cluster, traffic, eager):
    data, seen = field(40), []
    local = GPRegressor().fit(*data, client=False)
    assert not traffic.inputs
    spread = GPRegressor(threads=1).fit(*data, progress=seen.append)
    assert spread.summary_ == local.summary_
    assert any(b"jobParcel" in packed for packed in traffic.parcels) and len(traffic.workers) == 2
    assert seen[-1].evaluations > 0
    wait_until_empty(cluster.client)


def test_shards_give_the_local_fit_even_if_a_worker_dies(cluster, traffic, eager):
    """Each step follows from the last likelihood and gradient, so a fit is equal only if they all were."""
    data, model = field(41_000), GPRegressor("matern32(metric=iso)", solver="vecchia", neighbors=7, threads=1)
    local = model.fit(*data, client=False).summary_
    assert model.fit(*data, client=cluster.client).summary_ == local
    assert all(b"vecchia.shard" in packed for packed in traffic.parcels) and len(traffic.workers) == 2
    assert max(map(len, traffic.inputs)) < 500

    traffic.after[len(traffic.inputs) + 6] = cluster.kill_worker
    assert model.fit(*data).summary_ == local
    assert len(cluster.workers) == 1
    wait_until_empty(cluster.client)


def test_small_work_stays_here(cluster, traffic):
    GPRegressor("rbf", threads=1).fit(*field(40))
    assert not traffic.parcels


def test_a_failed_task_fails_the_fit(cluster, eager, monkeypatch):
    monkeypatch.setattr(_cluster, "serve", divmod)
    with pytest.raises(TypeError, match="divmod"):
        GPRegressor("matern32(metric=iso)", solver="vecchia", neighbors=7, threads=1).fit(*field(41_000))
    wait_until_empty(cluster.client)


def test_a_client_must_be_one():
    with pytest.raises(TypeError, match="client must be"):
        GPRegressor().fit(*field(10), client="a scheduler")
