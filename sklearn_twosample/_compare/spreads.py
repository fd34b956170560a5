"""The scan's test of whether one side's values are more spread than the other's."""

import numpy as np

from .._typing import Floats
from .aspects import Aspect, Measure
from .column import ComparedColumn
from .estimate import Estimate, zscore
from .finding import Finding

#: If more than this share of the values equal a quartile, the interquartile range is
#: not quoted.
_COARSE = 0.25
#: If a normal distribution narrows by a fraction f, the largest gap in shares is about
#: this times f. That puts a spread on the scale of ``Finding.size``.
_GAP_PER_NARROWING = 0.33


def spread(column: ComparedColumn) -> Finding | None:
    """Return a finding if one side's finite values are more spread, or None.

    The test is Brown and Forsythe's, which compares the mean distances from each side's
    own median, so that a shift is not taken for a spread. The distances are clipped at
    their 95th percentile, so that a few outliers do not decide.

    The finding quotes the interquartile ranges, or another width where those are coarse
    or equal, and is dropped if the quoted widths disagree with the test. Its aspect is
    ``MIDDLE`` if the ranges of the central 90% differ the other way.
    """
    values, sides = column.values, column.sides
    quantiles = sides.quantiles(values, [0.05, 0.25, 0.5, 0.75, 0.95])
    low, first_quartiles, medians, third_quartiles, high = quantiles.T
    distances = np.abs(values - np.where(sides.in_x, *medians))
    drawn_in = np.minimum(distances, np.quantile(distances, 0.95))
    z = zscore(drawn_in, sides)
    if abs(z) <= column.level.critical_value:
        return None

    central_widths = high - low
    measure, widths = Measure.INTERQUARTILE_RANGE, third_quartiles - first_quartiles
    if np.isin(values, [first_quartiles, third_quartiles]).mean() > _COARSE:
        # On a few values a quartile jumps, and its range says little.
        measure, widths = Measure.MEAN_DISTANCE_FROM_MEDIAN, sides.means(distances)
    elif _are_equal(widths):
        measure, widths = Measure.CENTRAL_90_PERCENT, central_widths
    if (widths[0] - widths[1]) * z <= 0 or _are_equal(widths):
        return None

    tails_disagree = (central_widths[0] - central_widths[1]) * z < 0
    narrower, wider = np.sort(sides.means(drawn_in))
    return Finding(
        Aspect.MIDDLE if tails_disagree else Aspect.SPREAD,
        Estimate.of_figures(*widths),
        column.level.adjusted_pvalue(z),
        size=_GAP_PER_NARROWING * (1 - narrower / wider),
        measure=measure,
        column=column.index,
    )


def _are_equal(widths: Floats) -> bool:
    """Whether the two sides' widths are equal but for rounding."""
    return bool(np.isclose(widths[0], widths[1], rtol=1e-9, atol=0))
