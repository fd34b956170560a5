"""The look at whether one side alone has a second mode."""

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
#: On a coarser lattice than this, a histogram has valleys of its own making.
_VALUES_PER_BIN = 4
#: In judging a valley, a group is worth at most so many rows.
_ROWS_PER_GROUP = 4
#: The z-scores at which a valley between two peaks is plain, and is absent.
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
    """A second mode that one side has, and the other is shown to lack.

    The estimate is of how far that peak stands above the valley. The details are where
    the main mode lies, and where the second does.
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
    """The place that lies farthest below a peak on each side, as Poisson counts go."""
    heights = np.convolve(counts, np.ones(3), "valid")
    highest_to_left = np.maximum.accumulate(heights)
    highest_to_right = np.maximum.accumulate(heights[::-1])[::-1]
    lower_peak = np.minimum(highest_to_left, highest_to_right)
    depths = (lower_peak - heights) / np.sqrt(lower_peak + heights + 1)
    place = int(depths.argmax())
    peaks = int(heights[: place + 1].argmax()), place + int(heights[place:].argmax())
    main, second = sorted(peaks, key=lambda peak: -heights[peak])
    return _Valley(depths[place], place + 1, main + 1, second + 1)
