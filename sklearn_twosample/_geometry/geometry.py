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

#: The rows from which a linear-time test takes its median distance.
_ROWS_FOR_MEDIAN = 1024
SUBSAMPLE_ROWS = 256
LINEAR_TIME = (
    "EnergyTest and MMDTest run in linear time with n_components, for example "
    "n_components=64, and so does OmnibusTest."
)


class Geometry:
    """A cache: each piece is computed once, however many tests ask for it."""

    def __init__(
        self,
        table: Table,
        streams: RandomStreams,
        runner: Runner,
        precomputed_rows: Indices | None = None,
        locate: Callable[[int, int], tuple[str, int]] | None = None,
    ) -> None:
        """``locate`` says where a pooled entry stood in the input, for errors."""
        self._table, self.streams, self.runner = table, streams, runner
        self._precomputed_rows, self._locate = precomputed_rows, locate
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
        """Give the geometry of the same rows with further columns, in other units.

        Its distances must standardise the columns, so the rows count as rescaled.
        """
        self._has_rescaled = True
        return Geometry(table, self.streams, self.runner, locate=locate)

    @property
    def table(self) -> Table:
        if self._precomputed_rows is not None:
            raise ValueError(
                "The input is a matrix of distances, but a test needs the features. "
                "Give every test metric='precomputed', or pass the rows themselves."
            )
        return self._table

    @property
    def data(self) -> Matrix:
        return self.table.values

    @property
    def has_missing(self) -> bool:
        return math.isnan(self.table.extremes[0])

    @property
    def is_plain(self) -> bool:
        """Whether the table is numbers alone, with none missing."""
        return not self.table.kinds and not self.has_missing

    def require_finite(self) -> None:
        """For any use of the values but their ranks."""
        if all(map(math.isfinite, self.table.extremes)):
            return
        rows, columns = self.table.entries(np.isinf)
        if len(rows):
            place, row = f"Column {self.table.name(columns[0])}", int(rows[0])
            if self._locate:
                place, row = self._locate(row, int(columns[0]))
            raise ValueError(
                f"{place} contains infinity, first in row {row}. Replace it by a "
                "finite value or by NaN, or use a test on ranks alone, such as "
                "FeaturewiseTest or MarginalCvMTest."
            )

    @cached_property
    def is_constant(self) -> bool:
        """Whether the rows are all alike, but for identifiers."""
        data = self._table.values
        if (rows := self._precomputed_rows) is not None:
            return not data[rows[0], rows].any()
        if self._table.is_sparse:
            return (data[1:] != data[:-1]).nnz == 0
        if categories := coordinates.category_columns(self._table):
            data = data.copy()
            for j in categories:
                data[:, j] = coordinates.informative_codes(data[:, j])
        if data.size and (data[0, 0] < data[-1, 0] or data[0, 0] > data[-1, 0]):
            return False
        if (data[0] != data[-1]).any() and not np.isnan(data[0]).any():
            return False
        first = np.broadcast_to(data[0], data.shape)
        return np.array_equal(data, first, equal_nan=True)

    @cached_property
    def dense(self) -> Floats:
        return as_dense(self.data, "This test")

    @cached_property
    def ranks(self) -> Ranks:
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
        """With ``exact_ties``, a slower form in which tied distances stay tied."""
        key = _key(metric := resolved(metric))
        if key not in self._made:
            self._made[key] = Distances(self._tiler(metric), self.size)
            self._has_rescaled |= self._rescales(metric)
        exact = self._made[key]
        return exact if exact_ties else exact.fastest

    def cap(self, metric: str, caps: Floats) -> None:
        """Let the last columns differ by at most ``caps`` under this metric."""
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
        """What ``make`` computes from all the distances, made only once."""

        def with_advice() -> T:
            distances = self.distances(metric, exact_ties=exact_ties)
            with self.runner.advising(LINEAR_TIME):
                return make(distances)

        return self.once((name, _key(metric)), with_advice)

    def bandwidth(
        self, metric: Metric, given: float | str, *, all_rows: bool = True
    ) -> float:
        """The number given, or for "median" that of the positive distances."""
        if not isinstance(given, str):
            return float(given)
        rows = self.streams.shuffled_rows
        if all_rows or self.size <= _ROWS_FOR_MEDIAN:
            median = partial(positive_median, runner=self.runner, shuffled=rows)
            return self.from_all_pairs("median", metric, median)
        few = self.distances(metric).among(rows[:_ROWS_FOR_MEDIAN])
        of_few = partial(positive_median, few, self.runner, np.arange(few.size))
        return self.once(("median of few", _key(metric)), of_few)

    def least_distance(self, metric: Metric) -> float:
        """The smallest positive distance, or 1 if all the rows are equal."""
        smallest = partial(smallest_above, runner=self.runner)
        least = self.from_all_pairs("least", metric, smallest)
        return least if least < np.inf else 1.0

    def subsample(self, metric: Metric) -> Floats:
        """The matrix of distances between a few hundred random rows, or all."""

        def matrix() -> Floats:
            distances = self.distances(metric)
            if self.size > SUBSAMPLE_ROWS:
                distances = distances.among(self.streams.shuffled_rows[:SUBSAMPLE_ROWS])
            return distances.matrix()

        return self.once(("subsample", _key(metric)), matrix)

    def nearby_neighbors(self, metric: Metric, k: int) -> Indices:
        """As ``neighbors``, sought among a thousand rows nearby, in N log N time."""
        tiler = self.distances(metric, exact_ties=True).tiler
        return nearby_neighbors(tiler, self.streams, k, self.runner)

    def neighbors(self, metric: Metric, k: int) -> Indices:
        """Shape (N, k): each row's nearest others, the nearest first."""
        nearest = partial(nearest_rows, streams=self.streams, k=k, runner=self.runner)
        return self.from_all_pairs(("neighbours", k), metric, nearest)

    def path(self, metric: Metric) -> Indices:
        if line := self.line(metric):
            rows = self.streams.shuffled_rows
            return rows[np.argsort(line.midranks()[rows, 0], kind="stable")]
        path = partial(greedy_path, keys=self.streams.keys, runner=self.runner)
        return self.from_all_pairs("path", metric, path, exact_ties=True)

    def trees(self, metric: Metric, n_trees: int) -> Indices:
        if n_trees == 1 and self.line(metric):
            return path_edges(self.path(metric))
        name, keys = ("trees", n_trees), self.streams.keys
        trees = partial(spanning_trees, keys=keys, n_trees=n_trees, runner=self.runner)
        return self.from_all_pairs(name, metric, trees, exact_ties=True)

    def line(self, metric: Metric) -> Ranks | None:
        """The sorted values, if the distance is ``|x - y|`` on one feature."""
        tiler = self.distances(metric, exact_ties=True).tiler
        if not isinstance(tiler, DenseTiler) or tiler.data.shape[1] > 1:
            return None
        if tiler.operation == "sqeuclidean" or len(tiler.caps):
            return None
        return self.ranks if tiler.data is self.data else Ranks(tiler.data)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _rescales(self, metric: Metric) -> bool:
        """Whether the distances of ``_tiler`` put the columns on one scale."""
        return metric not in ("precomputed", "hamming") and bool(self.table.kinds)

    def _tiler(self, metric: Metric) -> Tiler:
        if metric != "precomputed":
            self.require_finite()
            return tiler_for(self.table, metric, self.has_missing)
        if self._precomputed_rows is None:
            raise ValueError(
                "One test has metric='precomputed' and the input is not a matrix of "
                "distances. Give that metric to all the tests or to none."
            )
        return PrecomputedTiler(self._table.values, self._precomputed_rows)


def _key(metric: Metric) -> Hashable:
    metric = resolved(metric)
    return metric if isinstance(metric, str) else id(metric)
