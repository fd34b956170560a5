"""A common slip: the same rows in two samples."""

import numpy as np
from scipy.special import bdtrc

from .._kernels import kernels
from .._typing import Indices, Keys, Matrix
from .._warnings import warn
from .samples import Samples
from .tables import Table

_MOST_ROWS_SORTED = 2**15
_BEYOND_CHANCE = 1e-6
#: Multiplying by it spreads bit patterns evenly, and keeps them distinct.
_ODD = np.uint64(0x9E3779B97F4A7C15)


def warn_of_shared_rows(samples: Samples) -> None:
    """Rows that are equal by chance fall within a sample too; copies do not."""
    table, sizes, chosen = samples.table, samples.sizes, samples.precomputed_rows
    is_column = chosen is None and table.values.shape[1] == 1
    if 0 in sizes or (is_column and table.kinds):
        return
    keys = row_fingerprints(table.values)[slice(None) if chosen is None else chosen]
    step = -(-len(keys) // _MOST_ROWS_SORTED)
    kept: Indices | slice = slice(None)
    if step > 1:
        # Subsample by hash, which keeps or drops equal rows together.
        kept = np.flatnonzero(keys <= np.uint64((2**64 - 1) // step))
        keys = keys[kept]
    (ordered := keys.copy()).sort()
    if not np.count_nonzero(ordered[1:] == ordered[:-1]):
        return
    # Whole numbers, like dates, may well be a range that overlaps another.
    if is_column and not _is_continuous(table):
        return
    labels = samples.labels[kept]
    shares = np.array(sizes) / sum(sizes)
    rows = np.unique(keys, return_inverse=True)[1]
    counts = np.bincount(rows).astype(np.float64)
    own = np.unique(rows * len(shares) + labels, return_counts=True)[1].astype(float)
    pairs = np.sum(counts * (counts - 1)) / 2
    across = pairs - np.sum(own * (own - 1)) / 2
    chance = 1 - np.sum(shares**2)
    # Large blocks of ties make many pairs that are far from independent.
    scale = min(1.0, np.count_nonzero(counts > 1) / pairs)
    pvalue = bdtrc(round(scale * across) - 1, round(scale * pairs), chance)
    if pvalue < _BEYOND_CHANCE or (across == pairs >= 3 and _is_continuous(table)):
        warn(
            f"The samples share rows: {'about ' * (step > 1)}{step * across:,.0f} "
            "pairs of rows from different samples are identical, and far fewer within "
            "a sample. If one sample is a copy or a subset of the other, they are not "
            "independent and the p-value is wrong. Remove the shared rows from one "
            "of them; or, if the same units were measured twice, pass paired=True or "
            "groups."
        )


def _is_continuous(table: Table) -> bool:
    """Whether the values have so many digits that no two are equal by chance."""
    few = table.values.data[:64] if table.is_sparse else table.values[:8]
    few = few[np.abs(few) < 1e6]
    return bool(2 * np.count_nonzero(few != few.round(7)) > few.size)


def row_fingerprints(values: Matrix) -> Keys:
    """A hash of each row. Equal rows have equal ones."""
    if not isinstance(values, np.ndarray):
        values = (values @ np.sin(np.arange(1, values.shape[1] + 1)))[:, None]
    patterns = np.ascontiguousarray(values).view(np.uint64)
    if patterns.shape[1] == 1:
        return patterns[:, 0] * _ODD
    return kernels.row_hashes(patterns)
