"""What is kept of a period: counts and means, in place of its rows.

Each column has a few events, such as a value above a quantile, in a category, or
missing. ``Bins`` lists them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._compare.aspects import TRAITS, Aspect
from .._compare.periods import trait_counts
from .._compare.scale import Scale
from .._input.tables import Table
from .._typing import Floats, Indices
from .bins import CATEGORIES, FEWEST_ROWS, LEAST_SHARE, Bins, bin_of

#: The mean of fewer values would all but give the rows away.
_FEWEST_FOR_MEAN = 5
#: A period's commonest new or rare category is counted as an event of its own only if
#: it has at least one in every 10 of the period's values.
_VALUES_PER_HEAP = 10
#: A bin has taken over if its share has moved by more than this: most of the rows.
_TAKEOVER = 0.5


#: For each trait, how many values have it, of shape (n_periods, n_columns). A count is
#: NaN if the period was summarised by a version that did not know the trait.
TraitCounts: TypeAlias = dict[Aspect, NDArray[np.float32]]


class Summaries(NamedTuple):
    """One row for each period. The columns' events stand side by side."""

    #: The rows in which an event happened, and those in which it could have. Both have
    #: shape (n_periods, n_events).
    hits: NDArray[np.int32]
    totals: NDArray[np.int32]
    #: Of shape (n_periods, n_columns); NaN for categories and for too few values.
    means: Floats

    def take(self, periods: Sequence[int] | Indices | slice) -> "Summaries":
        """Return the summaries of these periods."""
        return Summaries(self.hits[periods], self.totals[periods], self.means[periods])

    def followed_by(self, later: "Summaries") -> "Summaries":
        """Return these periods and then the later ones."""
        return Summaries(
            np.concatenate([self.hits, later.hits]),
            np.concatenate([self.totals, later.totals]),
            np.concatenate([self.means, later.means]),
        )

    @property
    def sizes(self) -> NDArray[np.int32]:
        """Each period's number of rows.

        It is the total of the last event, a missing value, which any row can have.
        """
        return self.totals[:, -1]

    @property
    def median_size(self) -> float:
        """The number of rows in the median period."""
        return float(np.median(self.sizes))

    @property
    def shares(self) -> Floats:
        """Each event's share of the rows of all the periods, of shape (n_events,)."""
        return self.hits.sum(axis=0) / np.maximum(self.totals.sum(axis=0), 1)

    def missing_counts(self, bounds: Indices) -> NDArray[np.int32]:
        """Return the number of missing values, of shape (n_periods, n_columns).

        ``bounds`` is from ``event_bounds``. Each column's last event is a missing
        value.
        """
        return self.hits[:, bounds[1:] - 1]


def event_bounds(bins: Sequence[Bins]) -> Indices:
    """Return the edges of the columns' events, of shape (n_columns + 1,).

    In ``Summaries``, column j has the events ``bounds[j]:bounds[j + 1]``.
    """
    return np.cumsum([0, *(len(column_bins["events"]) for column_bins in bins)])


def summarize(table: Table, periods: Indices, bins: Sequence[Bins]) -> Summaries:
    """Return the summaries of a table, given each row's period, counted from 0."""
    sizes = np.bincount(periods)
    hits, totals = [], []
    means = np.full((len(sizes), len(bins)), np.nan)
    for j, column_bins in enumerate(bins):
        is_present = ~np.isnan(table.values[:, j])
        values = table.values[is_present, j]
        value_periods = periods[is_present]
        n_present = np.bincount(value_periods, minlength=len(sizes))
        value_bins = bin_of(column_bins, table, j, values)
        counts = _event_counts(
            column_bins, values, value_bins, value_periods, n_present
        )
        # A column's last event is a missing value, which any row could have.
        hits += [counts, sizes - n_present]
        totals += [np.broadcast_to(n_present[:, None], counts.shape), sizes]
        if len(column_bins["cuts"]):
            sums = np.bincount(value_periods, values + table.kind(j).origin, len(sizes))
            has_mean = n_present >= _FEWEST_FOR_MEAN
            np.divide(sums, n_present, out=means[:, j], where=has_mean)
    # Each update reads all the counts, so narrow ones save time as well as space.
    return Summaries(
        np.column_stack(hits).astype(np.int32),
        np.column_stack(totals).astype(np.int32),
        means,
    )


