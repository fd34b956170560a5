"""Permutation tests for a cycle and for autocorrelation, by max-T over columns.

Each takes the gaps of the reference, with a row for each period.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from .._typing import Flags, Floats, Indices

_LEVEL, _N_PERMUTATIONS = 0.01, 499
#: Once one column has shown dependence, less is asked of the others.
_LENIENT_ZSCORE = 2
_MOST_AUTOCORRELATION = 0.95


def find_cycle(
    gaps: NDArray[Any], bounds: Indices, candidates: Sequence[Indices], seed: int
) -> tuple[int, Flags]:
    """The phases that explain most, and the columns in which they do, if any."""
    ranks, orders = _ranks(gaps), _orders(np.zeros(len(gaps), np.intp), seed)
    sums = np.zeros((len(candidates), len(bounds) - 1, len(orders)))
    for k, phases in enumerate(candidates):
        for phase in np.unique(phases):
            is_in = (phases == phase)[orders]
            squares = (is_in @ ranks) ** 2 / is_in[0].sum()
            sums[k] += np.add.reduceat(squares, bounds[:-1], axis=1).T
    return _strongest(sums)


def find_autocorrelated(
    gaps: NDArray[Any], bounds: Indices, lags: Sequence[int], phases: Indices, seed: int
) -> Flags:
    """The columns whose periods are alike, at the lag at which they are most."""
    ranks, orders = _ranks(gaps), _orders(phases, seed)
    pairs = [orders[:, lag:] * len(gaps) + orders[:, :-lag] for lag in lags]
    sums = np.empty((len(lags), len(bounds) - 1, len(orders)))
    for j, (start, stop) in enumerate(pairwise(bounds)):
        products = ranks[:, start:stop] @ ranks[:, start:stop].T
        sums[:, j] = [products.take(own).sum(axis=1) for own in pairs]
    return _strongest(sums)[1]


def autocorrelations(gaps: NDArray[Any]) -> Floats:
    """Of each event at lag 1, from ranks so that one wild period cannot hide it."""
    ranks = _ranks(gaps)
    found = (ranks[1:] * ranks[:-1]).sum(axis=0) / ((ranks**2).sum(axis=0) + 1e-9)
    # A short series understates it by about this much.
    return np.clip(found + (1 + 4 * found) / len(ranks), 0, _MOST_AUTOCORRELATION)


def _ranks(gaps: NDArray[Any]) -> Floats:
    return rankdata(gaps, axis=0).astype(float) - (len(gaps) + 1) / 2


def _orders(phases: Indices, seed: int) -> Indices:
    """The true order, then others within phases, since those can differ in spread."""
    rng = np.random.default_rng(seed)
    orders = np.tile(np.arange(len(phases)), (_N_PERMUTATIONS + 1, 1))
    for phase in np.unique(phases):
        own = phases == phase
        orders[1:, own] = rng.permuted(orders[1:, own], axis=1)
    return orders


def _strongest(sums: Floats) -> tuple[int, Flags]:
    """``sums`` is by candidate, column and order."""
    sums = sums - sums.mean(axis=2, keepdims=True)
    zscores = sums / np.maximum(sums.std(axis=2, keepdims=True), 1e-3)
    critical = np.quantile(zscores.max(axis=(0, 1)), 1 - _LEVEL, method="higher")
    observed = zscores[:, :, 0]
    k = int(observed.max(axis=1).argmax())
    return k, (observed[k] > _LENIENT_ZSCORE) & (observed.max() > critical)
