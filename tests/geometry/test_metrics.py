"""Metrics by name, as callables, and precomputed."""

import numpy as np
import pytest
from estimators import ON_DISTANCES, PAIR_SUMS, draw, over, seeded
from numpy.testing import assert_allclose
from samplers import LABELS
from scipy import sparse
from scipy.spatial.distance import cdist, cityblock, pdist, squareform
from skbio import DistanceMatrix
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import cosine_similarity

import sklearn_twosample as ts
from sklearn_twosample._geometry import distances


@pytest.mark.parametrize(
    "metric",
    [
        *("euclidean", "sqeuclidean", "cityblock", "minkowski", "cosine", "seuclidean"),
        *("mahalanobis", "chebyshev", "correlation", "canberra", "jensenshannon"),
        *("hamming", "l1", "l2", "manhattan", "nan_euclidean", "haversine", cityblock),
    ],
)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_metrics_match_the_whole_pooled_matrix(rng, metric, container):
    Z = rng.random((300, 2 if metric == "haversine" else 4))
    Z[::3, 0] = 0
    if metric in ("l1", "l2", "manhattan", "nan_euclidean", "haversine"):
        D = pairwise_distances(Z, metric=metric)
    else:
        D = squareform(pdist(Z, metric))
    actual = seeded(ts.EnergyTest(metric=metric)).fit(container(Z), LABELS)
    expected = seeded(ts.EnergyTest(metric="precomputed")).fit(D, LABELS)
    assert_allclose(actual.null_distribution_, expected.null_distribution_, rtol=1e-8)


@over(
    [test for test in ON_DISTANCES if not isinstance(test, ts.OmnibusTest)]
    + [ts.MMDTest(n_components=9)]
)
def test_precomputed_and_callable_metrics_agree(test):
    Z, labels = ts.pool(*draw(test))
    expected = seeded(test, metric="manhattan").fit(Z, labels)
    for metric, data in ("precomputed", cdist(Z, Z, "cityblock")), (cityblock, Z):
        actual = seeded(test, metric=metric).fit(data, labels)
        assert actual.statistic_ == pytest.approx(expected.statistic_)
        assert actual.pvalue_ == expected.pvalue_
        assert_allclose(actual.sample_scores_, expected.sample_scores_, atol=1e-12)


@pytest.mark.parametrize(
    "metric", ["euclidean", "cosine", "mahalanobis", "correlation"]
)
def test_equal_rows_are_at_distance_zero(rng, metric):
    Z = 1e3 + rng.normal(size=(7, 5))
    D = squareform(pdist(Z, metric, **_estimates(metric, Z)))[
        np.ix_(*[np.arange(300) % 7] * 2)
    ]
    actual = ts.AslanZechTest(metric=metric).fit(Z[np.arange(300) % 7], LABELS)
    expected = ts.AslanZechTest(metric="precomputed").fit(D, LABELS)
    assert actual.statistic_ == pytest.approx(expected.statistic_, rel=1e-5)


def _estimates(metric, Z):
    covariance = np.cov(Z[np.arange(300) % 7].T)
    return {"VI": np.linalg.inv(covariance)} if metric == "mahalanobis" else {}


@pytest.mark.parametrize(
    "test",
    [
        ts.AslanZechTest(standardize=True),
        ts.EnergyTest(metric="mahalanobis"),
        ts.AugustTest(),
    ],
    ids=repr,
)
def test_a_constant_column_changes_nothing(test):
    X, Y = draw(test)
    padded = (np.column_stack([Z, np.full(len(Z), 0.1)]) for Z in (X, Y))
    assert seeded(test).fit(*padded).statistic_ == pytest.approx(
        seeded(test).fit(X, Y).statistic_
    )


def test_cosine_puts_a_zero_row_at_distance_one():
    fitted = ts.BiswasGhoshTest(metric="cosine").fit([[0, 0], [0, 0]], [[1, 2], [2, 4]])
    assert_allclose(fitted.mean_distances_, [0, 1, 0], atol=1e-15)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (ts.EnergyTest(metric=lambda a, b: np.nan), "NaN"),
        (ts.EnergyTest(metric=lambda a, b: -1), "negative"),
        (ts.EnergyTest(metric=lambda a, b: np.sum((a - b).clip(0))), "not symmetric"),
        (ts.AslanZechTest(lambda r: 1.0), "same shape"),
        (ts.AslanZechTest(lambda r: np.sqrt(1 - r)), "not finite"),
        (ts.AslanZechTest("inverse_power", exponent=5000), "not finite"),
    ],
)
def test_bad_callables(test, message):
    with pytest.raises(ValueError, match=message):
        test.fit(*draw(test))


