"""A column as the share of each sample in a few bins, for any picture of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._compare.modes import spikes
from .._typing import Floats, Indices
from .._words.values import Wording
from .findings import Finding

_MOST_CATEGORIES, _MOST_DISTINCT = 10, 8
_DAY = 86_400


class Profile(NamedTuple):
    """First the bins of a histogram, if there is one; then single values."""

    edges: Floats
    #: The values that have a bar of their own; NaN for missing, and then "other".
    values: Floats
    #: The names of those bars.
    names: list[str]
    #: Each row's bin or bar; -1 for one that is far outside the histogram.
    codes: Indices
    #: Shape (samples, bins and bars).
    shares: Floats

    @property
    def n_bins(self) -> int:
        return max(0, len(self.edges) - 1)

    def place_of(self, value: float) -> float:
        """In bins from the left edge."""
        # In units of the whole width, since a slope can overflow.
        low, width = self.edges[0], np.ptp(self.edges)
        edges, inside = (self.edges - low) / width, np.clip(value, low, self.edges[-1])
        return float(np.interp((inside - low) / width, edges, np.arange(len(edges))))

    def places_of(self, finding: Finding) -> tuple[float, float] | None:
        """What a finding names. Bar j lies from ``n_bins + 1 + j`` to one more."""
        if finding.span is None:
            return None
        low, high = finding.span
        if finding.kind == "range" and self.n_bins:
            return self.place_of(low), self.place_of(high)
        if finding.kind == "range":
            inside = (self.values > low) & (self.values <= high)
        else:
            inside = np.isclose(self.values, low, 0, 0, equal_nan=True)
        bars = (self.n_bins + 1 + np.flatnonzero(inside)).tolist()
        return (bars[0], bars[-1] + 1) if bars else None

    @property
    def has_others(self) -> bool:
        """Whether the last bar holds all the values that have none of their own."""
        return len(self.names) > len(self.values)

    def ticks(self, wording: Wording, count: int) -> list[tuple[float, str]]:
        """About so many round values along the histogram, and their text."""
        if not self.n_bins:
            return []
        low, high = self.edges[[0, -1]]
        spans_days = wording.kind.form == "instant" and high - low > 7 * _DAY
        if wording.kind.name == "time":
            ticks = wording.rounded(np.linspace(low, high, 2 * count - 1)[1::2])
            if spans_days:
                ticks = np.round(ticks / _DAY) * _DAY
            ticks = np.unique(ticks)
        else:
            least = (high - low) / (count + 2)
            steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least))
            step = steps[np.argmax(steps >= least)]
            ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
        length = len("2000-01-01") if spans_days else None
        inside = ticks[(ticks >= low) & (ticks <= high)].tolist()
        return [(tick, wording.text(tick, 9)[:length]) for tick in inside]


def profile_of(
    record: Mapping[str, Any],
    weights: Floats,
    found: list[Finding],
    most_bins: int = 40,
) -> Profile:
    """``weights`` has a row for each sample. The values in ``found`` get their bars."""
    values, wording = record["values"], Wording(record)
    is_missing = np.isnan(values)
    distinct, counts = np.unique(values[~is_missing], return_counts=True)
    edges, codes = np.empty(0), np.full(len(values), -1)
    is_category = wording.kind.name == "category"
    is_counted = is_category or wording.kind.levels or len(distinct) <= _MOST_DISTINCT
    if is_counted:
        named = [f.span[0] for f in found if f.span]
        order = np.lexsort((-counts, ~np.isin(distinct, named)))[:_MOST_CATEGORIES]
        order = order[np.argsort(-counts[order], kind="stable")]
        singles = distinct[order if is_category else np.sort(order)]
    else:
        peaks = spikes(values[np.isfinite(values)])
        singles = np.union1d(peaks, distinct[np.isinf(distinct)])
        smooth = ~is_missing & ~np.isin(values, singles)
        edges = histogram_edges(values[smooth], most_bins)
        inside = smooth & (values >= edges[0]) & (values <= edges[-1])
        codes[inside] = np.searchsorted(edges[1:-1], values[inside])
    first = max(0, len(edges) - 1)
    for k, value in enumerate(singles):
        codes[values == value] = first + k
    prefix = "" if is_counted else "exactly "
    names = [prefix + wording.text(value, 12) for value in singles]
    # As in the sentences, the share of a value is among those that are present.
    present = weights * ~is_missing
    present /= np.maximum(present.sum(axis=1, keepdims=True), 1e-300)
    weights = np.where(is_missing, weights, present)
    if is_missing.any() and not record["omits"]:
        codes[is_missing], singles = first + len(names), np.append(singles, np.nan)
        names.append("missing")
    if is_counted and len(distinct) > _MOST_CATEGORIES:
        codes[(codes < 0) & ~is_missing] = len(names)
        names.append(f"{len(distinct) - _MOST_CATEGORIES:,} others")
    n_codes = first + len(names)
    shares = [np.bincount(codes + 1, own, n_codes + 1)[1:] for own in weights]
    return Profile(edges, singles, names, codes, np.array(shares))


def histogram_edges(values: Floats, most: int = 60, tail: float = 0.02) -> Floats:
    """Even bins that leave out the thin far ends; on a lattice, whole steps of it."""
    count = int(np.clip(np.sqrt(len(values)), 10, most))
    low, first, third, high = np.quantile(values, [tail, 0.25, 0.75, 1 - tail])
    if third > first:
        low = max(low, first - 6 * (third - first))
        high = min(high, third + 6 * (third - first))
    if high > low:
        values = values[np.abs(values - (low + high) / 2) <= 0.7 * (high - low)]
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        half = 0.01 * abs(values[0]) or 0.5
        return np.array([values[0] - half, values[0] + half])
    distinct = np.unique(values)
    span, step = np.ptp(distinct), np.median(np.diff(distinct))
    if span > 20 * count * step or len(distinct) > len(values) / 2:
        return np.linspace(distinct[0], distinct[-1], count + 1)
    width = step * np.ceil(span / (count * step) - 1e-9)
    n_edges = np.floor((span + step / 2) / width) + 2
    return distinct[0] - step / 2 + width * np.arange(n_edges)


def typical_rows(profiles: list[Profile]) -> Floats:
    """Shape (samples, rows): the log-odds of each sample against the others."""
    total: Any = 0.0
    for profile in profiles:
        shares = np.pad(profile.shares, ((0, 0), (0, 1))) + 0.005
        others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
        total = total + np.log(shares / others)[:, profile.codes]
    return total
