"""Several p-values on the same labellings: their combination and adjustment."""

from collections.abc import Sequence

import numpy as np

from .._calibration.statistic import Resampled
from .._typing import Attributes, Floats, Indices


def refined_pvalues(parts: Sequence[Resampled]) -> Floats:
    """Shape (members, labellings): p-values, less up to half a step for a high z.

    Each member has a labelling at the smallest possible p-value, and ties among those
    would put a floor of (members / labellings) under the combined one. The refinement
    treats all labellings alike, so it keeps the level.
    """
    counts = np.array([part.at_least_as_extreme for part in parts])
    # Rounded, so that labellings whose statistics tie stay tied.
    z = np.maximum([part.zscores() for part in parts], 0).round(6)
    strength = np.sqrt(np.sum(z**2, axis=0))
    return (counts - 0.5 * strength / (1 + strength)) / counts.shape[1]


def ranking(parts: Sequence[Resampled]) -> Indices:
    """The members from the most significant; z-scores decide between equal p."""
    pvalues, zscores = np.array([part.verdict for part in parts]).T
    return np.lexsort((-zscores, pvalues))


def step_down(evidence: Floats, observed: Floats, order: Indices) -> Indices:
    """Westfall and Young's counts, for ``evidence`` of shape (labellings, members).

    For each member in ``order``: the labellings in which it, or a member after it,
    reaches its ``observed`` value.
    """
    beyond = np.maximum.accumulate(evidence[:, order[::-1]], axis=1)[:, ::-1]
    return np.sum(beyond >= observed[order], axis=0)


def adjusted(counts: Indices, order: Indices, total: int) -> Floats:
    """Step-down counts as p-values, in the members' own order."""
    pvalues = np.empty(len(order))
    pvalues[order] = np.maximum.accumulate(counts) / total
    return pvalues


def member_results(parts: Sequence[Resampled]) -> Attributes:
    """The columns of ``results_`` that every combined test has."""
    evidence, order = -refined_pvalues(parts).T, ranking(parts)
    counts = step_down(evidence, evidence[0] * (1 + 1e-12), order)
    pvalues, zscores = np.array([part.verdict for part in parts]).T
    return {
        "statistic": np.array([part.values[0] for part in parts]),
        "pvalue": pvalues,
        "adjusted_pvalue": np.maximum(adjusted(counts, order, len(evidence)), pvalues),
        "zscore": zscores,
        "rank": np.argsort(order) + 1,
    }
