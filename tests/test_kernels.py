"""Every build of every kernel against NumPy, on both sides of each boundary."""

from collections import Counter
from functools import partial
from importlib import import_module
from itertools import combinations, permutations, product
from math import comb

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from sklearn_twosample._design.batch import pack, unpack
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
        panels = kernels.pack_panels(A), n_rows, kernels.pack_panels(B), size
        assert_allclose(kernels.dense_distances(*panels, "dot"), A @ B.T)
        for name in "euclidean", "sqeuclidean", "manhattan":
            expected = cdist(A, B, name.replace("manhattan", "cityblock"))
            found = kernels.dense_distances(*panels, name)
            assert_allclose(found, expected, 1e-14)
            row = kernels.row_distances(A[0], *panels[2:], name, np.empty(0))
            assert_array_equal(row, found[0])
            rows = sparse.csr_array(A), sparse.csr_array(B)
            assert_allclose(kernels.sparse_distances(*rows, name), expected, 1e-14)


@pytest.mark.parametrize("size", SMALL)
def test_capped_distances(kernels, rng, size):
    Z, caps = rng.normal(size=(size, 5)), np.array([0.3, 1.0])
    gaps = np.minimum(np.abs(Z[:, None] - Z), [np.inf] * 3 + list(caps))
    panels = kernels.pack_panels(Z), size
    for name, expected in (
        ("manhattan", gaps.sum(2)),
        ("euclidean", np.linalg.norm(gaps, axis=2)),
    ):
        assert_allclose(
            kernels.dense_distances(*panels, *panels, name, caps), expected, 1e-14
        )
        assert_allclose(
            kernels.row_distances(Z[1], *panels, name, caps), expected[1], 1e-14
        )


@pytest.mark.parametrize("size", [9, 16, 17, 63, 257])
@pytest.mark.parametrize("width", [1, 20, 128, 129, 300])
def test_product_form_loses_nothing_on_near_or_equal_rows(kernels, rng, size, width):
    Z = rng.normal(size=(size, width))
    Z[::2] = 1e-7 * Z[::2] + 1e6 * (np.arange(0, size, 2) % 4)[:, None]
    Z[-1] = Z[1]
    panels, centred = kernels.pack_panels(Z), kernels.pack_panels(Z, Z.mean(axis=0))
    tile = partial(
        kernels.product_distances, panels, centred, kernels.panel_norms(centred)
    )
    whole = tile(0, size, 0, size, True)
    assert_allclose(whole, cdist(Z, Z), 2e-13)
    assert_array_equal(whole, whole.T)
    assert_array_equal(tile(8, size - 8, 0, 5, True), whole[8:, :5])
    assert_allclose(tile(0, 3, 8, size - 8, False), whole[:3, 8:] ** 2, 1e-15)


def test_roots_are_right_to_the_last_bit_but_one(kernels, rng):
    Z = np.append(0, np.exp(rng.uniform(-300, 300, 9999)))[:, None]
    found = kernels.row_distances(
        Z[0], kernels.pack_panels(Z), len(Z), "euclidean", np.empty(0)
    )
    assert_allclose(found, Z[:, 0], 2.3e-16)


@pytest.mark.parametrize("size", [*EDGES[:8], 100_001])
def test_potentials_are_accurate_over_the_whole_range(kernels, rng, size):
    wide = np.exp(rng.uniform(-700, 700, (1, size)))
    near_one = rng.uniform(0, 2, (1, size))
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
    rows, marks = chosen[:, 264:], ~bits if of_y else bits
    for width in 1, 7, 8, 9, 256:
        tile, found = rng.normal(size=(size, width)), np.zeros(5)
        assert_allclose(
            kernels.subset_sums(bits, tile, 264, of_y), rows @ tile, atol=1e-12
        )
        kernels.add_within_sums(marks, tile, 264, 8, found)
        expected = np.sum(rows @ tile * chosen[:, 8 : 8 + width], axis=1)
        assert_allclose(found, expected, atol=1e-10)
    tile, found = rng.normal(size=(size, size)), np.zeros(5)
    kernels.add_within_sums(marks, tile, 264, 264, found)
    assert_allclose(found, np.sum(rows @ np.tril(tile, -1) * rows, axis=1), atol=1e-10)


@pytest.mark.parametrize("size", EDGES)
def test_margins(kernels, rng, size):
    tile, vectors = rng.normal(size=(size, size)), rng.normal(size=(3, size))
    lower, sums = np.tril(tile, -1), np.zeros((3, size))
    absolute = kernels.add_products(tile, 0, 0, vectors, sums, sums)
    assert_allclose(sums, vectors @ (lower + lower.T), atol=1e-12)
    assert absolute == pytest.approx(np.abs(lower).sum())

    units = np.arange(size) // 5
    cells = units // 20
    in_unit, in_cell = (np.equal.outer(np.unique(v), v) * 1.0 for v in (units, cells))
    unit_sums, sums = np.zeros((len(in_unit),) * 2), np.zeros(in_cell.shape)
    totals = np.zeros((2, len(in_cell), len(in_cell)))
    kernels.add_unit_sums(tile, 0, 0, units, cells, unit_sums, sums, sums, totals)
    assert_allclose(unit_sums, in_unit @ lower @ in_unit.T, atol=1e-12)
    assert_allclose(sums, in_cell @ (lower + lower.T), atol=1e-12)
    assert_allclose(totals, in_cell @ [np.abs(lower), lower**2] @ in_cell.T)


