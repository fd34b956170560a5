"""The slip of scaling X but not Y, as a Pipeline does when it is given two samples."""

import numpy as np
from scipy import sparse

from .._typing import Flags, Floats, Matrix
from .._warnings import warn

_FEWEST_ROWS, _ROUNDING = 8, 1e-6


def warn_if_x_alone_is_rescaled(values: Matrix, m: int) -> None:
    """X bears the exact mark of a fitted scaler, and Y is plainly on another scale."""
    if sparse.issparse(values) or min(m, len(values) - m) < _FEWEST_ROWS:
        return
    with np.errstate(all="ignore"):
        # Nearly all data are cleared by their first row and column, at little cost.
        first, row = values[:m, 0], values[0]
        top, balance = np.abs(first).max(), np.sign(first).sum()
        marks = top - 1, first.sum() / (m * top), row @ row - 1, balance
        if not any(abs(mark) < _ROUNDING for mark in marks):
            return
        scaled = _is_scaled(values[:m])
        x, y = values[:m, scaled], values[m:, scaled]
        shifts = np.abs(y.mean(axis=0) - x.mean(axis=0)) / x.std(axis=0)
        ratios = np.abs(np.log(y.std(axis=0) / x.std(axis=0)))
    differs = np.fmax(shifts, ratios) > 4 * np.sqrt(1 / len(x) + 1 / len(y))
    if 2 * differs.sum() > len(differs):
        warn(
            "X has been centred or scaled, and Y is on another scale. A Pipeline "
            "transforms X but not Y, which makes two like samples differ. Pool them "
            "first: Z, labels = pool(X, Y), then pipeline.fit(Z, labels). If both "
            "samples did go through one transformer, the difference is real."
        )


def _is_scaled(x: Floats) -> Flags:
    """Which columns have a mean or median of 0, or an extreme or row norms of 1."""
    low, median, high = np.quantile(x, [0, 0.5, 1], axis=0)
    mean, deviation = x.mean(axis=0), x.std(axis=0)
    marks = [mean / deviation, median / deviation, np.maximum(high, -low) - 1]
    is_marked = (np.abs(marks) < _ROUNDING).any(axis=0)
    is_marked |= np.allclose(np.linalg.norm(x, axis=1), 1)
    # Counts, rounded values and regular grids can have those by accident.
    has_digits = np.mean(np.abs(x - x.round(4)) > _ROUNDING, axis=0) > 0.9
    is_standard = np.abs(deviation - 1) < _ROUNDING
    is_symmetric = np.abs(low + high - 2 * mean) < _ROUNDING * deviation
    return is_marked & (has_digits | is_standard) & ~is_symmetric
