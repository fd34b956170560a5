"""Sentences on how two samples of numbers differ.

The symmetry statistics say what to look at. Every sentence is then checked against
the values themselves, and quotes them.
"""

import numpy as np
from scipy.special import ndtri

from .._geometry.ranks import Ranks
from .._geometry.symmetry import (
    depth_allowed,
    limit_covariance,
    observed_cells,
    symmetry_stats,
)
from .._typing import Floats

_RANGE_CUTS = [0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99]
_MODE_BINS = 24
#: The z-scores at which a valley between two peaks is plain, and is absent.
_PLAIN_VALLEY, _NO_VALLEY = 3.0, 2.0


class Comparison:
    """Two samples of one quantity, called ``names``."""

    def __init__(self, x: Floats, y: Floats, names: tuple[str, str]) -> None:
        self.samples, self.names = (np.sort(x), np.sort(y)), names
        self.pooled = np.concatenate([x, y])
        low, high = np.quantile(self.pooled, [0.25, 0.75])
        off_centre = np.abs(self.pooled - low)[self.pooled != low]
        unit = high - low or (np.median(off_centre) if len(off_centre) else 1.0)
        self._decimals = _decimals_for(unit, 3)

    def sentences(self, alpha: float) -> list[str]:
        """The differences that stand out at level ``alpha``, the largest first."""
        m, n = map(len, self.samples)
        depth = depth_allowed(m, n)
        if depth == 0:
            return []
        ranks = Ranks(self.pooled[:, None])
        of_x, of_y = symmetry_stats(observed_cells(ranks, m, n, depth)[0])
        # Their difference cancels the bunching that a mere shift causes in both.
        contrast = (of_x - of_y) / 2
        deviation = np.sqrt(np.diag(limit_covariance(depth, ranks)) * (m + n) / (m * n))
        bar = -ndtri(alpha / 4)
        describers = {2 ** (depth - 1) - 1: self._shift}
        if depth > 1:
            describers[3 * 2 ** (depth - 2) - 1] = self._spread
        found = [
            describers[k](contrast[k])
            for k in sorted(describers, key=lambda k: -abs(contrast[k]))
            if abs(contrast[k]) > max(bar * deviation[k], 0.25 * np.abs(contrast).max())
        ]
        found += [self._second_mode(), *self._ranges(-ndtri(alpha / 40))]
        return [sentence for sentence in found if sentence]

    def _text(self, value: float, decimals: int = -400) -> str:
        return f"{round(float(value), max(decimals, self._decimals)) + 0.0:.15g}"

    def _contrast(self, sign: float, **measures: list[float]) -> str | None:
        """The first measure that differs, provided that X less Y has this sign."""
        for name, (x, y) in measures.items():
            if np.isfinite(x - y) and abs(x - y) > 1e-14 * max(abs(x), abs(y)):
                texts = (self._text(v, _decimals_for(abs(x - y), 2)) for v in (x, y))
                proof = f"{name.replace('_', ' ')} {' against '.join(texts)}"
                return proof if sign * (x - y) > 0 else None
        return None

    def _shift(self, statistic: float) -> str | None:
        proof = self._contrast(
            -statistic,
            median=[np.median(values) for values in self.samples],
            mean=[values.mean() for values in self.samples],
        )
        x, y = self.names
        way = "down" if statistic > 0 else "up"
        return proof and f"{x} is shifted {way} relative to {y} ({proof})"

    def _spread(self, statistic: float) -> str | None:
        def widths(tail: float) -> list[float]:
            return [np.ptp(np.quantile(v, [tail, 1 - tail])) for v in self.samples]

        deviations = [values.std(ddof=1) for values in self.samples]
        proof = self._contrast(
            statistic, interquartile_range=widths(0.25), standard_deviation=deviations
        )
        x, y = self.names
        x_width, y_width = widths(0.05)
        if statistic * (x_width - y_width) < 0:
            # The tails go the other way, so only the middle can be spoken of.
            way = "wider" if statistic > 0 else "narrower"
            return proof and f"{x} has a {way} middle than {y} ({proof})"
        way = "more" if statistic > 0 else "less"
        return proof and f"{x} is {way} spread than {y} ({proof})"

    def _second_mode(self) -> str | None:
        low, high = np.quantile(self.pooled, [0.005, 0.995])
        inside = self.pooled[(self.pooled >= low) & (self.pooled <= high)]
        # A histogram of values on a coarse lattice has valleys of its own making.
        if len(np.unique(inside)) < 4 * _MODE_BINS:
            return None
        edges = np.linspace(low, high, _MODE_BINS + 1)
        valleys = [_deepest_valley(values, edges) for values in self.samples]
        side = int(valleys[1][0] > valleys[0][0])
        depth, main, second = valleys[side]
        if depth < _PLAIN_VALLEY or valleys[1 - side][0] > _NO_VALLEY:
            return None
        return (
            f"{self.names[side]} has a second mode near {self._text(second)}, besides "
            f"one near {self._text(main)}, where {self.names[1 - side]} shows only one"
        )

    def _ranges(self, bar: float) -> list[str]:
        """For each sample, up to two ranges that hold too much of it."""
        cuts = np.quantile(self.pooled, _RANGE_CUTS)
        cuts = np.unique([-np.inf, *(float(self._text(cut)) for cut in cuts), np.inf])
        m, n = map(len, self.samples)
        upto = np.array([np.searchsorted(v, cuts, side="right") for v in self.samples])
        first, last = np.triu_indices(len(cuts), 1)
        counts = upto[:, last] - upto[:, first]
        shares, overall = counts / [[m], [n]], counts.sum(axis=0) / (m + n)
        variance = np.maximum(overall * (1 - overall), 1e-300) * (m + n) / (m * n)
        # Wide ranges are the complements of narrower ones, which say more.
        z = (overall <= 0.6) * (shares[0] - shares[1]) / np.sqrt(variance)
        found = []
        for side, excess in sorted(enumerate([z, -z]), key=lambda pair: -pair[1].max()):
            parts: list[str] = []
            while excess.max() > bar and len(parts) < 2:
                k = excess.argmax()
                own, other = shares[side, k], shares[1 - side, k]
                span = self._span(cuts[first[k]], cuts[last[k]])
                digits = max(0, _decimals_for(100 * (own - other), 1) + (own < 0.1))
                parts.append(
                    f"{span} ({own:.{digits}%} of it against {other:.{digits}%})"
                )
                excess = excess * ((first > last[k]) | (last < first[k]))
            if parts:
                found.append(
                    f"{self.names[side]} is over-represented {' and '.join(parts)}"
                )
        return found

    def _span(self, low: float, high: float) -> str:
        if low == -np.inf:
            return f"up to {self._text(high)}"
        above = f"above {self._text(low)}"
        return above if high == np.inf else f"{above} up to {self._text(high)}"


def _decimals_for(value: float, significant: int) -> int:
    return significant - 1 - int(np.floor(np.log10(value)))


def _deepest_valley(values: Floats, edges: Floats) -> tuple[float, float, float]:
    """Its z-score against the lower peak beside it, and where the two peaks are."""
    counts = np.convolve(np.histogram(values, edges)[0], np.ones(3), "valid")
    centres = (edges[:-3] + edges[3:]) / 2
    left = np.maximum.accumulate(counts)
    right = np.maximum.accumulate(counts[::-1])[::-1]
    lower_peak = np.minimum(left, right)
    z = (lower_peak - counts) / np.sqrt(lower_peak + counts + 1)
    k = z.argmax()
    peaks = counts[: k + 1].argmax(), k + counts[k:].argmax()
    main, second = sorted(peaks, key=lambda peak: -counts[peak])
    return z[k], centres[main], centres[second]
