"""How far apart the periods are."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Floats

#: A week of working days or of days, a year of months, a day of hours.
USUAL_LENGTHS = 5, 7, 12, 24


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
