"""How far apart the periods are."""

import datetime
from collections.abc import Sequence
from typing import Any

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
