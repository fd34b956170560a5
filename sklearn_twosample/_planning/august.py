"""AUGUST's power and sample size, from its large-sample distribution."""

from typing import Any, NamedTuple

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

#: Means over a distribution are taken at this many of its quantiles, and the power is a
#: share of this many Sobol' points, which are balanced for a power of 2. Both trade
#: accuracy against time.
_QUANTILES, _NORMAL_POINTS = 4096, 2**14
#: The points are kept this far from 0 and 1, where the normal quantile is infinite.
_POINT_MARGIN = 1e-12
#: The search for a sample size ends here.
_MOST_ROWS = 10**9
#: The search for the critical value ends here, far beyond that of any usable level.
_LARGEST_CRITICAL_VALUE = 1e4
#: The step to each side in the central difference of ``_symmetry_slopes``.
_DERIVATIVE_STEP = 1e-6
#: How far a distribution function may miss the levels of its quantiles. This leaves
#: room for numerical inverses, and catches jumps and invalid parameters.
_INVERSION_TOLERANCE = 1e-2


def _is_continuous_law(law: Any) -> bool:
    # SciPy's frozen distributions have ppf, and its newer random variables icdf.
    has_quantiles = hasattr(law, "ppf") or hasattr(law, "icdf")
    return hasattr(law, "pdf") and hasattr(law, "cdf") and has_quantiles


_CONTINUOUS = Constraint(
    "a frozen continuous SciPy distribution, such as scipy.stats.norm(0, 1)",
    _is_continuous_law,
)
_SHARED_CONSTRAINTS = {
    "x_distribution": _CONTINUOUS,
    "y_distribution": _CONTINUOUS,
    "depth": integer(1, GREATEST_DEPTH),
    "alpha": PROPORTION,
}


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
    check("august_power", locals(), **_SHARED_CONSTRAINTS)
    large_enough = integer(subsample_size(depth))
    check(f"august_power at depth {depth}", locals(), m=large_enough, n=large_enough)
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
    check(
        "august_sample_size",
        locals(),
        power=PROPORTION,
        ratio=positive(),
        **_SHARED_CONSTRAINTS,
    )
    limit = _Limit(x_distribution, y_distribution, depth, alpha)

    def suffices(m: int) -> bool:
        n = int(np.ceil(ratio * m))
        return min(m, n) >= subsample_size(depth) and limit.power(m, n) >= power

    if not suffices(_MOST_ROWS):
        raise ValueError(
            f"Even {_MOST_ROWS:,} rows do not give a power of {power}: these "
            f"distributions look alike at depth {depth}. Check them, or go deeper."
        )
    # Bisection, since the power grows with the sizes.
    too_few, enough = 0, _MOST_ROWS
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if suffices(middle):
            enough = middle
        else:
            too_few = middle
    return enough


class _Limit:
    """The normal limit of the samples' symmetry statistics (S_X, S_Y) under two laws.

    AUGUST's statistic is S = -S_X . S_Y. The test rejects if mn S / (m + n) exceeds the
    critical value of its null limit, which is a weighted sum of chi-squares.
    """

    def __init__(self, x_law: Any, y_law: Any, depth: int, alpha: float) -> None:
        x = _influences(x_law, y_law, depth)
        y = _influences(y_law, x_law, depth)
        self._mean = np.concatenate([x.mean, y.mean])
        # The covariance of (S_X, S_Y) is the first over m, plus the second over n.
        self._x_covariance = np.cov(np.hstack([x.on_same, x.on_other]).T, ddof=0)
        self._y_covariance = np.cov(np.hstack([y.on_other, y.on_same]).T, ddof=0)
        self._critical_value = _critical_value(depth, alpha)
        # The same points serve all sizes, so their powers differ by no chance.
        points = qmc.Sobol(len(self._mean), seed=0).random(_NORMAL_POINTS)
        self._standard_normals = ndtri(points.clip(_POINT_MARGIN, 1 - _POINT_MARGIN))

    def power(self, m: int, n: int) -> float:
        """Return the chance of rejecting at these sizes, by quasi-Monte Carlo."""
        covariance = self._x_covariance / m + self._y_covariance / n
        variances, axes = np.linalg.eigh(covariance)
        square_root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        draws = self._mean + self._standard_normals @ square_root
        x_symmetry, y_symmetry = np.hsplit(draws, 2)
        statistics = -np.sum(x_symmetry * y_symmetry, axis=1)
        return float(np.mean(statistics * (m * n / (m + n)) > self._critical_value))


