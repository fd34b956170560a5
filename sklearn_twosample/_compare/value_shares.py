"""The scan's tests of the shares of a column's categories, and of its ranges."""

import numpy as np

from .._random import RandomStreams
from .aspects import Aspect
from .column import ComparedColumn
from .effects import category_effect
from .estimate import Estimate
from .finding import Finding
from .sets import RowSet
from .shares import independent_zscores

#: At most this many categories are named, or one fewer after a finding that many
#: differ.
_MOST_CATEGORIES = 3
#: Only the categories with the largest gaps are tested under the design.
_CATEGORIES_TESTED = 12
#: A column has up to about 300 ranges, but they overlap so much that they count as this
#: many comparisons in Bonferroni's correction.
RANGE_COMPARISONS = 40


def category_shares(column: ComparedColumn) -> list[Finding]:
    """Return findings on the few categories whose shares differ most, largest first.

    Each is tested at the column's level divided by the number of categories. If the
    column's whole effect is significant, and is more than a few categories could
    account for, a finding that many shares differ comes first. Its detail is the number
    of categories.
    """
    distinct, codes = column.sets.distinct, column.sets.codes
    shares = column.sides.shares_by_code(codes)
    gaps = np.abs(shares[0] - shares[1])
    # Groups can at most double the z-score of independent rows.
    least_z = column.level.shared_by(len(distinct)).critical_value / 2
    could_pass = np.abs(independent_zscores(shares, column.sides.sizes)) > least_z
    likeliest = np.argsort(-np.where(could_pass, gaps, 0), kind="stable")
    tested = [
        column.tested_share(RowSet.of_value(distinct[k]), len(distinct))
        for k in likeliest[:_CATEGORIES_TESTED]
    ]
    findings = [finding for finding in tested if finding][:_MOST_CATEGORIES]

    effect = category_effect(codes, column.sides, RandomStreams(0, len(codes)))
    size, error = effect.size.item(), effect.error.item()
    is_shown = size > column.level.critical_value * error
    if not is_shown or size <= _MOST_CATEGORIES * gaps.max():
        return findings
    many = Finding(
        Aspect.MANY_SHARES,
        Estimate(np.nan, np.nan, size, error, effect.df.item()),
        column.level.adjusted_pvalue(size / error),
        size=size,
        details=(len(distinct),),
        column=column.index,
    )
    return [many, *findings[: _MOST_CATEGORIES - 1]]


def range_shares(column: ComparedColumn, named_values: list[float]) -> list[Finding]:
    """Return findings on the range most in excess in X, and on that most in Y.

    Each is picked by its z-score for independent rows, and is kept only if it passes
    the test under the design, so there are at most two. ``named_values`` are single
    values that have a finding already. A range that holds one would only repeat it, and
    is skipped.
    """
    values, sides = column.values, column.sides
    cuts = column.sets.cuts()
    x, y = values[sides.in_x], values[~sides.in_x]
    top_of_lower, bottom_of_upper = min(x.max(), y.max()), max(x.min(), y.min())
    if top_of_lower < bottom_of_upper:
        # The sides do not overlap, and the plainest cut lies between them.
        cuts = np.append(cuts, top_of_lower / 2 + bottom_of_upper / 2)
    ranges = column.sets.ranges(cuts)
    shares = column.sets.shares(ranges, sides)
    z = independent_zscores(shares, sides.sizes)
    # A range with most of both sides is the complement of ones that say more.
    z[shares.min(axis=0) > 0.5] = 0
    for value in named_values:
        z[(ranges.lows < value) & (value <= ranges.highs)] = 0

    findings = []
    for excess in z, -z:
        best = excess.argmax()
        rows = RowSet.of_range(ranges.lows[best], ranges.highs[best])
        finding = column.tested_share(rows, RANGE_COMPARISONS)
        if finding and excess[best] > 0:
            findings.append(finding)
    return _without_complement(findings, sides.is_against_several)


def _without_complement(
    findings: list[Finding], is_against_several: bool
) -> list[Finding]:
    """Return the findings, less one if their two ranges are each other's complement.

    "Up to a value" and "above that value" say the same thing. The range above is kept.
    But if Y is made of several samples, the first finding is kept, which is the range
    where X is in excess.
    """
    ranges = [finding.rows for finding in findings if finding.rows]
    if len(ranges) < 2:
        return findings
    lower, upper = sorted(ranges, key=lambda rows: rows.low)
    if (lower.low, lower.high, upper.high) != (-np.inf, upper.low, np.inf):
        return findings
    if is_against_several:
        return findings[:1]
    return [finding for finding in findings if finding.rows == upper]
