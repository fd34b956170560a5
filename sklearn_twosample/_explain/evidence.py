"""What a fit keeps so that it can be explained later, without the data."""

from typing import Any

import numpy as np
from scipy import sparse

from .._geometry.pooled import Pooled
from .._geometry.ranks import Ranks
from .._geometry.symmetry import depth_allowed, observed_cells, symmetry_stats
from .._input.tables import quoted
from .._typing import Floats, Matrix

#: About this many rows of each sample are enough to pick a column to describe.
_ROWS_SCREENED = 512


def symmetry_of(scores: Floats, pooled: Pooled) -> Floats:
    depth = depth_allowed(pooled.m, pooled.n)
    ranks = Ranks.of_samples(scores, pooled.m)
    return symmetry_stats(observed_cells(ranks, pooled.m, pooled.n, depth)[0])


def column_record(pooled: Pooled, index: int) -> dict[str, Any]:
    """One column's name and values, X first, and how many it was picked from."""
    data, labels = pooled.data, pooled.samples.columns
    column = data[:, index : index + 1]
    values = (
        column.toarray() if sparse.issparse(column) else np.ascontiguousarray(column)
    )
    name = quoted(labels[index] if labels else index)
    return {
        "name": name if labels or data.shape[1] > 1 else None,
        "index": index,
        "values": values.ravel(),
        "among": data.shape[1],
    }


def telling_column(pooled: Pooled) -> dict[str, Any] | None:
    """The column that differs most: by its ranks, or by a quick look at moments."""
    if pooled.samples.precomputed:
        return None
    data, m = pooled.data, pooled.m
    if data.shape[1] == 1:
        return column_record(pooled, 0)
    if "ranks" in vars(pooled) and (depth := depth_allowed(m, pooled.n)):
        # The columns are sorted already, so the symmetry statistics are cheap.
        symmetry = symmetry_stats(observed_cells(pooled.ranks, m, pooled.n, depth))
        agreement = np.sum(symmetry[:, 0] * symmetry[:, 1], axis=1)
        return column_record(pooled, int(agreement.argmin()))
    x_rows = np.arange(0, m, 1 + m // _ROWS_SCREENED)
    y_rows = np.arange(m, pooled.size, 1 + pooled.n // _ROWS_SCREENED)
    rows = data[np.concatenate([x_rows, y_rows])]
    with np.errstate(all="ignore"):
        return column_record(pooled, int(_screen(rows, len(x_rows)).argmax()))


def _screen(rows: Matrix, m: int) -> Floats:
    """Squared t-statistics of the values and of their sizes, as in Levene's test.

    Both are studentised, so a heavy tail does not make a column look different.
    """
    size = rows.shape[0]
    weights = np.repeat(
        [[1 / m, -1 / (size - m)], [1 / size] * 2], [m, size - m], axis=1
    )
    if sparse.issparse(rows):
        squares = weights[1] @ (rows * rows)
    else:
        rows -= rows[0].copy()
        rows -= weights[1] @ rows
        squares = np.einsum("ij,ij->j", rows, rows) / size
    moments = weights @ rows, weights @ abs(rows)
    floor = 1e-9 * squares + np.finfo(np.float64).tiny
    return np.fmax(
        sum(gap**2 / (squares - mean**2 + floor) for gap, mean in moments), 0
    )
