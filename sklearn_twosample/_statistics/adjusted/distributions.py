"""The gap between two distribution functions, under covariates.

Its scores are the indicators of lying at or below each of some thresholds.
"""

import numpy as np

from ..._calibration.statistic import Statistic, unchanged
from ..._design.batch import Batch
from ..._typing import Floats
from ..ecdf_norms import EcdfNorm
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_statistic

#: The cells of a column, and the principal components of their indicators that are
#: kept. For Anderson-Darling, the others would add under 1% to the variance.
_N_CELLS, _N_COMPONENTS = 32, 10


def adjusted_ecdf_norm(pooled: PooledData, name: str, alternative: str) -> Statistic:
    """The statistic of ``EcdfNorm`` for every column, on a grid of thresholds."""
    if name in ("wasserstein", "dts"):
        pooled.geometry.require_finite()
    plain = EcdfNorm(pooled.with_data(_on_grid(pooled)), name, alternative)
    size, width = pooled.size, pooled.samples.width
    scores = np.zeros((size, _N_COMPONENTS, width))
    # There is a cell for missing values too, and no threshold above the last cell.
    loadings = np.zeros((width, _N_COMPONENTS, _N_CELLS))
    for j, (order, is_last) in enumerate(
        zip(plain.ranks.order, plain.ranks.last, strict=True)
    ):
        ends = np.flatnonzero(is_last)[:-1]
        weights = plain.weights[j, ends]
        weights = np.sqrt(weights) if plain.norm == "squares" else weights
        of_cells, axes = _components((ends + 1) / size, weights)
        cells = np.cumsum(is_last) - is_last
        scores[order, : len(axes), j] = of_cells[cells]
        loadings[j, : len(axes), : len(ends)] = axes
    sums = AdjustedSums.of_scores(pooled, scores.reshape(size, -1), n_main=width)

    def function(batch: Batch) -> Floats:
        components = size * sums(batch).reshape(len(batch), _N_COMPONENTS, width)
        if plain.norm == "squares":
            return np.sum(components**2, axis=1)
        return _norm(components.transpose(2, 0, 1) @ loadings, plain.norm).T

    return adjusted_statistic(
        function,
        scale=lambda _: plain.weights.sum(axis=1) * (pooled.m * pooled.n),
        additive=unchanged if plain.norm == "squares" else None,
        direction=None if alternative == "two-sided" else alternative,
    )


def _on_grid(pooled: PooledData) -> Floats:
    """Each value as the middle one of its cell. Cells are narrowest in the tails."""
    values, ranks = pooled.geometry.dense, pooled.geometry.ranks
    levels = (ranks.midranks() - 0.5) / pooled.size
    cells = (np.arcsin(np.sqrt(levels)) * (2 * _N_CELLS / np.pi)).astype(np.intp)
    cells[np.isnan(values)] = _N_CELLS
    result = np.empty(values.shape)
    for j, column in enumerate(cells.T):
        counts = np.bincount(column)
        middles = np.cumsum(counts) - (counts + 1) // 2
        result[:, j] = ranks.sorted[j, middles[column]]
    return result


def _components(heights: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The leading principal components of the thresholds' weighted indicators.

    Returns their values, of shape (cells, components), and their axes, of shape
    (components, thresholds). The first is close to the rank.
    """
    covariance = np.minimum.outer(heights, heights) - np.outer(heights, heights)
    axes = np.linalg.eigh(covariance * np.outer(weights, weights))[1]
    axes = axes[:, ::-1][:, :_N_COMPONENTS]
    is_below = np.triu(np.ones((len(heights) + 1, len(heights))))
    return (is_below - heights) * weights @ axes, axes.T


def _norm(gaps: Floats, norm: str) -> Floats:
    """Of the weighted gaps along the last axis."""
    if norm == "absolute":
        return np.abs(gaps).sum(axis=-1)
    above, below = gaps.max(axis=-1, initial=0), -gaps.min(axis=-1, initial=0)
    if norm == "range":
        return above + below
    if norm == "two-sided":
        return np.maximum(above, below)
    return above if norm == "greater" else below
