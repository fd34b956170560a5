"""Graphs on the pooled rows. Random keys break ties, never the order of the rows."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._kernels import kernels
from .._parallel import Runner, progress
from .._typing import Floats, Indices, Keys
from .distances import Distances
from .neighbors import nearest_neighbors

#: Neighbours listed for each row in advance of the greedy path.
_PATH_NEIGHBORS = 12


def greedy_path(distances: Distances, keys: Keys, runner: Runner) -> Indices:
    """The rows along the greedy path, from the end with the shorter edge."""
    k = min(_PATH_NEIGHBORS, distances.size - 1)
    lists = nearest_neighbors(distances, keys, k, runner)
    path = kernels.greedy_path(distances.row, keys, *lists)
    head = distances.row(path[0])[path[1]], keys[path[0]]
    tail = distances.row(path[-1])[path[-2]], keys[path[-1]]
    return path if head < tail else path[::-1].copy()


def path_edges(path: Indices) -> Indices:
    return np.column_stack([path[:-1], path[1:]])


def spanning_trees(
    distances: Distances, keys: Keys, n_trees: int, runner: Runner
) -> Indices:
    """The edges of successive minimum spanning trees, each avoiding those before."""
    size = distances.size
    # With few columns, a row is made faster than it can be gathered from tiles. With
    # more, the part that is kept grows by degrees.
    distances.keep(most=128 * (distances.tiler.steps - 10))
    edges = np.empty((0, 2), np.intp)
    for _ in range(n_trees):
        both_ways = np.concatenate([edges, edges[:, ::-1]])
        barred = sparse.csr_array((np.ones(len(both_ways)), both_ways.T), (size, size))
        rows = runner.timed(range(size))
        ticks = iter(progress(rows, size, "spanning tree", runner.verbose))

        def row_of(i: int, ticks: Iterator[int] = ticks) -> Floats:
            next(ticks)
            return distances.row(i)

        lists = barred.indptr.astype(np.intp), barred.indices.astype(np.intp)
        edges = np.concatenate([edges, kernels.spanning_forest(row_of, keys, *lists)])
    return edges