def _critical_value(depth: int, alpha: float) -> float:
    """Return the value that mn S / (m + n) exceeds with chance alpha under the null."""
    weights = np.linalg.eigvalsh(continuous_covariance(depth))

    def excess_chance(value: float) -> float:
        return weighted_chi_square(value, weights).pvalue - alpha

    return brentq(excess_chance, 0, _LARGEST_CRITICAL_VALUE)


class _Influences(NamedTuple):
    """One sample's part in the normal limit of the symmetry statistics.

    Each sample has 2**depth - 1 such statistics. To first order, they are sums with one
    term for each row of either sample. That term, as a function of the row's value, is
    called its influence function. It is tabulated here at evenly spaced quantiles of
    this sample's distribution.
    """

    #: Shape (statistics,): the limit of this sample's symmetry statistics.
    mean: Floats
    #: Shape (quantiles, statistics): the influence of a row at each quantile on this
    #: sample's statistics, as a value that is placed among the other sample's.
    on_same: Floats
    #: Shape (quantiles, statistics): the influence of that row on the other sample's
    #: statistics, as one of the values among which the other's rows are placed.
    on_other: Floats


def _influences(law: Any, other_law: Any, depth: int) -> _Influences:
    """Return the influence functions of a sample from ``law``, at its quantiles.

    The other sample is from ``other_law``. Let F and G be the distribution functions of
    ``law`` and ``other_law``, and let g be ``binomial_symmetry``.

    This sample's statistics are the mean of g(G(x)) over its rows x, so a row's
    influence on them is g(G(x)). The other sample's are the mean of g(F(y)) over its
    rows y, with F estimated from this sample. By the delta method, the influence of x
    on those is the mean over y of g'(F(y)) [x <= y]. Neither is centred, since only
    their covariances are needed.
    """
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    x = _quantiles(law, levels)
    on_same = binomial_symmetry(other_law.cdf(x), depth)
    y = _quantiles(other_law, levels)
    terms = _symmetry_slopes(law.cdf(y), depth) / _QUANTILES
    # Row k is the sum of the terms from y[k] on, and the last row is the sum of none.
    tail_sums = np.vstack(
        [np.cumsum(terms[::-1], axis=0)[::-1], np.zeros_like(terms[0])]
    )
    # A y that equals x counts half.
    with_ties = tail_sums[np.searchsorted(y, x, "left")]
    without_ties = tail_sums[np.searchsorted(y, x, "right")]
    return _Influences(on_same.mean(axis=0), on_same, (with_ties + without_ties) / 2)


def _symmetry_slopes(levels: Floats, depth: int) -> Floats:
    """Return the derivative of ``binomial_symmetry``, of shape (levels, statistics).

    It is a central difference, cut off at 0 and 1.
    """
    low = (levels - _DERIVATIVE_STEP).clip(min=0)
    high = (levels + _DERIVATIVE_STEP).clip(max=1)
    rise = binomial_symmetry(high, depth) - binomial_symmetry(low, depth)
    return rise / (high - low)[:, None]


def _quantiles(law: Any, levels: Floats) -> Floats:
    """Return the quantiles of a SciPy distribution at the probabilities ``levels``.

    A ``ValueError`` is raised if its ``cdf`` does not map them back to about those
    probabilities, as happens if it has jumps or invalid parameters.
    """
    try:
        values = law.ppf(levels) if hasattr(law, "ppf") else law.icdf(levels)
    except TypeError as error:
        raise ValueError(f"Each law must be {_CONTINUOUS.description}.") from error
    if not np.allclose(law.cdf(values), levels, rtol=0, atol=_INVERSION_TOLERANCE):
        raise ValueError(
            "A distribution function does not invert its quantiles. Check that the "
            "law is continuous, and that its parameters are valid."
        )
    return values
