"""Sums and means over sets of rows, such as blocks or units.

The sets are given as an array of shape (rows,) that holds each row's set, from 0.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._typing import Flags, Floats, Indices


def renumbered(codes: NDArray[Any]) -> Indices:
    """Give each code's rank among the distinct codes: [7, 3, 7] gives [1, 0, 1]."""
    return np.unique(codes, return_inverse=True)[1]


def first_rows(sets: Indices) -> Indices:
    """Give the first row of each set that has any, in the order of the sets."""
    return np.unique(sets, return_index=True)[1]


def membership(sets: Indices, n_sets: int | None = None) -> sparse.csc_array:
    """Give the sparse matrix, of shape (sets, rows), whose product adds rows up by set.

    ``n_sets`` is needed only if the last sets may be empty.
    """
    size = len(sets)
    shape = None if n_sets is None else (n_sets, size)
    return sparse.csc_array((np.ones(size), sets, np.arange(size + 1)), shape)


def set_means(values: Floats, sets: Indices, *, where: Flags | None = None) -> Floats:
    """Give the mean of each column in each set, with shape (sets, columns).

    Without ``where``, no set may be empty. With it, only the entries that it marks
    count, a set with none of them has the mean 0, and ``values`` may be a vector.
    """
    members = membership(sets)
    if where is None:
        return members @ values / np.bincount(sets)[:, None]
    counts = np.maximum(members @ where.astype(np.float64), 1)
    return members @ np.where(where, values, 0) / counts


def is_constant_within(values: NDArray[Any], sets: Indices) -> Any:
    """Tell for each column whether the rows of every set agree. NaN equals NaN.

    A vector of values gives a single flag.
    """
    representative = np.empty(sets.max() + 1, np.intp)
    representative[sets] = np.arange(len(sets))
    expected = values[representative[sets]]
    both_missing = (values != values) & (expected != expected)
    return ((values == expected) | both_missing).all(axis=0)


def columns_by_rows(is_present: Flags) -> Iterator[tuple[Indices, Indices]]:
    """Group the columns by the rows in which they have values.

    ``is_present`` has shape (rows, columns). For each distinct pattern of missing
    values, this yields the positions of the rows that are present, and the positions of
    the columns that have that pattern. Those columns can be handled together.
    """
    columns_by_pattern: dict[bytes, list[int]] = {}
    for j, pattern in enumerate(is_present.T):
        columns_by_pattern.setdefault(pattern.tobytes(), []).append(j)
    for columns in columns_by_pattern.values():
        yield np.flatnonzero(is_present[:, columns[0]]), np.array(columns)
