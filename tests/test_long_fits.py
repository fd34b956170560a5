"""Long fits warn, show progress, can be stopped, and store no matrix."""

import os
import signal
import threading
import time

import pytest
from estimators import DEFAULTS, draw, over, peak_megabytes, seeded

import sklearn_twosample as ts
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
    [ts.MMDTest(), ts.HamiltonianRunTest(), ts.FriedmanRafskyTest(), ts.OmnibusTest()]
)
def test_no_matrix_is_stored(test):
    X, Y = draw(test, 3000, 3000)
    triangle = 8 * 6000**2 / 2 / 1e6
    # The omnibus test keeps 300 neighbours of each row.
    most = triangle / (2.5 if isinstance(test, ts.OmnibusTest) else 8)
    assert peak_megabytes(lambda: seeded(test, n_permutations=9).fit(X, Y)) < most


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
