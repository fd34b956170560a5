"""The gap between two distribution functions, under covariates.

Its scores are the indicators of lying at or below each of some thresholds.
"""

import numpy as np

from ..._calibration.statistic import Statistic, unchanged
from ..._design.batch import Batch
from ..._typing import Floats
from ..alternatives import direction_of
from ..columns import run_numbers
from ..ecdf_norms import EcdfNorm
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_statistic

#: A column's values are cut into this many intervals, called cells here. Of the
#: indicators of the thresholds between them, only the leading principal components are
#: kept. For Anderson-Darling, the others would add under 1% to the variance.
_N_CELLS = 32
_N_COMPONENTS = 10


def adjusted_ecdf_norm(pooled: PooledData, name: str, alternative: str) -> Statistic:
    """Return ``EcdfNorm``'s statistic for every column, on a grid of thresholds.

    The gap at a threshold is a sum of the indicators of lying at or below it. The
    leading principal components of those indicators are adjusted for the covariates,
    summed over X, and turned back into gaps, whose norm is taken. The values have shape
    (draws, columns).
    """
    if name in ("wasserstein", "dts"):
        pooled.geometry.require_finite()
    unadjusted = EcdfNorm(pooled.with_data(_on_grid(pooled)), name, alternative)
    size, width = pooled.size, pooled.samples.width
    scores, loadings = _scores_and_loadings(unadjusted)
    # In this layout the columns' first components come first, as the main scores.
    sums = AdjustedSums.of_scores(pooled, scores.reshape(size, -1), n_main=width)

    def function(batch: Batch) -> Floats:
        components = size * sums(batch).reshape(len(batch), _N_COMPONENTS, width)
        if unadjusted.norm == "squares":
            # The axes are orthonormal, so the squares need no turning back.
            return np.sum(components**2, axis=1)
        gaps = components.transpose(2, 0, 1) @ loadings
        return _norm(gaps, unadjusted.norm).T

    return adjusted_statistic(
        function,
        scale=lambda _: unadjusted.weights.sum(axis=1) * (pooled.m * pooled.n),
        additive=unchanged if unadjusted.norm == "squares" else None,
        direction=direction_of(alternative),
    )


def _on_grid(pooled: PooledData) -> Floats:
    """Return the rows with each value replaced by the middle one of its cell.

    The cells are equal steps in the arcsine of the root of the quantile, so they are
    narrowest in the tails. Missing values have one more cell, after the others.
    """
    values, ranks = pooled.geometry.dense, pooled.geometry.ranks
    levels = (ranks.midranks() - 0.5) / pooled.size
    cells = (np.arcsin(np.sqrt(levels)) * (2 * _N_CELLS / np.pi)).astype(np.intp)
    cells[np.isnan(values)] = _N_CELLS
    on_grid = np.empty(values.shape)
    for j, cells_of_column in enumerate(cells.T):
        counts = np.bincount(cells_of_column)
        middle_places = np.cumsum(counts) - (counts + 1) // 2
        on_grid[:, j] = ranks.sorted[j, middle_places[cells_of_column]]
    return on_grid


def _scores_and_loadings(unadjusted: EcdfNorm) -> tuple[Floats, Floats]:
    """Return the rows' principal components in each column, and the way back from them.

    The scores have shape (N, components, columns). The loadings turn components into
    weighted gaps, and have shape (columns, components, thresholds). A column with few
    distinct values leaves some of each at 0.
    """
    ranks = unadjusted.ranks
    width, size = ranks.order.shape
    scores = np.zeros((size, _N_COMPONENTS, width))
    # There is a cell for missing values too, and no threshold above the last cell.
    loadings = np.zeros((width, _N_COMPONENTS, _N_CELLS))
    for j in range(width):
        thresholds = np.flatnonzero(ranks.last[j])[:-1]
        weights = unadjusted.weights[j, thresholds]
        if unadjusted.norm == "squares":
            weights = np.sqrt(weights)
        of_cells, axes = _components((thresholds + 1) / size, weights)
        scores[ranks.order[j], : len(axes), j] = of_cells[run_numbers(ranks.last[j])]
        loadings[j, : len(axes), : len(thresholds)] = axes
    return scores, loadings


def _components(heights: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the leading principal components of the thresholds' weighted indicators.

    ``heights`` are the shares of the rows at or below the thresholds. The components'
    values have shape (cells, components), and their axes (components, thresholds). The
    first is close to the rank.
    """
    covariance = np.minimum.outer(heights, heights) - np.outer(heights, heights)
    _, ascending_axes = np.linalg.eigh(covariance * np.outer(weights, weights))
    axes = ascending_axes[:, ::-1][:, :_N_COMPONENTS]
    # Shape (cells, thresholds).
    is_below = np.triu(np.ones((len(heights) + 1, len(heights))))
    return (is_below - heights) * weights @ axes, axes.T


def _norm(gaps: Floats, norm: str) -> Floats:
    """Return one of ``EcdfNorm``'s norms of the weighted gaps, along the last axis."""
    if norm == "absolute":
        return np.abs(gaps).sum(axis=-1)
    above = gaps.max(axis=-1, initial=0)
    below = -gaps.min(axis=-1, initial=0)
    if norm == "range":
        return above + below
    if norm == "two-sided":
        return np.maximum(above, below)
    return above if norm == "greater" else below
