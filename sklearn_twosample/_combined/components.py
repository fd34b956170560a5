"""Statistics that serve the omnibus test, each aimed at one kind of difference."""

from collections.abc import Sequence
from functools import cache
from math import isqrt

import numpy as np
from scipy.special import logsumexp
from scipy.stats import rankdata

from .._calibration.labellings import Batch
from .._calibration.statistic import Statistic
from .._geometry.distances import Distances
from .._geometry.metrics import DenseBlocks
from .._geometry.pair_sums import Sweep
from .._geometry.pooled import Pooled
from .._geometry.potentials import Power
from .._geometry.scaling import whiten
from .._geometry.scores import normal_scores, orthonormal_powers
from .._graphs.edge_counts import EdgeCounts
from .._pairwise.mmd import discrepancy
from .._parallel import spans
from .._typing import Attributes, Floats, Metric

_COLUMNS_AT_ONCE = 1024
#: exp(0.4 z^2) is the Bayes factor for an effect of about two standard errors.
_SHARPNESS = 0.4


def _squared_zscores(pooled: Pooled, batch: Batch, scores: Floats) -> Floats:
    """For centred columns of length 1."""
    size = pooled.size
    return batch.sums(scores) ** 2 * (size * (size - 1) / (pooled.m * pooled.n))


def smooth(pooled: Pooled, blocks: Sequence[Floats], *, few: bool = False) -> Statistic:
    """Neyman's smooth statistic: the sum of the squared z-scores of centred scores.

    With ``few``, the logarithm of the sum of their Bayes factors, which a handful of
    large ones can carry.
    """
    parts = [
        np.ascontiguousarray(block[:, columns])
        for block in blocks
        for columns in spans(block.shape[1], _COLUMNS_AT_ONCE)
    ]

    def total(batch: Batch) -> Floats:
        squares = (_squared_zscores(pooled, batch, part) for part in parts)
        if few:
            return logsumexp([_log_sum_exp(_SHARPNESS * z) for z in squares], axis=0)
        return np.sum([z.sum(axis=1) for z in squares], axis=0)

    def describe() -> Attributes:
        if pooled.data.shape[1] == 1:
            return {"sample_scores_": pooled.dense[:, 0]}
        # Each row against the sum of X's scores, less its own part in that sum.
        own = (
            np.where(np.arange(pooled.size) < pooled.m, pooled.n, -pooled.m)
            / pooled.size
        )
        witness = sum(
            np.einsum("ij,j->i", part, part[: pooled.m].sum(axis=0))
            - own * np.einsum("ij,ij->i", part, part)
            for part in parts
        )
        return {"sample_scores_": witness}

    return Statistic(of=total, scale=lambda _: np.sqrt(pooled.size), describe=describe)


def _log_sum_exp(values: Floats) -> Floats:
    top = values.max(axis=1, keepdims=True)
    return np.log(np.exp(values - top).sum(axis=1)) + top[:, 0]


def second_moments(pooled: Pooled, scores: Floats) -> Statistic:
    """The unbiased squared distance between the samples' matrices of products."""
    products = Distances(DenseBlocks(scores, "dot"), pooled.size)
    return discrepancy(Sweep(products, pooled.m, pooled.n).sums(Power(2)))


def radius(pooled: Pooled, scores: Floats) -> Statistic:
    """Is one sample farther from the centre, by Mahalanobis if the rows allow it?"""
    if 4 * scores.shape[1] <= pooled.size:
        scores = whiten(scores)
    squares = np.sum(scores**2, axis=1, keepdims=True)
    # Radii that differ only by rounding say nothing.
    squares *= np.ptp(squares) > 1e-9 * squares.max()
    return smooth(pooled, orthonormal_powers(np.sqrt(squares), 1))


def remoteness(pooled: Pooled, metric: Metric) -> Statistic:
    """Does one sample hold both the most central rows and the most remote?"""
    sums = pooled.pair_sums(metric, Power(1))

    @cache
    def scores() -> Floats:
        # Equal rows' sums differ by rounding, which would follow the order of the rows.
        totals = sums.row_sums()
        order = np.argsort(totals)
        is_new = np.diff(totals[order], prepend=-np.inf) > 1e-11 * totals[order]
        midranks = np.empty((pooled.size, 1))
        midranks[order, 0] = rankdata(np.cumsum(is_new))
        return orthonormal_powers(normal_scores(midranks), 2)[1]

    def square(batch: Batch) -> Floats:
        sums.within_smaller(batch)
        return _squared_zscores(pooled, batch, scores())[:, 0]

    return Statistic(
        of=square,
        scale=lambda _: np.sqrt(pooled.size),
        describe=lambda: {"sample_scores_": sums.row_sums() / (pooled.size - 1)},
    )


def neighbours(pooled: Pooled, metric: Metric) -> Statistic:
    """Zw on up to ten neighbours of each row, the nearer ones counted more often."""
    k = min(10, isqrt(pooled.size))
    repeats = np.ceil(4 * (1 - np.arange(k) / k) ** 2).astype(np.intp)
    edges = np.repeat(
        pooled.neighbor_edges(metric, k), np.tile(repeats, pooled.size), axis=0
    )
    graph = EdgeCounts(edges, pooled)
    return Statistic(
        of=lambda batch: graph.standardised(graph(batch), pooled.n - 1, pooled.m - 1),
        scale=lambda _: np.sqrt(len(edges)),
        describe=graph.describe,
    )
