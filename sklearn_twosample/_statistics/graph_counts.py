"""A graph's edges within each sample, with their exact permutation moments."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import perm
from typing import NamedTuple

import numpy as np

from .._calibration.nulls import normal
from .._calibration.resampled import Significance
from .._calibration.statistic import ClosedForms, Description, Null, Statistic
from .._design.batch import Batch
from .._typing import Floats, Indices
from .adapters import centred_on_design
from .pooled import PooledData

#: Gives the factors a and b of a count a R1 + b R2, for samples of m and n rows.
Factors = Callable[[int, int], tuple[int, int]]


def plain_sum(m: int, n: int) -> tuple[int, int]:
    """Return the factors of R1 + R2, the edges within either sample."""
    return 1, 1


class Moments(NamedTuple):
    mean: float
    variance: float


class EdgeCounts:
    """R1 and R2, the numbers of a graph's edges within X and within Y.

    ``edges`` has shape (edges, 2), and holds pooled rows. An edge may be listed twice.
    """

    def __init__(self, edges: Indices, pooled: PooledData) -> None:
        self.edges = edges
        self._pooled = pooled
        self._pairs_by_ends = _count_pairs_of_edges(edges, pooled.size)
        self._moments_at = cache(self._exact_moments)

    def __call__(self, batch: Batch) -> Floats:
        """Return R1 and R2, of shape (labellings, 2)."""
        return batch.map("edges_within", self.edges, steps=len(self.edges))

    def moments(self, factors: Factors) -> Moments:
        """Return the null mean and variance of a R1 + b R2, at the observed sizes."""
        return self._moments_at(factors, self._pooled.m)

    def _exact_moments(self, factors: Factors, m: int) -> Moments:
        """Return the moments of a R1 + b R2 over all the ways to label m rows as X.

        They are worked out in fractions, since the variance is a small difference of
        large numbers, and must be exactly 0 if the count cannot vary.
        """
        n = self._pooled.size - m
        a, b = factors(m, n)

        def chance(of_x: int, of_y: int) -> Fraction:
            """Return the chance of one assignment of some given, distinct rows.

            The first ``of_x`` of them must all be in X, and ``of_y`` others in Y.
            """
            return Fraction(perm(m, of_x) * perm(n, of_y), perm(m + n, of_x + of_y))

        mean = len(self.edges) * (a * chance(2, 0) + b * chance(0, 2))
        # One edge can lie in X and another in Y only if they have no end in common.
        mean_square = 2 * a * b * self._pairs_by_ends[4] * chance(2, 2)
        for n_ends, n_pairs in self._pairs_by_ends.items():
            both_in_x, both_in_y = chance(n_ends, 0), chance(0, n_ends)
            mean_square += n_pairs * (a * a * both_in_x + b * b * both_in_y)
        return Moments(float(mean), float(mean_square - mean**2))

    def centred(self, *sums: Factors, rescale: bool) -> Callable[[Batch], Floats]:
        """Return a function that gives a batch's edge counts less their null means.

        Each of ``sums`` gives the factors of one count a R1 + b R2. The function's
        values have shape (labellings, counts). With ``rescale`` they are z-scores.
        """

        def function(batch: Batch) -> Floats:
            counts = self(batch)
            columns = [
                self._excess(batch, counts, factors, rescale=rescale)
                for factors in sums
            ]
            return np.stack(columns, axis=1)

        return centred_on_design(function, self._pooled, rescale=rescale)

    def _excess(
        self, batch: Batch, counts: Floats, factors: Factors, *, rescale: bool
    ) -> Floats:
        """Return a R1 + b R2 less its null mean, of shape (labellings,).

        ``counts`` holds R1 and R2 for each labelling. The factors and the moments are
        those for that labelling's own sizes of X and Y. With ``rescale`` the result is
        divided by its standard deviation, or is 0 if it cannot vary.
        """
        sizes_of_x, size_index = np.unique(batch.m, return_inverse=True)
        by_size = [
            (*factors(m, self._pooled.size - m), *self._moments_at(factors, m))
            for m in map(int, sizes_of_x)
        ]
        a, b, mean, variance = np.array(by_size, np.float64)[size_index].T
        excess = a * counts[:, 0] + b * counts[:, 1] - mean
        if not rescale:
            return excess
        return excess / np.sqrt(np.where(variance > 0, variance, np.inf))

    def within(self, batch: Batch) -> Floats:
        """Return R1 + R2 for each labelling.

        A labelling with other sizes than the observed ones gets the count that has its
        z-score at the observed sizes.
        """
        counts = self(batch)
        if not batch.contrast.sizes_vary:
            return counts.sum(axis=1)
        mean, variance = self.moments(plain_sum)
        zscores = self._excess(batch, counts, plain_sum, rescale=True)
        at_observed_sizes = mean + np.sqrt(variance) * zscores
        has_observed_sizes = batch.m == self._pooled.m
        return np.where(has_observed_sizes, counts.sum(axis=1), at_observed_sizes)

    def mixed_edges(
        self, *, plus: int = 0, exact_null: Null | None = None
    ) -> Statistic:
        """Return the statistic that counts the edges between X and Y, plus ``plus``.

        A small count is evidence of a difference. With ``plus=1`` on a tree, it is the
        number of runs: the pieces that are left when those edges are cut. The
        asymptotic null is normal. If there is an ``exact_null``, ``method="auto"``
        takes it.
        """
        if_all_mixed = plus + len(self.edges)
        mean, variance = self.moments(plain_sum)

        def normal_limit(count: float) -> Significance:
            return normal(if_all_mixed - mean - count, variance)

        forms = ClosedForms(exact=exact_null, asymptotic=normal_limit)
        if exact_null is not None:
            forms = forms._replace(auto=lambda _: "exact")
        return Statistic(
            lambda batch: if_all_mixed - self.within(batch),
            evidence=np.negative,
            scale=lambda _: if_all_mixed,
            describe=self.describe,
            closed_forms=forms,
        )

    def describe(self) -> Description:
        """Return the edges as input rows, with a score for each row.

        The score is the share of its neighbours that are in X, less the share in Y.
        """
        pooled = self._pooled
        ends = self.edges.ravel()
        other_ends = self.edges[:, ::-1].ravel()
        signs = np.where(pooled.contrast.in_x, 1.0, -1.0)
        degrees = np.maximum(np.bincount(ends, minlength=pooled.size), 1)
        scores = np.bincount(ends, signs[other_ends], pooled.size) / degrees
        attributes = {"edges_": pooled.samples.rows[self.edges]}
        return Description(scores, attributes, is_witness=True)


def _count_pairs_of_edges(edges: Indices, n_rows: int) -> dict[int, int]:
    """Return how many ordered pairs of edges have 2, 3 and 4 distinct ends.

    Each edge is paired with itself too.
    """
    codes = edges.min(axis=1) * n_rows + edges.max(axis=1)
    _, multiplicities = np.unique(codes, return_counts=True)
    same = int(np.sum(multiplicities**2))
    # The squared degrees count a pair once for each end that it has in common.
    degrees = np.bincount(edges.ravel())
    adjacent = int(np.sum(degrees**2)) - 2 * same
    return {2: same, 3: adjacent, 4: len(edges) ** 2 - same - adjacent}


def edges_to(nearest: Indices) -> Indices:
    """Return an edge from each row to each of its k nearest, of shape (N k, 2)."""
    size, k = nearest.shape
    return np.column_stack([np.repeat(np.arange(size), k), nearest.ravel()])
