"""Pairs of simulated samples: the alternatives that the papers study.

Each function returns ``X, Y``, and at its defaults the two have one distribution,
where the family allows that. :func:`functools.partial` makes any of them a sampler
for :func:`~sklearn_twosample.rejection_rate`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._docstrings import documented
from ._input import parameters
from ._input.containers import as_container, native, take_rows
from ._input.parameters import FRACTION, REAL, Constraint, integer, options, positive
from ._typing import Floats, Seed

__all__ = [
    "make_autoregressive",
    "make_bimodal",
    "make_contaminated",
    "make_cook_johnson",
    "make_elliptical",
    "make_location_scale",
    "make_subsamples",
]

Sizes = int | tuple[int, int]
_Shape = tuple[int, int]

_INFINITY = Constraint("infinity", lambda v: isinstance(v, float) and v == np.inf)
_DEGREES_OF_FREEDOM = positive() | _INFINITY
_DISTRIBUTION = Constraint(
    "None or a SciPy distribution", lambda value: value is None or hasattr(value, "rvs")
)
#: The parameters that take one number, or one for each feature.
_PER_FEATURE = "shift", "scale", "mean", "deviation"
#: Below this, the gamma variable of Cook and Johnson's copula underflows.
_LEAST_COPULA_PARAMETER = 0.05


def _as_pair(value: Any) -> tuple[Any, ...]:
    """Return a value for X and one for Y: a tuple as it is, and anything else twice."""
    return value if isinstance(value, tuple) else (value, value)


def _one_or_pair(constraint: Constraint) -> Constraint:
    """Return a constraint that also accepts a tuple of such values, for X and Y."""

    def accepts(value: Any) -> bool:
        pair = _as_pair(value)
        return len(pair) == 2 and all(map(constraint.accepts, pair))

    return Constraint(f"{constraint.description}, or a tuple of two", accepts)


def _finite_numbers(
    description: str, accepts_shape: Callable[[tuple[int, ...]], bool]
) -> Constraint:
    """Return a constraint that accepts a finite number, or an array-like of them.

    ``accepts_shape`` is given the value's shape, and says whether that is valid.
    """

    def accepts(value: Any) -> bool:
        array = np.asarray(value)
        is_numeric = array.dtype.kind in "iuf"
        return is_numeric and accepts_shape(array.shape) and np.isfinite(array).all()

    return Constraint(description, accepts)


def _check_and_seed(
    owner: str, arguments: dict[str, Any], **constraints: Constraint
) -> tuple[np.random.Generator, _Shape, _Shape]:
    """Check a function's arguments; return its generator and the shapes of X and Y.

    ``arguments`` are the ``locals()`` of the function named ``owner``. Those that the
    functions share are checked first, and then those in ``constraints``.
    """
    shared = {"random_state": parameters.SEED, "n_samples": _one_or_pair(integer(1))}
    if "n_features" in arguments:
        shared["n_features"] = integer(1)
    width = arguments.get("n_features", 1)
    for name in _PER_FEATURE:
        if name in arguments:
            shared[name] = _finite_numbers(
                "a number, or one for each feature",
                lambda shape: shape in [(), (width,)],
            )
    parameters.check(owner, arguments, **shared, **constraints)
    m, n = _as_pair(arguments["n_samples"])
    rng = np.random.default_rng(parameters.integer_seed(arguments["random_state"]))
    return rng, (m, width), (n, width)


@documented
def make_location_scale(
    n_samples: Sizes = 100,
    n_features: int = 1,
    *,
    distribution: Any = None,
    shift: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Independent features, with Y scaled and then shifted.

    Parameters
    ----------
    {sizes}
    distribution : frozen SciPy distribution, or a tuple of two, default=None
        Anything with ``rvs``; a tuple is for X and for Y. None is standard normal.
    {shift_and_scale}
    {seed_and_samples}

    Examples
    --------
    >>> from scipy import stats
    >>> from sklearn_twosample.datasets import make_location_scale
    >>> X, Y = make_location_scale((20, 30), 5, distribution=stats.laplace(), shift=1)
    >>> X.shape, Y.shape
    ((20, 5), (30, 5))
    """
    rng, x_shape, y_shape = _check_and_seed(
        "make_location_scale", locals(), distribution=_one_or_pair(_DISTRIBUTION)
    )

    def draw(shape: _Shape, law: Any) -> Floats:
        if law is None:
            return rng.normal(size=shape)
        return law.rvs(size=shape, random_state=rng)

    x_law, y_law = _as_pair(distribution)
    X = draw(x_shape, x_law)
    Y = draw(y_shape, y_law)
    return X.astype(np.float64), Y * np.asarray(scale, np.float64) + np.asarray(shift)


