"""The contrast under covariates: what they leave of the labels.

The product of that with a column is the product of the labels with the column's own
residuals, so the kernels need only the labels' bits. But the covariates take more from
the observed labels than from permuted ones, since they predict them. Each draw is
therefore stretched to one length, as in the t statistic of a regression.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._kernels import kernels
from ..._parallel import spans
from ..._typing import Bits, Floats, Indices
from ..contrast import Contrast
from .projection import Projection

#: With more units, the lengths of the draws differ from each other by a few percent at
#: most, and the mean of the first few stands for all.
_FEW_UNITS, N_TYPICAL_DRAWS = 256, 16
#: Of the labels' variance, less than this share is rounding.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True)
class AdjustedContrast(Contrast):
    projection: Projection

    def within(self, rows: Indices) -> Self:
        return replace(super().within(rows), projection=self.projection.within(rows))

    @cached_property
    def observed_stretch(self) -> float:
        residuals = self.projection.residuals(self.in_x[:, None].astype(np.float64))
        return float(self._stretches(np.sum(residuals**2, axis=0))[0])

    @property
    def has_few_units(self) -> bool:
        return len(self._row_units[0]) <= _FEW_UNITS

    def stretches(self, unit_bits: Bits) -> Floats:
        """For each draw: the plain contrast's length over that of its own residuals."""
        units, row_units = self._row_units
        bits = kernels.select_bits(unit_bits, units)
        in_x = np.unpackbits(bits, -1, len(units), "little").astype(np.float64)
        if self.has_few_units:
            return self._stretches(np.sum(in_x @ self._unit_gram * in_x, axis=1))
        residuals = self.projection.residuals(np.ascontiguousarray(in_x.T[row_units]))
        return self._stretches(np.sum(residuals**2, axis=0))

    def _stretches(self, squared_lengths: Floats) -> Floats:
        """0 for labels that the covariates predict completely."""
        plain = self.m * self.n / self.size
        is_left = squared_lengths > _ROUNDING * plain
        return np.sqrt(plain / np.where(is_left, squared_lengths, np.inf))

    @cached_property
    def _row_units(self) -> tuple[Indices, Indices]:
        """The units that have rows here, and each row's place among them."""
        units = np.arange(self.size) if self.units is None else self.units
        return np.unique(units, return_inverse=True)

    @cached_property
    def _unit_gram(self) -> Floats:
        """The products of the residuals of the units' indicators."""
        units, row_units = self._row_units
        gram = np.empty((len(units), len(units)))
        for part in spans(len(units), max(1, 2**22 // self.size)):
            indicators = np.equal.outer(row_units, np.arange(part.start, part.stop))
            residuals = self.projection.residuals(indicators.astype(np.float64))
            gram[:, part] = self.by_unit(residuals)[units]
        return gram
