"""What is kept of a period: counts and means, in place of its rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.tables import Table
from .._typing import Floats, Indices
from .bins import CATEGORIES, FEWEST_ROWS, LEAST_SHARE, Bins, bin_of

#: The mean of fewer values would all but give the rows away.
_FEWEST_FOR_MEAN = 5


class Summaries(NamedTuple):
    """One row for each period. The columns' events stand side by side."""

    #: The rows in which an event happened, and those in which it could have.
    hits: NDArray[np.int32]
    totals: NDArray[np.int32]
    #: One for each column, or NaN.
    means: Floats

    def take(self, periods: Any) -> "Summaries":
        return Summaries(*(array[periods] for array in self))

    def followed_by(self, later: "Summaries") -> "Summaries":
        pairs: Any = zip(self, later, strict=True)
        return Summaries._make(map(np.concatenate, pairs))

    @property
    def median_size(self) -> float:
        return float(np.median(self.totals[:, -1]))

    @property
    def shares(self) -> Floats:
        """Of each event, over all the periods."""
        return self.hits.sum(axis=0) / np.maximum(self.totals.sum(axis=0), 1)


def event_bounds(bins: Sequence[Bins]) -> Indices:
    """Where each column's events start, and where the last one's end."""
    return np.cumsum([0, *(len(own["events"]) for own in bins)])


def summarize(table: Table, periods: Indices, bins: Sequence[Bins]) -> Summaries:
    sizes = np.bincount(periods)
    hits, totals, means = [], [], np.full((len(sizes), len(bins)), np.nan)
    for j, own in enumerate(bins):
        is_present = ~np.isnan(table.values[:, j])
        values, at = table.values[is_present, j], periods[is_present]
        width = len(own["cuts"]) + len(own["levels"]) + 1
        cells = at * width + (found := bin_of(own, table, j, values))
        counts = np.bincount(cells, minlength=len(sizes) * width).reshape(-1, width)
        present = counts.sum(axis=1)
        if own["holds"] != CATEGORIES:
            # Shares above each cut gather a shift that single bins would split.
            counts = present[:, None] - counts.cumsum(axis=1)[:, :-1]
        else:
            is_new = found == width - 1
            heaps = _heaps(values[is_new].astype(np.intp), at[is_new], present)
            counts = np.insert(counts, -1, heaps, axis=1)
        if len(own["cuts"]):
            sums = np.bincount(at, values + table.kind(j).origin, len(sizes))
            np.divide(sums, present, out=means[:, j], where=present >= _FEWEST_FOR_MEAN)
        hits += [counts, sizes - present]
        totals += [np.broadcast_to(present[:, None], counts.shape), sizes]
    # Each update reads all the counts, so narrow ones save time as well as space.
    first, second = (np.column_stack(own).astype(np.int32) for own in (hits, totals))
    return Summaries(first, second, means)


def _heaps(codes: Indices, periods: Indices, sizes: Indices) -> Indices:
    """Each period's count of its commonest code, if that is large; else 0.

    Among many rare categories, a collapse into one changes no other share.
    """
    span, heaps = codes.max(initial=0) + 1, np.zeros(len(sizes), np.intp)
    cells, counts = np.unique(periods * span + codes, return_counts=True)
    np.maximum.at(heaps, cells // span, counts)
    return heaps * (heaps >= np.maximum(FEWEST_ROWS, sizes / 10))


def commonest_unknown(table: Table, j: int, bins: Bins) -> Any:
    """The category that fills most of the bin of new and rare ones, if any does."""
    values = table.values[~np.isnan(table.values[:, j]), j]
    if bins["holds"] != CATEGORIES:
        return None
    unknown = values[bin_of(bins, table, j, values) == len(bins["levels"])]
    counts = np.bincount(unknown.astype(np.intp), minlength=1)
    if counts.max() < max(FEWEST_ROWS, LEAST_SHARE * len(values), len(unknown) / 2):
        return None
    return table.kind(j).levels[int(counts.argmax())]


def outgrown(periods: Summaries, onset: int, bins: Sequence[Bins]) -> list[int]:
    """The columns in which an outer bin, or that of new categories, has taken over."""
    old, new = (
        periods.take(slice(onset)).shares,
        periods.take(slice(onset, None)).shares,
    )
    bounds = event_bounds(bins)
    is_outer = np.minimum(old, 1 - old) < 2 * LEAST_SHARE
    is_outer[bounds[1:] - 1] = False
    is_lost = is_outer & (np.abs(new - old) > 0.5)
    return [
        j
        for j, own in enumerate(bins)
        if (own["holds"] and (new - old)[bounds[j + 1] - 2] > 0.5)
        or (len(own["cuts"]) and is_lost[bounds[j] : bounds[j + 1]].any())
    ]
