"""The pooled rows of one fit, and all that its tests derive from them."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._input.samples import Samples
from .._parallel import Runner
from .._typing import Floats, Indices, Matrix, Metric, Potential
from .chance import Chance
from .distances import Distances
from .graphs import greedy_path, nearest_neighbors, path_edges, spanning_trees
from .linear_time_sums import LandmarkSums, LineSums
from .metrics import Blocks, DenseBlocks, PrecomputedBlocks, blocks_for
from .pair_sums import PairSums, Sweep, warn_if_long
from .potentials import Power
from .quantiles import positive_median, smallest_above
from .ranks import Ranks
from .scaling import as_dense

T = TypeVar("T")

#: The rows from which a linear-time test takes its median distance.
_ROWS_FOR_MEDIAN = 1024


class Pooled:
    """Makes each piece of geometry once, however many tests ask for it."""

    def __init__(self, samples: Samples, chance: Chance, runner: Runner) -> None:
        self.samples, self.chance, self.runner = samples, chance, runner
        self.m, self.n, self.size = samples.m, samples.n, samples.m + samples.n
        self._made: dict[Hashable, Any] = {}

    def with_data(self, data: Matrix) -> "Pooled":
        """The same rows and random choices, described by other features."""
        samples = replace(self.samples, data=data, columns=None, precomputed_rows=None)
        return Pooled(samples, self.chance, self.runner)

    def transformed(self, transform: Callable[[Matrix], Matrix]) -> "Pooled":
        return self._once(transform, lambda: self.with_data(transform(self.data)))

    @property
    def data(self) -> Matrix:
        if self.samples.precomputed:
            raise ValueError(
                "The input is a matrix of distances, but a test needs the features. "
                "Give every test metric='precomputed', or pass the rows themselves."
            )
        return self.samples.data

    @cached_property
    def is_constant(self) -> bool:
        data = self.samples.data
        if self.samples.precomputed_rows is not None:
            rows = self.samples.precomputed_rows
            return not data[rows[0], rows].any()
        if sparse.issparse(data):
            return (data[1:] != data[:-1]).nnz == 0
        return bool((data[0] == data[-1]).all() and (data == data[0]).all())

    @cached_property
    def dense(self) -> Floats:
        return as_dense(self.data, "This test")

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks(self.dense)

    def distances(self, metric: Metric) -> Distances:
        return self._once(
            _key(metric), lambda: Distances(self._blocks(metric), self.size)
        )

    def from_distances(
        self, name: Hashable, metric: Metric, make: Callable[[Distances], T]
    ) -> T:
        return self._once((name, _key(metric)), lambda: make(self.distances(metric)))

    def bandwidth(
        self, metric: Metric, given: float | str, *, all_rows: bool = True
    ) -> float:
        """The number given, or for "median" that of the positive distances."""
        if not isinstance(given, str):
            return float(given)
        if all_rows:
            self._before_all_pairs(metric)

        def median(distances: Distances) -> float:
            if not all_rows:
                distances = distances.among(
                    self.chance.shuffled_rows[:_ROWS_FOR_MEDIAN]
                )
            return positive_median(distances, self.runner)

        return self.from_distances(("median", all_rows), metric, median)

    def least_distance(self, metric: Metric) -> float:
        """The smallest positive distance, or 1 if all the rows are equal."""
        self._before_all_pairs(metric)
        least = self.from_distances(
            "least", metric, lambda d: smallest_above(d, self.runner)
        )
        return least if least < np.inf else 1.0

    def pair_sums(self, metric: Metric, potential: Potential) -> PairSums:
        m, n = self.m, self.n
        if potential == Power(1) and (line := self._line(metric)):
            return self.from_distances(
                "line sums", metric, lambda _: LineSums(line, m, n)
            )
        self._before_all_pairs(metric)
        sweep = self.from_distances("sweep", metric, lambda d: Sweep(d, m, n))
        return sweep.sums(potential)

    def landmark_sums(
        self, metric: Metric, potential: Potential, sign: int, count: int
    ) -> PairSums:
        """``sign`` is 1 for a potential that grows with distance, else -1."""
        # Centring costs one dimension, so `count` features take one landmark more.
        landmarks = self.chance.shuffled_rows[: int(count) + 1]
        rows = np.concatenate([landmarks, np.arange(self.size)])
        distances = self.distances(metric).among(rows)
        return LandmarkSums(distances, potential, sign, self.m, self.n, self.runner)

    def neighbor_edges(self, metric: Metric, k: int) -> Indices:
        """An edge from each row to each of its k nearest."""

        def edges(distances: Distances) -> Indices:
            nearest = nearest_neighbors(distances, self.chance.keys, k, self.runner)[1]
            return np.column_stack(
                [np.repeat(np.arange(self.size), k), nearest.ravel()]
            )

        return self.from_distances(("neighbours", k), metric, edges)

    def path(self, metric: Metric) -> Indices:
        def path(distances: Distances) -> Indices:
            if line := self._line(metric):
                rows = self.chance.shuffled_rows
                return rows[np.argsort(line.midranks()[rows, 0], kind="stable")]
            return greedy_path(distances, self.chance.keys, self.runner)

        return self.from_distances("path", metric, path)

    def trees(self, metric: Metric, n_trees: int) -> Indices:
        if n_trees == 1 and self._line(metric):
            return path_edges(self.path(metric))
        return self.from_distances(
            ("trees", n_trees),
            metric,
            lambda d: spanning_trees(d, self.chance.keys, n_trees, self.runner),
        )

    def _once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _before_all_pairs(self, metric: Metric) -> None:
        count = self.chance.n_labellings
        self.from_distances("warning", metric, lambda d: warn_if_long(d, count))

    def _blocks(self, metric: Metric) -> Blocks:
        if metric != "precomputed":
            return blocks_for(self.data, metric)
        if self.samples.precomputed_rows is None:
            raise ValueError(
                "One test has metric='precomputed' and the input is not a matrix of "
                "distances. Give that metric to all the tests or to none."
            )
        return PrecomputedBlocks(self.samples.data, self.samples.precomputed_rows)

    def _line(self, metric: Metric) -> Ranks | None:
        """The sorted values, if the distance is ``|x - y|`` on one feature."""
        blocks = self.distances(metric).blocks
        if not isinstance(blocks, DenseBlocks) or blocks.data.shape[1] > 1:
            return None
        if blocks.operation == "sqeuclidean":
            return None
        return self.ranks if blocks.data is self.data else Ranks(blocks.data)


def _key(metric: Metric) -> Hashable:
    return metric if isinstance(metric, str) else id(metric)
