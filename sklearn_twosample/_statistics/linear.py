"""Linear statistics: the products of each draw's contrast with fixed scores."""

from functools import cached_property
from math import ceil

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._typing import Floats

#: The kernel ``squared_contrasts`` reads the totals in strips of so many columns.
_STRIP = 8


class LinearStatistic:
    """The products c'scores under any draw, for scores of shape (N, columns).

    The vector c is the draw's contrast. For exchangeable rows it is the indicator of X
    less m / N, so a product is a column's sum over X, less its null mean.
    """

    def __init__(self, contrast: Contrast, scores: Floats) -> None:
        self._pooled_size = contrast.m + contrast.n
        self._by_unit, self._totals = contrast.linear_terms(scores)

    def __call__(self, batch: Batch) -> Floats:
        """Return the products, of shape (draws, columns)."""
        return batch.products(self._by_unit, self._totals)

    def squares(self, batch: Batch, sharpness: float = 0.0) -> Floats:
        """Return each draw's sum of the columns' squared z-scores.

        The columns must be centred and of length 1. With ``sharpness`` it is a soft
        maximum instead: the logarithm of the sum of exp(sharpness z^2).
        """
        by_unit, totals = self._in_kernel_layout
        # A product's null variance is mn over this.
        divisor = batch.contrast.size * (self._pooled_size - 1)
        steps = by_unit.size // 16
        return batch.map_units(
            "squared_contrasts", by_unit, totals, divisor, sharpness, steps=steps
        )

    @cached_property
    def _in_kernel_layout(self) -> tuple[Floats, Floats]:
        """The two arrays that the kernel ``squared_contrasts`` reads.

        They are the scores added up by unit, and the totals from
        ``Contrast.linear_terms`` divided by N. The totals are padded with zeros to a
        multiple of ``_STRIP`` columns.
        """
        n_columns = self._totals.shape[1]
        totals = np.zeros((2, ceil(n_columns / _STRIP) * _STRIP))
        totals[:, :n_columns] = self._totals / self._pooled_size
        return np.ascontiguousarray(self._by_unit, np.float64), totals
