"""Rows less the mean of their block (Hodges and Lehmann, 1962).

That mean stays as it is when labels move within the block, so a test stays exact.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._input.tables import Table
from .._sets import set_means
from .._typing import Floats, Indices, Matrix, Metric
from . import coordinates
from .distances import MOST_ROWS_KEPT
from .features import LandmarkFeatures
from .geometry import Geometry
from .metrics import tiler_for
from .potentials import Power
from .scaling import as_dense
from .tilers import DenseTiler, PrecomputedTiler, Tiler

_ON_COORDINATES = "euclidean", "sqeuclidean", "manhattan", "seuclidean", "mahalanobis"
#: The residual of an indicator is a dense column, which every distance goes through.
#: More tell more categories apart, and take more time and memory.
_MOST_INDICATORS = 32
_LANDMARKS = 256


def block_means(values: Floats, blocks: Indices) -> Floats:
    """For each entry: the mean of the finite values in its block and column."""
    return set_means(values, blocks, where=np.isfinite(values))[blocks]


def aligned(values: Floats, blocks: Indices) -> Floats:
    """The values less the means of their blocks."""
    return with_ties_kept(values - block_means(values, blocks), values)


def with_ties_kept(residuals: Floats, values: Floats, bits: int = 44) -> Floats:
    """Rounded to so many bits of the values, so that rounding errors break no ties."""
    largest = np.max(np.abs(values), axis=0, where=np.isfinite(values), initial=0)
    step = np.ldexp(1.0, np.maximum(np.frexp(largest)[1] - bits, -1000))
    return np.round(residuals / step) * step + 0.0


def principal_coordinates(geometry: Geometry, metric: Metric, count: int) -> Floats:
    """Points whose Euclidean distances approximate the metric's."""
    landmarks = geometry.streams.shuffled_rows[: count + 1]
    tiler = geometry.distances(metric, exact_ties=True).tiler
    features = LandmarkFeatures(tiler, geometry.size, landmarks, Power(2), 1)
    return np.vstack([features(part) for part in features.parts])


class ResidualGeometry(Geometry):
    """Rows less what a linear model predicts of them.

    Categories keep their codes, and lose it as indicators in any distance.
    """

    def __init__(self, raw: Geometry, residuals: Callable[[Floats], Floats]) -> None:
        self._raw, self._residuals, table = raw, residuals, raw._table
        if raw._precomputed_rows is None:
            given = as_dense(table.values, "align=True")
            values, codes = self._less(given), coordinates.category_columns(table)
            values[:, codes] = given[:, codes]
            table = replace(table, values=values)
        super().__init__(
            table, raw.streams, raw.runner, raw._precomputed_rows, raw._locate
        )

    def _less(self, values: Floats) -> Floats:
        return with_ties_kept(self._residuals(values), values)

    @cached_property
    def numeric(self) -> Matrix:
        self.require_finite()
        if self.is_plain:
            return self.data
        return self._less(coordinates.numeric(self.table, _MOST_INDICATORS))

    def _tiler(self, metric: Metric) -> Tiler:
        if metric in _ON_COORDINATES:
            return tiler_for(Table(self.numeric), metric, False)
        points = principal_coordinates(self._raw, metric, _LANDMARKS)
        return DenseTiler(self._less(points), np.empty(0), "euclidean")


class AlignedGeometry(ResidualGeometry):
    """Rows less the means of their blocks, exactly so under any metric."""

    def __init__(self, raw: Geometry, blocks: Indices) -> None:
        super().__init__(raw, lambda values: values - block_means(values, blocks))
        self._row_blocks = blocks

    def _tiler(self, metric: Metric) -> Tiler:
        if metric in _ON_COORDINATES or self.size > MOST_ROWS_KEPT:
            return super()._tiler(metric)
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
        return PrecomputedTiler(matrix, np.arange(self.size))
