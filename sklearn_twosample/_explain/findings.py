"""Sentences on how one column differs between two samples.

Each is checked against chance, at a level divided by the number of things looked at,
and quotes the data's own numbers.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._geometry.coordinates import is_identifier
from .._typing import Flags, Floats
from .effects import category_gap
from .modes import second_mode, spikes
from .shares import Shares
from .wording import Wording, percentages

_RANGE_CUTS = [0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99]
#: The 250 ranges overlap so much that they count as about this many looks.
_RANGE_COMPARISONS = 40
#: The level is shared among the kinds of sentence.
_KINDS = 6
_MOST_SENTENCES, _MOST_CATEGORIES = 4, 3
#: A sentence about a gap this much smaller than the largest would only distract.
_WORTH_SAYING = 0.2
_MISSING_WORTH_SAYING = 0.01
#: Values are coarse if more than this share of them lie just on the quartiles.
_COARSE = 0.25


class Finding(NamedTuple):
    #: "missing", "many", "share", "spike", "shift", "spread", "mode" or "range".
    kind: str
    text: str
    #: About the gap between the samples' shares that it stands for.
    size: float
    #: The values that it speaks of, if it names any, and which sample favours them.
    span: tuple[float, float] | None = None
    side: int = 0


def findings(
    record: Mapping[str, Any], shares: Shares, names: tuple[str, str], alpha: float
) -> list[Finding]:
    """What stands out at level ``alpha``, the largest first."""
    values, wording = record["values"], Wording(record)
    is_missing, found = np.isnan(values), []
    if is_missing.any() and not record["omits"] and shares.is_possible:
        whole = _Column(values, shares, wording, names, alpha)
        found += whole.share_of(
            "missing", is_missing, "is missing", np.nan, n_comparisons=1
        )
    present = shares.among(~is_missing)
    if present.is_possible and present.sizes.min() >= 4:
        has_missing = shares.means(is_missing).max() >= _MISSING_WORTH_SAYING
        aside = ", missing values aside" * bool(has_missing)
        column = _Column(values[~is_missing], present, wording, names, alpha, aside)
        found += column.findings()
    # A shift or a spread says more than the ranges that follow from it.
    found.sort(key=lambda finding: (finding.kind == "range", -finding.size))
    largest = max((f.size for f in found if f.kind != "many"), default=0)
    return [f for f in found if f.size >= _WORTH_SAYING * largest][:_MOST_SENTENCES]


class _Column:
    def __init__(
        self,
        values: Floats,
        shares: Shares,
        wording: Wording,
        names: tuple[str, str],
        alpha: float,
        aside: str = "",
    ) -> None:
        """``aside`` follows every share that is quoted."""
        self.values, self.shares, self.wording = values, shares, wording
        self.names, self.alpha, self.aside = names, alpha, aside

    def critical_value(self, n_comparisons: float) -> float:
        return -ndtri(self.alpha / (2 * _KINDS * n_comparisons))

    def findings(self) -> list[Finding]:
        kind = self.wording.kind.name
        distinct, codes = np.unique(self.values, return_inverse=True)
        if len(distinct) < 2 or (kind == "category" and is_identifier(self.values)):
            return []
        if len(distinct) == 2:
            return self._value("share", distinct[1], n_comparisons=1)
        if kind in ("category", "ordered"):
            return self._categories(distinct, codes)
        finite = self.values[np.isfinite(self.values)]
        # An infinite value is just the greatest or the least.
        self.values = np.clip(self.values, finite.min(), finite.max())
        peaks = spikes(self.values)
        found = [f for value in peaks for f in self._value("spike", value, len(peaks))]
        shift = self._shift()
        # Samples that lie apart are, together, wide and of several modes.
        is_mixture = self.shares.is_against_several and bool(shift)
        found += [] if is_mixture else self._mode(~np.isin(self.values, peaks))
        ranges = self._ranges(
            [f.span[0] for f in found if f.kind == "spike" and f.span]
        )
        # With a second mode, any shift or spread is that mode's doing.
        if any(finding.kind == "mode" for finding in found):
            return found + ranges
        return found + shift + ([] if is_mixture else self._spread()) + ranges

    def share_of(
        self, kind: str, inside: Flags, verb: str, value: float, n_comparisons: float
    ) -> list[Finding]:
        if abs(self.shares.set_zscore(inside)) <= self.critical_value(n_comparisons):
            return []
        x, y = self.shares.means(inside)
        own, other = percentages(x, y)
        first, second = self.names
        text = f"the value {verb} in {own} of {first} against {other} of {second}"
        return [
            Finding(kind, text + self.aside, abs(x - y), (value, value), int(y > x))
        ]

    def _value(self, kind: str, value: float, n_comparisons: float) -> list[Finding]:
        verb = f"is {'exactly ' * (kind == 'spike')}{self.wording.text(value, 12)}"
        return self.share_of(kind, self.values == value, verb, value, n_comparisons)

    def _categories(self, distinct: Floats, codes: Any) -> list[Finding]:
        shares = self.shares.by_code(codes)
        is_clear = (
            np.abs(self.shares.share_zscores(shares))
            > self.critical_value(len(distinct)) / 2
        )
        order = np.argsort(-np.abs(shares[0] - shares[1]) * is_clear, kind="stable")
        found = (self._value("share", distinct[k], len(distinct)) for k in order[:12])
        singles = [finding for own in found for finding in own][:_MOST_CATEGORIES]
        size, deviation = category_gap(codes, self.shares)
        largest = np.abs(shares[0] - shares[1]).max()
        if size > max(self.critical_value(1) * deviation, _MOST_CATEGORIES * largest):
            text = f"the difference is spread over many of the {len(distinct):,} values"
            return [Finding("many", text, size), *singles[:2]]
        return singles

    def _shift(self) -> list[Finding]:
        values, shares = self.values, self.shares
        ranks = rankdata(values) / len(values)
        z = shares.zscore(ranks)
        if abs(z) <= self.critical_value(1):
            return []
        (x,), (y,) = shares.quantiles(values, [0.5])
        measure, proof = "median", shares.zscore(np.sign(values - (x + y) / 2))
        if x == y:
            (x, y), measure, proof = (
                shares.means(values),
                "mean",
                shares.zscore(values - x),
            )
        # The figures that are quoted must bear the sentence out by themselves.
        if proof * np.sign(z) < 2 or (x - y) * z <= 0:
            return []
        way = "shifted up relative to" if z > 0 else "shifted down relative to"
        if self.wording.is_time:
            way = "later than" if z > 0 else "earlier than"
        figures = f"{measure} {self.wording.pair(x, y)}"
        text = f"{self.names[0]} is {way} {self.names[1]} ({figures})"
        return [
            Finding("shift", text, min(1, 1.4 * abs(np.subtract(*shares.means(ranks)))))
        ]

    def _spread(self) -> list[Finding]:
        """From each sample's own median, so that a shift is not taken for it."""
        values, shares = self.values, self.shares
        quantiles = shares.quantiles(values, [0.05, 0.25, 0.5, 0.75, 0.95])
        whole = np.abs(values - np.where(shares.in_x, *quantiles[:, 2]))
        distances = np.minimum(whole, np.quantile(whole, 0.95))
        z = shares.zscore(distances)
        if abs(z) <= self.critical_value(1):
            return []
        middles, tails = (quantiles[:, -1 - k] - quantiles[:, k] for k in (1, 0))
        measure, (x, y) = "interquartile range", middles
        if np.isin(values, quantiles[:, [1, 3]]).mean() > _COARSE:
            # On a few values a quartile jumps, and its range says little.
            measure, (x, y) = "mean distance from the median", shares.means(whole)
        elif np.isclose(x, y, 1e-9, 0):
            measure, (x, y) = "central 90%", tails
        if (x - y) * z <= 0 or np.isclose(x, y, 1e-9, 0):
            return []
        way = "is more spread" if z > 0 else "is less spread"
        if (tails[0] - tails[1]) * z < 0:
            way = "has a wider middle" if z > 0 else "has a narrower middle"
        figures = f"{measure} {self.wording.pair(x, y, spans=True)}"
        text = f"{self.names[0]} {way} than {self.names[1]} ({figures})"
        ratio = np.divide(*np.sort(shares.means(distances)))
        return [Finding("spread", text, 0.33 * (1 - ratio))]

    def _mode(self, smooth: Flags) -> list[Finding]:
        shares = self.shares.among(smooth)
        mode = second_mode(
            self.values[smooth], shares, self.critical_value(_RANGE_COMPARISONS)
        )
        if mode is None:
            return []
        side, main, second, size = mode
        text = (
            f"{self.names[side]} has a second mode near {self.wording.text(second)}, "
            f"besides one near {self.wording.text(main)}, where {self.names[1 - side]} "
            "shows only one"
        )
        return [Finding("mode", text, size, side=side)]

    def _ranges(self, named: list[float]) -> list[Finding]:
        """For each sample, the range that holds the most too much of it."""
        values = self.values
        cuts = self.wording.rounded(np.quantile(values, _RANGE_CUTS, method="lower"))
        cuts = np.unique([-np.inf, *cuts[cuts < values.max()], np.inf])
        upto = np.cumsum(
            self.shares.by_code(np.searchsorted(cuts, values), len(cuts)), axis=1
        )
        first, last = np.triu_indices(len(cuts), 1)
        shares = np.clip(upto[:, last] - upto[:, first], 0, 1)
        # A wide range is the complement of narrower ones, which say more; and one
        # around a spike would only repeat it.
        z = self.shares.share_zscores(shares) * (shares.min(axis=0) <= 0.5)
        for value in named:
            z *= (value <= cuts[first]) | (value > cuts[last])
        found = []
        for side, excess in enumerate([z, -z]):
            k = excess.argmax()
            low, high = cuts[first[k]], cuts[last[k]]
            checked = self.shares.set_zscore((values > low) & (values <= high))
            if excess[k] > 0 and abs(checked) > self.critical_value(_RANGE_COMPARISONS):
                own, other = percentages(shares[side, k], shares[1 - side, k])
                text = (
                    f"{self.names[side]} is over-represented "
                    f"{self.wording.range(low, high)} "
                    f"({own} of it against {other}{self.aside})"
                )
                size = abs(shares[0, k] - shares[1, k])
                found.append(Finding("range", text, size, (low, high), side))
        ends = sorted(end for finding in found for end in finding.span or ())
        if len(ends) == 4 and ends[1] == ends[2] and np.isinf([ends[0], ends[3]]).all():
            # All below a value and all above it are one finding.
            if self.shares.is_against_several:
                return found[:1]
            return [max(found, key=lambda finding: finding.span or ())]
        return found
