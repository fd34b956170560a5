"""A later batch of rows, checked against what the monitor has seen."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._input.equality import canonical
from .._input.tables import Table
from .._input.times import Periods, read_periods


def read_batch(X: Any, time: Any) -> Periods:
    periods = read_periods(X, time)
    if isinstance(first := periods.values[0], str):
        raise ValueError(
            f"time holds categories such as {first!r}, among which a later period has "
            "no place. Pass dates or numbers."
        )
    if sparse.issparse(values := periods.table.values):
        return replace(periods, table=replace(periods.table, values=values.toarray()))
    return periods


def in_known_order(table: Table, labels: list[Any] | None, width: int) -> Table:
    """Columns are matched by name if both sides have names, or else by position."""
    if labels and table.labels:
        known, given = ([*map(canonical, own)] for own in (labels, table.labels))
        if gone := [label for label in known if label not in given]:
            raise ValueError(
                f"X lacks the reference's columns {gone}. If they were renamed, rename "
                "them back. If their values were lost, pass them as missing values."
            )
        if extra := [label for label in given if label not in known]:
            raise ValueError(
                f"X has columns that the reference had not: {extra}. Drop them, or fit "
                "the monitor on a reference that has them."
            )
        if known == given:
            return table
        if len(set(known)) < max(len(known), len(given)):
            raise ValueError(
                "X or the reference repeats a column name. Rename the columns, or "
                "keep the reference's order."
            )
        return table.columns([given.index(label) for label in known])
    if table.values.shape[1] != width:
        raise ValueError(
            f"X has {table.values.shape[1]} columns, but the reference had {width}. "
            "Pass the same columns, with one row for each observation."
        )
    return table


def check_is_later(first: Any, last: Any) -> None:
    try:
        is_later = _comparable(first) > _comparable(last)
    except TypeError as error:
        raise ValueError(
            f"The time {first} cannot be compared with the last one seen, {last}. Give "
            "all times one type, and either all of them a zone or none."
        ) from error
    if not is_later:
        raise ValueError(
            f"The period {first} is late or repeated: the monitor has seen periods up "
            f"to {last}. Pass each period once, when all its rows are in, and drop "
            "rows that come after that. Nothing was added."
        )


def _comparable(time: Any) -> Any:
    if isinstance(time, np.datetime64):
        return time.astype("M8[us]").item()
    if type(time) is datetime.date:
        return datetime.datetime.combine(time, datetime.time())
    # Python compares times of one zone by the clock, which repeats an hour in autumn.
    return time.astimezone(datetime.UTC) if getattr(time, "tzinfo", None) else time
