"""One column on the two sides of a comparison: what every look of the scan is given."""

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

#: Below this share of both sides, rows that a figure leaves out need no mention.
_WORTH_A_MENTION = 0.01


class LeftOut(NamedTuple):
    """Whether many of a column's values are missing, and whether many are infinite."""

    missing: bool = False
    infinite: bool = False


@dataclass(frozen=True)
class ComparedColumn:
    """A column's values, the two sides of its rows, and the level of its findings."""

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
        """The ways to cut it. Only a column of finite values has them."""
        return ColumnSets(self.values, self.scale)

    @property
    def left_out(self) -> LeftOut:
        """What the figures of its finite values leave out."""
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
        """The finding on the share of a set, whose members ``is_inside`` marks."""
        shares = estimate(is_inside, self.sides)
        pvalue = level.adjusted_pvalue(share_zscore(is_inside, self.sides))
        size = abs(shares.x - shares.y)
        return Finding(aspect, shares, pvalue, rows, size, column=self.index)

    def share_differs(self, is_inside: Flags, level: Level) -> bool:
        """Whether the share of these rows is shown to differ between the sides."""
        return abs(share_zscore(is_inside, self.sides)) > level.critical_value

    def tested_share(self, rows: RowSet, n_tests: float = 1) -> Finding | None:
        """The finding on one of ``n_tests`` sets, if its share is shown to differ."""
        is_inside, level = rows.contains(self.values), self.level.shared_by(n_tests)
        if not self.share_differs(is_inside, level):
            return None
        return self.share_finding(rows, is_inside, level)
