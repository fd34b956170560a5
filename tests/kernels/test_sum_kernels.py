"""Every build's sums against NumPy, on both sides of each boundary."""

from functools import partial

import numpy as np
import pytest
from boundaries import EDGES, SMALL
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import hadamard
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from sklearn_twosample._design.batch import pack
from sklearn_twosample._geometry.ranks import Ranks


@pytest.mark.parametrize("width", EDGES)
def test_screen(kernels, rng, width):
    Z = rng.normal(size=(12, width))
    parts = Z, np.abs(Z - Z.mean(axis=0))
    expected = sum(
        (v[:5].mean(axis=0) - v[5:].mean(axis=0)) ** 2 / v.var(axis=0) for v in parts
    )
    assert_allclose(kernels.screen_columns(Z[:5], Z[5:]), expected, rtol=1e-6)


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
    gap, _, n_comparisons = kernels.largest_gaps(ranks.order, ranks.last, weights)[:, 0]
    assert gap == pytest.approx(stats.ks_2samp(values[:3], values[3:]).statistic)
    assert n_comparisons == len(set(values)) - 1
    low, high, *places = kernels.extreme_gaps(ranks.order, ranks.last, weights)
    gaps = [weights[values <= value].sum() for value in ranks.sorted[0]]
    assert_allclose([low, high], [min(gaps), max(gaps)], atol=1e-12)
    assert_allclose([low, high], np.take(gaps, places), atol=1e-12)


@pytest.mark.parametrize("size", [3, 64, 65, 130])
@pytest.mark.parametrize("width", [1, 8, 9, 30])
def test_squared_contrasts(kernels, rng, size, width):
    in_x, lanes = rng.random((5, size)) < 0.5, rng.random((5, 4))
    scores = rng.normal(size=(size, width))
    totals = rng.normal(size=(2, -(-width // 8) * 8))
    totals[:, width:] = 0
    squares = 4 * (in_x @ scores + lanes[:, :2] @ totals[:, :width]) ** 2
    squares /= lanes[:, 2:3] * lanes[:, 3:]
    found = partial(kernels.squared_contrasts, pack(in_x), lanes, scores, totals, 4)
    assert_allclose(found(0), squares.sum(axis=1))
    assert_allclose(found(0.4), logsumexp(0.4 * squares, axis=1), atol=1e-12)


@pytest.mark.parametrize("width", [1, 63, 64, 65, 129])
def test_indicator_sums(kernels, rng, width):
    Z = rng.integers(4, size=(7, width)).astype(float)
    brackets, products = kernels.indicator_sums(Z, 5, 6, 3)
    below = (Z[5] >= Z).astype(float)
    rest = below[2]  # All of X but rows 0 and 1.
    assert brackets[1, 0] == pytest.approx((below[0] - rest) @ below[1])
    assert brackets[0, 1] == pytest.approx((below[1] - rest) @ below[0])
    assert products[1] == pytest.approx(np.sum((brackets * brackets.T)[:3, 3:]))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_moments(kernels, scale):
    values = np.random.default_rng(0).lognormal(size=101)
    expected = values.mean(), values.std()
    assert kernels.moments(values * scale, np.zeros(2)) == pytest.approx(
        np.multiply(expected, scale), rel=1e-12, abs=0
    )
    assert kernels.moments(values, np.array([0, np.ptp(values)])) is None


@pytest.mark.parametrize("depth", [0, 1, 3, 8])
def test_hadamard_transform(kernels, rng, depth):
    cells = rng.random((3, 2**depth))
    expected = cells @ hadamard(2**depth)[:, 1:]
    assert_allclose(kernels.hadamard_transform(cells), expected, atol=1e-12)


def test_the_pairs_whose_winsorised_correlations_changed_most(kernels):
    samples = np.random.default_rng(0).standard_t(2, (2, 50, 9))
    samples[0, :, 4] = 7
    found, expected = [], []
    for rows in samples:
        scores = kernels.winsorised(rows, ordered := np.sort(rows, axis=0))
        found.append(scores.T @ scores)
        low, high = ordered[[5, 45]]
        clipped = np.delete(rows.clip(low - (high - low) / 100, high), 4, axis=1)
        expected.append(np.corrcoef(clipped.T) * np.tri(8, k=-1).T)
    gaps = np.abs(np.subtract(*np.arctanh(expected)))
    pairs = np.column_stack(np.divmod(np.argsort(-gaps, axis=None)[:3], 8))
    assert np.array_equal(kernels.largest_changes(*found, 3), pairs + (pairs >= 4))


@pytest.mark.parametrize("size", [1, 7, 64, 65, 257, 600])
@pytest.mark.parametrize("share", [0.02, 0.3, 1])
def test_sparse_sums(kernels, rng, size, share):
    # The bits beyond the tile are set too, as they are when Y is marked.
    in_x = rng.random((5, 272 + size)) < share
    rows = in_x[:, 264 : 264 + size].astype(float)
    for width in 1, 9, 256:
        tile, found = rng.normal(size=(size, width)), np.ones(5)
        kernels.add_sparse_within_sums(pack(in_x), tile, 264, 8, found)
        expected = np.sum(rows @ tile * in_x[:, 8 : 8 + width], axis=1)
        assert_allclose(found, 1 + expected, atol=1e-9)
    tile, found = rng.normal(size=(size, size)), np.zeros(5)
    kernels.add_sparse_within_sums(pack(in_x), tile, 264, 264, found)
    assert_allclose(found, np.sum(rows @ np.tril(tile, -1) * rows, axis=1), atol=1e-9)


@pytest.mark.parametrize("count", [1, 31, 32, 33, 70])
@pytest.mark.parametrize("samples", [3, 127])
def test_edge_weights_by_sample(kernels, rng, count, samples):
    labels, units = rng.integers(samples, size=(count, 21)), rng.integers(21, size=50)
    nearest, weights = rng.integers(50, size=(50, 6))[:, :4], rng.random(4)
    is_in = labels == np.arange(samples)[:, None, None]
    of_rows = is_in[..., units]
    expected = np.einsum("kbi,kbir,r->bk", of_rows, of_rows[..., nearest], weights)
    found = kernels.edge_weights_by_sample(pack(is_in), units, nearest, weights)
    assert_allclose(found, expected)


def test_upper_tails(kernels, rng):
    values, slack = rng.normal(size=200).round(1), rng.choice([0, 0.05, 0.35], 200)
    expected = np.mean(values >= (values - slack)[:, None], axis=1)
    assert_array_equal(kernels.upper_tails(values, slack, values.argsort()), expected)
