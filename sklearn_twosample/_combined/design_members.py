"""The omnibus test's members for pairs, strata, clusters, weights and covariates.

Each is made of the z-scores of the columns' scores under the design, so the members on
shifts have about the power of the classical test for that design.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._calibration.statistic import Statistic
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.potentials import Power
from .._statistics.adjusted.kernels import adjusted_energy, kernel_scores
from .._statistics.block_scores import Scores, centred, location_scores, shape_scores
from .._statistics.many_samples import Prepare
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric
from .components import LOG_PRIOR_COST, SHARPNESS
from .design_scores import (
    interaction_scores,
    polynomial_scores,
    product_scores,
    spread_scores,
)
from .squared_zscores import (
    OfScores,
    large_strata,
    squared_zscores,
    squares_by_stratum,
    statistic_of_squares,
)

#: The members on shifts share most of the weight, so that against a shift the power
#: stays close to that of the classical test. The rest is for other kinds of change.
_WEIGHT_OF_SHIFTS = 0.7
#: For shifts whose sign differs between large strata.
_WEIGHT_OF_SINGLE_STRATA = 0.1
#: Under clusters, this weight is shared by the members that use all of a cluster's rows
#: to look for changes other than shifts.
_WEIGHT_OF_WHOLE_CLUSTERS = 0.15
#: Under covariates, the weight of each member that is not on shifts. There are at most
#: five, which then have the 0.3 that the shifts leave.
_WEIGHT_OF_OTHER_ADJUSTED = 0.06
#: So many features of the distances have the power of the exact energy test.
_N_KERNEL_FEATURES = 64
#: A score with a smaller deviation is constant but for rounding, and is not magnified.
_LEAST_DEVIATION = 1e-9

#: Makes the squared z-scores of one sample against the rest.
PrepareSquares = Callable[[PooledData], OfScores]


class Member(NamedTuple):
    """One of the omnibus test's default members."""

    #: What it looks at, as ``results_`` has it.
    name: str
    weight: float
    prepare: Prepare


def design_members(pooled: PooledData, metric: Metric) -> list[Member]:
    """List the members for blocks, groups and weights; none if the design has none.

    Their weights add up to less than 1. The rest is for the members that know of no
    design.
    """
    design = pooled.design
    if not (design.has_blocks or design.sizes_vary or design.is_weighted):
        return []
    shifts = location_scores(pooled, metric)
    members = _shift_members(shifts)
    if strata := large_strata(pooled):
        prepare = partial(_sum_of_squares, partial(squares_by_stratum, shifts, strata))
        name = "shifts within single strata"
        members.append(Member(name, _WEIGHT_OF_SINGLE_STRATA, prepare))
    if design.has_clusters:
        scores_by_name = _scores_of_whole_clusters(pooled, shifts, metric)
        weight = _WEIGHT_OF_WHOLE_CLUSTERS / len(scores_by_name)
        for name, scores in scores_by_name.items():
            members.append(_member_on(scores, name, weight))
    return members


def adjusted_members(
    pooled: PooledData, metric: Metric, n_landmarks: int | None
) -> list[Member]:
    """List the members under covariates, where the omnibus test has no others."""
    shifts = location_scores(pooled, metric)
    members = _shift_members(shifts)
    scores_by_name = {
        "shifts that vary with covariates": interaction_scores(pooled, shifts),
        "spreads under the design": spread_scores(pooled, shifts),
        "shapes under the design": polynomial_scores(pooled, shifts),
        "dependence under the design": product_scores(pooled, shifts),
    }
    for name, scores in scores_by_name.items():
        if scores is not None:
            members.append(_member_on(scores, name, _WEIGHT_OF_OTHER_ADJUSTED))
    n_features = _N_KERNEL_FEATURES if n_landmarks is None else n_landmarks
    features = kernel_scores(pooled, metric, Power(1), 1, n_features)
    energy = partial(adjusted_energy, scores=features)
    name = "distances under the design"
    return [*members, Member(name, _WEIGHT_OF_OTHER_ADJUSTED, energy)]


