"""A column as the share of each sample in a few bins, for any picture of it."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Indices
from .finding import Finding
from .scale import DAY, Scale
from .sets import ColumnSets, RowSet, SetKind, histogram_edges

#: A picture has room for so many bars.
_MOST_BARS = 10
#: Numbers with no more distinct values than this get bars, and no histogram.
_MOST_DISTINCT = 8
#: Added to every share in the log-odds, so that an empty bin does not rule them.
_SMOOTHING = 0.005


class Profile(NamedTuple):
    """Each sample's distribution in one column, as a picture draws it.

    The picture has the bins of a histogram on the left, and then bars for single
    values, such as categories or missing. Either part may be absent. ``edges`` are the
    edges of the bins, in the column's units.

    A *place* is a position on the picture's axis. Bin i runs from place i to i + 1.
    After the last bin comes a gap of width 1, and then each bar has width 1.
    """

    edges: Floats
    #: The values that have a bar of their own. NaN stands for missing.
    values: Floats
    #: The number of values that have none, and share one last bar.
    n_others: int
    #: Each row's bin or bar; -1 for one that is far outside the histogram.
    codes: Indices
    #: Shape (samples, bins and bars).
    shares: Floats

    @property
    def n_bins(self) -> int:
        return max(0, len(self.edges) - 1)

    def place_of(self, value: float) -> float:
        """The place of a value in the histogram, or of the end that it lies beyond."""
        # In units of the whole width, since a slope can overflow.
        low, width = self.edges[0], np.ptp(self.edges)
        edges = (self.edges - low) / width
        fraction = (np.clip(value, low, self.edges[-1]) - low) / width
        return float(np.interp(fraction, edges, np.arange(len(edges))))

    def places_of(self, rows: RowSet) -> tuple[float, float] | None:
        """Return the places at which a set of rows begins and ends, to shade it.

        ``rows`` is a range, one value, or the missing values. The result is None if the
        picture does not show that set.
        """
        if rows.kind is SetKind.RANGE and self.n_bins:
            return self.place_of(rows.low), self.place_of(rows.high)
        bars = (self.n_bins + 1 + np.flatnonzero(rows.contains(self.values))).tolist()
        return (bars[0], bars[-1] + 1) if bars else None

    def spans_days(self, scale: Scale) -> bool:
        """Whether the histogram covers over a week, so that a tick needs no time."""
        return scale.kind.form == "instant" and bool(np.ptp(self.edges) > 7 * DAY)

    def ticks(self, scale: Scale, count: int) -> list[float]:
        """Return about ``count`` round values, in the column's units, to mark the axis.

        Numbers step by 1, 2 or 5 times a power of ten. Times are evenly spaced and then
        rounded. The list is empty if there is no histogram.
        """
        if not self.n_bins:
            return []
        low, high = self.edges[[0, -1]]
        if scale.kind.name == "time":
            ticks = scale.rounded(np.linspace(low, high, 2 * count - 1)[1::2])
            if self.spans_days(scale):
                ticks = np.round(ticks / DAY) * DAY
            ticks = np.unique(ticks)
        else:
            least_step = (high - low) / (count + 2)
            steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least_step))
            step = steps[np.argmax(steps >= least_step)]
            ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        return ticks[(ticks >= low) & (ticks <= high)].tolist()


def profile_of(
    values: Floats,
    scale: Scale,
    weights: Floats,
    findings: list[Finding],
    *,
    shows_missing: bool,
    most_bins: int,
) -> Profile:
    """Return the bins and bars of one column, with each sample's share in them.

    Categories, and numbers with few distinct values, get only bars. The values that
    ``findings`` name are then the first to get one, and the commonest come next. Other
    columns get a histogram of at most about ``most_bins`` bins, and a bar for each
    infinity and each value that is far commoner than its neighbours. ``shows_missing``
    adds a bar for any missing values.

    ``weights`` has shape (samples, rows), and adds up to 1 in each sample.
    """
    is_missing = np.isnan(values)
    distinct, counts = np.unique(values[~is_missing], return_counts=True)
    codes = np.full(len(values), -1)
    if scale.kind.levels or len(distinct) <= _MOST_DISTINCT:
        edges = np.empty(0)
        bar_values = _commonest_values(distinct, counts, findings)
        if scale.kind.name != "category":
            bar_values = np.sort(bar_values)
        n_others = len(distinct) - len(bar_values)
    else:
        heaps = ColumnSets(values[np.isfinite(values)], scale).heaps()
        bar_values = np.union1d(heaps, distinct[np.isinf(distinct)])
        n_others = 0
        is_smooth = ~is_missing & ~np.isin(values, bar_values)
        edges = histogram_edges(values[is_smooth], most_bins)
        is_in_a_bin = is_smooth & (values >= edges[0]) & (values <= edges[-1])
        codes[is_in_a_bin] = np.searchsorted(edges[1:-1], values[is_in_a_bin])

    n_codes = max(0, len(edges) - 1)
    for value in bar_values:
        codes[values == value] = n_codes
        n_codes += 1
    if shows_missing and is_missing.any():
        bar_values = np.append(bar_values, np.nan)
        codes[is_missing] = n_codes
        n_codes += 1
    if n_others:
        codes[(codes < 0) & ~is_missing] = n_codes
        n_codes += 1

    # As in the sentences, the share of a value is among those that are present.
    of_present = np.where(is_missing, 0, weights)
    of_present /= np.maximum(of_present.sum(axis=1, keepdims=True), 1e-300)
    weights = np.where(is_missing, weights, of_present)
    shares = [np.bincount(codes + 1, sample, n_codes + 1)[1:] for sample in weights]
    return Profile(edges, bar_values, n_others, codes, np.array(shares))


def _commonest_values(
    distinct: Floats, counts: Indices, findings: list[Finding]
) -> Floats:
    """The values that get a bar, commonest first. Any that a finding names does."""
    named = [f.rows.low for f in findings if f.rows and f.rows.is_interval]
    chosen = np.lexsort((-counts, ~np.isin(distinct, named)))[:_MOST_BARS]
    return distinct[chosen[np.argsort(-counts[chosen], kind="stable")]]


def typicality(profiles: list[Profile]) -> Floats:
    """Shape (samples, rows): how typical each row is of each sample, by naive Bayes.

    That is the sum, over the columns, of the log-odds of the sample against the others.
    """
    log_odds = []
    for profile in profiles:
        # The last column is for the code -1, which no bin has.
        shares = np.pad(profile.shares, ((0, 0), (0, 1))) + _SMOOTHING
        of_others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
        log_odds.append(np.log(shares / of_others)[:, profile.codes])
    return np.sum(log_odds, axis=0)
