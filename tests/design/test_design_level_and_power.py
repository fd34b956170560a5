"""Level and power under strata and groups."""

from functools import partial

import numpy as np
import pytest
from estimators import DEFAULTS, over
from levels import assert_level
from samplers import clustered, confounded, pvalues_of, surveyed

import sklearn_twosample as ts


@over(DEFAULTS)
@pytest.mark.parametrize("sampler", [confounded, clustered])
def test_power_under_a_design(test, sampler):
    assert pvalues_of(test, partial(sampler, effect=3), 10).max() <= 0.05


@over(
    [
        ts.EnergyTest(),
        ts.RankTest("mann_whitney"),
        ts.OmnibusTest(),
        ts.ECDFTest(),
        ts.MMDTest(),
    ]
)
def test_an_effect_that_the_strata_hide_is_found(test):
    assert np.mean(pvalues_of(test, partial(confounded, effect=1), 40) <= 0.05) >= 0.8


@pytest.mark.parametrize("policy", ["omit", "include"])
@pytest.mark.parametrize("sampler", [confounded, clustered, surveyed])
def test_missing_values_under_a_design(policy, sampler):
    def holed(rng, width, effect):
        Z, labels, design = sampler(rng, effect)
        return np.where(rng.random(Z.shape) < 0.2, np.nan, Z), labels, design

    test = ts.FeaturewiseTest(nan_policy=policy)
    assert_level(pvalues_of(test, partial(holed, effect=0)))
    pvalues = pvalues_of(test, partial(holed, effect=2), 10)
    assert pvalues.max() <= 0.2
    assert np.mean(pvalues <= 0.05) >= 0.7
