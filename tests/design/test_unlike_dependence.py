"""Groups of one law, whose rows depend on each other more in one sample."""

import numpy as np
import pytest
from estimators import over, seeded
from levels import assert_level, simulated_pvalues

import sklearn_twosample as ts


def repeats_against_exact_draws(rng, n_sticky, n_exact):
    """As in a Markov chain, a sticky group repeats each of its draws."""
    sticky = rng.normal(size=(n_sticky * 4, 3)).repeat(5, axis=0)
    Z = np.vstack([sticky, rng.normal(size=(n_exact * 20, 3))])
    groups = np.arange(len(Z)) // 20
    return Z, groups >= n_sticky, {"groups": groups}


@pytest.mark.parametrize("counts", [(12, 12), (8, 32), (32, 8)])
@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest()])
def test_the_level_holds(test, counts):
    pvalues = simulated_pvalues(
        test, lambda rng: repeats_against_exact_draws(rng, *counts), repeats=50
    )
    assert_level(pvalues)


@pytest.mark.parametrize(("n_groups", "size"), [(400, 2), (16, 50)])
@pytest.mark.parametrize("change", ["dependence", "shape", "spread"])
def test_changes_that_are_no_shift_are_still_found(change, n_groups, size, rng):
    groups = np.arange(n_groups).repeat(size)
    Z, in_y = rng.normal(size=(len(groups), 2)), groups % 2 == 1
    if change == "dependence":
        Z[in_y, 1] = 0.6 * Z[in_y, 0] + 0.8 * Z[in_y, 1]
    elif change == "shape":
        Z[in_y] = np.sign(Z[in_y]) * 0.9 + 0.4 * rng.normal(size=Z[in_y].shape)
    else:
        Z[in_y] *= 1.5
    test = seeded(ts.OmnibusTest(), n_permutations=499).fit(Z, in_y, groups=groups)
    assert test.pvalue_ <= 0.02


def test_a_tight_spot_is_found_among_many_small_groups(rng):
    groups = np.arange(1200) // 2
    Z, in_y = rng.normal(size=(1200, 3)), groups % 2 == 1
    is_moved = in_y & (groups % 16 == 1)
    Z[is_moved] = 0.5 + 0.01 * rng.normal(size=Z[is_moved].shape)
    results = seeded(ts.OmnibusTest()).fit(Z, in_y, groups=groups).results_
    assert results["pvalue"][results["test"].index("a tight spot")] == 0.01
