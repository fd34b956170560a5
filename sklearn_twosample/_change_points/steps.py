"""The evidence for a step in one stretch of the series.

The statistic is the share of a split's contrast that the whitened features explain:
Hotelling's T-squared in another form. Its null is a beta distribution.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .._typing import Floats, Indices
from .series import Series, whitened

SHORTEST = 2
_GRID, _FEW = 64, 6
#: The part of the level that each set of features gets.
_SHARES = 0.5, 0.25, 0.25


def scan_pvalue(explained: float, df: float, size: float, n_splits: int) -> float:
    """For the best split, with ``size`` degrees of freedom of which ``df`` explain."""
    if size <= df or explained <= 0:
        return 1.0
    left = max(1 - explained, 1e-12)
    tail = betainc((size - df) / 2, df / 2, left)
    # Neighbouring splits are alike, so they count as fewer tests (Siegmund's rate).
    excess = max(0.0, -(size - df / 2) * math.log(left) - df)
    tests = min(n_splits, 1 + 0.5 * excess * math.log(1 + n_splits / 2))
    return float(tail * tests) if tail < 0.3 else 1.0


class Step(NamedTuple):
    """The best split of one set of features."""

    kind: int
    split: int
    explained: float
    #: The set's whitened features on the stretch.
    basis: Floats
    #: From the set's own features to a score that tells the two sides apart.
    direction: Floats
    n_splits: int
    #: The cells on its shorter side.
    shorter: int

    def pvalue(self, inflation: float = 1.0) -> float:
        size, df = self.basis.shape
        found = scan_pvalue(self.explained, df, (size - 1) / inflation, self.n_splits)
        if self.shorter <= _FEW:
            # No order of the cells is rarer than one in all their orders.
            found = max(found, 4 / math.comb(size, self.shorter))
        return found / _SHARES[self.kind]


@cache
def _seeded_splits(size: int) -> tuple[Indices, list[slice]]:
    """Start, split and stop on a grid, and the layers of intervals of one length."""
    triples: list[tuple[int, int, int]] = []
    layers, length = [], size
    while length >= 4:
        first = len(triples)
        starts = np.linspace(0, size - length, 2 * round(size / length) - 1)
        for a in starts.round().astype(int).tolist():
            triples += [(a, s, a + length) for s in range(a + 1, a + length)]
        layers.append(slice(first, len(triples)))
        length //= 2
    return np.array(triples).T, layers


class Stretch:
    """The cells from ``start`` to ``stop``, whitened among themselves."""

    def __init__(self, series: Series, start: int, stop: int) -> None:
        self.start, self.size = start, stop - start
        self.weights = weights = series.weights[start:stop]
        self._roots = np.sqrt(weights)[:, None]
        self._reached = np.append(0, np.cumsum(weights))
        self._sets = []
        for rows in series.sets:
            rows = rows[start:stop]
            rows = (rows - weights @ rows / self._reached[-1]) * self._roots
            basis, transform = whitened(rows, self.size // 4)
            basis, transform = _without_outliers(basis, transform, self._roots)
            sums = np.zeros((self.size + 1, basis.shape[1]))
            np.cumsum(basis * self._roots, axis=0, out=sums[1:])
            self._sets.append((basis, transform, sums))

    def steps(self) -> list[Step]:
        """The best single split, for each set of features."""
        return [self._step(kind, 0, self.size) for kind in range(len(self._sets))]

    def search(self) -> tuple[float, int]:
        """The p-value of independent cells, and a split, over seeded intervals.

        In a short interval a change shows that others would mask in the whole.
        """
        grid = np.linspace(0, self.size, min(self.size, _GRID) + 1).astype(np.intp)
        (a, s, b), layers = _seeded_splits(len(grid) - 1)
        reached = self._reached[grid]
        share = (reached[s] - reached[a]) / (reached[b] - reached[a])
        norms, rest = (reached[s] - reached[a]) * (1 - share), 1 - share
        found = []
        for kind, (basis, _, sums) in enumerate(self._sets):
            gram = sums[grid] @ sums[grid].T
            own = gram.diagonal()
            explained = own[s] + rest**2 * own[a] + share**2 * own[b]
            explained += 2 * rest * (share * gram[a, b] - gram[a, s])
            explained = (explained - 2 * share * gram[s, b]) / norms
            for depth, layer in enumerate(layers):
                k = layer.start + int(explained[layer].argmax())
                low, high = int(grid[a[k]]), int(grid[b[k]])
                # Half the level is for the whole stretch, and half for its parts.
                tests = 2 * (2 ** (depth + 1) - 1) * (len(layers) - 1) if depth else 2
                p = scan_pvalue(explained[k], basis.shape[1], self.size - 1, high - low)
                if high - low >= 2 * SHORTEST:
                    found.append((p * tests / _SHARES[kind], kind, low, high, tests))
        best = math.inf, 0
        # A closer look may find that rare values made the leader, so others get one.
        for p, kind, low, high, tests in sorted(found):
            if p >= best[0] or best[0] < 1e-9:
                break
            step = self._step(kind, low, high)
            best = min(best, (step.pvalue() * tests, step.split))
        return min(1.0, best[0]), best[1]

    def _step(self, kind: int, low: int, high: int) -> Step:
        basis, transform, sums = self._sets[kind]
        splits = slice(low + SHORTEST, high - SHORTEST + 1)
        before = self._reached[splits] - self._reached[low]
        share = before / (self._reached[high] - self._reached[low])
        gaps = sums[splits] - sums[low] - share[:, None] * (sums[high] - sums[low])
        explained = np.einsum("ij,ij->i", gaps, gaps) / (before * (1 - share))
        found, k = -1.0, 0
        # The best split, or else one that is farther from the ends and so less skewed.
        for key in explained, explained * np.sqrt(share * (1 - share)):
            if explained[own := int(key.argmax())] * 0.9 <= found:
                break
            contrast = self._roots[low:high, 0] * -share[own]
            contrast[: SHORTEST + own] += self._roots[low : splits.start + own, 0]
            factor = _skew_factor(basis @ gaps[own], contrast, explained[own])
            found, k = max((found, k), (explained[own] * factor, own))
        split = splits.start + k
        direction = transform @ gaps[k]
        shorter = min(split - low, high - split)
        split += self.start
        return Step(kind, split, found, basis, direction, len(explained), shorter)


def _without_outliers(
    basis: Floats, transform: Floats, roots: Floats
) -> tuple[Floats, Floats]:
    """Pulls far cells in. Whitening gives a lone outlier a whole direction."""
    size, df = basis.shape
    leverage = np.einsum("ij,ij->i", basis, basis)
    most = (df + 3 * math.sqrt(2 * df)) / size
    if leverage.max() <= 1.5 * most:
        return basis, transform
    rows = basis * np.sqrt(most / np.maximum(leverage, most))[:, None]
    rows -= roots * (roots.T @ rows) / np.sum(roots**2)
    variances, axes = np.linalg.eigh(rows.T @ rows)
    # What only the outliers spanned would bring them back, so it is dropped.
    kept = variances > 0.25 * variances[-1]
    again = axes[:, kept] / np.sqrt(variances[kept])
    return rows @ again, transform @ again


def _skew_factor(scores: Floats, contrast: Floats, explained: float) -> float:
    """Shrinks the statistic where a short side of a skewed score made it large.

    A few rare values that fall together have a Poisson tail, not a normal one.
    """
    if explained < 1e-12:
        return 0.0
    skews = [(v * v) @ v / (v @ v) ** 1.5 for v in (scores, contrast)]
    # Any split's own gap skews the scores; that much is no sign of rare values.
    u = (skews[0] - explained**1.5 * skews[1]) * skews[1] * len(scores) * explained**0.5
    return 2 * ((1 + u) * math.log1p(u) - u) / u**2 if u > 1e-3 else 1.0
