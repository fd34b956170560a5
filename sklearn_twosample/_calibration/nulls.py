"""Null distributions in closed form that several tests share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr

from .._typing import Floats
from .resampled import NO_DIFFERENCE, Significance, folded


def normal(excess: float, variance: float) -> Significance:
    """The upper tail of a normal statistic, ``excess`` above its mean."""
    if variance <= 0:
        return NO_DIFFERENCE
    z = excess / np.sqrt(variance)
    return Significance(ndtr(-z), z)


def folded_normal(excess: float, variance: float) -> Significance:
    """Both tails; the z-score is that of the absolute value."""
    if variance <= 0:
        return NO_DIFFERENCE
    z = abs(excess) / np.sqrt(variance)
    return Significance(2 * ndtr(-z), folded(z))


def discrete_lower_tail(
    observed: float, values: Floats, log_weights: Floats
) -> Significance:
    """The lower tail of a distribution that is known up to a constant."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = weights @ values
    zscore = normal(mean - observed, weights @ (values - mean) ** 2).zscore
    return Significance(weights[values <= observed].sum(), zscore)


def log_binomial(n: Any, k: NDArray[Any]) -> Floats:
    """The logarithm of C(n, k); minus infinity where k is out of range."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def weighted_chi_square(observed: float, weights: ArrayLike) -> Significance:
    """The upper tail of a sum of independent chi-square(1) variables times weights."""
    weights = np.asarray(weights, float)
    weights = weights[weights > 1e-13 * weights.max(initial=0)]
    if not len(weights):
        return NO_DIFFERENCE
    observed, weights = observed / weights.max(), weights / weights.max()
    zscore = (observed - weights.sum()) / np.sqrt(2 * weights @ weights)
    return Significance(_upper_tail(observed, weights), zscore)


def _upper_tail(x: float, weights: Floats) -> float:
    """Invert the moment generating function; the largest weight is 1.

    The contour crosses the real axis at the saddle point, so nothing cancels and a
    far tail keeps its relative accuracy. It then bends right along a hyperbola, on
    which the trapezoid rule converges geometrically.
    """
    if x < 1e-30:
        return 1.0
    if x > 1e4 + 10 * weights.sum():
        return 0.0

    def slope(t: float) -> float:
        return np.sum(weights / (1 - 2 * weights * t)) - x - 1 / t

    saddle = brentq(slope, 1e-12, 0.5 - 1e-12)
    curvature = 2 * np.sum((weights / (1 - 2 * weights * saddle)) ** 2) + saddle**-2
    width = min(curvature**-0.5, saddle, 0.5 - saddle)
    step = 0.05
    u = np.arange(step / 2, np.arccosh(1 + 200 / (width * x)) + 1, step)
    t = saddle + width * (0.5 * (np.cosh(u) - 1) + 1j * np.sinh(u))
    dt = width * (0.5 * np.sinh(u) + 1j * np.cosh(u))
    # Real logarithms and angles are several times as fast as complex logarithms.
    a, b = 1 - 2 * np.outer(t.real, weights), -2 * np.outer(t.imag, weights)
    log_mgf = -np.log(a * a + b * b).sum(axis=1) / 4 - 0.5j * np.arctan2(b, a).sum(
        axis=1
    )
    return float(np.sum(np.exp(log_mgf - t * x) * dt / t).imag * step / np.pi)
