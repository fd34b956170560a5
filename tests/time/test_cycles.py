"""The test for a cycle: its level under any memory, and what it finds."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from sklearn_twosample._time.cycles import find_cycle

TIME = np.arange(120)
WEEKEND = (TIME % 7 > 4)[:, None]


def pvalues(series, length=12, bounds=None):
    return find_cycle(series, TIME, [TIME % length], np.inf, bounds).pvalues


def test_independent_periods_get_about_the_analysis_of_variance(rng):
    series = rng.normal(size=(120, 200)) + 0.5 * WEEKEND
    expected = stats.f_oneway(*(series[k::7] for k in range(7))).pvalue
    ratios = np.log(pvalues(series, 7)) / np.log(expected)
    assert 0.85 < np.median(ratios) < 1.05


@pytest.mark.parametrize("rho", [-0.6, 0, 0.9, 1])
def test_memory_is_no_cycle(rng, rho):
    series = lfilter([1], [1, -rho], rng.normal(size=(120, 2000)), axis=0)
    assert 0.001 < np.mean(pvalues(series) < 0.01) < 0.02


def test_noise_about_a_curve_is_no_cycle(rng):
    series = rng.normal(size=(120, 2000)) + 10 * np.sin(TIME / 10)[:, None]
    assert np.mean(pvalues(series, 2) < 0.01) < 0.02


def test_a_steep_trend_hides_no_cycle(rng):
    series = rng.normal(size=(120, 20)) + WEEKEND
    assert pvalues(series + 50 * TIME[:, None], 7) == pytest.approx(pvalues(series, 7))


@pytest.mark.parametrize("n_distinct", [1, 6])
def test_the_series_of_one_column_count_as_far_as_they_differ(rng, n_distinct):
    series = rng.normal(size=(120, 300 * n_distinct)).repeat(6 // n_distinct, axis=1)
    found = pvalues(series, bounds=np.arange(0, 1801, 6))
    assert 0.03 < np.mean(found < 0.1) < 0.15


@pytest.mark.parametrize("noise", [1, 1e-4])
@pytest.mark.parametrize("length", [12, 24])
def test_the_shortest_length_that_fits_is_chosen(rng, length, noise):
    shape = 3 * rng.normal(size=(length, 1))
    series = shape[TIME % length] + noise * rng.normal(size=(120, 1))
    lengths = [24, 12, 5]
    match = find_cycle(series, TIME, [TIME % n for n in lengths], 0.001)
    assert lengths[match.candidate] == length


def test_exact_lines_and_a_single_phase_show_no_cycle(rng):
    lines = (TIME[:, None] * [0, 1 / 35, 1 / 48]).astype(np.float32).astype(float)
    assert find_cycle(lines, TIME, [TIME % 7, TIME % 12], 0.01) is None
    assert find_cycle(rng.normal(size=(120, 1)), TIME, [0 * TIME], 0.01) is None


def test_the_first_period_of_a_curve_is_no_outlier(rng):
    curve = (TIME[:, None] - 60) ** 2 / 20
    assert pvalues(rng.normal(size=(120, 1)) + curve + 15 * WEEKEND, 7) < 1e-10
