"""Sums of rank scores, under covariates."""

import numpy as np

from ..._calibration.nulls import normal
from ..._calibration.resampled import NO_DIFFERENCE, Significance, folded
from ..._calibration.statistic import ClosedForms, Statistic, unchanged
from ..._design.batch import Batch
from ..._design.covariates.scores import adjusted_scores
from ..._typing import Floats
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_excess, adjusted_statistic


def adjusted_sum_of_squares(
    pooled: PooledData, first: Floats, second: Floats
) -> Statistic:
    """For each column: the squared sums of its two scores, added."""
    width = first.shape[1]
    sums = AdjustedSums.of_scores(pooled, np.hstack([first, second]), n_main=width)

    def function(batch: Batch) -> Floats:
        squares = sums(batch) ** 2
        return squares[:, :width] + squares[:, width:]

    return adjusted_statistic(
        function, scale=lambda _: np.sqrt(pooled.size), additive=unchanged
    )


def adjusted_mann_whitney(pooled: PooledData, alternative: str) -> Statistic:
    """U of X in every column: mn / 2, and the adjusted excess of its ranks."""
    excess = adjusted_excess(pooled, pooled.geometry.ranks.midranks())
    mean = pooled.m * pooled.n / 2

    def evidence(u: Floats) -> Floats:
        if alternative == "two-sided":
            return np.abs(u - mean)
        return u - mean if alternative == "greater" else mean - u

    return adjusted_statistic(
        lambda batch: mean + excess(batch),
        evidence=evidence,
        scale=lambda _: mean,
        direction=None if alternative == "two-sided" else alternative,
    )


def adjusted_signed_ranks(
    pooled: PooledData, scores: Floats, alternative: str
) -> Statistic:
    """As ``signed_ranks``, whose ``scores`` give a pair's rank to its greater row."""
    excess, halves = adjusted_excess(pooled, scores), scores.sum(axis=0) / 2

    def function(batch: Batch) -> Floats:
        if alternative == "two-sided":
            return halves - np.abs(excess(batch))
        return halves + excess(batch)

    def asymptotic(observed: float) -> Significance | None:
        variance = _variance_of_excess(pooled, scores[:, :1])
        if not variance:
            return NO_DIFFERENCE
        gap = observed - halves[0] if alternative == "greater" else halves[0] - observed
        one_sided = normal(gap, variance)
        if one_sided is None or alternative != "two-sided":
            return one_sided
        return Significance(2 * one_sided.pvalue, folded(one_sided.zscore))

    return adjusted_statistic(
        function,
        evidence=unchanged if alternative == "greater" else np.negative,
        scale=lambda _: halves,
        direction=None if alternative == "two-sided" else alternative,
        closed_forms=ClosedForms(asymptotic=asymptotic, is_for_pairs=True),
    )


def _variance_of_excess(pooled: PooledData, score: Floats) -> float:
    """That of a regression's slope, in the units of ``adjusted_excess``."""
    projection = pooled.projection
    residuals = adjusted_scores(projection, score, is_main=True)
    plain = pooled.m * pooled.n / pooled.size
    stretch = pooled.adjusted_contrast.observed_stretch
    return float(np.sum(residuals**2) / projection.df * plain * stretch**2)
