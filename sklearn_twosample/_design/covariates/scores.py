"""What the blocks and the covariates leave of a column's scores."""

import numpy as np

from ..._typing import Flags, Floats
from .projection import Projection

#: A residual that is this much shorter than its score is rounding.
_ROUNDING = 1e-6
#: Standardised predictions are cut off here before their powers are taken.
_LARGEST_PREDICTION = 3


def adjusted_scores(
    projection: Projection, scores: Floats, *, is_main: bool = False
) -> Floats:
    """The residuals of scores of shape (rows, scores); 0 where one is missing.

    A main score, which carries most of a statistic, is also adjusted for a curve in
    its own prediction. A rank is such a curve where the values are linear in the
    covariates, and without this it would keep much of what they explain.
    """
    function = _less_curve if is_main else _residuals
    residuals = projection.on_finite(function, scores)
    residuals[np.isnan(residuals)] = 0
    return residuals


def at_former_lengths(
    projection: Projection, residuals: Floats, scores: Floats
) -> Floats:
    """The residuals, each scaled so that its sum varies as its score's would.

    A statistic then weighs its scores as it does without covariates. Otherwise those
    that the covariates explain best, and that are the most telling, would count least.
    """
    wanted = scores.var(axis=0, ddof=1) * projection.df
    squares = _squares(residuals)
    return residuals * np.sqrt(wanted / np.where(squares > 0, squares, np.inf))


def _residuals(projection: Projection, scores: Floats) -> Floats:
    return _without_rounding(projection.residuals(scores), scores)


def _less_curve(projection: Projection, scores: Floats) -> Floats:
    residuals = _residuals(projection, scores)
    if not projection.has_room:
        return residuals
    predicted = scores - residuals
    predicted -= predicted.mean(axis=0)
    # In a small block a yes/no score is nearly known from the block's mean, so that a
    # curve in that would take some of the effect too.
    predicted[:, _has_two_values(scores)] = 0
    predicted /= predicted.std(axis=0) + 1e-300
    predicted = predicted.clip(-_LARGEST_PREDICTION, _LARGEST_PREDICTION)
    squares = predicted * predicted
    powers = np.hstack([squares, squares * predicted])
    square, cube = np.hsplit(_residuals(projection, powers), 2)
    cube = _without_rounding(_less_its_part_along(cube, square), cube)
    residuals = _less_its_part_along(_less_its_part_along(residuals, square), cube)
    return _without_rounding(residuals, scores)


def _has_two_values(scores: Floats) -> Flags:
    low, high = scores.min(axis=0), scores.max(axis=0)
    from_ends = np.minimum(scores - low, high - scores).max(axis=0)
    return np.asarray(from_ends <= _ROUNDING * (high - low))


def _less_its_part_along(values: Floats, directions: Floats) -> Floats:
    """Column by column."""
    squares = _squares(directions)
    slopes = np.einsum("ij,ij->j", values, directions) / np.where(squares, squares, 1)
    return values - slopes * directions


def _without_rounding(residuals: Floats, scores: Floats) -> Floats:
    residuals[:, _squares(residuals) <= _ROUNDING**2 * _squares(scores)] = 0
    return residuals


def _squares(values: Floats) -> Floats:
    return np.einsum("ij,ij->j", values, values)
