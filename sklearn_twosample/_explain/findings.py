"""How one column differs between two samples, as values for ``sentences`` to word.

Each finding is tested at a level divided by the number of comparisons behind it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._compare.effects import category_effect
from .._compare.estimate import zscore
from .._compare.location import median_difference
from .._compare.modes import second_mode, spikes
from .._compare.shares import independent_zscores, share_zscore
from .._compare.sides import Sides
from .._compare.within_blocks import BlockDifferences, aligned_ranks, opposite_shifts
from .._geometry.coordinates import is_identifier
from .._random import RandomStreams
from .._typing import Flags, Floats
from .._words.values import Wording
from .twofold import is_twofold, twofold_spans

_RANGE_CUTS = [0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99]
#: The 250 ranges overlap so much that they count as about this many comparisons.
_RANGE_COMPARISONS = 40
#: The level is shared among the kinds of sentence.
_KINDS = 6
_MOST_SENTENCES, _MOST_CATEGORIES = 4, 3
#: A sentence about a gap this much smaller than the largest would only distract.
_WORTH_SAYING = 0.2
#: Values are coarse if more than this share of them lie just on the quartiles.
_COARSE = 0.25
#: A change is rare if it moves less than this share of the rows.
RARE = 0.1


class Finding(NamedTuple):
    #: One of missing, infinite, many, share, unique, spike, shift, spread, middle,
    #: mode, far and range; or, for shifts under blocks, within and opposite.
    kind: str
    #: About the gap between the samples' shares that it stands for.
    size: float
    #: What it quotes: mostly a figure for each sample.
    figures: tuple[float, ...]
    #: The sample that has more of it: 0 for X, 1 for Y.
    side: int = 0
    #: The values that it speaks of, if it names any.
    span: tuple[float, float] | None = None
    #: What the figures are, for a shift or a spread; "yes/no" for one of two values.
    measure: str = ""


def findings(record: Mapping[str, Any], shares: Sides, alpha: float) -> list[Finding]:
    """What stands out at level ``alpha``: the largest first, and then what is rare."""
    special, column = _parts(record, shares, alpha)
    found = [
        finding
        for own, kind, inside, value in special
        for finding in own.share_of(kind, inside, value, n_comparisons=1)
    ]
    rare = [f for f in rare_findings(record, shares, alpha / _KINDS) if f.size < RARE]
    sentinels = [f.span[0] for f in rare if f.kind == "spike" and f.span]
    if column:
        found += [f for f in column.findings(sentinels) if column.stands(f, rare)]
    # A shift says more than the ranges that follow from it, but leaves infinity out.
    found.sort(key=lambda f: (f.kind != "infinite", f.kind == "range", -f.size))
    largest = max((f.size for f in found if f.kind != "many"), default=0)
    found = [f for f in found if f.size >= _WORTH_SAYING * largest][:_MOST_SENTENCES]
    return found + unsaid(rare, found)


def rare_findings(
    record: Mapping[str, Any], shares: Sides, alpha: float
) -> list[Finding]:
    """Values and ranges, however rare, whose share is shown to differ twofold."""
    special, column = _parts(record, shares, alpha)
    if column and column.wording.kind.name == "category":
        codes = column.values.astype(np.intp)
        if (is_single := np.bincount(codes)[codes] == 1).any():
            special.append((column, "unique", is_single, np.nan))
    level = alpha / (1 + len(special))
    found = [
        own.finding(kind, inside, None if kind == "unique" else (value, value))
        for own, kind, inside, value in special
        if is_twofold(inside, own.shares, level)
    ]
    if column is None:
        return found
    return found + (column.twofold(level * 0.8) or column.far_outliers(level * 0.2))


def yes_no_finding(record: Mapping[str, Any], shares: Sides) -> list[Finding]:
    """For a column that is known to differ: with two values, it has but one way to."""
    special, column = _parts(record, shares, 1)
    if special or not column or len(distinct := np.unique(column.values)) != 2:
        return []
    inside = column.values == distinct[1]
    # It may differ in each stratum, and not over all.
    if abs(share_zscore(inside, column.shares)) < -ndtri(0.05):
        return []
    return [column.finding("share", inside, (distinct[1], distinct[1]))]


def unsaid(rare: list[Finding], said: list[Finding]) -> list[Finding]:
    """Those that add to what is said."""

    def repeats(own: Finding, other: Finding) -> bool:
        if own.kind in ("range", "missing", "unique", "opposite", "far"):
            return (own.kind, own.side) == (other.kind, other.side)
        return own.span == other.span or other.measure == "yes/no"

    return [own for own in rare if not any(repeats(own, other) for other in said)]


def _parts(
    record: Mapping[str, Any], shares: Sides, alpha: float
) -> tuple[list[tuple["_Column", str, Flags, float]], "_Column | None"]:
    """The missing among all the rows, the infinite among the rest, and the finite."""
    column, special = _Column(record["values"], shares, Wording(record), alpha), []
    if (is_missing := np.isnan(column.values)).any():
        if not record["omits"] and shares.is_possible:
            special.append((column, "missing", is_missing, np.nan))
        column = column.among(~is_missing)
    if (is_infinite := np.isinf(column.values)).any() and column.shares.is_possible:
        for value in np.unique(column.values[is_infinite]).tolist():
            special.append((column, "infinite", column.values == value, value))
        column = column.among(~is_infinite)
    has_enough = column.shares.is_possible and column.shares.sizes.min() >= 4
    return special, column if has_enough else None


@dataclass(frozen=True)
class _Column:
    values: Floats
    shares: Sides
    wording: Wording
    alpha: float

    def among(self, rows: Flags) -> "_Column":
        shares = self.shares.among(rows)
        return _Column(self.values[rows], shares, self.wording, self.alpha)

    def critical_value(self, n_comparisons: float) -> float:
        return -ndtri(self.alpha / (2 * _KINDS * n_comparisons))

    def findings(self, sentinels: list[float]) -> list[Finding]:
        kind = self.wording.kind.name
        distinct, codes = np.unique(self.values, return_inverse=True)
        if len(distinct) < 2 or (kind == "category" and is_identifier(self.values)):
            return []
        if len(distinct) == 2:
            found = self._value("share", distinct[1], n_comparisons=1)
            return [finding._replace(measure="yes/no") for finding in found]
        if kind in ("category", "ordered"):
            return self._categories(distinct, codes)
        return self._numbers(sentinels)

    def stands(self, finding: Finding, rare: list[Finding]) -> bool:
        """A slight shift or spread must be seen without the rows of a rare change."""
        is_shift = finding.kind in ("shift", "within")
        is_broad = is_shift or finding.kind in ("spread", "middle")
        if not (rare and is_broad and finding.size < RARE / 2):
            return True
        values, is_rare = self.values, np.zeros(len(self.values), bool)
        for low, high in (own.span for own in rare if own.span):
            is_rare |= (values == high) | ((values > low) & (values <= high))
        rest = self.among(~is_rare)
        if not rest.shares.is_possible:
            return False
        again = rest._shift() if is_shift else rest._spread()
        return any(own.side == finding.side for own in again)

    def twofold(self, alpha: float) -> list[Finding]:
        values, found = self.values, []
        for low, high in twofold_spans(values, self.shares, self.wording, alpha):
            if low < high:
                kind, inside = "range", (values > low) & (values <= high)
            else:
                is_counted = self.wording.kind.levels or len(np.unique(values)) == 2
                kind, inside = "share" if is_counted else "spike", values == low
            found.append(self.finding(kind, inside, (low, high)))
        return found

    def far_outliers(self, alpha: float) -> list[Finding]:
        """Both tails as one set, where neither has enough rows alone."""
        low, high = np.quantile(self.values, [0.01, 0.99])
        if self.wording.kind.levels or low == high:
            return []
        is_far = np.abs(self.values - (low / 2 + high / 2)) > 1.5 * (high - low)
        if not is_twofold(is_far, self.shares, alpha):
            return []
        return [self.finding("far", is_far, None)]

    def _numbers(self, sentinels: list[float]) -> list[Finding]:
        peaks = spikes(self.values)
        found = [f for value in peaks for f in self._value("spike", value, len(peaks))]
        shift = self._shift()
        # Together the other samples are a mixture, whose spread and modes mislead.
        is_mixture = self.shares.is_against_several and bool(shift)
        smooth = ~np.isin(self.values, [*peaks, *sentinels])
        found += [] if is_mixture else self._mode(smooth)
        named = [f.span[0] for f in found if f.kind == "spike" and f.span]
        ranges = self._ranges(named + sentinels)
        # With a second mode, any shift or spread is that mode's doing.
        if any(finding.kind == "mode" for finding in found):
            return found + ranges
        return found + shift + ([] if is_mixture else self._spread()) + ranges

    def share_of(
        self, kind: str, inside: Flags, value: float, n_comparisons: float
    ) -> list[Finding]:
        if abs(share_zscore(inside, self.shares)) <= self.critical_value(n_comparisons):
            return []
        return [self.finding(kind, inside, (value, value))]

    def finding(
        self, kind: str, inside: Flags, span: tuple[float, float] | None
    ) -> Finding:
        x, y = self.shares.means(inside).tolist()
        return Finding(kind, abs(x - y), (x, y), int(y > x), span)

    def _value(self, kind: str, value: float, n_comparisons: float) -> list[Finding]:
        return self.share_of(kind, self.values == value, value, n_comparisons)

    def _categories(self, distinct: Floats, codes: Any) -> list[Finding]:
        shares = self.shares.shares_by_code(codes)
        z, gaps = (
            independent_zscores(shares, self.shares),
            np.abs(shares[0] - shares[1]),
        )
        is_clear = np.abs(z) > self.critical_value(len(distinct)) / 2
        order = np.argsort(-gaps * is_clear, kind="stable")
        found = (self._value("share", distinct[k], len(distinct)) for k in order[:12])
        singles = [finding for own in found for finding in own][:_MOST_CATEGORIES]
        effect = category_effect(codes, self.shares, RandomStreams(0, len(codes)))
        size, deviation = effect.size[0], effect.error[0]
        by_chance = self.critical_value(1) * deviation
        if size > max(by_chance, _MOST_CATEGORIES * gaps.max()):
            return [Finding("many", size, (len(distinct),)), *singles[:2]]
        return singles

    def _shift(self) -> list[Finding]:
        values, shares = self.values, self.shares
        if shares.blocks is not None:
            return self._shift_within_blocks()
        ranks = rankdata(values) / len(values)
        z = zscore(ranks, shares)
        if abs(z) <= self.critical_value(1):
            return []
        (x,), (y,) = shares.quantiles(values, [0.5])
        measure, proof = "median", zscore(np.sign(values - (x + y) / 2), shares)
        if x == y:
            measure, proof = "mean", zscore(values - x, shares)
            x, y = shares.means(values)
        # The figures that are quoted must bear the sentence out by themselves.
        if proof * np.sign(z) < 2 or (x - y) * z <= 0:
            return []
        size = min(1, 1.4 * abs(np.subtract(*shares.means(ranks))))
        return [Finding("shift", size, (x, y), int(z < 0), measure=measure)]

    def _shift_within_blocks(self) -> list[Finding]:
        values, shares = self.values, self.shares
        if opposite := opposite_shifts(values, shares, self.alpha / _KINDS):
            return [Finding("opposite", opposite.size, opposite[:2])]
        z = zscore(aligned_ranks(values, shares), shares)
        if abs(z) <= self.critical_value(1):
            return []
        differences = BlockDifferences(values, shares)
        wins = differences.superiority()
        if (wins - 0.5) * z <= 0:
            return []
        figures = wins, median_difference(differences)
        return [Finding("within", abs(2 * wins - 1), figures, int(z < 0))]

    def _spread(self) -> list[Finding]:
        """From each sample's own median, so that a shift is not taken for it."""
        values, shares = self.values, self.shares
        quantiles = shares.quantiles(values, [0.05, 0.25, 0.5, 0.75, 0.95])
        whole = np.abs(values - np.where(shares.in_x, *quantiles[:, 2]))
        distances = np.minimum(whole, np.quantile(whole, 0.95))
        z = zscore(distances, shares)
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
        kind = "middle" if (tails[0] - tails[1]) * z < 0 else "spread"
        ratio = np.divide(*np.sort(shares.means(distances)))
        return [Finding(kind, 0.33 * (1 - ratio), (x, y), int(z < 0), measure=measure)]

    def _mode(self, smooth: Flags) -> list[Finding]:
        threshold = self.critical_value(_RANGE_COMPARISONS)
        mode = second_mode(self.values[smooth], self.shares.among(smooth), threshold)
        if mode is None:
            return []
        side, main, second, size = mode
        return [Finding("mode", size, (main, second), side)]

    def _ranges(self, named: list[float]) -> list[Finding]:
        """For each sample, the range in which it is most over-represented."""
        values = self.values
        cuts = np.quantile(values, _RANGE_CUTS, method="lower")
        x, y = values[self.shares.in_x], values[~self.shares.in_x]
        top, bottom = min(x.max(), y.max()), max(x.min(), y.min())
        if top < bottom:
            cuts = np.append(cuts, top / 2 + bottom / 2)
        cuts = self.wording.rounded(cuts)
        cuts = np.unique([-np.inf, *cuts[cuts < values.max()], np.inf])
        bins = np.searchsorted(cuts, values)
        upto = np.cumsum(self.shares.shares_by_code(bins, len(cuts)), axis=1)
        first, last = np.triu_indices(len(cuts), 1)
        shares = np.clip(upto[:, last] - upto[:, first], 0, 1)
        # A wide range is the complement of narrower ones, which say more; and one
        # around a spike would only repeat it.
        z = independent_zscores(shares, self.shares) * (shares.min(axis=0) <= 0.5)
        for value in named:
            z *= (value <= cuts[first]) | (value > cuts[last])
        found = []
        for side, excess in enumerate([z, -z]):
            k = excess.argmax()
            low, high = cuts[first[k]], cuts[last[k]]
            checked = share_zscore((values > low) & (values <= high), self.shares)
            if excess[k] > 0 and abs(checked) > self.critical_value(_RANGE_COMPARISONS):
                x, y = shares[:, k]
                found.append(Finding("range", abs(x - y), (x, y), side, (low, high)))
        ends = sorted(end for finding in found for end in finding.span or ())
        if len(ends) == 4 and ends[1] == ends[2] and np.isinf([ends[0], ends[3]]).all():
            # All below a value and all above it are one finding.
            if self.shares.is_against_several:
                return found[:1]
            return [max(found, key=lambda finding: finding.span or ())]
        return found
