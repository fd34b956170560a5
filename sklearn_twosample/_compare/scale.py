"""What a column's numbers stand for, and how finely they are worth quoting."""

import math
from dataclasses import dataclass

import numpy as np

from .._input.coding import NUMBER, Kind
from .._input.records import ColumnRecord
from .._typing import Floats

MINUTE, HOUR, DAY = 60, 3600, 86_400
#: The units of a duration in seconds, from the longest.
DURATION_UNITS = DAY, HOUR, MINUTE, 1, 1e-3, 1e-6


def has_mean(kind: str) -> bool:
    """Whether a column of this kind has a mean. The codes of categories have none."""
    return kind in ("number", "time")


def decimals_for(value: float, significant: int) -> int:
    """The decimals that show so many significant digits of a positive value."""
    return significant - 1 - math.floor(math.log10(value))


def duration_unit(seconds: float) -> float:
    """The longest unit that fits twice into a duration."""
    fitting = (unit for unit in DURATION_UNITS if 2 * unit <= seconds)
    return next(fitting, DURATION_UNITS[-1])


@dataclass(frozen=True)
class Scale:
    """What is needed to write a column's values as text. It holds none of the rows."""

    kind: Kind = NUMBER
    #: Whether its 0 and 1 stand for False and True.
    is_flag: bool = False
    #: The interquartile range, or a typical distance from a value that most rows have.
    spread: float = 1.0
    #: Whether it holds instants that are all at midnight.
    is_dates: bool = False

    @classmethod
    def of(cls, record: ColumnRecord) -> "Scale":
        """The scale of a stored column."""
        return cls.of_values(
            record["values"], Kind(**record["kind"]), record["is_flag"]
        )

    @classmethod
    def of_values(cls, values: Floats, kind: Kind, is_flag: bool = False) -> "Scale":
        """The scale that the finite ones among these values show."""
        values = values[np.isfinite(values)]
        if not len(values):
            return cls(kind, is_flag)
        low, high = np.quantile(values, [0.25, 0.75])
        spread = high - low
        if not spread:
            distances = np.abs(values - low)[values != low]
            spread = np.median(distances) if len(distances) else 1.0
        is_dates = kind.form == "instant" and not (values % DAY).any()
        return cls(kind, is_flag, float(spread), is_dates)

    @property
    def is_point_in_time(self) -> bool:
        """Whether a greater value is a later one. A duration's is not."""
        return self.kind.form in ("instant", "clock")

    @property
    def has_traits(self) -> bool:
        """Whether it holds plain numbers, of which ``TRAITS`` can be asked."""
        return self.kind.name == "number" and not self.is_flag

    @property
    def decimals(self) -> int:
        """The number of decimals that shows three significant digits of the spread."""
        return decimals_for(self.spread, 3)

    @property
    def time_step(self) -> float:
        """The finest step, in seconds, that the text of a time shows."""
        if self.kind.form == "duration":
            return duration_unit(self.spread) / 100
        if self.is_dates:
            return DAY
        if self.spread > HOUR:
            return MINUTE
        return 1 if self.spread > MINUTE else 1e-6

    def rounded(self, values: Floats) -> Floats:
        """Return the values rounded as their text will be.

        Bounds are rounded before they are used, so that a sentence quotes exactly the
        bound that was tested.
        """
        if self.kind.name == "time":
            return np.round(values / self.time_step) * self.time_step
        decimals = self.decimals
        # Adding 0 turns -0 into 0.
        return np.array([round(float(value), decimals) for value in values]) + 0.0
