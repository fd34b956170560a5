"""Limit laws, and when they are not used."""

import numpy as np
import pytest
from estimators import close_to, name_of, over, seeded
from scipy import integrate, stats

import sklearn_twosample as ts
from sklearn_twosample._calibration.nulls import weighted_chi_square


@pytest.mark.parametrize("df", [1, 2, 7, 200])
@pytest.mark.parametrize("tail", [1 - 1e-9, 0.99, 0.5, 0.05, 1e-8, 1e-50, 1e-280])
def test_weighted_chi_square_keeps_relative_accuracy(df, tail):
    observed = 0.3 * stats.chi2(df).isf(tail)
    assert weighted_chi_square(observed, [0.3] * df).pvalue == close_to(tail, rel=1e-8)


@pytest.mark.parametrize("x", [0.01, 1, 30, 500])
def test_weighted_chi_square_with_unequal_weights(x):
    def polar(angle):
        return np.exp(-x / (2 * (np.cos(angle) ** 2 + 0.01 * np.sin(angle) ** 2)))

    expected = integrate.quad(polar, 0, np.pi / 2, epsabs=0)[0] * 2 / np.pi
    assert weighted_chi_square(x, [1, 0.01]).pvalue == close_to(expected, rel=1e-7)


@over([ts.AugustTest(), ts.ECDFTest("ad"), ts.RankTest()])
def test_auto_permutes_when_few_values_leave_the_mode(test):
    x = np.arange(5000) % 500 // 499
    assert seeded(test).fit(x, x).method_ == "permutation"


@pytest.mark.parametrize(
    "test", [ts.BiswasGhoshTest(), ts.MarginalCvMTest()], ids=name_of
)
def test_a_variance_that_is_not_positive_falls_back(test):
    X, Y = np.zeros((8, 2)), np.ones((9, 2))
    with pytest.warns(UserWarning, match="not positive"):
        fitted = seeded(test, method="asymptotic").fit(X, Y)
    assert (fitted.method_, fitted.pvalue_) == ("permutation", 0.01)
