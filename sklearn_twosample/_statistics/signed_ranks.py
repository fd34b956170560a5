"""Wilcoxon's signed-rank statistic of each column, for pairs."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from .._calibration.resampled import NO_DIFFERENCE, Significance, folded
from .._calibration.statistic import ClosedForms, Statistic, unchanged
from .._design.batch import Batch
from .._typing import Floats, Indices
from .adjusted.ranks import adjusted_signed_ranks
from .alternatives import direction_of
from .pooled import PooledData

#: As in SciPy, ``"auto"`` is exact up to so many pairs, with ties and without.
_FEW_TIED = 13
_FEW_UNTIED = 50
#: The exact null takes cubic time, and is not offered for more pairs than this.
_MOST_PAIRS_EXACT = 1500


def signed_ranks(pooled: PooledData, alternative: str) -> Statistic:
    """Return each column's sum of the ranks of the pairs in which X is greater.

    A two-sided test takes the smaller of that sum and Y's.
    """
    x_rows, y_rows = _paired_rows(pooled)
    scores = _ranks_at_greater_rows(pooled.geometry.dense, x_rows, y_rows)
    if pooled.design.adjusts_scores:
        return adjusted_signed_ranks(pooled, scores, alternative)
    totals = scores.sum(axis=0)

    def function(batch: Batch) -> Floats:
        sums = batch.bit_sums(scores)
        if alternative == "two-sided":
            return np.minimum(sums, totals - sums)
        return sums

    first_column = scores[:, 0]
    null = _SignedRankNull(first_column[first_column > 0], alternative)
    return Statistic(
        function,
        evidence=unchanged if alternative == "greater" else np.negative,
        direction=direction_of(alternative),
        closed_forms=null.closed_forms(n_pairs=len(x_rows)),
    )


def _paired_rows(pooled: PooledData) -> tuple[Indices, Indices]:
    """Return the rows of X that have a partner in Y, and those partners.

    It refuses a design in which a group or stratum has two rows of one sample.
    """
    variables, in_x = pooled.samples.variables, pooled.contrast.in_x
    pair_ids = variables.strata if variables.groups is None else variables.groups
    if pair_ids is not None and pooled.design.count == 2:
        x_rows, y_rows = np.flatnonzero(in_x), np.flatnonzero(~in_x)
        x_ids, y_ids = pair_ids[x_rows], pair_ids[y_rows]
        common_ids, of_x, of_y = np.intersect1d(x_ids, y_ids, return_indices=True)
        has_repeats = np.bincount(x_ids).max() > 1 or np.bincount(y_ids).max() > 1
        if len(common_ids) and not has_repeats:
            return x_rows[of_x], y_rows[of_y]
    raise ValueError(
        "RankTest('signed_rank') needs pairs from two samples: pass paired=True, or "
        "groups with at most one row of each. For other blocks use "
        "RankTest('mann_whitney') with align=True; for more samples, PostHocTest."
    )


def _ranks_at_greater_rows(values: Floats, x_rows: Indices, y_rows: Indices) -> Floats:
    """Return scores of shape (N, columns) that give a pair's rank to its greater row.

    Pairs are ranked by their absolute differences, with those of 0 left out. Every
    other score is 0.
    """
    # Two equal infinities have a difference of NaN, which counts as 0.
    with np.errstate(invalid="ignore"):
        differences = np.nan_to_num(values[x_rows] - values[y_rows])
    n_zeros = np.count_nonzero(differences == 0, axis=0)
    ranks = rankdata(np.abs(differences), axis=0) - n_zeros
    scores = np.zeros(values.shape)
    scores[x_rows] = np.where(differences > 0, ranks, 0)
    scores[y_rows] = np.where(differences < 0, ranks, 0)
    return scores


class _SignedRankNull:
    """The null of one column's statistic, in which each rank counts with chance 1/2."""

    def __init__(self, ranks: Floats, alternative: str) -> None:
        """``ranks`` are those of the pairs whose difference is not 0."""
        self._ranks = ranks
        self._alternative = alternative

    def closed_forms(self, n_pairs: int) -> ClosedForms:
        """Return the exact and the normal null, and the choice of ``method="auto"``.

        ``n_pairs`` counts all the pairs, including those whose difference is 0.
        """
        # A difference of 0 counts as a tie.
        is_untied = len(np.unique(self._ranks)) == n_pairs
        most_exact = _FEW_UNTIED if is_untied else _FEW_TIED
        method = "exact" if len(self._ranks) <= most_exact else "asymptotic"
        return ClosedForms(
            exact=self._exact,
            asymptotic=self._asymptotic,
            auto=lambda _: method,
            is_for_pairs=True,
        )

    def _as_lower_tail(self, observed: float) -> float:
        """Return the sum, X's or Y's, of which a small value is evidence."""
        if self._alternative == "greater":
            return self._ranks.sum() - observed
        return observed

    def _asymptotic(self, observed: float) -> Significance:
        """Return the normal limit's p-value, with no continuity correction."""
        ranks = self._ranks
        if not len(ranks):
            return NO_DIFFERENCE
        mean, deviation = ranks.sum() / 2, np.sqrt(ranks @ ranks / 4)
        zscore = (mean - self._as_lower_tail(observed)) / deviation
        if self._alternative == "two-sided":
            return Significance(2 * ndtr(-zscore), folded(zscore))
        return Significance(ndtr(-zscore), zscore)

    def _exact(self, observed: float) -> Significance | None:
        """Return the exact p-value, or None if there are too many pairs."""
        if len(self._ranks) > _MOST_PAIRS_EXACT:
            return None
        # Doubled, midranks are whole. Each pair in turn adds its rank or does not, and
        # we keep the chance of each doubled sum up to the observed one.
        chances = np.zeros(round(2 * self._as_lower_tail(observed)) + 1)
        chances[0] = 1
        for doubled_rank in np.rint(2 * self._ranks).astype(int):
            chances[doubled_rank:] += chances[:-doubled_rank]
            chances /= 2
        n_tails = 2 if self._alternative == "two-sided" else 1
        return Significance(n_tails * chances.sum(), self._asymptotic(observed).zscore)
