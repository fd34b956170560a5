"""Transformations estimated on the pooled rows. Equal rows stay exactly equal."""

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._input.tables import extremes
from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats, Matrix
from .._warnings import warn

#: A sparse matrix is made dense only up to this size, since a fit holds several copies.
_MOST_DENSE_BYTES = 2**28
#: Squares must lie between 1e-308 and 1e308. These limits on the largest value leave
#: room for sums of squares above, and for differences in the last digit below.
_MOST_MAGNITUDE = 1e140
_LEAST_MAGNITUDE = 1e-130
#: A value gets a warning if it is this many times the usual difference between rows.
#: Beside it, such a difference keeps only five of float64's 16 digits.
_DROWNING_RATIO = 1e11
#: The usual difference is taken from about this many rows, which cost next to nothing.
_ROWS_FOR_USUAL_DIFFERENCE = 9
#: A singular value under this share of the largest has a variance lost in rounding.
_LEAST_SINGULAR_VALUE = 1e-8
#: Rows that ``multiply`` copies into panels at a time.
_ROWS_AT_ONCE = 256


def as_dense(data: Matrix, purpose: str) -> Floats:
    """Give the data as an array. If it is too large, say that ``purpose`` needed it."""
    if isinstance(data, np.ndarray):
        return data
    n_bytes = 8 * data.shape[0] * data.shape[1]
    if n_bytes > _MOST_DENSE_BYTES:
        raise ValueError(
            f"{purpose} needs dense data, and this sparse matrix would take "
            f"{n_bytes / 1e9:.1f} GB. Reduce it with TruncatedSVD, or use a test on "
            "distances such as EnergyTest, which keeps it sparse."
        )
    return data.toarray(order="C")


def check_range(data: Matrix) -> None:
    """Refuse values too large or too small to square, and warn of extreme outliers.

    The warning is for a value so far out that the differences between the other rows
    are lost in rounding.
    """
    low, high = extremes(data)
    largest = max(high, -low)
    if largest > _MOST_MAGNITUDE or 0 < largest < _LEAST_MAGNITUDE:
        raise ValueError(
            f"The largest absolute value in the data is {largest:.0e}, too extreme to "
            "square in float64. Rescale both samples by one factor."
        )
    if isinstance(data, np.ndarray) and _drowns_differences(data, largest):
        warn(
            f"A value of size {largest:.0e} lies so far from the rest that their "
            "differences are lost in rounding, and the test may miss them. If it is a "
            "fill value, replace it by NaN; otherwise use a test on ranks."
        )


def _drowns_differences(data: Floats, largest: float) -> bool:
    """Tell whether some column's range dwarfs the usual difference between two rows.

    It must be ``_DROWNING_RATIO`` times as large. The usual difference is estimated
    from a few evenly spaced rows. ``largest`` is the largest absolute value in the
    data, with which most data are cleared without a pass over them.
    """
    if len(data) < 4:
        return False
    at_ends = min(abs(data[1, 0] - data[0, 0]), abs(data[-1, 0] - data[-2, 0]))
    if _DROWNING_RATIO * at_ends > largest:
        return False
    sample = data[:: 1 + len(data) // _ROWS_FOR_USUAL_DIFFERENCE]
    differences = np.sort(np.abs(sample[1:] - sample[:-1]).max(axis=1))
    # A far row in the sample makes two large differences, so take a low quantile.
    limit = _DROWNING_RATIO * differences[len(differences) // 3]
    return bool(0 < limit < largest and np.ptp(data, axis=0).max() > limit)


def standardize(data: Matrix, ddof: int = 0) -> Matrix:
    """Give the columns divided by their standard deviations; constant ones become 0.

    Dense columns are also shifted, so that the first row is 0.
    """
    check_range(data)
    size = data.shape[0]
    if not sparse.issparse(data):
        # Measured from one row, a constant column is exactly zero.
        shifted = data - data[0]
        return shifted / _divisors(shifted.var(axis=0), size, ddof)
    _, variances = mean_variance_axis(data, axis=0)
    # Over very many rows, rounding can give a constant column a tiny variance.
    ranges = (data.max(axis=0) - data.min(axis=0)).toarray().ravel()
    variances[ranges == 0] = 0
    scaled = data.copy()
    scaled.data /= _divisors(variances, size, ddof)[scaled.indices]
    return scaled


def _divisors(variances: Floats, size: int, ddof: int) -> Floats:
    """Give the standard deviations under ``ddof``, and infinity in place of 0."""
    return np.sqrt(np.where(variances > 0, variances * size / (size - ddof), np.inf))


def multiply(rows: Floats, matrix: Floats) -> Floats:
    """Give ``rows @ matrix``. Unlike BLAS, it rounds every row alike, on any thread."""
    column_panels = kernels.pack_panels(np.ascontiguousarray(matrix.T))
    width = matrix.shape[1]
    product = np.empty((len(rows), width))
    for part in spans(len(rows), _ROWS_AT_ONCE):
        row_panels = kernels.pack_panels(np.ascontiguousarray(rows[part]))
        height = part.stop - part.start
        product[part] = kernels.dense_distances(
            row_panels, height, column_panels, width, "dot"
        )
    return product


def whiten(data: Matrix) -> Floats:
    """Give coordinates with unit pooled covariance, with shape (N, rank).

    They lie in the space that the rows span, and come from a singular value
    decomposition. Rows that are all equal give one column of zeros.
    """
    centred = standardize(as_dense(data, "The Mahalanobis distance"), ddof=1)
    centred -= centred.mean(axis=0)
    _, singular_values, directions = np.linalg.svd(centred, full_matrices=False)
    is_spanned = singular_values > _LEAST_SINGULAR_VALUE * singular_values[0]
    if not is_spanned.any():
        return np.zeros((len(centred), 1))
    scales = np.sqrt(len(centred) - 1) / singular_values[is_spanned]
    return multiply(centred, directions[is_spanned].T * scales)


def unit_rows(data: Matrix) -> Matrix:
    """Give rows whose squared Euclidean distances are the cosine distances.

    They have the squared length 1/2, and one more column. That gives a zero row a
    direction of its own, so that it is at distance 1 from the others.
    """
    check_range(data)
    divisors = np.sqrt(2 * (data * data).sum(axis=1))
    is_zero = divisors == 0
    divisors[is_zero] = 1
    last_column = np.where(is_zero, np.sqrt(0.5), 0.0)[:, None]
    if not sparse.issparse(data):
        return np.hstack([data / divisors[:, None], last_column])
    scaled = data.copy()
    scaled.data /= np.repeat(divisors, np.diff(scaled.indptr))
    return sparse.hstack([scaled, sparse.csr_array(last_column)], format="csr")
