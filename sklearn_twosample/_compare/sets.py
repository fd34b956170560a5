"""The sets into which a column's rows are cut: values, ranges and the like."""

from enum import StrEnum, auto
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from .._typing import Flags, Floats, Indices
from .scale import Scale
from .sides import Sides

#: The quantiles at which every column is cut: each 5% of its rows.
GRID = np.arange(1, 20) / 20
#: A value or a tail with fewer rows is not tried as a set, since its share could not
#: differ beyond chance.
FEWEST_ROWS = 5
#: A heap is a value that is far commoner than its neighbours, as 0 is among amounts. It
#: has over four times the rows of each of this many distinct values on either side.
_HEAP_REACH = 5
#: At most 3 heaps are set apart from the rest, and each needs 2% of the rows.
_MOST_HEAPS = 3
_LEAST_HEAP_SHARE = 0.02
#: A value is remote if the nearest other is this many usual steps away.
_REMOTE_STEPS = 10
#: A monitor's outermost thresholds lie beyond the central 98% of the values, by this
#: many times its width.
_FAR_WIDTHS = 3


class SetKind(StrEnum):
    """How a set of rows is picked out. The values are stored in pickles."""

    #: One category, or one of a few values.
    VALUE = auto()
    #: The greater value of a column that has only two, which says all about the other.
    ONE_OF_TWO = auto()
    #: One value of a number or a time that has many distinct values.
    HEAP = auto()
    #: Above ``low``, and up to ``high``.
    RANGE = auto()
    AT_LEAST = auto()
    MISSING = auto()
    #: The categories that occur once.
    UNIQUE = auto()
    #: The far outliers at both ends.
    FAR = auto()
    #: The categories that a monitor's reference lacked, and the commonest of them.
    NEW = auto()
    COMMONEST_NEW = auto()
    #: The rows that meet conditions on several columns.
    RULE = auto()


#: A ``RowSet`` as the plain values that a pickle holds.
StoredRowSet: TypeAlias = tuple[str, float, float, str]


class RowSet(NamedTuple):
    """A set of a column's rows. For one value, ``low`` and ``high`` are both that."""

    kind: SetKind
    low: float = -np.inf
    high: float = np.inf
    #: The user's name for it, where the column's scale does not hold one.
    name: str = ""

    @classmethod
    def of_value(cls, value: float, kind: SetKind = SetKind.VALUE) -> "RowSet":
        return cls(kind, float(value), float(value))

    @classmethod
    def of_range(cls, above: float, upto: float = np.inf) -> "RowSet":
        return cls(SetKind.RANGE, float(above), float(upto))

    def stored(self) -> StoredRowSet:
        return self.kind.value, self.low, self.high, self.name

    @classmethod
    def restored(cls, stored: StoredRowSet) -> "RowSet":
        kind, low, high, name = stored
        return cls(SetKind(kind), low, high, name)

    @property
    def is_one_value(self) -> bool:
        return self.kind in (SetKind.VALUE, SetKind.ONE_OF_TWO, SetKind.HEAP)

    @property
    def is_interval(self) -> bool:
        """Whether it is all that lies between its ends: a range, or one value."""
        return self.is_one_value or self.kind is SetKind.RANGE

    def contains(self, values: Floats) -> Flags:
        """For an interval or the missing values: whether each value is in the set."""
        if self.kind is SetKind.MISSING:
            return np.isnan(values)
        assert self.is_interval
        if self.is_one_value:
            return values == self.low
        return (values > self.low) & (values <= self.high)


MISSING = RowSet(SetKind.MISSING)


class Intervals(NamedTuple):
    """Many candidate sets of one column, each a run of consecutive distinct values.

    Every field has one entry for each set. ``lows`` and ``highs`` are the bounds as in
    ``RowSet``, and the set holds the values ``ColumnSets.distinct[start:stop]``.
    """

    lows: Floats
    highs: Floats
    #: The place of each one's first distinct value, and of the one after its last.
    starts: Indices
    stops: Indices

    def followed_by(self, others: "Intervals") -> "Intervals":
        return Intervals._make(map(np.append, self, others))


