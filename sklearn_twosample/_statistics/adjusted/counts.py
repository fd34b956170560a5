"""Pearson's and the likelihood-ratio statistic, under covariates.

Their scores are the indicators of the categories.
"""

import numpy as np
from scipy.special import xlogy

from ..._calibration.statistic import Statistic, unchanged
from ..._design.batch import Batch
from ..._geometry.ranks import Ranks
from ..._input.categories import commonest_categories
from ..._typing import Flags, Floats, Indices
from ..columns import run_numbers
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_statistic

#: This many of a column's commonest categories get an indicator each, and all the rarer
#: ones share this many more. That bounds the width of the matrix of indicators.
_N_COMMON = 64


def adjusted_cell_counts(pooled: PooledData, ranks: Ranks, name: str) -> Statistic:
    """Return Pearson's statistic, named "chi2", or the likelihood ratio, "g".

    Each run of ties in ``ranks`` is a category. The count of X in it is taken as its
    expected count, plus the sum over X of the category's indicator after adjustment for
    the covariates. The values have shape (draws, columns).
    """
    cells_by_column = [
        _cells(order, is_last)
        for order, is_last in zip(ranks.order, ranks.last, strict=True)
    ]
    # The cells of all the columns stand side by side.
    cell_sizes = np.concatenate([np.bincount(cells) for cells in cells_by_column])
    n_cells = np.array([cells.max() + 1 for cells in cells_by_column])
    starts = np.cumsum(n_cells) - n_cells
    indicators = np.zeros((pooled.size, len(cell_sizes)))
    for start, cells in zip(starts, cells_by_column, strict=True):
        indicators[np.arange(pooled.size), start + cells] = 1
    sums = AdjustedSums.of_scores(pooled, indicators, n_main=0)
    expected_x, expected_y = np.outer([pooled.m, pooled.n], cell_sizes / pooled.size)

    def function(batch: Batch) -> Floats:
        excess = sums(batch)
        if name == "chi2":
            terms = excess**2 * (1 / expected_x + 1 / expected_y)
        else:
            terms = _deviance(expected_x + excess, expected_x)
            terms += _deviance(expected_y - excess, expected_y)
        return np.add.reduceat(terms, starts, axis=1)

    return adjusted_statistic(function, scale=lambda _: pooled.size, additive=unchanged)


def _cells(order: Indices, is_last: Flags) -> Indices:
    """Return the number of the indicator that each row counts for, of shape (N,).

    ``order`` sorts one column, and ``is_last`` marks where each category ends in that
    order. The commonest categories have an indicator each, numbered from 0. The others
    are dealt out in turn among ``_N_COMMON`` further indicators.
    """
    categories = np.empty(len(order), np.intp)
    categories[order] = run_numbers(is_last)
    counts = np.bincount(categories)
    common, others = commonest_categories(counts, _N_COMMON)
    cells = np.empty(len(counts), np.intp)
    cells[common] = np.arange(len(common))
    cells[others] = _N_COMMON + np.arange(len(others)) % _N_COMMON
    return cells[categories]


def _deviance(counts: Floats, expected: Floats) -> Floats:
    """Return each count's Poisson deviance. An adjusted count below 0 is taken as 0."""
    counts = np.maximum(counts, 0)
    return 2 * (xlogy(counts, counts / expected) - counts + expected)
