"""Every build's quick checks of a table, against NumPy."""

import numpy as np
import pytest
from boundaries import EDGES
from numpy.testing import assert_array_equal


@pytest.mark.parametrize("size", [0, *EDGES])
@pytest.mark.parametrize("odd", [-0.0, 9.0, np.inf, -np.inf, np.nan, -np.nan])
def test_extremes(kernels, rng, size, odd):
    for shift in -5, 0, 5:
        values = rng.normal(shift, size=size)
        values[size // 2 : size // 2 + 1] = odd
        expected = values.min(initial=0), values.max(initial=0)
        assert_array_equal(kernels.extremes(values), expected)


@pytest.mark.parametrize("width", [1, 3, 17])
def test_ties_are_found_within_columns_alone(kernels, width):
    values = np.add.outer(np.arange(9.0), np.arange(2 * width))
    assert not kernels.may_have_ties(values[:, ::2])
    for i, k in zip(*np.triu_indices(9, 1), strict=True):
        tied = values.copy()
        tied[i, -2] = tied[k, -2]
        assert kernels.may_have_ties(tied[:, ::2])


def test_ranges_overlap(kernels, rng):
    for size in range(1, 12):
        x, y = rng.integers(5, size=(2, size, 40)) + 0.0
        y += rng.integers(-5, 6, size=40)
        expected = np.minimum(x.max(0), y.max(0)) >= np.maximum(x.min(0), y.min(0))
        found = [kernels.ranges_overlap(x[:, [j]], y[:, [j]]) for j in range(40)]
        assert_array_equal(found, expected)
        assert kernels.ranges_overlap(x[:, expected], y[:, expected])
        assert not kernels.ranges_overlap(x, y)
