"""How much a column differs in its own units: its mean, and its zeros apart."""

from typing import NamedTuple

import numpy as np

from .aspects import Aspect, Measure
from .column import ComparedColumn
from .estimate import Estimate, estimate, estimate_columns
from .finding import Finding, Level
from .scale import has_mean
from .sets import RowSet, SetKind

#: If at least this share of a column is 0, the share of rows above 0 and the mean of
#: those rows are compared separately.
_MANY_ZEROS = 0.25
#: The mean above 0 is quoted only if each side has this many rows above 0.
_FEWEST_AMOUNTS = 5


class Amounts(NamedTuple):
    """A column's findings in its own units: its mean, and its values above 0.

    Unlike the scan's findings, these are quoted even if they are not shown to differ.
    """

    #: None if the column has no mean, or is constant.
    mean: Finding | None = None
    #: If it has many zeros: the share of rows above 0, and perhaps the mean of those.
    above_zero: tuple[Finding, ...] = ()

    @property
    def mean_differs(self) -> bool:
        return self.mean is not None and self.mean.is_shown

    def joined_with(self, findings: list[Finding]) -> list[Finding]:
        """Return these findings and the scan's ``findings``, in the order to say them.

        A mean that differs comes first, unless the scan's first finding is its likely
        cause. Findings of the scan that would repeat these are dropped: a shift that
        quotes the means when the mean leads, and, if there are findings ``above_zero``,
        any shift and the share of the value 0.
        """
        if self.mean is None:
            return findings
        amounts = [self.mean, *self.above_zero]
        if self.above_zero:
            findings = [
                f for f in findings if f.value != 0 and f.aspect is not Aspect.SHIFT
            ]
        if not self.mean_differs or (findings and _overshadows_a_mean(findings[0])):
            return findings + amounts
        return amounts + [f for f in findings if not _quotes_the_means(f)]


def _overshadows_a_mean(finding: Finding) -> bool:
    """Return whether this finding should be said before a difference of means.

    That is so for the share of a trait, of missing values or of one very common value,
    for a second mode, and for strata that shift in opposite directions. A mean alone
    would misdescribe each of these.
    """
    return (
        finding.is_trait
        or finding.is_share_of(SetKind.MISSING, SetKind.HEAP)
        or finding.aspect in (Aspect.OPPOSITE_SHIFTS, Aspect.SECOND_MODE)
    )


def _quotes_the_means(finding: Finding) -> bool:
    return finding.aspect is Aspect.SHIFT and finding.measure is Measure.MEAN


def amounts_of(column: ComparedColumn, adjusted: Estimate | None = None) -> Amounts:
    """Return the findings on the column's mean, and on its values above 0.

    ``adjusted`` is the estimate of the means adjusted for covariates, and replaces the
    plain estimate if it is given. The result is empty if the column is constant or its
    mean cannot be estimated. The mean of a column of 0s and 1s is marked as the share
    of 1s. The values above 0 get findings only if 0 is the lowest value and is common.
    """
    if not has_mean(column.scale.kind.name):
        return Amounts()
    means = adjusted or estimate_columns(column.values[:, None], column.sides).at(0)
    is_present = ~np.isnan(column.values)
    distinct = np.unique(column.values[is_present])
    if not means.is_known or len(distinct) < 2:
        return Amounts()
    mean = _mean_finding(Aspect.MEAN, means, column.level, column.index)
    if distinct.tolist() == [0, 1]:
        return Amounts(mean._replace(rows=RowSet.of_value(1)))
    is_amount = len(distinct) > 2 and distinct[0] == 0
    has_many_zeros = np.mean(column.values[is_present] == 0) >= _MANY_ZEROS
    if is_amount and has_many_zeros and not column.scale.is_point_in_time:
        return Amounts(mean, _above_zero(column.among(is_present)))
    return Amounts(mean)


def _above_zero(column: ComparedColumn) -> tuple[Finding, ...]:
    """Return a finding on the share of rows above 0, and one on those rows' mean.

    The column has no missing values. The second finding is left out if a side has too
    few rows above 0. Each gets half of the column's level.
    """
    is_above, level = column.values > 0, column.level.shared_by(2)
    rows = RowSet.of_range(0)
    share = column.share_finding(rows, is_above, level, Aspect.SHARE_ABOVE_ZERO)
    share = share._replace(is_shown=column.share_differs(is_above, level))
    above = column.among(is_above)
    if not above.sides.is_possible or above.sides.sizes.min() < _FEWEST_AMOUNTS:
        return (share,)
    means = estimate(above.values, above.sides)
    if not means.is_known:
        return (share,)
    return share, _mean_finding(Aspect.MEAN_ABOVE_ZERO, means, level, column.index)


def _mean_finding(aspect: Aspect, means: Estimate, level: Level, index: int) -> Finding:
    """Return the finding on a difference of means in the column at ``index``.

    It is marked ``is_shown`` if the interval at ``level`` excludes 0. That interval is
    never narrower than the 95% one that the sentence quotes, so a mean is not said to
    differ beside an interval that includes 0.
    """
    low, high = means.interval(min(level.per_test, 0.05))
    pvalue = level.adjusted_pvalue(means.zscore())
    is_shown = bool(low > 0 or high < 0)
    return Finding(aspect, means, pvalue, column=index, is_shown=is_shown)
