"""Rows less the mean of their block (Hodges and Lehmann, 1962).

That mean stays as it is when labels move within the block, so a test stays exact.
With covariates, what they predict without the labels is taken out too.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from sklearn.linear_model import RidgeCV

from .._cached import cached_property
from .._input.tables import Table
from .._typing import Floats, Indices, Matrix, Metric
from . import coordinates
from .blocks import Blocks, DenseBlocks, PrecomputedBlocks
from .distances import MOST_ROWS_KEPT
from .features import LandmarkFeatures
from .geometry import Geometry
from .metrics import blocks_for
from .potentials import Power
from .scaling import as_dense

_ON_COORDINATES = "euclidean", "sqeuclidean", "manhattan", "seuclidean", "mahalanobis"
_MOST_INDICATORS, _LANDMARKS = 32, 256
_PENALTIES = np.logspace(-2, 5, 15)


def block_means(values: Floats, blocks: Indices) -> Floats:
    """For each entry: the mean of the finite values in its block and column."""
    size, is_finite = len(blocks), np.isfinite(values)
    members = sparse.csc_array((np.ones(size), blocks, np.arange(size + 1)))
    counts = np.maximum(members @ is_finite.astype(np.float64), 1)
    return (members @ np.where(is_finite, values, 0) / counts)[blocks]


def predicted(
    values: Floats, blocks: Indices, predictors: Floats, fixed: Floats | None = None
) -> Floats:
    """What the predictors explain within the blocks, beside the ``fixed`` terms."""
    is_finite = np.isfinite(values)
    centred = np.where(is_finite, values - block_means(values, blocks), 0)
    unit = np.abs(centred).max(axis=0) + 1e-300
    # On so large a scale, the penalty leaves the fixed terms alone.
    terms = predictors if fixed is None else np.hstack([predictors, 100 * fixed])
    terms = terms - block_means(terms, blocks)
    slopes = np.zeros((terms.shape[1], values.shape[1]))
    is_whole = is_finite.all(axis=0)
    for columns in np.flatnonzero(is_whole), *np.flatnonzero(~is_whole)[:, None]:
        rows = is_finite[:, columns].all(axis=1)
        own = terms[rows] - block_means(terms[rows], blocks[rows]) if rows.any() else 0
        if len(columns) and rows.sum() > 2 and np.abs(own).max() > 1e-9:
            model = RidgeCV(_PENALTIES, fit_intercept=False, alpha_per_target=True)
            model.fit(own, (centred / unit)[np.ix_(rows, columns)])
            slopes[:, columns] = np.atleast_2d(model.coef_).T
    return (predictors - predictors.mean(axis=0)) @ slopes[: predictors.shape[1]] * unit


def aligned(
    values: Floats, blocks: Indices, predictors: Floats | None = None
) -> Floats:
    """Rounded, so that differences that are tied but for their last bits stay tied."""
    if predictors is not None and predictors.size and values.size:
        values = values - predicted(values, blocks, predictors)
    largest = np.max(np.abs(values), axis=0, where=np.isfinite(values), initial=0)
    step = np.ldexp(1.0, np.maximum(np.frexp(largest)[1] - 44, -1000))
    return np.round((values - block_means(values, blocks)) / step) * step + 0.0


def principal_coordinates(geometry: Geometry, metric: Metric, count: int) -> Floats:
    """Points whose Euclidean distances approximate the metric's."""
    landmarks = geometry.streams.shuffled_rows[: count + 1]
    blocks = geometry.distances(metric, exact_ties=True).blocks
    features = LandmarkFeatures(blocks, geometry.size, landmarks, Power(2), 1)
    return np.vstack([features(part) for part in features.parts])


class AlignedGeometry(Geometry):
    """Categories keep their codes, and are aligned as indicators in any distance."""

    def __init__(
        self, raw: Geometry, blocks: Indices, predictors: Floats | None
    ) -> None:
        table = raw._table
        if raw._precomputed_rows is None:
            given = as_dense(table.values, "align=True")
            values, codes = (
                aligned(given, blocks, predictors),
                coordinates.category_columns(table),
            )
            values[:, codes] = given[:, codes]
            table = replace(table, values=values)
        super().__init__(
            table, raw.streams, raw.runner, raw._precomputed_rows, raw._locate
        )
        self._raw, self._row_blocks, self._predictors = raw, blocks, predictors

    @cached_property
    def numeric(self) -> Matrix:
        self.require_finite()
        if self.is_plain:
            return self.data
        return aligned(
            coordinates.numeric(self.table, _MOST_INDICATORS),
            self._row_blocks,
            self._predictors,
        )

    def _blocks(self, metric: Metric) -> Blocks:
        if metric in _ON_COORDINATES:
            self._raw.is_rescaled |= bool(self.table.kinds)
            return blocks_for(Table(self.numeric), metric, False)
        if self.size > MOST_ROWS_KEPT or self._predictors is not None:
            points = principal_coordinates(self._raw, metric, _LANDMARKS)
            return DenseBlocks(
                aligned(points, self._row_blocks, self._predictors),
                np.empty(0),
                "euclidean",
            )
        # Centre the Gram matrix by block, and turn it back into distances.
        distances = self._raw.distances(metric)
        gram = (
            -0.5 * np.vstack([distances.band(rows) for rows in distances.bands()]) ** 2
        )
        rounding = -1e-12 * gram.min()
        for _ in "rows", "columns":
            gram = (gram - block_means(gram, self._row_blocks)).T
        squares = np.add.outer(gram.diagonal(), gram.diagonal()) - (gram + gram.T)
        matrix = np.sqrt(np.where(squares > rounding, squares, 0), order="C")
        return PrecomputedBlocks(matrix, np.arange(self.size))
