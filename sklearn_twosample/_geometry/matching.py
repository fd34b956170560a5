"""The optimal non-bipartite matching, from rustworkx."""

from importlib.util import find_spec

import numpy as np
from joblib import Parallel, delayed

from .._typing import Floats, Indices
from .distances import Distances

#: Beyond this many rows a matching takes about a second or more, during which Ctrl-C
#: has no effect. It is then run in a worker process.
_MOST_ROWS_IN_PROCESS = 350
#: rustworkx takes integer weights, so distances are scaled to run from 0 to this number
#: and rounded. It is large enough to keep all the digits of the largest.
_STEPS = 2**60


def optimal_matching(distances: Distances, order: Indices) -> Indices:
    """Pair the rows off with the least total distance, and give shape (N // 2, 2).

    ``order`` is a random permutation of the rows. The solver sees them in that order,
    since the pooled order follows the labels and must not break ties.
    """
    if find_spec("rustworkx") is None:
        raise ImportError(
            "CrossMatchTest needs rustworkx for its matching. Install it with "
            "`pip install rustworkx`, or install the package's 'matching' extra."
        )
    matrix = distances.matrix()[np.ix_(order, order)]
    if len(matrix) <= _MOST_ROWS_IN_PROCESS:
        return order[_match(matrix)]
    # A worker process can be stopped; with one job, joblib would not start one.
    (pairs,) = Parallel(2, backend="loky")([delayed(_match)(matrix)])
    return order[pairs]


def _match(matrix: Floats) -> Indices:
    """Give the optimal pairs for a matrix of distances, by the blossom algorithm."""
    import rustworkx

    first, second = np.triu_indices(len(matrix), 1)
    lengths = matrix[first, second]
    if lengths.max() > 0:
        lengths /= lengths.max()
    # It finds the greatest total weight, so short edges get large weights.
    weights = _STEPS + 1 - np.rint(lengths * _STEPS).astype(np.int64)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * len(matrix))
    edges = zip(first.tolist(), second.tolist(), weights.tolist(), strict=True)
    graph.add_edges_from(list(edges))
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(sorted(pair) for pair in pairs), np.intp)
