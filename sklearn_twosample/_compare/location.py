"""Where two samples of one column differ most, and by how much one is shifted."""

import numpy as np
from scipy.special import stdtrit

from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Attributes, Floats
from .estimate import estimate
from .sides import Sides
from .within_blocks import BlockDifferences

#: Up to this many differences are listed; beyond, they are counted.
_MOST_LISTED = 2**16
#: Larger samples are thinned to this many quantiles each.
_MOST_VALUES = 2**13


def ks_location(
    ranks: Ranks, shares: Sides, alternative: str = "two-sided"
) -> Attributes:
    low, high, *places = kernels.extreme_gaps(ranks.order, ranks.last, shares.signed)
    is_above = alternative == "greater"
    if alternative not in ("greater", "less"):
        is_above = high >= -low - 1e-12
    place = places[is_above]
    location, sign = float(ranks.sorted[0, place]), 1 if is_above else -1
    return {"statistic_location_": location, "statistic_sign_": sign}


def location_shift(values: Floats, shares: Sides) -> Attributes:
    codes = np.unique(values, return_inverse=True)[1]
    of_x, of_y = shares.shares_by_code(codes)
    above = float(np.sum(of_x * (np.cumsum(of_y) - of_y / 2)))
    if shares.blocks is not None and shares.is_possible:
        above = BlockDifferences(codes.astype(np.float64), shares).superiority()
    finite = shares.among(np.isfinite(values))
    shift, low, high = 0.0, -np.inf, np.inf
    if finite.is_possible:
        shift, low, high = _shift(values[np.isfinite(values)], finite)
    return {"superiority_": above, "shift_": shift, "shift_interval_": (low, high)}


def _shift(values: Floats, shares: Sides) -> tuple[float, float, float]:
    """Hodges and Lehmann's estimate, and its interval.

    That holds the shifts at which the samples are not seen to differ.
    """
    if shares.blocks is not None:
        differences = BlockDifferences(values, shares)
        return differences.median(), *differences.interval()
    (x, a), (y, b) = (_thinned(values[w > 0], w[w > 0]) for w in shares.weights)
    (shift,) = _difference_quantiles(x, a, y, b, [0.5])
    # The share of the other sample that each row passes, once the shift is undone.
    by_x, by_y = _below(y, b, values - shift), _below(x, a, values + shift)
    passed = np.where(shares.in_x, by_x, by_y)
    gap = estimate(passed, shares)
    error = -stdtrit(gap.df, 0.025) * gap.error
    if error >= 0.5 or shares.least_df < 3:
        return shift, -np.inf, np.inf
    low, high = _difference_quantiles(x, a, y, b, [0.5 - error, 0.5 + error])
    return shift, min(low, shift), max(high, shift)


def _thinned(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(values)
    if len(values) <= _MOST_VALUES:
        return values[order], weights[order]
    levels = (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES
    chosen = order[np.searchsorted(np.cumsum(weights[order]), levels)]
    return values[chosen], np.full(_MOST_VALUES, 1 / _MOST_VALUES)


def _below(ordered: Floats, weights: Floats, values: Floats) -> Floats:
    reached = np.append(0, np.cumsum(weights))
    under = np.searchsorted(ordered, values)
    upto = np.searchsorted(ordered, values, "right")
    return (reached[under] + reached[upto]) / 2


def _difference_quantiles(
    x: Floats, a: Floats, y: Floats, b: Floats, levels: list[float]
) -> list[float]:
    reached = np.append(0, np.cumsum(b))

    def quantile(level: float) -> float:
        # For each x, the y that are still in question lie from `starts` to `stops`.
        low, high = x[0] - y[-1], x[-1] - y[0]
        starts, stops = np.zeros(len(x), np.intp), np.full(len(x), len(y))
        while (stops - starts).sum() > _MOST_LISTED:
            middle = (low + high) / 2
            if not low < middle < high:
                row = int(np.argmax(stops - starts))
                return float(x[row] - y[starts[row]])
            cuts = np.clip(np.searchsorted(y, x - middle), starts, stops)
            if a @ (1 - reached[cuts]) >= level:
                high, starts = middle, cuts
            else:
                low, stops = middle, cuts
        counts = stops - starts
        rows = np.repeat(np.arange(len(x)), counts)
        columns = np.arange(counts.sum()) - (np.cumsum(counts) - stops)[rows]
        differences = x[rows] - y[columns]
        order = np.argsort(differences)
        shares = a @ (1 - reached[stops]) + np.cumsum((a[rows] * b[columns])[order])
        place = min(int(np.searchsorted(shares, level)), len(order) - 1)
        return float(differences[order[place]])

    def median() -> float:
        # The median of an even number lies between two of them.
        return (quantile(0.5 - 1e-11) + quantile(0.5 + 1e-11)) / 2

    return [median() if level == 0.5 else quantile(level) for level in levels]
