"""Statistics made from sums of rank scores over X, with their exact moments."""

from functools import partial

import numpy as np
from scipy.special import ndtr

from .._calibration.nulls import weighted_chi_square
from .._calibration.resampled import FOLDED_DEVIATION, FOLDED_MEAN, Significance, folded
from .._calibration.statistic import ClosedForms, Null, Statistic, unchanged
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._typing import Floats
from .alternatives import directed_excess, direction_of
from .columns import column_asymptotics, cumulative_weights, is_large_sample
from .exact_ranks import RankSumTail
from .linear import LinearStatistic
from .pooled import PooledData

#: The steps that Mann and Whitney's exact null may take. By default it must be quick,
#: unless p is far in the tail; ``method="exact"`` waits longest.
_QUICK_STEPS = 3e7
_FAR_TAIL_STEPS = 1e9
_MOST_STEPS = 4e10
#: The default 999 permutations cannot show a p-value below this.
_FAR_TAIL = 1e-3
#: Without ties, and with mn at most this, the exact null is quick, and the fit is not
#: slowed by drawing a ``null_distribution_`` beside it.
_QUICK_PRODUCT = 2_500


def sum_variance(scores: Floats, contrast: Contrast) -> Floats:
    """Return the variance of each column's sum over m rows drawn without replacement.

    ``scores`` has shape (N, columns). A constant column gets exactly 0.
    """
    total = contrast.m + contrast.n
    centred = scores - np.average(scores, axis=0, weights=contrast.weights)
    variance = np.average(centred**2, axis=0, weights=contrast.weights)
    variance = np.where(np.ptp(scores, axis=0) > 0, variance, 0.0)
    return variance * (contrast.m * contrast.n / (total - 1))


def standard_scores(scores: Floats, contrast: Contrast) -> Floats:
    """Return the scores, rescaled so that a sum over X has null mean 0 and variance 1.

    A constant column becomes zeros.
    """
    deviation = np.sqrt(sum_variance(scores, contrast))
    return (scores - scores.mean(axis=0)) / np.where(deviation > 0, deviation, np.inf)


def sum_of_squares(pooled: PooledData, first: Floats, second: Floats) -> Statistic:
    """Return the statistic that adds the squares of two sums of scores over X.

    ``first`` and ``second`` are centred scores of shape (N, columns), and each column
    gets its own statistic. Lepage's and Cucconi's have this form. The asymptotic null
    is a weighted sum of two chi-squares.
    """
    first_sums = LinearStatistic(pooled.contrast, first)
    second_sums = LinearStatistic(pooled.contrast, second)
    # The null covariance of two sums is this times the product of their scores.
    sampling_factor = pooled.m * pooled.n / (pooled.size * (pooled.size - 1))

    def function(batch: Batch) -> Floats:
        squares = first_sums(batch) ** 2 + second_sums(batch) ** 2
        return squares / batch.relative_size[:, None]

    def asymptotic_null(column: int) -> Null:
        # Under ties the two sums may be correlated.
        scores = np.array([first[:, column], second[:, column]])
        covariance = sampling_factor * np.einsum("ji,ki->jk", scores, scores)
        return partial(weighted_chi_square, weights=np.linalg.eigvalsh(covariance))

    return Statistic(
        function,
        scale=lambda _: np.sqrt(pooled.size),
        additive=unchanged,
        closed_forms=ClosedForms(columns=column_asymptotics(asymptotic_null)),
    )


def weighted_midranks(pooled: PooledData) -> Floats:
    """Return each value's midrank, of shape (N, columns).

    Under weights it is the weight below the value, plus half the weight that equals it.
    """
    ranks = pooled.geometry.ranks
    if pooled.contrast.weights is None:
        return ranks.midranks()
    # Row r has the weight of the r smallest values, from r = 0.
    cumulative = cumulative_weights(ranks, pooled.contrast)
    weight_up_to_rank = np.pad(cumulative, ((0, 0), (1, 0))).T
    lowest = ranks.lowest_ranks().astype(np.intp)
    highest = (2 * ranks.midranks()).astype(np.intp) - lowest
    below = np.take_along_axis(weight_up_to_rank, lowest - 1, axis=0)
    at_or_below = np.take_along_axis(weight_up_to_rank, highest, axis=0)
    return (below + at_or_below) / 2


