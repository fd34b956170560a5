"""A table whose rows fall into periods, by a time for each row."""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .._typing import Indices
from .columns import Argument, Column, read_column
from .containers import take_columns, warn_if_misaligned
from .equality import canonical, factorize, plain
from .tables import Table, each_column, read_table
from .text import quoted


@dataclass(frozen=True)
class Periods:
    """Rows with one time are one period."""

    #: Without the time column, in input order.
    table: Table
    #: The period of each input row, counted from 0 in time order.
    codes: Indices
    #: The time of each period, as a plain value.
    values: list[Any]
    #: If not, each row is a period, and its time is its position.
    is_timed: bool


def read_periods(X: Any, time: Any) -> Periods:
    """``time`` is a column's name, a value for each row, or None."""
    rows, codes, values = split_times(X, time)
    return Periods(read_table([rows]), codes, values, time is not None)


def split_times(X: Any, time: Any) -> tuple[Argument, Indices, list[Any]]:
    """The other columns, still unread; each row's period; and each period's time."""
    rows = Argument(X, "X")
    if len(rows.shape) not in (1, 2) or 0 in rows.shape:
        raise ValueError(
            f"X must have at least one row and one column; got shape {rows.shape}."
        )
    size = rows.shape[0]
    if time is None:
        return rows, np.arange(size), list(range(size))
    if isinstance(time, str | int | np.integer):
        subject = f"The time column {quoted(time)}"
        rows, data = _without_column(rows, time)
    else:
        subject, given = "time", Argument(time, "time")
        if given.shape != (size,):
            raise ValueError(
                f"time must be a column's name, or one value for each of the {size:,} "
                f"rows; got shape {given.shape}."
            )
        data = given.data
        warn_if_misaligned(rows.data, data, "time")
    column = read_column(data, subject)
    if column.missing.any():
        raise ValueError(
            f"{subject} is missing in {column.missing.sum():,} of {size:,} rows, first "
            f"at position {column.missing.argmax()}. Drop those rows, or give them a "
            "time."
        )
    zone = getattr(getattr(data, "dtype", None), "time_zone", None)
    return rows, *_in_order(column, zone, subject)


def _without_column(rows: Argument, name: Any) -> tuple[Argument, Any]:
    labels = list(map(canonical, rows.labels or ())) if rows.is_frame else []
    if labels.count(canonical(name)) != 1:
        found = f"Its columns are {labels[:20]}" if labels else "X has no column names"
        raise ValueError(
            f"time={name!r} must name one column of X. {found}. Pass a name, or a "
            "time for each row, such as X.index."
        )
    if len(labels) == 1:
        raise ValueError(f"X has no column besides {name!r}. Add those to compare.")
    place = labels.index(canonical(name))
    others = take_columns(rows.data, [j for j in range(len(labels)) if j != place])
    return Argument(others, "X"), list(each_column(rows))[place]


def _in_order(
    column: Column, zone: str | None, subject: str
) -> tuple[Indices, list[Any]]:
    levels, codes = factorize([column.present])
    if column.kind == "ordered":
        order = np.argsort([column.order.index(level) for level in levels])
        return np.argsort(order)[codes], [plain(levels[k]) for k in order]
    if isinstance(levels[0], str | bytes):
        # The order of the alphabet need not be that of time.
        dates = np.fromiter((_date(text, subject) for text in levels), object)
        if len({date.tzinfo is None for date in dates}) > 1:
            raise ValueError(
                f"{subject} has times with a zone and times without. Give all of them "
                "a zone, or none."
            )
        column = read_column(dates, subject)
        levels, places = factorize([column.present])
        codes = places[codes]
    values = list(map(plain, levels))
    if any(isinstance(value, float) and np.isinf(value) for value in values):
        raise ValueError(f"{subject} holds infinity. Give those rows a finite time.")
    if all(isinstance(value, datetime.datetime) for value in values):
        if column.is_zoned:
            values = [_in_zone(value, zone) for value in values]
        elif all(value.time() == datetime.time() for value in values):
            values = [value.date() for value in values]
    return codes, values


def _date(text: Any, subject: str) -> datetime.datetime:
    spelled = str(text).strip().replace("/", "-")
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(spelled)
    for form in "%Y-%m-%d", "%Y-%m":
        with suppress(ValueError):
            return datetime.datetime.strptime(spelled, form)
    raise ValueError(
        f"{subject} holds the text {plain(text)!r}, which is not a date with the year "
        "first, such as '2024-03-31' or '2024-03-31 14:00+01:00'. Parse it first, for "
        "example with pandas.to_datetime and its format, or cast it to numbers."
    )


def _in_zone(utc: datetime.datetime, zone: str | None) -> datetime.datetime:
    instant = utc.replace(tzinfo=datetime.UTC)
    with suppress(KeyError, ValueError):
        return instant.astimezone(ZoneInfo(zone)) if zone else instant
    return instant
