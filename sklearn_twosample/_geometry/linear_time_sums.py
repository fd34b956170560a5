"""Pair sums that need no pass over all the pairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._calibration.labellings import Batch
from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Potential
from .distances import Distances
from .pair_sums import Margins, PairSums
from .ranks import Ranks
from .scaling import multiply


class LineSums(PairSums):
    """Exact sums of ``|x - y|`` for one feature, from the sorted values."""

    def __init__(self, ranks: Ranks, m: int, n: int) -> None:
        super().__init__(m, n)
        order, ordered = ranks.order[0], ranks.sorted[0]
        self._order, self._gaps = ranks.order, ranks.gaps()
        gaps = self._gaps[0].astype(np.longdouble)
        sums = np.empty((2, m + n))
        for side, (member, size) in enumerate([(order < m, m), (order >= m, n)]):
            # Crossing a gap, a row leaves those below it and nears those above.
            passed = np.cumsum(member)
            below, above = passed * gaps, (size - passed) * gaps
            sums[side, order] = np.cumsum(below) - below + np.cumsum(above[::-1])[::-1]
        x, y = ordered[order < m], ordered[order >= m]
        between = m * n * (x.var() + y.var() + (x.mean() - y.mean()) ** 2)
        totals = [m * m * x.var(), between, n * n * y.var(), sums.sum() / 2]
        self.margins = Margins(sums, np.array(totals))

    def within_smaller(self, batch: Batch) -> Floats:
        # The energy distance is twice the integral of (F - G)^2, and is linear in
        # s'Ks, s'K1 and 1'K1.
        m, n = self.m, self.n
        small = min(m, n)
        integral = batch.map(
            "ecdf_norms", self._order, self._gaps, m, "squares", steps=m + n
        )[:, 0]
        return (
            self.touching_smaller(batch) * (small * (m + n))
            - self.margins.totals[3] * small**2
            - integral
        ) / (m + n) ** 2


class LandmarkSums(PairSums):
    """Sums of Nyström's approximation to K, from its columns at a few landmarks.

    Each row becomes a vector of features whose squared distances stand for K, or
    for a constant less K if K is a similarity. The landmarks are the first rows of
    ``distances``, and the pooled rows follow them. The features are made again for
    each pass, so that memory does not grow with their number.
    """

    def __init__(
        self,
        distances: Distances,
        potential: Potential,
        sign: int,
        m: int,
        n: int,
        runner: Runner,
    ) -> None:
        super().__init__(m, n)
        self._sign = sign
        count = distances.size - m - n
        landmarks = slice(0, count)
        gram = -sign * potential(distances.blocks(landmarks, landmarks))
        if not np.isfinite(gram).all():
            raise ValueError("The kernel must be finite at every distance, even 0.")
        centre = gram.mean(axis=0)
        values, vectors = np.linalg.eigh(gram - centre - centre[:, None] + gram.mean())
        kept = values > 1e-10 * np.abs(gram).max() * count
        basis = np.zeros((count, max(1, kept.sum())))
        basis[:, : kept.sum()] = vectors[:, kept] / np.sqrt(2 * values[kept])
        basis -= basis.mean(axis=0)

        self._parts = spans(m + n, 64 * max(4, 2**14 // count))
        self._recipe = distances, potential, -sign * centre, basis
        results = list(
            runner.map(_totals, (*self._recipe, m), self._parts, "landmarks")
        )
        self._totals = np.sum([totals for totals, _ in results], axis=0)
        self._norms = np.concatenate([norms for _, norms in results])

    def within_smaller(self, batch: Batch) -> Floats:
        m, n, norms = self.m, self.n, self._norms
        shared = *self._recipe, self._totals, batch.bits, m > n
        results = batch.source.runner.map(_sums, shared, self._parts, "features")
        totals = np.zeros((len(batch), self._totals.shape[1]))
        sums = np.empty((2, m + n))
        for (subset_sums, products), part in zip(results, self._parts, strict=True):
            totals += subset_sums
            sums[:, part] = -2 * products.T
        sums[0] += m * norms + norms[:m].sum()
        sums[1] += n * norms + norms[m:].sum()
        self.margins = Margins(self._sign * sums, np.array([0, 0, 0, sums.sum() / 2]))
        own_norms = batch.sums(norms[:, None], of_y=m > n)[:, 0]
        return self._sign * (min(m, n) * own_norms - np.sum(np.square(totals), axis=1))


def _features(recipe: Sequence[Any], part: slice) -> Floats:
    distances, potential, centre, basis = recipe
    rows = slice(len(basis) + part.start, len(basis) + part.stop)
    columns = potential(distances.blocks(rows, slice(0, len(basis))))
    return multiply(columns - centre, basis)


def _totals(*arguments: Any) -> tuple[Floats, Floats]:
    """The features' sums over X and over Y, and each row's squared length."""
    *recipe, m, part = arguments
    features = _features(recipe, part)
    sides = np.split(features, [max(0, m - part.start)])
    norms = np.einsum("ij,ij->i", features, features)
    return np.array([side.sum(axis=0) for side in sides]), norms


def _sums(*arguments: Any) -> tuple[Floats, Floats]:
    """The features' sums under each labelling, and their products with the totals."""
    *recipe, totals, bits, of_y, part = arguments
    features = _features(recipe, part)
    sums = kernels.subset_sums(bits, features, part.start, of_y)
    return sums, multiply(features, totals.T)
