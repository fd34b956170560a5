"""The scan's test of whether one side's values lie above the other's."""

import numpy as np
from scipy.stats import rankdata

from .aspects import Aspect, Measure
from .column import ComparedColumn
from .estimate import Estimate, zscore
from .finding import Finding
from .location import median_difference
from .within_blocks import (
    GAP_PER_RANK,
    BlockDifferences,
    aligned_ranks,
    opposite_shifts,
)

#: A shift is found by ranks, but is quoted as medians or means. Those must differ in
#: the same direction, with at least this z-score.
_BORNE_OUT = 2


def shift(column: ComparedColumn) -> Finding | None:
    """Return a finding if one side's values tend to be the greater, or None.

    The column's values are finite. The test compares the sides' mean ranks, as Mann and
    Whitney's does. The finding quotes the two medians, or the means if the medians are
    equal. If there are blocks, it is instead a finding of opposite shifts in different
    strata, or else of a shift within the blocks.
    """
    values, sides = column.values, column.sides
    if sides.blocks is not None:
        return strata_shifting_both_ways(column) or _shift_within_blocks(column)
    ranks = rankdata(values) / len(values)
    z = zscore(ranks, sides)
    if abs(z) <= column.level.critical_value:
        return None
    x, y = sides.quantiles(values, [0.5])[:, 0]
    if x != y:
        measure = Measure.MEDIAN
        support = zscore(np.sign(values - (x + y) / 2), sides)
    else:
        measure = Measure.MEAN
        support = zscore(values - x, sides)
        x, y = sides.means(values)
    if support * np.sign(z) < _BORNE_OUT:
        return None
    rank_x, rank_y = sides.means(ranks)
    return Finding(
        Aspect.SHIFT,
        Estimate.of_figures(x, y),
        column.level.adjusted_pvalue(z),
        size=min(1, GAP_PER_RANK * abs(rank_x - rank_y)),
        measure=measure,
        column=column.index,
    )


def strata_shifting_both_ways(column: ComparedColumn) -> Finding | None:
    """Return a finding if X is above Y in some strata and below it in others, or None.

    Its estimate holds the number of strata in which X is shown to be above as ``x``,
    and the number in which Y is as ``y``.
    """
    shifts = opposite_shifts(column.values, column.sides, column.level.per_test)
    if shifts is None:
        return None
    return Finding(
        Aspect.OPPOSITE_SHIFTS,
        # Each side leads in some strata, so neither has more.
        Estimate(shifts.n_above, shifts.n_below, np.nan),
        column.level.adjusted(shifts.pvalue),
        size=shifts.size,
        column=column.index,
    )


def _shift_within_blocks(column: ComparedColumn) -> Finding | None:
    """Return a finding if one side tends to be the greater within blocks, or None.

    The test is on aligned ranks, which are the ranks of the values less their blocks'
    means. Of the pairs of an X row and a Y row from one block, the finding quotes the
    share in which each side is the greater, and that must agree with the test's
    direction. Its detail is the median difference in those pairs.
    """
    z = zscore(aligned_ranks(column.values, column.sides), column.sides)
    if abs(z) <= column.level.critical_value:
        return None
    differences = BlockDifferences(column.values, column.sides)
    wins = differences.superiority()
    if (wins - 0.5) * z <= 0:
        return None
    return Finding(
        Aspect.SHIFT_WITHIN_BLOCKS,
        Estimate.of_figures(wins, 1 - wins),
        column.level.adjusted_pvalue(z),
        size=abs(2 * wins - 1),
        details=(median_difference(differences),),
        column=column.index,
    )
