"""The cycles that the times allow, and each period's phase in one."""

import datetime
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from .._input.spacing import USUAL_LENGTHS, elapsed_since
from .._typing import Indices

_DAY = 86_400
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
