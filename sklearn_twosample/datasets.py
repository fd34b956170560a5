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

_INFINITY = Constraint("infinity", lambda v: isinstance(v, float) and v == np.inf)
_DEGREES = positive() | _INFINITY


def _pair(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value, value)


def _one_or_pair(each: Constraint) -> Constraint:
    return Constraint(
        f"{each.description}, or a tuple of two",
        lambda value: len(_pair(value)) == 2 and all(map(each.accepts, _pair(value))),
    )


def _numbers(description: str, fits: Callable[[tuple[int, ...]], bool]) -> Constraint:
    def accepts(value: Any) -> bool:
        array = np.asarray(value)
        is_numeric = array.dtype.kind in "iuf"
        return is_numeric and fits(array.shape) and np.isfinite(array).all()

    return Constraint(description, accepts)


def _start(
    owner: str, arguments: dict[str, Any], **rules: Constraint
) -> tuple[np.random.Generator, tuple[int, int], tuple[int, int]]:
    """Check the arguments; return a generator and the shapes of X and Y."""
    arguments = {"n_features": 1} | arguments
    width = arguments["n_features"]
    common = {"n_samples": _one_or_pair(integer(1)), "n_features": integer(1)}
    each = _numbers("a number, or one for each feature", lambda s: s in [(), (width,)])
    for name in ("shift", "scale", "mean", "deviation"):
        if name in arguments:
            common[name] = each
    parameters.check(owner, arguments, random_state=parameters.SEED, **common, **rules)
    m, n = _pair(arguments["n_samples"])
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
    laws = "None or a SciPy distribution"
    drawable = _one_or_pair(Constraint(laws, lambda d: d is None or hasattr(d, "rvs")))
    rng, *shapes = _start("make_location_scale", locals(), distribution=drawable)
    X, Y = (
        rng.normal(size=shape) if law is None else law.rvs(size=shape, random_state=rng)
        for law, shape in zip(_pair(distribution), shapes, strict=True)
    )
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
    low = 0 if options("constant").accepts(structure) else -1
    span = Constraint(f"from {low} to 1", lambda r: REAL.accepts(r) and low <= r <= 1)
    rules = {"structure": options("autoregressive", "constant")}
    rules |= {"correlation": _one_or_pair(span), "df": _one_or_pair(_DEGREES)}
    rng, *shapes = _start("make_elliptical", locals(), **rules)

    def draw(shape: tuple[int, int], rho: float, df: float) -> Floats:
        noise = rng.normal(size=shape)
        if structure == "constant":
            common = rng.normal(size=(shape[0], 1))
            rows = np.sqrt(1 - rho) * noise + np.sqrt(rho) * common
        else:
            noise[:, 1:] *= np.sqrt(1 - rho**2)
            rows = _filtered([1], [1, -rho], noise)
        if df == np.inf:
            return rows
        return rows / np.sqrt(rng.chisquare(df, (shape[0], 1)) / df)

    X, Y = map(draw, shapes, _pair(correlation), _pair(df))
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
    lags = _numbers("a sequence of numbers", lambda shape: len(shape) == 1)
    rules = {"intercept": REAL, "x_coefficients": lags, "y_coefficients": lags}
    rng, *shapes = _start("make_autoregressive", locals(), **rules)

    def draw(shape: tuple[int, int], coefficients: Sequence[float]) -> Floats:
        order, recursion = len(coefficients), np.append(1, np.negative(coefficients))
        # Passing the start through the inverse filter makes it come out unchanged.
        start = _filtered(recursion, [1], rng.normal(size=(shape[0], order + 1)))
        steps = np.hstack([start, intercept + rng.normal(size=shape)])
        return _filtered([1], recursion, steps)[:, order + 1 :]

    return draw(shapes[0], x_coefficients), draw(shapes[1], y_coefficients)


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
    bases = options("normal", "uniform")
    rng, *shapes = _start("make_contaminated", locals(), base=bases, fraction=FRACTION)
    X, Y = (getattr(rng, base)(size=shape) for shape in shapes)
    cluster = rng.normal(size=Y.shape) * np.asarray(deviation) + mean
    return X, np.where(rng.random((len(Y), 1)) < fraction, cluster, Y)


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
    rng, *shapes = _start("make_bimodal", locals(), separation=REAL)
    X, Y = (rng.normal(size=shape) for shape in shapes)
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
    # Below this, the gamma variable underflows.
    enough = Constraint("at least 0.05", lambda v: REAL.accepts(v) and v >= 0.05)
    rng, x_shape, y_shape = _start("make_cook_johnson", locals(), a=enough)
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
    rng, *shapes = _start("make_subsamples", locals())

    def draw(name: str, data: Any, size: int) -> Any:
        data = as_container(data, name)
        if size > (total := data.shape[0]):
            raise ValueError(f"{name} has {total} rows; draw fewer than {size}.")
        return native(take_rows(data, rng.choice(total, size, replace=False)))

    return draw("X", X, shapes[0][0]), draw("Y", Y, shapes[1][0])


def _filtered(above: ArrayLike, below: ArrayLike, rows: Floats) -> Floats:
    # Few programs need scipy.signal, which is slow to import.
    from scipy.signal import lfilter

    return lfilter(above, below, rows)
