"""Our values against R's."""

from itertools import combinations

import literal
import pytest
from estimators import close_to
from sklearn.datasets import load_iris, load_wine

import sklearn_twosample as ts

WINE = load_wine()

X, Y = (WINE.data[WINE.target == k] for k in (1, 2))

ASH = WINE.feature_names.index("ash")


def test_r_energy_and_ball():
    """energy 1.7.11 and Ball 1.3.13."""
    assert ts.EnergyTest().fit(X, Y).statistic_ == close_to(1915.207330539)
    assert ts.BallDivergenceTest().fit(X, Y).statistic_ == close_to(0.1076377440783)


def test_r_gtests():
    """gTests 0.2."""
    runs = ts.FriedmanRafskyTest(method="asymptotic").fit(X, Y)
    assert runs.statistic_ == 33
    assert runs.zscore_ == close_to(4.805302984094)
    assert runs.pvalue_ == close_to(7.725866441556e-07)
    generalized = ts.EdgeCountTest(method="asymptotic").fit(X, Y)
    assert generalized.statistic_ == close_to(37.85021268221)
    assert generalized.pvalue_ == close_to(6.03852330327e-09, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("dts", 4.85074060067),
        ("wasserstein", 0.2070363849765),
        ("kuiper", 0.4102112676056),
    ],
)
def test_r_twosamples(name, value):
    """twosamples 2.0.1."""
    assert ts.ECDFTest(name).fit(X[:, ASH], Y[:, ASH]).statistic_ == close_to(value)


def test_k_sample_values_from_r():
    Z, species = load_iris(return_X_y=True)
    assert ts.EnergyTest().fit(Z, species).statistic_ / 2 == pytest.approx(
        119.2373095363
    )
    assert ts.RankTest("mann_whitney").fit(
        Z[:, [1]], species
    ).statistic_ == pytest.approx(63.57114610416)
    assert ts.ECDFTest("ad").fit(Z[:, [1]], species).statistic_ == pytest.approx(
        34.395, abs=1e-3
    )
    assert ts.FeaturewiseTest().fit(Z, species).statistics_[1] == pytest.approx(
        34.395, abs=1e-3
    )
    pairs = [
        literal.biswas_ghosh(Z[species == g], Z[species == h])
        for g, h in combinations(range(3), 2)
    ]
    assert ts.BiswasGhoshTest().fit(Z, species).statistic_ == pytest.approx(sum(pairs))


def test_exact_values_with_ties_from_r():
    Z, species = load_iris(return_X_y=True)
    x, y = Z[species == 1, 0], Z[species == 2, 0]
    for test, expected in (
        (ts.RankTest("mann_whitney"), 2.087496310044e-07),
        (ts.ECDFTest(), 1.867509126696e-05),
    ):
        assert test.fit(x, y).pvalue_ == pytest.approx(expected, rel=1e-9, abs=0)
        assert (test.method_, test.pvalue_error_, len(test.null_distribution_)) == (
            "exact",
            0,
            999,
        )
