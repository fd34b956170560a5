"""The ways in which a column can differ."""

from collections.abc import Callable
from enum import StrEnum, auto

import numpy as np

from .._typing import Flags, Floats


class Aspect(StrEnum):
    """What a finding is about. The values are stored in pickles."""

    #: The share of a set of rows.
    SHARE = auto()
    #: The shares of many categories, each a little.
    MANY_SHARES = auto()
    MEAN = auto()
    #: In a column of amounts with many zeros: how many rows have one, and how much.
    SHARE_ABOVE_ZERO = auto()
    MEAN_ABOVE_ZERO = auto()
    SHIFT = auto()
    SHIFT_WITHIN_BLOCKS = auto()
    #: Up in some strata, and down in others.
    OPPOSITE_SHIFTS = auto()
    SPREAD = auto()
    #: The spread of the middle, where that of the tails goes the other way.
    MIDDLE = auto()
    SECOND_MODE = auto()
    CORRELATION = auto()
    #: In a series that wanders: its level at a change, its slope, and its noise.
    LEVEL = auto()
    SLOPE = auto()
    NOISE = auto()
    #: The share of the values that have a trait; see ``TRAITS``.
    INFINITY = auto()
    MINUS_INFINITY = auto()


#: A trait is a property that a single number has or lacks, whatever the other rows are.
#: Each function here says which values have one. The scan, the detector and the monitor
#: each compare the share of every trait, in every column of numbers. To add one, add an
#: aspect and a line here, and its ``TRAIT_WORDS``.
TRAITS: dict[Aspect, Callable[[Floats], Flags]] = {
    Aspect.MINUS_INFINITY: np.isneginf,
    Aspect.INFINITY: np.isposinf,
}


class Measure(StrEnum):
    """The summary statistic that a finding quotes for X and for Y."""

    MEAN = auto()
    MEDIAN = auto()
    STANDARD_DEVIATION = auto()
    INTERQUARTILE_RANGE = auto()
    CENTRAL_90_PERCENT = auto()
    MEAN_DISTANCE_FROM_MEDIAN = auto()
