"""The squared z-scores of sums of scores under a design, and statistics made of them.

Each score is summed over a sample with the design's contrast, and that sum is squared
and divided by its variance.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._calibration.statistic import (
    ZSCORE_SCALE,
    Description,
    Memo,
    Statistic,
    pilot_moments,
    unchanged,
)
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._design.resampler import Restrictions
from .._kernels import kernels
from .._statistics.adjusted.sums import AdjustedSums
from .._statistics.block_scores import Scores, WelchVariance, unit_means
from .._statistics.linear import LinearStatistic
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices

#: Maps a batch to an array of shape (draws, scores).
OfScores = Callable[[Batch], Floats]

#: The strata that are looked at one by one. Each takes a copy of the scores to prepare,
#: and one more sum for every batch.
_MOST_STRATA = 50
#: A smaller stratum could show next to nothing alone, and would add only noise.
_FEWEST_UNITS_IN_STRATUM = 10
#: A variance below this share of the largest, or below this bound, is only rounding.
_LEAST_SHARE_OF_VARIANCE = 1e-18
_LEAST_VARIANCE = 1e-200


def statistic_of_squares(
    function: Callable[[Batch], Floats], pooled: PooledData, *, is_sum: bool
) -> Statistic:
    """Declare a function of squared z-scores as a statistic.

    ``is_sum`` says that the function only adds squares up, so that its values for
    several samples can be added in turn.
    """
    return Statistic(
        function,
        scale=lambda _: ZSCORE_SCALE,
        describe=lambda: Description(is_witness=True),
        additive=unchanged if is_sum else None,
        is_studentised=True,
        restrictions=Restrictions(is_adjusted=pooled.design.adjusts_scores),
    )


def squared_zscores(scores: Scores, pooled: PooledData) -> OfScores:
    """Give the function that makes each score's squared z-score under the design.

    Under covariates the scores are adjusted for them. Otherwise clusters count by their
    means, with Welch's variance if the samples' clusters may vary differently.
    """
    if pooled.design.adjusts_scores:
        return _over_null_variance(AdjustedSums(pooled, scores.values), scores)
    values = unit_means(scores.values, pooled)
    sums = LinearStatistic(pooled.contrast, values)
    if pooled.design.needs_studentising:
        variance = _welch_variance(scores, values, pooled.contrast)
        return _over_variance(sums, variance, scores)
    return _over_null_variance(sums, scores)


def large_strata(pooled: PooledData) -> list[Indices]:
    """List the rows of each stratum that could show an effect alone, largest first.

    The list is empty unless there are two such strata, and under a design that needs
    Welch's variance for unequal clusters, or has covariates.
    """
    design, strata = pooled.design, pooled.samples.variables.strata
    if strata is None or design.has_unequal_units or pooled.samples.covariates:
        return []
    if design.bundles is None:
        sizes = np.bincount(design.of_units(strata))
    else:
        sizes = np.bincount(strata)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_STRATA]
    rows_by_stratum = [
        np.flatnonzero(strata == stratum)
        for stratum in largest
        if sizes[stratum] >= _FEWEST_UNITS_IN_STRATUM
    ]
    return rows_by_stratum if len(rows_by_stratum) > 1 else []


def squares_by_stratum(
    scores: Scores, strata: list[Indices], pooled: PooledData
) -> OfScores:
    """Give the function that adds up each score's squared z-scores in single strata.

    Effects of opposite signs cannot cancel in it. ``strata`` has each stratum's rows.
    """
    contrast = pooled.contrast
    values = unit_means(scores.values, pooled)
    of_strata = []
    for rows in strata:
        in_stratum = np.zeros(values.shape)
        in_stratum[rows] = values[rows]
        by_unit, totals = contrast.linear_terms(in_stratum)
        units = rows if contrast.units is None else np.unique(contrast.units[rows])
        by_unit = np.ascontiguousarray(by_unit[units])
        sums = partial(_stratum_sums, units, by_unit, totals)
        of_strata.append(_over_null_variance(sums, scores))
    return lambda batch: np.sum([squares(batch) for squares in of_strata], axis=0)


def _stratum_sums(
    units: Indices, by_unit: Floats, totals: Floats, batch: Batch
) -> Floats:
    """Give each draw's centred sums over X of scores that are 0 outside one stratum.

    The result is that of ``Batch.products``, of shape (draws, scores). ``by_unit`` and
    ``totals`` are from ``Contrast.linear_terms``, but ``by_unit`` keeps only the rows
    for the stratum's ``units``, so the other units cost nothing.
    """
    bits = kernels.select_bits(batch.unit_bits, units)
    sums = kernels.subset_sums(bits, by_unit, 0, False)
    centring = np.einsum("bk,kj->bj", batch.shifts, totals)
    return sums + centring / (batch.m + batch.n)[:, None]


def _welch_variance(scores: Scores, values: Floats, contrast: Contrast) -> OfScores:
    """Give the function that estimates each sum's variance from the draw's clusters.

    ``values`` are the scores, each divided by the size of its cluster.
    """
    weights = 1 / contrast.unit_sizes[contrast.units]
    of_gap = WelchVariance(contrast, values, weights, scores.values.var(axis=0))
    unit_in_x = np.bincount(np.asarray(contrast.units), contrast.in_x) > 0
    # A gap between the two means is the sum times 1 / m + 1 / n, in clusters.
    factor = (1 / unit_in_x.sum() + 1 / np.sum(~unit_in_x)) ** 2
    return lambda batch: of_gap(batch) / factor


def _over_null_variance(sums: OfScores, scores: Scores) -> OfScores:
    """Give the function that divides the squared sums by their null variances.

    Those are estimated once, from the resampler's pilot draws.
    """

    def pilot_variance(batch: Batch) -> Floats:
        _, deviation = pilot_moments(sums, batch)
        return deviation[None] ** 2

    return _over_variance(sums, Memo(pilot_variance), scores)


def _over_variance(sums: OfScores, variance: OfScores, scores: Scores) -> OfScores:
    """Give the function that divides the squared sums by their variances.

    Scores that are coordinates on one scale share their mean variance. A score that
    cannot vary gets 0.
    """

    def squares(batch: Batch) -> Floats:
        variances = variance(batch)
        if scores.starts is None:
            variances = variances.mean(axis=1, keepdims=True)
        rounding = _LEAST_SHARE_OF_VARIANCE * variances.max() + _LEAST_VARIANCE
        return sums(batch) ** 2 / np.where(variances > rounding, variances, np.inf)

    return squares
