"""The omnibus test."""

import numpy as np
import pandas as pd
import pytest
from estimators import draw, seeded
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, euclidean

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


@pytest.mark.parametrize("width", [1, 3])
def test_the_omnibus_sees_tiny_samples_that_lie_apart(width, rng):
    X, Y = rng.normal(size=(2, 4, width))
    assert ts.OmnibusTest(random_state=0).fit(X, Y + 100).pvalue_ == 2 / 70


CHANGES = {
    "shift": lambda Y: Y + 0.08,
    "scale": lambda Y: Y * 1.06,
    "dependence": lambda Y: np.c_[Y[:, 0], 0.2 * Y[:, 0] + 0.98 * Y[:, 1], Y[:, 2:]],
    "cluster": lambda Y: np.where(np.arange(len(Y))[:, None] < 150, 0.5 + 0.05 * Y, Y),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_linear_time_omnibus_test_has_power(change):
    X, Y = draw(ts.OmnibusTest(), 2500, 2500, 0, width=5)
    assert (
        seeded(ts.OmnibusTest(n_components=32)).fit(X, CHANGES[change](Y)).pvalue_
        <= 0.02
    )


def test_a_large_omnibus_fit_makes_no_pass_over_all_pairs(monkeypatch):
    from sklearn_twosample._geometry.distances import Distances

    monkeypatch.delattr(Distances, "regions")
    X, Y = draw(ts.OmnibusTest(), 5001, 5000, 0.1)
    fitted = seeded(ts.OmnibusTest()).fit(X, Y)
    assert (fitted.pvalue_, fitted.n_samples_) == (0.01, (5001, 5000))
