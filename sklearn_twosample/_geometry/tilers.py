"""Ways to make a tile: the distances between two ranges of the pooled rows.

The kernels for dense data read the rows from *panels*, which are groups of 8 rows,
transposed. ``operation`` is "euclidean", "sqeuclidean", "manhattan" or "dot".
"""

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

#: The rows in a panel, as ``kernels.pack_panels`` makes them.
_PANEL = 8
#: For a ``DenseTiler`` in which no column is capped.
NO_CAPS = np.empty(0)

#: With fewer rows or features than these, setting up a ``ProductTiler`` costs more than
#: it saves.
_LEAST_ROWS_FOR_PRODUCTS = 192
_LEAST_FEATURES_FOR_PRODUCTS = 9
#: A ``ProductTiler`` computes the distances of near pairs twice, which is slow if many
#: rows are equal. So it is used only if over this share of a sample of rows are
#: distinct. The second number is about the size of that sample.
_LEAST_DISTINCT_SHARE = 0.7
_ROWS_TO_COUNT_DISTINCT = 128
#: The centre need only be near the mean, so it is taken from about this many rows.
_ROWS_FOR_CENTRE = 256

#: This many values of sparse rows, or 2 MB, are made dense at a time.
_DENSE_VALUES_AT_ONCE = 2**18
#: Rounding can take a distance of 0 this far below it, as in 1 - cosine.
_NEGATIVE_ROUNDING = -1e-12
#: A callable metric is checked for symmetry on only this many pairs, since it may be
#: slow. The relative tolerance allows for one that works in single precision.
_PAIRS_FOR_SYMMETRY = 4
_SYMMETRY_TOLERANCE = 1e-6


class Tiler(Protocol):
    """Makes tiles of the matrix of distances, under one metric."""

    #: Roughly the elementary steps that one distance takes. It decides how the work is
    #: cut, and whether distances are kept or made again.
    steps: int

    def __call__(self, rows: slice, columns: slice) -> Floats:
        """Give a new C-ordered tile. ``columns`` must start at a multiple of 8."""

    def among(self, rows: Indices) -> "Tiler":
        """Give the tiler of some of the rows, in the order of ``rows``.

        Their distances stay the same: no scale is estimated again on those rows alone.
        """


def distances_to(tiler: Tiler, rows: slice, targets: Indices) -> Floats:
    """Give the distances from a range of rows to any others: shape (rows, targets)."""
    # The targets go first, since a tile's columns must start at a multiple of 8.
    both = np.concatenate([targets, np.arange(rows.start, rows.stop)])
    return tiler.among(both)(slice(len(targets), len(both)), slice(0, len(targets)))


