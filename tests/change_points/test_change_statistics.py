"""The detector's level, power and ranges, and its parts against textbook forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from sklearn_twosample import ChangePointDetector
from sklearn_twosample._change_points.series import Series, scan_pvalue
from sklearn_twosample._change_points.steps import Stretch


def fit(X, **keywords):
    return ChangePointDetector(random_state=0).fit(X, **keywords)


def autoregressive(rng, rho, shape):
    noise = rng.normal(size=(shape[0] + 100, *shape[1:])) * np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, axis=0)[100:]


def test_the_statistic_is_students_t():
    x = np.random.default_rng(0).uniform(size=60) + np.repeat([0, 0.4], 30)
    (step,) = Stretch(Series([x[:, None]], np.ones(60)), 0, 60, seed=0).steps
    pvalues = [stats.ttest_ind(x[:k], x[k:]).pvalue for k in range(2, 59)]
    assert step.split == 2 + np.argmin(pvalues)
    # The allowance for skew can only raise it.
    assert 0.999 < scan_pvalue(step.explained, 1, 59, 1) / min(pvalues) < 1.3


def test_the_permutation_pvalue_is_uniform_on_skewed_cells():
    rng, pvalues = np.random.default_rng(0), []
    for seed in range(400):
        series = Series(list(rng.lognormal(size=(3, 40, 2))), np.ones(40))
        pvalues.append(Stretch(series, 0, 40, seed).pvalue)
    for level in 0.05, 0.2:
        low, high = stats.binom.interval(0.995, 400, level)
        assert low <= np.sum(np.array(pvalues) <= level) <= high


@pytest.mark.parametrize(
    ("rho", "rows", "repeats"), [(0, 1, 200), (0.5, 1, 50), (0.9, 1, 20), (0, 20, 100)]
)
def test_level(rho, rows, repeats):
    rng, alarms = np.random.default_rng(0), 0
    time = np.repeat(np.arange(300 if rows == 1 else 30), rows)
    for _ in range(repeats):
        X = autoregressive(rng, rho, (time[-1] + 1, 2))[time]
        X += (rows > 1) * rng.normal(size=X.shape)
        alarms += fit(X, time=time).pvalue_ <= 0.05
    assert alarms <= stats.binom.ppf(0.99, repeats, 0.05)


@pytest.mark.parametrize(("rho", "shift"), [(0, 1), (0.5, 2)])
def test_power_and_the_range(rho, shift):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(40):
        X = autoregressive(rng, rho, (300, 2))
        X[100:, 0] += shift
        found = fit(X).results_
        covered += len(found["time"]) == 1 and (
            found["time_low"][0] <= 100 <= found["time_high"][0]
        )
    assert covered >= 33


def test_a_change_of_correlation_alone():
    X = np.random.default_rng(0).normal(size=(600, 2))
    X[300:, 1] = 0.9 * X[300:, 0] + np.sqrt(0.19) * X[300:, 1]
    assert fit(X).change_points_ == pytest.approx([300], abs=10)


def test_a_long_log_is_placed_to_the_row():
    X = np.random.default_rng(0).normal(size=(30_001, 2))
    X[7_777:20_003] += 6
    assert fit(X).change_times_ == [7_777, 20_003]


@pytest.mark.parametrize("jump", [0, 5])
def test_a_trend_is_no_change_and_hides_none(jump):
    X = np.random.default_rng(0).normal(size=(400, 2))
    X[:, 0] += np.linspace(0, 8, 400) + jump * (np.arange(400) >= 150)
    detector = fit(X)
    assert detector.change_times_ == ([150] if jump else [])
    assert detector.trends_ == [0]
    assert "trend" in detector.summary()


@pytest.mark.parametrize("jump", [0, 4])
def test_a_season_is_no_change_and_hides_none(jump):
    X, t = np.random.default_rng(0).normal(size=(400, 2)), np.arange(400)
    X[:, 1] += 3 * np.sin(2 * np.pi * t / 25) + jump * (t >= 150)
    detector = fit(X)
    assert detector.change_points_ == pytest.approx([150] if jump else [], abs=2)
    assert detector.seasons_ == {"length": [25], "features": [[1]]}
    assert "season" in detector.summary()


T = np.arange(400)
LATE, U = T >= 150, T / 400


def noise(rng):
    return rng.normal(size=400)


@pytest.mark.parametrize(
    ("make", "expected", "aspect"),
    [
        (lambda r: noise(r) + 10 * (T // 80), [80, 160, 240, 320], "mean"),
        (lambda r: noise(r).cumsum() + 10 * LATE, [150], "level"),
        (lambda r: noise(r) + 10 * U + 3 * LATE, [150], "level"),
        (lambda r: r.poisson(10 + 10 * LATE).cumsum(), [150], "slope"),
        (lambda r: noise(r) * (1 + 5 * LATE) + 40 * U, [150], "noise"),
        (
            lambda r: np.c_[noise(r) + 10 * U, noise(r) * (1 + 9 * LATE)],
            [150],
            "spread",
        ),
        (
            lambda r: np.c_[noise(r) + 9 * U, np.where(LATE, np.nan, U)],
            [150],
            "missing",
        ),
        (lambda r: noise(r) + 20 / (1 + np.exp(6 - 12 * U)), [], None),
        (lambda r: noise(r) / 20 + np.sin(12 * U), [], None),
        (lambda r: np.exp(4 * U + noise(r) / 10), [], None),
        (lambda r: np.where(r.random(400) < 0.2, np.nan, noise(r) + 20 * U), [], None),
        (lambda r: (r.random(400) < 0.1).cumsum() % 2, [], None),
    ],
)
def test_changes_among_trends(make, expected, aspect):
    right = 0
    for seed in range(6):
        found = fit(make(np.random.default_rng(seed)))
        right += found.change_times_ == pytest.approx(expected, abs=5) and (
            aspect is None or aspect in found.movements_["aspect"]
        )
    assert right >= 5


@pytest.mark.parametrize("size", [400, 10_000])
def test_a_jump_and_a_bend_are_given_in_the_columns_units(size):
    rng, t = np.random.default_rng(0), np.arange(size) / size
    jump = fit(1000 + 300 * t + 80 * (t >= 0.3) + 5 * rng.normal(size=size))
    assert jump.change_times_ == [0.3 * size]
    assert jump.movements_["before"] == pytest.approx([1090], abs=3)
    assert jump.movements_["after"] == pytest.approx([1170], abs=3)
    bend = fit(300 * np.abs(t - 0.3) + rng.normal(size=size))
    assert bend.results_["kind"] == ["break in trend"]
    assert bend.movements_["before"] == pytest.approx([-300 / size], rel=0.05)
    assert bend.movements_["after"] == pytest.approx([300 / size], rel=0.05)


def test_a_jump_in_the_last_period_is_pointed_out():
    day = np.repeat(np.arange(60), 100)
    X = np.random.default_rng(0).normal(size=(6000, 2))
    assert "end of the log" not in fit(X, time=day).summary()
    X[day == 59, 1] += 2
    detector = fit(X, time=day)
    assert "end of the log" in detector.summary()
    assert not detector.change_times_
    assert not detector.trends_
