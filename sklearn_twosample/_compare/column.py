"""One column on the two sides of a comparison, as the scan's tests are given it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Flags, Floats
from .aspects import Aspect
from .estimate import estimate
from .finding import Finding, Level
from .scale import Scale
from .sets import ColumnSets, RowSet
from .shares import share_zscore
from .sides import Sides

#: Missing or infinite values are mentioned if they are at least this share of a side.
_WORTH_A_MENTION = 0.01


class LeftOut(NamedTuple):
    """Whether many of a column's values are missing, and whether many are infinite."""

    missing: bool = False
    infinite: bool = False


@dataclass(frozen=True)
class ComparedColumn:
    """One column's values, with all that is needed to compare X and Y in it.

    ``values`` has shape (rows,), with NaN for missing. ``sides`` says which rows are in
    X and which in Y, and weighs them. ``scale`` says what the numbers stand for, and
    ``level`` is the significance level that a finding on the column must reach.
    """

    values: Floats
    sides: Sides
    scale: Scale
    level: Level
    #: Its place in the table.
    index: int = 0
    #: Whether the test left its missing values out, so that they are no difference.
    omits_missing: bool = False

    def among(self, rows: Flags) -> "ComparedColumn":
        """The same column on some of its rows."""
        if rows.all():
            return self
        return replace(self, values=self.values[rows], sides=self.sides.among(rows))

    def at_level(self, level: Level) -> "ComparedColumn":
        return replace(self, level=level)

    @cached_property
    def sets(self) -> ColumnSets:
        """The candidate sets of its rows. All its values must be finite."""
        return ColumnSets(self.values, self.scale)

    @property
    def left_out(self) -> LeftOut:
        """Whether enough values are missing, or infinite, for a sentence to say so.

        A mean or a median of the finite values leaves those rows out.
        """
        missing, infinite = (
            bool(self.sides.means(is_left_out).max() >= _WORTH_A_MENTION)
            for is_left_out in (np.isnan(self.values), np.isinf(self.values))
        )
        return LeftOut(missing, infinite)

    def share_finding(
        self,
        rows: RowSet | None,
        is_inside: Flags,
        level: Level,
        aspect: Aspect = Aspect.SHARE,
    ) -> Finding:
        """Return a finding on a set's share of X and of Y, whether or not they differ.

        ``is_inside`` marks the set's members. ``rows`` only describes the set for the
        sentence, and is None if ``aspect`` describes it. The p-value is adjusted for
        the number of tests in ``level``.
        """
        shares = estimate(is_inside, self.sides)
        pvalue = level.adjusted_pvalue(share_zscore(is_inside, self.sides))
        size = abs(shares.x - shares.y)
        return Finding(aspect, shares, pvalue, rows, size, column=self.index)

    def share_differs(self, is_inside: Flags, level: Level) -> bool:
        """Whether the share of these rows is shown to differ between the sides."""
        return abs(share_zscore(is_inside, self.sides)) > level.critical_value

    def tested_share(self, rows: RowSet, n_tests: float = 1) -> Finding | None:
        """Return a finding on the share of ``rows`` if it differs, and otherwise None.

        ``n_tests`` is the number of sets from which this one was picked. The column's
        level is divided by it.
        """
        is_inside, level = rows.contains(self.values), self.level.shared_by(n_tests)
        if not self.share_differs(is_inside, level):
            return None
        return self.share_finding(rows, is_inside, level)
