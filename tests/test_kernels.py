"""Every build of every kernel against NumPy, on both sides of each boundary."""

from importlib import import_module
from itertools import combinations
from math import comb

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.spatial.distance import cdist

from sklearn_twosample._calibration.labellings import pack, unpack
from sklearn_twosample._geometry.ranks import Ranks
from sklearn_twosample._kernels import available_builds

#: Around the vector (2, 4), strip (8), lane (16), block (64) and tile (256) sizes.
EDGES = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 63, 64, 65, 255, 256, 257]
SMALL = [7, 8, 9, 15, 16, 17, 33]


@pytest.fixture(params=available_builds())
def kernels(request):
    return import_module(f"sklearn_twosample._kernels.{request.param}")


def labellings(rng, count, m, size):
    return rng.permuted(np.tile(np.arange(size) < m, (count, 1)), axis=1)


def splits(Z, in_x):
    return [(Z[row], Z[~row]) for row in in_x]


def edge_set(edges):
    return {tuple(sorted(edge)) for edge in np.asarray(edges).tolist()}


@pytest.mark.parametrize(("m", "n"), [(3, 3), (2, 5), (6, 2), (1, 70), (63, 2)])
def test_labellings_are_uniform_and_enumerated_in_order(kernels, m, n):
    total = comb(m + n, m)
    every = kernels.enumerated_labellings(0, total, m, n, total)
    chosen = [tuple(np.flatnonzero(row)) for row in unpack(every, m + n)]
    assert chosen == list(combinations(range(m + n), m))
    drawn = kernels.random_labellings(1, 0, 50 * total, m, n)
    found, counts = np.unique(drawn, axis=0, return_counts=True)
    assert_array_equal(found, np.unique(every, axis=0))
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("size", [*EDGES[1:], 5000])
def test_a_labelling_depends_on_its_number_alone(kernels, size):
    for m in 1, size // 2, size - 1:
        bits = kernels.random_labellings(7, 0, 40, m, size - m)
        assert_array_equal(np.bitwise_count(bits).sum(axis=1), m)
        assert_array_equal(kernels.random_labellings(7, 33, 7, m, size - m), bits[33:])


@pytest.mark.parametrize("size", EDGES)
def test_distances(kernels, rng, size):
    for n_rows, width in [(1, 1), (3, 5), (4, 2), (9, 17)]:
        A, B = (rng.normal(size=(k, width)).clip(0) for k in (n_rows, size))
        panels = kernels.pack_panels(B)
        assert_allclose(kernels.dense_distances(A, panels, size, "dot"), A @ B.T)
        for name in "euclidean", "sqeuclidean", "manhattan":
            expected = cdist(A, B, name.replace("manhattan", "cityblock"))
            assert_allclose(
                kernels.dense_distances(A, panels, size, name), expected, 1e-14
            )
            rows = sparse.csr_array(A), sparse.csr_array(B)
            assert_allclose(kernels.sparse_distances(*rows, name), expected, 1e-14)


@pytest.mark.parametrize("size", [*EDGES[:8], 100_001])
def test_potentials_are_accurate_over_the_whole_range(kernels, rng, size):
    wide, near_one = (
        np.exp(rng.uniform(-700, 700, (1, size))),
        rng.uniform(0, 2, (1, size)),
    )
    for r in wide, near_one, 800 * near_one, 0 * wide:
        found = kernels.apply_potential(r, "log", 1e-305)
        assert_allclose(found, -np.log(np.maximum(r, 1e-305)), 1e-15)
        assert_allclose(
            kernels.apply_potential(r, "laplacian", 1), np.exp(-r), 1e-15, 1e-307
        )
    found = kernels.apply_potential(near_one, "gaussian", 0.5)
    assert_allclose(found, np.exp(-2 * near_one**2), 1e-14)


@pytest.mark.parametrize("width", EDGES[:8])
def test_screen(kernels, rng, width):
    Z = rng.normal(size=(12, width))
    parts = Z, np.abs(Z - Z.mean(axis=0))
    expected = sum(
        (v[:5].mean(axis=0) - v[5:].mean(axis=0)) ** 2 / v.var(axis=0) for v in parts
    )
    assert_allclose(kernels.screen_columns(Z[:5], Z[5:]), expected, rtol=1e-6)


def test_histogram_of_bit_patterns(kernels):
    counts = np.zeros(4, np.int64)
    kernels.count_patterns(
        np.array([0, 1, 9, 10, 13, 14, 17, 18, 2**62]), 10, 2, counts
    )
    assert_array_equal(counts, [2, 2, 2, 2])


