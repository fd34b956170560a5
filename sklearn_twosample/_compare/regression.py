"""Differences of means under covariates: the label's slope in a regression.

Its error is a sandwich over the groups, or else over the rows, with the small-sample
corrections of Bell and McCaffrey (2002), "Bias reduction in standard errors for linear
regression with multi-stage samples".
"""

from collections.abc import Sequence

import numpy as np

from .._design.covariates.projection import Projection
from .._design.sets import membership, renumbered
from .._parallel import spans
from .._typing import Flags, Floats, Indices
from .estimate import MeanDifferences, mean_differences, pooled_if_skewed
from .sides import Sides

#: Up to so many groups the corrections are exact. With more they are small, and nearly
#: the same for all, so a few random probes measure them.
_FEW_GROUPS, _N_PROBES = 64, 8
#: Of the labels' variance, less than this share is rounding.
_ROUNDING = 1e-7


def adjusted_mean_differences(
    values: Floats, shares: Sides, projection: Projection | None
) -> MeanDifferences:
    """Each column on the rows that it has. With no projection, the plain ones."""
    plain = mean_differences(values, shares)
    if projection is None:
        return plain
    figures = np.array(plain)
    figures[:3] = slopes_by_part(values, shares, projection)[..., 0]
    figures[:3, np.isnan(plain.difference)] = np.nan
    return MeanDifferences(*figures)


def slopes_by_part(
    values: Floats,
    shares: Sides,
    projection: Projection,
    parts: Indices | None = None,
) -> Floats:
    """Shape (3, columns, parts): the label's slope, its error and degrees of freedom.

    ``parts`` numbers sets of whole blocks from 0, which share the covariates' slopes.
    None is one part. Where the covariates leave nothing of the label, they are NaN.
    """
    count = 1 if parts is None else parts.max() + 1
    figures = np.full((3, values.shape[1], count), np.nan)
    for rows, columns in projection.by_pattern(values):
        groups = rows if shares.groups is None else shares.groups[rows]
        regression = _Regression(
            projection.within(rows), shares.in_x[rows], renumbered(groups)
        )
        present = values[np.ix_(rows, columns)]
        if parts is None:
            figures[:, columns, 0] = regression.overall(present)
        else:
            members = [np.flatnonzero(parts[rows] == h) for h in range(count)]
            figures[:, columns] = regression.by_part(present, members)
    return figures


class _Regression:
    """Of columns on the label, beside the blocks and the covariates."""

    def __init__(self, projection: Projection, in_x: Flags, groups: Indices) -> None:
        self._projection, self._groups = projection, groups
        self._label = projection.residuals(in_x[:, None].astype(np.float64))[:, 0]
        self._least = _ROUNDING * in_x.sum() * (1 - in_x.mean()) + 1e-12

    def overall(self, values: Floats) -> Floats:
        """Shape (3, columns)."""
        rows = np.arange(len(values))
        if self._groups.max() >= _FEW_GROUPS:
            return self.by_part(values, [rows])[..., 0]
        residuals, unit = self._residuals(values)
        return self._slopes(residuals, unit, rows, *self._exact_corrections())

    def by_part(self, values: Floats, parts: Sequence[Indices]) -> Floats:
        """Shape (3, columns, parts)."""
        residuals, unit = self._residuals(values)
        signs = np.random.default_rng(0).choice([-1, 1], (len(values), _N_PROBES))
        probes = self._projection.residuals(self._label[:, None] * signs[self._groups])
        left = np.mean(probes**2, axis=1)
        figures = [
            self._slopes(residuals, unit, rows, *self._rough_corrections(rows, left))
            for rows in parts
        ]
        return np.stack(figures, axis=-1)

    def _residuals(self, values: Floats) -> tuple[Floats, Floats]:
        """On a scale of 1, so that no digit is lost; and each column's unit."""
        values = values - values[0]
        unit = np.abs(values).max(axis=0)
        unit[unit == 0] = 1
        residuals = self._projection.residuals(values / unit)
        return residuals * (np.abs(residuals).max(axis=0) > 1e-9), unit

    def _slopes(
        self, residuals: Floats, unit: Floats, rows: Indices, scales: Floats, df: float
    ) -> Floats:
        """``scales`` make up for what the fit took from each group's squared sum."""
        label, residuals = self._label[rows], residuals[rows]
        if label @ label <= self._least or not scales.any():
            return np.full((3, len(unit)), np.nan)
        weights = label / (label @ label)
        slopes = weights @ residuals
        residuals = residuals - np.outer(label, slopes)
        sums = membership(renumbered(self._groups[rows])) @ (
            residuals * weights[:, None]
        )
        least = pooled_if_skewed(residuals, weights)
        least *= self._projection.size / self._projection.df
        errors = np.sqrt(np.maximum(scales @ sums**2, least))
        return np.array([slopes * unit, errors * unit, np.full(len(unit), df)])

    def _exact_corrections(self) -> tuple[Floats, float]:
        """Each group's scale, and Satterthwaite's degrees of freedom."""
        label, groups = self._label, self._groups
        squares = np.bincount(groups, label**2)
        # The covariances of the groups' sums, if the noise is of one variance.
        covariance = -np.outer(squares, squares) / max(squares.sum(), self._least)
        for part in spans(len(squares), max(1, 2**22 // len(label))):
            inside = np.equal.outer(groups, np.arange(part.start, part.stop))
            residuals = self._projection.residuals(inside * label[:, None])
            covariance[:, part] += membership(groups) @ (residuals * label[:, None])
        left = covariance.diagonal()
        scales = squares / np.where(left > self._least, left, np.inf)
        noise = scales @ covariance**2 @ scales
        return scales, max(1.0, (scales @ left) ** 2 / noise) if noise else 1.0

    def _rough_corrections(self, rows: Indices, left: Floats) -> tuple[Floats, float]:
        """The same, from what is ``left`` of each row's squared label after a fit."""
        squares = np.bincount(renumbered(self._groups[rows]), self._label[rows] ** 2)
        if squares.sum() <= self._least or left[rows].sum() <= self._least:
            return np.zeros(len(squares)), 1.0
        kept, shares = (
            min(1.0, left[rows].sum() / squares.sum()),
            squares / squares.sum(),
        )
        scales = 1 / (kept * np.where(shares < 1 - 1e-9, 1 - shares, np.inf))
        return scales, max(1.0, kept / np.sum(shares**2) - 1)
