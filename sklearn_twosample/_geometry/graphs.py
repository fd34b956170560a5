"""Graphs on the pooled rows. Random keys break ties, never the order of the rows."""

import numpy as np
from scipy import sparse

from .._kernels import kernels
from .._parallel import Runner, progress
from .._typing import Floats, Indices, Keys
from .distances import Distances
from .neighbors import nearest_neighbors

#: Neighbours listed for each row in advance of the greedy path. Longer lists take
#: longer to make, and with shorter ones more rows of distances must be made again.
_PATH_NEIGHBORS = 12
#: If a distance takes no more elementary steps than the first number, a row of
#: distances is computed faster than it is gathered from stored tiles, so a spanning
#: tree stores none. For each step beyond that, it stores the distances of the second
#: number of rows more, so that its time has no jump.
_MOST_STEPS_TO_KEEP_NOTHING = 10
_TREE_ROWS_KEPT_PER_STEP = 128


def greedy_path(distances: Distances, keys: Keys, runner: Runner) -> Indices:
    """Give the N rows along the greedy Hamiltonian path, which adds short edges first.

    The path starts at the end with the shorter edge, so that its direction does not
    depend on the order of the rows.
    """
    k = min(_PATH_NEIGHBORS, distances.size - 1)
    lengths, nearest = nearest_neighbors(distances, keys, k, runner)
    path = kernels.greedy_path(distances.row, keys, lengths, nearest)
    first_edge = distances.row(path[0])[path[1]]
    last_edge = distances.row(path[-1])[path[-2]]
    if (first_edge, keys[path[0]]) < (last_edge, keys[path[-1]]):
        return path
    return path[::-1].copy()


def path_edges(path: Indices) -> Indices:
    """Give the edges between successive rows of a path, with shape (N - 1, 2)."""
    return np.column_stack([path[:-1], path[1:]])


def spanning_trees(
    distances: Distances, keys: Keys, n_trees: int, runner: Runner
) -> Indices:
    """Give the edges, (edges, 2), of successive minimum spanning trees.

    Each tree avoids the edges of those before it.
    """
    extra_steps = distances.tiler.steps - _MOST_STEPS_TO_KEEP_NOTHING
    distances.keep(most=_TREE_ROWS_KEPT_PER_STEP * extra_steps)
    edges = np.empty((0, 2), np.intp)
    for _ in range(n_trees):
        edges = np.concatenate([edges, _next_tree(distances, keys, edges, runner)])
    return edges


def _next_tree(
    distances: Distances, keys: Keys, barred_edges: Indices, runner: Runner
) -> Indices:
    """Give the edges of the minimum spanning forest that avoids the barred ones."""
    size = distances.size
    both_ways = np.concatenate([barred_edges, barred_edges[:, ::-1]])
    barred = sparse.csr_array((np.ones(len(both_ways)), both_ways.T), (size, size))
    steps = runner.timed(range(size))
    ticks = iter(progress(steps, size, "spanning tree", runner.verbose))

    def row_of(i: int) -> Floats:
        # The kernel asks for each row once, so its calls measure the progress.
        next(ticks)
        return distances.row(i)

    return kernels.spanning_forest(
        row_of, keys, barred.indptr.astype(np.intp), barred.indices.astype(np.intp)
    )
