"""Every build's ranks and exact tails against NumPy."""

from itertools import combinations

import literal
import numpy as np
import pytest
from boundaries import SMALL, labellings, splits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_twosample._design.batch import pack
from sklearn_twosample._geometry.ranks import Ranks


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


def test_tie_blocks_put_missing_values_in_one(kernels):
    rows = np.array([[np.nan, 1, -0.0, np.inf, np.nan, 0, np.inf], [*range(7, 0, -1)]])
    ordered, last = kernels.tie_blocks(rows, rows.argsort(), 0)
    assert_array_equal(ordered, np.sort(rows))
    assert_array_equal(last, [[0, 1, 1, 0, 1, 0, 1], [1] * 7])


@pytest.mark.parametrize("size", [7, 8, 9, 100])
def test_orthonormal_powers_are_those_of_a_qr_decomposition(kernels, rng, size):
    values = np.column_stack([rng.normal(size=size), np.arange(size) % 3, [2] * size])
    found = kernels.orthonormal_powers(values, 4)
    for j, count in enumerate([4, 2, 0]):
        q, r = np.linalg.qr(np.vander(values[:, j], count + 1, increasing=True))
        assert_allclose(found[:count, :, j], (q * np.sign(r.diagonal())).T[1:], 0, 1e-9)
        assert not found[count:, :, j].any()
