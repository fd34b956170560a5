"""One sample against the rest, which is all that a statistic knows of a design.

A statistic sees each labelling as a *contrast* c, one number a row, with sum 0. For
free rows it is the indicator s of X less m / N. Under strata it is less an ``offset``
too, so that its mean over the labellings is 0. Under weights the bits are random signs,
and c is a multiplier bootstrap of the weighted contrast. In each case

    N c = rise * s + shift_0 * first + shift_1 * second,

where the rows' three ``terms`` are fixed, and the two shifts belong to the labelling.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Flags, Floats, Indices


class Contrast:
    def __init__(
        self,
        samples: tuple[int, ...],
        in_x: Flags,
        propensities: Floats | None,
        weights: Floats | None,
        units: Indices | None,
        n_units: int,
        sizes_vary: bool,
        pools_variance: bool = False,
    ) -> None:
        self.samples, self.in_x, self.size = samples, in_x, len(in_x)
        #: The rows' weights, or None.
        self.weights = weights
        #: The bit of a labelling that each row reads, or None for its own.
        self.units, self.n_units, self.sizes_vary = units, n_units, sizes_vary
        self._pools_variance = pools_variance
        self.offset = (
            None if propensities is None else propensities - propensities.mean()
        )
        #: The observed sizes; effective ones under weights.
        self.m: Any = int(np.count_nonzero(in_x))
        self.n: Any = self.size - self.m
        if weights is not None:
            self.m, self.n = float(weights[in_x].sum()), float(weights[~in_x].sum())

    def within(self, rows: Indices) -> "Contrast":
        """The same labellings, read on some of the rows."""
        return Contrast(
            self.samples,
            self.in_x[rows],
            None if self.offset is None else self.offset[rows],
            None if self.weights is None else self.weights[rows],
            rows if self.units is None else self.units[rows],
            self.n_units,
            sizes_vary=self.weights is None,
            pools_variance=self._pools_variance,
        )

    @cached_property
    def members(self) -> Floats:
        """Shape (2, N): each row's part in the observed X and Y, which sum to m, n."""
        members = np.array([self.in_x, ~self.in_x], np.float64)
        return members if self.weights is None else members * self.weights

    @cached_property
    def shrinkage(self) -> Floats:
        """For X and Y: what the draws of a bootstrap are divided by."""
        shares = self.by_unit(self.members.T) / [self.m, self.n]
        squares = np.sum(shares**2, axis=0)
        by_centring = np.sqrt(np.maximum(1 - squares, 1e-12))
        # In groups that hold both, unlike factors would undo what the pairing cancels.
        if not self._pools_variance or shares.min(axis=1).any():
            return by_centring
        # A pooled variance is each sample's own over the other's size. Of the ratios
        # of rows and of groups, the milder is the one that both bear out.
        ratio = np.median([self.m / self.n, squares[1] / squares[0], 1])
        return by_centring * ratio ** np.array([-0.5, 0.5])

    @cached_property
    def term_scales(self) -> Floats:
        """Under weights, the last two terms are ``members`` times these."""
        return np.array([self.n, -self.m]) / self.shrinkage

    @cached_property
    def terms(self) -> Floats | None:
        """Shape (N, 3); None stands for (N, 1, 0) in every row."""
        if self.weights is not None:
            first, second = self.members * self.term_scales[:, None]
            return np.column_stack([2 * (first + second), first, second])
        if self.offset is None:
            return None
        ones = np.ones(self.size)
        return np.column_stack([self.size * ones, ones, self.size * self.offset])

    @cached_property
    def unit_sizes(self) -> Floats:
        """Shape (units, 1)."""
        return self.by_unit(np.ones((self.size, 1)))

    def by_unit(self, scores: Floats) -> Floats:
        """The rows of ``scores`` added up by unit."""
        return scores if self.units is None else self._membership @ scores

    @cached_property
    def _membership(self) -> Any:
        parts = np.ones(self.size), self.units, np.arange(self.size + 1)
        return sparse.csc_array(parts, (self.n_units, self.size))
