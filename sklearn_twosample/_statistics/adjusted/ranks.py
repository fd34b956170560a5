"""Sums of rank scores, under covariates."""

import numpy as np

from ..._calibration.nulls import normal
from ..._calibration.resampled import NO_DIFFERENCE, Significance, folded
from ..._calibration.statistic import ClosedForms, Statistic, unchanged
from ..._design.batch import Batch
from ..._design.covariates.scores import adjusted_scores
from ..._typing import Floats
from ..alternatives import directed_excess, direction_of
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_excess, adjusted_statistic


def adjusted_sum_of_squares(
    pooled: PooledData, first: Floats, second: Floats
) -> Statistic:
    """Return the statistic that adds the squares of two adjusted sums of scores over X.

    This is Lepage's or Cucconi's statistic under covariates, with values of shape
    (draws, columns). ``first`` and ``second`` are the scores of location and of scale,
    each of shape (N, columns). The first get the fuller adjustment that
    ``adjusted_scores`` gives to main scores.
    """
    width = first.shape[1]
    sums = AdjustedSums.of_scores(pooled, np.hstack([first, second]), n_main=width)

    def function(batch: Batch) -> Floats:
        squares = sums(batch) ** 2
        return squares[:, :width] + squares[:, width:]

    return adjusted_statistic(
        function, scale=lambda _: np.sqrt(pooled.size), additive=unchanged
    )


def adjusted_mann_whitney(pooled: PooledData, alternative: str) -> Statistic:
    """Return U of X in every column: mn / 2 plus the adjusted excess of its ranks."""
    excess = adjusted_excess(pooled, pooled.geometry.ranks.midranks())
    mean = pooled.m * pooled.n / 2
    return adjusted_statistic(
        lambda batch: mean + excess(batch),
        evidence=lambda u: directed_excess(u, mean, alternative),
        scale=lambda _: mean,
        direction=direction_of(alternative),
    )


def adjusted_signed_ranks(
    pooled: PooledData, scores: Floats, alternative: str
) -> Statistic:
    """Return the statistic of ``signed_ranks``: its null mean plus an adjusted excess.

    ``scores`` has shape (N, columns), and gives a pair's rank to its greater row.
    """
    excess = adjusted_excess(pooled, scores)
    null_means = scores.sum(axis=0) / 2

    def function(batch: Batch) -> Floats:
        if alternative == "two-sided":
            return null_means - np.abs(excess(batch))
        return null_means + excess(batch)

    def asymptotic(observed: float) -> Significance:
        """Return the normal limit's p-value for the first column."""
        variance = _variance_of_excess(pooled, scores[:, :1])
        if variance == 0:
            return NO_DIFFERENCE
        if alternative == "greater":
            return normal(observed - null_means[0], variance)
        lower_tail = normal(null_means[0] - observed, variance)
        if alternative == "less":
            return lower_tail
        return Significance(2 * lower_tail.pvalue, folded(lower_tail.zscore))

    return adjusted_statistic(
        function,
        evidence=unchanged if alternative == "greater" else np.negative,
        scale=lambda _: null_means,
        direction=direction_of(alternative),
        closed_forms=ClosedForms(asymptotic=asymptotic, is_for_pairs=True),
    )


def _variance_of_excess(pooled: PooledData, score: Floats) -> float:
    """Return the null variance of ``adjusted_excess``, for one score of shape (N, 1).

    It is the usual variance of a regression's slope, in the units of that excess.
    """
    projection = pooled.projection
    residuals = adjusted_scores(projection, score, is_main=True)
    residual_variance = np.sum(residuals**2) / projection.df
    contrast_squares = pooled.m * pooled.n / pooled.size
    stretch = pooled.adjusted_contrast.observed_stretch
    return float(residual_variance * contrast_squares * stretch**2)
