"""Conditions on a table's columns, and their text."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._input.names import shortened
from .._input.records import column_record
from .._input.samples import Samples
from .._input.tables import Table
from .._typing import Flags, Floats
from .._words.values import Wording, decimals_for


class Condition(NamedTuple):
    """A missing value meets no bound. It equals NaN, and differs from all else."""

    column: int
    #: "<=", ">", "=" or "!=".
    relation: str
    value: float

    def holds(self, values: Floats) -> Flags:
        own = values[:, self.column]
        if self.is_bound:
            return own > self.value if self.relation == ">" else own <= self.value
        is_equal = np.isnan(own) if np.isnan(self.value) else own == self.value
        return is_equal if self.relation == "=" else ~is_equal

    @property
    def is_bound(self) -> bool:
        return self.relation in ("<=", ">")


#: Conditions that must all hold.
Rule = tuple[Condition, ...]


def inside(rule: Iterable[Condition], values: Floats) -> Flags:
    result = np.ones(len(values), bool)
    for condition in rule:
        result &= condition.holds(values)
    return result


def is_category(table: Table, column: int) -> bool:
    return table.kind(column).name == "category" or column in table.flags


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from ``low`` up to, but without, ``high``."""
    if low <= 0 < high:
        return 0.0
    if np.isfinite(high - low):
        first = decimals_for(max(abs(low), abs(high)), 1)
        for decimals in range(first, first + 15):
            for near in low, low / 2 + high / 2:
                if low <= (value := round(near, decimals)) < high:
                    return value
    return low


def as_quoted(condition: Condition, samples: Samples, column: int) -> Condition:
    """With a bound on a time rounded as its text will be."""
    if not condition.is_bound or samples.table.kind(column).name != "time":
        return condition
    record = column_record(samples, column)
    below = record["values"][record["values"] <= condition.value]
    latest = below.max(keepdims=True) if len(below) else np.array([condition.value])
    return condition._replace(value=float(Wording(record).rounded(latest)[0]))


def rule_text(rule: Rule, samples: Samples) -> str:
    """Categories first, and a column's lower bound before its upper one."""
    ordered = sorted(rule, key=lambda c: (c.is_bound, c.column, c.relation != ">"))
    return " and ".join(_text(condition, samples) for condition in ordered)


def _text(condition: Condition, samples: Samples) -> str:
    (j, relation, value), labels = condition, samples.table.labels
    has_name = labels and isinstance(labels[j], str)
    name = shortened(labels[j]) if labels and has_name else None
    name = name or f"column {samples.table.name(j)}"
    if np.isnan(value):
        return f"{name} is {'not ' * (relation == '!=')}missing"
    kind = samples.table.kind(j)
    if kind.name == "number" and j not in samples.table.flags:
        return f"{name} {relation} {value:.15g}"
    return f"{name} {relation} {Wording(column_record(samples, j)).text(value)}"
