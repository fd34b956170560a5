"""The omnibus, featurewise and classifier tests."""

import literal
import numpy as np
import pandas as pd
import pytest
from estimators import draw, seeded
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, euclidean
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

import sklearn_twosample as ts

MEMBERS = [ts.EnergyTest(), ts.MMDTest(), ts.HamiltonianRunTest(), ts.FeaturewiseTest()]


def test_members_give_what_they_give_alone():
    X, Y = draw(ts.OmnibusTest())
    omnibus = seeded(ts.OmnibusTest(MEMBERS)).fit(X, Y)
    alone = [seeded(test, method="permutation").fit(X, Y) for test in MEMBERS]
    results = pd.DataFrame(omnibus.results_)
    assert list(results.test) == list(map(repr, MEMBERS))
    assert_allclose(results.statistic, [test.statistic_ for test in alone])
    assert_allclose(results.pvalue, [test.pvalue_ for test in alone])
    assert (results.pvalue <= results.adjusted_pvalue).all()
    assert (results.adjusted_pvalue <= 4 * results.pvalue).all()
    assert_array_equal(
        omnibus.sample_scores_, alone[results["rank"].idxmin()].sample_scores_
    )
    assert not hasattr(MEMBERS[0], "pvalue_")


def test_omnibus_statistic_is_the_harmonic_mean():
    X, Y = draw(ts.OmnibusTest(), shift=0)
    fitted = ts.OmnibusTest(random_state=0).fit(X, Y)
    mean = stats.hmean(fitted.results_["pvalue"], weights=fitted.results_["weight"])
    assert 10**-fitted.statistic_ == pytest.approx(mean)


@pytest.mark.parametrize(
    "tests", [None, [*MEMBERS[:3], ts.EdgeCountTest(), ts.BallDivergenceTest()]]
)
def test_each_distance_is_made_once(tests):
    calls = []

    def metric(a, b):
        calls.append(1)
        return euclidean(a, b)

    Z, labels = ts.pool(*draw(ts.OmnibusTest(), 40, 50))
    found = seeded(ts.OmnibusTest(tests, metric=metric)).fit(Z, labels)
    assert len(calls) == 90 * 89 // 2 + 8  # Eight check the symmetry.
    precomputed = seeded(ts.OmnibusTest(tests, metric="precomputed")).fit(
        cdist(Z, Z), labels
    )
    assert_allclose(found.results_["pvalue"], precomputed.results_["pvalue"])


def test_the_metric_reaches_a_search():
    X, Y = draw(ts.OmnibusTest())
    members = [ts.TwoSampleSearch(ts.EnergyTest(), {})]
    found = seeded(ts.OmnibusTest(members, metric="chebyshev")).fit(X, Y)
    assert_allclose(
        found.sample_scores_, ts.EnergyTest(metric="chebyshev").fit(X, Y).sample_scores_
    )


def test_combined_tests_nest():
    inner = ts.OmnibusTest(
        [ts.TwoSampleSearch(ts.MMDTest(), {"bandwidth": [1, 2]}), ts.EnergyTest()]
    )
    search = seeded(ts.TwoSampleSearch(inner, {"metric": ["euclidean", "manhattan"]}))
    assert search.fit(*draw(search, shift=2)).pvalue_ == 0.01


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


class Recorder(LogisticRegression):
    held_out = []

    def predict_proba(self, X):
        self.held_out.append(X[:, 0])
        return super().predict_proba(X)


@pytest.mark.parametrize("statistic", ["auc", "accuracy"])
def test_classifier_statistic_is_that_of_the_held_out_half(statistic, rng):
    Z = rng.normal(size=(20, 1)) + np.repeat([[0], [1]], [9, 11], axis=0)
    test = ts.ClassifierTest(Recorder(), statistic=statistic, random_state=0).fit(
        Z[:9], Z[9:]
    )
    is_held_out = np.isin(Z[:, 0], Recorder.held_out[-2])
    labels = np.arange(20) >= 9
    model = LogisticRegression().fit(Z[~is_held_out], labels[~is_held_out])
    of_x = model.predict_proba(Z[is_held_out])[:, :1]
    assert_allclose(test.sample_scores_[is_held_out], of_x[:, 0])

    def measure(x, y):
        return (
            np.mean(x > y.T)
            if statistic == "auc"
            else (np.sum(x > 0.5) + np.sum(y < 0.5)) / 11
        )

    assert_allclose(
        test.null_distribution_, literal.under_every_split(measure, of_x[:5], of_x[5:])
    )


def test_classifiers_without_probabilities_and_in_a_search():
    X, Y = draw(ts.ClassifierTest(), shift=3)
    fitted = seeded(ts.ClassifierTest(LinearSVC())).fit(X, Y)
    assert (
        fitted.sample_scores_[:24].mean()
        > 0.7
        > 0.3
        > fitted.sample_scores_[24:].mean()
    )
    grid = {"estimator__n_neighbors": [1, 5]}
    assert (
        seeded(ts.TwoSampleSearch(ts.ClassifierTest(KNeighborsClassifier()), grid))
        .fit(X, Y)
        .pvalue_
        == 0.01
    )


def test_august_names_tests_for_high_dimensions():
    with pytest.raises(ValueError, match=r"singular.*BiswasGhoshTest"):
        ts.AugustTest().fit(*draw(ts.AugustTest(), width=40))


@pytest.mark.parametrize("width", [1, 3])
def test_the_omnibus_sees_tiny_samples_that_lie_apart(width, rng):
    X, Y = rng.normal(size=(2, 4, width))
    assert ts.OmnibusTest(random_state=0).fit(X, Y + 100).pvalue_ == 2 / 70
