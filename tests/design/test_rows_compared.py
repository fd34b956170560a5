"""Rows without a counterpart: the others are still tested, and the count is told."""

import numpy as np
import pandas as pd
import pytest
from estimators import MULTIVARIATE, close_to, over, seeded, summary_of
from levels import assert_level, simulated_pvalues
from studies import fitted, in_blocks

import sklearn_twosample as ts

TESTS = [ts.EnergyTest(), ts.OmnibusTest(), ts.FeaturewiseTest()]


def dropout(rng):
    """Nothing changes, but the high miss one visit and the low the other."""
    level = rng.normal(0, 4, 50)
    x, y = rng.normal(level, size=(2, 50))
    misses = rng.random(50) < 0.4
    x[misses & (level < 0)] = y[misses & (level > 0)] = np.nan
    return x, y, {"paired": True}


@pytest.mark.filterwarnings("ignore:Only .* rows of", "ignore:nan_policy='omit' drops")
def test_dropout_keeps_the_level():
    test = ts.EnergyTest(nan_policy="omit")
    assert_level(simulated_pvalues(test, dropout, 100), attained=True)


@over(TESTS[:2])
def test_a_pair_that_lost_one_side_is_dropped(test, rng):
    study = x, y, _ = dropout(rng)
    whole = ~np.isnan(x + y)
    with pytest.warns(UserWarning, match=f"drops {np.sum(~whole)} of the 50 rows of X"):
        actual = fitted(seeded(test, nan_policy="omit"), study)
    wanted = seeded(test).fit(x[whole], y[whole], paired=True)
    assert actual.statistic_ == close_to(wanted.statistic_)
    assert actual.pvalue_ == wanted.pvalue_
    assert f"Only {2 * whole.sum()} rows of" in summary_of(actual)


@over(TESTS)
def test_strata_of_one_label_are_counted(test, rng):
    study = in_blocks(rng, [[0, 1, 1]] * 10 + [[0] * 4, [1] * 3], "strata")
    text = summary_of(fitted(seeded(test), study))
    assert "Only 30 rows of 37 are compared" in text


@over(TESTS)
def test_losing_most_rows_warns(test, rng):
    study = in_blocks(rng, [[0, 1]] * 10 + [[0], [1]] * 40, "strata")
    with pytest.warns(UserWarning, match="Only 20 rows of 100 have a counterpart"):
        actual = fitted(seeded(test), study)
    assert "Only 20 rows of 100 are compared" in summary_of(actual)


@over(TESTS)
def test_no_count_when_all_are_compared(test, rng):
    study = in_blocks(rng, [[0, 1, 1]] * 10, "strata")
    assert "are compared" not in summary_of(fitted(seeded(test), study))


def test_a_sample_of_one_row_leaves_the_other_pairs(rng):
    Z, labels = rng.normal(size=(37, 2)), np.array(list("abc") * 12 + ["z"])
    test = ts.PostHocTest(ts.EnergyTest())
    with pytest.warns(UserWarning, match="Fewer than 2 rows can be compared in .?z"):
        actual = seeded(test).fit(Z, labels)
    wanted = seeded(test).fit(Z[:-1], labels[:-1])
    for name in "statistic", "pvalue":
        assert list(actual.results_[name]) == list(wanted.results_[name])


def test_a_column_that_one_of_three_samples_lacks(rng):
    labels = np.arange(75) % 3
    Z = rng.normal(size=(75, 2))
    Z[:, 1] += np.array([0, 2, np.nan])[labels]
    with pytest.warns(UserWarning, match="too few values in column 1"):
        actual = seeded(ts.FeaturewiseTest(nan_policy="omit")).fit(Z, labels)
    assert actual.results_["pvalue"][1] <= 0.02


def test_paired_frames_in_another_order_warn(rng):
    X, Y = (pd.DataFrame({"v": values}) for values in rng.normal(size=(2, 12)))
    test = seeded(ts.EnergyTest())
    with pytest.warns(UserWarning, match=r"paired with X.*another order.*\.loc"):
        test.fit(X, Y[::-1], paired=True)
    test.fit(X, Y.set_axis(range(12, 24)), paired=True)


@over([*MULTIVARIATE, ts.TwoSampleReport()])
@pytest.mark.parametrize("design", ["pairs", "crossover"])
def test_p_is_1_if_no_labelling_changes_anything(test, design, rng):
    X = rng.poisson(2, size=(60, 3)) + (np.arange(60)[:, None] % 5) / 7
    keywords = {"paired": True}
    if design == "crossover":
        keywords = {"groups": (np.arange(60) // 3,) * 2}
    for seed in range(3):
        assert seeded(test, random_state=seed).fit(X, X.copy(), **keywords).pvalue_ == 1


@pytest.mark.filterwarnings("ignore:One sample")
@over([ts.OmnibusTest(), ts.TwoSampleReport(), ts.TwoSampleSearch(ts.EnergyTest(), {})])
def test_p_is_1_if_only_one_labelling_is_large_enough(test, rng):
    groups = np.r_[np.arange(30), [30] * 5]
    fit = seeded(test).fit(rng.normal(size=(35, 2)), groups == 30, groups=groups)
    assert fit.pvalue_ == 1
