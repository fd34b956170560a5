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
    """Return the rows of X as a dense table, with each row's period.

    ``time`` is as the user gave it to the monitor. Times that are categories are
    refused, since a later period would have no place in their order.
    """
    periods = read_periods(X, time)
    first_time = periods.values[0]
    if isinstance(first_time, str):
        raise ValueError(
            f"time holds categories such as {first_time!r}, among which a later period "
            "has no place. Pass dates or numbers."
        )
    values = periods.table.values
    if sparse.issparse(values):
        return replace(periods, table=replace(periods.table, values=values.toarray()))
    return periods


def in_known_order(table: Table, labels: list[Any] | None, width: int) -> Table:
    """Return the table with its columns in the order of the reference's.

    The reference has ``width`` columns, named by ``labels``. Columns are matched by
    name if both sides have names, or else by position.
    """
    if labels and table.labels:
        return _matched_by_name(table, labels, table.labels)
    if table.values.shape[1] != width:
        raise ValueError(
            f"X has {table.values.shape[1]} columns, but the reference had {width}. "
            "Pass the same columns, with one row for each observation."
        )
    return table


def _matched_by_name(table: Table, known_labels: Any, given_labels: Any) -> Table:
    """Return the table's columns in the known order; raise unless the names agree."""
    known = [canonical(label) for label in known_labels]
    given = [canonical(label) for label in given_labels]
    lacking = [label for label in known if label not in given]
    if lacking:
        raise ValueError(
            f"X lacks the reference's columns {lacking}. If they were renamed, rename "
            "them back. If their values were lost, pass them as missing values."
        )
    extra = [label for label in given if label not in known]
    if extra:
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


def check_is_later(first: Any, last: Any) -> None:
    """Raise unless a batch's ``first`` time comes after the ``last`` one seen."""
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
    """Return a time in a form that can be ordered against those of other batches.

    A date or a NumPy timestamp becomes a ``datetime``, and a timestamp with a zone is
    converted to UTC. Any other time is returned as it is.
    """
    if isinstance(time, np.datetime64):
        return time.astype("M8[us]").item()
    if type(time) is datetime.date:
        return datetime.datetime.combine(time, datetime.time())
    if getattr(time, "tzinfo", None):
        # Python compares times of one zone by the clock, which repeats an hour in
        # autumn.
        return time.astimezone(datetime.UTC)
    return time
