"""What the blocks and the covariates leave of a column's scores."""

import numpy as np

from ..._typing import Flags, Floats
from .projection import Projection, squared_lengths

#: Residuals whose length is under this share of their scores' are rounding error.
_ROUNDING = 1e-6
#: Standardised predictions are cut off here before their powers are taken, so that one
#: outlier does not make up the whole curve.
_LARGEST_PREDICTION = 3
#: Added to a divisor, this turns 0 / 0 into 0 and changes nothing else.
_TINY = 1e-300


def adjusted_scores(
    projection: Projection, scores: Floats, *, is_main: bool = False
) -> Floats:
    """Give the residuals of scores of shape (rows, scores); 0 where one is missing.

    With ``is_main``, which is for the scores that carry most of a statistic, each is
    also adjusted for the square and the cube of its own prediction. If a column's
    values are linear in the covariates, then its ranks follow a curve in that
    prediction. A linear adjustment alone would leave much of what the covariates
    explain in them.
    """
    function = _residuals_from_curve if is_main else _residuals
    residuals = projection.on_finite(function, scores)
    residuals[np.isnan(residuals)] = 0
    return residuals


def at_former_lengths(
    projection: Projection, residuals: Floats, scores: Floats
) -> Floats:
    """Rescale each column of residuals to have the variance that its scores had.

    The arrays have shape (rows, scores). The residuals' variance is taken over the
    projection's degrees of freedom. A statistic then weighs its scores as it does
    without covariates. Otherwise those that the covariates explain best, and that are
    the most telling, would count least.
    """
    wanted = scores.var(axis=0, ddof=1) * projection.df
    actual = squared_lengths(residuals)
    return residuals * np.sqrt(wanted / np.where(actual > 0, actual, np.inf))


def _residuals(projection: Projection, scores: Floats) -> Floats:
    """Give the residuals of finite scores; exactly 0 for one fully explained."""
    return _without_rounding(projection.residuals(scores), scores)


def _residuals_from_curve(projection: Projection, scores: Floats) -> Floats:
    """Give the residuals once each score's squared and cubed predictions are terms too.

    Those two terms differ from score to score, so they are taken out column by column,
    by Gram-Schmidt. They are left out if the units have no room for nonlinear terms.
    """
    residuals = _residuals(projection, scores)
    if not projection.has_room:
        return residuals
    predicted = scores - residuals
    predicted -= predicted.mean(axis=0)
    # In a small block a yes/no score is nearly known from the block's mean, so that a
    # curve in that would take some of the effect too.
    predicted[:, _has_two_values(scores)] = 0
    predicted /= predicted.std(axis=0) + _TINY
    predicted = predicted.clip(-_LARGEST_PREDICTION, _LARGEST_PREDICTION)

    squared = predicted * predicted
    powers = np.hstack([squared, squared * predicted])
    square, cube = np.hsplit(_residuals(projection, powers), 2)
    cube = _without_rounding(_orthogonal_to(square, cube), cube)
    residuals = _orthogonal_to(square, residuals)
    residuals = _orthogonal_to(cube, residuals)
    return _without_rounding(residuals, scores)


def _has_two_values(scores: Floats) -> Flags:
    """Tell for each column whether every value is its least or its greatest."""
    low, high = scores.min(axis=0), scores.max(axis=0)
    farthest_from_ends = np.minimum(scores - low, high - scores).max(axis=0)
    return np.asarray(farthest_from_ends <= _ROUNDING * (high - low))


def _orthogonal_to(directions: Floats, values: Floats) -> Floats:
    """Give the residuals of each column of ``values`` on that of ``directions``.

    Both have shape (rows, columns). The regressions have no intercept.
    """
    lengths = squared_lengths(directions)
    products = np.einsum("ij,ij->j", values, directions)
    slopes = products / np.where(lengths == 0, 1, lengths)
    return values - slopes * directions


def _without_rounding(residuals: Floats, scores: Floats) -> Floats:
    """Give the residuals, with the columns of mere rounding set to 0 in place."""
    is_rounding = squared_lengths(residuals) <= _ROUNDING**2 * squared_lengths(scores)
    residuals[:, is_rounding] = 0
    return residuals
