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
from .columns import column_asymptotics, cumulative_weights, is_large_sample
from .exact_ranks import RankSumTail
from .linear import LinearStatistic
from .pooled import PooledData

#: What an exact null may take: by default; by default in the far tail; on request.
_QUICK_STEPS, _BEARABLE_STEPS, _MOST_STEPS = 3e7, 1e9, 4e10
_QUICK_PRODUCT = 2_500


def sum_variance(scores: Floats, contrast: Contrast) -> Floats:
    """The variance of each column's sum over m rows drawn without replacement."""
    total = contrast.m + contrast.n
    centred = scores - np.average(scores, axis=0, weights=contrast.weights)
    variance = np.average(centred**2, axis=0, weights=contrast.weights)
    varies = np.ptp(scores, axis=0) > 0
    return variance * varies * (contrast.m * contrast.n / (total - 1))


def standard_scores(scores: Floats, contrast: Contrast) -> Floats:
    """Scores whose sum over X has null mean 0 and variance 1; or zeros."""
    deviation = np.sqrt(sum_variance(scores, contrast))
    return (scores - scores.mean(axis=0)) / np.where(deviation > 0, deviation, np.inf)


def sum_of_squares(pooled: PooledData, first: Floats, second: Floats) -> Statistic:
    """For each column: the squared sums over X of its two centred scores, added."""
    linear = [LinearStatistic(pooled.contrast, scores) for scores in (first, second)]
    factor = pooled.m * pooled.n / (pooled.size * (pooled.size - 1))

    def function(batch: Batch) -> Floats:
        squares = linear[0](batch) ** 2 + linear[1](batch) ** 2
        return squares / batch.relative_size[:, None]

    def asymptotic_null(j: int) -> Null:
        scores = np.array([first[:, j], second[:, j]])
        covariance = factor * np.einsum("ji,ki->jk", scores, scores)
        return partial(weighted_chi_square, weights=np.linalg.eigvalsh(covariance))

    return Statistic(
        function,
        scale=lambda _: np.sqrt(pooled.size),
        additive=unchanged,
        closed_forms=ClosedForms(columns=column_asymptotics(asymptotic_null)),
    )


def weighted_midranks(pooled: PooledData) -> Floats:
    """Shape (N, columns). Under weights, the weight below and half of that level."""
    ranks = pooled.geometry.ranks
    if pooled.contrast.weights is None:
        return ranks.midranks()
    reached = np.pad(cumulative_weights(ranks, pooled.contrast), ((0, 0), (1, 0))).T
    lowest = ranks.lowest_ranks().astype(np.intp)
    highest = (2 * ranks.midranks()).astype(np.intp) - lowest
    below = np.take_along_axis(reached, lowest - 1, 0)
    return (below + np.take_along_axis(reached, highest, 0)) / 2


class MannWhitney:
    """U of X in every column, with midranks."""

    def __init__(self, pooled: PooledData, alternative: str) -> None:
        self.pooled, self.alternative = pooled, alternative
        self._midranks = weighted_midranks(pooled)
        m = int(np.count_nonzero(pooled.contrast.in_x))
        n = pooled.size - m
        # Under weights U is mn times a weighted share, with m and n counting rows.
        self._unit, self._mean = m * n / (pooled.m * pooled.n), m * n / 2
        deviation = self._unit * np.sqrt(sum_variance(self._midranks, pooled.contrast))
        self._deviation = np.where(deviation > 0, deviation, np.inf)
        # Centred first, the midranks of a whole labelling add up exactly.
        centred = self._midranks - (pooled.size + 1) / 2
        self._linear = LinearStatistic(pooled.contrast, centred)

    def __call__(self, batch: Batch) -> Floats:
        factor = self._unit / np.sqrt(batch.relative_size)
        return self._mean + self._linear(batch) * factor[:, None]

    def excess(self, u: Floats) -> Floats:
        if self.alternative == "two-sided":
            return np.abs(u - self._mean)
        return u - self._mean if self.alternative == "greater" else self._mean - u

    def statistic(self) -> Statistic:
        pooled, is_rounded = self.pooled, not self.pooled.is_exchangeable
        return Statistic(
            self,
            evidence=self.excess,
            scale=lambda _: self._mean * is_rounded,
            additive=lambda u: ((u - self._mean) / self._deviation) ** 2,
            scaling=(self._mean, 0.5),
            closed_forms=self._closed_forms(),
            direction=None if self.alternative == "two-sided" else self.alternative,
            moments=self._moments if pooled.is_exchangeable else None,
        )

    def _moments(self) -> tuple[Floats, Floats]:
        deviation = np.nan_to_num(self._deviation, posinf=0)
        if self.alternative == "two-sided":
            return FOLDED_MEAN * deviation, FOLDED_DEVIATION * deviation
        return 0 * deviation, deviation

    def _asymptotic(self, observed: Floats) -> tuple[Floats, Floats]:
        """Normal with a continuity correction, as in SciPy."""
        excess, varies = self.excess(observed), self._deviation < np.inf
        pvalues, z = ndtr((0.5 - excess) / self._deviation), excess / self._deviation
        if self.alternative == "two-sided":
            pvalues = np.minimum(2 * pvalues, 1)
            z = folded(z)
        return np.where(varies, pvalues, 1.0), z * varies

    def _closed_forms(self) -> ClosedForms:
        pooled, ranks = self.pooled, self.pooled.geometry.ranks
        is_large = is_large_sample(ranks, pooled.contrast)
        midranks, alternative = self._midranks[:, 0], self.alternative
        tail_at = partial(RankSumTail, midranks, pooled.m, alternative=alternative)

        def exact(observed: float) -> Significance | None:
            tail = tail_at(observed)
            if tail.steps > _MOST_STEPS:
                return None
            zscore = self._asymptotic(np.array([observed]))[1][0]
            return Significance(tail.pvalue(), zscore)

        def auto(observed: float) -> str | None:
            if is_large:
                return "asymptotic"
            is_far = self._asymptotic(np.array([observed]))[0][0] < 1e-3
            most = _BEARABLE_STEPS if is_far else _QUICK_STEPS
            return "exact" if tail_at(observed).steps <= most else None

        is_quick = not ranks.has_ties and pooled.m * pooled.n <= _QUICK_PRODUCT
        draws_too = not (is_large or is_quick)
        return ClosedForms(exact, None, self._asymptotic, auto, draws_too)
