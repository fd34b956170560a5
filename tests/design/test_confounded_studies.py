"""Level, power and intervals where covariates meet each design."""

import numpy as np
import pandas as pd
import pytest
from estimators import over, seeded, summary_of
from levels import assert_level, simulated_pvalues
from scipy import stats
from scipy.special import expit

import sklearn_twosample as ts

pytestmark = pytest.mark.filterwarnings("ignore:In the covariates, the samples barely")


def study(design, rng, effect=0.0, size=400):
    """A yes/no outcome, whose risk also drives the label."""
    risk, row = rng.normal(size=size), np.arange(size)
    keywords = {"covariates": risk}
    if design == "many levels":
        shop = rng.integers(size // 3, size=size)
        risk = rng.normal(size=size)[shop]
        keywords = {"covariates": pd.DataFrame({"shop": pd.Categorical(shop)})}
    treated = rng.random(size) < expit(risk)
    if design == "pairs":
        is_first = rng.random(size // 2) < expit(risk[::2] - risk[1::2])
        treated = np.column_stack([is_first, ~is_first]).ravel()
    keywords |= {
        "mixed groups": {"groups": row % 12},
        "pairs": {"groups": row // 2},
        "small strata": {"strata": row // 8},
    }.get(design, {})
    outcome = rng.random(size) < expit(1.5 * risk - 0.5 + effect * treated)
    return outcome[:, None] * 1.0, treated, keywords


DESIGNS = ["mixed groups", "pairs", "small strata", "many levels"]


def mean_gap(x, y):
    return x.mean() - y.mean()


@pytest.mark.filterwarnings("ignore:.* takes the groups as strata")
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    "test",
    [ts.OmnibusTest(), ts.ContingencyTest(), ts.PermutationTest(mean_gap)],
    ids=lambda test: type(test).__name__,
)
def test_level_and_power(test, design):
    assert_level(simulated_pvalues(test, lambda rng: study(design, rng), repeats=50))
    pvalues = simulated_pvalues(test, lambda rng: study(design, rng, 2.2), repeats=10)
    assert np.mean(pvalues <= 0.05) >= 0.7


@pytest.mark.parametrize("design", DESIGNS)
def test_nothing_is_said_of_a_difference_that_the_covariates_make(design, rng):
    values, labels, keywords = study(design, rng, size=3000)
    covariates = keywords.pop("covariates")
    report = seeded(ts.TwoSampleReport(0.0))
    assert report.fit(values, labels, **keywords).featurewise_.effect_size_ > 0.1
    results = report.fit(values, labels, covariates=covariates, **keywords)
    results = results.featurewise_.results_
    assert results["effect_size"][0] < 0.07
    assert results["mean_difference_low"][0] < 0 < results["mean_difference_high"][0]
    assert abs(report.balance_["after"][0]) < 0.02
    assert "higher" not in summary_of(report)


def test_a_rare_label_among_the_noisiest_rows_of_small_strata():
    """Equally likely labellings would understate the variance."""

    def draw(rng):
        risk = rng.normal(size=400)
        treated = rng.random(400) < expit(1.5 * risk - 2.5)
        values = np.exp(risk) * rng.normal(size=400)
        return (
            values[:, None],
            treated,
            {"covariates": risk, "strata": np.arange(400) // 8},
        )

    assert_level(simulated_pvalues(ts.RankTest("mann_whitney"), draw))


def test_arms_of_unequal_size_that_differ_at_random():
    def draw(rng):
        hospital, risk = np.arange(400) % 16, rng.normal(size=400)
        treated = rng.random(400) < expit(risk / 2 - 1.5)
        of_arm = 2 * rng.normal(size=(16, 2))[hospital, 1 * treated]
        values = risk + of_arm + rng.normal(size=400)
        return values[:, None], treated, {"covariates": risk, "groups": hospital}

    assert_level(simulated_pvalues(ts.OmnibusTest(), draw, 40, n_permutations=99))


def test_a_statistic_that_is_no_sum_says_that_it_splits_the_groups(rng):
    values, labels, keywords = study("mixed groups", rng)
    with pytest.warns(UserWarning, match="takes the groups as strata"):
        test = seeded(ts.NearestNeighborTest()).fit(values, labels, **keywords)
    assert "takes the groups as strata" in summary_of(test)


@over(
    [
        ts.EnergyTest(),
        ts.MMDTest(),
        ts.ECDFTest(),
        ts.RankTest(),
        ts.RankTest("mann_whitney"),
        ts.AugustTest(),
        ts.PermanovaTest(),
        ts.FeaturewiseTest(),
    ]
)
def test_strong_covariates_give_power(test):
    """They explain 99% of the variance, so that no test finds the shift without."""

    def draw(rng):
        Z, labels = rng.normal(size=(400, 4)), np.arange(400) % 2
        values = Z.sum(axis=1) + 0.2 * rng.normal(size=400) + 0.16 * labels
        return values[:, None], labels, {"covariates": Z}

    assert np.mean(simulated_pvalues(test, draw, repeats=10) <= 0.05) >= 0.8


@over([ts.OmnibusTest(), ts.FeaturewiseTest()])
def test_a_change_of_spread_that_the_covariates_hide(test, rng):
    Z, labels = rng.normal(size=(400, 4)), np.arange(400) % 2
    values = Z.sum(axis=1) + 0.2 * (1 + labels) * rng.normal(size=400)
    assert seeded(test).fit(values[:, None], labels, covariates=Z).pvalue_ <= 0.02


def test_signed_ranks_have_a_normal_limit_under_covariates(rng):
    dose = rng.normal(size=(2, 200)) + np.array([[0.5], [0]])
    x, y = dose + rng.normal(size=(2, 200)) + np.array([[0.2], [0]])
    pvalues = [
        seeded(ts.RankTest("signed_rank", method=method), n_permutations=4999)
        .fit(x, y, paired=True, covariates=tuple(dose))
        .pvalue_
        for method in ("asymptotic", "permutation")
    ]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=0.3, abs=0.005)


def test_missing_values_that_the_covariates_explain_are_no_difference():
    def draw(rng):
        risk = rng.normal(size=300)
        values = np.exp(risk + rng.normal(size=300))
        values[rng.random(300) < expit(risk - 1)] = np.nan
        labels = np.digitize(risk + rng.logistic(size=300), [-0.7, 0.7])
        return values[:, None], labels, {"covariates": risk}

    for policy in "include", "omit":
        test = ts.FeaturewiseTest(nan_policy=policy)
        assert_level(simulated_pvalues(test, draw, repeats=30))


def test_aligning_does_not_turn_each_value_into_a_category(rng):
    strata, labels = np.arange(400) // 20, rng.permutation(400) % 2
    values = (rng.random(400) < 0.3 + 0.3 * labels)[:, None] * 1
    test = seeded(ts.ContingencyTest()).fit(values, labels, strata=strata, align=True)
    assert (test.pvalue_, test.categories_.tolist()) == (0.01, [0, 1])


@over([ts.RankTest(), ts.EnergyTest()])
def test_a_shift_in_groups_that_differ_much(test):
    def draw(rng):
        hospital, risk = np.arange(400) % 10, rng.normal(size=400)
        treated = rng.random(400) < expit(risk)
        values = 2 * rng.normal(size=10)[hospital] + 2 * risk + rng.normal(size=400)
        values += 0.7 * treated
        return values[:, None], treated, {"covariates": risk, "groups": hospital}

    assert np.mean(simulated_pvalues(test, draw, repeats=15) <= 0.05) >= 0.85


def test_covariates_give_a_user_s_function_power():
    def draw(rng):
        Z, labels = rng.normal(size=(400, 2)), np.arange(400) % 2
        values = Z @ [2, 2] + rng.normal(size=400) + 0.45 * labels
        return values[:, None], labels, {"covariates": Z}

    pvalues = simulated_pvalues(ts.PermutationTest(mean_gap), draw, 10, 99)
    assert np.mean(pvalues <= 0.05) >= 0.8


def test_the_effect_size_is_that_among_like_rows(rng):
    Z, labels = rng.normal(size=(2000, 3)), np.arange(2000) % 2
    values = 3 * Z.sum(axis=1) + rng.normal(size=2000) + labels
    test = seeded(ts.FeaturewiseTest()).fit(values[:, None], labels, covariates=Z)
    assert test.effect_size_ == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.05)


def test_the_rank_sum_of_a_yes_no_outcome_in_pairs_keeps_the_whole_effect():
    """A curve in its own prediction would take a part of the effect."""
    ratios = []
    for seed in range(3):
        values, labels, keywords = study("pairs", np.random.default_rng(seed), 1.2)
        test = seeded(ts.RankTest("mann_whitney")).fit(values, labels, **keywords)
        slope = seeded(ts.FeaturewiseTest()).fit(values, labels, **keywords).results_
        gap = test.statistic_ / np.prod(test.n_samples_) - 0.5
        ratios.append(2 * gap / slope["mean_difference"][0])
    assert ratios == pytest.approx([1] * 3)


def test_a_covariate_that_rises_alike_in_every_pair_is_named_as_the_cause(rng):
    age, x = rng.integers(30, 70, 50), rng.normal(size=50)
    with pytest.warns(UserWarning, match="all but fix the labels.*between two visits"):
        test = ts.OmnibusTest().fit(x, x + 2, paired=True, covariates=(age, age + 1))
    assert "The permutations respect 50 groups" in summary_of(test)
