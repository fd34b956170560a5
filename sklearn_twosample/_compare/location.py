"""Where two samples of one column differ most, and by how much one is shifted."""

from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Attributes, Floats, Indices
from .estimate import estimate
from .sides import Sides
from .within_blocks import BlockDifferences, first_to_reach, ranks_in_blocks

#: To find a quantile, up to this many differences between X and Y are listed and
#: sorted. More are first narrowed down by bisection.
_MOST_LISTED = 2**16
#: Larger samples are thinned to this many quantiles each.
_MOST_VALUES = 2**13
#: With fewer degrees of freedom than this, the shift's interval is infinite, since the
#: ranks of so few rows or groups can bound no shift at 5%.
_FEWEST_DF = 3


def ks_location(
    ranks: Ranks, sides: Sides, alternative: str = "two-sided"
) -> Attributes:
    """Return the attributes that say where the Kolmogorov-Smirnov gap lies.

    ``statistic_location_`` is the value of the first column at which the two weighted
    distribution functions are farthest apart. ``statistic_sign_`` is 1 if X's function
    is the higher there, and -1 if Y's is. A one-sided ``alternative`` fixes the sign: 1
    for "greater", and -1 for "less".
    """
    lowest, highest, lowest_place, highest_place = kernels.extreme_gaps(
        ranks.order, ranks.last, sides.signed
    )
    if alternative in ("greater", "less"):
        is_above = alternative == "greater"
    else:
        is_above = highest >= -lowest - 1e-12
    place, sign = (highest_place, 1) if is_above else (lowest_place, -1)
    location = float(ranks.sorted[0, place])
    return {"statistic_location_": location, "statistic_sign_": sign}


def location_shift(values: Floats, sides: Sides) -> Attributes:
    """Return the attributes ``superiority_``, ``shift_`` and ``shift_interval_``.

    ``values`` is one column. The superiority is the chance that a value of X exceeds
    one of Y, with ties counting half. The shift is the Hodges-Lehmann estimate from the
    finite values, and has a 95% interval. If there are blocks, only rows of the same
    block are compared.
    """
    codes = np.unique(values, return_inverse=True)[1]
    if sides.blocks is not None and sides.is_possible:
        superiority = BlockDifferences(codes.astype(np.float64), sides).superiority()
    else:
        of_x, of_y = sides.shares_by_code(codes)
        superiority = float(np.sum(of_x * (np.cumsum(of_y) - of_y / 2)))
    is_finite = np.isfinite(values)
    finite_sides = sides if is_finite.all() else sides.among(is_finite)
    shift, interval = 0.0, (-np.inf, np.inf)
    if finite_sides.is_possible:
        shift, interval = _hodges_lehmann(values[is_finite], finite_sides)
    return {"superiority_": superiority, "shift_": shift, "shift_interval_": interval}


