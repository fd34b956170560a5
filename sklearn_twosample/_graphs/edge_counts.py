"""A graph's edges within each sample, with their exact permutation moments."""

from fractions import Fraction
from math import perm

import numpy as np

from .._calibration.labellings import Batch
from .._calibration.nulls import normal
from .._calibration.statistic import Null, Statistic
from .._geometry.pooled import Pooled
from .._typing import Attributes, Floats, Indices


class EdgeCounts:
    """R1 and R2, the edges within X and within Y. An edge may be listed twice."""

    def __init__(self, edges: Indices, pooled: Pooled) -> None:
        self.edges, self.pooled = edges, pooled
        pairs = edges.min(axis=1) * pooled.size + edges.max(axis=1)
        same = int(np.sum(np.unique(pairs, return_counts=True)[1] ** 2))
        adjacent = int(np.sum(np.bincount(edges.ravel()) ** 2)) - 2 * same
        #: Ordered pairs of edges that have two, three and four distinct ends.
        self._pairs = same, adjacent, len(edges) ** 2 - same - adjacent

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, 2)."""
        return batch.map("edges_within", self.edges, steps=len(self.edges))

    def moments(self, a: int, b: int) -> tuple[float, float]:
        """The null mean and variance of a R1 + b R2, in exact arithmetic."""
        m, n = self.pooled.m, self.pooled.n

        def chance(of_x: int, of_y: int) -> Fraction:
            return Fraction(perm(m, of_x) * perm(n, of_y), perm(m + n, of_x + of_y))

        mean = len(self.edges) * (a * chance(2, 0) + b * chance(0, 2))
        square = 2 * a * b * self._pairs[2] * chance(2, 2) + sum(
            count * (a * a * chance(ends, 0) + b * b * chance(0, ends))
            for ends, count in enumerate(self._pairs, start=2)
        )
        return float(mean), float(square - mean**2)

    def standardised(self, counts: Floats, a: int, b: int) -> Floats:
        mean, variance = self.moments(a, b)
        total = a * counts[:, 0] + b * counts[:, 1]
        return (total - mean) / np.sqrt(variance) if variance else 0 * total

    def mixed(self, offset: int, exact: Null | None = None) -> Statistic:
        """``offset`` plus the edges that join the samples. Few are evidence."""
        most = offset + len(self.edges)
        mean, variance = self.moments(1, 1)
        return Statistic(
            of=lambda batch: most - self(batch).sum(axis=1),
            evidence=np.negative,
            exact=exact,
            asymptotic=lambda observed: normal(most - mean - observed, variance),
            auto="exact" if exact else None,
            describe=self.describe,
        )

    def describe(self) -> Attributes:
        ends, others = self.edges.ravel(), self.edges[:, ::-1].ravel()
        size = self.pooled.size
        balance = np.bincount(ends, np.where(others < self.pooled.m, 1.0, -1.0), size)
        return {
            "edges_": self.pooled.samples.rows[self.edges],
            "sample_scores_": balance
            / np.maximum(np.bincount(ends, minlength=size), 1),
        }
