"""The estimate under covariates: the label's slope in a regression.

Its error is a sandwich over the groups, or else over the rows, with the small-sample
corrections of Bell and McCaffrey (2002), "Bias reduction in standard errors for linear
regression with multi-stage samples".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._design.covariates.projection import Projection
from .._parallel import spans
from .._sets import membership, renumbered
from .._typing import Flags, Floats, Indices
from .estimate import Estimate, estimate_columns, on_unit_scale, pooled_variance
from .sides import Sides

#: Up to so many groups the corrections are exact. With more they are small, and nearly
#: the same for all, so a few random probes measure them.
_FEW_GROUPS = 64
_N_PROBES = 8
#: Of the labels' variance, less than this share is rounding.
_LABEL_ROUNDING = 1e-7
#: On a scale of 1, a column whose residuals are all below this was fitted exactly.
_RESIDUAL_ROUNDING = 1e-9
#: The exact corrections hold this many numbers at a time.
_ENTRIES_AT_ONCE = 2**22


def adjusted_estimates(
    values: Floats, sides: Sides, projection: Projection | None
) -> Estimate:
    """The estimate of each column, with the covariates of any projection taken out."""
    plain = estimate_columns(values, sides)
    if projection is None:
        return plain
    return with_slopes(plain, slopes_by_part(values, sides, projection)[..., 0])


def with_slopes(plain: Estimate, slopes: Floats) -> Estimate:
    """The plain estimates with the regression's difference, error and df.

    The sides' own means and their spread stay, and what was unknown stays so.
    """
    difference, error, df = np.where(np.isnan(plain.difference), np.nan, slopes)
    return plain._replace(difference=difference, error=error, df=df)


def slopes_by_part(
    values: Floats,
    sides: Sides,
    projection: Projection,
    parts: Indices | None = None,
) -> Floats:
    """Shape (3, columns, parts): the label's slope, its error and degrees of freedom.

    ``parts`` numbers sets of whole blocks from 0, which share the covariates' slopes.
    None is one part. Where the covariates leave nothing of the label, they are NaN.
    """
    n_parts = 1 if parts is None else parts.max() + 1
    figures = np.full((3, values.shape[1], n_parts), np.nan)
    for rows, columns in projection.by_pattern(values):
        units = renumbered(sides.units[rows])
        regression = _Regression(projection.within(rows), sides.in_x[rows], units)
        present = values[np.ix_(rows, columns)]
        if parts is None:
            figures[:, columns, 0] = regression.overall(present)
        else:
            members = [np.flatnonzero(parts[rows] == h) for h in range(n_parts)]
            figures[:, columns] = regression.by_part(present, members)
    return figures


class _Corrections(NamedTuple):
    """Bell and McCaffrey's corrections of a sandwich variance."""

    #: For each group, the factor that restores what the fit took from its squared sum.
    factors: Floats
    df: float


class _Regression:
    """Of columns on the label, beside the blocks and the covariates.

    By the Frisch-Waugh-Lovell theorem, the label's slope is that of the columns'
    residuals on the label's residuals.
    """

    def __init__(self, projection: Projection, in_x: Flags, groups: Indices) -> None:
        self._projection = projection
        self._groups = groups
        self._label = projection.residuals(in_x[:, None].astype(np.float64))[:, 0]
        #: A sum of the label's squared residuals up to this is nothing.
        self._negligible = _LABEL_ROUNDING * in_x.sum() * (1 - in_x.mean()) + 1e-12

    def overall(self, values: Floats) -> Floats:
        """Shape (3, columns): the slope over all the rows, its error and its df."""
        rows = np.arange(len(values))
        if self._groups.max() >= _FEW_GROUPS:
            return self.by_part(values, [rows])[..., 0]
        residuals, unit = self._residuals(values)
        return self._slopes(residuals, unit, rows, self._exact_corrections())

    def by_part(self, values: Floats, parts: Sequence[Indices]) -> Floats:
        """Shape (3, columns, parts): the same within each of these sets of rows."""
        residuals, unit = self._residuals(values)
        signs = np.random.default_rng(0).choice([-1, 1], (len(values), _N_PROBES))
        probes = self._projection.residuals(self._label[:, None] * signs[self._groups])
        unfitted = np.mean(probes**2, axis=1)
        figures = [
            self._slopes(residuals, unit, rows, self._rough_corrections(rows, unfitted))
            for rows in parts
        ]
        return np.stack(figures, axis=-1)

    def _residuals(self, values: Floats) -> tuple[Floats, Floats]:
        """What the covariates leave of the columns, on a scale of 1; and that unit."""
        scaled, unit = on_unit_scale(values)
        residuals = self._projection.residuals(scaled)
        residuals[:, np.abs(residuals).max(axis=0) <= _RESIDUAL_ROUNDING] = 0
        return residuals, unit

    def _slopes(
        self, residuals: Floats, unit: Floats, rows: Indices, corrections: _Corrections
    ) -> Floats:
        """Shape (3, columns): the slope in these rows, its error and its df."""
        label = self._label[rows]
        if label @ label <= self._negligible or not corrections.factors.any():
            return np.full((3, len(unit)), np.nan)
        weights = label / (label @ label)
        slopes = weights @ residuals[rows]
        noise = residuals[rows] - np.outer(label, slopes)
        groups = renumbered(self._groups[rows])
        group_terms = membership(groups) @ (noise * weights[:, None])
        pooled, is_skewed = pooled_variance(noise, weights)
        pooled *= self._projection.size / self._projection.df
        least = np.where(is_skewed, pooled, 0.0)
        errors = np.sqrt(np.maximum(corrections.factors @ group_terms**2, least))
        df = np.full(len(unit), corrections.df)
        return np.array([slopes * unit, errors * unit, df])

    def _exact_corrections(self) -> _Corrections:
        """From the covariances of the groups' terms, if the noise has one variance."""
        label, groups = self._label, self._groups
        squares = np.bincount(groups, label**2)
        covariance = -np.outer(squares, squares) / max(squares.sum(), self._negligible)
        for part in spans(len(squares), max(1, _ENTRIES_AT_ONCE // len(label))):
            is_member = np.equal.outer(groups, np.arange(part.start, part.stop))
            residuals = self._projection.residuals(is_member * label[:, None])
            covariance[:, part] += membership(groups) @ (residuals * label[:, None])
        variances = covariance.diagonal()
        factors = squares / np.where(variances > self._negligible, variances, np.inf)
        noise = factors @ covariance**2 @ factors
        if not noise:
            return _Corrections(factors, 1.0)
        satterthwaite_df = (factors @ variances) ** 2 / noise
        return _Corrections(factors, max(1.0, satterthwaite_df))

    def _rough_corrections(self, rows: Indices, unfitted: Floats) -> _Corrections:
        """Approximate corrections, in which the covariates take alike from all groups.

        ``unfitted`` is what a fit leaves, on average, of each row's squared label.
        """
        squares = np.bincount(renumbered(self._groups[rows]), self._label[rows] ** 2)
        total, total_unfitted = squares.sum(), unfitted[rows].sum()
        if min(total, total_unfitted) <= self._negligible:
            return _Corrections(np.zeros(len(squares)), 1.0)
        kept = min(1.0, total_unfitted / total)
        leverages = squares / total
        # A group that alone fixes the slope has no residual, and gets the factor 0.
        factors = 1 / (kept * np.where(leverages < 1 - 1e-9, 1 - leverages, np.inf))
        return _Corrections(factors, max(1.0, kept / np.sum(leverages**2) - 1))
