"""Smooth curves in time."""

import numpy as np
from numpy.polynomial.legendre import legvander

from .._typing import Floats


def polynomials(weights: Floats, degree: int) -> Floats:
    """Return orthonormal polynomials in time, of shape (n_periods, degree + 1).

    Column k has degree k. Periods are evenly spaced, and each row is scaled by the
    root of its weight, as are the rows to which the polynomials are fitted.
    """
    powers = legvander(np.linspace(-1, 1, len(weights)), degree)
    return np.linalg.qr(powers * np.sqrt(weights)[:, None])[0]


def without_line(values: Floats) -> Floats:
    """Return each column less its least-squares line in time."""
    line = polynomials(np.ones(len(values)), 1)
    return values - line @ (line.T @ values)
