"""A fit whose weights are too heavy for the bootstrap says so."""

import numpy as np
import pytest
from estimators import over, seeded, summary_of
from levels import assert_level

import sklearn_twosample as ts


def tilted(test, seed, size, shift):
    """The weights take Y's distribution exactly to X's."""
    x, y = np.random.default_rng(seed).normal([[0], [shift]], size=(2, size))
    return seeded(test, n_permutations=19).fit(x, y, weights=(None, np.exp(-shift * y)))


@pytest.mark.filterwarnings("ignore:With these weights")
def test_false_alarms_without_a_warning_keep_the_level():
    fits = [tilted(ts.OmnibusTest(), seed, 1000, 1.5) for seed in range(60)]
    warned = np.array(["Trim the largest" in summary_of(fit) for fit in fits])
    assert warned.mean() > 0.85
    assert_level(np.where(warned, 1, [fit.pvalue_ for fit in fits]))


@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest()])
def test_a_heavy_tail_warns_though_the_effective_size_is_large(test):
    with pytest.warns(UserWarning, match="a few rows carry most"):
        actual = tilted(test, 0, 1000, 1.2)
    assert min(actual.effective_sizes_) > 50
    assert "a few rows carry most" in summary_of(actual)


@pytest.mark.parametrize("seed", range(10))
def test_mild_weights_do_not(seed):
    assert "Trim" not in summary_of(tilted(ts.ECDFTest(), seed, 500, 0.5))


def test_nor_do_unequal_weights_with_a_bound(rng):
    weights = rng.choice([1, 20], 2000, p=[0.8, 0.2])
    actual = seeded(ts.ECDFTest()).fit(*rng.normal(size=(2, 1000)), weights=weights)
    assert "Trim" not in summary_of(actual)
