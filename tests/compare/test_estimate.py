"""The one estimate of a gap, against the classical tests that it must agree with."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_twosample._compare.estimate import (
    estimate,
    estimate_over_time,
    threshold_variances,
    zscore,
)
from sklearn_twosample._compare.sides import Sides
from sklearn_twosample._input.keywords import DesignVariables


def sides_of(m, n, **design):
    return Sides(np.repeat([0, 1], [m, n]), 0, DesignVariables(**design))


def test_plain_rows_give_welchs_interval(rng):
    x, y = rng.uniform(size=8), 5 * rng.uniform(size=80)
    gap = estimate(np.r_[x, y], sides_of(8, 80))
    welch = stats.ttest_ind(x, y, equal_var=False)
    assert_allclose([gap.x, gap.y, gap.df], [x.mean(), y.mean(), welch.df])
    assert_allclose(gap.interval(), welch.confidence_interval())


def test_pairs_give_the_paired_interval(rng):
    x, y = rng.normal(size=(2, 30)) + 9 * rng.normal(size=30)
    gap = estimate(np.r_[x, y], sides_of(30, 30, groups=np.tile(np.arange(30), 2)))
    assert_allclose(gap.interval(), stats.ttest_rel(x, y).confidence_interval())


def test_a_small_side_of_ties_is_no_strong_evidence():
    """Five rows are all 0 in one case of 32, where Welch's t is 9."""
    scores, sides = np.r_[np.zeros(5), np.arange(80) % 2], sides_of(5, 80)
    assert abs(estimate(scores, sides).zscore()) > 7
    student = stats.ttest_ind(scores[:5], scores[5:]).pvalue
    assert 2 * stats.norm.cdf(zscore(scores, sides)) == pytest.approx(student, rel=0.1)


def test_a_side_of_one_group_gives_no_evidence(rng):
    groups = np.r_[np.zeros(10, int), 1 + np.arange(40) // 4]
    scores = rng.normal(size=50) + 9 * (groups == 0)
    assert zscore(scores, sides_of(10, 40, groups=groups)) == 0


def test_the_thresholds_variances_are_those_of_their_indicators(rng):
    sides, bins = sides_of(40, 40, groups=np.arange(80) // 4), rng.integers(5, size=80)
    each = [estimate(bins <= k, sides).error ** 2 for k in range(5)]
    assert_allclose(threshold_variances(bins, sides), each, atol=1e-15)


def test_periods_without_memory_give_students_t():
    scores = np.r_[np.tile([0.0, 1], 10), np.tile([0.5, 2], 3)]
    gap = estimate_over_time(scores[:, None], np.ones(26), 20)
    student = stats.ttest_ind(scores[:20], scores[20:])
    assert_allclose(gap.difference / gap.error, student.statistic)


def test_memory_widens_the_error_over_time(rng):
    held = np.repeat(rng.normal(size=40), 5)[:, None]
    error = estimate_over_time(held, np.ones(200), 100).error
    assert (
        error > 2 * estimate_over_time(rng.permutation(held), np.ones(200), 100).error
    )
