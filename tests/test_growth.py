"""More samples, strata or groups cost little more, and change no result."""

import numpy as np
import pandas as pd
import pytest
from estimators import over, peak_megabytes, seeded
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import sklearn_twosample as ts
from sklearn_twosample._statistics import unit_sweep
from sklearn_twosample._statistics.neighbor_sums import NeighborSums
from sklearn_twosample.base import BaseTwoSampleTest, Statistic


@pytest.mark.parametrize("kind", [float, "category"])
def test_a_third_sample_does_not_double_the_memory(kind, rng):
    Z = pd.DataFrame({"c": rng.integers(5, size=100_000)}).astype(kind)
    test = ts.FeaturewiseTest(random_state=0)
    two, three = (
        peak_megabytes(lambda k=k: test.fit(Z, np.arange(len(Z)) % k)) for k in (2, 3)
    )
    assert three < 2 * two


@pytest.mark.parametrize(
    ("samples", "strata", "size"), [(20, 1, 4), (21, 1, 3), (83, 1, 2), (2, 40, 8)]
)
def test_bundles_shrink_but_do_not_stop(samples, strata, size, rng):
    rows = np.arange(4000)
    test = seeded(ts.EnergyTest(), n_permutations=9).fit(
        rng.normal(size=(4000, 2)), rows % samples, strata=rows // samples % strata
    )
    assert test.bundle_size_ == size


class _LiteralEnergy(BaseTwoSampleTest):
    def prepare(self, pooled):
        distances = cdist(pooled.values, pooled.values)

        def function(batch):
            c = batch.in_x / pooled.m - ~batch.in_x / pooled.n
            form = np.sum(c @ distances * c, axis=1)
            return -form * pooled.m * pooled.n / pooled.size

        return Statistic(function, additive=lambda values: values)


@pytest.mark.parametrize("sizes", [(30, 270), (280, 20), (25, 200, 30, 45), (40,) * 8])
def test_small_samples_give_the_literal_null(sizes, rng):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    Z = rng.normal(size=(len(labels), 3))
    found, literal = (
        seeded(test).fit(Z, labels) for test in (ts.EnergyTest(), _LiteralEnergy())
    )
    assert_allclose(found.null_distribution_, literal.null_distribution_)


@over([ts.EnergyTest(), ts.MMDTest()])
@pytest.mark.parametrize("samples", [2, 8])
def test_sums_by_unit_need_not_be_kept(test, samples, rng, monkeypatch):
    # One group spans several regions, and the strata give an offset.
    groups = np.append(np.zeros(1000, int), rng.integers(400, size=1400))
    labels = rng.integers(samples, size=400)[groups]
    Z, strata = rng.normal(size=(2400, 2)), groups % 3
    kept = seeded(test).fit(Z, labels, groups=groups, strata=strata)
    monkeypatch.setattr(unit_sweep, "FEW_UNITS", 0)
    monkeypatch.setattr(unit_sweep, "_MOST_UNITS", 0)
    streamed = seeded(test).fit(Z, labels, groups=groups, strata=strata)
    assert_allclose(streamed.null_distribution_, kept.null_distribution_, atol=1e-9)
    assert_allclose(streamed.sample_scores_, kept.sample_scores_, atol=1e-9)


@pytest.mark.parametrize("design", ["free", "strata", "groups"])
def test_all_samples_neighbour_sums_at_once(design, rng):
    labels, weights = np.arange(300) % 5, np.array([3.0, 2.0, 0.5])
    keywords = {
        "free": {},
        "strata": {"strata": rng.integers(3, size=300)},
        "groups": {"groups": np.arange(300) % 200},
    }[design]

    class Checked(BaseTwoSampleTest):
        def prepare(self, pooled):
            nearest = pooled.geometry.neighbors("euclidean", 3)
            sums, K = NeighborSums(pooled, nearest, weights), np.zeros((300, 300))
            K[np.arange(300)[:, None], nearest] = weights
            assert_allclose(sums.margins.sums, pooled.contrast.members @ (K + K.T))

            def function(batch):
                within = sums.within(batch)
                assert_allclose(within, np.sum(batch.in_x @ K * batch.in_x, axis=1))
                return within

            return Statistic(function)

    seeded(Checked()).fit(rng.normal(size=(300, 2)), labels, **keywords)
