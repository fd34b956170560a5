"""AUGUST's cells and its limit law."""

import literal
import numpy as np
import pytest
from estimators import draw
from numpy.testing import assert_allclose
from samplers import COUNTS, normal_samples

import sklearn_twosample as ts
from sklearn_twosample._statistics.symmetry import continuous_covariance
from sklearn_twosample.datasets import make_location_scale


@pytest.mark.parametrize("depth", [2, 3, 4, 8])
@pytest.mark.parametrize("tied", [False, True])
def test_august_cells_at_each_depth(depth, tied):
    r = 2 ** (depth + 1) - 1
    X, Y = normal_samples(r, r + 10, 1, tied and depth < 8)
    fitted = ts.AugustTest(depth, n_permutations=1).fit(X, Y)
    assert_allclose(
        fitted.cell_probabilities_[1], literal.august_cells(Y, X, depth), atol=1e-13
    )
    if depth < 8:
        assert_allclose(
            fitted.symmetry_stats_, literal.august_symmetry(X, Y, depth), atol=1e-13
        )


def test_august_limit_weights():
    assert_allclose(continuous_covariance(1), [[17 / 35]])
    weights = np.linalg.eigvalsh(continuous_covariance(2))
    assert_allclose(weights, [0.09153, 0.36410, 0.74235], atol=1e-5)


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("law", [None, COUNTS], ids=["untied", "tied"])
def test_august_limit_matches_its_permutation_null(depth, law):
    X, Y = make_location_scale((600, 900), distribution=law, random_state=3)
    limit = ts.AugustTest(depth).fit(X, Y)
    drawn = ts.AugustTest(
        depth, method="permutation", n_permutations=9999, random_state=0
    ).fit(X, Y)
    assert limit.method_ == "asymptotic"
    assert limit.pvalue_ == pytest.approx(drawn.pvalue_, abs=0.025)
    assert limit.zscore_ == pytest.approx(drawn.zscore_, abs=0.06)


def test_august_names_tests_for_high_dimensions():
    with pytest.raises(ValueError, match=r"singular.*BiswasGhoshTest"):
        ts.AugustTest().fit(*draw(ts.AugustTest(), width=40))
