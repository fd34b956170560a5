"""The one-vs-rest contrast: some samples, taken as X, against the others.

Under each labelling the contrast is a vector c, with one number a row and sum 0. For
exchangeable rows it is the indicator s of X, less m / N. Under strata an ``offset`` is
taken off too, so that its mean over the labellings is 0. The kernels take it as

    N c = slope * s + shift_0 * first + shift_1 * second,

where the rows' three ``terms`` are fixed, and the two shifts belong to the labelling.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._sets import membership
from .._typing import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Contrast:
    samples: tuple[int, ...]
    in_x: Flags
    #: The bit of a labelling that each row reads, or None for its own.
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
        return len(self.in_x)

    @cached_property
    def m(self) -> Any:
        return int(np.count_nonzero(self.in_x))

    @cached_property
    def n(self) -> Any:
        return self.size - self.m

    @cached_property
    def offset(self) -> Floats | None:
        given = self.propensities
        return None if given is None else given - given.mean()

    @cached_property
    def members(self) -> Floats:
        """Shape (2, N): each row's part in the observed X and Y, which sum to m, n."""
        return np.array([self.in_x, ~self.in_x], np.float64)

    @cached_property
    def terms(self) -> Floats | None:
        """Shape (N, 3); None stands for (N, 1, 0) in every row."""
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
        """Whether sums are better taken over Y, which is the smaller."""
        return self.m > self.n

    def linear_terms(self, scores: Floats) -> tuple[Floats, Floats]:
        """What each unit's bit adds to c'scores, and N times what each shift adds."""
        totals = np.zeros((2, scores.shape[1]))
        totals[0] = np.add.reduce(scores, 0, np.float64)
        if self.terms is not None:
            totals[1] = np.einsum("i,ij->j", self.terms[:, 2], scores)
        return self.by_unit(scores), totals

    def within(self, rows: Indices) -> Self:
        """The same labellings, read on some of the rows."""
        return replace(
            self,
            in_x=self.in_x[rows],
            units=rows if self.units is None else self.units[rows],
            propensities=None if self.offset is None else self.offset[rows],
            sizes_vary=True,
        )

    @cached_property
    def unit_sizes(self) -> Floats:
        """Shape (units, 1)."""
        return self.by_unit(np.ones((self.size, 1)))

    def by_unit(self, scores: Floats) -> Floats:
        """The rows of ``scores`` added up by unit."""
        return scores if self.units is None else self._membership @ scores

    @cached_property
    def _membership(self) -> Any:
        assert self.units is not None
        return membership(self.units, self.n_units)
