"""Any metric, as a way to make a block of distances between the pooled rows."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics.pairwise import haversine_distances

from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats, Indices, Matrix, Metric
from .scaling import check_range, standardize, unit_rows, whiten

_COMPILED = {
    "euclidean": "euclidean",
    "l2": "euclidean",
    "minkowski": "euclidean",
    "nan_euclidean": "euclidean",
    "sqeuclidean": "sqeuclidean",
    "cityblock": "manhattan",
    "l1": "manhattan",
    "manhattan": "manhattan",
}
#: Metrics that are compiled ones on rows transformed with pooled estimates.
_TRANSFORMED: dict[str, tuple[Callable[[Matrix], Matrix], str]] = {
    "cosine": (unit_rows, "sqeuclidean"),
    "seuclidean": (lambda data: standardize(data, ddof=1), "euclidean"),
    "mahalanobis": (whiten, "euclidean"),
}


class Blocks(Protocol):
    #: Roughly the elementary steps that one distance takes.
    steps: int

    def __call__(self, rows: slice, columns: slice) -> Floats:
        """A fresh C-ordered block; ``columns`` starts at a multiple of 8."""

    def among(self, rows: Indices) -> "Blocks":
        """The same metric, pooled estimates and all, on a selection of the rows."""


def blocks_for(data: Matrix, metric: Metric) -> Blocks:
    if isinstance(metric, str) and metric in _TRANSFORMED:
        transform, metric = _TRANSFORMED[metric]
        data = transform(data)
    if not isinstance(metric, str) or metric not in _COMPILED:
        return ForeignBlocks(data, metric)
    check_range(data)
    kind = SparseBlocks if sparse.issparse(data) else DenseBlocks
    return kind(data, _COMPILED[metric])


class DenseBlocks:
    def __init__(self, data: Floats, operation: str) -> None:
        self.data, self.operation = data, operation
        self.steps = 1 + data.shape[1] // 4
        self._panels = np.empty((0, data.shape[1], 8))

    def __call__(self, rows: slice, columns: slice) -> Floats:
        panels = self._panels
        if 8 * len(panels) < columns.stop:
            # Landmarks need only the first columns; any other use needs them all.
            stop = columns.stop if columns.start == 0 else len(self.data)
            panels = self._panels = kernels.pack_panels(self.data[:stop])
        return kernels.dense_distances(
            self.data[rows],
            panels[columns.start // 8 :],
            columns.stop - columns.start,
            self.operation,
        )

    def among(self, rows: Indices) -> Blocks:
        return DenseBlocks(self.data[rows], self.operation)

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseBlocks, (self.data, self.operation)


class SparseBlocks:
    def __init__(self, data: Matrix, operation: str) -> None:
        self.data, self.operation = data, operation
        self.steps = 4 + 16 * data.nnz // data.shape[0]

    def __call__(self, rows: slice, columns: slice) -> Floats:
        return kernels.sparse_distances(
            self.data[rows], self.data[columns], self.operation
        )

    def among(self, rows: Indices) -> Blocks:
        return SparseBlocks(self.data[rows], self.operation)


class PrecomputedBlocks:
    steps = 16

    def __init__(self, matrix: Floats, rows: Indices) -> None:
        self.matrix, self.rows = matrix, rows

    def __call__(self, rows: slice, columns: slice) -> Floats:
        i, j = self.rows[rows, None], self.rows[columns]
        # Averaging removes any rounding that would make a distance depend on order.
        block = self.matrix[i, j] / 2 + self.matrix[j, i] / 2
        block[i == j] = 0
        return np.ascontiguousarray(block)

    def among(self, rows: Indices) -> Blocks:
        return PrecomputedBlocks(self.matrix, self.rows[rows])


class ForeignBlocks:
    """A callable, or a metric that SciPy or scikit-learn computes."""

    def __init__(self, data: Matrix, metric: Metric) -> None:
        self.data, self.metric = data, metric
        self.steps = (10_000 if callable(metric) else 16) + 4 * data.shape[1]
        seen: dict[bytes, int] = {}
        self._row_ids = np.array(
            [seen.setdefault(self._row_bytes(i), i) for i in range(data.shape[0])]
        )
        if callable(metric):
            self._check_symmetry(metric)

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

    def among(self, rows: Indices) -> Blocks:
        return ForeignBlocks(self.data[rows], self.metric)

    def _between(self, a: Floats, b: Floats | None) -> Floats:
        if self.metric == "haversine":
            return haversine_distances(a, b)
        try:
            if b is None:
                return squareform(pdist(a, self.metric))
            return cdist(a, b, self.metric)
        except ValueError as error:
            if "Unknown Distance Metric" not in str(error):
                raise
            raise ValueError(
                f"The 'metric' parameter is {self.metric!r}, which is not known. Use "
                "a name from scipy.spatial.distance.cdist or sklearn.metrics."
                "pairwise_distances, such as 'euclidean', a callable, or 'precomputed'."
            ) from error

    def _row(self, i: int) -> Floats:
        row = self.data[i : i + 1]
        return (row.toarray() if sparse.issparse(row) else row)[0]

    def _row_bytes(self, i: int) -> bytes:
        row = self._row(i)
        return np.flatnonzero(row).tobytes() + row[row != 0].tobytes()

    def _check_symmetry(self, metric: Callable[[Floats, Floats], float]) -> None:
        # Only one of d(a, b) and d(b, a) is used, and row order decides which.
        for i in range(min(4, self.data.shape[0] // 2)):
            a, b = self._row(i), self._row(self.data.shape[0] - 1 - i)
            if not np.isclose(metric(a, b), metric(b, a), 1e-6, 0, equal_nan=True):
                raise ValueError(
                    "The callable metric is not symmetric. Use the mean of d(a, b) "
                    "and d(b, a)."
                )
