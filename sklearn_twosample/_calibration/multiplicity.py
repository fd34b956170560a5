"""Several p-values on the same labellings: their combination and adjustment."""

from collections.abc import Sequence

import numpy as np

from .._kernels import kernels
from .._typing import Attributes, Floats, Indices
from .resampled import Resampled


def refined_pvalues(parts: Sequence[Resampled]) -> Floats:
    """Shape (members, labellings)."""
    return np.array([part.refined_pvalues for part in parts])


def ranking(parts: Sequence[Resampled]) -> Indices:
    """The members from the most significant; z-scores decide between equal p."""
    keys = [(p, -z) for p, z in (part.significance for part in parts)]
    return np.array(sorted(range(len(parts)), key=keys.__getitem__))


def adjusted(counts: Indices, order: Indices, total: int) -> Floats:
    """Step-down counts as p-values, in the members' own order."""
    pvalues = np.empty(len(order))
    pvalues[order] = np.maximum.accumulate(counts) / total
    return pvalues


def holm(pvalues: Floats) -> Floats:
    order = np.argsort(pvalues, kind="stable")
    result = np.empty(len(order))
    result[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(result, 1)


def member_results(parts: Sequence[Resampled]) -> Attributes:
    """The columns of ``results_`` that every combined test has."""
    evidence = -refined_pvalues(parts).T
    order = np.argsort(-evidence[0], kind="stable")
    counts = kernels.step_down(evidence, evidence[0] * (1 + 1e-12), order)
    pvalues, zscores = np.array([part.significance for part in parts]).T
    return {
        "statistic": np.array([part.values[0] for part in parts]),
        "pvalue": pvalues,
        "adjusted_pvalue": adjusted(counts, order, len(evidence)),
        "zscore": zscores,
        "rank": np.argsort(ranking(parts)) + 1,
    }
