"""Pearson's and the likelihood-ratio statistic, under covariates.

Their scores are the indicators of the categories.
"""

import numpy as np
from scipy.special import xlogy

from ..._calibration.statistic import Statistic, unchanged
from ..._design.batch import Batch
from ..._geometry.ranks import Ranks
from ..._typing import Flags, Floats, Indices
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_statistic

#: So many of a column's categories keep an indicator each, and the rest share as many.
_N_COMMON = 64


def adjusted_cell_counts(pooled: PooledData, ranks: Ranks, name: str) -> Statistic:
    """The statistic of ``CellCounts`` for every column."""
    cells = list(map(_cells, ranks.order, ranks.last))
    sizes = np.concatenate([np.bincount(codes) for codes in cells])
    counts = np.array([codes.max() + 1 for codes in cells])
    starts = np.cumsum(counts) - counts
    indicators = np.zeros((pooled.size, len(sizes)))
    for start, codes in zip(starts, cells, strict=True):
        indicators[np.arange(pooled.size), start + codes] = 1
    sums = AdjustedSums.of_scores(pooled, indicators, n_main=0)
    of_x, of_y = np.outer([pooled.m, pooled.n], sizes / pooled.size)

    def function(batch: Batch) -> Floats:
        excess = sums(batch)
        if name == "chi2":
            terms = excess**2 * (1 / of_x + 1 / of_y)
        else:
            terms = _deviance(of_x + excess, of_x) + _deviance(of_y - excess, of_y)
        return np.add.reduceat(terms, starts, axis=1)

    return adjusted_statistic(function, scale=lambda _: pooled.size, additive=unchanged)


def _cells(order: Indices, is_last: Flags) -> Indices:
    """Each row's category, from the commonest. Rare ones are dealt out in turn."""
    codes = np.empty(len(order), np.intp)
    codes[order] = np.cumsum(is_last) - is_last
    places = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
    return np.where(places < _N_COMMON, places, _N_COMMON + places % _N_COMMON)[codes]


def _deviance(counts: Floats, expected: Floats) -> Floats:
    """An adjusted count can be below 0, and then counts as 0."""
    counts = np.maximum(counts, 0)
    return 2 * (xlogy(counts, counts / expected) - counts + expected)
