import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts


def study(seed, shift=0.0, size=300):
    """Age and region drive both who is treated and the outcome."""
    rng = np.random.default_rng(seed)
    age, region = rng.normal(50, 10, size), rng.choice(["north", "south", "west"], size)
    risk = (age - 50) / 10 + (region == "north")
    treated = rng.random(size) < expit(0.7 * risk)
    outcome = 2 * risk + rng.normal(size=size) + shift * treated
    return pd.DataFrame({"outcome": outcome, "age": age, "region": region}), treated


NAMES = ["age", "region"]


def rate(test, draw, repeats):
    def sampler(rng):
        return draw(int(rng.integers(2**31)))

    test.set_params(n_permutations=99)
    return ts.rejection_rate(test, sampler, n_repeats=repeats, random_state=0).rate


@pytest.mark.parametrize("kind", [ts.EnergyTest, ts.FeaturewiseTest, ts.OmnibusTest])
def test_level_and_power_under_confounding(kind):
    def draw(shift):
        return lambda seed: (*study(seed, shift, 200), {"covariates": NAMES})

    assert rate(kind(), draw(0.0), 60) <= 0.14
    assert rate(kind(), draw(0.7), 10) >= 0.8


def test_a_square_and_a_product_confound():
    def draw(seed):
        rng = np.random.default_rng(seed)
        Z = rng.normal(size=(400, 3))
        curved = Z[:, 0] ** 2 - 1 + Z[:, 1] * Z[:, 2]
        labels = rng.random(400) < expit(0.5 * curved)
        return (curved + rng.normal(size=400))[:, None], labels, {"covariates": Z}

    assert rate(ts.EnergyTest(), draw, 40) <= 0.15
    assert rate(ts.EnergyTest(), lambda seed: draw(seed)[:2], 10) >= 0.9


def test_being_missing_confounds():
    def draw(seed):
        rng = np.random.default_rng(seed)
        is_missing = rng.random(200) < 0.4
        labels = rng.random(200) < np.where(is_missing, 0.7, 0.3)
        income = np.where(is_missing, np.nan, rng.normal(size=200))
        values = 2 * is_missing + rng.normal(size=200)
        return values[:, None], labels, {"covariates": income}

    assert rate(ts.EnergyTest(), draw, 40) <= 0.15


def test_level_with_clusters_in_strata():
    def draw(seed):
        rng = np.random.default_rng(seed)
        wealth, school = rng.normal(size=60), np.repeat(np.arange(60), 5)
        labels = (rng.random(60) < expit(wealth))[school]
        values = (2 * wealth + rng.normal(size=60))[school] + rng.normal(size=300)
        design = {"covariates": wealth[school], "groups": school, "strata": school % 2}
        return values[:, None], labels, design

    assert rate(ts.EnergyTest(), draw, 50) <= 0.15


def test_a_covariate_that_changes_within_pairs_explains_the_change():
    rng = np.random.default_rng(0)
    dose = rng.normal(size=(2, 80)) + np.array([[0], [0.8]])
    X, Y = rng.normal(0, 5, 80) + dose + rng.normal(0, 0.3, (2, 80))
    test = ts.OmnibusTest(random_state=0)
    assert test.fit(X, Y, paired=True).pvalue_ < 0.01
    assert test.fit(X, Y, paired=True, covariates=tuple(dose)).pvalue_ > 0.1


def test_names_tables_and_pairs_of_tables_agree():
    table, treated = study(0, 0.3)
    first, second = table[~treated], table[treated]
    calls = [
        (table, treated, NAMES),
        (table[["outcome"]], treated, table[NAMES]),
        (first, second, NAMES),
        (first[["outcome"]], second[["outcome"]], (first[NAMES], second[NAMES])),
    ]
    fits = [
        ts.EnergyTest(random_state=0).fit(X, Y, covariates=covariates)
        for X, Y, covariates in calls
    ]
    assert {fit.n_features_in_ for fit in fits} == {1}
    assert len({(fit.statistic_, fit.pvalue_) for fit in fits}) == 1
    assert fits[0].score(table, treated) == fits[0].zscore_


