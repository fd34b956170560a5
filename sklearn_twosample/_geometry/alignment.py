"""Rows less the mean of their block (Hodges and Lehmann, 1962), or less a prediction.

A block's mean stays as it is when labels move within the block, so a test stays exact.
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
from .tilers import NO_CAPS, DenseTiler, PrecomputedTiler, Tiler

#: The metrics that depend only on the differences of rows, and so suit residuals.
_ON_COORDINATES = "euclidean", "sqeuclidean", "manhattan", "seuclidean", "mahalanobis"
#: The most indicators that one category gets. The residual of each is a dense column,
#: which every distance goes through. More tell more levels apart, and take more time
#: and memory.
_MOST_INDICATORS = 32
#: The principal coordinates that stand for any other metric. More follow it better, and
#: every distance takes time in proportion.
_N_COORDINATES = 256
#: A step of rounding is no smaller than 2 to this power, so that it cannot become 0.
_LEAST_EXPONENT = -1000
#: A squared distance under this share of the Gram matrix's largest entry is rounding.
_ROUNDING = 1e-12


def block_means(values: Floats, blocks: Indices) -> Floats:
    """Give for each entry the mean of the finite values in its block and column."""
    return set_means(values, blocks, where=np.isfinite(values))[blocks]


def aligned(values: Floats, blocks: Indices) -> Floats:
    """Give the values less the means of their blocks, with their ties kept."""
    return with_ties_kept(values - block_means(values, blocks), values)


def with_ties_kept(residuals: Floats, values: Floats, bits: int = 44) -> Floats:
    """Give the residuals rounded, so that the errors of their arithmetic break no ties.

    They keep ``bits`` binary digits of the largest of their column's ``values``. The
    default leaves 9 of float64's 53 to those errors.
    """
    largest = np.max(np.abs(values), axis=0, where=np.isfinite(values), initial=0)
    _, exponents = np.frexp(largest)
    step = np.ldexp(1.0, np.maximum(exponents - bits, _LEAST_EXPONENT))
    # Adding 0.0 turns -0.0 into 0.0.
    return np.round(residuals / step) * step + 0.0


def principal_coordinates(geometry: Geometry, metric: Metric, count: int) -> Floats:
    """Give points whose Euclidean distances approximate the metric's.

    This is classical scaling from random landmarks, in at most ``count`` columns.
    """
    # Centring costs one dimension, so it takes one landmark more.
    landmarks = geometry.streams.shuffled_rows[: count + 1]
    tiler = geometry.distances(metric, exact_ties=True).tiler
    features = LandmarkFeatures(tiler, geometry.size, landmarks, Power(2), sign=1)
    return np.vstack([features(part) for part in features.parts])


class ResidualGeometry(Geometry):
    """Rows less what a linear model predicts of them.

    In the table, a category keeps its codes. In distances it becomes indicators, and
    the prediction is taken from those.
    """

    def __init__(self, raw: Geometry, residuals: Callable[[Floats], Floats]) -> None:
        """``residuals`` takes the prediction from an array of shape (N, columns)."""
        self._raw = raw
        self._residuals = residuals
        table = raw._table
        if raw._precomputed_rows is None:
            given = as_dense(table.values, "align=True")
            values = self._rounded_residuals(given)
            categories = coordinates.category_columns(table)
            values[:, categories] = given[:, categories]
            table = replace(table, values=values)
        super().__init__(
            table, raw.streams, raw.runner, raw._precomputed_rows, raw._locate
        )

    def _rounded_residuals(self, values: Floats) -> Floats:
        return with_ties_kept(self._residuals(values), values)

    @cached_property
    def numeric(self) -> Matrix:
        """The residuals of the numbers and of the indicators."""
        self.require_finite()
        if self.is_plain:
            return self.data
        with_indicators = coordinates.numeric(self.table, _MOST_INDICATORS)
        return self._rounded_residuals(with_indicators)

    def _tiler(self, metric: Metric) -> Tiler:
        """Give the metric on the residuals, if it has a meaning for them.

        Otherwise the residuals are those of the raw rows' principal coordinates.
        """
        if metric in _ON_COORDINATES:
            return tiler_for(Table(self.numeric), metric, has_missing=False)
        points = principal_coordinates(self._raw, metric, _N_COORDINATES)
        return DenseTiler(self._rounded_residuals(points), NO_CAPS, "euclidean")


class AlignedGeometry(ResidualGeometry):
    """Rows less the means of their blocks.

    Up to ``MOST_ROWS_KEPT`` rows, that is exact under any metric.
    """

    def __init__(self, raw: Geometry, blocks: Indices) -> None:
        super().__init__(raw, lambda values: values - block_means(values, blocks))
        self._blocks = blocks

    def _tiler(self, metric: Metric) -> Tiler:
        """Give the tiler of the distances between the rows less their blocks' means.

        Some metrics have no meaning for residuals of the columns. Up to
        ``MOST_ROWS_KEPT`` rows, the raw distances are then treated as in classical
        scaling: minus half their squares serve as the products of points. Subtracting
        the blocks' means from the rows and columns of that Gram matrix subtracts them
        from the points, whose distances are then read back from it. Every other case is
        as in ``ResidualGeometry``.
        """
        if metric in _ON_COORDINATES or self.size > MOST_ROWS_KEPT:
            return super()._tiler(metric)
        distances = self._raw.distances(metric)
        bands = distances.bands()
        gram = -0.5 * np.vstack([distances.band(rows) for rows in bands]) ** 2
        rounding = _ROUNDING * -gram.min()
        for _ in "rows", "columns":
            gram = (gram - block_means(gram, self._blocks)).T
        squares = np.add.outer(gram.diagonal(), gram.diagonal()) - (gram + gram.T)
        matrix = np.sqrt(np.where(squares > rounding, squares, 0), order="C")
        return PrecomputedTiler(matrix, np.arange(self.size))
