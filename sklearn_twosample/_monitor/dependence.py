"""Whether the reference's periods are in an order that breaks the promise."""

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np
from scipy.stats import rankdata

from .._explain.wording import listed
from .._typing import Flags, Indices
from .evidence import gaps_and_scores
from .summaries import Summaries

#: Neighbours; and a week of working days or of days, a year of months, a day of hours.
_LAGS = 1, 5, 7, 12, 24
_LEVEL, _N_PERMUTATIONS, _MOST_PERIODS = 0.02, 499, 300


def dependence_notes(
    reference: Summaries, bounds: Indices, names: Sequence[str], seed: int
) -> list[str]:
    """A permutation test of autocorrelation, by max-T over columns and lags."""
    latest = reference.take(slice(-_MOST_PERIODS, None))
    ranks = rankdata(gaps_and_scores(latest, bounds, latest.median_size)[0], axis=0)
    ranks -= ranks.mean(axis=0)
    size = len(ranks)
    lags = [lag for lag in _LAGS if 2 * lag <= size]
    orders = np.tile(np.arange(size), (_N_PERMUTATIONS + 1, 1))
    orders[1:] = np.random.default_rng(seed).permuted(orders[1:], axis=1)
    pairs = [orders[:, lag:] * size + orders[:, :-lag] for lag in lags]
    sums = np.empty((len(lags), len(names), len(orders)))
    for j, (start, stop) in enumerate(pairwise(bounds)):
        products = ranks[:, start:stop] @ ranks[:, start:stop].T
        sums[:, j] = [products.take(own).sum(axis=1) for own in pairs]
    sums -= sums.mean(axis=2, keepdims=True)
    zscores = sums / np.maximum(sums.std(axis=2, keepdims=True), 1e-9)
    critical = np.quantile(zscores.max(axis=(0, 1)), 1 - _LEVEL, method="higher")
    observed = zscores[:, :, 0]
    is_found, notes = observed > critical, []
    if is_found[0].any():
        notes.append(
            "Neighbouring periods of the reference are alike in "
            f"{_columns(names, is_found[0])}, as under "
            "serial dependence, a trend or a season. False alarms can then come far "
            "more often than run_length promises. Use longer periods, take the trend "
            "out of those columns, or drop them."
        )
    # Serial dependence shows at the longer lags too, but less.
    is_found &= observed > observed[0]
    if is_found.any():
        k = int(np.where(is_found, observed, 0).sum(axis=1).argmax())
        notes.append(
            f"The reference repeats itself every {lags[k]} periods in "
            f"{_columns(names, is_found[k])}. The run "
            "length is then not promised, and drift smaller than the cycle is found "
            "late. Make each whole cycle one period, or give its unusual parts, such "
            "as weekends, a monitor of their own."
        )
    return notes


def _columns(names: Sequence[str], is_chosen: Flags) -> str:
    chosen = list(compress(names, is_chosen))
    return f"column{'s' * (len(chosen) > 1)} {listed(chosen)}"
