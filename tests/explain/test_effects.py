"""Effect sizes and their intervals."""

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, draw, over, seeded
from levels import bounds
from scipy import stats
from scipy.spatial.distance import cdist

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
    for seed in range(250):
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
    assert covered >= bounds(250, 0.95)[0]


@pytest.mark.parametrize("count", [2, 3])
@over([ts.BiswasGhoshTest(), ts.EnergyTest(), ts.MMDTest(), ts.OmnibusTest()])
def test_rounding_does_not_part_the_scores_of_equal_rows(test, count, rng):
    labels = np.arange(180) % count
    Z = (rng.random((180, 3)) < 0.4 + 0.2 * (labels == 0)[:, None]) * [1, 0.7, 0.3]
    scores = seeded(test).fit(Z, labels).sample_scores_
    cells = np.column_stack([Z, labels == 0])
    assert len(np.unique(scores)) <= len(np.unique(cells, axis=0))


def test_the_effect_of_mean_distances_under_ties(rng):
    Z = rng.integers(2, size=(200, 3)) * [1, 0.7, 0.3]
    scores = cdist(Z, Z).sum(axis=1).round(9)
    expected = stats.ks_2samp(scores[:100], scores[100:]).statistic
    found = ts.BiswasGhoshTest().fit(Z[:100], Z[100:]).effect_size_
    assert found == pytest.approx(expected)