class ColumnSets:
    """The ways to cut one column, given its finite values."""

    def __init__(self, values: Floats, scale: Scale) -> None:
        self._values = values
        self._scale = scale
        #: The distinct values in order, each row's place among them, and their counts.
        self.distinct, self.codes, self.counts = np.unique(
            values, return_inverse=True, return_counts=True
        )

    def single_values(self) -> Intervals:
        """Return one interval for each value that has at least ``FEWEST_ROWS`` rows."""
        places = np.flatnonzero(self.counts >= FEWEST_ROWS)
        values = self.distinct[places]
        return Intervals(values, values, places, places + 1)

    def cuts(self) -> Floats:
        """Return the values at which to cut the column to find a change in many rows.

        They are the quantiles at every 5%, and at 1% and 2.5% from each end.
        """
        return _quantiles(self._values, np.r_[0.01, 0.025, GRID, 0.975, 0.99])

    def rare_cuts(self) -> Floats:
        """Return the values at which to cut the column to find a change in few rows.

        They are the quantiles at every 5%, and the values that lie 5, 10, 20 and so on
        rows from each end, within the outer 5%. They are unsorted and may repeat. A
        change in many rows is not sought with these, since its last few rows would then
        set its bounds.
        """
        reached = np.cumsum(self.counts)
        size = reached[-1]
        tail_sizes = FEWEST_ROWS * 2 ** np.arange(40)
        tail_sizes = tail_sizes[tail_sizes < size / 20]
        rows = np.r_[tail_sizes, GRID * size, size - tail_sizes]
        # Above a heap of zeros, the lowest of the other values are a tail too.
        above_a_heap = tail_sizes[tail_sizes < len(self.distinct)] - 1
        return self.distinct[np.r_[np.searchsorted(reached, rows), above_a_heap]]

    def ranges(self, cuts: Floats) -> Intervals:
        """Return every range between two of the cuts, or below or above one.

        The cuts are first rounded by the column's scale. A range excludes its lower
        bound and includes its upper one.
        """
        cuts = self._scale.rounded(cuts)
        cuts = np.unique([-np.inf, *cuts[cuts < self.distinct[-1]], np.inf])
        places = np.searchsorted(self.distinct, cuts, "right")
        above, upto = np.triu_indices(len(cuts), 1)
        return Intervals(cuts[above], cuts[upto], places[above], places[upto])

    def shares(self, intervals: Intervals, sides: Sides) -> Floats:
        """Shape (2, intervals): the share of X, and of Y, that lies in each."""
        below = np.cumsum(sides.shares_by_code(self.codes + 1), axis=1)
        return np.clip(below[:, intervals.stops] - below[:, intervals.starts], 0, 1)

    def heaps(self) -> Floats:
        """Return the few common values that are far commoner than their neighbours.

        The commonest comes first. A column with few distinct values has none.
        """
        if len(self.distinct) < 2 * _HEAP_REACH + 2:
            return np.empty(0)
        commonest = np.argsort(-self.counts, kind="stable")[:_MOST_HEAPS]
        is_common = self.counts[commonest] >= _LEAST_HEAP_SHARE * len(self._values)
        return self.distinct[commonest[is_common & self._is_heap[commonest]]]

    def is_apart(self) -> Flags:
        """For each distinct value: whether it is a heap, or far from all others."""
        steps = np.diff(self.distinct)
        nearest = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
        return self._is_heap | (nearest > _REMOTE_STEPS * np.median(steps))

    @cached_property
    def _is_heap(self) -> Flags:
        """For each distinct value: whether it is far commoner than those around it."""
        padded = np.pad(self.counts, _HEAP_REACH)
        # Each entry is the largest count in the window that starts there.
        largest = maximum_filter1d(padded, _HEAP_REACH, origin=-(_HEAP_REACH // 2))
        size = len(self.counts)
        around = np.maximum(largest[:size], largest[_HEAP_REACH + 1 :][:size])
        # The 4 rows more keep a few chance ties from counting.
        return self.counts >= 4 * around + 4

    def is_unique(self) -> Flags:
        """For each row: whether no other has its value."""
        return self.counts[self.codes] == 1

    def is_far(self) -> Flags:
        """Return, for each row, whether it is a far outlier.

        It is if it lies outside the central 98% of the values by more than the width of
        that range.
        """
        low, high = np.quantile(self._values, [0.01, 0.99])
        if low == high:
            return np.zeros(len(self._values), bool)
        return np.abs(self._values - (low / 2 + high / 2)) > 1.5 * (high - low)


def _quantiles(values: Floats, levels: Floats) -> Floats:
    """Quantiles that are values of the column, so ties stay on one side of a cut."""
    return np.quantile(values, levels, method="lower")


def even_bins(values: Floats, low: float, high: float, n_bins: int) -> Indices:
    """Return each value's index among equal bins from ``low`` to ``high``.

    A value outside that range gets the index ``n_bins``.
    """
    places = (values.clip(low, high) - low) / (high - low) * n_bins
    bins = np.minimum(places, n_bins - 1).astype(np.intp)
    return np.where((values >= low) & (values <= high), bins, n_bins)


def histogram_edges(values: Floats, most: int = 60, tail: float = 0.02) -> Floats:
    """Return the edges of equal bins for a histogram of finite values.

    There are at most about ``most`` bins. Values far beyond the quantiles ``tail`` and
    ``1 - tail`` are left outside them. If the values lie on a lattice, as integers do,
    each bin spans a whole number of its steps, so that no bin looks taller merely for
    holding one step more.
    """
    n_bins = int(np.clip(np.sqrt(len(values)), 10, most))
    values = _without_far_ends(values, tail)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        half_width = 0.01 * abs(values[0]) or 0.5
        return np.array([values[0] - half_width, values[0] + half_width])
    distinct = np.unique(values)
    span, step = np.ptp(distinct), np.median(np.diff(distinct))
    # With 20 steps to a bin, one step more or less does not show.
    is_smooth = span > 20 * n_bins * step or len(distinct) > len(values) / 2
    if is_smooth:
        return np.linspace(distinct[0], distinct[-1], n_bins + 1)
    width = step * np.ceil(span / (n_bins * step) - 1e-9)
    n_edges = np.floor((span + step / 2) / width) + 2
    return distinct[0] - step / 2 + width * np.arange(n_edges)


def _without_far_ends(values: Floats, tail: float) -> Floats:
    """Return the values without those that lie far outside the bulk.

    The bulk runs from the quantile ``tail`` to ``1 - tail``, but at most 6
    interquartile ranges beyond each quartile. A value is kept if it is within a fifth
    of the bulk's width of it.
    """
    low, first, third, high = np.quantile(values, [tail, 0.25, 0.75, 1 - tail])
    if third > first:
        low = max(low, first - 6 * (third - first))
        high = min(high, third + 6 * (third - first))
    if not high > low:
        return values
    return values[np.abs(values - (low + high) / 2) <= 0.7 * (high - low)]


def coarse_cuts(ranks: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return each column's quantiles at 10%, 30%, 50%, 70% and 90%.

    ``ranks`` has shape (rows, columns), and the result (5, columns). So few cuts keep a
    search over pairs of columns small.
    """
    return np.sort(ranks, axis=0)[(len(ranks) * GRID[1::4]).astype(np.intp)]


class Thresholds(NamedTuple):
    """Cuts that are fixed once, so that later rows can be counted above each."""

    #: The values to compare with, in order.
    cuts: Floats
    #: For each cut, the set above it, with the bound that is to be quoted.
    sets: list[RowSet]


def fixed_thresholds(values: Floats, fewest_rows: int) -> Thresholds:
    """Return the thresholds above which a monitor counts a column's later values.

    ``values`` are those of the reference. The thresholds are their quantiles at 1%, at
    every 5% and at 99%, and up to one more beyond each end. Where most rows share one
    value, the other rows get three quantiles of their own, if there are at least
    ``fewest_rows`` of them.
    """
    values = values[np.isfinite(values)]
    if not len(values):
        return Thresholds(np.zeros(1), [RowSet.of_range(0)])
    edges = _quantiles(values, np.r_[0.01, GRID, 0.99])
    others = values[values != edges[len(edges) // 2]]
    if fewest_rows <= len(others) < len(values) / 2:
        edges = np.r_[edges, _quantiles(others, np.array([0.1, 0.5, 0.9]))]
    edges = np.unique(edges)

    # A tied value must stay on its side of a cut if later rows come as float32.
    distinct = np.unique(values)
    half_gaps = np.diff(distinct, append=np.inf)[np.searchsorted(distinct, edges)] / 2
    slack = np.minimum(2e-7 * np.abs(edges), half_gaps)
    cuts = (edges + slack).tolist()
    sets = [RowSet.of_range(bound) for bound in _with_fewest_digits(edges)]

    # A placeholder such as 9999 in a few rows stands out only above a threshold that no
    # ordinary value passes.
    reach = _FAR_WIDTHS * np.ptp(edges)
    far_low, far_high = (
        float(f"{end:.2g}") for end in (edges[0] - reach, edges[-1] + reach)
    )
    if far_high > cuts[-1] and len(edges) > 2:
        cuts.append(far_high)
        sets.append(RowSet.of_range(far_high))
    if edges[0] == distinct[0]:
        # Otherwise a fall below a common lowest value, such as 0, would go unseen.
        cuts.insert(0, np.nextafter(edges[0] - slack[0], -np.inf))
        sets.insert(0, RowSet(SetKind.AT_LEAST, sets[0].low))
    elif far_low < cuts[0]:
        cuts.insert(0, far_low)
        sets.insert(0, RowSet.of_range(far_low))
    return Thresholds(np.array(cuts), sets)


def _with_fewest_digits(values: Floats) -> list[float]:
    """Distinct values rounded to four digits, or as many as tell them apart."""
    for digits in range(4, 17):
        rounded = [float(f"{value:.{digits}g}") for value in values]
        if len(set(rounded)) == len(values):
            return rounded
    return values.tolist()
