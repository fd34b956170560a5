"""The calendar: the step of a time grid, positions on it, and phases in a cycle.

A time is a number, a date, a timestamp, a duration or a time of day. Spans between
numbers are in their own unit, and all other spans are in seconds.
"""

import datetime
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from .._typing import Floats, Indices

#: The lengths of cycle, in periods, that are tried without a hint from dates: a week of
#: working days, a week of days, a year of months, and a day of hours.
USUAL_LENGTHS = 5, 7, 12, 24

#: In seconds, as is the mean length of a month.
DAY = 86_400
_MONTH = 365.25 / 12 * DAY
#: A step within this fraction of a day, a month or a quarter counts as one.
_UNIT_TOLERANCE = 0.1
#: A daily cycle is looked for among periods of 15 minutes or more: 96 phases at most.
_SHORTEST_STEP_OF_DAILY_CYCLE = 900
#: A weekly cycle is looked for among periods that come about twice a week or more.
_LONGEST_STEP_OF_WEEKLY_CYCLE = 4 * DAY
#: A grid is regular if over 90% of the gaps between periods are within 0.15 steps of a
#: whole number of steps. The tolerance admits February among months.
_SHARE_ON_GRID, _GRID_TOLERANCE = 0.9, 0.15
#: The most steps that a grid may have for each period on it. Numbers are allowed fewer
#: than dates, since long jumps, as from 20240131 to 20240201, do not count steps.
_MOST_STEPS_PER_DATE, _MOST_STEPS_PER_NUMBER = 2.5, 1.5


class Cycle(TypedDict):
    """A cycle of ``length`` steps that begins at the time ``origin``.

    A monitor stores it, so the keys are part of the format of pickles.
    """

    origin: Any
    step: float
    length: int
    #: "daily", "weekly" or "yearly"; empty if the times are not dates.
    name: str


def elapsed_since(times: Sequence[Any], origin: Any) -> Floats:
    """Return the span from ``origin`` to each time, or NaN if times have no spans."""
    zone = getattr(origin, "tzinfo", None)
    readings = np.array([_clock_reading(time, zone) for time in times])
    return readings - _clock_reading(origin, zone)


def _clock_reading(time: Any, zone: datetime.tzinfo | None) -> float:
    """Return a time as a number, in seconds unless it is a number already.

    The result is NaN for a time that cannot be made a number, such as the name of an
    ordered category. A timestamp is read from the wall clock in ``zone``, because
    people's habits follow that clock when daylight saving begins or ends.
    """
    if isinstance(time, datetime.datetime):
        if zone:
            time = time.astimezone(zone)
        time = time.replace(tzinfo=None)
    if isinstance(time, datetime.date | np.datetime64):
        return float(np.array(time, "M8[us]").astype(np.int64)) / 1e6
    if isinstance(time, datetime.timedelta | np.timedelta64):
        return float(np.array(time, "m8[us]").astype(np.int64)) / 1e6
    if isinstance(time, datetime.time):
        return 3600.0 * time.hour + 60 * time.minute + time.second
    try:
        return float(time)
    except (TypeError, ValueError):
        return np.nan


def grid_step(gaps: Floats) -> float:
    """Return the step of a time grid, from the gaps between consecutive periods.

    A gap that skips absent periods is a multiple of the step, and must be left out. The
    lower quartile of the gaps is a first guess, which holds even if nearly three gaps
    in four skip periods. The step is then the median of the gaps under 1.5 times that
    guess. It is NaN if the gaps are NaN, or if the guess is not positive.
    """
    lower_quartile = np.quantile(gaps, 0.25, method="lower")
    if not lower_quartile > 0:
        return np.nan
    single_steps = gaps[gaps < 1.5 * lower_quartile]
    return float(np.quantile(single_steps, 0.5, method="lower"))


def _is_about(step: float, unit: float) -> bool:
    return 1 - _UNIT_TOLERANCE < step / unit < 1 + _UNIT_TOLERANCE


def _is_too_sparse(n_steps: float, times: Sequence[Any]) -> bool:
    """Return whether the times would fill too little of a grid of ``n_steps`` steps.

    If so, the long gaps between them are not taken for absent periods.
    """
    if isinstance(times[0], datetime.date):
        return n_steps > _MOST_STEPS_PER_DATE * len(times)
    return n_steps > _MOST_STEPS_PER_NUMBER * len(times)


def grid_positions(times: Sequence[Any]) -> Indices:
    """Return each period's position on a regular grid, from 0, of shape (n_periods,).

    Absent periods leave their positions empty, but weekends do not in a log of working
    days. If the times lie on no regular grid, they count as evenly spaced.
    """
    evenly_spaced = np.arange(len(times))
    gaps = np.diff(elapsed_since(times, times[0]))
    step = grid_step(gaps)
    if np.isnan(step):
        return evenly_spaced
    if isinstance(times[0], datetime.date) and _is_about(step, DAY):
        days = np.array([time.isoformat()[:10] for time in times], "M8[D]")
        if np.is_busday(days).all():
            gaps = step * np.busday_count(days[:-1], days[1:]).astype(np.float64)
    n_steps = np.rint(gaps / step)
    is_on_grid = np.abs(gaps / step - n_steps) < _GRID_TOLERANCE
    is_regular = n_steps.min() > 0 and is_on_grid.mean() > _SHARE_ON_GRID
    if not is_regular or _is_too_sparse(n_steps.sum(), times):
        return evenly_spaced
    return np.append(0, np.cumsum(n_steps)).astype(np.intp)


def possible_cycles(times: Sequence[Any]) -> list[Cycle]:
    """Return the cycles that the calendar suggests for periods at these times.

    Dates have at most one: a day, a week or a year, according to their step. Other
    times have one for each of the usual lengths.

    These are only candidates, which ``find_cycle`` can test against the data. The list
    is empty if the times have no step, if no cycle suits the step of dates, or if other
    times fill too little of their grid.
    """
    origin = times[0]
    elapsed = elapsed_since(times, origin)
    step = grid_step(np.diff(elapsed))
    if np.isnan(step):
        return []
    if not isinstance(origin, datetime.date):
        if _is_too_sparse(elapsed[-1] / step, times):
            return []
        return [
            Cycle(origin=origin, step=step, length=length, name="")
            for length in USUAL_LENGTHS
        ]
    if _SHORTEST_STEP_OF_DAILY_CYCLE <= step <= DAY / 2 and DAY % step == 0:
        return [Cycle(origin=origin, step=step, length=int(DAY / step), name="daily")]
    if _is_about(step, DAY) or DAY < step < _LONGEST_STEP_OF_WEEKLY_CYCLE:
        return [Cycle(origin=origin, step=DAY, length=7, name="weekly")]
    if _is_about(step, _MONTH):
        return [Cycle(origin=origin, step=_MONTH, length=12, name="yearly")]
    if _is_about(step, 3 * _MONTH):
        return [Cycle(origin=origin, step=3 * _MONTH, length=4, name="yearly")]
    return []


def phases_of(times: Sequence[Any], cycle: Cycle | None) -> Indices:
    """Return each time's phase in the cycle, of shape (n_times,).

    A phase is a place in the cycle, such as a day of the week, counted from 0 at the
    cycle's origin. All phases are 0 if there is no cycle. They come from the times and
    not from their count, so that a skipped period shifts nothing.
    """
    if cycle is None:
        return np.zeros(len(times), np.intp)
    n_steps = np.rint(elapsed_since(times, cycle["origin"]) / cycle["step"])
    return (n_steps % cycle["length"]).astype(np.intp)
