"""The evidence for a step in one stretch of the series.

The statistic is the share of a split's contrast that the whitened features explain:
Hotelling's T-squared in another form. Its null is close to a beta distribution, which
guides the search. Where that leaves any doubt, the cells are permuted.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._design.design import Design
from .._design.permutations import Permutations
from .._design.resampler import Restrictions
from .._input.keywords import DesignVariables
from .._kernels import kernels
from .._parallel import Runner
from .._time.polynomials import polynomials
from .._typing import Floats, Indices, Labels
from .series import SHORTEST, Series, scan_pvalue, whitened

_GRID, _FEW = 64, 6
#: The part of the level that each set of features gets.
SHARES = 0.5, 0.25, 0.25
#: A set keeps one principal component for so many cells of a stretch.
_CELLS_PER_AXIS = 4, 8, 24
#: Permutations come in these batches, until this many reach the observed statistic.
_BATCHES, _ENOUGH = (64, 192, 744), 10
#: A beta tail below this is beyond the permutations' reach, and beyond doubt.
_CERTAIN = 1e-5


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

    def pvalue(self) -> float:
        size, df = self.basis.shape
        found = scan_pvalue(self.explained, df, size - 1, self.n_splits)
        if self.shorter <= _FEW:
            # No order of the cells is rarer than one in all their orders.
            found = max(found, 4 / math.comb(size, self.shorter))
        return found / SHARES[self.kind]


@cache
def _seeded_splits(size: int) -> tuple[Indices, Indices]:
    """Rows of start, split and stop; and where each length of interval begins."""
    triples: list[tuple[int, int, int]] = []
    layers, length = [], size
    while length >= 2 * SHORTEST:
        layers.append(len(triples))
        starts = np.linspace(0, size - length, 2 * round(size / length) - 1)
        for a in starts.round().astype(int).tolist():
            triples += [(a, s, a + length) for s in range(a + 1, a + length)]
        length //= 2
    return np.array(triples, np.intp), np.array([*layers, len(triples)])


def _layer_shares(n_layers: int) -> Floats:
    """Half the level is for the whole stretch, and half for its parts."""
    return np.array([1, *[1 / max(1, n_layers - 1)] * (n_layers - 1)]) / 2


class Stretch:
    """The cells from ``start`` to ``stop``, whitened among themselves."""

    def __init__(self, series: Series, start: int, stop: int, seed: int) -> None:
        self.start, self.size, self._seed = start, stop - start, seed
        self.weights = weights = series.weights[start:stop]
        self._roots = np.sqrt(weights)[:, None]
        self._reached = np.append(0, np.cumsum(weights))
        count = min(self.size, _GRID)
        self._grid = np.arange(count + 1) * self.size // count
        self._blocks = np.repeat(np.arange(count), np.diff(self._grid))
        self._split_pvalue: float | None = None
        self._sets = []
        for rows, cells in zip(series.sets, _CELLS_PER_AXIS, strict=False):
            rows = rows[start:stop]
            rows = (rows - weights @ rows / self._reached[-1]) * self._roots
            basis, transform = whitened(
                rows, max(self.size // cells, min(self.size // 4, 4))
            )
            basis, transform = _without_outliers(basis, transform, self._roots)
            sums = np.zeros((self.size + 1, basis.shape[1]))
            np.cumsum(basis * self._roots, axis=0, out=sums[1:])
            self._sets.append((basis, transform, sums))

    @cached_property
    def steps(self) -> list[Step]:
        """The best single split, for each set of features."""
        return [self._step(kind, 0, self.size) for kind in range(len(self._sets))]

    @cached_property
    def best(self) -> tuple[float, int]:
        """The beta tail and the split that is best among seeded intervals.

        In a short interval a change shows that others would mask in the whole.
        """
        splits, layers = _seeded_splits(len(self._grid) - 1)
        ends, found = self._grid[splits[:, ::2]], []
        scans = self._scans(self._blocks.astype(np.uint8)[None], splits)
        for kind, (explained,) in enumerate(scans):
            for depth, share in enumerate(_layer_shares(len(layers) - 1)):
                k = (
                    layers[depth]
                    + explained[layers[depth] : layers[depth + 1]].argmax()
                )
                (low, high), tests = ends[k].tolist(), (2 ** (depth + 1) - 1) / share
                df = self._sets[kind][0].shape[1]
                p = scan_pvalue(explained[k], df, self.size - 1, high - low)
                found.append((p * tests / SHARES[kind], kind, low, high, tests))
        best = math.inf, 0
        # A closer look may find that rare values made the leader, so others get one.
        for p, kind, low, high, tests in sorted(found):
            if p >= best[0] or best[0] < 1e-9:
                break
            step = self._step(kind, low, high)
            best = min(best, (step.pvalue() * tests, step.split))
        return best

    @cached_property
    def pvalue(self) -> float:
        """For a change in any of the seeded intervals."""
        return self._permuted(self.best[0], has_parts=True)

    def split_pvalue(self, level: float) -> float:
        """For one change. Far from ``level``, the beta tail will do."""
        tail = min(step.pvalue() for step in self.steps)
        if not level / 100 < tail < 10 * level or level < 2 / sum(_BATCHES):
            return tail
        if self._split_pvalue is None:
            self._split_pvalue = self._permuted(tail, has_parts=False)
        return self._split_pvalue

    def lead_over_curve(self, step: Step) -> float:
        """In log-likelihood, of the step over a line or a parabola."""
        size, roots = self.size, self._roots[:, 0]
        is_before = np.arange(size) < step.split - self.start
        contrast = (is_before - self.weights @ is_before / self._reached[-1]) * roots
        explained = np.sum((contrast @ step.basis) ** 2) / (contrast @ contrast)
        curves = polynomials(self.weights, 2)[:, 1:].T @ step.basis
        line, curve = curves[0] @ curves[0], np.linalg.norm(curves, 2) ** 2
        noise = max(1 - explained, 1e-12) / size
        # The step pays for the choice of its place, and the parabola for its bend.
        return float((explained - max(line + 3 * noise, curve - noise)) / (2 * noise))

    def _scans(self, labels: Labels, splits: Indices) -> list[Floats]:
        return [
            kernels.scan(
                np.multiply(basis, self._roots, order="C"), self.weights, labels, splits
            )
            for basis, _, _ in self._sets
        ]

    def _permuted(self, tail: float, *, has_parts: bool) -> float:
        """The largest standardised statistic, over sets and lengths of interval."""
        if tail < _CERTAIN:
            return tail
        splits, layers = _seeded_splits(len(self._grid) - 1)
        layers = layers if has_parts else layers[:2]
        # A normal score of a maximum falls with about this slope in its log p-value.
        handicaps = np.log(np.outer(SHARES, _layer_shares(len(layers) - 1))) / 1.3
        design = Design(self._blocks, len(self._grid) - 1, DesignVariables())
        orders = Permutations(design, self._seed, Runner(1, 0), 0, Restrictions())
        maxima = np.zeros((0, handicaps.size))
        for count in _BATCHES:
            labels = orders.random_labels(len(maxima), count)
            scans = self._scans(labels, splits[: layers[-1]])
            own = [np.maximum.reduceat(scan, layers[:-1], axis=1) for scan in scans]
            maxima = np.vstack([maxima, np.hstack(own)])
            scores = (maxima - maxima.mean(axis=0)) / (maxima.std(axis=0) + 1e-9)
            statistics = (scores + handicaps.ravel()).max(axis=1)
            reached = np.count_nonzero(statistics >= statistics[0] - 1e-6)
            if reached > _ENOUGH:
                break
        p = reached / len(maxima)
        if self.weights.std() > 0.2 * self.weights.mean():
            # Cells of very unequal size are only roughly exchangeable.
            return min(1.0, max(p * (reached > 1), tail))
        return min(p, tail) if reached == 1 else p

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
