"""Numbers, shares, times and durations as a person would write them."""

import datetime
import math
from collections.abc import Sequence
from functools import cached_property

from .._compare.scale import DURATION_UNITS, MINUTE, Scale, decimals_for, duration_unit
from .._input.names import shortened_apart

#: The last second of the year 9999, which often stands for "never".
_LAST_SECOND = 253_402_300_799
_UNIT_NAMES = dict(
    zip(DURATION_UNITS, ["days", "h", "min", "s", "ms", "µs"], strict=True)
)
#: Enough decimals to show a value just as it stands in the data.
ALL_DECIMALS = 12


def number(value: float, decimals: int) -> str:
    """Rounded to these decimals, with no trailing zeros and no minus before 0."""
    return f"{round(float(value), decimals) + 0.0:.15g}"


def effect_text(size: float, interval: tuple[float, float], label: str = "") -> str:
    """An effect size with its interval, as in "0.25 (0.18 to 0.31)"."""
    decimals = 2 if size >= 0.1 else 3
    low, high = interval
    return f"{size:.{decimals}f} ({label}{low:.{decimals}f} to {high:.{decimals}f})"


def percentages(first: float, second: float) -> tuple[str, str]:
    """Return two shares as percentages, with enough decimals to tell them apart.

    A share that would round to 0% or 100%, but is not that, reads as "under 1%" or
    "over 99%", or likewise with more decimals.
    """
    gap = abs(first - second) or 1
    decimals = decimals_for(100 * gap, 1)
    if max(first, second) < 0.1:
        decimals += 1
    return _percentage(first, max(0, decimals)), _percentage(second, max(0, decimals))


def _percentage(share: float, decimals: int) -> str:
    """Return a share as a percentage, which is "0%" or "100%" only if it is exact."""
    rounded, step = round(100 * share, decimals), 10.0**-decimals
    if rounded == 0:
        return f"under {step:g}%" if share > 1e-12 else "0%"
    if rounded == 100:
        return f"over {100 - step:g}%" if share < 1 - 1e-12 else "100%"
    return f"{share:.{decimals}%}"


def points(difference: float) -> str:
    """A difference of two shares."""
    return f"{100 * difference:.3g} points"


class Wording:
    """The words for one column's values, and for differences between them."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self._is_time = scale.kind.name == "time"

    def value(self, value: float, decimals: int | None = None) -> str:
        """Return the text of one of the column's values, whatever the column's kind.

        A number is rounded to ``decimals`` or to the scale's decimals, whichever are
        more.
        """
        if math.isnan(value):
            return "missing"
        if self.scale.kind.levels:
            name = self.scale.kind.levels[int(value)]
            # The name of a likely identifier is not kept.
            return self._short_names[name] if name else f"rare value {int(value) + 1}"
        if self.scale.is_flag:
            return str(bool(value))
        if self.scale.kind.form == "duration":
            return self.width(value)
        if self._is_time:
            return self._point_in_time(value)
        if decimals is None or decimals < self.scale.decimals:
            decimals = self.scale.decimals
        return number(value, decimals)

    def exact(self, value: float, digits: int = 6) -> str:
        """Return the text of a value that occurs in the data.

        A plain number gets ``digits`` significant digits, whatever the column's spread.
        A number too large for those, and any other kind of value, is written by
        ``value``.
        """
        if self.scale.has_traits and abs(value) < 10**digits:
            return f"{value:.{digits}g}"
        return self.value(value)

    def date(self, value: float) -> str:
        """The day of an instant."""
        return Wording(Scale(self.scale.kind, is_dates=True)).value(value)

    def width(self, width: float, decimals: int | None = None) -> str:
        """Return the text of a distance between values, such as a standard deviation.

        For times it is a duration, in a unit that suits the column's spread.
        """
        if not self._is_time or math.isnan(width):
            return self.value(width, decimals)
        unit = duration_unit(self.scale.spread)
        return f"{number(width / unit, 2)} {_UNIT_NAMES[unit]}"

    def difference(self, difference: float) -> str:
        """Return the text of a difference, to three significant digits.

        Unlike ``width``, this suits one that is far smaller than the column's spread.
        """
        if not self._is_time:
            return number(difference, decimals_for(abs(difference) or 1, 3))
        unit = duration_unit(abs(difference))
        return f"{difference / unit:.3g} {_UNIT_NAMES[unit]}"

    def two(self, x: float, y: float, *, are_widths: bool = False) -> tuple[str, str]:
        """Two values, or two widths, with the digits that tell them apart."""
        gap = abs(x - y)
        is_duration = self._is_time and (are_widths or not self.scale.is_point_in_time)
        if is_duration and 1000 * self.scale.spread < gap < math.inf:
            # The column's own unit would suit only one of them.
            return self.difference(x), self.difference(y)
        decimals = decimals_for(gap, 2) if 0 < gap < math.inf else None
        write = self.width if are_widths else self.value
        return write(x, decimals), write(y, decimals)

    def with_interval(self, figures: Sequence[float], avoids_zero: bool) -> list[str]:
        """Return the texts of a difference and of the two ends of its interval.

        ``figures`` holds those three numbers. They are rounded alike, to about two
        significant digits of the interval's width. If the interval ``avoids_zero``,
        enough decimals are kept that no end is rounded to 0. Times are written as
        durations.
        """
        if self._is_time:
            return [self.difference(figure) for figure in figures]
        sizes = [abs(figure) for figure in figures]
        decimals = decimals_for(max(figures) - min(figures) or sizes[0] or 1, 2)
        decimals = min(decimals, decimals_for(max(sizes) or 1, 5))
        if decimals < 0:
            # Whole numbers keep two digits more, since zeros would be no shorter.
            decimals = min(0, decimals + 2)
        if avoids_zero:
            decimals = max(decimals, decimals_for(min(sizes), 1))
        if not 0 < decimals <= 6:
            return [number(figure, decimals) for figure in figures]
        return [f"{round(float(x), decimals) + 0.0:.{decimals}f}" for x in figures]

    def range(self, low: float, high: float) -> str:
        """As in "above 1 up to 2", where one end may be infinite."""
        above, upto = "above", "up to"
        if self.scale.is_point_in_time:
            above, upto = "after", "until"
        parts = []
        if low > -math.inf:
            parts.append(f"{above} {self.value(low, ALL_DECIMALS)}")
        if high < math.inf:
            parts.append(f"{upto} {self.value(high, ALL_DECIMALS)}")
        return " ".join(parts)

    @cached_property
    def _short_names(self) -> dict[str, str]:
        """The categories' names, each shortened so that it differs from the others."""
        names = [name for name in self.scale.kind.levels if name]
        return dict(zip(names, shortened_apart(names), strict=True))

    def _point_in_time(self, seconds: float) -> str:
        """Return an instant or a time of day as text, rounded to the scale's step."""
        kind, step = self.scale.kind, self.scale.time_step
        if kind.origin + seconds > _LAST_SECOND - step and not self.scale.is_dates:
            # Rounded up, it would fall in a year that Python does not have.
            seconds, step = math.floor(seconds), 1
        time = kind.value_of(round(seconds / step) * step)
        if isinstance(time, datetime.timedelta):
            time = (datetime.datetime.min + time % datetime.timedelta(days=1)).time()
        text = str(time).replace("T", " ").removesuffix(".000000")
        if self.scale.is_dates:
            return text.partition(" ")[0]
        if step == MINUTE:
            text = text[: -len(":00")]
        return f"{text} UTC" if kind.is_utc else text
