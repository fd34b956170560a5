"""Effect sizes, their intervals, and verdicts on whether a difference matters."""

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, draw, over, seeded
from scipy import stats

import sklearn_twosample as ts


@over([test for test in DEFAULTS if not isinstance(test, ts.ContingencyTest)])
def test_the_effect_is_the_largest_gap_of_the_scores(test):
    fitted = seeded(test).fit(*draw(test))
    scores = np.split(fitted.sample_scores_, [24])
    assert fitted.effect_size_ == pytest.approx(stats.ks_2samp(*scores).statistic)
    blind = (
        ts.ECDFTest
        | ts.RankTest
        | ts.BiswasGhoshTest
        | ts.HamiltonianRunTest
        | ts.PostHocTest
    )
    if isinstance(test, blind):
        assert (
            fitted.effect_interval_[0]
            <= fitted.effect_size_
            <= fitted.effect_interval_[1]
        )
    else:
        assert fitted.effect_interval_ is None


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("seed", range(4))
def test_the_location_and_sign_are_scipy_s(side, seed):
    X, Y = (Z[:, 0].round(1) for Z in draw(ts.ECDFTest(), 31, 29, 0, seed))
    found, theirs = ts.ECDFTest(alternative=side).fit(X, Y), stats.ks_2samp(X, Y, side)
    assert (found.statistic_location_, found.statistic_sign_) == (
        theirs.statistic_location,
        theirs.statistic_sign,
    )


@pytest.mark.parametrize("sizes", [(20, 31), (400, 500)])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_shift_is_the_median_difference(sizes, digits):
    X, Y = (Z.round(digits) for Z in draw(ts.RankTest(), *sizes))
    found = ts.RankTest("mann_whitney", n_permutations=1).fit(X, Y)
    assert found.shift_ == pytest.approx(np.median(X - Y.T))
    assert found.superiority_ == pytest.approx(found.statistic_ / np.prod(sizes))
    if digits:
        pvalues = [
            stats.mannwhitneyu(X - end, Y).pvalue[0] for end in found.shift_interval_
        ]
        assert pvalues == pytest.approx([0.05, 0.05], abs=0.025)


def test_few_categories_have_their_plain_gap_and_many_are_not_inflated(rng):
    assert ts.ContingencyTest().fit(
        list("aaaabbbccc"), list("abbbbbcccd")
    ).effect_size_ == pytest.approx(0.3)
    x, y = rng.integers(3000, size=(2, 5000))
    assert seeded(ts.ContingencyTest()).fit(x, y).effect_size_ < 0.03
    assert seeded(ts.ContingencyTest()).fit(
        x % 300, y % 300 + 150
    ).effect_size_ == pytest.approx(0.5, abs=0.04)


def test_effects_follow_the_design(rng):
    strata = np.arange(4000) // 2000
    labels = np.r_[np.arange(2000) % 5 > 0, np.arange(2000) % 5 < 1]
    Z = rng.normal(size=(4000, 1)) + 3 * strata[:, None]
    fit = ts.ECDFTest(n_permutations=1).fit
    assert fit(Z, labels).effect_size_ > 0.45
    assert fit(Z, labels, strata=strata).effect_size_ < 0.05
    assert fit(Z, labels, weights=np.where(labels == strata, 4, 1)).effect_size_ < 0.05
    single = np.ptp(fit(Z[::20], np.arange(200) % 2).effect_interval_)
    copied = fit(
        Z[::20].repeat(20, axis=0),
        np.arange(4000) // 20 % 2,
        groups=np.arange(4000) // 20,
    )
    assert np.ptp(copied.effect_interval_) == pytest.approx(single, rel=0.1)


@pytest.mark.parametrize("kind", ["number", "yes/no", "category", "clusters"])
def test_intervals_cover(kind):
    covered = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        groups = np.arange(400) // (5 if kind == "clusters" else 1)
        Z = rng.normal(size=400)[groups] + 0.5 * (groups % 2)
        if kind in ("yes/no", "category"):
            Z = pd.Categorical(
                np.floor(2 * Z - 0.5).clip(-5, 4) if kind == "category" else Z > 0.25
            )
        test = (
            ts.ContingencyTest(method="permutation")
            if kind == "category"
            else ts.OmnibusTest()
            if kind == "yes/no"
            else ts.ECDFTest(method="permutation")
        )
        low, high = (
            seeded(test, n_permutations=1)
            .fit(
                pd.DataFrame({"z": Z}),
                groups % 2,
                groups=groups if kind == "clusters" else None,
            )
            .effect_interval_
        )
        covered += low <= 2 * stats.norm.cdf(0.25) - 1 <= high
        assert high - low < (0.75 if kind == "clusters" else 0.45)
    assert covered >= 90


def test_min_effect_sorts_the_columns_three_ways(rng):
    X, Y = (
        pd.DataFrame(Z, columns=["same", "tiny", "edge", "large"])
        for Z in rng.normal(size=(2, 8000, 4))
    )
    Y += [0, 0.08, 0.2, 0.6]
    fitted = seeded(ts.FeaturewiseTest(min_effect=0.1)).fit(X, Y)
    results = pd.DataFrame(fitted.results_).set_index("feature")
    assert list(results.verdict) == ["negligible", "negligible", "undecided", "differs"]
    assert list(fitted.get_feature_names_out()) == ["large"]
    assert results.adjusted_pvalue["tiny"] <= 0.05
    assert list(results.effect_size) == pytest.approx(stats.ks_2samp(X, Y).statistic)
    assert (
        seeded(ts.FeaturewiseTest()).fit(X, Y).results_["verdict"]
        == ["undecided"] + ["differs"] * 3
    )


def test_min_effect_holds_its_error_rate_at_the_boundary(rng):
    effect, false = 2 * stats.norm.cdf(0.25) - 1, 0
    for _ in range(60):
        X, Y = rng.normal(size=(2, 300, 10))
        false += (
            seeded(ts.FeaturewiseTest(min_effect=effect, alpha=0.1), n_permutations=19)
            .fit(X, Y + 0.5)
            .get_support()
            .any()
        )
    assert false <= 10


def test_one_tiny_sample_does_not_hide_the_effect_of_another(rng):
    labels = np.repeat([0, 1, 2], [500, 500, 4])
    Z = rng.normal(size=(1004, 1)) + 5 * (labels == 0)[:, None]
    test = ts.FeaturewiseTest(min_effect=0.5, random_state=0).fit(Z, labels)
    assert test.results_["verdict"] == ["differs"]
    assert 0.8 < test.effect_interval_[0] < 2 * stats.norm.cdf(2.5) - 1
    assert "is shifted" in " ".join(test.summary().split())


def test_a_few_constant_clusters_do_not_show_that_samples_are_alike():
    groups, Z = np.arange(1000) // 100, np.zeros((1000, 1))
    test = ts.FeaturewiseTest(min_effect=0.05, random_state=0)
    assert test.fit(Z, groups // 5).results_["verdict"] == ["negligible"]
    assert test.fit(Z, groups // 5, groups=groups).results_["verdict"] == ["undecided"]
