"""Every backend gives the same bits; long fits can be watched and stopped."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from estimators import (
    DEFAULTS,
    PAIR_SUMS,
    assert_same_result,
    draw,
    over,
    peak_megabytes,
    seeded,
)
from joblib import parallel_config
from sklearn import config_context, get_config
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample import _cluster, _parallel
from sklearn_twosample._design import batch
from sklearn_twosample._geometry import distances
from sklearn_twosample.datasets import make_location_scale


@pytest.fixture
def small_pieces(monkeypatch):
    for module in distances, batch:
        monkeypatch.setattr(module, "STEPS_PER_PIECE", 2**10)


@over([*DEFAULTS, ts.MMDTest(n_components=20)])
@pytest.mark.usefixtures("small_pieces")
def test_threads_change_nothing(test):
    size = 20 if isinstance(test, ts.CrossMatchTest) else 270
    X, Y = (Z.round(1) for Z in draw(test, size, size + 9, 0.1))
    one, *others = (
        seeded(test, method="permutation", n_jobs=k).fit(X, Y) for k in (1, 2, -1, 3)
    )
    for other in others:
        assert_same_result(other, one)
        np.testing.assert_array_equal(other.sample_scores_, one.sample_scores_)


@pytest.fixture
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as connected:
        yield connected


def assert_backend_changes_nothing(backend, n_jobs):
    for test in ts.OmnibusTest(), ts.MMDTest(), ts.AugustTest():
        X, Y = draw(
            test, 600, 610, 0.1, width=3 if isinstance(test, ts.AugustTest) else 12
        )
        with parallel_config(backend=backend):
            found = seeded(test, n_jobs=n_jobs).fit(X, Y)
        assert_same_result(found, seeded(test).fit(X, Y))


@pytest.mark.usefixtures("small_pieces")
def test_loky_changes_nothing():
    assert_backend_changes_nothing("loky", 2)


def test_dask_runs_the_tiles_and_gets_the_data_once(client, monkeypatch, tmp_path):
    assert_backend_changes_nothing("dask", None)
    arrivals = tmp_path / "arrivals"

    def counted(blocks, size):
        with arrivals.open("a") as log:
            print(os.getpid(), file=log)
        return distances.Distances(blocks, size)

    monkeypatch.setattr(
        distances.Distances, "__reduce__", lambda d: (counted, (d.blocks, d.size))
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


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.filterwarnings("ignore:This fit will take")
@pytest.mark.parametrize(
    ("test", "size"),
    [
        (ts.EnergyTest(), 200_000),
        (ts.FriedmanRafskyTest(), 100_000),
        (ts.HamiltonianRunTest(), 100_000),
        (ts.AugustTest(n_permutations=10**6), 5000),
        (ts.CrossMatchTest(), 1000),
    ],
    ids=repr,
)
def test_ctrl_c_stops_a_fit_that_would_take_minutes(test, size, n_jobs):
    X, Y = draw(test, size, size)
    fitted = seeded(test, n_jobs=n_jobs, n_permutations=test.n_permutations)
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    start = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            fitted.fit(X, Y)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    # Loose on purpose: it only tells a stop from a fit that ran to its end.
    assert time.monotonic() - start < 20
    assert not hasattr(fitted, "pvalue_")


@over(DEFAULTS)
def test_verbose_shows_progress(test, capsys):
    seeded(test).fit(*draw(test))
    assert capsys.readouterr().err == ""
    seeded(test, method="permutation", verbose=1).fit(*draw(test))
    assert "100/100" in capsys.readouterr().err


@over(
    [
        *PAIR_SUMS,
        ts.OmnibusTest(n_components=None),
        ts.FriedmanRafskyTest(),
        ts.NearestNeighborTest(),
    ]
)
def test_a_long_fit_warns_before_its_first_distance(test, monkeypatch):
    monkeypatch.delattr(distances.Distances, "regions")
    monkeypatch.delattr(distances.Distances, "row")
    with pytest.raises(UserWarning, match=r"min of processor time.*n_components"):
        clone(test).fit(*draw(test, 250_000, 250_000, width=2))


@over(
    [ts.MMDTest(), ts.HamiltonianRunTest(), ts.FriedmanRafskyTest(), ts.OmnibusTest()]
)
def test_no_matrix_is_stored(test):
    X, Y = draw(test, 3000, 3000)
    triangle = 8 * 6000**2 / 2 / 1e6
    # The omnibus test keeps 300 neighbours of each row.
    most = triangle / (2.5 if isinstance(test, ts.OmnibusTest) else 8)
    assert peak_megabytes(lambda: seeded(test, n_permutations=9).fit(X, Y)) < most


def test_rejection_rate_is_seeded_for_any_number_of_jobs():
    sampler = partial(make_location_scale, 10, shift=0.8)
    run = partial(ts.rejection_rate, ts.EnergyTest(), n_repeats=45, random_state=0)
    found = run(sampler)
    assert found == run(sampler, n_jobs=2) == run(lambda rng: sampler(random_state=rng))
    assert 0.1 < found.rate < 0.7
    assert found.standard_error == pytest.approx(
        np.sqrt(found.rate * (1 - found.rate) / 45)
    )


def test_the_portable_build_can_be_chosen_and_agrees():
    script = (
        "import numpy as np, sklearn_twosample as ts, sklearn_twosample._kernels as k;"
        "X, Y = np.random.default_rng(0).normal(size=(2, 150, 4));"
        "print(k.kernels.__name__, ts.OmnibusTest(random_state=0).fit(X, Y).pvalue_)"
    )
    environment = os.environ | {"SKLEARN_TWOSAMPLE_KERNELS": "portable"}
    name, pvalue = subprocess.check_output(
        [sys.executable, "-c", script], env=environment
    ).split()
    X, Y = np.random.default_rng(0).normal(size=(2, 150, 4))
    assert name.endswith(b".portable")
    assert float(pvalue) == ts.OmnibusTest(random_state=0).fit(X, Y).pvalue_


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


def where_and_how(_):
    time.sleep(0.05)
    return threading.get_ident(), get_config()["assume_finite"]


def test_workers_follow_joblib_s_and_scikit_learn_s_configuration():
    with parallel_config(n_jobs=2), config_context(assume_finite=True):
        threads, settings = zip(
            *_parallel.Runner(None, 0).map(where_and_how, (), range(4), ""), strict=True
        )
    assert len(set(threads)) == 2
    assert all(settings)


@over(
    [ts.EnergyTest(), ts.MMDTest(), ts.OmnibusTest(), ts.OmnibusTest(n_components=16)]
)
@pytest.mark.usefixtures("small_pieces")
def test_threads_change_nothing_under_bundles(test):
    X, Y = draw(test, 700, 650, 0.05, width=12)
    one, two = (seeded(test, n_jobs=k).fit(X, Y) for k in (1, 2))
    assert one.bundle_size_ > 1
    assert_same_result(one, two)
