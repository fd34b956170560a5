"""Exact tails of rank statistics, with and without ties."""

import numpy as np
import pytest
from literal import under_every_split
from scipy import stats

import sklearn_twosample as ts

SIDES = "two-sided", "less", "greater"


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("m", [3, 7])
@pytest.mark.parametrize("seed", range(3))
def test_exact_tails_with_ties_equal_enumeration(side, m, seed):
    X, Y = np.split(np.random.default_rng(seed).integers(4, size=(11, 1)) * 1.0, [m])
    u = under_every_split(lambda x, y: np.sum(np.sign(x - y.T)), X, Y)
    d = under_every_split(
        lambda x, y: stats.ks_2samp(x[:, 0], y[:, 0], side, "asymp").statistic, X, Y
    )
    u = {"two-sided": np.abs(u), "less": -u, "greater": u}[side]
    for test, values in (
        (ts.RankTest("mann_whitney", alternative=side), u),
        (ts.ECDFTest(alternative=side), d),
    ):
        assert test.fit(X, Y).pvalue_ == pytest.approx(
            np.mean(values >= values[0] - 1e-12)
        )


@pytest.mark.parametrize("side", SIDES)
def test_exact_tails_at_awkward_sizes(side, rng):
    x, y = rng.normal(size=7), rng.normal(0.7, size=500)
    expected = stats.mannwhitneyu(x, y, alternative=side, method="exact").pvalue
    assert ts.RankTest("mann_whitney", alternative=side, method="exact").fit(
        x, y
    ).pvalue_ == pytest.approx(expected)
    x, y = rng.normal(size=1801), rng.normal(0.1, size=1700)
    exact, limit = (
        ts.ECDFTest(alternative=side, method=m).fit(x, y)
        for m in ("exact", "asymptotic")
    )
    assert (exact.method_, exact.pvalue_) == (
        "exact",
        pytest.approx(limit.pvalue_, rel=0.1),
    )


def test_large_tied_samples_have_a_tail(rng):
    x, y = rng.random(20_000) < 0.5, rng.random(20_000) < 0.55
    x, y, cells = 1 * x, 1 * y, stats.hypergeom(40_000, x.sum() + y.sum(), 20_000)
    result = ts.ECDFTest(alternative="less").fit(y, x)
    assert result.pvalue_ == pytest.approx(cells.sf(y.sum() - 1), rel=1e-8, abs=0)
    assert result.pvalue_ < 1e-15
