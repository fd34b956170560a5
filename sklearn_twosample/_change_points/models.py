"""Models of what one series may do without a change.

It may be independent noise, have a memory (autocorrelation), follow a trend, or wander
as a random walk does. Each segment between two changes has its own level and variance,
and its own slope if the model has one.

A series ``y`` has shape (n_cells,), with evenly spaced cells, and variance about 1. Its
``weights`` are the inverse variances of the cells' noise, up to a factor, and are 0
where ``y`` is unknown.
"""

from typing import NamedTuple

import numpy as np

from .._kernels import kernels
from .._time.polynomials import polynomials
from .._typing import Floats, Indices
from .series import SHORTEST_SEGMENT


class Model(NamedTuple):
    """A state-space model: an autoregression, whose slope may wander, plus noise.

    The series is y, and h, g and e are independent random terms::

        y[t] = a + b t + u[t] + e[t]
        u[t + 1] = phi u[t] + v[t] + h[t]
        v[t + 1] = v[t] + g[t]

    The level a is unknown. So is the slope b if ``has_slope``, and otherwise it is 0.
    """

    #: The autoregression's coefficient. At 1 it is a random walk.
    phi: float = 0.0
    #: The variances of the random terms h, g and e, in that order. Only their ratios
    #: matter.
    level: float = 0.0
    slope: float = 0.0
    noise: float = 0.0
    has_slope: bool = False


#: A grid takes the place of fitting the parameters, so that one pass filters them all.
_MODELS = [
    # Independent noise, about a level and about a line.
    Model(noise=1),
    Model(noise=1, has_slope=True),
    # Autoregressions, up to a random walk.
    *(Model(phi, level=1) for phi in (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 1)),
    # Autoregressions and random walks under noise.
    *(
        Model(phi, level=signal * (1 - phi**2), noise=1)
        for phi in (0.8, 0.93)
        for signal in (0.15, 0.5, 2, 8)
    ),
    *(Model(1, level, noise=1) for level in (0.003, 0.03, 0.3, 3)),
    # Autoregressions and random walks about a line.
    *(Model(phi, level=1, has_slope=True) for phi in (0.3, 0.6, 0.85, 1)),
    *(Model(1, level, noise=1, has_slope=True) for level in (0.03, 0.3)),
    # Smooth curves: under noise, under a random walk, and bare.
    *(
        Model(1, slope=slope, noise=1, has_slope=True)
        for slope in (1e-7, 3e-6, 1e-4, 3e-3, 0.1)
    ),
    *(Model(1, level=1, slope=slope, has_slope=True) for slope in (0.003, 0.1)),
    Model(1, slope=1, has_slope=True),
]
#: As the kernel takes them, a row for each. Elsewhere a model is its index here.
MODELS = np.array(_MODELS, np.float64)
#: The indices of the first two models.
INDEPENDENT, LINE = 0, 1

#: This array and the next four have a flag for each model. A curve is a model whose
#: slope wanders.
HAS_SLOPE = np.array([model.has_slope for model in _MODELS])
IS_CURVE = np.array([model.slope > 0 for model in _MODELS])
IS_DEPENDENT = np.arange(len(_MODELS)) != INDEPENDENT
IS_STATIONARY = ~HAS_SLOPE & np.array([model.phi < 1 for model in _MODELS])
#: Those under which a series strays far enough to hide the changes of other columns.
WANDERS = HAS_SLOPE | np.array([model.phi > 0.7 for model in _MODELS])

#: Beside 1 for independent noise, the prior odds add up to about 1/3 for the few short
#: memories, and to about 0.8 for the line and the many models that wander.
_LOG_PRIORS = np.where(WANDERS, -3.8, -2.5)
_LOG_PRIORS[INDEPENDENT] = 0
_LOG_PRIORS[LINE] = -2
#: A segment's variance is shrunk towards the pooled variance of all the segments, which
#: has the weight of this number of cells.
_PRIOR_CELLS = 6
#: Prior standard deviations: of the rise that a slope makes over a whole segment, and
#: of each term of a polynomial. That of a level is 1.
_PRIOR_RISE, _PRIOR_TERM = 2, 0.25
#: A polynomial's degree is at most 12, and at most a quarter of the number of known
#: cells. A higher degree could follow a step.
_MOST_DEGREE, _CELLS_PER_DEGREE = 12, 4
#: The floor on a residual variance. The series has variance 1 and came from float32,
#: whose rounding is no signal.
LEAST_VARIANCE = 1e-10


