"""How far apart the periods are."""

import datetime
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from .._typing import Floats, Indices

#: A week of working days or of days, a year of months, a day of hours.
USUAL_LENGTHS = 5, 7, 12, 24


def grid_places(times: Sequence[Any]) -> Indices:
    """Each period's number on a regular grid with gaps; else just its position."""
    size, is_dated = len(times), isinstance(times[0], datetime.date)
    gaps = np.diff(elapsed_since(times, times[0]))
    if not (step := np.quantile(gaps, 0.25, method="lower")) > 0:
        return np.arange(size)
    if is_dated and 0.9 < step / 86_400 < 1.1:
        days = np.array([time.isoformat()[:10] for time in times], "M8[D]")
        if np.is_busday(days).all():
            gaps = step * np.busday_count(days[:-1], days[1:])
    steps = np.rint(gaps / step)
    is_regular = steps.min() > 0 and np.mean(np.abs(gaps / step - steps) < 0.15) > 0.9
    # Numbers with long jumps, such as 20240131 and 20240201, do not count steps.
    if not is_regular or steps.sum() > (2.5 if is_dated else 1.5) * size:
        return np.arange(size)
    return np.append(0, np.cumsum(steps)).astype(np.intp)


def elapsed_since(times: Sequence[Any], origin: Any) -> Floats:
    zone = getattr(origin, "tzinfo", None)
    return np.array([_reading(time, zone) for time in times]) - _reading(origin, zone)


def _reading(time: Any, zone: datetime.tzinfo | None) -> float:
    """By the wall clock, which people follow through daylight saving."""
    if isinstance(time, datetime.datetime):
        time = (time.astimezone(zone) if zone else time).replace(tzinfo=None)
    if isinstance(time, datetime.date | np.datetime64):
        return float(np.array(time, "M8[us]").astype(np.int64)) / 1e6
    if isinstance(time, datetime.timedelta | np.timedelta64):
        return float(np.array(time, "m8[us]").astype(np.int64)) / 1e6
    if isinstance(time, datetime.time):
        return 3600.0 * time.hour + 60 * time.minute + time.second
    try:
        return float(time)
    except TypeError:
        return np.nan


DAY = _DAY = 86_400
_MONTH = 365.25 / 12 * _DAY


class Cycle(TypedDict):
    """``length`` steps from ``origin``. A step is in seconds, or in the times' unit."""

    origin: Any
    step: float
    length: int
    #: "daily", "weekly" or "yearly"; empty if the times are not dates.
    name: str


def possible_cycles(times: Sequence[Any]) -> list[Cycle]:
    origin, elapsed = times[0], elapsed_since(times, times[0])
    step = float(np.quantile(np.diff(elapsed), 0.5, method="lower"))
    if not step > 0:
        return []
    if not isinstance(origin, datetime.date):
        # Numbers with long jumps, such as 20240131 and 20240201, do not count steps.
        lengths = USUAL_LENGTHS if elapsed[-1] < 1.5 * step * len(times) else ()
        return [Cycle(origin=origin, step=step, length=n, name="") for n in lengths]
    if 900 <= step <= _DAY / 2 and _DAY % step == 0:
        return [Cycle(origin=origin, step=step, length=int(_DAY / step), name="daily")]
    if 0.9 < step / _DAY < 4:
        return [Cycle(origin=origin, step=_DAY, length=7, name="weekly")]
    return [
        Cycle(origin=origin, step=months * _MONTH, length=12 // months, name="yearly")
        for months in (1, 3)
        if 0.9 < step / (months * _MONTH) < 1.1
    ]


def phases_of(times: Sequence[Any], cycle: Cycle | None) -> Indices:
    """From the times and not their count, so that a skipped period shifts nothing."""
    if cycle is None:
        return np.zeros(len(times), np.intp)
    steps = np.rint(elapsed_since(times, cycle["origin"]) / cycle["step"])
    return (steps % cycle["length"]).astype(np.intp)


def is_under_a_month(times: Sequence[Any], cycle: Cycle) -> bool:
    return (
        cycle["name"] == "weekly" and elapsed_since(times, times[0])[-1] < 28.5 * _DAY
    )
