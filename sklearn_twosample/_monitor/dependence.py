"""Which columns of a reference have a cycle or autocorrelation.

An event is a set of a column's rows whose share is watched, such as those above a
quantile. Column j has the events from ``bounds[j]`` to ``bounds[j + 1]``. The ``gaps``,
of shape (n_periods, n_events), say how far each period's share of each event lies from
the median period's. The functions here work on the gaps' ranks, so that one wild period
cannot hide or feign dependence.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from .._time.calendar import USUAL_LENGTHS
from .._time.cycles import find_cycle
from .._time.serial import autocorrelations
from .._typing import Flags, Floats, Indices

#: The chance that a test finds dependence in any column of a reference that has none.
_LEVEL = 0.01
#: With the true order that makes 500 orders, of which ``_LEVEL`` is a whole number.
_N_PERMUTATIONS = 499
#: Once one column has shown dependence, the others need only the usual evidence for one
#: column: this p-value for a cycle, or this z-score for autocorrelation.
_LENIENT_LEVEL, _LENIENT_ZSCORE = 0.05, 2
#: The largest autocorrelation that is allowed for. At 1 each period would be compared
#: with the one before it alone, and a lasting change would show in one period only.
_MOST_AUTOCORRELATION = 0.95
#: Dependence that is left over is sought at these lags. A lag is tested only if at
#: least ``_FEWEST_PAIRS`` pairs of periods lie that far apart.
_LONGER_LAGS, _FEWEST_PAIRS = (2, 3, *USUAL_LENGTHS), 6
#: An autocorrelation within this many times 1 / sqrt(n) of 1 may be a random walk's.
_UNIT_ROOT_MARGIN = 3


def find_cyclic(
    gaps: NDArray[Any], bounds: Indices, positions: Indices, candidates: list[Indices]
) -> tuple[int, Flags] | None:
    """Return the index of the clearest cycle, and whether each column follows it.

    Each of the ``candidates`` holds every period's phase under one possible cycle, and
    ``positions`` holds the periods' places on their grid of time. None is returned if
    ``find_cycle`` finds no candidate significant.
    """
    match = find_cycle(_centred_ranks(gaps), positions, candidates, _LEVEL, bounds)
    if match is None:
        return None
    return match.candidate, match.pvalues < _LENIENT_LEVEL


def find_autocorrelated(
    gaps: NDArray[Any], bounds: Indices, lags: Sequence[int], phases: Indices, seed: int
) -> Flags:
    """Return, for each column, whether it has positive autocorrelation.

    It is a permutation test of the ranks' autocovariance, summed over a column's
    events, by max-T over the ``lags`` and the columns. If the test rejects, the columns
    are flagged that stand out at the lag with the largest z-score. ``phases`` holds
    each period's place in the cycle, and periods are permuted only within a phase.
    """
    ranks = _centred_ranks(gaps)
    orders = _orders(phases, seed)
    # Each pair of periods, as a flat index into a matrix of periods by periods.
    pairs_by_lag = [orders[:, lag:] * len(gaps) + orders[:, :-lag] for lag in lags]
    sums = np.empty((len(lags), len(bounds) - 1, len(orders)))
    for j, (start, stop) in enumerate(pairwise(bounds)):
        products = ranks[:, start:stop] @ ranks[:, start:stop].T
        sums[:, j] = [products.take(pairs).sum(axis=1) for pairs in pairs_by_lag]
    return _significant_columns(sums)


def find_still_dependent(
    gaps: NDArray[Any], bounds: Indices, allowed_for: Floats, phases: Indices, seed: int
) -> Flags:
    """Return, for each column, whether it has dependence that is not allowed for.

    ``allowed_for``, of shape (n_events,), holds the autocorrelations at lag 1 that have
    already been taken out of the ``gaps``. A column is flagged if it is still
    autocorrelated at a longer lag, or if one of those autocorrelations is so near 1
    that it may be a random walk.
    """
    n_periods = len(gaps)
    lags = [lag for lag in _LONGER_LAGS if lag + _FEWEST_PAIRS <= n_periods]
    has_longer_memory = find_autocorrelated(gaps, bounds, lags, phases, seed)
    # This near to 1, the reference is too short to show how far a column wanders.
    strongest = np.maximum.reduceat(allowed_for, bounds[:-1])
    may_wander = strongest > 1 - _UNIT_ROOT_MARGIN / np.sqrt(n_periods)
    return has_longer_memory | may_wander


def rank_autocorrelations(gaps: NDArray[Any]) -> Floats:
    """Return the lag-1 autocorrelation of each event's ranks, of shape (n_events,).

    It is corrected for bias, and clipped to between 0 and ``_MOST_AUTOCORRELATION``.
    """
    estimates = autocorrelations(_centred_ranks(gaps))
    # A short series understates it by about this much.
    bias = (1 + 4 * estimates) / len(gaps)
    return np.clip(estimates + bias, 0, _MOST_AUTOCORRELATION)


def _centred_ranks(gaps: NDArray[Any]) -> Floats:
    return rankdata(gaps, axis=0).astype(float) - (len(gaps) + 1) / 2


def _orders(phases: Indices, seed: int) -> Indices:
    """Return the periods' true order and then random ones, a row for each.

    Periods are exchanged only within phases, since those can differ in spread.
    """
    rng = np.random.default_rng(seed)
    orders = np.tile(np.arange(len(phases)), (_N_PERMUTATIONS + 1, 1))
    for phase in np.unique(phases):
        is_in_phase = phases == phase
        orders[1:, is_in_phase] = rng.permuted(orders[1:, is_in_phase], axis=1)
    return orders


def _significant_columns(sums: Floats) -> Flags:
    """Return, for each column, whether its autocovariance stands out.

    ``sums`` holds the autocovariances, of shape (n_lags, n_columns, n_orders), with the
    true order of the periods first. They are standardised over the orders. No column is
    flagged unless the true order's largest z-score is significant among the largest
    z-scores of all the orders (max-T). Then each column is flagged that exceeds
    ``_LENIENT_ZSCORE`` at the lag of that largest z-score.
    """
    sums = sums - sums.mean(axis=2, keepdims=True)
    # A constant column has no spread, and gets z-scores of 0.
    zscores = sums / np.maximum(sums.std(axis=2, keepdims=True), 1e-3)
    critical = np.quantile(zscores.max(axis=(0, 1)), 1 - _LEVEL, method="higher")
    observed = zscores[:, :, 0]
    if observed.max() <= critical:
        return np.zeros(observed.shape[1], bool)
    strongest_lag = observed.max(axis=1).argmax()
    return observed[strongest_lag] > _LENIENT_ZSCORE
