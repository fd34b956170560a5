"""What a fit keeps so that it can be explained later, without the data."""

from typing import Any

import numpy as np
from scipy import sparse

from .._geometry.pooled import Pooled
from .._geometry.ranks import Ranks
from .._geometry.symmetry import depth_allowed, observed_cells, symmetry_stats
from .._input.tables import quoted
from .._kernels import kernels
from .._typing import Floats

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
    x = data[: m : 1 + m // _ROWS_SCREENED]
    y = data[m :: 1 + pooled.n // _ROWS_SCREENED]
    if sparse.issparse(data):
        squares = (x * x).mean(axis=0) + (y * y).mean(axis=0)
        gaps = (x.mean(axis=0) - y.mean(axis=0)) ** 2 / np.where(squares, squares, 1)
    else:
        gaps = kernels.screen_columns(np.ascontiguousarray(x), np.ascontiguousarray(y))
    return column_record(pooled, int(gaps.argmax()))
