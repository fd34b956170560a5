"""PERMANOVA and its test of dispersion."""

import numpy as np
import pytest
from estimators import seeded
from scipy import stats
from scipy.spatial.distance import cdist
from skbio import DistanceMatrix
from skbio.stats.distance import permanova

import sklearn_twosample as ts


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("metric", ["braycurtis", "euclidean"])
def test_permanova_equals_scikit_bio(count, metric, rng):
    Z, labels = rng.poisson(3, (90, 4)), rng.integers(count, size=90)
    result = seeded(ts.PermanovaTest(metric=metric)).fit(Z, labels)
    f = permanova(DistanceMatrix(cdist(Z, Z, metric)), labels, permutations=0)[
        "test statistic"
    ]
    assert result.statistic_ == pytest.approx(f)
    assert result.r_squared_ == pytest.approx(1 / (1 + (90 - count) / (count - 1) / f))
    assert seeded(result).fit(
        Z, labels, strata=np.arange(90) % 3
    ).statistic_ == pytest.approx(f)
    if metric == "euclidean":
        radii = [
            np.linalg.norm(Z[labels == k] - Z[labels == k].mean(axis=0), axis=1)
            for k in range(count)
        ]
        assert result.dispersion_statistic_ == pytest.approx(
            stats.f_oneway(*radii).statistic
        )
        assert result.dispersion_pvalue_ == pytest.approx(
            stats.f_oneway(*radii).pvalue, abs=0.15
        )


def test_permanova_says_when_dispersion_may_be_the_cause(rng):
    X, Y = rng.normal(size=(2, 40, 3))
    assert "may be the cause" in " ".join(
        seeded(ts.PermanovaTest()).fit(X, 3 * Y + 2).summary().split()
    )
    assert "cause" not in seeded(ts.PermanovaTest()).fit(X, Y + 2).summary()


def test_as_the_test_of_each_column_it_is_the_analysis_of_variance(rng):
    X, Y = rng.normal(size=(2, 30, 3))
    Y[:, 1] += 2
    test = ts.FeaturewiseTest(ts.PermanovaTest(), random_state=0).fit(X, Y)
    assert test.statistics_ == pytest.approx(stats.f_oneway(X, Y).statistic)
    assert test.get_support(indices=True).tolist() == [1]
