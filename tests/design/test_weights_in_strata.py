"""Weights together with strata."""

from functools import partial

import numpy as np
import pytest
from estimators import close_to, over, seeded
from levels import assert_level, simulated_pvalues
from studies import fitted, power, uneven_strata

import sklearn_twosample as ts


def survey(rng, shift=0.0):
    """Sample 1 is drawn too high by 0.4, which its weights undo."""
    Z, labels, design = uneven_strata(rng, count=3, size=80, apart=0)
    Z += 0.4 * labels[:, None]
    weights = np.exp(-0.4 * Z[:, 0] * labels)
    Z += (10 * design["strata"] + shift * (labels == 0))[:, None]
    return Z, labels, design | {"weights": weights}


@over([ts.EnergyTest(), ts.FeaturewiseTest(), ts.OmnibusTest()])
def test_level(test):
    assert_level(simulated_pvalues(test, survey, 100))


@over([ts.EnergyTest(), ts.FeaturewiseTest(), ts.OmnibusTest()])
def test_power(test):
    assert power(test, partial(survey, shift=0.7), 12) >= 0.8


def test_the_strata_s_levels_do_not_matter(rng):
    study = Z, labels, design = survey(rng)
    first = fitted(seeded(ts.EnergyTest()), study)
    moved = Z - 77 * design["strata"][:, None]
    second = seeded(ts.EnergyTest()).fit(moved, labels, **design)
    assert first.statistic_ == close_to(second.statistic_, 1e-6)
    assert first.pvalue_ == second.pvalue_


@over([ts.EnergyTest(), ts.OmnibusTest(), ts.TwoSampleReport()])
def test_alignment_cannot_be_turned_off(test, rng):
    with pytest.raises(ValueError, match=r"need alignment.*Leave align at None"):
        fitted(seeded(test), survey(rng), align=False)


def test_some_stratum_must_hold_both_samples(rng):
    study = survey(rng)
    with pytest.raises(ValueError, match="some stratum must hold rows of every sample"):
        fitted(ts.EnergyTest(), study, strata=study[1])
