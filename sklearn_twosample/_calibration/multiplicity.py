"""Several p-values on the same labellings: their combination and adjustment."""

from collections.abc import Sequence

import numpy as np

from .._typing import Attributes, Floats, Indices
from .resampled import Resampled
from .step_down import step_down_pvalues


def refined_pvalues(members: Sequence[Resampled]) -> Floats:
    """Stack each member's ``Resampled.refined_pvalues``, to shape (members, draws)."""
    return np.array([member.refined_pvalues for member in members])


def ranking(members: Sequence[Resampled]) -> Indices:
    """Give the members' numbers, from the most significant.

    Of equal p-values, that with the larger z-score comes first.
    """

    def weakness(number: int) -> tuple[float, float]:
        pvalue, zscore = members[number].significance
        return pvalue, -zscore

    return np.array(sorted(range(len(members)), key=weakness))


def holm(pvalues: Floats) -> Floats:
    """Give Holm's adjusted p-values, in the order of those given."""
    order = np.argsort(pvalues, kind="stable")
    n_left = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * n_left)
    return np.minimum(adjusted, 1)


def member_results(members: Sequence[Resampled]) -> Attributes:
    """Give the columns of ``results_`` that every combined test has.

    The adjusted p-values are from Westfall and Young's step-down on the p-values.
    """
    evidence = -refined_pvalues(members).T
    pvalues, zscores = np.array([member.significance for member in members]).T
    return {
        "statistic": np.array([member.values[0] for member in members]),
        "pvalue": pvalues,
        "adjusted_pvalue": step_down_pvalues(evidence, scale=0.0),
        "zscore": zscores,
        "rank": np.argsort(ranking(members)) + 1,
    }
