"""Linear statistics: the products of each draw's contrast with fixed scores."""

from functools import cached_property

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._typing import Floats


class LinearStatistic:
    def __init__(self, contrast: Contrast, scores: Floats) -> None:
        self._total = contrast.m + contrast.n
        self._scores, self._totals = contrast.linear_terms(scores)

    def __call__(self, batch: Batch) -> Floats:
        """Shape (draws, columns)."""
        return batch.products(self._scores, self._totals)

    def squares(self, batch: Batch, sharpness: float = 0.0) -> Floats:
        """For centred columns of length 1: the sum of their squared z-scores.

        With ``sharpness``, the logarithm of the sum of exp(sharpness z^2).
        """
        unit, steps = batch.contrast.size * (self._total - 1), self._scores.size // 16
        arguments = *self._padded, unit, sharpness
        return batch.map_units("squared_contrasts", *arguments, steps=steps)

    @cached_property
    def _padded(self) -> tuple[Floats, Floats]:
        totals = np.zeros((2, -(-self._totals.shape[1] // 8) * 8))
        totals[:, : self._totals.shape[1]] = self._totals / self._total
        return np.ascontiguousarray(self._scores, np.float64), totals
