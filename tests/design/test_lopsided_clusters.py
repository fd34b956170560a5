"""One sample's clusters are much larger than the other's."""

from functools import partial

import pytest
from estimators import over, seeded, summary_of
from levels import assert_level, simulated_pvalues
from studies import clusters, fitted, power

import sklearn_twosample as ts

STUDENTISED = [ts.FeaturewiseTest(), ts.EnergyTest(), ts.RankTest("mann_whitney")]
LOPSIDED = {"of_x": [12] * 15, "of_y": [2] * 15}


@over([ts.OmnibusTest(), *STUDENTISED])
def test_level_against_small_clusters(test):
    assert_level(simulated_pvalues(test, partial(clusters, **LOPSIDED)))


@over([ts.OmnibusTest(), *STUDENTISED])
@pytest.mark.filterwarnings("ignore:One sample has only 6 groups")
def test_level_against_single_rows(test):
    sampler = partial(clusters, of_x=[15] * 6, of_y=[1] * 90)
    assert_level(simulated_pvalues(test, sampler))


@over([ts.OmnibusTest(), *STUDENTISED])
def test_power_against_small_clusters(test):
    """Welch's t on the clusters' means has 0.95."""
    assert power(test, partial(clusters, **LOPSIDED, shift=1), 25) >= 0.75


@over([ts.AugustTest(), ts.EdgeCountTest(), ts.RankTest(), ts.PermanovaTest()])
def test_the_other_tests_warn(test, rng):
    message = f"groups are larger than another's, which {type(test).__name__} does not"
    with pytest.warns(UserWarning, match=message):
        actual = fitted(seeded(test), clusters(rng, **LOPSIDED))
    assert message in summary_of(actual)


def test_sizes_that_vary_alike_need_no_warning(rng):
    study = clusters(rng, *rng.integers(1, 12, (2, 15)))
    assert "larger" not in summary_of(fitted(seeded(ts.AugustTest()), study))
