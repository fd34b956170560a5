"""The featurewise test and its corrections."""

import literal
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from estimators import draw, seeded
from frames import CHANGES, as_polars, including, table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import sklearn_twosample as ts


def test_step_down_equals_the_literal_procedure(rng):
    X = rng.normal(size=(5, 4)).round(1)
    Y = (rng.normal(size=(5, 4)) + np.arange(4)).round(1)
    fitted = ts.FeaturewiseTest().fit(X, Y)

    def columns(A, B):
        return [literal.ecdf(A[:, [j]], B[:, [j]], "ad") for j in range(4)]

    values = literal.under_every_split(columns, X, Y)
    assert_allclose(fitted.statistics_, values[0])
    assert_allclose(fitted.pvalues_, np.mean(values >= values[0] - 1e-9, axis=0))
    centred = values - values.mean(axis=0)
    z = centred * fitted.zscores_ / centred[0]
    order, bound = np.argsort(-z[0]), 0
    for place, j in enumerate(order):
        bound = max(bound, np.mean(z[:, order[place:]].max(axis=1) >= z[0, j] - 1e-9))
        assert fitted.adjusted_pvalues_[j] == pytest.approx(bound)
    assert fitted.pvalue_ == fitted.adjusted_pvalues_.min()
    assert_allclose(
        fitted.feature_symmetry_stats_[2], literal.august_symmetry(X[:, 2], Y[:, 2], 1)
    )


@pytest.mark.parametrize(
    "test",
    [
        ts.ECDFTest("dts"),
        ts.AugustTest(),
        ts.HamiltonianRunTest(),
        ts.RankTest("mann_whitney"),
    ],
    ids=repr,
)
def test_any_single_test_serves_the_columns(test):
    X, Y = draw(ts.FeaturewiseTest())
    X[:, 1] = Y[:, 1] = 7
    fitted = seeded(ts.FeaturewiseTest(test, correction="benjamini-hochberg")).fit(X, Y)
    alone = [seeded(test, method="permutation").fit(X[:, j], Y[:, j]) for j in range(3)]
    assert_allclose(fitted.statistics_, [one.statistic_ for one in alone])
    assert_allclose(fitted.pvalues_, [one.pvalue_ for one in alone])
    assert_allclose(
        fitted.adjusted_pvalues_, stats.false_discovery_control(fitted.pvalues_)
    )


def test_family_wise_error_beside_real_differences():
    false, found, repeats = 0, 0, 400
    for seed in range(repeats):
        X, Y = (
            np.random.default_rng(seed).normal(size=(2, 25, 30)).cumsum(axis=2).round()
        )
        Y[:, :2] += 4
        test = seeded(ts.FeaturewiseTest(alpha=0.1), random_state=seed)
        support = test.fit(X, Y).get_support()
        false, found = false + support[2:].any(), found + support[:2].all()
    low, high = stats.binom(repeats, 0.1).interval(0.998)
    assert low <= false <= high
    assert found >= 0.99 * repeats


def test_featurewise_selects_features(rng):
    table = pd.DataFrame(rng.normal(size=(80, 3)), columns=list("abc"))
    labels = np.arange(80) % 2
    table["b"] += 3 * labels
    selector = seeded(ts.FeaturewiseTest()).set_output(transform="pandas")
    pipeline = make_pipeline(selector, LogisticRegression()).fit(table, labels)
    assert list(selector.get_feature_names_out()) == ["b"]
    assert selector.transform(table).equals(table[["b"]])
    assert pipeline.score(table, labels) > 0.85
    assert "Of 3 columns, 1 differs: 'b'." in selector.summary()


def test_many_columns_are_taken_in_parts(rng):
    X, Y = rng.normal(size=(2, 12, 30_000))
    many = seeded(ts.FeaturewiseTest(), n_permutations=200).fit(X, Y)
    few = seeded(ts.FeaturewiseTest(), n_permutations=200).fit(X[:, :9], Y[:, :9])
    assert_array_equal(many.pvalues_[:9], few.pvalues_)


