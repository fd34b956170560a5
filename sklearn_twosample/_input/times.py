"""A table whose rows fall into periods, by a time for each row.

Throughout, ``subject`` is what errors call the times.
"""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .._typing import Indices
from .columns import Argument, Column, object_array, read_column
from .containers import take_columns
from .equality import canonical, factorize, plain
from .indexes import warn_if_misaligned
from .tables import Table, each_column, read_table
from .text import quoted

#: How many of a frame's labels an error lists.
_LABELS_SHOWN = 20


@dataclass(frozen=True)
class Periods:
    """The rows of a log. Those with one time are one period."""

    #: Without the time column, in input order.
    table: Table
    #: The period of each input row, counted from 0 in time order.
    codes: Indices
    #: The time of each period, as a plain value.
    values: list[Any]
    #: Whether the user gave times. If not, each row is a period of its own, and its
    #: time is its position.
    is_timed: bool


def read_periods(X: Any, time: Any) -> Periods:
    """Return a log's periods. ``time`` is a column's name, one value a row, or None."""
    rows, codes, values = split_times(X, time)
    return Periods(read_table([rows]), codes, values, is_timed=time is not None)


def split_times(X: Any, time: Any) -> tuple[Argument, Indices, list[Any]]:
    """Separate a log's times from its other columns, and number its periods.

    ``time`` is a column's name, one value for each row, or None to make each row a
    period. Three things are returned: X without its time column, with its values not
    yet read; each row's period, counted from 0 in time order; and the time of each
    period, as a plain Python value.
    """
    rows = Argument(X, "X")
    if len(rows.shape) not in (1, 2) or 0 in rows.shape:
        raise ValueError(
            f"X must have at least one row and one column; got shape {rows.shape}."
        )
    n_rows = rows.shape[0]
    if time is None:
        return rows, np.arange(n_rows), list(range(n_rows))
    if isinstance(time, str | int | np.integer):
        subject = f"The time column {quoted(time)}"
        rows, times = _split_off_column(rows, time)
    else:
        subject = "time"
        times = _times_beside(rows, time)
    column = read_column(times, subject)
    if column.missing.any():
        raise ValueError(
            f"{subject} is missing in {column.missing.sum():,} of {n_rows:,} rows, "
            f"first at position {column.missing.argmax()}. Drop those rows, or give "
            "them a time."
        )
    # Only the dtype of a narwhals series names a zone.
    zone = getattr(getattr(times, "dtype", None), "time_zone", None)
    codes, values = _number_periods(column, zone, subject)
    return rows, codes, values


def _times_beside(rows: Argument, time: Any) -> Any:
    """Return times that were passed apart from the rows, as a container."""
    times = Argument(time, "time")
    n_rows = rows.shape[0]
    if times.shape != (n_rows,):
        raise ValueError(
            f"time must be a column's name, or one value for each of the {n_rows:,} "
            f"rows; got shape {times.shape}."
        )
    warn_if_misaligned(rows.data, times.data, "time")
    return times.data


def _split_off_column(rows: Argument, name: Any) -> tuple[Argument, Any]:
    """Return a frame without the time column of this name, and that column."""
    labels = list(map(canonical, rows.labels or ())) if rows.is_frame else []
    if labels.count(canonical(name)) != 1:
        if labels:
            choices = f"Its columns are {labels[:_LABELS_SHOWN]}"
        else:
            choices = "X has no column names"
        raise ValueError(
            f"time={name!r} must name one column of X. {choices}. Pass a name, or a "
            "time for each row, such as X.index."
        )
    if len(labels) == 1:
        raise ValueError(f"X has no column besides {name!r}. Add those to compare.")
    position = labels.index(canonical(name))
    others = take_columns(rows.data, [j for j in range(len(labels)) if j != position])
    return Argument(others, "X"), list(each_column(rows))[position]


def _number_periods(
    column: Column, zone: str | None, subject: str
) -> tuple[Indices, list[Any]]:
    """Return each row's period, from 0 in time order, and each period's plain time.

    Each distinct value of ``column`` is a period. Ordered categories keep their
    declared order, and other text is parsed as dates. Timestamps that have a time zone
    are returned in the zone named ``zone``, or in UTC if that is None. Timestamps
    without one are returned as dates if all are at midnight.
    """
    levels, codes = factorize([column.present])
    if column.kind == "ordered":
        order = np.argsort([column.order.index(level) for level in levels])
        period_of_level = np.argsort(order)
        return period_of_level[codes], [plain(levels[k]) for k in order]
    is_zoned = column.is_zoned
    if isinstance(levels[0], str | bytes):
        # The order of the alphabet need not be that of time.
        dates = _parse_dates(levels, subject)
        is_zoned = dates.is_zoned
        levels, period_of_level = factorize([dates.present])
        codes = period_of_level[codes]
    values = list(map(plain, levels))
    if any(isinstance(value, float) and np.isinf(value) for value in values):
        raise ValueError(f"{subject} holds infinity. Give those rows a finite time.")
    if all(isinstance(value, datetime.datetime) for value in values):
        if is_zoned:
            values = [_in_zone(value, zone) for value in values]
        elif all(value.time() == datetime.time() for value in values):
            values = [value.date() for value in values]
    return codes, values


def _parse_dates(texts: list[Any], subject: str) -> Column:
    """Return the instants that some texts spell. All must have a zone, or none."""
    dates = [_parse_date(text, subject) for text in texts]
    if len({date.tzinfo is None for date in dates}) > 1:
        raise ValueError(
            f"{subject} has times with a zone and times without. Give all of them "
            "a zone, or none."
        )
    return read_column(object_array(dates), subject)


def _parse_date(text: Any, subject: str) -> datetime.datetime:
    """Return the instant that a text spells with the year first, or else raise."""
    with_hyphens = str(text).strip().replace("/", "-")
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(with_hyphens)
    # Unlike the ISO format, these take a month alone, and numbers without their zeros.
    for pattern in "%Y-%m-%d", "%Y-%m":
        with suppress(ValueError):
            return datetime.datetime.strptime(with_hyphens, pattern)
    raise ValueError(
        f"{subject} holds the text {plain(text)!r}, which is not a date with the year "
        "first, such as '2024-03-31' or '2024-03-31 14:00+01:00'. Parse it first, for "
        "example with pandas.to_datetime and its format, or cast it to numbers."
    )


def _in_zone(utc: datetime.datetime, zone: str | None) -> datetime.datetime:
    """Return a naive time of UTC in the named zone, or in UTC if that is unknown."""
    instant = utc.replace(tzinfo=datetime.UTC)
    if zone:
        with suppress(KeyError, ValueError):
            return instant.astimezone(ZoneInfo(zone))
    return instant