class DenseTiler:
    """Distances from differences, so that nothing cancels and ties stay ties.

    Each of the last ``len(caps)`` columns of ``data`` has a *cap*: a larger difference
    in that column counts as the cap. This is how codes of categories are compared.
    """

    def __init__(self, data: Floats, caps: Floats, operation: str) -> None:
        self.data = data
        self.caps = caps
        self.operation = operation
        self.steps = 1 + data.shape[1] // 6

    @cached_property
    def panels(self) -> Floats:
        """The rows as the kernels read them."""
        return kernels.pack_panels(self.data)

    def __call__(self, rows: slice, columns: slice) -> Floats:
        height = rows.stop - rows.start
        width = columns.stop - columns.start
        column_panels = self.panels[columns.start // _PANEL :]
        if height == 1 and self.operation != "dot":
            distances = kernels.row_distances(
                self.data[rows.start], column_panels, width, self.operation, self.caps
            )
            return distances[None]
        if rows.start % _PANEL == 0:
            row_panels = self.panels[rows.start // _PANEL :]
        else:
            row_panels = kernels.pack_panels(self.data[rows])
        return kernels.dense_distances(
            row_panels, height, column_panels, width, self.operation, self.caps
        )

    def among(self, rows: Indices) -> Tiler:
        return DenseTiler(self.data[rows], self.caps, self.operation)

    def fastest(self) -> Tiler:
        """Give a ``ProductTiler`` of the same rows if that is faster, else this one."""
        size, width = self.data.shape
        if size < _LEAST_ROWS_FOR_PRODUCTS or width < _LEAST_FEATURES_FOR_PRODUCTS:
            return self
        if self.operation not in ("euclidean", "sqeuclidean") or len(self.caps):
            return self
        sample = np.ascontiguousarray(self.data[:: 1 + size // _ROWS_TO_COUNT_DISTINCT])
        n_distinct = len(set(kernels.row_hashes(sample.view(np.uint64))))
        if n_distinct > _LEAST_DISTINCT_SHARE * len(sample):
            return ProductTiler(self)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker packs its own panels, so that the rows are sent only once.
        return DenseTiler, (self.data, self.caps, self.operation)


class ProductTiler:
    """Euclidean distances from dot products, which is faster for wide rows.

    It expands a squared distance as x'x + y'y - 2 x'y, on rows less a ``centre``. That
    cancels badly for near pairs, so those are computed again from their differences.
    ``exact`` is the tiler of the same rows that uses differences throughout.
    """

    def __init__(self, exact: DenseTiler, centre: Floats | None = None) -> None:
        self.exact = exact
        self.steps = 1 + exact.data.shape[1] // 16
        self._centre = _round_centre(exact.data) if centre is None else centre

    @cached_property
    def _centred(self) -> tuple[Floats, Floats]:
        """The panels of the rows less the centre, and the norms of those rows."""
        panels = kernels.pack_panels(self.exact.data, self._centre)
        return panels, kernels.panel_norms(panels)

    def __call__(self, rows: slice, columns: slice) -> Floats:
        if rows.start % _PANEL != 0:
            return self.exact(rows, columns)
        centred_panels, norms = self._centred
        takes_root = self.exact.operation == "euclidean"
        return kernels.product_distances(
            self.exact.panels,
            centred_panels,
            norms,
            rows.start,
            rows.stop - rows.start,
            columns.start,
            columns.stop - columns.start,
            takes_root,
        )

    def among(self, rows: Indices) -> Tiler:
        return self.exact.among(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return ProductTiler, (self.exact, self._centre)


def _round_centre(data: Floats) -> Floats:
    """Give a point near the mean, with few binary digits: shape (columns,).

    Subtracting it from whole numbers is then exact, so their tied distances stay tied.
    Each coordinate is a multiple of a step, which is the power of two between an eighth
    and a quarter of the column's standard deviation. A constant column gives its value.
    """
    sample = data[:: 1 + len(data) // _ROWS_FOR_CENTRE]
    _, exponents = np.frexp(sample.std(axis=0))
    step = np.ldexp(1.0, exponents - 3)
    centre = np.round(sample.mean(axis=0) / step) * step
    return np.where(np.ptp(sample, axis=0) > 0, centre, sample[0])


class SparseTiler:
    """Distances between the rows of a CSR matrix, which stays sparse."""

    def __init__(self, data: Matrix, operation: str) -> None:
        self.data = data
        self.operation = operation
        self.steps = 4 + 16 * data.nnz // data.shape[0]

    def __call__(self, rows: slice, columns: slice) -> Floats:
        return kernels.sparse_distances(
            self.data[rows], self.data[columns], self.operation
        )

    def among(self, rows: Indices) -> Tiler:
        return SparseTiler(self.data[rows], self.operation)


class PrecomputedTiler:
    """Distances read from a matrix, in which pooled row i is row ``rows[i]``."""

    steps = 16

    def __init__(self, matrix: Floats, rows: Indices) -> None:
        self.matrix = matrix
        self.rows = rows

    def __call__(self, rows: slice, columns: slice) -> Floats:
        return kernels.given_distances(self.matrix, self.rows[rows], self.rows[columns])

    def among(self, rows: Indices) -> Tiler:
        return PrecomputedTiler(self.matrix, self.rows[rows])


class ForeignTiler:
    """Distances from a callable, or from a metric of SciPy or scikit-learn."""

    def __init__(
        self, data: Matrix, metric: Metric, row_ids: Indices | None = None
    ) -> None:
        """Take the rows, dense or sparse, and the metric's name or function.

        ``row_ids`` has a number for each row, which equal rows share. Only ``among``
        passes it, to save finding the equal rows and checking the metric again.
        """
        self.data = data
        self.metric = metric
        steps_per_call = 10_000 if callable(metric) else 16
        self.steps = steps_per_call + 4 * data.shape[1]
        if row_ids is None:
            row_ids = self._ids_of_equal_rows()
            if callable(metric):
                self._check_symmetry(metric)
        self._row_ids = row_ids

    def __call__(self, rows: slice, columns: slice) -> Floats:
        if sparse.issparse(self.data):
            tile = self._between_sparse(self.data[rows], self.data[columns])
        elif rows == columns:
            tile = self._between(self.data[rows], None)
        else:
            tile = self._between(self.data[rows], self.data[columns])
        tile[self._row_ids[rows, None] == self._row_ids[columns]] = 0
        if not (np.isfinite(tile).all() and tile.min() > _NEGATIVE_ROUNDING):
            raise ValueError(
                f"metric={self.metric!r} gives a distance that is NaN, infinite or "
                "negative for some pair of rows. Choose a metric that suits the data."
            )
        return np.abs(tile, order="C")

    def among(self, rows: Indices) -> Tiler:
        return ForeignTiler(self.data[rows], self.metric, self._row_ids[rows])

    def _between_sparse(self, a: Matrix, b: Matrix) -> Floats:
        """Give the distances between sparse rows, made dense a few at a time."""
        size, width = self.data.shape
        step = max(1, min(_DENSE_VALUES_AT_ONCE // width, size // 2))
        tile = np.empty((a.shape[0], b.shape[0]))
        for rows in spans(a.shape[0], step):
            dense_rows = a[rows].toarray()
            for columns in spans(b.shape[0], step):
                tile[rows, columns] = self._between(dense_rows, b[columns].toarray())
        return tile

    def _between(self, a: Floats, b: Floats | None) -> Floats:
        """Give the distances from the rows of a to those of b, or to a's if None."""
        if self.metric == "haversine":
            return haversine_distances(a, b)
        if self.metric == "nan_euclidean":
            return nan_euclidean_distances(a, b)
        # SciPy would take a function for the metric whose name it happens to have.
        metric = partial(self.metric) if callable(self.metric) else self.metric
        try:
            return squareform(pdist(a, metric)) if b is None else cdist(a, b, metric)
        except ValueError as error:
            # SciPy has no class of error for this, and no public list of its metrics.
            if "Unknown Distance Metric" not in str(error):
                raise
            raise ValueError(
                f"The 'metric' parameter is {self.metric!r}, which is not known. Use "
                "a name from scipy.spatial.distance.cdist or sklearn.metrics."
                "pairwise_distances, such as 'euclidean', or 'gower', a callable, or "
                "'precomputed'."
            ) from error

    def _ids_of_equal_rows(self) -> Indices:
        """Give for each row the index of the first row that equals it: shape (N,).

        Tiles use these to put equal rows at exactly 0, whatever the metric's rounding.
        """
        ids = np.arange(self.data.shape[0])
        if self.metric == "russellrao":
            # This one dissimilarity sets equal rows apart.
            return ids
        first_with_content: dict[bytes, int] = {}
        for i in range(len(ids)):
            row = self._dense_row(i)
            content = np.flatnonzero(row).tobytes() + row[row != 0].tobytes()
            ids[i] = first_with_content.setdefault(content, i)
        return ids

    def _dense_row(self, i: int) -> Floats:
        row = self.data[i : i + 1]
        return row.toarray()[0] if sparse.issparse(row) else row[0]

    def _check_symmetry(self, metric: Callable[[Floats, Floats], float]) -> None:
        """Refuse a callable that, on a few pairs, depends on the order of its rows.

        Only one of d(a, b) and d(b, a) is used, and the order of the rows, which
        follows the labels, decides which.
        """
        size = self.data.shape[0]
        for i in range(min(_PAIRS_FOR_SYMMETRY, size // 2)):
            a, b = self._dense_row(i), self._dense_row(size - 1 - i)
            forth, back = metric(a, b), metric(b, a)
            if not np.isclose(forth, back, _SYMMETRY_TOLERANCE, atol=0, equal_nan=True):
                raise ValueError(
                    "The callable metric is not symmetric. Use the mean of d(a, b) "
                    "and d(b, a)."
                )
