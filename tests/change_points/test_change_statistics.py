"""The detector's level, power and ranges, and its parts against textbook forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from sklearn_twosample import ChangePointDetector
from sklearn_twosample._change_points.memory import inflation
from sklearn_twosample._change_points.series import Series
from sklearn_twosample._change_points.steps import Stretch, scan_pvalue


def fit(X, **keywords):
    return ChangePointDetector(random_state=0).fit(X, **keywords)


def autoregressive(rng, rho, shape):
    noise = rng.normal(size=(shape[0] + 100, *shape[1:])) * np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, axis=0)[100:]


def test_the_statistic_is_students_t():
    x = np.random.default_rng(0).uniform(size=60) + np.repeat([0, 0.4], 30)
    series = Series([x[:, None]], x[:, None], np.ones(60))
    (step,) = Stretch(series, 0, 60).steps()
    pvalues = [stats.ttest_ind(x[:k], x[k:]).pvalue for k in range(2, 59)]
    assert step.split == 2 + np.argmin(pvalues)
    # The allowance for skew can only raise it.
    assert 0.999 < scan_pvalue(step.explained, 1, 59, 1) / min(pvalues) < 1.3


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_inflation_is_that_of_an_autoregression(rho):
    x = autoregressive(np.random.default_rng(0), rho, (50_000,))
    assert 0.95 < inflation(x - x.mean(), 1) * (1 - rho) / (1 + rho) < 1.5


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
