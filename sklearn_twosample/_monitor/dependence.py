"""Which columns of a reference have a cycle or autocorrelation.

Each function takes the periods' ``gaps``, of shape (n_periods, n_events), and works on
their ranks, so that one wild period cannot hide or feign dependence. Column j has the
events from ``bounds[j]`` to ``bounds[j + 1]``.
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
#: With the true order, five orders lie in the tail that rejects.
_N_PERMUTATIONS = 499
#: Once one column has shown dependence, the others need only the usual evidence for one
#: column: this p-value for a cycle, or this z-score for autocorrelation.
_LENIENT_LEVEL, _LENIENT_ZSCORE = 0.05, 2
#: At 1 the forecast would be the last period, and a lasting change would show once.
_MOST_AUTOCORRELATION = 0.95
#: Dependence that is left over is sought at these lags, each if it has so many pairs.
_LONGER_LAGS, _FEWEST_PAIRS = (2, 3, *USUAL_LENGTHS), 6
#: An autocorrelation within this many times 1 / sqrt(n) of 1 may be a random walk's.
_UNIT_ROOT_MARGIN = 3


def find_cyclic(
    gaps: NDArray[Any], bounds: Indices, positions: Indices, candidates: list[Indices]
) -> tuple[int, Flags] | None:
    """Return the index of the clearest cycle and which columns follow it, or None.

    Each candidate gives the periods' phases.
    """
    match = find_cycle(_centred_ranks(gaps), positions, candidates, _LEVEL, bounds)
    if match is None:
        return None
    return match.candidate, match.pvalues < _LENIENT_LEVEL


def find_autocorrelated(
    gaps: NDArray[Any], bounds: Indices, lags: Sequence[int], phases: Indices, seed: int
) -> Flags:
    """Return, for each column, whether its periods are alike at the strongest lag.

    It is a permutation test of the ranks' autocovariance, summed over a column's
    events, by max-T over the lags and the columns.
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

    ``gaps`` are already without the autocorrelations in ``allowed_for``, by event.
    """
    n_periods = len(gaps)
    lags = [lag for lag in _LONGER_LAGS if lag + _FEWEST_PAIRS <= n_periods]
    has_longer_memory = find_autocorrelated(gaps, bounds, lags, phases, seed)
    # This near to 1, the reference is too short to show how far a column wanders.
    strongest = np.maximum.reduceat(allowed_for, bounds[:-1])
    may_wander = strongest > 1 - _UNIT_ROOT_MARGIN / np.sqrt(n_periods)
    return has_longer_memory | may_wander


def rank_autocorrelations(gaps: NDArray[Any]) -> Floats:
    """Return each event's autocorrelation at lag 1, if positive, and else 0."""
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
    """Return which columns stand out at the strongest lag, if any passes max-T.

    ``sums`` has shape (n_lags, n_columns, n_orders), with the true order first.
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
