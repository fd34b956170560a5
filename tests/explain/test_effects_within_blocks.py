"""Shifts and effect sizes compare rows as the test did."""

from functools import partial

import numpy as np
import pytest
from estimators import close_to, over, seeded, summary_of
from levels import bounds
from studies import BLOCKED, fitted, in_blocks, pairs, uneven_strata

import sklearn_twosample as ts

designs = pytest.mark.parametrize("study", BLOCKED)


def mann_whitney():
    return seeded(ts.RankTest("mann_whitney"), n_permutations=9)


@designs
@pytest.mark.parametrize("decimals", [0, 8])
def test_against_every_difference(study, decimals, rng):
    Z, labels, design = study(rng, shift=0.7)
    values, (blocks,) = Z[:, 0].round(decimals), design.values()
    same = np.equal.outer(blocks, blocks) & np.less.outer(labels, labels)
    x, y = np.nonzero(same)
    # All the blocks of a study have one size, so all the comparisons count alike.
    differences = values[x] - values[y]
    found = mann_whitney().fit(values[:, None], labels, **design)
    wins = np.mean(differences > 0) + np.mean(differences == 0) / 2
    assert found.superiority_ == close_to(wins)
    assert found.shift_ == pytest.approx(np.median(differences))


def test_a_comparison_weighs_one_over_its_block_s_size():
    values, labels = np.c_[[5, 4, 0, 1, 2, 3]], [0, 1, 0, 1, 1, 1]
    found = mann_whitney().fit(values, labels, strata=[0, 0, 1, 1, 1, 1])
    assert found.superiority_ == close_to((1 / 2) / (1 / 2 + 3 / 4))
    assert found.shift_ == -1


@designs
@pytest.mark.parametrize("align", [None, True])
def test_a_constant_for_each_block_changes_nothing(study, align, rng):
    Z, labels, design = study(rng, shift=0.7)
    moved = Z + rng.normal(0, 100, Z.shape)[next(iter(design.values()))]
    first, second = (
        mann_whitney().fit(own, labels, align=align, **design) for own in (Z, moved)
    )
    for name in "shift_", "shift_interval_", "superiority_", "effect_size_":
        assert getattr(first, name) == pytest.approx(getattr(second, name)), name


@designs
def test_the_interval_covers_and_is_short(study):
    studies = (study(np.random.default_rng(seed), shift=1) for seed in range(100))
    low, high = np.array([fitted(mann_whitney(), s).shift_interval_ for s in studies]).T
    assert np.sum((low > 1) | (high < 1)) <= bounds(100, 0.05)[1]
    # That of least squares is from 1.0 to 1.25 long.
    assert np.median(high - low) < 1.7


def test_the_sentence_is_about_pairs(rng):
    before = rng.normal(0, 50, 40)
    change = np.repeat([1.0, -1.0], [38, 2])
    test = seeded(ts.RankTest("mann_whitney"))
    found = test.fit(before + change, before, paired=True, align=True)
    assert (
        "Within pairs, a value of X is greater than one of Y 95.0% of the time"
        in summary_of(found)
    )


def mean_effect(test, sampler):
    test = seeded(test, n_permutations=9)
    studies = (sampler(np.random.default_rng(seed)) for seed in range(6))
    return np.mean([fitted(test, study).effect_size_ for study in studies])


@designs
@over([ts.EnergyTest(), ts.PermanovaTest(), ts.OmnibusTest()])
def test_no_difference_is_a_small_effect(test, study):
    one_column = mean_effect(ts.ECDFTest(), study)
    assert mean_effect(test, partial(study, width=5)) <= 2 * one_column < 0.7


def test_a_difference_in_pairs_is_a_large_one():
    assert mean_effect(ts.EnergyTest(), partial(pairs, width=5, shift=2)) > 0.8


def test_a_large_shift_in_distant_strata_is_not_negligible(rng):
    study = uneven_strata(rng, count=20, size=50, shift=3, apart=100)
    found = fitted(seeded(ts.FeaturewiseTest(min_effect=0.1)), study)
    assert found.results_["verdict"][0] == "differs"
    assert found.results_["effect_size"][0] > 0.7


def test_post_hoc_effects_of_like_samples_in_many_dimensions(rng):
    test = seeded(ts.PostHocTest(), n_permutations=9)
    effects = [
        test.fit(Z, np.arange(90) % 3).results_["effect_size"]
        for Z in rng.normal(size=(3, 90, 40))
    ]
    assert np.mean(effects) < 0.25


def test_post_hoc_effects_under_strata(rng):
    study = in_blocks(rng, [[0, 1, 2] * 4] * 6, "strata", shift=1.5, width=3)
    found = fitted(seeded(ts.PostHocTest(ts.PermanovaTest())), study)
    *unlike, alike = found.results_["effect_size"]
    assert alike < 0.4 < 0.6 < min(unlike)
