"""What a fit keeps so that it can be explained later, without the data."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._geometry.pooled import Pooled
from .._geometry.ranks import Ranks
from .._geometry.symmetry import depth_allowed, observed_cells, symmetry_stats
from .._typing import Floats, Matrix

#: About this many rows of each sample are enough to pick a column to describe.
_ROWS_SCREENED = 512


def symmetry_of(scores: Floats, pooled: Pooled) -> Floats:
    depth = depth_allowed(pooled.m, pooled.n)
    ranks = Ranks.of_samples(scores, pooled.m)
    return symmetry_stats(observed_cells(ranks, pooled.m, pooled.n, depth)[0])


def column_name(labels: Any, index: int) -> str:
    label = index if labels is None else labels[index]
    return repr(label) if isinstance(label, str) else str(label)


def column_record(pooled: Pooled, index: int) -> dict[str, Any]:
    """One column's name and values, X first, and how many it was picked from."""
    data, labels = pooled.data, pooled.samples.columns
    column = data[:, index : index + 1]
    values = (
        column.toarray() if sparse.issparse(column) else np.ascontiguousarray(column)
    )
    name = column_name(labels, index) if labels or data.shape[1] > 1 else None
    return {"name": name, "values": values.ravel(), "among": data.shape[1]}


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
    with np.errstate(all="ignore"):
        (x_mean, x_var), (y_mean, y_var) = _moments(x), _moments(y)
        total = x_var + y_var + np.finfo(np.float64).tiny
        # The symmetrised divergence of two normals, bounded in the variance ratio.
        gap = 2 * (x_mean - y_mean) ** 2 / total + ((x_var - y_var) / total) ** 2
    return column_record(pooled, int(np.nan_to_num(gap).argmax()))


def _moments(rows: Matrix) -> tuple[Floats, Floats]:
    if sparse.issparse(rows):
        return mean_variance_axis(rows, axis=0)
    centred = rows - rows[0]
    mean = centred.mean(axis=0)
    return rows[0] + mean, np.einsum("ij,ij->j", centred, centred) / len(rows) - mean**2
