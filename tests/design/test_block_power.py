"""Unasked, the combined tests come near the classical test of each design."""

from functools import partial

import numpy as np
import pytest
from estimators import over, seeded, summary_of
from scipy import stats
from studies import fitted, in_blocks, matched_sets, pairs, power, uneven_strata

import sklearn_twosample as ts

combined = over([ts.OmnibusTest(), ts.FeaturewiseTest()])


def least_squares_pvalue(Z, labels, design):
    (blocks,) = design.values()
    terms = np.c_[labels, np.eye(blocks.max() + 1)[blocks]]
    slopes, (residual,), *_ = np.linalg.lstsq(terms, Z[:, 0], rcond=None)
    df = len(Z) - terms.shape[1]
    error = np.sqrt(residual / df * np.linalg.inv(terms.T @ terms)[0, 0])
    return 2 * stats.t(df).sf(abs(slopes[0]) / error)


@combined
@pytest.mark.parametrize(
    "sampler",
    [
        partial(pairs, count=30, shift=1, apart=30),
        partial(matched_sets, count=30, shift=0.75),
        partial(uneven_strata, count=30, size=5, shift=0.65, apart=30),
    ],
    ids=["pairs", "matched sets", "many strata"],
)
def test_power_is_that_of_least_squares(test, sampler):
    studies = (sampler(np.random.default_rng([0, repeat])) for repeat in range(25))
    classical = np.mean([least_squares_pvalue(*study) <= 0.05 for study in studies])
    assert classical > 0.8
    assert power(test, sampler, 25) >= classical - 0.17


@combined
def test_every_pair_rises_a_little(test):
    before = 7.0 * np.arange(40)
    actual = seeded(test).fit(before + 0.5, before, paired=True)
    assert actual.pvalue_ <= 0.02
    assert "X is above Y in 100% of the comparisons within pairs" in summary_of(actual)


def opposite(rng):
    Z, labels, design = in_blocks(rng, [[0, 1] * 60] * 2, "strata")
    return Z + (labels == design["strata"])[:, None], labels, design


@combined
def test_opposite_effects_do_not_cancel(test, rng):
    actual = fitted(seeded(test), opposite(rng))
    assert actual.pvalue_ <= 0.05
    assert "in 1 of the strata and below in 1" in summary_of(actual)


def test_the_report_finds_opposite_effects(rng):
    report = ts.TwoSampleReport(n_permutations=199, random_state=0)
    assert fitted(report, opposite(rng)).pvalue_ <= 0.05
