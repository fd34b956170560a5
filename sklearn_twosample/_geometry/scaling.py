"""Transformations estimated on the pooled rows. Equal rows stay exactly equal."""

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._input.tables import extremes
from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats, Matrix
from .._warnings import warn

_MOST_DENSE_BYTES = 2**28


def as_dense(data: Matrix, purpose: str) -> Floats:
    if isinstance(data, np.ndarray):
        return data
    size = 8 * data.shape[0] * data.shape[1]
    if size > _MOST_DENSE_BYTES:
        raise ValueError(
            f"{purpose} needs dense data, and this sparse matrix would take "
            f"{size / 1e9:.1f} GB. Reduce it with TruncatedSVD, or use a test on "
            "distances such as EnergyTest, which keeps it sparse."
        )
    return data.toarray(order="C")


def check_range(data: Matrix) -> None:
    """Refuse values that cannot be squared; warn of any that drown the rest."""
    low, high = extremes(data)
    largest = max(high, -low)
    if largest > 1e140 or 0 < largest < 1e-130:
        raise ValueError(
            f"The largest absolute value in the data is {largest:.0e}, too extreme to "
            "square in float64. Rescale both samples by one factor."
        )
    if not isinstance(data, np.ndarray) or len(data) < 4:
        return
    # A few entries are enough to clear most data.
    step = min(abs(data[1, 0] - data[0, 0]), abs(data[-1, 0] - data[-2, 0]))
    if 1e11 * step > largest:
        return
    few = data[:: 1 + len(data) // 9]
    steps = np.sort(np.abs(few[1:] - few[:-1]).max(axis=1))
    usual = steps[len(steps) // 3]
    if largest > 1e11 * usual > 0 and np.ptp(data, axis=0).max() > 1e11 * usual:
        warn(
            f"A value of size {largest:.0e} lies so far from the rest that their "
            "differences are lost in rounding, and the test may miss them. If it is a "
            "fill value, replace it by NaN; otherwise use a test on ranks."
        )


def standardize(data: Matrix, ddof: int = 0) -> Matrix:
    """Columns divided by their standard deviations; constant ones are left out."""
    check_range(data)
    size = data.shape[0]
    if sparse.issparse(data):
        variance = mean_variance_axis(data, axis=0)[1]
        variance[(data.max(axis=0) - data.min(axis=0)).toarray().ravel() == 0] = 0
    else:
        # Measured from one row, a constant column is exactly zero.
        data = data - data[0]
        variance = data.var(axis=0)
    deviation = np.sqrt(np.where(variance > 0, variance * size / (size - ddof), np.inf))
    if not sparse.issparse(data):
        return data / deviation
    scaled = data.copy()
    scaled.data /= deviation[scaled.indices]
    return scaled


def multiply(rows: Floats, matrix: Floats) -> Floats:
    """``rows @ matrix``. Unlike BLAS, it rounds every row alike, on any thread."""
    panels = kernels.pack_panels(np.ascontiguousarray(matrix.T))
    width = matrix.shape[1]
    product = np.empty((len(rows), width))
    for part in spans(len(rows), 256):
        own = kernels.pack_panels(np.ascontiguousarray(rows[part]))
        height = part.stop - part.start
        product[part] = kernels.dense_distances(own, height, panels, width, "dot")
    return product


def whiten(data: Matrix) -> Floats:
    """Coordinates with unit pooled covariance, in the space that the rows span."""
    centred = standardize(as_dense(data, "The Mahalanobis distance"), ddof=1)
    centred -= centred.mean(axis=0)
    _, singular, directions = np.linalg.svd(centred, full_matrices=False)
    kept = singular > 1e-8 * singular[0]
    if not kept.any():
        return np.zeros((len(centred), 1))
    scales = np.sqrt(len(centred) - 1) / singular[kept]
    return multiply(centred, directions[kept].T * scales)


def unit_rows(data: Matrix) -> Matrix:
    """Rows whose squared Euclidean distances are the cosine distances.

    A zero row gets a direction of its own, and so is at distance 1 from the others.
    """
    check_range(data)
    norms = np.sqrt(2 * (data * data).sum(axis=1))
    own_direction = (norms == 0)[:, None] * np.sqrt(0.5)
    norms[norms == 0] = 1
    if not sparse.issparse(data):
        return np.hstack([data / norms[:, None], own_direction])
    scaled = data.copy()
    scaled.data /= np.repeat(norms, np.diff(scaled.indptr))
    return sparse.hstack([scaled, sparse.csr_array(own_direction)], format="csr")
