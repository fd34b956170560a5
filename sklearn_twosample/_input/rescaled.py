"""The slip of scaling X but not Y, as a Pipeline does when it is given two samples."""

import numpy as np
from scipy import sparse

from .._typing import Flags, Floats, Matrix
from .._warnings import warn

_FEWEST_ROWS = 8


def warn_if_x_alone_is_rescaled(values: Matrix, m: int) -> None:
    """X bears the exact mark of a fitted scaler, and Y is plainly on another scale."""
    if sparse.issparse(values) or min(m, len(values) - m) < _FEWEST_ROWS:
        return
    first = values[:m, 0]
    top = first.max()
    # Nearly all data are cleared by their first column, at little cost.
    if not (abs(top - 1) < 1e-6 or abs(first.sum()) < 1e-6 * m * top < np.inf):
        return
    with np.errstate(all="ignore"):
        x, y = (part[:, _is_scaled(values[:m])] for part in (values[:m], values[m:]))
        error = np.sqrt(1 / len(x) + 1 / len(y))
        shifts = np.abs(y.mean(axis=0) - x.mean(axis=0)) / x.std(axis=0)
        ratios = np.abs(np.log(y.std(axis=0) / x.std(axis=0)))
    if 2 * np.count_nonzero(np.fmax(shifts, ratios) > 4 * error) > x.shape[1]:
        warn(
            "X has been centred or scaled, and Y is on another scale. A Pipeline "
            "transforms X but not Y, which makes two like samples differ. Pool them "
            "first: Z, labels = pool(X, Y), then pipeline.fit(Z, labels). If both "
            "samples did go through one transformer, the difference is real."
        )


def _is_scaled(x: Floats) -> Flags:
    """Which columns have mean 0, or the range 0 to 1, by no accident."""
    low, high, mean, deviation = (
        x.min(axis=0),
        x.max(axis=0),
        x.mean(axis=0),
        x.std(axis=0),
    )
    has_digits = np.mean(np.abs(x[:16] - x[:16].round(4)) > 1e-6, axis=0) > 0.5
    is_unit = np.abs(deviation - 1) < 1e-6
    is_centred = np.abs(mean) < np.where(is_unit, 1e-6, 1e-12) * deviation
    is_symmetric = np.abs(low + high - 2 * mean) < 1e-9 * deviation
    fills_unit_range = (np.abs(low) < 1e-6) & (np.abs(high - 1) < 1e-6)
    return (is_centred | fills_unit_range) & (has_digits | is_unit) & ~is_symmetric
