"""Statistics made from sums of rank scores over X, with their exact moments."""

from collections.abc import Callable

import numpy as np
from scipy.stats import mannwhitneyu

from .._calibration.labellings import Batch
from .._calibration.nulls import folded_normal, normal, weighted_chi_square
from .._calibration.statistic import Statistic, Verdict
from .._geometry.ranks import Ranks
from .._typing import Attributes, Floats

#: Up to these products mn, SciPy's exact null is quick, and is bearable.
_QUICK_U, _MOST_U = 2_500, 40_000


def sum_variance(scores: Floats, m: int) -> float:
    """The variance of the sum of m scores drawn without replacement."""
    size = len(scores)
    return float(scores.var() * (m * (size - m) / (size - 1)))


def standard_scores(scores: Floats, m: int) -> Floats:
    """Scores whose sum over X has null mean 0 and variance 1; or zeros."""
    if np.ptp(scores) == 0:
        return np.zeros(len(scores))
    return (scores - scores.mean()) / np.sqrt(sum_variance(scores, m))


def sum_of_squares(
    scores: Floats, m: int, describe: Callable[[], Attributes]
) -> Statistic:
    """The squared length of the sum over X of centred rows of ``scores``."""
    size = len(scores)

    def limit(observed: float) -> Verdict:
        gram = np.einsum("ij,ik->jk", scores, scores)
        covariance = gram * (m * (size - m) / (size * (size - 1)))
        return weighted_chi_square(observed, np.linalg.eigvalsh(covariance))

    return Statistic(
        of=lambda batch: np.sum(batch.sums(scores) ** 2, axis=1),
        scale=lambda _: np.sqrt(size),
        asymptotic=limit,
        describe=describe,
    )


def mann_whitney(
    ranks: Ranks, m: int, n: int, alternative: str, describe: Callable[[], Attributes]
) -> Statistic:
    """U of X, with midranks."""
    midranks = ranks.midranks()
    variance = sum_variance(midranks[:, 0], m)
    tail = folded_normal if alternative == "two-sided" else normal

    def count(batch: Batch) -> Floats:
        return batch.sums(midranks)[:, 0] - m * (m + 1) / 2

    def excess(u: Floats) -> Floats:
        if alternative == "two-sided":
            return np.abs(u - m * n / 2)
        return u - m * n / 2 if alternative == "greater" else m * n / 2 - u

    def scipy_null(method: str) -> Callable[[float], Verdict]:
        def null(observed: float) -> Verdict:
            verdict = tail(float(excess(np.array(observed))), variance)
            if variance == 0:
                return verdict
            x, y = np.split(midranks[:, 0], [m])
            result = mannwhitneyu(x, y, alternative=alternative, method=method)
            return verdict._replace(pvalue=result.pvalue)

        return null

    closed = not ranks.has_ties and m * n <= _MOST_U
    auto = "asymptotic" if ranks.is_large(m, n) else None
    return Statistic(
        of=count,
        evidence=excess,
        exact=scipy_null("exact") if closed else None,
        asymptotic=scipy_null("asymptotic"),
        auto="exact" if closed and m * n <= _QUICK_U else auto,
        describe=describe,
    )
