"""The simulated samples."""

from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_twosample import datasets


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
