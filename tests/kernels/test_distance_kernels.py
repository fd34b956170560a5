"""Every build's distances against SciPy, on both sides of each boundary."""

from functools import partial

import numpy as np
import pytest
from boundaries import EDGES, SMALL
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist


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


def test_histogram_of_bit_patterns(kernels):
    counts = np.zeros(4, np.int64)
    kernels.count_patterns(
        np.array([0, 1, 9, 10, 13, 14, 17, 18, 2**62]), 10, 2, counts
    )
    assert_array_equal(counts, [2, 2, 2, 2])


@pytest.mark.parametrize("size", [2, 31, 32, 33, 100])
@pytest.mark.parametrize("width", [1, 9, 300])
def test_pairs_in_single_precision(kernels, rng, size, width):
    Z, order = rng.normal(size=(size, width)), rng.permutation(size)
    panels, halves = kernels.pack_singles(Z, order)
    between = partial(kernels.pairs_between, panels, halves)
    region = (slice(0, len(halves)),) * 2
    under, values, pairs = between(-np.inf, np.inf, size**2, region)
    assert under == 0
    assert sorted(pairs.tolist()) == np.transpose(np.tril_indices(size, -1)).tolist()
    exact = kernels.squared_distances_of(Z, order[pairs])
    assert_allclose(exact, cdist(Z, Z, "sqeuclidean")[*order[pairs].T])
    unit = 2 * np.sum((Z - Z.mean(axis=0)) ** 2, axis=1).max()
    assert_allclose(values, exact / unit, 0, (width + 4) * 2**-24)
    under, some, _ = between(0.25, 0.75, 9, region)
    assert under == np.sum(values < 0.25)
    assert_array_equal(some, values[(values >= 0.25) & (values < 0.75)][:9])
