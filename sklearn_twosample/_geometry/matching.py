"""The optimal non-bipartite matching, from rustworkx."""

from importlib.util import find_spec

import numpy as np
from joblib import Parallel, delayed

from .._typing import Floats, Indices
from .distances import Distances

#: Beyond this many rows a matching takes about a second, deaf to Ctrl-C.
_MOST_ROWS_IN_PROCESS = 350


def optimal_matching(distances: Distances, order: Indices) -> Indices:
    """Pairs of least total distance. The rows are offered in the random ``order``."""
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
    import rustworkx

    first, second = np.triu_indices(len(matrix), 1)
    lengths = matrix[first, second]
    # rustworkx maximises integer weights; 2**60 steps keep all of float64's digits.
    steps = np.rint(lengths / (lengths.max() or 1) * 2**60).astype(np.int64)
    weights = 2**60 + 1 - steps
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * len(matrix))
    edges = zip(first.tolist(), second.tolist(), weights.tolist(), strict=True)
    graph.add_edges_from(list(edges))
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(map(sorted, pairs)), np.intp)
