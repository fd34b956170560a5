"""The one-vs-rest contrast: some samples, taken as X, against the others.

Under each labelling the contrast is a vector c, with one number a row and sum 0. For
exchangeable rows it is the indicator s of X, less m / N. Under strata an ``offset`` is
taken off too, so that its mean over the labellings is 0. The kernels take it as

    N c = slope * s + shift_0 * first + shift_1 * second,

where the rows' three ``terms`` (slope, first, second) are fixed, and the two shifts
belong to the labelling. For permuted labels the terms are (N, 1, N * offset) and the
shifts are (-m, -1).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._sets import membership
from .._typing import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Contrast:
    """The observed X and Y, and how a labelling of the units becomes a vector c."""

    #: The labels of the samples that make up X.
    samples: tuple[int, ...]
    in_x: Flags
    #: The bit of a labelling that each row reads, or None if row i reads bit i.
    units: Indices | None
    n_units: int
    #: Each row's chance to be labelled X; None if it is the same for all.
    propensities: Floats | None = None
    #: Whether the samples' sizes change from one labelling to the next.
    sizes_vary: bool = False
    #: Normalised weights, which only a ``WeightedContrast`` has.
    weights: Floats | None = None

    @property
    def size(self) -> int:
        """N, the number of pooled rows."""
        return len(self.in_x)

    @cached_property
    def m(self) -> Any:
        """The observed size of X: an int here, and a float under weights."""
        return int(np.count_nonzero(self.in_x))

    @cached_property
    def n(self) -> Any:
        """The observed size of Y, likewise."""
        return self.size - self.m

    @cached_property
    def offset(self) -> Floats | None:
        """The propensities less their mean, or None if they are all the same."""
        if self.propensities is None:
            return None
        return self.propensities - self.propensities.mean()

    @cached_property
    def members(self) -> Floats:
        """Each row's weight in the observed X and in the observed Y: shape (2, N).

        Without sampling weights these are 0 or 1. The two rows add up to m and n.
        """
        return np.array([self.in_x, ~self.in_x], np.float64)

    @cached_property
    def terms(self) -> Floats | None:
        """The slope, first and second term of each row, with shape (N, 3).

        They make the contrast from a labelling, by the formula in the module's
        docstring. None means that every row has the terms (N, 1, 0).
        """
        if self.offset is None:
            return None
        ones = np.ones(self.size)
        return np.column_stack([self.size * ones, ones, self.size * self.offset])

    @property
    def slope(self) -> Floats | None:
        """The first of the terms; None where it is N for every row."""
        return None

    @property
    def marks_y(self) -> bool:
        """Whether kernels should sum over the rows of Y, because it is the smaller."""
        return self.m > self.n

    def linear_terms(self, scores: Floats) -> tuple[Floats, Floats]:
        """Split c'scores into what the units' bits add and what the shifts add.

        ``scores`` has shape (N, columns). The first result, of shape (units, columns),
        is what each unit adds when its bit is set. The second, of shape (2, columns),
        is N times what each shift is multiplied by. ``Batch.products`` takes both.
        """
        totals = np.zeros((2, scores.shape[1]))
        totals[0] = np.add.reduce(scores, axis=0, dtype=np.float64)
        if self.terms is not None:
            totals[1] = np.einsum("i,ij->j", self.terms[:, 2], scores)
        return self.by_unit(scores), totals

    def within(self, rows: Indices) -> Self:
        """Give the contrast of just these rows, such as those with no missing value.

        It still reads labellings that were drawn for all the rows. So the numbers of
        these rows that fall to X and to Y vary from one labelling to the next.
        """
        return replace(
            self,
            in_x=self.in_x[rows],
            units=rows if self.units is None else self.units[rows],
            # They matter only up to a constant, so the offset can stand for them.
            propensities=None if self.offset is None else self.offset[rows],
            sizes_vary=True,
        )

    @cached_property
    def unit_sizes(self) -> Floats:
        """The number of rows in each unit, with shape (units, 1)."""
        return self.by_unit(np.ones((self.size, 1)))

    def by_unit(self, scores: Floats) -> Floats:
        """Add up the rows of ``scores`` by unit, to give shape (units, columns)."""
        return scores if self.units is None else self._membership @ scores

    @cached_property
    def _membership(self) -> sparse.csc_array:
        assert self.units is not None
        return membership(self.units, self.n_units)
