"""Ways to make a block of the distances between the pooled rows."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics.pairwise import haversine_distances, nan_euclidean_distances

from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats, Indices, Matrix, Metric

#: With fewer, setting up the product form costs more than it saves.
_LEAST_ROWS_FOR_PRODUCTS, _LEAST_FEATURES_FOR_PRODUCTS = 192, 9


class Tiler(Protocol):
    #: Roughly the elementary steps that one distance takes.
    steps: int

    def __call__(self, rows: slice, columns: slice) -> Floats:
        """A fresh C-ordered block; ``columns`` starts at a multiple of 8."""

    def among(self, rows: Indices) -> "Tiler":
        """The same metric, pooled estimates and all, on a selection of the rows."""


class DenseTiler:
    """From differences, so that nothing cancels and tied distances stay tied."""

    def __init__(self, data: Floats, caps: Floats, operation: str) -> None:
        self.data, self.caps, self.operation = data, caps, operation
        self.steps = 1 + data.shape[1] // 6

    @cached_property
    def panels(self) -> Floats:
        return kernels.pack_panels(self.data)

    def __call__(self, rows: slice, columns: slice) -> Floats:
        height, width = rows.stop - rows.start, columns.stop - columns.start
        others = self.panels[columns.start // 8 :], width, self.operation, self.caps
        if height == 1 and self.operation != "dot":
            return kernels.row_distances(self.data[rows.start], *others)[None]
        if rows.start % 8:
            own = kernels.pack_panels(self.data[rows])
            return kernels.dense_distances(own, height, *others)
        return kernels.dense_distances(self.panels[rows.start // 8 :], height, *others)

    def among(self, rows: Indices) -> Tiler:
        return DenseTiler(self.data[rows], self.caps, self.operation)

    def fastest(self) -> Tiler:
        size, width = self.data.shape
        if size < _LEAST_ROWS_FOR_PRODUCTS or width < _LEAST_FEATURES_FOR_PRODUCTS:
            return self
        if self.operation.endswith("euclidean") and not len(self.caps):
            # Near pairs are computed again, which is slow if many rows are equal.
            few = np.ascontiguousarray(self.data[:: 1 + size // 128])
            if len(set(kernels.row_hashes(few.view(np.uint64)))) > 0.7 * len(few):
                return ProductTiler(self)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseTiler, (self.data, self.caps, self.operation)


class ProductTiler:
    """Euclidean distances from dot products, with near pairs redone by differences."""

    def __init__(self, exact: DenseTiler, centre: Floats | None = None) -> None:
        self.exact, self.steps = exact, 1 + exact.data.shape[1] // 16
        self._centre = _round_centre(exact.data) if centre is None else centre

    @cached_property
    def _centred(self) -> tuple[Floats, Floats]:
        panels = kernels.pack_panels(self.exact.data, self._centre)
        return panels, kernels.panel_norms(panels)

    def __call__(self, rows: slice, columns: slice) -> Floats:
        if rows.start % 8:
            return self.exact(rows, columns)
        height, width = rows.stop - rows.start, columns.stop - columns.start
        place = rows.start, height, columns.start, width
        root = self.exact.operation == "euclidean"
        return kernels.product_distances(
            self.exact.panels, *self._centred, *place, root
        )

    def among(self, rows: Indices) -> Tiler:
        return self.exact.among(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return ProductTiler, (self.exact, self._centre)


def _round_centre(data: Floats) -> Floats:
    """Near the mean, with few digits: whole numbers stay exact when it is taken off."""
    few = data[:: 1 + len(data) // 256]
    step = np.ldexp(1.0, np.frexp(few.std(axis=0))[1] - 3)
    centre = np.round(few.mean(axis=0) / step) * step
    return np.where(np.ptp(few, axis=0) > 0, centre, few[0])


class SparseTiler:
    def __init__(self, data: Matrix, operation: str) -> None:
        self.data, self.operation = data, operation
        self.steps = 4 + 16 * data.nnz // data.shape[0]

    def __call__(self, rows: slice, columns: slice) -> Floats:
        a, b = self.data[rows], self.data[columns]
        return kernels.sparse_distances(a, b, self.operation)

    def among(self, rows: Indices) -> Tiler:
        return SparseTiler(self.data[rows], self.operation)


class PrecomputedTiler:
    steps = 16

    def __init__(self, matrix: Floats, rows: Indices) -> None:
        self.matrix, self.rows = matrix, rows

    def __call__(self, rows: slice, columns: slice) -> Floats:
        return kernels.given_distances(self.matrix, self.rows[rows], self.rows[columns])

    def among(self, rows: Indices) -> Tiler:
        return PrecomputedTiler(self.matrix, self.rows[rows])


class ForeignTiler:
    """A callable, or a metric that SciPy or scikit-learn computes."""

    def __init__(
        self, data: Matrix, metric: Metric, row_ids: Indices | None = None
    ) -> None:
        self.data, self.metric = data, metric
        self.steps = (10_000 if callable(metric) else 16) + 4 * data.shape[1]
        if row_ids is None:
            row_ids = self._equal_rows()
            if callable(metric):
                self._check_symmetry(metric)
        self._row_ids = row_ids

    def __call__(self, rows: slice, columns: slice) -> Floats:
        a, b = self.data[rows], self.data[columns]
        if not sparse.issparse(a):
            block = self._between(a, None if rows == columns else b)
        else:
            # Only a few megabytes of rows are dense at a time.
            step = max(1, min(2**18 // a.shape[1], self.data.shape[0] // 2))
            block = np.empty((a.shape[0], b.shape[0]))
            for i in spans(a.shape[0], step):
                dense = a[i].toarray()
                for j in spans(b.shape[0], step):
                    block[i, j] = self._between(dense, b[j].toarray())
        block[self._row_ids[rows, None] == self._row_ids[columns]] = 0
        if not (np.isfinite(block).all() and block.min() > -1e-12):
            raise ValueError(
                f"metric={self.metric!r} gives a distance that is NaN, infinite or "
                "negative for some pair of rows. Choose a metric that suits the data."
            )
        return np.abs(block, order="C")

    def among(self, rows: Indices) -> Tiler:
        return ForeignTiler(self.data[rows], self.metric, self._row_ids[rows])

    def _between(self, a: Floats, b: Floats | None) -> Floats:
        if self.metric == "haversine":
            return haversine_distances(a, b)
        if self.metric == "nan_euclidean":
            return nan_euclidean_distances(a, b)
        # SciPy would take a function for the metric whose name it happens to have.
        metric = partial(self.metric) if callable(self.metric) else self.metric
        try:
            return squareform(pdist(a, metric)) if b is None else cdist(a, b, metric)
        except ValueError as error:
            if "Unknown Distance Metric" not in str(error):
                raise
            raise ValueError(
                f"The 'metric' parameter is {self.metric!r}, which is not known. Use "
                "a name from scipy.spatial.distance.cdist or sklearn.metrics."
                "pairwise_distances, such as 'euclidean', or 'gower', a callable, or "
                "'precomputed'."
            ) from error

    def _equal_rows(self) -> Indices:
        """One number for rows that must be at exactly 0, whatever the rounding."""
        ids = np.arange(self.data.shape[0])
        if self.metric != "russellrao":  # That one sets equal rows apart.
            seen: dict[bytes, int] = {}
            for i, row in enumerate(map(self._row, range(len(ids)))):
                content = np.flatnonzero(row).tobytes() + row[row != 0].tobytes()
                ids[i] = seen.setdefault(content, i)
        return ids

    def _row(self, i: int) -> Floats:
        row = self.data[i : i + 1]
        return (row.toarray() if sparse.issparse(row) else row)[0]

    def _check_symmetry(self, metric: Callable[[Floats, Floats], float]) -> None:
        # Only one of d(a, b) and d(b, a) is used, and row order decides which.
        for i in range(min(4, self.data.shape[0] // 2)):
            a, b = self._row(i), self._row(self.data.shape[0] - 1 - i)
            if not np.isclose(metric(a, b), metric(b, a), 1e-6, 0, equal_nan=True):
                raise ValueError(
                    "The callable metric is not symmetric. Use the mean of d(a, b) "
                    "and d(b, a)."
                )
