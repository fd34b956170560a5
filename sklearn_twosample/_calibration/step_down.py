"""Westfall and Young's step-down, which holds the family-wise error of several tests.

Westfall and Young (1993), "Resampling-based multiple testing".
"""

import numpy as np

from .._kernels import kernels
from .._typing import Floats, Indices
from .statistic import tie_tolerance


class StepDown:
    """Sets each member's observed evidence against the largest of the weaker members.

    The counts of several batches add up, so the draws need not be in memory together.

    Parameters
    ----------
    observed : ndarray of shape (n_members,)
        The evidence in the observed data, with all the members on one scale. Larger
        means more different.
    scale : float
        The size of the sums behind the evidence, as in ``tie_tolerance``.
    """

    def __init__(self, observed: Floats, scale: float) -> None:
        #: For each member, what a draw must reach to be as extreme.
        self.thresholds = observed - tie_tolerance(observed, scale)
        #: The members, from the strongest.
        self.order: Indices = np.argsort(-observed, kind="stable")

    def count(self, draws: Floats) -> Indices:
        """Count, for each member, the draws that reach its observed evidence.

        A draw counts if the member, or any member with weaker observed evidence,
        reaches that member's threshold in it. ``draws`` has shape (n_draws, n_members).
        The counts have shape (n_members,), and start with the strongest member's.
        """
        return kernels.step_down(draws, self.thresholds, self.order)

    def pvalues(self, counts: Indices, n_draws: int) -> Floats:
        """Turn the counts into adjusted p-values, in the members' own order.

        No member gets a smaller p-value than a stronger one.
        """
        pvalues = np.empty(len(self.order))
        pvalues[self.order] = np.maximum.accumulate(counts) / n_draws
        return pvalues


def step_down_pvalues(draws: Floats, scale: float) -> Floats:
    """Give each member's adjusted p-value, from all the draws at once.

    ``draws`` has shape (n_draws, n_members), and the observed evidence comes first.
    """
    step_down = StepDown(draws[0], scale)
    return step_down.pvalues(step_down.count(draws), len(draws))
