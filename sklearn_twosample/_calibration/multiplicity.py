"""Several p-values on the same labellings: their combination and adjustment."""

from collections.abc import Sequence

import numpy as np

from .._typing import Attributes, Floats, Indices
from .resampled import Resampled
from .step_down import step_down_pvalues


def refined_pvalues(parts: Sequence[Resampled]) -> Floats:
    """Shape (members, labellings)."""
    return np.array([part.refined_pvalues for part in parts])


def ranking(parts: Sequence[Resampled]) -> Indices:
    """The members from the most significant; z-scores decide between equal p."""
    keys = [(p, -z) for p, z in (part.significance for part in parts)]
    return np.array(sorted(range(len(parts)), key=keys.__getitem__))


def holm(pvalues: Floats) -> Floats:
    order = np.argsort(pvalues, kind="stable")
    result = np.empty(len(order))
    result[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(result, 1)


def member_results(parts: Sequence[Resampled]) -> Attributes:
    """The columns of ``results_`` that every combined test has."""
    evidence = -refined_pvalues(parts).T
    pvalues, zscores = np.array([part.significance for part in parts]).T
    return {
        "statistic": np.array([part.values[0] for part in parts]),
        "pvalue": pvalues,
        "adjusted_pvalue": step_down_pvalues(evidence, scale=0.0),
        "zscore": zscores,
        "rank": np.argsort(ranking(parts)) + 1,
    }
