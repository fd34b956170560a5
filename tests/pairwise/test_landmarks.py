"""The approximation by landmarks."""

import pytest
from numpy.testing import assert_allclose
from samplers import normal_samples
from sklearn.base import clone

import sklearn_twosample as ts


@pytest.mark.parametrize(
    "test", [ts.EnergyTest(), ts.MMDTest(), ts.MMDTest("laplacian")], ids=repr
)
def test_landmarks_at_every_row_give_the_exact_test(test):
    X, Y = normal_samples(30, 21, 4, tied=True)
    exact = clone(test).set_params(random_state=0).fit(X, Y)
    approximate = clone(exact).set_params(n_components=100).fit(X, Y)
    assert_allclose(approximate.null_distribution_, exact.null_distribution_, atol=1e-7)
    assert_allclose(approximate.sample_scores_, exact.sample_scores_, atol=1e-7)


def test_landmarks_over_several_pieces():
    """Three landmarks span two features, so squared distances come out exactly."""
    X, Y = normal_samples(500_000, 300_000, 2, tied=False)
    fitted = ts.EnergyTest(2, n_components=2, n_permutations=3).fit(X, Y)
    gap = X.mean(axis=0) - Y.mean(axis=0)
    assert fitted.statistic_ == pytest.approx(2 * gap @ gap * 500_000 * 3 / 8)
