"""Wilcoxon's signed-rank statistic of each column, for pairs."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from .._calibration.resampled import Significance, folded
from .._calibration.statistic import ClosedForms, Statistic, unchanged
from .._design.batch import Batch
from .._typing import Floats, Indices
from .adjusted.ranks import adjusted_signed_ranks
from .pooled import PooledData

#: As in SciPy, ``"auto"`` is exact up to so many pairs, with ties and without.
_FEW_TIED, _FEW_UNTIED = 13, 50
_MOST_PAIRS_EXACT = 1500


def signed_ranks(pooled: PooledData, alternative: str) -> Statistic:
    """The rank sum of the pairs in which X is greater; two-sided, the smaller sum."""
    (x, y), values = _pairs(pooled), pooled.geometry.dense
    with np.errstate(invalid="ignore"):
        differences = np.nan_to_num(values[x] - values[y])
    ranks = rankdata(np.abs(differences), axis=0) - np.sum(differences == 0, axis=0)
    scores = np.zeros(values.shape)
    scores[x], scores[y] = ranks * (differences > 0), ranks * (differences < 0)
    if pooled.design.adjusts_scores:
        return adjusted_signed_ranks(pooled, scores, alternative)
    totals, is_two_sided = scores.sum(axis=0), alternative == "two-sided"

    def function(batch: Batch) -> Floats:
        sums = batch.bit_sums(scores)
        return np.minimum(sums, totals - sums) if is_two_sided else sums

    return Statistic(
        function,
        evidence=unchanged if alternative == "greater" else np.negative,
        direction=None if is_two_sided else alternative,
        closed_forms=_closed_forms(scores[scores[:, 0] > 0, 0], len(x), alternative),
    )


def _pairs(pooled: PooledData) -> tuple[Indices, Indices]:
    """The rows of X that have a partner, and those partners."""
    variables, in_x = pooled.samples.variables, pooled.contrast.in_x
    sets = variables.strata if variables.groups is None else variables.groups
    if sets is not None and pooled.design.count == 2:
        x, y = np.flatnonzero(in_x), np.flatnonzero(~in_x)
        _, first, second = np.intersect1d(sets[x], sets[y], return_indices=True)
        if len(first) and np.bincount(2 * sets + in_x).max() == 1:
            return x[first], y[second]
    raise ValueError(
        "RankTest('signed_rank') needs pairs from two samples: pass paired=True, or "
        "groups with at most one row of each. For other blocks use "
        "RankTest('mann_whitney') with align=True; for more samples, PostHocTest."
    )


def _closed_forms(ranks: Floats, n_pairs: int, alternative: str) -> ClosedForms:
    total, deviation = ranks.sum(), np.sqrt(ranks @ ranks / 4) or np.inf
    tails = 1 + (alternative == "two-sided")

    def lower(observed: float) -> float:
        return total - observed if alternative == "greater" else observed

    def asymptotic(observed: float) -> Significance:
        z = (total / 2 - lower(observed)) / deviation
        if not len(ranks):
            return Significance(1.0, 0.0)
        return Significance(tails * ndtr(-z), folded(z) if tails == 2 else z)

    def exact(observed: float) -> Significance | None:
        if len(ranks) > _MOST_PAIRS_EXACT:
            return None
        # The chance of each doubled sum, up to the observed one.
        chances = np.append(1.0, np.zeros(round(2 * lower(observed))))
        for step in np.rint(2 * ranks).astype(int):
            chances[step:] += chances[:-step]
            chances /= 2
        return Significance(tails * chances.sum(), asymptotic(observed).zscore)

    is_untied = len(np.unique(ranks)) == n_pairs
    way = (
        "exact"
        if len(ranks) <= (_FEW_UNTIED if is_untied else _FEW_TIED)
        else "asymptotic"
    )
    return ClosedForms(exact, asymptotic, auto=lambda _: way, is_for_pairs=True)