def test_labels_within_blocks_are_uniform_and_enumerated(kernels):
    labels, starts = np.array([0, 1, 1, 2, 0, 2], np.uint8), np.array([0, 4, 6])
    expected = {
        a + b for a, b in product(permutations((0, 1, 1, 2)), permutations((0, 2)))
    }
    every = kernels.enumerated_labels(
        0, 24, np.array([[1, 2, 1], [1, 0, 1]]), np.array([12, 2])
    )
    assert_array_equal(every[0], labels)
    assert set(map(tuple, every.tolist())) == expected
    kernels.shuffled_labels(3, np.arange(1), labels, starts)
    assert_array_equal(every[0], labels)  # One row alone is a copy too.
    swapped = np.tile(labels, (2400, 1))
    for seed in range(30):
        kernels.swap_labels(seed, swapped, starts, 2)
    for drawn in kernels.shuffled_labels(3, np.arange(2400), labels, starts), swapped:
        counts = Counter(map(tuple, drawn.tolist()))
        assert set(counts) == expected
        assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize("size", EDGES)
def test_signs_and_selected_bits(kernels, rng, size):
    signs = kernels.random_signs(5, 0, 403, size)
    assert_array_equal(kernels.random_signs(5, 400, 3, size), signs[400:])
    assert stats.binomtest(int(np.bitwise_count(signs).sum()), 403 * size).pvalue > 1e-4
    positions = rng.integers(size, size=size + 3)
    assert_array_equal(
        kernels.select_bits(signs, positions), pack(unpack(signs, size)[:, positions])
    )


@pytest.mark.parametrize("size", SMALL)
def test_small_scans(kernels, rng, size):
    values = rng.integers(6, size=size).astype(float)
    positive, under, kept = kernels.between(values, 2, 4)
    assert (positive, under) == (np.sum(values > 0), np.sum(values == 1))
    assert_array_equal(kept, values[(values == 2) | (values == 3)])
    Z = rng.integers(2, size=(size, 3)).astype(float)
    hashes = kernels.row_hashes(Z.view(np.uint64))
    assert_array_equal(hashes[:, None] == hashes, cdist(Z, Z) == 0)
    ranks = Ranks(values[:, None])
    weights = np.append([1 / 3] * 3, [-1 / (size - 3)] * (size - 3))
    gap, place, _, looks = kernels.largest_gaps(ranks.order, ranks.last, weights)[:, 0]
    assert abs(gap) == pytest.approx(stats.ks_2samp(values[:3], values[3:]).statistic)
    assert gap == pytest.approx(weights[values <= ranks.sorted[0, int(place)]].sum())
    assert looks == len(set(values)) - 1


@pytest.mark.parametrize("size", [3, 64, 65, 130])
@pytest.mark.parametrize("width", [1, 8, 9, 30])
def test_squared_contrasts(kernels, rng, size, width):
    in_x, lanes = rng.random((5, size)) < 0.5, rng.random((5, 3)) * [1, 1, 40]
    scores = rng.normal(size=(size, width))
    totals = rng.normal(size=(2, -(-width // 8) * 8))
    totals[:, width:] = 0
    squares = lanes[:, 2:] * (in_x @ scores + lanes[:, :2] @ totals[:, :width]) ** 2
    found = partial(kernels.squared_contrasts, pack(in_x), lanes, scores, totals)
    assert_allclose(found(0), squares.sum(axis=1))
    assert_allclose(found(0.4), logsumexp(0.4 * squares, axis=1), atol=1e-12)


@pytest.mark.parametrize("m", [1, 4, 8])
def test_exact_tails(kernels, rng, m):
    scores = np.sort(rng.integers(5, size=10))
    last = np.diff(scores, append=9) > 0
    in_x = np.array([np.isin(range(10), c) for c in combinations(range(10), m)])
    gaps = (10 * in_x.cumsum(axis=1) - m * np.arange(1, 11))[:, last]
    for bound in range(1, 33, 3):
        assert kernels.small_subsets(scores, m, bound) == np.sum(in_x @ scores <= bound)
        for above, beneath in (bound, -bound), (bound, -np.inf), (np.inf, -bound):
            crosses = ((gaps >= above) | (gaps <= beneath)).any(axis=1)
            assert kernels.crossing_chance(last, m, above, beneath) == pytest.approx(
                crosses.mean()
            )


@pytest.mark.parametrize("size", SMALL)
@pytest.mark.parametrize("count", [1, 7, 8, 9, 16, 17])
def test_rank_kernels(kernels, rng, size, count):
    Z, m = rng.integers(6, size=(size, 2)).astype(float), size // 2
    ranks, in_x = Ranks(Z), labellings(rng, count, m, size)
    for position, method in (0, "min"), (0.5, "average"):
        found = kernels.tie_ranks(ranks.order, ranks.last, position)
        assert_array_equal(found.T, stats.rankdata(Z, method, axis=0))
    gap = size * in_x[:, ranks.order].cumsum(axis=2) - m * np.arange(1, size + 1)
    weights, lanes = rng.random((2, size)), np.tile([-m, 0.0, m, size - m], (count, 1))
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
            kernels.gap_norms(pack(in_x), lanes, None, ranks.order, weights, norm),
            expected,
        )
    terms, lanes = rng.normal(size=(size, 3)), rng.normal(size=(count, 4))
    contrast = in_x * terms[:, 0] + lanes[:, :2] @ terms[:, 1:].T
    assert_allclose(
        kernels.gap_norms(pack(in_x), lanes, terms, ranks.order, weights, "squares"),
        np.sum(weights * contrast[:, ranks.order].cumsum(axis=2) ** 2, axis=2),
    )
    cells = kernels.cell_probabilities(
        pack(in_x), m, ranks.order[:1], ranks.last[:1], 1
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
