"""Wilcoxon's signed ranks, against SciPy."""

from itertools import product

import numpy as np
import pytest
import scipy
from estimators import close_to, seeded
from numpy.lib import NumpyVersion
from scipy import stats

import sklearn_twosample as ts

alternatives = pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])


def draw(size, kind="untied"):
    rng = np.random.default_rng(size)
    y = rng.integers(100, size=size).astype(float)
    if kind == "tied":
        return y + rng.choice([-3, -2, -1, 1, 2, 3, 4], size), y
    x = y + rng.normal(0.3, size=size)
    if kind == "zeros":
        x[:3] = y[:3]
    return x, y


def signed_rank(x, y, **params):
    return ts.RankTest("signed_rank", **params).fit(x, y, paired=True)


def assert_as_scipy(result, expected):
    assert result.statistic_ == expected.statistic
    assert result.pvalue_ == close_to(expected.pvalue)


@alternatives
@pytest.mark.parametrize("kind", ["untied", "tied", "zeros"])
@pytest.mark.parametrize("size", [8, 30, 50, 51, 300])
def test_defaults(size, kind, alternative):
    x, y = draw(size, kind)
    method = "auto"
    if kind != "untied" and NumpyVersion(scipy.__version__) < "1.15.0":
        # What later versions choose by themselves.
        method = stats.PermutationMethod() if size <= 13 else "approx"
    assert_as_scipy(
        signed_rank(x, y, alternative=alternative),
        stats.wilcoxon(x, y, alternative=alternative, method=method),
    )


@alternatives
@pytest.mark.parametrize(
    ("method", "size", "kind"),
    [
        ("exact", 9, "untied"),
        ("exact", 70, "untied"),
        *product(["asymptotic"], [12], ["untied", "tied", "zeros"]),
    ],
)
def test_methods(method, size, kind, alternative):
    x, y = draw(size, kind)
    result = signed_rank(x, y, alternative=alternative, method=method)
    assert result.method_ == method
    scipy_name = {"asymptotic": "approx"}.get(method, method)
    assert_as_scipy(
        result, stats.wilcoxon(x, y, alternative=alternative, method=scipy_name)
    )


@alternatives
def test_exact_with_ties_counts_every_pattern_of_signs(alternative):
    x, y = draw(15, "tied")
    ranks = stats.rankdata(abs(x - y))
    sums = np.array(list(product([0, 1], repeat=15))) @ ranks
    observed = ranks[x > y].sum()
    tails = {"less": np.mean(sums <= observed), "greater": np.mean(sums >= observed)}
    expected = tails.get(alternative, min(1, 2 * min(tails.values())))
    result = signed_rank(x, y, alternative=alternative, method="exact")
    assert result.pvalue_ == close_to(expected)


@alternatives
def test_permutations_approach_the_exact_value(alternative):
    x, y = draw(30)
    params = {"method": "permutation", "n_permutations": 3999, "random_state": 0}
    result = signed_rank(x, y, alternative=alternative, **params)
    expected = stats.wilcoxon(x, y, alternative=alternative)
    assert result.statistic_ == expected.statistic
    assert result.pvalue_ == pytest.approx(expected.pvalue, abs=0.025)


@pytest.mark.parametrize("keyword", ["groups", "strata"])
@pytest.mark.parametrize("align", [None, True])
def test_pairs_in_any_order(keyword, align, rng):
    x, y = draw(20)
    order = rng.permutation(40)
    result = ts.RankTest("signed_rank").fit(
        np.r_[x, y][order, None], order // 20, align=align, **{keyword: order % 20}
    )
    assert_as_scipy(result, stats.wilcoxon(x, y))


def test_omitting_drops_whole_pairs():
    x, y = draw(20)
    x[:2] = y[-3:] = np.nan
    with pytest.warns(UserWarning, match="drops 5 of the 20 rows of X and 5 of"):
        result = signed_rank(x, y, nan_policy="omit")
    assert_as_scipy(result, stats.wilcoxon(x[2:-3], y[2:-3]))


def test_pairs_that_are_all_equal():
    assert signed_rank(np.arange(20.0), np.arange(20.0)).pvalue_ == 1


def test_each_column_has_its_own_statistic():
    x, y = draw(20)
    X, Y = np.c_[x, y + 1], np.c_[y, x]
    test = seeded(ts.FeaturewiseTest(ts.RankTest("signed_rank")))
    statistics = test.fit(X, Y, paired=True).results_["statistic"]
    assert list(statistics) == list(stats.wilcoxon(X, Y).statistic)


@pytest.mark.parametrize(
    ("labels", "design"),
    [
        (np.arange(24) % 2, {}),
        (np.arange(24) % 2, {"strata": np.arange(24) // 6}),
        (np.arange(24) % 3 == 0, {"groups": np.arange(24) // 3}),
        (np.arange(24) // 12, {"groups": np.arange(24) // 2}),
        (np.arange(24) % 3, {"groups": np.arange(24) // 3}),
    ],
    ids=["no design", "strata", "matched sets", "clusters", "three samples"],
)
def test_anything_but_pairs_is_refused(labels, design, rng):
    with pytest.raises(ValueError, match=r"needs pairs.*paired=True"):
        ts.RankTest("signed_rank").fit(rng.normal(size=(24, 1)), labels, **design)


def test_a_missing_value_has_no_sign():
    x, y = draw(20)
    x[0] = np.nan
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        signed_rank(x, y, nan_policy="include")


def test_weights_are_refused(rng):
    with pytest.raises(ValueError, match="weights"):
        ts.RankTest("signed_rank").fit(
            *draw(80), paired=True, weights=rng.uniform(1, 2, 160)
        )
