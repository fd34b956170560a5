"""A common slip: the same rows in two samples."""

import math

import numpy as np
from scipy.special import bdtrc

from .._kernels import kernels
from .._typing import Indices, Keys, Matrix
from .._warnings import warn
from .samples import Samples
from .tables import Table

#: Of a larger table about this many rows are searched, which bounds the time. The
#: price is that a few shared rows among very many are missed.
_MOST_ROWS_SORTED = 2**15
#: Every fit is checked, and the binomial model is rough, so the level is strict.
_BEYOND_CHANCE = 1e-6
#: Among continuous values, this many shared pairs get a warning whatever their chance.
#: One or two could be a special value that both samples have, such as a row of zeros.
_FEWEST_CONTINUOUS_PAIRS = 3
#: Values count as continuous if most of the first few have more decimals than this.
#: Rounding is not judged from ``_LARGEST_JUDGED`` on, where float64 has few to spare.
_DECIMALS_OF_ROUNDED, _LARGEST_JUDGED = 7, 1e6
_DENSE_ROWS_JUDGED, _SPARSE_ENTRIES_JUDGED = 8, 64
#: 2**64 over the golden ratio, as in Fibonacci hashing. Multiplying by it spreads bit
#: patterns evenly, and keeps them distinct because it is odd.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def warn_of_shared_rows(samples: Samples) -> None:
    """Warn if equal rows fall in different samples more often than chance allows.

    Rows that are equal by chance occur within a sample as well as across samples. If
    one sample was copied from the other, the equal rows are nearly all across samples.
    Rows are compared by their hashes.
    """
    table = samples.table
    is_one_column = not samples.precomputed and samples.width == 1
    if 0 in samples.sizes or (is_one_column and table.kinds):
        return
    keys = row_fingerprints(table.values)
    if samples.precomputed_rows is not None:
        keys = keys[samples.precomputed_rows]
    one_in = math.ceil(len(keys) / _MOST_ROWS_SORTED)
    searched: Indices | slice = slice(None)
    if one_in > 1:
        # Subsample by hash, which keeps or drops equal rows together.
        searched = np.flatnonzero(keys <= np.uint64((2**64 - 1) // one_in))
        keys = keys[searched]
    # In a small fit, these methods take less time than np.sort.
    sorted_keys = keys.copy()
    sorted_keys.sort()
    if not np.count_nonzero(sorted_keys[1:] == sorted_keys[:-1]):
        return
    # Whole numbers, like dates, may well be a range that overlaps another.
    if is_one_column and not _is_continuous(table):
        return
    n_shared = _pairs_beyond_chance(samples, keys, samples.labels[searched])
    if n_shared:
        count = f"about {one_in * n_shared:,.0f}" if one_in > 1 else f"{n_shared:,.0f}"
        warn(
            f"The samples share rows: {count} pairs of rows from different samples are "
            "identical, and far fewer within a sample. If one sample is a copy or a "
            "subset of the other, they are not independent and the p-value is wrong. "
            "Remove the shared rows from one of them; or, if the same units were "
            "measured twice, pass paired=True or groups."
        )


def _pairs_beyond_chance(samples: Samples, keys: Keys, labels: Indices) -> float:
    """Return how many pairs of equal rows span two samples, or 0 if chance explains it.

    ``keys`` has the hash of each row that is searched, and ``labels`` its sample. At
    least two keys must be equal. A run is a set of rows with one key, and a cell is the
    part of a run that lies in one sample.

    A one-sided binomial test compares the share of equal pairs that span two samples
    with the chance that two random rows do. Continuous values are not equal by chance,
    so for them a few pairs suffice without the test, if all span two samples.
    """
    _, runs, run_sizes = np.unique(keys, return_inverse=True, return_counts=True)
    cells = runs * len(samples.sizes) + labels
    _, cell_sizes = np.unique(cells, return_counts=True)
    n_pairs = _count_pairs(run_sizes)
    n_across = n_pairs - _count_pairs(cell_sizes)
    if n_across == n_pairs >= _FEWEST_CONTINUOUS_PAIRS and _is_continuous(
        samples.table
    ):
        return n_across
    shares = np.array(samples.sizes) / sum(samples.sizes)
    chance_across = 1 - np.sum(shares**2)
    # A long run of ties makes many pairs that are far from independent, so the counts
    # are scaled down to one trial for each run.
    scale = np.count_nonzero(run_sizes > 1) / n_pairs
    pvalue = bdtrc(round(scale * n_across) - 1, round(scale * n_pairs), chance_across)
    return n_across if pvalue < _BEYOND_CHANCE else 0


def _count_pairs(set_sizes: Indices) -> float:
    """Return the total number of pairs of rows within sets of these sizes."""
    sizes = set_sizes.astype(np.float64)
    return float(np.sum(sizes * (sizes - 1)) / 2)


def _is_continuous(table: Table) -> bool:
    """Return whether the values have so many digits that no two are equal by chance."""
    if table.is_sparse:
        values = table.values.data[:_SPARSE_ENTRIES_JUDGED]
    else:
        values = table.values[:_DENSE_ROWS_JUDGED]
    values = values[np.abs(values) < _LARGEST_JUDGED]
    n_unrounded = np.count_nonzero(values != values.round(_DECIMALS_OF_ROUNDED))
    return bool(n_unrounded > values.size / 2)


def row_fingerprints(values: Matrix) -> Keys:
    """Return a hash of each row, of shape (rows,). Identical rows have equal ones."""
    if not isinstance(values, np.ndarray):
        # A sparse row is first reduced to one number, by irregular weights.
        weights = np.sin(np.arange(1, values.shape[1] + 1))
        values = (values @ weights)[:, None]
    bit_patterns = np.ascontiguousarray(values).view(np.uint64)
    if bit_patterns.shape[1] == 1:
        return bit_patterns[:, 0] * _HASH_MULTIPLIER
    return kernels.row_hashes(bit_patterns)
