"""Values and shares as a person would write them."""

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._input.coding import Kind
from .._input.names import shortened as shortened
from .._input.names import shortened_apart
from .._typing import Floats

#: The last second of the year 9999, which often stands for "never".
_LAST_SECOND = 253_402_300_799
#: In seconds, from the longest.
_UNITS = {"days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "µs": 1e-6}


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(shortened_apart(names[:most]))
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def decimals_for(value: float, significant: int) -> int:
    return significant - 1 - int(np.floor(np.log10(value)))


def effect_text(size: float, interval: tuple[float, float], label: str = "") -> str:
    digits = 2 if size >= 0.1 else 3
    low, high = (f"{end:.{digits}f}" for end in interval)
    return f"{size:.{digits}f} ({label}{low} to {high})"


def percentages(own: float, other: float) -> tuple[str, str]:
    """Two shares, with the digits that tell them apart, and from none and all."""
    gap = abs(own - other) or 1
    digits = max(0, decimals_for(100 * gap, 1) + (max(own, other) < 0.1))

    def text(share: float) -> str:
        rounded, step = round(100 * share, digits), 10.0**-digits
        if rounded == 0:
            return f"under {step:g}%" if share > 1e-12 else "0%"
        if rounded == 100:
            return f"over {100 - step:g}%" if share < 1 - 1e-12 else "100%"
        return f"{share:.{digits}%}"

    return text(own), text(other)


class Wording:
    """The words for one column's values."""

    def __init__(self, record: Mapping[str, Any]) -> None:
        self.kind, self._is_flag = Kind(**record["kind"]), record["is_flag"]
        values = record["values"]
        values = values[np.isfinite(values)]
        self._unit, self._is_dates = 1.0, False
        if len(values):
            low, high = np.quantile(values, [0.25, 0.75])
            off_centre = np.abs(values - low)[values != low]
            self._unit = high - low
            if not self._unit:
                self._unit = np.median(off_centre) if len(off_centre) else 1.0
            self._is_dates = self.kind.form == "instant" and not (values % 86_400).any()
        self._decimals = decimals_for(self._unit, 3)

    @cached_property
    def _levels(self) -> list[str]:
        levels = enumerate(self.kind.levels, 1)
        return shortened_apart([name or f"rare value {k}" for k, name in levels])

    @property
    def is_time(self) -> bool:
        return self.kind.form in ("instant", "clock")

    def rounded(self, values: Floats) -> Floats:
        """To what ``text`` shows, so that a quoted bound is the one that was used."""
        if self.kind.name == "time":
            step = self._time_step()
            return np.round(values / step) * step
        return np.array([round(float(value), self._decimals) for value in values]) + 0.0

    def text(self, value: float, decimals: int = -400) -> str:
        if np.isnan(value):
            return "missing"
        if self.kind.levels:
            return self._levels[int(value)]
        if self._is_flag:
            return str(bool(value))
        if self.kind.name == "time":
            return self._time(value)
        return f"{round(float(value), max(decimals, self._decimals)) + 0.0:.15g}"

    def exact(self, value: float) -> str:
        """One row's own value."""
        is_number = self.kind.name == "number" and not self._is_flag and value == value
        return f"{value:.6g}" if is_number and abs(value) < 1e6 else self.text(value)

    def span(self, width: float, decimals: int = -400) -> str:
        """A difference of two values."""
        if self.kind.name != "time":
            return self.text(width, decimals)
        name = self._time_unit()
        return f"{round(width / _UNITS[name], 2):.15g} {name}"

    def difference(self, value: float) -> str:
        """One that may be far smaller than the column's spread."""
        if self.kind.name != "time":
            return f"{round(value, decimals_for(abs(value) or 1, 3)) + 0.0:.15g}"
        name = next((k for k, size in _UNITS.items() if 2 * size <= abs(value)), "µs")
        return f"{value / _UNITS[name]:.3g} {name}"

    def pair(self, x: float, y: float, *, spans: bool = False) -> str:
        decimals = decimals_for(abs(x - y), 2)
        words = self.span if spans else self.text
        return f"{words(x, decimals)} against {words(y, decimals)}"

    def range(self, low: float, high: float) -> str:
        after, until = ("after", "until") if self.is_time else ("above", "up to")
        if low == -np.inf:
            return f"{until} {self.text(high)}"
        start = f"{after} {self.text(low)}"
        return start if high == np.inf else f"{start} {until} {self.text(high)}"

    def _time_unit(self) -> str:
        """The longest that fits twice into the column's spread."""
        return next((name for name in _UNITS if 2 * _UNITS[name] <= self._unit), "µs")

    def _time_step(self) -> float:
        if self.kind.form == "duration":
            return _UNITS[self._time_unit()] / 100
        if self._is_dates:
            return 86_400
        return 60 if self._unit > 3600 else 1 if self._unit > 60 else 1e-6

    def _time(self, seconds: float) -> str:
        if self.kind.form == "duration":
            return self.span(seconds)
        step = self._time_step()
        if self.kind.origin + seconds > _LAST_SECOND - step and not self._is_dates:
            seconds, step = np.floor(seconds), 1
        value = self.kind.value_of(round(seconds / step) * step)
        if isinstance(value, datetime.timedelta):
            value = (datetime.datetime.min + value % datetime.timedelta(1)).time()
        text = str(value).replace("T", " ").removesuffix(".000000")
        if self._is_dates:
            return text.partition(" ")[0]
        return (text[:-3] if step == 60 else text) + " UTC" * self.kind.is_utc
