"""Every backend gives the same bits."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from estimators import (
    DEFAULTS,
    assert_backend_changes_nothing,
    assert_same_result,
    draw,
    over,
    seeded,
)
from joblib import parallel_config
from sklearn import config_context, get_config

import sklearn_twosample as ts
from sklearn_twosample import _parallel
from sklearn_twosample._design import batch
from sklearn_twosample._geometry import distances
from sklearn_twosample._geometry.geometry import Geometry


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


@pytest.mark.usefixtures("small_pieces")
def test_loky_changes_nothing():
    assert_backend_changes_nothing("loky", 2)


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


def test_fits_in_two_threads_seek_their_neighbours_at_the_same_time(monkeypatch):
    both_have_begun, neighbors = threading.Barrier(2), Geometry.neighbors

    def wait_for_the_other(*arguments):
        both_have_begun.wait(timeout=60)
        return neighbors(*arguments)

    monkeypatch.setattr(Geometry, "neighbors", wait_for_the_other)
    tests = [seeded(ts.OmnibusTest()) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda test: test.fit(*draw(test)), tests)
    assert_same_result(first, second)
