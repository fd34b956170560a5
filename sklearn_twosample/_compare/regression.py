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
    """Return the plain estimates with the regression's difference, error and df.

    ``slopes`` holds those three along its first axis, as from ``slopes_by_part``. The
    sides' own means and their spread are kept. Where the plain difference is NaN, all
    three are NaN.
    """
    difference, error, df = np.where(np.isnan(plain.difference), np.nan, slopes)
    return plain._replace(difference=difference, error=error, df=df)


def slopes_by_part(
    values: Floats,
    sides: Sides,
    projection: Projection,
    parts: Indices | None = None,
) -> Floats:
    """Return each column's difference between X and Y, adjusted for covariates.

    That is the slope on the indicator of X, in a regression that also has the blocks
    and the covariates. The result has shape (3, columns, parts), and holds the slope,
    its standard error and its degrees of freedom. They are NaN where the covariates
    predict the label exactly. Each column uses the rows in which it is finite.

    ``parts`` has a number from 0 for each row, such as its stratum, and must not divide
    a block. Each part gets its own slope on the label, while the covariates' slopes are
    common to all. None puts all the rows in one part.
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
    """The regression of columns on the indicator of X, the blocks and the covariates.

    ``projection`` takes the blocks and the covariates out of a column. By the
    Frisch-Waugh-Lovell theorem, the label's slope is that of the columns' residuals on
    the label's residuals. ``groups`` numbers each row's independent unit from 0, and is
    the row's own number if the design has no groups.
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
        """Return each part's slope, its error and its df: shape (3, columns, parts).

        ``parts`` holds the row indices of each part. The small-sample corrections are
        approximate. They need to know how much of a group's term the fit absorbs, which
        is measured by projecting a few probes: the label's residuals, with a random
        sign for each group.
        """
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
        """Return the slope in these rows, its error and its df: shape (3, columns).

        ``residuals`` and ``unit`` are as from ``_residuals``, for all the rows. The
        variance is the sum of each group's squared term times its factor in
        ``corrections``. Where the slope's distribution is skewed, it is at least the
        pooled variance; see ``pooled_variance``.
        """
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
        """Return Bell and McCaffrey's corrections, computed exactly for a few groups.

        A group's term is the sum over its rows of the residual times the label's
        residual. Fitting shrinks these terms. Their covariance matrix is computed here
        for noise that is independent and has one variance. Each group's factor is its
        term's variance without the fit over that with it, and the degrees of freedom
        are Satterthwaite's for the corrected sum of squares.
        """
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
        """Return approximate corrections for the slope in these rows.

        The covariates are assumed to shrink every group's term by one ratio. The
        label's own slope shrinks it further by 1 less the group's leverage. The factors
        undo both. ``unfitted`` has, for each of all the rows, the mean squared residual
        of the probes of ``by_part``, from which that ratio is estimated.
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