@documented
def make_elliptical(
    n_samples: Sizes = 100,
    n_features: int = 2,
    *,
    correlation: float | tuple[float, float] = 0.0,
    structure: str = "autoregressive",
    df: float | tuple[float, float] = np.inf,
    shift: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Multivariate normal or t samples with correlated features.

    Parameters
    ----------
    {sizes}
    correlation : float, or a tuple for X and Y, default=0.0
        Between -1 and 1, and not negative if constant.
    structure : {"autoregressive", "constant"}, default="autoregressive"
        Features i and j have ``correlation ** abs(i - j)``, or ``correlation``.
    df : float, or a tuple for X and Y, default=inf
        The degrees of freedom: 1 is Cauchy, and infinity is normal.
    {shift_and_scale}
    {seed_and_samples}
    """
    is_constant = options("constant").accepts(structure)
    least = 0 if is_constant else -1
    valid_correlation = Constraint(
        f"from {least} to 1", lambda value: REAL.accepts(value) and least <= value <= 1
    )
    rng, x_shape, y_shape = _check_and_seed(
        "make_elliptical",
        locals(),
        structure=options("autoregressive", "constant"),
        correlation=_one_or_pair(valid_correlation),
        df=_one_or_pair(_DEGREES_OF_FREEDOM),
    )

    def draw(shape: _Shape, rho: float, df: float) -> Floats:
        noise = rng.normal(size=shape)
        if is_constant:
            common_factor = rng.normal(size=(shape[0], 1))
            rows = np.sqrt(1 - rho) * noise + np.sqrt(rho) * common_factor
        else:
            # Each feature is rho times the last, plus noise that keeps the variance 1.
            noise[:, 1:] *= np.sqrt(1 - rho**2)
            rows = _linear_filter([1], [1, -rho], noise)
        if df == np.inf:
            return rows
        return rows / np.sqrt(rng.chisquare(df, (shape[0], 1)) / df)

    x_correlation, y_correlation = _as_pair(correlation)
    x_df, y_df = _as_pair(df)
    X = draw(x_shape, x_correlation, x_df)
    Y = draw(y_shape, y_correlation, y_df)
    return X, Y * np.asarray(scale) + np.asarray(shift)


@documented
def make_autoregressive(
    n_samples: Sizes = 100,
    n_features: int = 100,
    *,
    x_coefficients: Sequence[float] = (0.3,),
    y_coefficients: Sequence[float] = (0.3,),
    intercept: float = 0.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Each row is an autoregressive series, with standard normal start and noise.

    Parameters
    ----------
    {sizes}
    x_coefficients, y_coefficients : sequence of float, default=(0.3,)
        The weights of the previous value, the one before it, and so on.
    intercept : float, default=0.0
        Added at every step.
    {seed_and_samples}
    """
    sequence = _finite_numbers("a sequence of numbers", lambda shape: len(shape) == 1)
    rng, x_shape, y_shape = _check_and_seed(
        "make_autoregressive",
        locals(),
        intercept=REAL,
        x_coefficients=sequence,
        y_coefficients=sequence,
    )

    def draw(shape: _Shape, coefficients: Sequence[float]) -> Floats:
        polynomial = np.append(1, np.negative(coefficients))
        start = rng.normal(size=(shape[0], len(polynomial)))
        innovations = intercept + rng.normal(size=shape)
        # Passing the start through the inverse filter makes it come out unchanged.
        inputs = np.hstack([_linear_filter(polynomial, [1], start), innovations])
        series = _linear_filter([1], polynomial, inputs)
        return series[:, len(polynomial) :]

    return draw(x_shape, x_coefficients), draw(y_shape, y_coefficients)


@documented
def make_contaminated(
    n_samples: Sizes = 100,
    n_features: int = 1,
    *,
    base: str = "normal",
    fraction: float = 0.0,
    mean: ArrayLike = 0.0,
    deviation: ArrayLike = 1.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Some rows of Y come from a normal cluster: outliers, a spike or a second mode.

    Parameters
    ----------
    {sizes}
    base : {"normal", "uniform"}, default="normal"
        X and the rest of Y: standard normal, or uniform on the unit cube.
    fraction : float, default=0.0
        The chance that a row of Y is from the cluster.
    mean, deviation : float or array-like of shape (n_features,), default=0.0, 1.0
        The cluster's mean and standard deviation.
    {seed_and_samples}
    """
    rng, x_shape, y_shape = _check_and_seed(
        "make_contaminated",
        locals(),
        base=options("normal", "uniform"),
        fraction=FRACTION,
    )
    if base == "normal":
        X, Y = rng.normal(size=x_shape), rng.normal(size=y_shape)
    else:
        X, Y = rng.uniform(size=x_shape), rng.uniform(size=y_shape)
    cluster = rng.normal(size=y_shape) * np.asarray(deviation) + mean
    is_from_cluster = rng.random((len(Y), 1)) < fraction
    return X, np.where(is_from_cluster, cluster, Y)


@documented
def make_bimodal(
    n_samples: Sizes = 100,
    n_features: int = 1,
    *,
    separation: float = 0.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Standard normal samples, but Y's last feature has two modes and variance 1.

    Parameters
    ----------
    {sizes}
    separation : float, default=0.0
        Each mode's distance from 0, in units of its own standard deviation.
    {seed_and_samples}
    """
    rng, x_shape, y_shape = _check_and_seed("make_bimodal", locals(), separation=REAL)
    X, Y = rng.normal(size=x_shape), rng.normal(size=y_shape)
    Y[:, -1] += separation * rng.choice([-1, 1], len(Y))
    Y[:, -1] /= np.hypot(1, separation)
    return X, Y


@documented
def make_cook_johnson(
    n_samples: Sizes = 100,
    n_features: int = 2,
    *,
    a: float = 1.0,
    random_state: Seed = None,
) -> tuple[Floats, Floats]:
    """Uniform margins: independent in X, and joined by Cook and Johnson's copula in Y.

    Parameters
    ----------
    {sizes}
    a : float, default=1.0
        At least 0.05. The smaller it is, the more alike the features of Y.
    {seed_and_samples}
    """
    large_enough = Constraint(
        f"at least {_LEAST_COPULA_PARAMETER}",
        lambda value: REAL.accepts(value) and value >= _LEAST_COPULA_PARAMETER,
    )
    rng, x_shape, y_shape = _check_and_seed(
        "make_cook_johnson", locals(), a=large_enough
    )
    # The features of a row depend on each other through the one gamma variable.
    ratios = rng.exponential(size=y_shape) / rng.gamma(a, size=(y_shape[0], 1))
    return rng.random(x_shape), (1 + ratios) ** -a


@documented
def make_subsamples(
    X: Any, Y: Any, n_samples: Sizes = 20, *, random_state: Seed = None
) -> tuple[Any, Any]:
    """Rows drawn without replacement from two real samples.

    Parameters
    ----------
    X, Y : array-like, frame or sparse matrix
        The whole samples.
    n_samples : int, or a tuple for X and Y, default=20
        The number of rows to draw from each.
    {seed_and_samples}
    """
    rng, (m, _), (n, _) = _check_and_seed("make_subsamples", locals())

    def draw(name: str, data: Any, size: int) -> Any:
        data = as_container(data, name)
        n_rows = data.shape[0]
        if size > n_rows:
            raise ValueError(f"{name} has {n_rows} rows; draw fewer than {size}.")
        return native(take_rows(data, rng.choice(n_rows, size, replace=False)))

    return draw("X", X, m), draw("Y", Y, n)


def _linear_filter(
    numerator: ArrayLike, denominator: ArrayLike, rows: Floats
) -> Floats:
    """Return each row filtered by ``scipy.signal.lfilter``."""
    # Few programs need scipy.signal, which is slow to import.
    from scipy.signal import lfilter

    return lfilter(numerator, denominator, rows)
