"""What one series may do without a change: noise, memory, a trend or a wander.

Each segment has its own level and variance, and its own slope if the model has one.
"""

from typing import NamedTuple

import numpy as np

from .._kernels import kernels
from .._time.polynomials import polynomials
from .._typing import Floats, Indices
from .series import SHORTEST


class Model(NamedTuple):
    """An autoregression, whose slope may itself wander, under noise."""

    phi: float = 0.0
    #: The variances of the innovations of the level and of the slope, and of the noise.
    level: float = 0.0
    slope: float = 0.0
    noise: float = 0.0
    has_slope: bool = False


_INDEPENDENT, _LINE = Model(noise=1), Model(noise=1, has_slope=True)
_MODELS = [
    _INDEPENDENT,
    _LINE,
    *(Model(phi, 1) for phi in (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 1)),
    *(
        Model(phi, signal * (1 - phi**2), noise=1)
        for phi in (0.8, 0.93)
        for signal in (0.15, 0.5, 2, 8)
    ),
    *(Model(1, level, noise=1) for level in (0.003, 0.03, 0.3, 3)),
    *(Model(phi, 1, has_slope=True) for phi in (0.3, 0.6, 0.85, 1)),
    *(Model(1, level, noise=1, has_slope=True) for level in (0.03, 0.3)),
    *(Model(1, 0, slope, 1, True) for slope in (1e-7, 3e-6, 1e-4, 3e-3, 0.1)),
    *(Model(1, 1, slope, 0, True) for slope in (0.003, 0.1)),
    Model(1, 0, 1, 0, True),
]
MODELS = np.array(_MODELS, np.float64)
HAS_SLOPE = MODELS[:, 4] > 0
#: Those under which a series strays far enough to hide the changes of other columns.
WANDERS = HAS_SLOPE | (MODELS[:, 0] > 0.7)
IS_STATIONARY = ~HAS_SLOPE & (MODELS[:, 0] < 1)
IS_DEPENDENT = np.arange(len(MODELS)) > 0
_LOG_PRIORS = np.where(WANDERS, -3.8, -2.5)
_LOG_PRIORS[:2] = 0, -2
_PRIOR_CELLS, _DEGREE = 6, 12
#: The series has variance 1 and came from float32, whose rounding is no signal.
LEAST_VARIANCE = 1e-10


class Fit:
    """One series, cut at ``edges``, under each model. A missing cell has weight 0."""

    def __init__(self, y: Floats, weights: Floats, edges: Indices) -> None:
        self.residuals, totals = kernels.recursive_residuals(y, weights, MODELS, edges)
        log_determinants, of_level, of_slope = totals[..., :3].T
        self.squares = self.residuals**2
        sizes = np.add.reduceat(weights > 0, edges[:-1], dtype=np.intp)[:, None]
        sums = np.add.reduceat(self.squares, edges[:-1], axis=1).T
        free = np.maximum(sizes - 1 - HAS_SLOPE, 0)
        pooled = sums.sum(axis=0) / np.maximum(free.sum(axis=0), 1) + LEAST_VARIANCE
        # Each segment has its own variance, drawn towards that of all.
        variances = (sums + _PRIOR_CELLS * pooled) / (free + _PRIOR_CELLS)
        costs = log_determinants + sizes * np.log(variances) + sums / variances
        costs += np.log1p(free / _PRIOR_CELLS)
        # A priori, a level is within 1 and a slope moves a segment by about 2.
        of_slope = of_slope * (2 / np.diff(edges)[:, None]) ** 2
        costs += np.log1p(of_level / variances) + np.log1p(of_slope / variances)
        #: The logarithm of each model's posterior probability, up to a constant.
        self.evidence = _LOG_PRIORS - costs.sum(axis=0) / 2
        self.model = int(self.evidence.argmax())


def kurtosis(squares: Floats) -> float:
    return float(np.mean(squares**2) / (squares.mean() + LEAST_VARIANCE) ** 2)


def curve_evidence(y: Floats, weights: Floats) -> float:
    """As in ``Fit``, for the best polynomial in independent noise."""
    size = int(np.count_nonzero(weights))
    curves, y = polynomials(weights, min(_DEGREE, size // 4)), y * np.sqrt(weights)
    sizes = y @ curves
    fitted = np.arange(1, len(sizes) + 1)
    left = np.maximum(y @ y - np.cumsum(sizes**2), 0)
    variances = left / (size - fitted) + LEAST_VARIANCE
    # A priori, each term moves the series by about a quarter.
    costs = size * np.log(variances) + size - fitted
    costs += fitted * np.log1p(weights.sum() / 16 / variances)
    costs += np.log1p(size / _PRIOR_CELLS) - np.log(weights[weights > 0]).sum()
    return float(_LOG_PRIORS[1] - costs[1:].min(initial=np.inf) / 2)


def split_gains(y: Floats, weights: Floats) -> Floats:
    """Shape (models, cells + 1): the log-likelihood ratio of each split."""
    size = len(y)
    sums = np.zeros((2, len(MODELS), size + 1))
    for own, way in zip(sums, (slice(None), slice(None, None, -1)), strict=True):
        residuals = kernels.recursive_residuals(
            y[way].copy(), weights[way].copy(), MODELS, np.array([0, size])
        )[0]
        np.cumsum(residuals**2, axis=1, out=own[:, 1:])
    left = sums[0] + sums[1, :, ::-1] + size * LEAST_VARIANCE
    known = np.append(0, np.cumsum(weights > 0))
    gains = np.log(left[:, :1] / left) * known[-1] / 2
    shorter = np.minimum(known, known[-1] - known)
    return np.where(shorter >= SHORTEST * (1 + HAS_SLOPE[:, None]), gains, -np.inf)


def forecast(y: Floats, weights: Floats, model: int) -> tuple[float, float]:
    """The level and the slope half a cell past the end."""
    edges, own = np.array([0, len(y)]), MODELS[model : model + 1]
    totals = kernels.recursive_residuals(y.copy(), weights.copy(), own, edges)[1]
    level, slope = totals[0, 0, 3:]
    return level - slope / 2, slope
