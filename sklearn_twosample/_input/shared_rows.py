"""The common slip of passing the same rows in two samples."""

import numpy as np
from scipy import sparse
from scipy.special import bdtrc

from .._kernels import kernels
from .._typing import Indices, Keys, Matrix
from .._warnings import warn
from .tables import Table

_MOST_ROWS_SORTED = 2**15
_BEYOND_CHANCE = 1e-6


def warn_of_shared_rows(
    table: Table, precomputed_rows: Indices | None, sizes: tuple[int, ...]
) -> None:
    """Rows that are equal by chance fall within a sample too; copies do not."""
    if 0 in sizes or (precomputed_rows is None and _is_coarse_column(table)):
        return
    keys = _fingerprints(table.values)
    keys = keys if precomputed_rows is None else keys[precomputed_rows]
    step = -(-len(keys) // _MOST_ROWS_SORTED)
    # Subsample by hash, which keeps or drops equal rows together.
    kept = np.flatnonzero(keys <= np.uint64((2**64 - 1) // step))
    keys = keys[kept]
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return
    labels = np.searchsorted(np.cumsum(sizes), kept, "right")
    shares = np.array(sizes) / sum(sizes)
    rows = np.unique(keys, return_inverse=True)[1]
    counts = np.bincount(rows).astype(np.float64)
    own = np.unique(rows * len(shares) + labels, return_counts=True)[1].astype(
        np.float64
    )
    pairs = np.sum(counts * (counts - 1)) / 2
    across = pairs - np.sum(own * (own - 1)) / 2
    chance = 1 - np.sum(shares**2)
    # Large blocks of ties make many pairs that are far from independent.
    scale = min(1.0, np.count_nonzero(counts > 1) / pairs)
    is_beyond_chance = (
        bdtrc(round(scale * across) - 1, round(scale * pairs), chance) < _BEYOND_CHANCE
    )
    if is_beyond_chance or (across == pairs >= 3 and _is_continuous(table)):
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
    few = table.values.data[:64] if sparse.issparse(table.values) else table.values[:8]
    few = few[np.abs(few) < 1e6]
    return bool(np.mean(few != few.round(7)) > 0.5) if few.size else False


def _is_coarse_column(table: Table) -> bool:
    """Whole numbers or dates may well be a range that overlaps another."""
    return table.values.shape[1] == 1 and bool(table.kinds or not _is_continuous(table))


def _fingerprints(values: Matrix) -> Keys:
    if sparse.issparse(values):
        values = (values @ np.sin(np.arange(1, values.shape[1] + 1)))[:, None]
    patterns = np.ascontiguousarray(values).view(np.uint64)
    if patterns.shape[1] == 1:
        return patterns[:, 0] * np.uint64(0x9E3779B97F4A7C15)
    return kernels.row_hashes(patterns)