@pytest.mark.parametrize("size", EDGES)
@pytest.mark.parametrize("of_y", [False, True])
def test_subset_and_tile_sums(kernels, rng, size, of_y):
    in_x = rng.random((5, 264 + size)) < 0.5
    bits, chosen = pack(in_x), (in_x != of_y).astype(float)
    rows = chosen[:, 264:]
    for width in 1, 7, 8, 9, 256:
        tile, found = rng.normal(size=(size, width)), np.zeros(5)
        assert_allclose(
            kernels.subset_sums(bits, tile, 264, of_y), rows @ tile, atol=1e-12
        )
        kernels.add_within_sums(bits, tile, 264, 8, of_y, found)
        expected = np.sum(rows @ tile * chosen[:, 8 : 8 + width], axis=1)
        assert_allclose(found, expected, atol=1e-10)
    tile, found = rng.normal(size=(size, size)), np.zeros(5)
    kernels.add_within_sums(bits, tile, 264, 264, of_y, found)
    assert_allclose(found, np.sum(rows @ np.tril(tile, -1) * rows, axis=1), atol=1e-10)


@pytest.mark.parametrize("size", EDGES)
def test_margins(kernels, rng, size):
    tile, m = rng.normal(size=(size, size)), size // 3
    sums, totals = np.zeros((2, size)), np.zeros(4)
    kernels.add_margins(tile, 0, 0, m, sums, sums, totals)
    lower = np.tril(tile, -1)
    assert_allclose(
        sums, [part.sum(axis=0) for part in np.split(lower + lower.T, [m])], atol=1e-12
    )
    blocks = lower[:m, :m], lower[m:, :m], lower[m:, m:]
    assert_allclose(totals, [*(np.sum(b**2) for b in blocks), np.abs(lower).sum()])


@pytest.mark.parametrize("size", SMALL)
@pytest.mark.parametrize("count", [1, 7, 8, 9, 16, 17])
def test_rank_kernels(kernels, rng, size, count):
    Z, m = rng.integers(6, size=(size, 2)).astype(float), size // 2
    ranks, in_x = Ranks(Z), labellings(rng, count, m, size)
    for position, method in (0, "min"), (0.5, "average"):
        found = kernels.tie_ranks(ranks.order, ranks.last, position)
        assert_array_equal(found.T, stats.rankdata(Z, method, axis=0))
    gap = size * in_x[:, ranks.order].cumsum(axis=2) - m * np.arange(1, size + 1)
    weights = rng.random((2, size))
    above, below = (weights * gap).max(axis=2), (-weights * gap).max(axis=2)
    for norm, expected in {
        "squares": np.sum(weights * gap**2, axis=2),
        "absolute": np.sum(weights * abs(gap), axis=2),
        "two-sided": np.maximum(above, below),
        "greater": above,
        "less": below,
        "range": above + below,
    }.items():
        assert_allclose(
            kernels.ecdf_norms(pack(in_x), ranks.order, weights, m, norm), expected
        )
    cells = kernels.cell_probabilities(
        pack(in_x), ranks.order[:1], ranks.last[:1], m, 1
    )
    for found, (x, y) in zip(cells, splits(Z[:, 0], in_x), strict=True):
        assert_allclose(
            found, [literal.august_cells(x, y, 1), literal.august_cells(y, x, 1)]
        )


@pytest.mark.parametrize("width", [1, 63, 64, 65, 129])
def test_indicator_sums(kernels, rng, width):
    Z = rng.integers(4, size=(7, width)).astype(float)
    brackets, products = kernels.indicator_sums(Z, 5, 6, 3)
    below = (Z[5] >= Z).astype(float)
    rest = below[2]  # All of X but rows 0 and 1.
    assert brackets[1, 0] == pytest.approx((below[0] - rest) @ below[1])
    assert brackets[0, 1] == pytest.approx((below[1] - rest) @ below[0])
    assert products[1] == pytest.approx(np.sum((brackets * brackets.T)[:3, 3:]))


@pytest.mark.parametrize("size", [2, 3, *SMALL, 65, 130])
@pytest.mark.parametrize("tied", [False, True])
def test_graph_kernels(kernels, rng, size, tied):
    Z = rng.integers(3, size=(size, 2)) if tied else rng.normal(size=(size, 6))
    D, keys = cdist(Z, Z), rng.bit_generator.random_raw(size)
    # The place of each edge in the order of (length, key).
    places = np.argsort(np.lexsort(((keys[:, None] ^ keys).ravel(), D.ravel())))
    places = np.minimum(places.reshape(D.shape), places.reshape(D.shape).T)
    k = min(2, size - 1)
    lengths, nearest = np.full((size, k), np.inf), np.zeros((size, k), np.intp)
    kernels.offer_neighbors(D, 0, 0, keys, lengths, nearest)
    assert_array_equal(nearest, np.argsort(places)[:, 1 : k + 1])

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
        found = kernels.ball_statistics(pack(in_x), order, last, m, name)
        assert_allclose(found, [formula(*pair) for pair in splits(Z, in_x)])
