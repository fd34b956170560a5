"""Long fits warn, show progress, can be stopped, and store no matrix."""

import os
import re
import signal
import threading
import time
from functools import partial
from itertools import count

import numpy as np
import pytest
from estimators import DEFAULTS, PAIR_SUMS, draw, over, peak_megabytes, seeded
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample._calibration import tails
from sklearn_twosample._design.resampler import Resampler
from sklearn_twosample._geometry import distances, neighbors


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


def _minutes_promised(test, *data):
    with pytest.raises(UserWarning, match="min of processor time") as caught:
        test.fit(*data)
    return int(re.search(r"([\d,]+) min", str(caught.value))[1].replace(",", ""))


@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest(), ts.LocalTest()])
def test_many_samples_warn_of_all_their_work_before_any_batch(test, rng, monkeypatch):
    monkeypatch.setattr(Resampler, "batches", _one_draw)
    Z, test = rng.normal(size=(1000, 10)), seeded(test, n_permutations=10**9)
    few, many = (_minutes_promised(test, Z, np.arange(1000) % k) for k in (3, 5))
    assert 1.3 * few < many < 3 * few


def _one_draw(resampler, *_):
    yield resampler.observed
    raise AssertionError("A second batch came before the warning.")


def test_post_hoc_warns_of_all_its_pairs_in_the_first(rng):
    Z, test = rng.normal(size=(1600, 2)), ts.EnergyTest()
    one = _minutes_promised(
        seeded(test, n_permutations=10**9), Z[:400], np.arange(400) % 2
    )
    every = ts.PostHocTest(test, n_permutations=10**9)
    assert _minutes_promised(every, Z, np.arange(1600) % 8) == pytest.approx(
        28 * one, rel=0.05
    )


def test_a_tail_is_judged_by_its_own_work(rng, monkeypatch):
    """And not by that of the pairs before it, which would grow geometrically."""
    monkeypatch.setattr(tails, "process_time", partial(next, count(step=1e-3)))
    weeks = np.repeat(np.arange(7), 12)
    Z = rng.normal(size=(len(weeks), 1)) + 9 * (weeks > 0)[:, None]
    test = ts.PostHocTest(ts.FeaturewiseTest(), reference=0, n_permutations="auto")
    assert test.set_params(random_state=0).fit(Z, weeks).pvalue_ < 1e-4
    monkeypatch.setattr(tails, "process_time", partial(next, count(step=60)))
    assert _minutes_promised(test, Z, weeks) >= 12


@over([ts.NearestNeighborTest(), ts.LocalTest()])
@pytest.mark.parametrize("k", [4000, 10**9])
def test_absurd_neighbours_are_refused_before_any_distance(test, k, monkeypatch):
    monkeypatch.delattr(distances.Distances, "tile")
    monkeypatch.setattr(neighbors, "_installed_memory", lambda: 4 * 10**9)
    with pytest.raises(ValueError, match="n_neighbors"):
        seeded(test, n_neighbors=k).fit(*draw(test, 10_000, 10_000))


def test_nearly_all_the_rows_may_be_neighbours():
    """With every other row a neighbour, the share from one's own sample is known."""
    test = ts.NearestNeighborTest(4099, n_permutations=1)
    assert test.fit(*draw(test, 2050, 2050)).statistic_ == pytest.approx(2049 / 4099)
