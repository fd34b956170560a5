"""Long fits warn, show progress, can be stopped, and store no matrix."""

import os
import signal
import threading
import time
import warnings

import numpy as np
import pytest
from estimators import DEFAULTS, draw, over, peak_megabytes, seeded

import sklearn_twosample as ts
from sklearn_twosample import _long_fits
from sklearn_twosample._geometry import distances, neighbors
from sklearn_twosample._parallel import Runner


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


class Clock:
    """It stands still until a test moves it, or moves by ``step`` when it is read."""

    def __init__(self):
        self.now = 0.0
        self.step = 0.0

    def __call__(self):
        self.now += self.step
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(_long_fits, "perf_counter", clock)
    return clock


def work_through(runner, clock, seconds, sizes=None):
    for duration in runner.timed(seconds, sizes):
        clock.now += duration


@pytest.mark.parametrize(("seconds", "count"), [(0.125, 4816), (30, 22)])
def test_the_warning_comes_early_and_gives_the_time_left(clock, seconds, count):
    with pytest.raises(UserWarning, match=r"another 10 min, or more\. Fewer rows"):
        work_through(Runner(1, 0), clock, [seconds] * count)
    assert clock.now == 2 * max(seconds, 1)


def test_a_fit_warns_only_once(clock):
    runner = Runner(1, 0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        work_through(runner, clock, [1] * 100)
        work_through(runner, clock, [1] * 100)
    assert len(caught) == 1


@pytest.mark.parametrize("place", [0, 1, 8, 9, 200])
def test_one_slow_piece_gives_no_warning(clock, place):
    seconds = [0.125] * 400
    seconds[place] = 1000
    work_through(Runner(1, 0), clock, seconds)


def test_large_tasks_do_not_speak_for_small_ones(clock):
    seconds = [20, 20] + [0.125] * 100
    work_through(Runner(1, 0), clock, seconds, sizes=seconds)


def test_a_loop_of_long_tasks_warns_early_in_its_second(clock):
    runner = Runner(1, 0)

    def fit_pairs():
        for _ in runner.timed(range(100), advice="Fewer pairs."):
            work_through(runner, clock, [1] * 50)

    with pytest.raises(UserWarning, match="Fewer pairs"):
        fit_pairs()
    assert clock.now == 51


def test_work_that_only_the_first_task_needs_gives_no_warning(clock):
    runner = Runner(1, 0)
    for task in runner.timed(range(100)):
        work_through(runner, clock, [1 if task == 0 else 0.001] * 50)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_pieces_of_a_map_are_timed(clock, n_jobs):
    clock.step = 10
    with pytest.warns(UserWarning, match="another 3 min"):
        results = list(Runner(n_jobs, 0).map(abs, (), range(20), ""))
    assert results == list(range(20))


@over(
    [
        ts.EnergyTest(),
        ts.MMDTest(),
        ts.OmnibusTest(),
        ts.FriedmanRafskyTest(),
        ts.NearestNeighborTest(),
    ]
)
def test_a_long_pass_over_the_distances_advises_the_linear_form(test, clock):
    clock.step = 100
    test = seeded(test, method="permutation", n_permutations=999)
    with pytest.raises(UserWarning, match=r"This fit will take.*n_components"):
        test.fit(*draw(test, 4000, 4000, width=2))


@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest(), ts.LocalTest()])
@pytest.mark.parametrize("n_samples", [2, 5])
def test_many_small_batches_warn(test, n_samples, clock, rng):
    clock.step = 0.5
    test = seeded(test, n_permutations=10**7)
    with pytest.raises(UserWarning, match="Fewer rows or permutations"):
        test.fit(rng.normal(size=(60, 2)), np.arange(60) % n_samples)
    assert clock.now < 20


@pytest.mark.parametrize(
    ("test", "width", "n_samples", "advice"),
    [
        (ts.PostHocTest(ts.EnergyTest()), 1, 8, "A reference"),
        (ts.FeaturewiseTest(ts.EnergyTest()), 20, 2, "Fewer rows"),
        (ts.TwoSampleSearch(ts.MMDTest(), {"bandwidth": range(1, 20)}), 1, 2, "Fewer"),
    ],
    ids=["pairs", "columns", "candidates"],
)
def test_many_small_inner_fits_warn(test, width, n_samples, advice, clock, rng):
    clock.step = 10
    with pytest.raises(UserWarning, match=advice):
        seeded(test).fit(rng.normal(size=(80, width)), np.arange(80) % n_samples)
    assert clock.now <= 30


def test_a_tail_is_judged_by_the_levels_that_it_is_likely_to_need(clock, rng):
    x, y = rng.normal(size=(2, 60))
    test = ts.EnergyTest(n_permutations="auto", random_state=0)
    clock.step = 2
    assert 1e-12 < test.fit(x, y + 1).pvalue_ < 1e-3
    with pytest.raises(UserWarning, match="A number for n_permutations"):
        test.fit(x, y + 9)


def test_a_long_matching_warns_before_it_begins(monkeypatch):
    monkeypatch.delattr(distances.Distances, "tile")
    test = ts.CrossMatchTest()
    with pytest.raises(UserWarning, match=r"another 3 min.*HamiltonianRunTest"):
        test.fit(*draw(test, 1000, 1000))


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
