"""Values and ranges, however rare, whose share is twice as large in one sample.

The shares must differ at a level corrected for the number of sets, and the set's own
one-sided 95% bound on their ratio must be above 2.
"""

import numpy as np
from scipy.special import betainc, ndtri

from .._compare.estimate import zscore
from .._compare.shares import independent_zscores, share_zscore
from .._compare.sides import Sides
from .._typing import Flags, Floats, Indices
from .._words.values import Wording

_RATIO, _TAIL = 2, 0.05
#: A value or a tail with fewer rows is not tested.
_FEWEST_ROWS = 5
_MOST_FOUND, _MOST_CHECKED = 2, 12
#: A tail is easier to grasp than a band with a little more evidence.
_TAIL_PREFERENCE = 1.25


def is_twofold(inside: Flags, shares: Sides, alpha: float) -> bool:
    """For one set of rows, groups and all."""
    both, critical = shares.means(inside), -ndtri(alpha / 2)
    if not _evidence(both[:, None], shares, alpha)[0]:
        return False
    if shares.is_even and shares.groups is None:
        return True
    if min(abs(share_zscore(inside, shares)), abs(zscore(inside, shares))) <= critical:
        return False
    sign = 1 if both[0] > both[1] else -1
    scaled = inside * np.where(shares.in_x == (sign > 0), 1.0, _RATIO)
    return bool(sign * zscore(scaled, shares) > -ndtri(_TAIL))


def twofold_spans(
    values: Floats, shares: Sides, wording: Wording, alpha: float
) -> list[tuple[float, float]]:
    """The plainest few that do not overlap: (value, value), or (above, up to)."""
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    is_ordered = wording.kind.name != "category" and len(distinct) > 2
    singles = np.flatnonzero(counts >= _FEWEST_ROWS)
    cuts = _cuts(distinct, counts, wording) if is_ordered else np.empty(0)
    above, upto = np.triu_indices(len(cuts), 1)
    places = np.searchsorted(distinct, cuts, "right")
    starts, stops = np.r_[singles, places[above]], np.r_[singles + 1, places[upto]]
    lows = np.r_[distinct[singles], cuts[above]]
    highs = np.r_[distinct[singles], cuts[upto]]
    below = np.cumsum(shares.shares_by_code(codes + 1), axis=1)
    # Single values and ranges each get half of the level.
    numbers = np.array([len(singles), len(above)])
    levels = alpha / (np.count_nonzero(numbers) * np.repeat(numbers, numbers))
    both = np.clip(below[:, stops] - below[:, starts], 0, 1)
    worth = _evidence(both, shares, levels)
    worth[np.isinf(lows) | np.isinf(highs)] *= _TAIL_PREFERENCE
    if is_ordered and worth.any():
        # A sentinel is named, and not the range around it.
        worth[: len(singles)] *= np.where(_is_apart(distinct, counts)[singles], 1e6, 1)
    found: list[tuple[float, float]] = []
    for _ in range(_MOST_CHECKED):
        if not worth.any() or len(found) == _MOST_FOUND:
            break
        k = worth.argmax()
        worth[k] = 0
        if is_twofold((codes >= starts[k]) & (codes < stops[k]), shares, levels[k]):
            found.append((float(lows[k]), float(highs[k])))
            worth[(starts < stops[k]) & (stops > starts[k])] = 0
            if len(distinct) == 2:
                break
    return found


def _evidence(both: Floats, shares: Sides, alpha: float | Floats) -> Floats:
    """For shares of shape (2, sets): the z-score against the ratio, or 0 if it fails.

    The rows are taken as independent. Given their sum, Poisson counts are binomial.
    """
    larger = both.argmax(axis=0)
    own, other = shares.sizes[larger], shares.sizes[1 - larger]
    more, fewer = both.max(axis=0) * own, both.min(axis=0) * other
    p = betainc(more + 1e-300, fewer + 1, _RATIO * own / (_RATIO * own + other))
    z = np.abs(independent_zscores(both, shares))
    # Where p underflows, the z-score of the plain gap keeps the order.
    evidence = -ndtri(np.clip(p, 1e-300, 0.5)) + z * (p < 1e-300)
    return np.where((p < _TAIL) & (z > -ndtri(alpha / 2)), evidence, 0)


def _cuts(distinct: Floats, counts: Indices, wording: Wording) -> Floats:
    """Every 5% of the rows, and ever closer in the tails."""
    reached = np.cumsum(counts)
    tails = _FEWEST_ROWS * 2 ** np.arange(40)
    tails = tails[tails < reached[-1] / 20]
    rows = np.r_[tails, np.arange(1, 20) / 20 * reached[-1], reached[-1] - tails]
    # Above a heap of zeros, the lowest of the other values are a tail too.
    places = np.r_[np.searchsorted(reached, rows), tails[tails < len(distinct)] - 1]
    cuts = wording.rounded(distinct[places])
    return np.unique([-np.inf, *cuts[cuts < distinct[-1]], np.inf])


def _is_apart(distinct: Floats, counts: Indices) -> Flags:
    """Whether each value is far commoner than its neighbours, or far from them."""
    padded, steps = np.pad(counts, 1), np.diff(distinct)
    is_spike = counts >= 4 * np.maximum(padded[:-2], padded[2:]) + 4
    nearest = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
    return is_spike | (nearest > 10 * np.median(steps))
