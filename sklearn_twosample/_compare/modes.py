"""The scan's test of whether one side has a second mode that the other lacks."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .aspects import Aspect
from .column import ComparedColumn
from .estimate import estimate, zscore
from .finding import Finding
from .sets import even_bins
from .value_shares import RANGE_COMPARISONS

#: The histogram's bins. Each height is the sum of three neighbouring ones.
_N_BINS = 24
#: A column needs this many distinct values for each bin. With fewer, the binning itself
#: would make valleys.
_VALUES_PER_BIN = 4
#: In judging a valley, a group is worth at most so many rows.
_ROWS_PER_GROUP = 4
#: A side has a valley if its depth, as a z-score, reaches the first of these, and has
#: none if it is at most the second.
_PLAIN_VALLEY = 3.0
_NO_VALLEY = 1.5


class _Valley(NamedTuple):
    """A histogram's deepest valley. Each place is the middle one of three bins."""

    #: Its z-score against the lower of the two peaks beside it.
    depth: float
    place: int
    main_peak: int
    second_peak: int


def second_mode(column: ComparedColumn) -> Finding | None:
    """Return a finding if one side has a second mode and the other lacks it, or None.

    The column's values are finite. One side's histogram must have a clear valley
    between two peaks, and the other's none. The share of rows near the lower peak, less
    the share near the valley, must also be significantly greater on the first side.

    The finding's estimate is that difference of shares on each side. Its details are
    the values at which the main mode and the second mode lie.
    """
    values, sides = column.values, column.sides
    if not sides.is_possible:
        return None
    low, high = np.quantile(values, [0.005, 0.995])
    distinct = column.sets.distinct
    n_distinct = np.count_nonzero((distinct >= low) & (distinct <= high))
    # Heaps, such as the values that people round to, would pass for modes.
    if n_distinct < _VALUES_PER_BIN * _N_BINS or len(column.sets.heaps()):
        return None
    bins = even_bins(values, low, high, _N_BINS)
    heights = sides.shares_by_code(bins, _N_BINS + 1)[:, :_N_BINS]
    sizes = sides.sizes
    if sides.groups is not None:
        sizes = np.minimum(sizes, _ROWS_PER_GROUP * sides.least_df)
    valleys = [_deepest_valley(counts) for counts in heights * sizes[:, None]]
    side = int(valleys[1].depth > valleys[0].depth)
    valley, other = valleys[side], valleys[1 - side]
    if valley.depth < _PLAIN_VALLEY or other.depth > _NO_VALLEY:
        return None

    # The other side must be seen to lack it, and not merely have fewer rows.
    is_in_a_bin = bins < _N_BINS
    near_peak = is_in_a_bin & (np.abs(bins - valley.second_peak) <= 1)
    near_valley = is_in_a_bin & (np.abs(bins - valley.place) <= 1)
    scores = near_peak.astype(np.float64) - near_valley
    z = zscore(scores, sides) if side == 0 else -zscore(scores, sides)
    level = column.level.shared_by(RANGE_COMPARISONS)
    if z < level.critical_value:
        return None
    if heights[1 - side, other.main_peak] == 0:
        # The other side is narrower than a bin, so the bins cannot place the modes.
        return None
    peaks = np.array([valley.main_peak, valley.second_peak])
    return Finding(
        Aspect.SECOND_MODE,
        estimate(scores, sides),
        level.adjusted_pvalue(z),
        size=float(np.abs(heights[0] - heights[1]).sum() / 2),
        details=tuple(low + (peaks + 0.5) * (high - low) / _N_BINS),
        column=column.index,
    )


def _deepest_valley(counts: Floats) -> _Valley:
    """Return the deepest valley of a histogram, given its count of rows in each bin.

    The counts are smoothed by adding up each three neighbours. A place's depth is how
    far it lies below the lower of the highest peaks to its left and to its right, as a
    z-score for the difference of two Poisson counts. With one mode, every depth is 0.
    """
    heights = np.convolve(counts, np.ones(3), "valid")
    highest_to_left = np.maximum.accumulate(heights)
    highest_to_right = np.maximum.accumulate(heights[::-1])[::-1]
    lower_peak = np.minimum(highest_to_left, highest_to_right)
    depths = (lower_peak - heights) / np.sqrt(lower_peak + heights + 1)
    place = int(depths.argmax())
    peaks = int(heights[: place + 1].argmax()), place + int(heights[place:].argmax())
    main, second = sorted(peaks, key=lambda peak: -heights[peak])
    return _Valley(depths[place], place + 1, main + 1, second + 1)
