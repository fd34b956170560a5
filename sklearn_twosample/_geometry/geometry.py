"""All that the tests of one fit derive from the pooled rows without their labels."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .._input.tables import Table
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Floats, Indices, Matrix, Metric
from . import coordinates
from .distances import Distances
from .graphs import greedy_path, path_edges, spanning_trees
from .metrics import resolved, tiler_for
from .neighbors import nearby_neighbors, nearest_rows
from .quantiles import positive_median, smallest_above
from .ranks import Ranks
from .scaling import as_dense
from .tilers import DenseTiler, PrecomputedTiler, Tiler

T = TypeVar("T")

#: The number of rows from which a linear-time test takes its median distance. A
#: bandwidth need not be exact, and the time grows as the square of this.
_ROWS_FOR_MEDIAN = 1024
#: The number of random rows whose distances stand for the shape of the data. Their
#: matrix is one tile.
SUBSAMPLE_ROWS = 256
#: The advice that goes with a warning of a long pass over all the pairs.
LINEAR_TIME = (
    "EnergyTest and MMDTest run in linear time with n_components, for example "
    "n_components=64, and so does OmnibusTest."
)


class Geometry:
    """The distances, ranks and graphs of the pooled rows.

    It is a cache: each piece is computed once, however many tests ask for it.
    """

    def __init__(
        self,
        table: Table,
        streams: RandomStreams,
        runner: Runner,
        precomputed_rows: Indices | None = None,
        locate: Callable[[int, int], tuple[str, int]] | None = None,
    ) -> None:
        """Take a table of the pooled rows, or one that holds a matrix of distances.

        In the second case, ``precomputed_rows`` has each pooled row's index in the
        matrix. ``locate`` is for error messages: it turns a pooled row and a column
        into the column's name and the row's number in the input.
        """
        self._table = table
        self.streams = streams
        self.runner = runner
        self._precomputed_rows = precomputed_rows
        self._locate = locate
        rows = table.values if precomputed_rows is None else precomputed_rows
        self.size: int = rows.shape[0]
        self._has_rescaled = False
        self._made: dict[Hashable, Any] = {}

    @property
    def is_rescaled(self) -> bool:
        """Whether a distance between these rows has put the columns on one scale.

        The distances of the aligned rows and of the residuals count too.
        """
        derived = (made for made in self._made.values() if isinstance(made, Geometry))
        return self._has_rescaled or any(geometry.is_rescaled for geometry in derived)

    def widened(
        self, table: Table, locate: Callable[[int, int], tuple[str, int]]
    ) -> "Geometry":
        """Give a new geometry for ``table``, which has these rows with more columns.

        The added columns are in other units, so the caller's distances must standardise
        all the columns. This geometry therefore records that it ``is_rescaled``.
        """
        self._has_rescaled = True
        return Geometry(table, self.streams, self.runner, locate=locate)

    @property
    def table(self) -> Table:
        """The rows. Asking for them is an error if only distances were given."""
        if self._precomputed_rows is not None:
            raise ValueError(
                "The input is a matrix of distances, but a test needs the features. "
                "Give every test metric='precomputed', or pass the rows themselves."
            )
        return self._table

    @property
    def data(self) -> Matrix:
        """The table's values, dense or sparse, with shape (N, columns)."""
        return self.table.values

    @property
    def has_missing(self) -> bool:
        """Whether any value is NaN, which shows as a NaN in the table's extremes."""
        return math.isnan(self.table.extremes[0])

    @property
    def is_plain(self) -> bool:
        """Whether the table is numbers alone, with none missing."""
        return not self.table.kinds and not self.has_missing

    def require_finite(self) -> None:
        """Refuse infinite values, as any use of more than their ranks must."""
        if all(map(math.isfinite, self.table.extremes)):
            return
        rows, columns = self.table.entries(np.isinf)
        if len(rows):
            row, column = int(rows[0]), int(columns[0])
            if self._locate is None:
                place = f"Column {self.table.name(column)}"
            else:
                place, row = self._locate(row, column)
            raise ValueError(
                f"{place} contains infinity, first in row {row}. Replace it by a "
                "finite value or by NaN, or use a test on ranks alone, such as "
                "FeaturewiseTest or MarginalCvMTest."
            )

    @cached_property
    def is_constant(self) -> bool:
        """Whether all the rows are equal, if columns of identifiers are ignored."""
        data = self._table.values
        rows = self._precomputed_rows
        if rows is not None:
            return not data[rows[0], rows].any()
        if self._table.is_sparse:
            return (data[1:] != data[:-1]).nnz == 0
        categories = coordinates.category_columns(self._table)
        if categories:
            data = data.copy()
            for j in categories:
                data[:, j] = coordinates.informative_codes(data[:, j])
        return _has_equal_rows(data)

    @cached_property
    def dense(self) -> Floats:
        """The values as an array, even if they were sparse."""
        return as_dense(self.data, "This test")

    @cached_property
    def ranks(self) -> Ranks:
        """The sorted columns."""
        return Ranks(self.dense)

    @property
    def has_ranks(self) -> bool:
        """Whether the columns are sorted already."""
        return "ranks" in vars(self)

    @cached_property
    def numeric(self) -> Matrix:
        """The rows as finite numbers, with indicators for categories and NaN."""
        self.require_finite()
        return self.data if self.is_plain else coordinates.numeric(self.table)

    def distances(self, metric: Metric, *, exact_ties: bool = False) -> Distances:
        """Give the distances under a metric.

        With ``exact_ties`` they are in a form in which tied distances stay tied, and
        which may be slower.
        """
        metric = resolved(metric)
        key = _key(metric)
        if key not in self._made:
            self._made[key] = Distances(self._tiler(metric), self.size)
            self._has_rescaled |= self._rescales(metric)
        exact = self._made[key]
        return exact if exact_ties else exact.fastest

    def cap(self, metric: str, caps: Floats) -> None:
        """Limit how much each of the last columns can add to this metric's distances.

        In each of the last ``len(caps)`` columns, a difference larger than the column's
        cap will count as the cap. This is how codes of categories are compared. It must
        be called before ``distances`` is first called for the metric, or it does
        nothing.
        """
        tiler = DenseTiler(self.data, caps, metric)
        self.once(metric, lambda: Distances(tiler, self.size))

    def from_all_pairs(
        self,
        name: Hashable,
        metric: Metric,
        make: Callable[[Distances], T],
        *,
        exact_ties: bool = False,
    ) -> T:
        """Give ``make(distances)``, which is computed once for each name and metric.

        It is for work on all the pairs of rows. If that looks like taking long, the
        warning advises a test that runs in linear time. ``exact_ties`` is as in
        ``distances``.
        """

        def with_advice() -> T:
            distances = self.distances(metric, exact_ties=exact_ties)
            with self.runner.advising(LINEAR_TIME):
                return make(distances)

        return self.once((name, _key(metric)), with_advice)

    def bandwidth(
        self, metric: Metric, given: float | str, *, all_rows: bool = True
    ) -> float:
        """Give a kernel's bandwidth: ``given`` if that is a number, or else a median.

        For "median", it is the median of the positive distances. If ``all_rows`` is
        False, that is taken among at most ``_ROWS_FOR_MEDIAN`` random rows.
        """
        if not isinstance(given, str):
            return float(given)
        rows = self.streams.shuffled_rows
        if all_rows or self.size <= _ROWS_FOR_MEDIAN:
            median = partial(positive_median, runner=self.runner, shuffled=rows)
            return self.from_all_pairs("median", metric, median)

        def median_of_few() -> float:
            distances = self.distances(metric).among(rows[:_ROWS_FOR_MEDIAN])
            return positive_median(distances, self.runner, np.arange(distances.size))

        return self.once(("median of few", _key(metric)), median_of_few)

    def least_distance(self, metric: Metric) -> float:
        """Give the smallest positive distance, or 1 if all the rows are equal."""
        smallest = partial(smallest_above, runner=self.runner)
        least = self.from_all_pairs("least", metric, smallest)
        return least if least < np.inf else 1.0

    def subsample(self, metric: Metric) -> Floats:
        """Give the distances among the first ``SUBSAMPLE_ROWS`` shuffled rows.

        If there are no more rows than that, the matrix has all, in their pooled order.
        """

        def matrix() -> Floats:
            distances = self.distances(metric)
            if self.size > SUBSAMPLE_ROWS:
                distances = distances.among(self.streams.shuffled_rows[:SUBSAMPLE_ROWS])
            return distances.matrix()

        return self.once(("subsample", _key(metric)), matrix)

    def nearby_neighbors(self, metric: Metric, k: int) -> Indices:
        """Give each row's approximate k nearest others, with shape (N, k).

        They are sought among at most about a thousand nearby rows, in N log N time.
        """
        tiler = self.distances(metric, exact_ties=True).tiler
        return nearby_neighbors(tiler, self.streams, k, self.runner)

    def neighbors(self, metric: Metric, k: int) -> Indices:
        """Give each row's nearest others, the nearest first, with shape (N, k)."""
        nearest = partial(nearest_rows, streams=self.streams, k=k, runner=self.runner)
        return self.from_all_pairs(("neighbours", k), metric, nearest)

    def path(self, metric: Metric) -> Indices:
        """Give the rows along the greedy Hamiltonian path, with shape (N,)."""
        line = self.line(metric)
        if line is not None:
            # On a line that is the sorted order, with ties in random order.
            rows = self.streams.shuffled_rows
            return rows[np.argsort(line.midranks()[rows, 0], kind="stable")]
        path = partial(greedy_path, keys=self.streams.keys, runner=self.runner)
        return self.from_all_pairs("path", metric, path, exact_ties=True)

    def trees(self, metric: Metric, n_trees: int) -> Indices:
        """Give the edges of successive minimum spanning trees: shape (edges, 2)."""
        if n_trees == 1 and self.line(metric) is not None:
            return path_edges(self.path(metric))
        name, keys = ("trees", n_trees), self.streams.keys
        trees = partial(spanning_trees, keys=keys, n_trees=n_trees, runner=self.runner)
        return self.from_all_pairs(name, metric, trees, exact_ties=True)

    def line(self, metric: Metric) -> Ranks | None:
        """Give the sorted values if the distance is ``|x - y|`` on one feature.

        Otherwise the result is None. On a line, a sort can replace the pairs'
        distances.
        """
        tiler = self.distances(metric, exact_ties=True).tiler
        if not isinstance(tiler, DenseTiler) or tiler.data.shape[1] > 1:
            return None
        if tiler.operation == "sqeuclidean" or len(tiler.caps):
            return None
        return self.ranks if tiler.data is self.data else Ranks(tiler.data)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Give what ``make`` returns, calling it only the first time for each key."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _rescales(self, metric: Metric) -> bool:
        """Tell whether the distances of ``_tiler`` put the columns on one scale."""
        return metric not in ("precomputed", "hamming") and bool(self.table.kinds)

    def _tiler(self, metric: Metric) -> Tiler:
        """Make the tiler of these rows under a metric that is ``resolved``."""
        if metric != "precomputed":
            self.require_finite()
            return tiler_for(self.table, metric, self.has_missing)
        if self._precomputed_rows is None:
            raise ValueError(
                "One test has metric='precomputed' and the input is not a matrix of "
                "distances. Give that metric to all the tests or to none."
            )
        return PrecomputedTiler(self._table.values, self._precomputed_rows)


def _has_equal_rows(data: Floats) -> bool:
    """Tell whether every row equals the first. NaN equals NaN."""
    first, last = data[0], data[-1]
    # One value, or else one row, settles nearly all data without a pass over them.
    if data.size and (first[0] < last[0] or first[0] > last[0]):
        return False
    if (first != last).any() and not np.isnan(first).any():
        return False
    return np.array_equal(data, np.broadcast_to(first, data.shape), equal_nan=True)


def _key(metric: Metric) -> Hashable:
    """Give a metric's key in the cache. A callable need not be hashable."""
    metric = resolved(metric)
    return metric if isinstance(metric, str) else id(metric)
