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

#: Up to this many units, each draw's stretch is computed. With more, the stretches
#: differ from each other by a few percent at most, and the mean over the first
#: ``N_TYPICAL_DRAWS`` draws stands for all.
_FEW_UNITS = 256
N_TYPICAL_DRAWS = 16
#: If the covariates leave less than this share of the labels' variance, that is taken
#: for rounding error.
LABEL_ROUNDING = 1e-7
#: The indicators of units are projected this many values, or 32 MB, at a time.
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False, kw_only=True)
class AdjustedContrast(Contrast):
    """A contrast under covariates, which also gives each draw's *stretch*.

    Regressing a draw's indicator of X on the blocks and the covariates leaves
    residuals, which are shorter the better it is predicted. The stretch is the factor
    that brings them back to the length of the observed indicator less its mean, which
    is the root of m n / N.
    """

    projection: Projection

    def within(self, rows: Indices) -> Self:
        return replace(super().within(rows), projection=self.projection.within(rows))

    @cached_property
    def observed_stretch(self) -> float:
        """The stretch of the observed labels."""
        residuals = self.projection.residuals(self.in_x[:, None].astype(np.float64))
        return float(self._stretches_from(np.sum(residuals**2, axis=0))[0])

    @property
    def has_few_units(self) -> bool:
        """Whether each draw needs its own stretch, and a typical one will not do."""
        units, _ = self._units_with_rows
        return len(units) <= _FEW_UNITS

    def stretches(self, unit_bits: Bits) -> Floats:
        """Give the stretch of each draw, from its row of bits: shape (draws,)."""
        units, row_places = self._units_with_rows
        bits = kernels.select_bits(unit_bits, units)
        in_x = np.unpackbits(bits, axis=-1, count=len(units), bitorder="little")
        indicators = in_x.astype(np.float64)
        if self.has_few_units:
            squared_lengths = np.sum(indicators @ self._unit_gram * indicators, axis=1)
        else:
            by_row = np.ascontiguousarray(indicators.T[row_places])
            squared_lengths = np.sum(self.projection.residuals(by_row) ** 2, axis=0)
        return self._stretches_from(squared_lengths)

    def _stretches_from(self, squared_lengths: Floats) -> Floats:
        """Give the stretches of labels whose residuals have these squared lengths.

        Labels that the covariates predict completely get 0.
        """
        plain_squared_length = self.m * self.n / self.size
        has_residual = squared_lengths > LABEL_ROUNDING * plain_squared_length
        divisors = np.where(has_residual, squared_lengths, np.inf)
        return np.sqrt(plain_squared_length / divisors)

    @cached_property
    def _units_with_rows(self) -> tuple[Indices, Indices]:
        """The units that have rows here, and the place of each row's unit among them.

        After ``within``, some units may have none.
        """
        units = np.arange(self.size) if self.units is None else self.units
        return np.unique(units, return_inverse=True)

    @cached_property
    def _unit_gram(self) -> Floats:
        """The products of the residuals of the units' indicators: (units, units).

        With this matrix G, the residuals of a draw whose units have the bits s have the
        squared length s'Gs. So no draw needs a regression of its own.
        """
        units, row_places = self._units_with_rows
        gram = np.empty((len(units), len(units)))
        for part in spans(len(units), max(1, _VALUES_AT_ONCE // self.size)):
            indicators = np.equal.outer(row_places, np.arange(part.start, part.stop))
            residuals = self.projection.residuals(indicators.astype(np.float64))
            gram[:, part] = self.by_unit(residuals)[units]
        return gram
