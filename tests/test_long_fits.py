"""Long fits warn, show progress, can be stopped, and store no matrix."""

import os
import signal
import threading
import time

import pytest
from estimators import DEFAULTS, PAIR_SUMS, draw, over, peak_megabytes, seeded
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample._geometry import distances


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
