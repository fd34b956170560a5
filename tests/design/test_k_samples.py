"""More than two samples."""

import numpy as np
from estimators import DEFAULTS, EVERY, draw, over, seeded
from levels import assert_level
from samplers import pvalues_of

import sklearn_twosample as ts


@over(EVERY)
def test_the_sample_that_stands_out_is_named(test):
    Z, labels = np.vstack(draw(test, 90, 30, shift=4)), np.repeat(list("abdc"), 30)
    fitted = seeded(test).fit(Z, labels)
    assert (fitted.n_samples_, len(fitted.symmetry_stats_)) == ((30,) * 4, 4)
    text = " ".join(fitted.summary(alpha=0.1).split())
    assert (
        "'c' differ" in text
        if isinstance(test, ts.PostHocTest)
        else "most: 'c'" in text
    )


@over(DEFAULTS)
def test_k_samples_hold_the_level(test):
    def sampler(rng, width):
        return rng.poisson(2, (24, width)), np.arange(24) % 4 % 3

    assert_level(pvalues_of(test, sampler))
