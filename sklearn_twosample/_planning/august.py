"""AUGUST's power and sample size, from its large-sample distribution."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import qmc

from .._calibration.nulls import weighted_chi_square
from .._input.parameters import PROPORTION, Constraint, check, integer, positive
from .._statistics.symmetry import (
    GREATEST_DEPTH,
    binomial_symmetry,
    continuous_covariance,
    subsample_size,
)
from .._typing import Floats

_QUANTILES = 4096
_NORMAL_POINTS = 2**14
_MOST_ROWS = 10**9
_CONTINUOUS = Constraint(
    "a frozen continuous SciPy distribution, such as scipy.stats.norm(0, 1)",
    lambda law: (
        all(hasattr(law, name) for name in ("pdf", "cdf"))
        and (hasattr(law, "ppf") or hasattr(law, "icdf"))
    ),
)
_LAWS = {"x_distribution": _CONTINUOUS, "y_distribution": _CONTINUOUS}
_SHARED = _LAWS | {"depth": integer(1, GREATEST_DEPTH), "alpha": PROPORTION}


def august_power(
    x_distribution: Any,
    y_distribution: Any,
    m: int,
    n: int | None = None,
    *,
    depth: int = 3,
    alpha: float = 0.05,
) -> float:
    """The power of the univariate :class:`AugustTest`, by Theorem 7 of its paper.

    It is a large-sample approximation; see :ref:`planning` for its accuracy.

    Parameters
    ----------
    x_distribution, y_distribution : continuous SciPy distribution
        The laws of X and of Y.
    m : int
        The size of X.
    n : int, default=None
        The size of Y; None is the same as X.
    depth : int, default=3
        The test's depth.
    alpha : float, default=0.05
        The test's level.

    Returns
    -------
    power : float
        The chance that the test rejects.

    Examples
    --------
    >>> from scipy import stats
    >>> from sklearn_twosample import august_power
    >>> round(august_power(stats.norm(0, 1), stats.norm(0.3, 1), 200), 2)
    0.74
    """
    n = m if n is None else n
    check("august_power", locals(), **_SHARED)
    size = integer(subsample_size(depth))
    check(f"august_power at depth {depth}", locals(), m=size, n=size)
    return _Limit(x_distribution, y_distribution, depth, alpha).power(m, n)


def august_sample_size(
    x_distribution: Any,
    y_distribution: Any,
    power: float = 0.8,
    *,
    ratio: float = 1.0,
    depth: int = 3,
    alpha: float = 0.05,
) -> int:
    """The fewest rows of X at which :func:`august_power` reaches ``power``.

    Parameters
    ----------
    x_distribution, y_distribution : continuous SciPy distribution
        The laws of X and of Y.
    power : float, default=0.8
        The chance of rejecting that is wanted.
    ratio : float, default=1.0
        The size of Y over that of X.
    depth : int, default=3
        The test's depth.
    alpha : float, default=0.05
        The test's level.

    Returns
    -------
    m : int
        The size of X. Y needs ``ceil(ratio * m)`` rows.

    Examples
    --------
    >>> from scipy import stats
    >>> from sklearn_twosample import august_sample_size
    >>> august_sample_size(stats.norm(0, 1), stats.norm(0.3, 1), power=0.9)
    297
    """
    check("august_sample_size", locals(), power=PROPORTION, ratio=positive(), **_SHARED)
    limit = _Limit(x_distribution, y_distribution, depth, alpha)

    def suffices(m: int) -> bool:
        n = int(np.ceil(ratio * m))
        return min(m, n) >= subsample_size(depth) and limit.power(m, n) >= power

    if not suffices(_MOST_ROWS):
        raise ValueError(
            f"Even {_MOST_ROWS:,} rows do not give a power of {power}: these "
            f"distributions look alike at depth {depth}. Check them, or go deeper."
        )
    too_few, enough = 0, _MOST_ROWS
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
    return enough


class _Limit:
    """The normal limit of (S_X, S_Y), and the critical value of mn S / N."""

    def __init__(self, x_law: Any, y_law: Any, depth: int, alpha: float) -> None:
        x_mean, x_own, x_other = _influences(x_law, y_law, depth)
        y_mean, y_own, y_other = _influences(y_law, x_law, depth)
        self.mean = np.concatenate([x_mean, y_mean])
        self.x_covariance = np.cov(np.hstack([x_own, x_other]).T, ddof=0)
        self.y_covariance = np.cov(np.hstack([y_other, y_own]).T, ddof=0)
        weights = np.linalg.eigvalsh(continuous_covariance(depth))
        self.critical = brentq(
            lambda x: weighted_chi_square(x, weights).pvalue - alpha, 0, 1e4
        )
        points = qmc.Sobol(len(self.mean), seed=0).random(_NORMAL_POINTS)
        self.normal = ndtri(points.clip(1e-12, 1 - 1e-12))

    def power(self, m: int, n: int) -> float:
        variances, axes = np.linalg.eigh(self.x_covariance / m + self.y_covariance / n)
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        of_x, of_y = np.hsplit(self.mean + self.normal @ root, 2)
        statistics = -np.sum(of_x * of_y, axis=1)
        return float(np.mean(statistics * (m * n / (m + n)) > self.critical))


def _influences(own: Any, other: Any, depth: int) -> tuple[Floats, Floats, Floats]:
    """One sample's limiting symmetry statistics, and what a row of it contributes.

    The row at each quantile moves its own sample's statistics as a value that is
    placed, and the other sample's as part of the reference.
    """
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    values = _quantile(own, levels)
    placed = binomial_symmetry(other.cdf(values), depth)
    # The other sample's statistics are the mean of g(F(y)) over its rows y, so a row
    # x of this one adds the mean of g'(F(y)) [x <= y].
    others = _quantile(other, levels)
    heights = own.cdf(others)
    low, high = (heights - 1e-6).clip(0), (heights + 1e-6).clip(max=1)
    rise = binomial_symmetry(high, depth) - binomial_symmetry(low, depth)
    slopes = rise / (high - low)[:, None] / _QUANTILES
    above = np.vstack([np.cumsum(slopes[::-1], axis=0)[::-1], np.zeros_like(slopes[0])])
    left = np.searchsorted(others, values)
    right = np.searchsorted(others, values, "right")
    return placed.mean(axis=0), placed, (above[left] + above[right]) / 2


def _quantile(law: Any, levels: Floats) -> Floats:
    try:
        values = law.ppf(levels) if hasattr(law, "ppf") else law.icdf(levels)
    except TypeError as error:
        raise ValueError(f"Each law must be {_CONTINUOUS.description}.") from error
    if not np.allclose(law.cdf(values), levels, rtol=0, atol=1e-2):
        raise ValueError(
            "A distribution function does not invert its quantiles. Check that the "
            "law is continuous, and that its parameters are valid."
        )
    return values
