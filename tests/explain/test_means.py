import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklearn_twosample as ts

ENDS = "mean_difference", "mean_difference_low", "mean_difference_high"


def ends(X, Y, column=0, **design):
    test = ts.FeaturewiseTest(n_permutations=19, nan_policy="include", random_state=0)
    results = test.fit(X, Y, **design).results_
    return [results[key][column] for key in ENDS]


def text(test):
    return " ".join(test.summary().split())


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-200, 0), (1, 1e9)])
def test_welch_interval(rng, unit, origin):
    x, y = rng.lognormal(size=30), rng.lognormal(size=70)
    interval = stats.ttest_ind(x, y, equal_var=False).confidence_interval()
    found = np.array(ends(x * unit + origin, y * unit + origin)) / unit
    assert found == pytest.approx([x.mean() - y.mean(), *interval], rel=1e-5)


def test_standardised_difference(rng):
    x, y = rng.normal(1, 1, 30), rng.normal(0, 3, 70)
    expected = (x.mean() - y.mean()) / np.sqrt((x.var(ddof=1) + y.var(ddof=1)) / 2)
    results = ts.FeaturewiseTest().fit(x, y).results_
    assert results["standardized_difference"][0] == pytest.approx(expected)


def test_paired_interval_on_the_complete_pairs(rng):
    x, y = rng.normal(0, 9, 40) + rng.normal(size=(2, 40))
    y[:5] = np.nan
    interval = stats.ttest_rel(x[5:], y[5:]).confidence_interval()
    assert ends(x, y, paired=True) == pytest.approx([np.mean(x[5:] - y[5:]), *interval])


def test_clusters_count_once(rng):
    means, groups = rng.normal(size=30), np.repeat(np.arange(30), 4)
    interval = stats.ttest_ind(means[:12], means[12:], equal_var=False)
    found = ends(means[groups, None], groups >= 12, groups=groups)
    assert found[1:] == pytest.approx(list(interval.confidence_interval()))


def test_strata_give_the_least_squares_slope(rng):
    strata = rng.integers(5, size=200)
    labels = rng.random(200) < 0.2 + strata / 8
    values = 3.0 * strata + rng.normal(size=200)
    slope = np.linalg.lstsq(np.column_stack([~labels, np.eye(5)[strata]]), values)[0][0]
    assert ends(values[:, None], labels, strata=strata)[0] == pytest.approx(slope)


def test_weighted_means(rng):
    (x, y), weights = rng.normal(size=(2, 300)), rng.uniform(1, 2, 300)
    expected = np.average(x, weights=weights) - y.mean()
    assert ends(x, y, weights=(weights, None))[0] == pytest.approx(expected)


def test_covariates_do_not_shrink_the_effect(rng):
    Z = rng.normal(size=(1000, 2))
    labels = rng.normal(size=1000) < 0.6 * Z[:, 0]
    values = Z @ [3, 3] + 5 * labels + rng.normal(0, 0.3, 1000)
    _, low, high = ends(values[:, None], labels, covariates=Z)
    assert -5.1 < low < -5 < high < -4.9


def test_kinds_of_column_and_three_samples(rng):
    labels = np.repeat(["a", "b", "c"], 40)
    days = rng.integers(9, size=120) + 30 * (labels == "b")
    table = pd.DataFrame(
        {
            "day": pd.Timestamp("2020") + pd.to_timedelta(days, "D"),
            "colour": rng.choice(["red", "blue"], 120),
            "ratio": np.r_[np.inf, rng.normal(size=119)],
        }
    )
    report = ts.TwoSampleReport(random_state=0).fit(table, labels)
    results = report.featurewise_.results_
    gap = days[labels == "b"].mean() - days[labels != "b"].mean()
    assert results["sample"][0] == "b"
    assert results["mean_difference"][0] == pytest.approx(86_400 * gap)
    assert np.isnan(results["mean_difference"][1:]).all()
    json.dumps(report.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("share", "scale", "verbs"),
    [
        (0.08, 1, ("differs", "is not shown to differ")),
        (0.05, 1.6, ("is not shown to differ", "differs")),
    ],
)
def test_more_buyers_or_larger_baskets(rng, share, scale, verbs):
    x, y = (rng.random((2, 10_000)) < [[share], [0.05]]) * rng.lognormal(3, 0.5, 10_000)
    report = ts.TwoSampleReport(random_state=0).fit(scale * x, y)
    assert f"The mean is {scale * x.mean() - y.mean():.2f} higher in X" in text(report)
    assert f"rows above 0 {verbs[0]}" in text(report)
    assert f"among those rows, the mean {verbs[1]}" in text(report)
    assert report.featurewise_.results_["verdict"] == ["undecided"]


def test_without_a_difference_the_summary_gives_the_range_left_open(rng):
    x, y = rng.normal(size=(2, 50))
    low, high = stats.ttest_ind(x, y, equal_var=False).confidence_interval()
    test = ts.EnergyTest(random_state=0).fit(x, y)
    assert f"(95% interval {low:.2f} to {high:.2f})" in text(test)


def test_coverage_where_a_small_arm_has_few_buyers(rng):
    def covers():
        values = (rng.random(1000) < 0.05) * rng.lognormal(3, 1.2, 1000)
        _, low, high = ends(values[:60], values[60:])
        return low <= 0 <= high

    assert np.mean([covers() for _ in range(100)]) >= 0.92


@pytest.mark.filterwarnings("ignore:.*covariates.*overlap")
def test_coverage_where_a_covariate_rises_within_pairs(rng):
    def covers():
        before, after = rng.normal(size=(2, 50, 2)) + np.array([[[0]], [[2]]])
        x, y = (own.sum(axis=1) + rng.normal(0, 0.5, 50) for own in (before, after))
        _, low, high = ends(x, y, paired=True, covariates=(before, after))
        return low <= 0 <= high

    assert np.mean([covers() for _ in range(40)]) >= 0.85