def test_balance():
    table, treated = study(1, size=1000)
    test = ts.EnergyTest(random_state=0).fit(table, treated, covariates=NAMES)
    x, y = table.age[~treated], table.age[treated]
    expected = (x.mean() - y.mean()) / np.sqrt((np.var(x) + np.var(y)) / 2)
    balance = pickle.loads(pickle.dumps(test)).balance_
    assert balance["covariate"] == NAMES
    assert balance["before"][0] == pytest.approx(expected)
    assert np.abs(balance["after"]).max() < 0.1
    text = " ".join(test.summary().split())
    assert "approximate, and adjusts only for what was given" in text
    assert "strata" not in text
    points = ts.BalanceDisplay.from_estimator(test).ax_.collections[1].get_offsets()
    assert points[0, 0] == pytest.approx(abs(expected))
    assert not hasattr(test.fit(table, treated), "balance_")


@pytest.mark.parametrize(
    "test",
    [
        ts.PostHocTest(ts.EnergyTest()),
        ts.FeaturewiseTest(nan_policy="omit"),
        ts.PermanovaTest(),
        ts.MMDTest(),
        ts.EnergyTest(metric="manhattan"),
        ts.TwoSampleReport(),
        ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {}),
    ],
)
def test_every_kind_of_test_adjusts_with_three_samples(test):
    rng = np.random.default_rng(3)
    labels = np.arange(300) % 3
    age = rng.normal(size=300) + 0.5 * labels
    values = 3 * age[:, None] + rng.normal(size=(300, 2))
    test.set_params(random_state=0, n_permutations=499)
    assert test.fit(values, labels).pvalue_ < 0.01
    assert test.fit(values, labels, covariates=age).pvalue_ > 0.05
    assert abs(test.balance_["after"][0]) < 0.2 < abs(test.balance_["before"][0])


def test_poor_overlap_says_whom_the_answer_is_about():
    rng = np.random.default_rng(0)
    ages = pd.Series(
        np.r_[rng.uniform(20, 50, 300), rng.uniform(45, 75, 300)], name="age"
    )
    values, labels = rng.normal(size=(600, 1)), np.arange(600) // 300
    with pytest.warns(
        UserWarning, match=r"barely overlap.*between 4\d.* and [45]\d.*'age'"
    ):
        test = ts.EnergyTest().fit(values, labels, covariates=ages)
    assert "barely overlap" in " ".join(test.summary().split())


def test_refusals():
    table, treated = study(0)
    Z = np.random.default_rng(0).normal(size=(300, 2))
    apart = Z + 3 * np.outer(treated, [1, -1]) + 9 * Z[:, :1]
    for keywords, message in [
        ({"covariates": table.age + 99 * treated}, "'age' tells .* do not overlap"),
        ({"covariates": apart + 9 * np.outer(treated, [1, -1])}, "do not overlap"),
        ({"covariates": ["height"]}, "'height', which is not a column"),
        ({"covariates": Z[:9]}, "9 rows, where 300 are needed"),
        ({"covariates": Z, "weights": table.age}, "cannot go with weights"),
    ]:
        with pytest.raises(ValueError, match=message):
            ts.EnergyTest().fit(table[["outcome"]], treated, **keywords)


@pytest.mark.parametrize("kind", [ts.OmnibusTest, ts.FeaturewiseTest, ts.LocalTest])
def test_an_effect_whose_sign_changes_with_a_covariate(kind):
    age, values = np.random.default_rng(0).normal(size=(2, 1000))
    labels = np.arange(1000) % 2
    values += 0.6 * np.sign(age) * (labels - 0.5) * (2 if kind is ts.LocalTest else 1)
    test = kind(random_state=0).fit(values[:, None], labels, covariates=age)
    assert test.pvalue_ <= 0.02


def test_rows_and_rules_keep_to_the_stratum_that_changed():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"site": rng.choice(list("abcd"), 2000), "x": rng.normal(size=2000)}
    )
    labels = np.arange(2000) % 2
    table.x += 3 * labels * (table.site == "a")
    test = ts.LocalTest(n_permutations=99, random_state=0).fit(
        table, labels, strata="site"
    )
    assert set(table.site[test.row_pvalues_ <= 0.05]) == {"a"}
    assert "stratum = 'a'" in test.regions_["rule"][0]


@pytest.mark.parametrize("shape", [(100, 10), (200, 5), (1000, 10)])
def test_the_arms_of_a_trial_are_not_said_to_overlap_in_part(shape):
    Z = np.random.default_rng(0).normal(size=(shape[0], shape[1] + 1))
    test = ts.EnergyTest().fit(Z[:, :1], np.arange(len(Z)) % 2, covariates=Z[:, 1:])
    assert "overlap" not in test.summary()