class AllDifferences:
    """The weighted distribution of X's value less Y's, over all pairs of rows."""

    def __init__(self, values: Floats, sides: Sides) -> None:
        self._values = values
        self._in_x = sides.in_x
        self._x, self._x_weights = _ordered(values, sides.weights[0])
        self._y, self._y_weights = _ordered(values, sides.weights[1])
        #: For each place among Y's ordered values, the weight from there on.
        self._y_share_from = 1 - np.append(0, np.cumsum(self._y_weights))

    def placements(self, shift: float) -> Floats:
        """Return, for each row, the share of the other side that lies below it.

        ``shift`` is first subtracted from X's values, and ties count half. The result
        has shape (rows,). Its variance gives the error of the share of pairs that X
        wins.
        """
        of_x = _share_below(self._y, self._y_weights, self._values - shift)
        of_y = _share_below(self._x, self._x_weights, self._values + shift)
        return np.where(self._in_x, of_x, of_y)

    def quantile(self, level: float) -> float:
        """Return the weighted quantile of the differences at ``level``, from 0 to 1.

        That is the least difference with at least this share of the weight at or below
        it. There can be too many pairs to list, so bisection narrows the differences
        down until few enough are left to sort.
        """
        x, y = self._x, self._y
        if len(x) * len(y) <= _MOST_LISTED:
            return first_to_reach(level, *self._all_listed)
        # For each x, the y that are still in question lie from `starts` to `stops`.
        starts, stops = np.zeros(len(x), np.intp), np.full(len(x), len(y))
        low, high = x[0] - y[-1], x[-1] - y[0]
        while (stops - starts).sum() > _MOST_LISTED:
            middle = (low + high) / 2
            if not low < middle < high:
                # All that are left are tied.
                row = int(np.argmax(stops - starts))
                return float(x[row] - y[starts[row]])
            cuts = np.clip(np.searchsorted(y, x - middle), starts, stops)
            if self._x_weights @ self._y_share_from[cuts] >= level:
                high, starts = middle, cuts
            else:
                low, stops = middle, cuts
        return first_to_reach(level, *self._listed(starts, stops))

    @cached_property
    def _all_listed(self) -> tuple[Floats, Floats]:
        """``_listed`` for every pair of rows, which serves all levels."""
        starts = np.zeros(len(self._x), np.intp)
        return self._listed(starts, starts + len(self._y))

    def _listed(self, starts: Indices, stops: Indices) -> tuple[Floats, Floats]:
        """Return some differences in order, and the weight of all up to each.

        They are those of each x with the y from its start to its stop. Its differences
        with later y must be smaller than any of these.
        """
        counts = stops - starts
        x_places = np.repeat(np.arange(len(self._x)), counts)
        y_places = np.arange(counts.sum()) - (np.cumsum(counts) - stops)[x_places]
        differences = self._x[x_places] - self._y[y_places]
        weights = self._x_weights[x_places] * self._y_weights[y_places]
        order = np.argsort(differences)
        of_smaller = self._x_weights @ self._y_share_from[stops]
        return differences[order], of_smaller + np.cumsum(weights[order])


def median_difference(differences: BlockDifferences | AllDifferences) -> float:
    """The median, which for an even number of differences lies between two of them."""
    return (differences.quantile(0.5 - 1e-11) + differences.quantile(0.5 + 1e-11)) / 2


def _hodges_lehmann(values: Floats, sides: Sides) -> tuple[float, tuple[float, float]]:
    """Return the Hodges-Lehmann shift of X from Y, and its 95% interval.

    The shift is the median of X's value less Y's, over all pairs of rows or over those
    within blocks. The interval inverts a rank test. With the true shift taken off, X
    would be the greater in half of the pairs, give or take a margin of error. So the
    ends are the quantiles of the differences at a half less and plus that margin. The
    margin comes from each row's rank among the others, once the estimated shift is
    taken off. With too few rows the interval is infinite.
    """
    differences: BlockDifferences | AllDifferences
    if sides.blocks is None:
        differences = AllDifferences(values, sides)
        shift = median_difference(differences)
        scores = differences.placements(shift)
    else:
        differences = BlockDifferences(values, sides)
        shift = median_difference(differences)
        scores = ranks_in_blocks(np.where(sides.in_x, values - shift, values), sides)
    wins = estimate(scores, sides)
    margin = -stdtrit(wins.df, 0.025) * wins.error
    if sides.least_df < _FEWEST_DF or margin >= 0.5:
        return shift, (-np.inf, np.inf)
    if margin == 0:
        return shift, (shift, shift)
    low, high = differences.quantile(0.5 - margin), differences.quantile(0.5 + margin)
    return shift, (min(low, shift), max(high, shift))


def _ordered(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return one side's values in ascending order, and their weights.

    ``weights`` adds up to 1, and is 0 for the other side's rows, which are dropped.
    More than ``_MOST_VALUES`` values are replaced by that many evenly spaced quantiles,
    of equal weight.
    """
    values, weights = values[weights > 0], weights[weights > 0]
    order = np.argsort(values)
    if len(values) <= _MOST_VALUES:
        return values[order], weights[order]
    levels = (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES
    chosen = order[np.searchsorted(np.cumsum(weights[order]), levels)]
    return values[chosen], np.full(_MOST_VALUES, 1 / _MOST_VALUES)


def _share_below(ordered: Floats, weights: Floats, values: Floats) -> Floats:
    """For each value, the weight of ``ordered`` below it, with ties counting half."""
    reached = np.append(0, np.cumsum(weights))
    under = np.searchsorted(ordered, values)
    upto = np.searchsorted(ordered, values, "right")
    return (reached[under] + reached[upto]) / 2