def _shift_members(shifts: Scores) -> list[Member]:
    """List the member for shifts of all the columns, and that for shifts of a few.

    The second exists only if there are several columns. It then gets two thirds of the
    weight for shifts.
    """
    squares = _SharedSquares(shifts)
    of_all = partial(_sum_of_squares, squares)
    if shifts.starts is None or len(shifts.starts) == 1:
        return [Member("shifts under the design", _WEIGHT_OF_SHIFTS, of_all)]
    of_few = partial(_sum_of_bayes_factors, shifts, squares)
    third = _WEIGHT_OF_SHIFTS / 3
    return [
        Member("shifts under the design", third, of_all),
        Member("a few shifts under the design", 2 * third, of_few),
    ]


class _SharedSquares:
    """Squared z-scores that several members read, made once for a batch."""

    def __init__(self, scores: Scores) -> None:
        self._scores = scores
        self._by_contrast: dict[Contrast, OfScores] = {}

    def __call__(self, pooled: PooledData) -> OfScores:
        """Give the function from a batch to this contrast's squared z-scores.

        Its result has shape (draws, scores), and is kept in the batch for the next
        member that asks.
        """
        if pooled.contrast not in self._by_contrast:
            self._by_contrast[pooled.contrast] = squared_zscores(self._scores, pooled)
        squares = self._by_contrast[pooled.contrast]

        def shared_squares(batch: Batch) -> Floats:
            if squares not in batch.shared:
                batch.shared[squares] = squares(batch)
            return batch.shared[squares]

        return shared_squares


def _member_on(scores: Scores, name: str, weight: float) -> Member:
    """Make the member that adds up the squared z-scores of all these scores."""
    squares = partial(squared_zscores, scores)
    return Member(name, weight, partial(_sum_of_squares, squares))


def _sum_of_squares(prepare_squares: PrepareSquares, pooled: PooledData) -> Statistic:
    """Make the statistic that adds up the squared z-scores of all the scores."""
    squares = prepare_squares(pooled)
    return statistic_of_squares(
        lambda batch: squares(batch).sum(axis=1), pooled, is_sum=True
    )


def _sum_of_bayes_factors(
    scores: Scores, prepare_squares: PrepareSquares, pooled: PooledData
) -> Statistic:
    """Make the logarithm of the sum of the columns' Bayes factors.

    A few columns with large z-scores can carry it, however many others there are.
    """
    squares = prepare_squares(pooled)
    n_scores_by_column = scores.by_column(np.ones(scores.values.shape[1]))

    def log_of_sum(batch: Batch) -> Floats:
        by_column = scores.by_column(squares(batch))
        log_factors = SHARPNESS * by_column - LOG_PRIOR_COST * n_scores_by_column
        return logsumexp(log_factors, axis=1)

    return statistic_of_squares(log_of_sum, pooled, is_sum=False)


def _scores_of_whole_clusters(
    pooled: PooledData, shifts: Scores, metric: Metric
) -> dict[str, Scores]:
    """Give the scores for changes other than shifts, by their member's name.

    The members that know of no design see one row of each cluster. These see them all.
    """
    features = kernel_scores(pooled, metric, Power(1), 1, _N_KERNEL_FEATURES)
    skewed = {
        "spreads under the design": _absolute_scores(pooled, shifts),
        "shapes under the design": polynomial_scores(pooled, shifts),
        "dependence under the design": product_scores(pooled, shifts),
    }
    # These scores are skewed. If each sum were divided by its own estimated variance,
    # its z-score would be biased towards a finding. So each score is divided by its
    # deviation over the rows, and ``starts=None`` makes them share their mean variance.
    scores_by_name = {}
    for name, scores in skewed.items():
        if scores is not None:
            deviations = np.maximum(scores.values.std(axis=0), _LEAST_DEVIATION)
            scores_by_name[name] = Scores(scores.values / deviations, None)
    distances = Scores(centred(features, pooled), None)
    scores_by_name["distances under the design"] = distances
    return scores_by_name


def _absolute_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Give the scores for a change of spread or of missingness, from ``shape_scores``.

    The result is None if no column holds numbers, or if ``shifts`` are principal
    coordinates and not scores of single columns.
    """
    if shifts.starts is None:
        return None
    values = shape_scores(pooled)
    return Scores(values, None) if values.size else None
