"""Sums and means over sets of rows, such as blocks or units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Floats, Indices


def renumbered(codes: Indices) -> Indices:
    """The same sets, numbered from 0 with no gaps."""
    return np.unique(codes, return_inverse=True)[1]


def membership(sets: Indices) -> Any:
    """A sparse matrix of shape (sets, rows). Its product with rows adds them up."""
    size = len(sets)
    return sparse.csc_array((np.ones(size), sets, np.arange(size + 1)))


def set_means(values: Floats, sets: Indices) -> Floats:
    """Shape (sets, columns). The sets are numbered with no gaps."""
    return membership(sets) @ values / np.bincount(sets)[:, None]


def is_constant_within(values: NDArray[Any], sets: Indices) -> Any:
    """For each column: whether the rows of every set agree. NaN equals NaN."""
    one_row = np.empty(sets.max() + 1, np.intp)
    one_row[sets] = np.arange(len(sets))
    first = values[one_row[sets]]
    return ((values == first) | ((values != values) & (first != first))).all(axis=0)