class MannWhitney:
    """Mann and Whitney's U of X in every column, with midranks for ties."""

    def __init__(self, pooled: PooledData, alternative: str) -> None:
        self._pooled = pooled
        self._alternative = alternative
        self._midranks = weighted_midranks(pooled)
        rows_of_x = int(np.count_nonzero(pooled.contrast.in_x))
        n_pairs = rows_of_x * (pooled.size - rows_of_x)
        self._mean = n_pairs / 2
        # Under weights U is still a share of the pairs of rows, while m and n are sums
        # of weights. Without weights this ratio is 1.
        self._pairs_per_weight = n_pairs / (pooled.m * pooled.n)
        variance = sum_variance(self._midranks, pooled.contrast)
        deviation = self._pairs_per_weight * np.sqrt(variance)
        self._varies = deviation > 0
        #: Infinite for a constant column, whose z-score is then 0.
        self._deviation = np.where(self._varies, deviation, np.inf)
        # Centred first, the midranks of a whole labelling add up exactly.
        centred = self._midranks - (pooled.size + 1) / 2
        self._rank_sums = LinearStatistic(pooled.contrast, centred)

    def __call__(self, batch: Batch) -> Floats:
        """Return U on the scale of the observed sizes, of shape (draws, columns)."""
        factor = self._pairs_per_weight / np.sqrt(batch.relative_size)
        return self._mean + self._rank_sums(batch) * factor[:, None]

    def statistic(self) -> Statistic:
        is_exchangeable = self._pooled.is_exchangeable
        # For exchangeable rows U is a sum of halves, which has no rounding.
        scale = 0.0 if is_exchangeable else self._mean
        return Statistic(
            self,
            evidence=self._evidence,
            scale=lambda _: scale,
            additive=lambda u: ((u - self._mean) / self._deviation) ** 2,
            scaling=(self._mean, 0.5),
            closed_forms=self._closed_forms(),
            direction=direction_of(self._alternative),
            moments=self._moments if is_exchangeable else None,
        )

    def _evidence(self, u: Floats) -> Floats:
        return directed_excess(u, self._mean, self._alternative)

    def _moments(self) -> tuple[Floats, Floats]:
        """Return the null mean and deviation of each column's evidence."""
        deviation = np.where(self._varies, self._deviation, 0.0)
        if self._alternative == "two-sided":
            return FOLDED_MEAN * deviation, FOLDED_DEVIATION * deviation
        return np.zeros_like(deviation), deviation

    def _asymptotic(self, observed: Floats) -> tuple[Floats, Floats]:
        """Return each column's p-value and z-score under the normal limit.

        As in SciPy, the p-value has a continuity correction.
        """
        excess = self._evidence(observed)
        pvalues = ndtr((0.5 - excess) / self._deviation)
        zscores = excess / self._deviation
        if self._alternative == "two-sided":
            pvalues = np.minimum(2 * pvalues, 1)
            zscores = folded(zscores)
        return np.where(self._varies, pvalues, 1.0), np.where(self._varies, zscores, 0)

    def _closed_forms(self) -> ClosedForms:
        """Return the exact and the normal null, and the choice of ``method="auto"``.

        The normal null serves every column. The exact one and the choice are for a
        table of one column: the normal null for large samples, else the exact one if it
        takes few enough steps, and else permutations.
        """
        pooled, ranks = self._pooled, self._pooled.geometry.ranks
        is_large = is_large_sample(ranks, pooled.contrast)

        def tail_at(u: float) -> RankSumTail:
            return RankSumTail(self._midranks[:, 0], pooled.m, u, self._alternative)

        def normal_limit(u: float) -> Significance:
            pvalues, zscores = self._asymptotic(np.array([u]))
            return Significance(pvalues[0], zscores[0])

        def exact(u: float) -> Significance | None:
            tail = tail_at(u)
            if tail.steps > _MOST_STEPS:
                return None
            return Significance(tail.pvalue(), normal_limit(u).zscore)

        def auto(u: float) -> str | None:
            if is_large:
                return "asymptotic"
            is_far = normal_limit(u).pvalue < _FAR_TAIL
            most_steps = _FAR_TAIL_STEPS if is_far else _QUICK_STEPS
            return "exact" if tail_at(u).steps <= most_steps else None

        is_quick = not ranks.has_ties and pooled.m * pooled.n <= _QUICK_PRODUCT
        return ClosedForms(
            exact=exact,
            columns=self._asymptotic,
            auto=auto,
            draws_too=not (is_large or is_quick),
        )
