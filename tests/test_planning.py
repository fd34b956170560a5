"""Power by theory against power by simulation, and the simulated samples."""

from functools import partial
from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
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


@pytest.mark.parametrize("name", sorted(set(datasets.__all__) - {"make_subsamples"}))
def test_generators_are_seeded_shaped_and_checked(name):
    make = getattr(datasets, name)
    (X, Y), again = (make((5, 7), 3, random_state=1) for _ in range(2))
    assert (X.shape, Y.shape) == ((5, 3), (7, 3))
    assert_array_equal(np.vstack([X, Y]), np.vstack(again))
    with pytest.raises(ValueError, match="'n_samples' parameter"):
        make((5, 0))
    for parameter in signature(make).parameters:
        with pytest.raises(ValueError, match=f"'{parameter}' parameter"):
            make(**{parameter: np.ones((7, 7))})


def close(found, expected):
    assert_allclose(found, expected, atol=0.03)


def test_generators_have_the_stated_laws():
    size = {"n_samples": 60_000, "random_state": 0}
    _, Y = datasets.make_location_scale(
        n_features=2, shift=[1, 0], scale=[1, 2], **size
    )
    close([Y.mean(axis=0), Y.std(axis=0)], [[1, 0], [1, 2]])
    X, Y = datasets.make_elliptical(n_features=3, correlation=(0.5, -0.5), **size)
    close([np.cov(X.T)[0], np.cov(Y.T)[2]], [[1, 0.5, 0.25], [0.25, -0.5, 1]])
    X, Y = datasets.make_elliptical(
        n_features=3, correlation=0.3, structure="constant", df=(np.inf, 2), **size
    )
    close(np.cov(X.T)[0], [1, 0.3, 0.3])
    assert stats.kstest(Y[:, 2], stats.t(2).cdf).pvalue > 0.001
    X, Y = datasets.make_autoregressive(
        n_features=30, y_coefficients=[0.4, 0.2], intercept=1, **size
    )
    close(
        [X[:, 0].var(), Y[:, 0].var(), Y[:, 0].mean(), Y[:, -1].mean()],
        [1.09, 1.2, 1, 2.5],
    )
    _, Y = datasets.make_contaminated(base="uniform", fraction=0.2, mean=9, **size)
    close(np.mean(Y > 1), 0.2)
    _, Y = datasets.make_bimodal(separation=3, **size)
    close([Y.var(), stats.kurtosis(Y)[0]], [1, -2 * 0.9**2])
    _, Y = datasets.make_cook_johnson(a=0.5, **size)
    close([*Y.mean(axis=0), stats.kendalltau(*Y.T).statistic], [0.5, 0.5, 0.5])


def test_subsamples_are_drawn_without_replacement():
    x, y = datasets.make_subsamples(range(10), range(10, 30), (10, 5), random_state=0)
    assert sorted(x) == list(range(10))
    assert len(set(y) & set(range(10, 30))) == 5
    with pytest.raises(ValueError, match="X has 10 rows"):
        datasets.make_subsamples(range(10), range(30), 11)
