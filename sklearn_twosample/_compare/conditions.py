"""Conditions on a table's columns, which together make a rule."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .._typing import Flags, Floats
from .scale import decimals_for


class Relation(StrEnum):
    AT_MOST = "<="
    ABOVE = ">"
    EQUAL = "="
    UNEQUAL = "!="


class Condition(NamedTuple):
    """A comparison of one column with a value, such as "column 2 > 0.5".

    A missing value meets neither ``<=`` nor ``>``. It counts as equal to a ``value`` of
    NaN, and as unequal to any other.
    """

    column: int
    relation: Relation
    value: float

    @property
    def is_bound(self) -> bool:
        return self.relation in (Relation.AT_MOST, Relation.ABOVE)

    def holds(self, table: Floats) -> Flags:
        """For each row of the table: whether it meets this condition."""
        values = table[:, self.column]
        if self.relation is Relation.ABOVE:
            return values > self.value
        if self.relation is Relation.AT_MOST:
            return values <= self.value
        is_equal = np.isnan(values) if np.isnan(self.value) else values == self.value
        return is_equal if self.relation is Relation.EQUAL else ~is_equal


#: Conditions that must all hold.
Rule = tuple[Condition, ...]


def meets(rule: Iterable[Condition], table: Floats) -> Flags:
    """For each row of the table: whether it meets all the conditions."""
    result = np.ones(len(table), bool)
    for condition in rule:
        result &= condition.holds(table)
    return result


def roundest(low: float, high: float) -> float:
    """Return a number with few digits that is at least ``low`` and below ``high``.

    Any such number splits the rows between these two values alike, so the one that is
    easiest to read is taken. That is 0 if possible, and otherwise ``low`` or the
    midpoint, rounded to as few digits as keep it in the range.
    """
    if low <= 0 < high:
        return 0.0
    if np.isfinite(high - low):
        fewest = decimals_for(max(abs(low), abs(high)), 1)
        for decimals in range(fewest, fewest + 15):
            for value in round(low, decimals), round(low / 2 + high / 2, decimals):
                if low <= value < high:
                    return value
    return low
