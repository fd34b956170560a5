"""The sorting order of each column, and its runs of ties."""

from functools import cached_property

import numpy as np

from .._kernels import kernels
from .._parallel import spans
from .._typing import Flags, Floats, Indices, Matrix

#: Wide tables are sorted this many values at a time, so that the copies stay small.
_VALUES_AT_ONCE = 2**20
#: Computed scores that differ by less than this share of their size differ by rounding.
_ROUNDING_OF_SCORES = 1e-10


class Ranks:
    """The sorting order, sorted values and ties of each column of a table.

    The arrays have shape (columns, N), in each column's ascending order. A *run* is a
    set of equal values, which may be one alone. Missing values are one run, above all
    the rest.
    """

    def __init__(
        self, data: Floats, *, nearly_sorted: bool = False, rounding: float = 0
    ) -> None:
        """Sort data of shape (N, columns).

        ``nearly_sorted`` says a column is a few ascending stretches, which a stable
        sort merges faster. Values within the relative ``rounding`` are made equal.
        """
        size, n_columns = data.shape
        #: The row that stands at each place.
        self.order: Indices
        #: Its value.
        self.sorted: Floats
        #: True at the last value of each run.
        self.last: Flags
        if n_columns == 1 or data.size <= _VALUES_AT_ONCE:
            self.order, self.sorted, self.last = _sort_columns(
                data, nearly_sorted, rounding
            )
            return
        self.order = np.empty((n_columns, size), np.intp)
        self.sorted = np.empty((n_columns, size))
        self.last = np.empty((n_columns, size), bool)
        for part in spans(n_columns, max(1, _VALUES_AT_ONCE // size)):
            self.order[part], self.sorted[part], self.last[part] = _sort_columns(
                data[:, part], nearly_sorted, rounding
            )

    @cached_property
    def has_ties(self) -> bool:
        """Whether any column has two equal values."""
        return bool(np.count_nonzero(self.last) < self.last.size)

    def gaps(self) -> Floats:
        """Give the distance from each value to the next, and 0 after the greatest.

        Missing values lie one standard deviation above the greatest, or 1 above it if
        the others are all equal.
        """
        gaps = np.diff(self.sorted, append=self.sorted[:, -1:])
        for j in np.flatnonzero(np.isnan(gaps[:, -1])):
            present = self.sorted[j, ~np.isnan(self.sorted[j])]
            gaps[j, np.isnan(gaps[j])] = 0
            if len(present):
                deviation = present.std()
                gaps[j, len(present) - 1] = 1 if deviation == 0 else deviation
        return gaps

    def run_sizes(self, reached: Floats | None = None) -> Floats:
        """Give the size of each run at its last value, and 0 elsewhere: (columns, N).

        If the rows have weights, ``reached`` is their running total in each column's
        order, and a run's size is its total weight.
        """
        if reached is None:
            reached = np.arange(1.0, self.last.shape[1] + 1)
        at_last_end = np.maximum.accumulate(np.where(self.last, reached, 0.0), axis=1)
        return np.diff(at_last_end, prepend=0)

    def lowest_ranks(self) -> Floats:
        """Give ranks from 1, ties at their lowest: (N, columns), in pooled order."""
        return np.ascontiguousarray(kernels.tie_ranks(self.order, self.last, 0).T)

    def midranks(self) -> Floats:
        """Give ranks from 1, ties at their mean: (N, columns), in pooled order."""
        return np.ascontiguousarray(kernels.tie_ranks(self.order, self.last, 0.5).T)

    def run_edges(self, resolution: int, column: int = 0) -> Indices:
        """Give the positions in a sorted column that lie between its runs of ties.

        They ascend from 0 to N, both included. If there are more than ``resolution``,
        they are thinned to a roughly even grid of that many points. Runs much shorter
        than ``N / resolution`` then merge, and longer ones keep both their edges.
        """
        edges = np.append(0, np.flatnonzero(self.last[column]) + 1)
        if len(edges) <= resolution:
            return edges
        size = edges[-1]
        # Keep the first edge at or after each point of the grid, and if it ends a long
        # run, the edge that starts that run too.
        after_points = np.searchsorted(edges, np.linspace(0, size, resolution))
        run_lengths = np.diff(edges, prepend=0)[after_points]
        after_long_runs = after_points[run_lengths * resolution > size]
        return edges[np.union1d(after_points, after_long_runs - 1)]


def _sort_columns(
    data: Floats, nearly_sorted: bool, rounding: float
) -> tuple[Indices, Floats, Flags]:
    """Sort each column of data of shape (N, columns).

    Give three arrays of shape (columns, N): the row at each place, its value, and
    whether it is the last of a run of ties. Values within the relative ``rounding`` are
    made equal. ``nearly_sorted`` picks a stable sort, which is faster on such data.
    """
    columns = np.ascontiguousarray(data.T, np.float64)
    order = columns.argsort(kind="stable" if nearly_sorted else None)
    ascending, last = kernels.tie_blocks(columns, order, rounding)
    return order, ascending, last


def with_ties(scores: Floats) -> tuple[Floats, Ranks]:
    """Make scores equal where they differ only by rounding; give them and their ranks.

    ``scores`` has shape (N,). Equal rows should have equal scores, but their sums are
    added up in different orders, which follow the samples. That rounding would
    otherwise show as a difference between the samples.
    """
    ranks = Ranks(scores[:, None], rounding=_ROUNDING_OF_SCORES)
    tied = np.empty(len(scores))
    tied[ranks.order[0]] = ranks.sorted[0]
    return tied, ranks


def sparse_lowest_ranks(data: Matrix) -> Matrix:
    """Give each column's lowest ranks less that of zero, as a CSR matrix.

    Zeros stay zeros, so the result is as sparse as the data.
    """
    ranked = data.tocsc()
    ranked.eliminate_zeros()
    n_stored = np.diff(ranked.indptr)
    n_columns = len(n_stored)
    # The stored values, sorted within each column, and the column of each.
    columns = np.repeat(np.arange(n_columns), n_stored)
    order = np.lexsort((ranked.data, columns))
    values = ranked.data[order]

    starts_run = np.ones(len(values), bool)
    starts_run[1:] = (values[1:] != values[:-1]) | (columns[1:] != columns[:-1])
    run_starts = np.maximum.accumulate(np.where(starts_run, np.arange(len(values)), 0))
    n_stored_below = run_starts - ranked.indptr[columns]
    n_zeros = data.shape[0] - n_stored
    n_below = n_stored_below + np.where(values > 0, n_zeros[columns], 0)
    n_below_zero = np.bincount(columns[values < 0], minlength=n_columns)
    ranked.data[order] = n_below - n_below_zero[columns]
    return ranked.tocsr()
