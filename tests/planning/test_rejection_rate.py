"""Rejection rates by simulation."""

from functools import partial

import numpy as np
import pytest
from levels import bounds
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_location_scale


def test_rejection_rate_is_seeded_for_any_number_of_jobs():
    sampler = partial(make_location_scale, 10, shift=0.8)
    run = partial(ts.rejection_rate, ts.EnergyTest(), n_repeats=45, random_state=0)
    found = run(sampler)
    assert found == run(sampler, n_jobs=2) == run(lambda rng: sampler(random_state=rng))
    assert 0.1 < found.rate < 0.7
    assert found.standard_error == pytest.approx(
        np.sqrt(found.rate * (1 - found.rate) / 45)
    )


def test_rejection_rate_takes_a_design():
    def clustered(rng):
        patients = np.repeat(np.arange(8), 8)
        X, Y = rng.normal(size=(2, 8, 1))[:, patients] + 0.1 * rng.normal(
            size=(2, 64, 1)
        )
        return X, Y, {"groups": (patients, patients + 8)}

    test = ts.EnergyTest(n_permutations=39)
    rate = partial(ts.rejection_rate, n_repeats=200, random_state=0)
    fewest, most = np.divide(bounds(200, 0.05), 200)
    assert fewest <= rate(test, clustered).rate <= most
    assert fewest <= rate(make_pipeline(StandardScaler(), test), clustered).rate <= most
    assert rate(test, lambda rng: clustered(rng)[:2]).rate >= 0.5