@over(
    [*PAIR_SUMS, ts.HamiltonianRunTest(), ts.EdgeCountTest(), ts.NearestNeighborTest()]
)
def test_keeping_tiles_changes_nothing(test, monkeypatch):
    X, Y = (Z.round(1) for Z in draw(test, 300, 400, 0.1))
    kept = seeded(test).fit(X, Y)
    for most in 450, 0:
        monkeypatch.setattr(distances, "MOST_ROWS_KEPT", most)
        other = seeded(test).fit(X, Y)
        assert (other.statistic_, other.pvalue_) == (kept.statistic_, kept.pvalue_)


ALIASES = {
    "chebyshev": "Chebychev cheby cheb ch",
    "cityblock": "CityBlock cblock cb c",
    "correlation": "co",
    "cosine": "Cosine cos",
    "euclidean": "EUCLIDEAN euclid eu e mi m pnorm",
    "hamming": "matching hamm ha h",
    "jensenshannon": "js",
    "mahalanobis": "Mahalanobis mahal mah test_mahalanobis",
    "seuclidean": "se s",
    "sqeuclidean": "sqe sqeuclid",
    "braycurtis": "BrayCurtis",
}

BOOLEAN = "dice jaccard jacc ja j rogerstanimoto russellrao sokalsneath yule"


def statistic(metric, data):
    return ts.EnergyTest(metric=metric, n_permutations=1).fit(data, LABELS).statistic_


@pytest.mark.parametrize("name", ALIASES)
def test_every_alias_means_one_matrix(rng, name):
    Z = (
        rng.random((300, 4)).round(1)
        + 0.1
        + np.outer(LABELS, [0, 0, 1, 2]) * rng.random((300, 1))
    )
    expected = statistic("Precomputed", squareform(pdist(Z, name)))
    for alias in ALIASES[name].split():
        assert statistic(alias, Z) == pytest.approx(expected), alias


@pytest.mark.parametrize("name", BOOLEAN.split())
def test_boolean_metrics_ask_whether_a_count_is_zero(rng, name):
    Z = rng.poisson(1.5, (300, 9))
    assert statistic(name, Z) == pytest.approx(
        statistic("precomputed", pdist(Z > 0, name))
    )


@pytest.mark.parametrize("name", ["m", "minkowski", "cosine", "mahal"])
def test_a_callable_is_not_taken_for_the_metric_of_its_name(rng, name):
    def metric(u, v):
        return np.abs(u - v).sum()

    metric.__name__, (X, Y) = name, rng.normal(size=(2, 9, 3))
    actual, expected = (
        ts.EnergyTest(metric=m).fit(X, Y) for m in (metric, "manhattan")
    )
    assert actual.statistic_ == pytest.approx(expected.statistic_)


def test_nan_euclidean_is_scikit_learn_s(rng):
    Z = rng.normal(size=(300, 5))
    Z[::4, 1] = Z[::7, 3] = np.nan
    actual = ts.EnergyTest(metric="nan_euclidean", nan_policy="include").fit(Z, LABELS)
    expected = statistic("precomputed", pairwise_distances(Z, metric="nan_euclidean"))
    assert actual.statistic_ == pytest.approx(expected)


def test_other_forms_of_precomputed_distances(rng):
    Z = rng.normal(size=(150, 4)).repeat(2, axis=0)[rng.permutation(300)]
    below_zero = 1 - cosine_similarity(Z) - 1e-12
    assert statistic("precomputed", below_zero) == pytest.approx(statistic("cosine", Z))
    for matrix in pdist(Z), DistanceMatrix(squareform(pdist(Z))):
        assert statistic("precomputed", matrix) == pytest.approx(
            statistic("euclidean", Z)
        )
    with pytest.raises(ValueError, match="not one number for each pair"):
        statistic("precomputed", pdist(Z)[1:])
