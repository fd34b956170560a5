"""Univariate tests against SciPy's."""

import numpy as np
import pytest
from estimators import close_to, draw
from numpy.testing import assert_allclose
from samplers import shifted
from scipy import stats

import sklearn_twosample as ts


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


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("seed", range(4))
def test_the_location_and_sign_are_scipy_s(side, seed):
    X, Y = (Z[:, 0].round(1) for Z in draw(ts.ECDFTest(), 31, 29, 0, seed))
    result, theirs = ts.ECDFTest(alternative=side).fit(X, Y), stats.ks_2samp(X, Y, side)
    assert (result.statistic_location_, result.statistic_sign_) == (
        theirs.statistic_location,
        theirs.statistic_sign,
    )


@pytest.mark.parametrize("sizes", [(20, 31), (400, 500)])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_shift_is_the_median_difference(sizes, digits):
    X, Y = (Z.round(digits) for Z in draw(ts.RankTest(), *sizes))
    result = ts.RankTest("mann_whitney", n_permutations=1).fit(X, Y)
    assert result.shift_ == pytest.approx(np.median(X - Y.T))
    assert result.superiority_ == pytest.approx(result.statistic_ / np.prod(sizes))
    if digits:
        pvalues = [
            stats.mannwhitneyu(X - end, Y).pvalue[0] for end in result.shift_interval_
        ]
        assert pvalues == pytest.approx([0.05, 0.05], abs=0.025)
