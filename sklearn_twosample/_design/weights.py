"""Sampling weights. Labels cannot move under them, so they need a bootstrap.

With a the weights of X scaled to add up to 1, and e a random sign for each unit, a draw
puts e a - sum(e a) a in place of a; and likewise for Y. That is a multiplier bootstrap.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._typing import Floats, Indices
from .contrast import Contrast

#: Centring leaves no variance to a sample of one unit. This keeps its divisor above 0.
_LEAST_VARIANCE_LEFT = 1e-12


def weight_shares(weights: Floats, labels: Indices) -> Floats:
    """Give the weights scaled to add up to 1 in each sample."""
    # Dividing by the largest first keeps the sum of huge weights from overflowing.
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, weights)
    scaled = weights / largest[labels]
    return scaled / np.bincount(labels, scaled)[labels]


def normalised_weights(weights: Floats, labels: Indices) -> Floats:
    """Give the weights scaled to add up, in each sample, to its effective size.

    That is Kish's: the square of the weights' sum, over the sum of their squares.
    """
    shares = weight_shares(weights, labels)
    return shares / np.bincount(labels, shares**2)[labels]


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedContrast(Contrast):
    """The contrast of weighted samples, under the multiplier bootstrap.

    A draw's bits stand for random signs and not for labels, and its vector c is the one
    that the module's docstring describes. m and n are the samples' effective sizes. The
    other attributes and methods mean what they do in ``Contrast``.
    """

    weights: Floats
    #: Whether the draws take the samples to have one variance, as permutations do.
    pools_variance: bool
    #: The share of the rows' variance that is left once the strata's means are out.
    variance_kept: float

    @cached_property
    def m(self) -> float:
        return float(self.weights[self.in_x].sum())

    @cached_property
    def n(self) -> float:
        return float(self.weights[~self.in_x].sum())

    @cached_property
    def members(self) -> Floats:
        return np.array([self.in_x, ~self.in_x], np.float64) * self.weights

    @cached_property
    def shrinkage(self) -> Floats:
        """The two numbers that the draws of X and of Y are divided by: shape (2,).

        Centring a sample's signs, and subtracting the strata's means, both shrink the
        variance of its draws. Dividing by these numbers restores it.

        With ``pools_variance``, X's variance is also made to count over n and Y's over
        m, the other way round from usual. That is what pooling the two variances comes
        to. It is not done if any unit has rows in both samples.
        """
        unit_shares = self.by_unit(self.members.T) / [self.m, self.n]
        squared_shares = np.sum(unit_shares**2, axis=0)
        variance_left = np.maximum(1 - squared_shares, _LEAST_VARIANCE_LEFT)
        from_centring = np.sqrt(variance_left * self.variance_kept)
        # Pairs cancel only if both of their rows get the same factor.
        if not self.pools_variance or unit_shares.min(axis=1).any():
            return from_centring
        # Pooling divides each sample's variance by the other's size. Sizes can be
        # counted in rows or in groups; we take the ratio that is nearer to 1.
        ratio_in_rows = self.m / self.n
        ratio_in_units = squared_shares[1] / squared_shares[0]
        ratio = np.median([ratio_in_rows, ratio_in_units, 1])
        return from_centring * ratio ** np.array([-0.5, 0.5])

    @cached_property
    def term_scales(self) -> Floats:
        """The two numbers that turn ``members`` into the last two of the terms."""
        return np.array([self.n, -self.m]) / self.shrinkage

    @cached_property
    def terms(self) -> Floats:
        of_x, of_y = self.members * self.term_scales[:, None]
        # A bit is 0 or 1 and a sign is -1 or 1, hence the 2.
        return np.column_stack([2 * (of_x + of_y), of_x, of_y])

    @property
    def slope(self) -> Floats:
        return self.terms[:, 0]

    @property
    def marks_y(self) -> bool:
        return False

    def linear_terms(self, scores: Floats) -> tuple[Floats, Floats]:
        by_row = scores * (self.terms[:, :1] / (self.m + self.n))
        totals = np.einsum("ik,ij->kj", self.terms[:, 1:], scores)
        return self.by_unit(by_row), totals

    def within(self, rows: Indices) -> Self:
        contrast = super().within(rows)
        return replace(contrast, weights=self.weights[rows], sizes_vary=False)
