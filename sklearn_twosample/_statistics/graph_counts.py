"""A graph's edges within each sample, with their exact permutation moments."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import perm

import numpy as np

from .._calibration.nulls import normal
from .._calibration.statistic import ClosedForms, Description, Null, Statistic
from .._design.batch import Batch
from .._typing import Floats, Indices
from .adapters import centred_on_design
from .pooled import PooledData

#: The factors a and b of a R1 + b R2, for samples of m and n rows.
Factors = Callable[[int, int], tuple[int, int]]


def both(m: int, n: int) -> tuple[int, int]:
    return 1, 1


class EdgeCounts:
    """R1 and R2, the edges within X and within Y. An edge may be listed twice."""

    def __init__(self, edges: Indices, pooled: PooledData) -> None:
        self.edges, self.pooled = edges, pooled
        pairs = edges.min(axis=1) * pooled.size + edges.max(axis=1)
        same = int(np.sum(np.unique(pairs, return_counts=True)[1] ** 2))
        adjacent = int(np.sum(np.bincount(edges.ravel()) ** 2)) - 2 * same
        #: Ordered pairs of edges that have two, three and four distinct ends.
        self._pairs = same, adjacent, len(edges) ** 2 - same - adjacent
        self._moments = cache(self._exact_moments)

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, 2)."""
        return batch.map("edges_within", self.edges, steps=len(self.edges))

    def moments(self, factors: Factors) -> tuple[float, float]:
        """The null mean and variance of a R1 + b R2, at the observed sizes."""
        return self._moments(factors, self.pooled.m)[2:]

    def _exact_moments(self, factors: Factors, m: int) -> tuple[int, int, float, float]:
        n = self.pooled.size - m
        a, b = factors(m, n)

        def chance(of_x: int, of_y: int) -> Fraction:
            return Fraction(perm(m, of_x) * perm(n, of_y), perm(m + n, of_x + of_y))

        mean = len(self.edges) * (a * chance(2, 0) + b * chance(0, 2))
        square = 2 * a * b * self._pairs[2] * chance(2, 2)
        for ends, count in enumerate(self._pairs, start=2):
            square += count * (a * a * chance(ends, 0) + b * b * chance(0, ends))
        return a, b, float(mean), float(square - mean**2)

    def centred(self, *sums: Factors, rescale: bool) -> Callable[[Batch], Floats]:
        """A column for each a R1 + b R2: less its mean, and with ``rescale`` as z."""

        def function(batch: Batch) -> Floats:
            counts = self(batch)
            return np.stack([self._excess(batch, counts, f, rescale) for f in sums], 1)

        return centred_on_design(function, self.pooled, rescale=rescale)

    def _excess(self, batch: Batch, counts: Floats, f: Factors, as_z: bool) -> Floats:
        """By the moments at each labelling's sizes."""
        sizes, which = np.unique(batch.m, return_inverse=True)
        table = np.array([self._moments(f, int(m)) for m in sizes], np.float64)
        a, b, mean, variance = table[which].T
        deviation = np.sqrt(np.where(variance > 0, variance, np.inf)) if as_z else 1
        return (a * counts[:, 0] + b * counts[:, 1] - mean) / deviation

    def within(self, batch: Batch) -> Floats:
        """R1 + R2, on the scale of the observed sizes."""
        counts = self(batch)
        if not batch.contrast.sizes_vary:
            return counts.sum(axis=1)
        mean, variance = self.moments(both)
        z = self._excess(batch, counts, both, as_z=True)
        moved = mean + np.sqrt(variance) * z
        return np.where(batch.m == self.pooled.m, counts.sum(axis=1), moved)

    def mixed(self, offset: int, exact: Null | None = None) -> Statistic:
        """``offset`` plus the edges that join the samples. Few are evidence."""
        most = offset + len(self.edges)
        mean, variance = self.moments(both)
        forms = ClosedForms(exact, lambda count: normal(most - mean - count, variance))
        return Statistic(
            lambda batch: most - self.within(batch),
            evidence=np.negative,
            scale=lambda _: most,
            describe=self.describe,
            closed_forms=forms._replace(auto=lambda _: "exact") if exact else forms,
        )

    def describe(self) -> Description:
        ends, others = self.edges.ravel(), self.edges[:, ::-1].ravel()
        size, signs = self.pooled.size, np.where(self.pooled.contrast.in_x, 1.0, -1.0)
        degrees = np.maximum(np.bincount(ends, minlength=size), 1)
        balance = np.bincount(ends, signs[others], size) / degrees
        return Description(
            balance, {"edges_": self.pooled.samples.rows[self.edges]}, is_witness=True
        )


def edges_to(nearest: Indices) -> Indices:
    """An edge from each row to each of its nearest."""
    size, k = nearest.shape
    return np.column_stack([np.repeat(np.arange(size), k), nearest.ravel()])
