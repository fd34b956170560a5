"""Level and power under strata and groups."""

from functools import partial

import numpy as np
import pytest
from estimators import DEFAULTS, over
from samplers import clustered, confounded, rejections, surveyed

import sklearn_twosample as ts


@over(DEFAULTS)
@pytest.mark.parametrize("sampler", [confounded, clustered])
def test_power_under_a_design(test, sampler):
    assert rejections(test, partial(sampler, effect=3), 5) == 5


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
    assert rejections(test, partial(confounded, effect=1), 15, alpha=0.05) >= 12


@pytest.mark.parametrize("policy", ["omit", "include"])
@pytest.mark.parametrize("sampler", [confounded, clustered, surveyed])
def test_missing_values_under_a_design(policy, sampler):
    def holed(rng, width, effect):
        Z, labels, design = sampler(rng, effect)
        return np.where(rng.random(Z.shape) < 0.2, np.nan, Z), labels, design

    test = ts.FeaturewiseTest(nan_policy=policy)
    assert rejections(test, partial(holed, effect=0), 60) <= 22
    assert rejections(test, partial(holed, effect=2), 4) == 4
