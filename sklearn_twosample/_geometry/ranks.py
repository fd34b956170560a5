"""The sorting order and tie blocks of each column."""

from functools import cached_property

import numpy as np

from .._kernels import kernels
from .._parallel import spans
from .._typing import Flags, Floats, Indices, Matrix

_VALUES_AT_ONCE = 2**20


class Ranks:
    """Arrays of shape (columns, N), in each column's ascending order.

    Missing values are one block of ties, above all the rest.
    """

    def __init__(
        self, data: Floats, *, in_runs: bool = False, rounding: float = 0
    ) -> None:
        size, n_columns = data.shape
        self.order: Indices
        self.sorted: Floats
        #: True at the last value of each block of ties.
        self.last: Flags
        if n_columns == 1 or data.size <= _VALUES_AT_ONCE:
            self.order, self.sorted, self.last = _sort_columns(data, in_runs, rounding)
            return
        shape = n_columns, size
        self.order, self.sorted = np.empty(shape, np.intp), np.empty(shape)
        self.last = np.empty(shape, bool)
        for part in spans(n_columns, max(1, _VALUES_AT_ONCE // size)):
            found = _sort_columns(data[:, part], in_runs, rounding)
            self.order[part], self.sorted[part], self.last[part] = found

    @cached_property
    def has_ties(self) -> bool:
        return bool(np.count_nonzero(self.last) < self.last.size)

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

    def run_sizes(self, reached: Floats | None = None) -> Floats:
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

    def run_edges(self, resolution: int, column: int = 0) -> Indices:
        """A column's block boundaries, from 0 to N, thinned to a grid.

        Blocks much narrower than ``N / resolution`` merge; wider ones stay whole.
        """
        edges = np.append(0, np.flatnonzero(self.last[column]) + 1)
        if len(edges) <= resolution:
            return edges
        after = np.searchsorted(edges, np.linspace(0, edges[-1], resolution))
        wide = after[np.diff(edges, prepend=0)[after] * resolution > edges[-1]]
        return edges[np.union1d(after, wide - 1)]


def _sort_columns(
    data: Floats, in_runs: bool, rounding: float
) -> tuple[Indices, Floats, Flags]:
    rows = np.ascontiguousarray(data.T, np.float64)
    order = rows.argsort(kind="stable" if in_runs else None)
    return order, *kernels.tie_blocks(rows, order, rounding)


def with_ties(scores: Floats) -> tuple[Floats, Ranks]:
    """Computed scores, made equal where they differ by rounding; and their ranks.

    The sums of equal rows are added up in different orders, which follow the samples.
    """
    ranks, tied = Ranks(scores[:, None], rounding=1e-10), np.empty(len(scores))
    tied[ranks.order[0]] = ranks.sorted[0]
    return tied, ranks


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