def test_asymptotic_columns_are_scipy_s(rng):
    X, Y = rng.normal(size=(2, 40, 300)).round(1)
    Y[:, :5] += 2
    test = ts.FeaturewiseTest(
        ts.RankTest("mann_whitney"),
        method="asymptotic",
        correction="benjamini-hochberg",
    )
    expected = stats.mannwhitneyu(X, Y, method="asymptotic").pvalue
    assert_allclose(test.fit(X, Y).pvalues_, expected)
    assert_allclose(test.adjusted_pvalues_, stats.false_discovery_control(expected))
    default = ts.FeaturewiseTest(method="asymptotic").fit(X[:, :9], Y[:, :9])
    assert_allclose(
        default.pvalues_,
        [
            ts.ECDFTest("ad", method="asymptotic").fit(X[:, j], Y[:, j]).pvalue_
            for j in range(9)
        ],
    )
    assert default.pvalue_ == pytest.approx(default.adjusted_pvalues_.min())
    with pytest.raises(ValueError, match="not available for EnergyTest"):
        ts.FeaturewiseTest(ts.EnergyTest(), method="asymptotic").fit(X[:, :2], Y[:, :2])


@pytest.mark.parametrize("paired", [False, True])
def test_benjamini_hochberg_gets_the_pvalues_that_it_needs(paired, rng):
    X, Y = rng.normal(size=(2, 40, 500))
    Y[:, :3] += 2
    fitted = seeded(ts.FeaturewiseTest(correction="benjamini-hochberg")).fit(
        X, Y, paired=paired
    )
    assert fitted.get_support()[:3].all()
    assert fitted.get_support().sum() <= 4


@pytest.mark.parametrize("column", CHANGES)
@pytest.mark.parametrize("convert", [pd.DataFrame, as_polars, pa.table])
def test_one_verdict_for_each_of_the_user_s_columns(column, convert):
    X, Y = convert(table(80)), convert(CHANGES[column](table(90, 1)))
    fitted = including(ts.FeaturewiseTest()).fit(X, Y)
    assert list(fitted.get_feature_names_out()) == [column]
    assert fitted.results_["kind"] == [
        "number",
        "time",
        "ordered",
        "category",
        "number",
    ]
    assert fitted.transform(X).equals(
        X.select([column]) if hasattr(X, "select") else X[[column]]
    )


def test_omitting_by_column_gives_each_column_its_own_rows(rng):
    X, Y = np.where(rng.random((2, 60, 30)) < 0.1, np.nan, rng.normal(size=(2, 60, 30)))
    fitted = seeded(ts.FeaturewiseTest(), nan_policy="omit").fit(X, Y)
    alone = [
        ts.ECDFTest("ad").fit(x[x == x], y[y == y])
        for x, y in zip(X.T, Y.T, strict=True)
    ]
    assert_allclose(fitted.statistics_, [test.statistic_ for test in alone])
    assert_allclose(
        fitted.results_["effect_size"], [test.effect_size_ for test in alone]
    )
    with pytest.warns(
        UserWarning, match=r"drops \d+ of the 60 rows of X.*FeaturewiseTest"
    ):
        seeded(ts.EnergyTest(), nan_policy="omit").fit(X[:, :5], Y[:, :5])
    Y[:, 3] = np.nan
    with pytest.warns(UserWarning, match="too few values for a test in column 3"):
        assert fitted.fit(X, Y).pvalues_[3] == 1


@pytest.mark.parametrize(
    ("policy", "low", "high"), [("omit", 23, 58), ("include", 200, 200)]
)
def test_a_change_in_the_share_missing_alone(policy, low, high):
    def sampler(rng):
        X, Y = rng.poisson(1, (2, 60, 2)).astype(float)
        Y[5:, 0] = np.nan
        return X, Y

    test = ts.FeaturewiseTest(nan_policy=policy, n_permutations=39)
    assert (
        low
        <= 200
        * ts.rejection_rate(
            test, sampler, n_repeats=200, alpha=0.2, random_state=0
        ).rate
        <= high
    )
