"""Our values against R's and SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.datasets import load_wine

import sklearn_twosample as ts
from sklearn_twosample._calibration.nulls import weighted_chi_square
from sklearn_twosample._statistics.symmetry import continuous_covariance

WINE = load_wine()
X, Y = (WINE.data[WINE.target == k] for k in (1, 2))
ASH = WINE.feature_names.index("ash")


def close_to(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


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


def shifted(m, n, shift=0.4):
    rng = np.random.default_rng(m)
    return rng.normal(size=m), rng.normal(shift, size=n)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(
    ("method", "theirs"), [("exact", "exact"), ("asymptotic", "asymp")]
)
def test_scipy_ks_and_mann_whitney(alternative, method, theirs):
    x, y = shifted(30, 41)
    options = {"alternative": alternative, "method": method}
    for ours, peer in [
        (ts.ECDFTest(**options), stats.ks_2samp(x, y, alternative, theirs)),
        (ts.RankTest("mann_whitney", **options), stats.mannwhitneyu(x, y, **options)),
    ]:
        ours.fit(x, y)
        assert_allclose([ours.statistic_, ours.pvalue_], peer[:2])
        if method == "exact":
            ours.set_params(method="permutation", n_permutations=20_000, random_state=0)
            assert ours.fit(x, y).pvalue_ == pytest.approx(peer.pvalue, abs=0.012)


def test_scipy_cramer_von_mises_and_wasserstein():
    x, y = shifted(900, 1100, 0.1)
    ours = ts.ECDFTest("cvm", method="asymptotic").fit(x, y)
    peer = stats.cramervonmises_2samp(x, y)
    assert ours.statistic_ == close_to(peer.statistic)
    assert ours.pvalue_ == close_to(peer.pvalue, rel=0.01)
    area = ts.ECDFTest("wasserstein").fit(x, y).statistic_
    assert area == close_to(stats.wasserstein_distance(x, y))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scipy_anderson_darling_without_its_cap():
    rng = np.random.default_rng(0)
    draws = [(rng.poisson(3, 600), rng.poisson(mean, 700)) for mean in (3.1, 3.2, 3.3)]
    ours = [ts.ECDFTest("ad").fit(*pair).statistic_ for pair in draws]
    peer = [stats.anderson_ksamp(pair, midrank=False).statistic for pair in draws]
    # SciPy reports (A^2 - 1) / sigma, where sigma depends on the sizes alone.
    assert_allclose(
        (np.array(ours) - 1) / peer, np.sqrt(2 * (np.pi**2 - 9) / 3), rtol=0.01
    )
    assert 0 < ts.ECDFTest("ad").fit(*shifted(600, 700, 1)).pvalue_ < 1e-30


def test_lepage_from_scipy_parts():
    x, y = shifted(60, 70)
    parts = [stats.ranksums(x, y).pvalue, stats.ansari(x, y).pvalue]
    ours = ts.RankTest(method="asymptotic").fit(x, y)
    assert ours.statistic_ == close_to(stats.chi2(1).isf(parts).sum())
    assert ours.pvalue_ == close_to(stats.chi2(2).sf(ours.statistic_))


@pytest.mark.parametrize("name", ["cucconi", "chi2"])
def test_rank_limits(name):
    ours = ts.RankTest(name, method="asymptotic").fit(*shifted(60, 70))
    null = stats.expon() if name == "cucconi" else stats.chi2(9)
    assert ours.pvalue_ == close_to(null.sf(ours.statistic_))


def test_path_statistics_are_the_univariate_ones_on_a_line():
    x, y = shifted(20, 25)
    for name, peer in (
        ("wilcoxon", stats.mannwhitneyu(x, y, method="exact")),
        ("ks", stats.ks_2samp(x, y)),
    ):
        ours = ts.HamiltonianRunTest(name).fit(x, y)
        assert_allclose([ours.statistic_, ours.pvalue_], peer[:2])


def test_august_limit_weights():
    assert_allclose(continuous_covariance(1), [[17 / 35]])
    weights = np.linalg.eigvalsh(continuous_covariance(2))
    assert_allclose(weights, [0.09153, 0.36410, 0.74235], atol=1e-5)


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
