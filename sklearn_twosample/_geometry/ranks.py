"""The sorting order and tie blocks of each column."""

from functools import cached_property

import numpy as np

from .._kernels import kernels
from .._parallel import spans
from .._typing import Flags, Floats, Indices, Matrix


class Ranks:
    """Arrays of shape (columns, N), in each column's ascending order.

    Missing values are one block of ties, above all the rest.
    """

    def __init__(self, data: Floats, *, in_runs: bool = False) -> None:
        size, n_columns = data.shape
        if n_columns == 1:
            self.order, self.sorted = _sort_rows(data.T, in_runs)
        else:
            self.order = np.empty((n_columns, size), np.intp)
            self.sorted = np.empty((n_columns, size))
            for part in spans(n_columns, max(1, 2**20 // size)):
                columns = np.ascontiguousarray(data[:, part].T)
                self.order[part], self.sorted[part] = _sort_rows(columns, in_runs)
        #: True at the last value of each block of ties.
        self.last: Flags = np.ones((n_columns, size), bool)
        np.not_equal(self.sorted[:, 1:], self.sorted[:, :-1], out=self.last[:, :-1])
        if np.isnan(self.sorted[:, -1]).any():
            self.last[:, :-1] &= ~np.isnan(self.sorted[:, :-1])

    @cached_property
    def has_ties(self) -> bool:
        return not self.last.all()

    def gaps(self) -> Floats:
        """The distance from each value to the next; 0 after the greatest.

        Missing values lie one standard deviation above the greatest.
        """
        gaps = np.diff(self.sorted, append=self.sorted[:, -1:])
        for j in np.flatnonzero(np.isnan(gaps[:, -1])):
            present = self.sorted[j, ~np.isnan(self.sorted[j])]
            gaps[j, np.isnan(gaps[j])] = 0
            if len(present):
                gaps[j, len(present) - 1] = present.std() or 1
        return gaps

    def block_sizes(self, reached: Floats | None = None) -> Floats:
        """The size of each tie block, at its last value; 0 elsewhere.

        ``reached`` is the running total of the rows' weights, if they have any.
        """
        if reached is None:
            reached = np.arange(1.0, self.last.shape[1] + 1)
        ends = self.last * reached
        return np.diff(np.maximum.accumulate(ends, axis=1), prepend=0)

    def lowest_ranks(self) -> Floats:
        """Shape (N, columns), in pooled order."""
        return np.ascontiguousarray(kernels.tie_ranks(self.order, self.last, 0).T)

    def midranks(self) -> Floats:
        """Shape (N, columns), in pooled order."""
        return np.ascontiguousarray(kernels.tie_ranks(self.order, self.last, 0.5).T)

    def block_edges(self, resolution: int, column: int = 0) -> Indices:
        """A column's block boundaries, from 0 to N, thinned to a grid.

        Blocks much narrower than ``N / resolution`` merge; wider ones stay whole.
        """
        edges = np.append(0, np.flatnonzero(self.last[column]) + 1)
        if len(edges) <= resolution:
            return edges
        after = np.searchsorted(edges, np.linspace(0, edges[-1], resolution))
        wide = after[np.diff(edges, prepend=0)[after] * resolution > edges[-1]]
        return edges[np.union1d(after, wide - 1)]


def _sort_rows(rows: Floats, in_runs: bool) -> tuple[Indices, Floats]:
    order = np.argsort(rows, kind="stable" if in_runs else None)
    if len(rows) == 1:
        return order, rows.take(order)
    return order, rows.take(order + np.arange(0, rows.size, rows.shape[1])[:, None])


def sparse_lowest_ranks(data: Matrix) -> Matrix:
    """Each column's lowest ranks less that of zero, so that the matrix stays sparse."""
    ranked = data.tocsc()
    ranked.eliminate_zeros()
    stored = np.diff(ranked.indptr)
    column = np.repeat(np.arange(len(stored)), stored)
    order = np.lexsort((ranked.data, column))
    values = ranked.data[order]
    starts = np.ones(len(values), bool)
    starts[1:] = (values[1:] != values[:-1]) | (column[1:] != column[:-1])
    block_start = np.maximum.accumulate(starts * np.arange(len(values)))
    below = block_start - ranked.indptr[column]
    negatives = np.bincount(column[values < 0], minlength=len(stored))
    zeros = data.shape[0] - stored
    ranked.data[order] = below - negatives[column] + (values > 0) * zeros[column]
    return ranked.tocsr()
