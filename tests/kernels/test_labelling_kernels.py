"""Every build's labellings are uniform, and enumerated in order."""

from collections import Counter
from itertools import combinations, permutations, product
from math import comb

import numpy as np
import pytest
from boundaries import EDGES
from numpy.testing import assert_array_equal
from scipy import stats

from sklearn_twosample._design.batch import pack, unpack
from sklearn_twosample._kernels import portable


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


@pytest.mark.parametrize("tally", [(2500, 0, 1700, 3), (5, 4200), (600,) * 8])
def test_large_blocks_are_dealt_uniformly(kernels, tally):
    block = np.repeat(np.arange(len(tally), dtype=np.uint8), tally)
    size, count = len(block), 1500
    starts = np.array([0, 10, 10 + size], np.intp)
    labels = np.append(np.zeros(10, np.uint8), block)
    drawn = kernels.shuffled_labels(1, np.arange(count), labels, starts)[:, 10:]
    assert (np.sort(drawn, axis=1) == block).all()
    for k in np.flatnonzero(tally):
        share = tally[k] / size
        for chosen in slice(size // 2), slice(None, None, 2):
            found = np.sum(drawn[:, chosen] == k, axis=1)
            law = stats.hypergeom(size, tally[k], len(block[chosen]))
            assert abs(found.mean() - law.mean()) < 4 * law.std() / np.sqrt(count)
            assert found.std() == pytest.approx(law.std(), rel=0.08)
        by_place = np.sum(drawn == k, axis=0).var() / (count * share * (1 - share))
        assert by_place == pytest.approx(1, abs=0.12)


def test_every_build_draws_the_same_labellings(kernels):
    for m, n in product(range(1, 130, 7), [1, 2, 20, 63, 64]):
        found = kernels.random_labellings(3, -5, 21, m, n)
        assert_array_equal(found, portable.random_labellings(3, -5, 21, m, n))


@pytest.mark.parametrize("seed", [0, 1, 2**32 - 1, 2**32, 3**39, 2**64 - 1])
def test_seeds_are_spread_as_numpy_spreads_them(kernels, seed):
    expected = np.random.SeedSequence(seed).generate_state(4, np.uint64)
    assert kernels.seed_states(seed) == expected.tolist()