def count_traits(table: Table, periods: Indices) -> TraitCounts:
    """Return the counts of every trait in a table, given each row's period."""
    n_periods, n_columns = periods.max() + 1, table.values.shape[1]
    counts = {aspect: np.zeros((n_periods, n_columns), np.float32) for aspect in TRAITS}
    for j in range(n_columns):
        if Scale(table.kind(j), j in table.flags).has_traits:
            for aspect, hits in trait_counts(
                table.values[:, j], periods, n_periods
            ).items():
                counts[aspect][:, j] = hits
    return counts


def _event_counts(
    bins: Bins,
    values: Floats,
    value_bins: Indices,
    value_periods: Indices,
    n_present: Indices,
) -> Indices:
    """Return one column's counts, of shape (n_periods, n_events - 1).

    The event of a missing value is left out. ``values`` are those that are present,
    ``value_bins`` and ``value_periods`` hold the bin and the period of each, and
    ``n_present`` is each period's number of them.
    """
    n_bins = len(bins["cuts"]) + len(bins["levels"]) + 1
    pairs = value_periods * n_bins + value_bins
    counts = np.bincount(pairs, minlength=len(n_present) * n_bins).reshape(-1, n_bins)
    if bins["holds"] != CATEGORIES:
        # Count the values above each cut, and not those between two cuts. A shift shows
        # whole in such a count, where single bins would each get a part of it.
        return n_present[:, None] - counts.cumsum(axis=1)[:, :-1]
    is_unknown = value_bins == n_bins - 1
    unknown_codes = values[is_unknown].astype(np.intp)
    heaps = _heaps(unknown_codes, value_periods[is_unknown], n_present)
    return np.insert(counts, -1, heaps, axis=1)


def _heaps(codes: Indices, periods: Indices, n_present: Indices) -> Indices:
    """Return each period's count of its commonest unwatched category, or 0 if small.

    ``codes`` and ``periods`` describe the values in the bin of new and rare categories,
    and ``n_present`` counts all of each period's values. Without this count, many rare
    categories could collapse into one and no watched share would change.
    """
    n_codes = codes.max(initial=0) + 1
    pairs, counts = np.unique(periods * n_codes + codes, return_counts=True)
    heaps = np.zeros(len(n_present), np.intp)
    np.maximum.at(heaps, pairs // n_codes, counts)
    is_large = heaps >= np.maximum(FEWEST_ROWS, n_present / _VALUES_PER_HEAP)
    return np.where(is_large, heaps, 0)


def commonest_unknown(table: Table, j: int, bins: Bins) -> Any:
    """Return the category that fills most of the bin of new and rare ones, or None.

    One that is itself rare is not returned, since it may identify someone.
    """
    if bins["holds"] != CATEGORIES:
        return None
    values = table.values[~np.isnan(table.values[:, j]), j]
    unknown = values[bin_of(bins, table, j, values) == len(bins["levels"])]
    counts = np.bincount(unknown.astype(np.intp), minlength=1)
    if counts.max() < max(FEWEST_ROWS, LEAST_SHARE * len(values), len(unknown) / 2):
        return None
    return table.kind(j).levels[int(counts.argmax())]


def outgrown_columns(periods: Summaries, onset: int, bins: Sequence[Bins]) -> list[int]:
    """Return the columns whose values have mostly moved into an outermost bin.

    The periods from ``onset`` on are compared with those before. Further drift within
    such a bin cannot be seen. For categories it is the bin of new and rare ones.
    """
    old_shares = periods.take(slice(onset)).shares
    rises = periods.take(slice(onset, None)).shares - old_shares
    # The outermost quantiles leave about LEAST_SHARE of the rows beyond them.
    is_outer = np.minimum(old_shares, 1 - old_shares) < 2 * LEAST_SHARE
    is_lost = is_outer & (np.abs(rises) > _TAKEOVER)
    bounds = event_bounds(bins)
    outgrown = []
    for j, column_bins in enumerate(bins):
        if not column_bins["holds"]:
            continue
        events = slice(bounds[j], bounds[j + 1] - 1)
        has_filled_last_bin = rises[events][-1] > _TAKEOVER
        has_passed_outer_cut = len(column_bins["cuts"]) > 0 and is_lost[events].any()
        if has_filled_last_bin or has_passed_outer_cut:
            outgrown.append(j)
    return outgrown