class Fit:
    """One series, fitted under every model at once by the Kalman filter.

    ``edges`` runs from 0 to the number of cells. The filter begins afresh at each inner
    edge, which thus stands for a change.

    Attributes
    ----------
    residuals, squares : ndarray of shape (n_models, n_cells)
        The standardised errors of forecast, and their squares.
    evidence : ndarray of shape (n_models,)
        The logarithm of each model's posterior probability, up to a constant.
    model : int
        The most probable one.
    """

    def __init__(self, y: Floats, weights: Floats, edges: Indices) -> None:
        self.residuals, totals = kernels.recursive_residuals(y, weights, MODELS, edges)
        self.squares = self.residuals**2
        # Each array below has a row for each segment, and a column for each model.
        log_determinants, level_information, slope_information = totals[..., :3].T
        n_known = np.add.reduceat(weights > 0, edges[:-1], dtype=np.intp)[:, None]
        sums = np.add.reduceat(self.squares, edges[:-1], axis=1).T
        df = np.maximum(n_known - np.where(HAS_SLOPE, 2, 1), 0)
        pooled = sums.sum(axis=0) / np.maximum(df.sum(axis=0), 1) + LEAST_VARIANCE
        variances = (sums + _PRIOR_CELLS * pooled) / (df + _PRIOR_CELLS)
        deviances = log_determinants + n_known * np.log(variances) + sums / variances
        # Each parameter that a segment fits (its variance, level and slope) is
        # penalised by its Occam factor, which compares its posterior's width with its
        # prior's.
        deviances += np.log1p(df / _PRIOR_CELLS)
        prior_slopes = _PRIOR_RISE / np.diff(edges)[:, None]
        level_cost = np.log1p(level_information / variances)
        slope_cost = np.log1p(slope_information * prior_slopes**2 / variances)
        deviances += level_cost + slope_cost
        self.evidence = _LOG_PRIORS - deviances.sum(axis=0) / 2
        self.model = int(self.evidence.argmax())


def kurtosis(squares: Floats) -> float:
    """Return the kurtosis of residuals from their squares; 3 if they are normal."""
    return float(np.mean(squares**2) / (squares.mean() + LEAST_VARIANCE) ** 2)


def polynomial_evidence(y: Floats, weights: Floats) -> float:
    """Return the log-posterior of the best polynomial in time, with independent noise.

    The polynomials of degree 1 and up are fitted by weighted least squares, and each
    term is penalised. The result is on the scale of ``Fit.evidence``, so that a change
    can be compared with a smooth curve. It is minus infinity if the known cells are too
    few for a line.
    """
    n_known = int(np.count_nonzero(weights))
    curves = polynomials(weights, min(_MOST_DEGREE, n_known // _CELLS_PER_DEGREE))
    scaled = y * np.sqrt(weights)
    coefficients = scaled @ curves
    # Each array below has an entry for each degree, from 0.
    n_terms = np.arange(1, len(coefficients) + 1)
    residual_sums = np.maximum(scaled @ scaled - np.cumsum(coefficients**2), 0)
    variances = residual_sums / (n_known - n_terms) + LEAST_VARIANCE
    deviances = n_known * np.log(variances) + n_known - n_terms
    deviances += n_terms * np.log1p(weights.sum() * _PRIOR_TERM**2 / variances)
    deviances += np.log1p(n_known / _PRIOR_CELLS) - np.log(weights[weights > 0]).sum()
    return float(_LOG_PRIORS[LINE] - deviances[1:].min(initial=np.inf) / 2)


def split_gains(y: Floats, weights: Floats) -> Floats:
    """Return each split's log-likelihood ratio, of shape (n_models, n_cells + 1).

    Entry (m, i) compares model m fitted apart to ``y[:i]`` and ``y[i:]`` with the same
    model fitted to all of ``y``. One pass of the filter forwards and one backwards give
    the residual sums of squares for all the splits. The ratio is minus infinity where a
    side has too few known cells for the model.
    """
    before = _running_squares(y, weights)
    after = _running_squares(y[::-1], weights[::-1])[:, ::-1]
    residual_sums = before + after + len(y) * LEAST_VARIANCE
    known_before = np.append(0, np.cumsum(weights > 0))
    n_known = known_before[-1]
    # A split at 0 is no split.
    gains = np.log(residual_sums[:, :1] / residual_sums) * n_known / 2
    shorter_side = np.minimum(known_before, n_known - known_before)
    shortest = np.where(HAS_SLOPE, 2 * SHORTEST_SEGMENT, SHORTEST_SEGMENT)
    return np.where(shorter_side >= shortest[:, None], gains, -np.inf)


def _running_squares(y: Floats, weights: Floats) -> Floats:
    """Return each model's sums of squared residuals over the first 0, 1, ... cells.

    The result has shape (n_models, n_cells + 1).
    """
    edges = np.array([0, len(y)])
    residuals, _ = kernels.recursive_residuals(y.copy(), weights.copy(), MODELS, edges)
    sums = np.zeros((len(MODELS), len(y) + 1))
    np.cumsum(residuals**2, axis=1, out=sums[:, 1:])
    return sums


def forecast(y: Floats, weights: Floats, model: int) -> tuple[float, float]:
    """Return the level and the slope half a cell past the end, under one model.

    That point is the edge between the last cell and the next, where a change would lie.
    ``model`` is an index into ``MODELS``, and the slope is per cell.
    """
    _, totals = kernels.recursive_residuals(
        y.copy(), weights.copy(), MODELS[[model]], np.array([0, len(y)])
    )
    next_level, slope = totals[0, 0, 3:]
    return next_level - slope / 2, slope
