"""Pair sums that need no pass over all the pairs."""

import numpy as np

from .._calibration.labellings import Batch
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
    ``distances``, and the pooled rows follow them.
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

        features = np.empty((m + n, basis.shape[1]))
        parts = spans(m + n, max(256, 2**20 // count))
        shared = distances, potential, -sign * centre, basis
        results = runner.map(_features, shared, parts, "landmarks")
        for result, part in zip(results, parts, strict=True):
            features[part] = result
        features -= features.mean(axis=0)
        self._features = features
        self._norms = np.einsum("ij,ij->i", features, features)
        sums = np.array(
            [
                len(features[side]) * self._norms
                + self._norms[side].sum()
                - 2 * np.einsum("ij,j->i", features, features[side].sum(axis=0))
                for side in (slice(0, m), slice(m, None))
            ]
        )
        self.margins = Margins(sign * sums, np.array([0, 0, 0, sums.sum() / 2]))

    def within_smaller(self, batch: Batch) -> Floats:
        of_y = self.m > self.n
        totals = batch.sums(self._features, of_y=of_y)
        norms = batch.sums(self._norms[:, None], of_y=of_y)[:, 0]
        return self._sign * (min(self.m, self.n) * norms - (totals**2).sum(axis=1))


def _features(
    distances: Distances,
    potential: Potential,
    centre: Floats,
    basis: Floats,
    part: slice,
) -> Floats:
    count = len(basis)
    rows = slice(count + part.start, count + part.stop)
    return multiply(potential(distances.blocks(rows, slice(0, count))) - centre, basis)
