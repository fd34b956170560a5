"""Null distributions in closed form that several tests share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr

from .._typing import Floats
from .resampled import NO_DIFFERENCE, Significance, folded

#: Weights are often eigenvalues. Below this share of the largest, they are rounding.
_LEAST_WEIGHT = 1e-13
#: Limits on a weighted sum of chi-squares whose largest weight is 1. Below the first,
#: its upper tail is 1 in float64. Above the second plus ten times the sum's mean, it is
#: 0.
_NEXT_TO_NOTHING = 1e-30
_OUT_OF_REACH = 1e4
#: The saddle point is sought this far inside the singularities at 0 and 1/2.
_MARGIN = 1e-12
#: The trapezoid rule's step. A smaller one is more exact, and takes more points.
_STEP = 0.05
#: The contour runs on until exp(-t x) has fallen by at least e to this power.
_DECAY = 100


def normal(excess: float, variance: float) -> Significance:
    """Give the upper tail of a normal statistic, ``excess`` above its mean."""
    if variance <= 0:
        return NO_DIFFERENCE
    z = excess / np.sqrt(variance)
    return Significance(ndtr(-z), z)


def folded_normal(excess: float, variance: float) -> Significance:
    """Give both tails of a normal statistic, and the z-score of its absolute value."""
    if variance <= 0:
        return NO_DIFFERENCE
    z = abs(excess) / np.sqrt(variance)
    return Significance(2 * ndtr(-z), folded(z))


def discrete_lower_tail(
    observed: float, values: Floats, log_weights: Floats
) -> Significance:
    """Give the chance of a value at or below ``observed``, under a discrete law.

    ``values`` has the possible values, and ``log_weights`` the logarithm of each one's
    chance, up to a constant. The z-score is positive if ``observed`` is below the mean,
    since small values are the evidence.
    """
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = weights @ values
    zscore = normal(mean - observed, weights @ (values - mean) ** 2).zscore
    return Significance(weights[values <= observed].sum(), zscore)


def log_binomial(n: Any, k: NDArray[Any]) -> Floats:
    """Give the logarithm of C(n, k); minus infinity where k is out of range."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def weighted_chi_square(observed: float, weights: ArrayLike) -> Significance:
    """Give the upper tail of a weighted sum of independent chi-square(1) variables."""
    weights = np.asarray(weights, float)
    weights = weights[weights > _LEAST_WEIGHT * weights.max(initial=0)]
    if not len(weights):
        return NO_DIFFERENCE
    observed, weights = observed / weights.max(), weights / weights.max()
    zscore = (observed - weights.sum()) / np.sqrt(2 * weights @ weights)
    return Significance(_upper_tail(observed, weights), zscore)


def _upper_tail(x: float, weights: Floats) -> float:
    """Give the chance that the sum exceeds ``x``, if the largest weight is 1.

    With M the moment generating function, that is the integral of M(t) exp(-t x) / t
    along a contour, over 2 pi i. The contour crosses the real axis at the saddle point,
    so nothing cancels and a far tail keeps its relative accuracy. It then bends right
    along a hyperbola, on which the trapezoid rule converges geometrically.
    """
    if x < _NEXT_TO_NOTHING:
        return 1.0
    if x > _OUT_OF_REACH + 10 * weights.sum():
        return 0.0

    def slope_of_log_integrand(t: float) -> float:
        return np.sum(weights / (1 - 2 * weights * t)) - x - 1 / t

    saddle = brentq(slope_of_log_integrand, _MARGIN, 0.5 - _MARGIN)
    curvature = 2 * np.sum((weights / (1 - 2 * weights * saddle)) ** 2) + saddle**-2
    width = min(curvature**-0.5, saddle, 0.5 - saddle)

    # The upper half of the hyperbola t(u). The lower half is its mirror image.
    end = np.arccosh(1 + 2 * _DECAY / (width * x)) + 1
    u = np.arange(_STEP / 2, end, _STEP)
    t = saddle + width * (0.5 * (np.cosh(u) - 1) + 1j * np.sinh(u))
    dt = width * (0.5 * np.sinh(u) + 1j * np.cosh(u))

    # M(t) is the product of (1 - 2 w t) ** -0.5 over the weights. Real logarithms and
    # angles are several times as fast as complex logarithms.
    real = 1 - 2 * np.outer(t.real, weights)
    imaginary = -2 * np.outer(t.imag, weights)
    log_modulus = -np.log(real * real + imaginary * imaginary).sum(axis=1) / 4
    log_mgf = log_modulus - 0.5j * np.arctan2(imaginary, real).sum(axis=1)
    return float(np.sum(np.exp(log_mgf - t * x) * dt / t).imag * _STEP / np.pi)
