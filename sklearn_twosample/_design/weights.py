"""Sampling weights. Labels cannot move under them, so they need a bootstrap."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._typing import Floats, Indices
from .contrast import Contrast


def weight_shares(weights: Floats, labels: Indices) -> Floats:
    """Weights that add up to 1 in each sample."""
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, weights)
    scaled = weights / largest[labels]
    return scaled / np.bincount(labels, scaled)[labels]


def normalised_weights(weights: Floats, labels: Indices) -> Floats:
    """Weights that add up to each sample's effective size."""
    shares = weight_shares(weights, labels)
    return shares / np.bincount(labels, shares**2)[labels]


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedContrast(Contrast):
    """Here s holds random signs, and c is a multiplier bootstrap of the contrast.

    m and n are the effective sizes.
    """

    weights: Floats
    #: Whether the draws take the samples to have one variance, as permutations do.
    pools_variance: bool
    #: Below 1 if the means of strata were taken out.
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
        """For X and Y: what the draws are divided by, to have the right variance."""
        shares = self.by_unit(self.members.T) / [self.m, self.n]
        squares = np.sum(shares**2, axis=0)
        by_centring = np.sqrt(np.maximum(1 - squares, 1e-12) * self.variance_kept)
        # Pairs cancel only if both of their rows get the same factor.
        if not self.pools_variance or shares.min(axis=1).any():
            return by_centring
        # Pooling divides each sample's variance by the other's size. Sizes can be
        # counted in rows or in groups; we take the ratio that is nearer to 1.
        ratio = np.median([self.m / self.n, squares[1] / squares[0], 1])
        return by_centring * ratio ** np.array([-0.5, 0.5])

    @cached_property
    def term_scales(self) -> Floats:
        """The last two terms are ``members`` times these."""
        return np.array([self.n, -self.m]) / self.shrinkage

    @cached_property
    def terms(self) -> Floats:
        first, second = self.members * self.term_scales[:, None]
        return np.column_stack([2 * (first + second), first, second])

    @property
    def slope(self) -> Floats:
        return self.terms[:, 0]

    @property
    def marks_y(self) -> bool:
        return False

    def linear_terms(self, scores: Floats) -> tuple[Floats, Floats]:
        by_row = scores * (self.terms[:, :1] / (self.m + self.n))
        return self.by_unit(by_row), np.einsum("ik,ij->kj", self.terms[:, 1:], scores)

    def within(self, rows: Indices) -> Self:
        own = super().within(rows)
        return replace(own, weights=self.weights[rows], sizes_vary=False)
