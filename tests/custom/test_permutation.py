"""A user's function as a test."""

import numpy as np
import pytest
from estimators import seeded
from levels import assert_level, simulated_pvalues
from samplers import clustered, confounded
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample.base import check_two_sample_test

ALTERNATIVES = pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])


def mean_gap(x, y):
    return x.mean() - y.mean()


def spread_ratio(x, y):
    return (1 + x.var()) / (1 + y.var())


def median_difference(x, y):
    return np.median(x - y)


@ALTERNATIVES
@pytest.mark.parametrize("statistic", [mean_gap, spread_ratio])
@pytest.mark.parametrize("digits", [0, 8])
def test_every_split_equals_scipy(statistic, alternative, digits, rng):
    x, y = (rng.exponential(k, 3 + k).round(digits) for k in (2, 4))
    found = ts.PermutationTest(statistic, alternative, method="exact").fit(x, y)
    theirs = stats.permutation_test(
        (x, y), statistic, alternative=alternative, n_resamples=np.inf
    )
    assert (found.statistic_, found.pvalue_) == pytest.approx(
        (theirs.statistic, theirs.pvalue), rel=1e-12
    )
    assert np.sort(found.null_distribution_) == pytest.approx(
        np.sort(theirs.null_distribution)
    )


@ALTERNATIVES
@pytest.mark.parametrize("statistic", [mean_gap, median_difference])
def test_pairs_equal_scipy(statistic, alternative, rng):
    x = 10 * rng.normal(size=9)
    y = x + rng.normal(0.5, size=9)
    test = ts.PermutationTest(statistic, alternative)
    expected = stats.permutation_test(
        (x, y), statistic, alternative=alternative, permutation_type="samples"
    ).pvalue
    assert test.fit(x, y, paired=True).pvalue_ == pytest.approx(expected)
    order = rng.permutation(18)
    long = np.r_[x, y][order, None], order // 9
    for keyword in "groups", "strata":
        assert test.fit(*long, **{keyword: order % 9}).pvalue_ == pytest.approx(
            expected
        )


@pytest.mark.parametrize("sampler", [clustered, confounded])
def test_level_and_power_under_a_design(sampler):
    test = ts.PermutationTest(mean_gap)
    assert_level(simulated_pvalues(test, lambda rng: sampler(rng, 0)), attained=True)
    pvalues = simulated_pvalues(test, lambda rng: sampler(rng, 2), 30, 99)
    assert np.mean(pvalues <= 0.05) > 0.9


def test_a_function_of_the_row_order_cannot_break_the_level():
    def first_values(x, y):
        return np.median(x[:15]) - np.median(y[:15])

    check_two_sample_test(ts.PermutationTest(first_values), n_repeats=100)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_serves_inside_the_combined_tests(sign, rng):
    Z, labels = rng.normal(size=(90, 3)), np.arange(90) % 3
    Z[labels == 2, 1] += 2 * sign
    test = ts.PermutationTest(mean_gap)
    for chosen in labels > 0, labels >= 0:
        data = Z[chosen], labels[chosen]
        assert seeded(ts.FeaturewiseTest(test)).fit(*data).get_support().tolist() == [
            0,
            1,
            0,
        ]
        omnibus = seeded(ts.OmnibusTest([test, ts.MMDTest()])).fit(*data)
        assert omnibus.results_["pvalue"][0] == seeded(test).fit(*data).pvalue_ <= 0.02
    pairs = seeded(ts.PostHocTest(test), n_permutations=999).fit(Z, labels).results_
    assert (pairs["adjusted_pvalue"] <= 0.05).tolist() == [False, True, True]


@pytest.mark.parametrize("sign", [1, -1])
def test_either_far_tail_is_followed(sign, rng):
    x, y = rng.normal(size=(2, 20)) + np.array([[1.7 * sign], [0]])
    test = ts.PermutationTest(
        lambda x, y: np.sum(x[:, None] > y), n_permutations="auto", random_state=0
    )
    exact = stats.mannwhitneyu(x, y, method="exact").pvalue
    assert exact < 1e-4
    assert 1 / 2 < test.fit(x, y).pvalue_ / exact < 2


def test_only_a_signed_statistic_is_one_sided(rng):
    Z, labels = rng.normal(size=(60, 1)), np.arange(60) % 3
    distance = seeded(ts.PermutationTest(stats.wasserstein_distance, "greater"))
    assert "one-sided" not in distance.fit(Z, labels).summary()
    signed = seeded(ts.PermutationTest(mean_gap, "greater"))
    assert "one-sided" in signed.fit(Z, labels % 2).summary()
    with pytest.raises(ValueError, match="needs two samples"):
        signed.fit(Z, labels)


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        (lambda x, y: np.nan, "returned NaN"),
        (lambda x, y: np.inf, "returned inf"),
        (lambda x, y: None, "one number; got None"),
        (lambda x, y: "0.5", "one number; got '0.5'"),
        (lambda x, y: x - y, "one number; got array"),
        (stats.ttest_ind, r"\.statistic"),
    ],
)
def test_a_function_that_returns_no_number(statistic, message, rng):
    with pytest.raises(ValueError, match=message):
        ts.PermutationTest(statistic).fit(*rng.normal(size=(2, 9)))


def test_a_function_may_change_its_arguments(rng):
    def spoiling(x, y):
        gap = mean_gap(x, y)
        x[:] = 0
        return gap

    data = rng.normal(size=(2, 6))
    assert (
        len({ts.PermutationTest(f).fit(*data).pvalue_ for f in (spoiling, mean_gap)})
        == 1
    )


def test_a_skewed_statistic_keeps_its_two_tails_among_the_columns(rng):
    test = ts.PermutationTest(lambda x, y: x.var() / y.var(), random_state=0)
    x, y = rng.normal(size=(2, 30, 1)) * np.array([[[0.8]], [[1]]])
    alone = test.fit(x, y).pvalue_
    assert 0.002 < alone < 0.1
    assert (
        1 / 2 < ts.FeaturewiseTest(test, random_state=0).fit(x, y).pvalue_ / alone < 2
    )


def test_a_constant_column_does_not_stop_the_others(rng):
    X, Y = rng.normal(size=(2, 20, 2)) * [0, 1]
    test = ts.PermutationTest(lambda x, y: mean_gap(x, y) / (x.std() + y.std()))
    with np.errstate(invalid="ignore"):
        found = seeded(ts.FeaturewiseTest(test)).fit(X, Y + np.array([0, 3]))
    assert found.pvalues_.tolist() == [1, 0.01]


def test_the_summary_says_which_tail_and_which_direction(rng):
    x = np.arange(40.0)
    test = seeded(ts.PermutationTest(stats.wasserstein_distance)).fit(x, x + 0.01)
    assert "is 0.01, below" in test.summary()
    assert "use 'greater'" in test.summary()
    one_sided = ts.PermutationTest(mean_gap, "greater")
    for test in ts.FeaturewiseTest(one_sided), ts.OmnibusTest([one_sided]):
        assert "one-sided ('greater')" in seeded(test).fit(x, x + 9.5).summary()
