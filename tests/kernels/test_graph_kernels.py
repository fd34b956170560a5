"""Every build's graphs and balls against their definitions."""

import literal
import numpy as np
import pytest
from boundaries import SMALL, labellings, splits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from sklearn_twosample._design.batch import pack


def edge_set(edges):
    return {tuple(sorted(edge)) for edge in np.asarray(edges).tolist()}


@pytest.mark.parametrize("size", [2, 3, *SMALL, 65, 130])
@pytest.mark.parametrize("tied", [False, True])
def test_graph_kernels(kernels, rng, size, tied):
    Z = rng.integers(3, size=(size, 2)) if tied else rng.normal(size=(size, 6))
    D, keys = cdist(Z, Z), rng.bit_generator.random_raw(size)
    # The place of each edge in the order of (length, key).
    places = np.argsort(np.lexsort(((keys[:, None] ^ keys).ravel(), D.ravel())))
    places = np.minimum(places.reshape(D.shape), places.reshape(D.shape).T)
    k = min(2, size - 1)
    for transposed in False, True:
        lengths, nearest = np.full((size, k), np.inf), np.zeros((size, k), np.intp)
        kernels.offer_neighbors(D, 0, 0, keys, lengths, nearest, transposed)
        assert_array_equal(nearest, np.argsort(places)[:, 1 : k + 1])
    in_x, weights = labellings(rng, 17, size // 2, size), rng.random(k)
    assert_allclose(
        kernels.edge_weights_within(pack(in_x), nearest, weights)[:, 0],
        np.sum(in_x * (in_x[:, nearest] @ weights), axis=1),
    )

    def row_of(i):
        return D[i].copy()

    path = kernels.greedy_path(row_of, keys, lengths, nearest)
    assert edge_set(np.c_[path[:-1], path[1:]]) == literal.kruskal(
        places, most_degree=2
    )
    barred = np.zeros(D.shape, bool)
    for _ in range(3):
        csr = sparse.csr_array(barred)
        edges = kernels.spanning_forest(
            row_of, keys, csr.indptr.astype(np.intp), csr.indices.astype(np.intp)
        )
        assert edge_set(edges) == literal.kruskal(
            places, barred=edge_set(np.argwhere(barred))
        )
        barred[tuple(edges.T)] = barred[tuple(edges.T[::-1])] = True
        in_x = labellings(rng, 17, size // 2, size)
        within = [side[:, edges].all(axis=2).sum(axis=1) for side in (in_x, ~in_x)]
        assert_array_equal(kernels.edges_within(pack(in_x), edges).T, within)


@pytest.mark.parametrize(("size", "count"), [(7, 17), (8, 16), (9, 9), (17, 1)])
def test_ball_kernels(kernels, rng, size, count):
    Z, m = rng.integers(4, size=(size, 2)).astype(float), size // 3
    D, in_x = cdist(Z, Z), labellings(rng, count, m, size)
    order = np.argsort(D - np.eye(size)).astype(np.int32)
    last = np.diff(np.sort(D), append=np.inf) > 0
    formulas = {
        "divergence": literal.ball_divergence,
        "hall_tajvidi": literal.hall_tajvidi,
    }
    for name, formula in formulas.items():
        found = kernels.ball_statistics(
            pack(in_x), m, order, last, np.zeros(size), name
        )
        assert_allclose(found, [formula(*pair) for pair in splits(Z, in_x)])
