"""Power by theory against power by simulation."""

from functools import partial

import pytest
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample import datasets

NORMAL = stats.norm()


@pytest.mark.parametrize(
    ("other", "sizes", "depth"),
    [
        (stats.norm(0.2), (300, 300), 3),
        (stats.norm(0, 1.25), (600, 200), 2),
        (stats.laplace(0, 0.5**0.5), (400, 500), 3),
        (stats.uniform(-1.6, 3.5), (250, 400), 1),
    ],
)
def test_august_power_matches_simulation(other, sizes, depth):
    sampler = partial(datasets.make_location_scale, sizes, distribution=(NORMAL, other))
    test = ts.AugustTest(depth, method="asymptotic")
    rate, error = ts.rejection_rate(test, sampler, n_repeats=800, random_state=0)
    assert 0.2 < rate < 0.95
    assert ts.august_power(NORMAL, other, *sizes, depth=depth) == pytest.approx(
        rate, abs=3 * error
    )


@pytest.mark.parametrize("alpha", [0.01, 0.05])
def test_power_under_the_null_is_the_level(alpha):
    assert ts.august_power(NORMAL, NORMAL, 100, 300, alpha=alpha) == pytest.approx(
        alpha, abs=0.003
    )


def test_sample_size_is_the_least_that_suffices():
    other = stats.norm(0.2)
    m = ts.august_sample_size(NORMAL, other, 0.9, ratio=2)
    below, at = (ts.august_power(NORMAL, other, k, 2 * k) for k in (m - 1, m))
    assert below < 0.9 <= at
    assert ts.august_sample_size(NORMAL, stats.norm(50)) == 15


@pytest.mark.parametrize(
    "other", [stats.norm(0, 15), stats.norm(0, 0.02), stats.norm(35)]
)
def test_power_against_remote_laws(other):
    assert ts.august_power(NORMAL, other, 100) == pytest.approx(1)


def test_planning_refuses_what_it_cannot_do():
    with pytest.raises(ValueError, match="look alike at depth 1"):
        ts.august_sample_size(NORMAL, stats.norm(0, 2), depth=1)
    with pytest.raises(ValueError, match="continuous"):
        ts.august_power(NORMAL, stats.poisson(2), 100)
    with pytest.raises(ValueError, match="at least 15"):
        ts.august_power(NORMAL, NORMAL, 10)
    with pytest.raises(ValueError, match="quantiles"):
        ts.august_power(NORMAL, stats.norm(0, -1), 100)
