"""Smooth curves in time."""

import numpy as np
from numpy.polynomial.legendre import legvander

from .._typing import Floats


def polynomials(weights: Floats, degree: int) -> Floats:
    """Orthonormal in time, from degree 0, for rows scaled by the weights' roots."""
    powers = legvander(np.linspace(-1, 1, len(weights)), degree)
    return np.linalg.qr(powers * np.sqrt(weights)[:, None])[0]
