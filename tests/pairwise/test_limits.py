"""Limit laws of statistics on pairs, against their formulas."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from samplers import normal_samples
from scipy import stats

import sklearn_twosample as ts


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("tied", [False, True])
def test_biswas_ghosh_limit(width, tied):
    X, Y = normal_samples(21, 16, width, tied)
    fitted = ts.BiswasGhoshTest(method="asymptotic").fit(X, Y)
    sigma_squared = literal.biswas_ghosh_sigma_squared(X, Y)
    scaled = 21 * 16 / 37 * literal.biswas_ghosh(X, Y) / (2 * sigma_squared)
    assert fitted.pvalue_ == pytest.approx(stats.chi2(1).sf(scaled))
    means = literal.pdist(X).mean(), literal.cdist(X, Y).mean(), literal.pdist(Y).mean()
    assert_allclose(fitted.mean_distances_, means)


@pytest.mark.parametrize("width", [5, 64, 70])
@pytest.mark.parametrize("tied", [False, True])
def test_marginal_cvm_limit(width, tied):
    X, Y = normal_samples(7, 10, width, tied)
    z = literal.marginal_cvm(X, Y) / np.sqrt(literal.marginal_cvm_variance(X, Y))
    fitted = ts.MarginalCvMTest(method="asymptotic").fit(X, Y)
    assert fitted.pvalue_ == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-8, abs=0)
