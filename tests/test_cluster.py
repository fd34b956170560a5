"""Fits on a Dask cluster, which may lose a worker."""

import os
import signal

import pytest
from distributed import Client, LocalCluster
from estimators import assert_backend_changes_nothing, assert_same_result, draw
from joblib import parallel_config
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample import _cluster, _parallel
from sklearn_twosample._geometry import distances


@pytest.fixture
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_dask_runs_the_tiles_and_gets_the_data_once(client, monkeypatch, tmp_path):
    assert_backend_changes_nothing("dask", None)
    arrivals = tmp_path / "arrivals"

    def counted(blocks, size):
        with arrivals.open("a") as log:
            print(os.getpid(), file=log)
        return distances.Distances(blocks, size)

    monkeypatch.setattr(
        distances.Distances, "__reduce__", lambda d: (counted, (d.tiler, d.size))
    )
    # The median, and two batches of labellings, make four passes over many tiles.
    test = ts.MMDTest(n_permutations=1500, random_state=0)
    X, Y = draw(ts.MMDTest(), 2200, 2200, 0)
    with parallel_config(backend="dask"):
        found = clone(test).fit(X, Y)
    assert_same_result(found, test.fit(X, Y))
    seen = list(map(int, arrivals.read_text().split()))
    assert [seen.count(pid) for pid in client.run(os.getpid).values()] == [1, 1]


def test_losing_a_dask_worker_changes_nothing(client, monkeypatch):
    test = ts.EnergyTest(method="permutation", random_state=0)
    X, Y = draw(ts.EnergyTest(), 2000, 2000, 0)
    expected = clone(test).fit(X, Y)
    before = set(client.run(os.getpid).values())

    def kill_after_one_result(results, *_):
        for k, result in enumerate(results):
            if k == 1:
                os.kill(min(before), signal.SIGKILL)
                monkeypatch.undo()
            yield result

    monkeypatch.setattr(_parallel, "progress", kill_after_one_result)
    with parallel_config(backend="dask"):
        assert_same_result(test.fit(X, Y), expected)
    assert min(before) not in client.run(os.getpid).values()


def test_a_threads_only_cluster_survives_losing_a_worker(monkeypatch):
    test = ts.EnergyTest(method="permutation", random_state=0)
    X, Y = draw(test, 2000, 2000, 0)
    expected = clone(test).fit(X, Y)
    options = {"threads_per_worker": 1, "processes": False, "dashboard_address": None}
    options["protocol"] = "tcp://"
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
        Client(cluster),
    ):
        original = _cluster.BroadcastCache.task

        def close_once_delivered(depot, *arguments):
            task = original(depot, *arguments)
            monkeypatch.undo()
            cluster.sync(cluster.workers[0].close)
            return task

        monkeypatch.setattr(_cluster.BroadcastCache, "task", close_once_delivered)
        with parallel_config(backend="dask"):
            assert_same_result(test.fit(X, Y), expected)
    assert not _cluster._in_this_process
