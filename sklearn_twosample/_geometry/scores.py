"""Scores of the rows in which no column's unit or outlier counts."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats, Indices
from .geometry import Geometry
from .ranks import Ranks
from .scaling import multiply

#: Past this many values, scores are made in pieces and kept in float32, to save memory.
_MOST_VALUES = 2**22

#: The values of a that ``student_scores`` tries in the score z / (a + z^2). The least
#: suits tails as heavy as Cauchy's, and the greatest nearly normal ones.
_SOFTNESS = np.array([1.0, 4, 16, 64])
#: A z is cut off here, far past where its score is 0, so that its square is finite.
_LARGEST_Z = 1e50
#: Only the choice among a few scores rests on the efficacies, so a rough estimate will
#: do. The values are thinned to about the first number of quantiles, and the columns to
#: those that hold about the second number of values.
_QUANTILES_FOR_EFFICACY = 2048
_VALUES_FOR_EFFICACY = 2**15
#: Added to a divisor, this turns 0 / 0 into 0 and changes nothing else.
_TINY = 1e-200

#: With fewer rows for each column, their covariance is too noisy to divide by.
_LEAST_ROWS_PER_COLUMN = 4
#: An axis with less than this share of the largest variance is taken for rounding.
_LEAST_VARIANCE = 1e-6
#: Squared radii that differ by less than this share differ by rounding.
_EQUAL_RADII = 1e-9
#: Radii are made from this many values, or 8 MB, at a time.
_VALUES_AT_ONCE = 2**20


def normal_scores(midranks: Floats) -> Floats:
    """Give the normal quantiles at (rank - 1/2) / N, in the shape of ``midranks``.

    These scores, like van der Waerden's, make a column as normal as its ties allow.
    """
    size = len(midranks)
    if midranks.size <= 2 * size:
        return ndtri((2 * midranks - 1) / (2 * size))
    # Midranks are halves of integers, so a small table serves every column.
    table = ndtri(np.arange(1, 2 * size) / (2 * size))
    return table[(2 * midranks).astype(np.intp) - 2]


def orthonormal_powers(values: Floats, degree: int) -> list[Floats]:
    """Give the polynomials of degree 1 to ``degree`` in each column, one array each.

    A column's polynomials are centred and orthogonal, with length 1. One with k
    distinct values has only k - 1 of them, and the rest are zero.
    """
    return list(kernels.orthonormal_powers(values, degree))


def quartiles(ranks: Ranks) -> Floats:
    """Give each column's three quartiles, with shape (3, columns).

    Each is the mean of the values at its place counted from below and from above, so
    that turning a column's sign mirrors them exactly.
    """
    size = ranks.sorted.shape[1]
    from_below = np.array([size // 4, size // 2, size - 1 - size // 4])
    from_above = size - 1 - from_below[::-1]
    return (ranks.sorted[:, from_below] + ranks.sorted[:, from_above]).T / 2


def student_scores(values: Floats, quartiles: Floats) -> Floats:
    """Give scores that detect a shift in heavy-tailed data, by damping far values.

    The result has the shape of ``values``, (N, columns). Its columns are centred, and
    their squared lengths are 1 on average. ``quartiles`` has shape (3, columns).

    A value's score is z / (a + s), where z is its robust z-score. That is the form of
    the most powerful score for a small shift of Student's t distribution. If single
    values have heavy tails then s is z squared; if whole rows do, it is the row's mean
    of those. Both kinds are tried with each a in ``_SOFTNESS``, and the one of the
    greatest estimated efficacy is taken.
    """
    scores, varying = _robust_zscores(values, quartiles)
    n_varying = max(1, len(varying))
    row_squares = _squared_lengths(scores)[:, None] / n_varying
    column_step = 1 + values.size // _VALUES_FOR_EFFICACY
    some_columns = varying[::column_step] if len(varying) else [0]

    by_row = _efficacies(row_squares, n_varying)
    by_value = _efficacies(scores[:, some_columns] ** 2, 1)
    if by_value.max() > by_row.max():
        scores /= _SOFTNESS[by_value.argmax()] + scores**2
    else:
        scores /= _SOFTNESS[by_row.argmax()] + row_squares

    scores -= scores.sum(axis=0) / len(scores)
    length = (_squared_lengths(scores).sum() / scores.shape[1]) ** 0.5
    if length != 0:
        scores /= length
    return scores


def _robust_zscores(values: Floats, quartiles: Floats) -> tuple[Floats, Indices]:
    """Give each value less its column's median, over the column's spread.

    The spread is half the interquartile range, or the whole range if that is 0. The
    second result has the indices of the columns that are not constant.
    """
    low, median, high = quartiles
    zscores = values - median
    spread = (high - low) / 2
    if np.count_nonzero(spread) < len(spread):
        spread = np.where(high > low, spread, np.ptp(zscores, axis=0))
    zscores /= np.where(spread > 0, spread, np.inf)
    zscores.clip(-_LARGEST_Z, _LARGEST_Z, out=zscores)
    return zscores, np.flatnonzero(spread)


def _efficacies(squares: Floats, n_columns: int) -> Floats:
    """Give Pitman's efficacy of the score z / (a + s) for each a in ``_SOFTNESS``.

    That is the square of the score's mean derivative, over its variance. ``squares``
    holds the values of s, each the mean of z squared over ``n_columns`` columns.
    """
    # Sorted, so that thinning does not depend on the order of the rows.
    squares = np.sort(squares, axis=None)
    step = 1 + len(squares) // _QUANTILES_FOR_EFFICACY
    squares = squares[step // 2 :: step]
    weights = 1 / (_SOFTNESS[:, None] + squares)
    squared_scores = np.einsum("ki,ki,i->k", weights, weights, squares) + _TINY
    derivatives = weights.sum(axis=1) - 2 * squared_scores / n_columns
    return derivatives**2 / (squared_scores * len(squares))


def _squared_lengths(rows: Floats) -> Floats:
    """Give the sum of the squares of each row."""
    return np.einsum("ij,ij->i", rows, rows)


class RankScores:
    """Several scores of all the columns, each of shape (N, columns).

    Each column of each is centred, with length 1.
    """

    def __init__(self, geometry: Geometry) -> None:
        values = geometry.numeric
        size, width = values.shape
        dtype: type = np.float32 if values.size > _MOST_VALUES else np.float64
        self._values = values
        self._uniform = np.empty((size, width))
        self._quartiles = np.empty((3, width))
        #: The normal scores.
        self.normal: Floats = np.empty((size, width), dtype)
        #: Their polynomial of degree 2.
        self.spreads: Floats = np.empty((size, width), dtype)
        #: The polynomials of degree 2, 3 and 4 in the ranks.
        self.shapes: list[Floats] = [np.empty((size, width), dtype) for _ in range(3)]

        parts = spans(width, max(1, _MOST_VALUES // size))
        if len(parts) == 1 and geometry.is_plain:
            self._fill(parts[0], geometry.ranks)
        else:
            for columns in parts:
                self._fill(columns, Ranks(values[:, columns]))

    def _fill(self, columns: slice, ranks: Ranks) -> None:
        """Make the scores of these columns from their ranks."""
        midranks = ranks.midranks()
        linear, quadratic = orthonormal_powers(normal_scores(midranks), 2)
        self.normal[:, columns] = linear
        self.spreads[:, columns] = quadratic
        linear, *higher = orthonormal_powers(midranks, 4)
        self._uniform[:, columns] = linear
        for shape, polynomial in zip(self.shapes, higher, strict=True):
            shape[:, columns] = polynomial
        self._quartiles[:, columns] = quartiles(ranks)

    def uniform(self, _: Geometry) -> Floats:
        """Give each column's midranks, centred and with length 1: (N, columns).

        The argument is ignored. It lets ``PooledData.transformed`` call this method.
        """
        return self._uniform

    @cached_property
    def student(self) -> Floats:
        """The ``student_scores`` of the columns."""
        scores = student_scores(self._values, self._quartiles)
        return scores.astype(self.normal.dtype, copy=False)

    @cached_property
    def radius(self) -> Floats:
        """The distance of each row's normal scores from their centre: shape (N, 1).

        It is Mahalanobis's distance if there are enough rows, and else the Euclidean.
        """
        size, width = self.normal.shape
        parts = spans(size, max(256, _VALUES_AT_ONCE // width))
        whitening = None
        if size >= _LEAST_ROWS_PER_COLUMN * width:
            whitening = self._whitening(parts)
        squares = np.empty(size)
        for part in parts:
            rows = self.normal[part].astype(np.float64)
            if whitening is not None:
                rows = multiply(rows, whitening)
            squares[part] = _squared_lengths(rows)
        # Radii that differ only by rounding say nothing.
        if np.ptp(squares) <= _EQUAL_RADII * squares.max():
            squares[:] = 0
        return orthonormal_powers(np.sqrt(squares)[:, None], 1)[0]

    def _whitening(self, parts: list[slice]) -> Floats:
        """Give the square matrix that makes the normal scores' columns orthonormal."""
        transposed = (self.normal[part].T.astype(np.float64) for part in parts)
        gram = sum(multiply(columns, columns.T) for columns in transposed)
        variances, axes = np.linalg.eigh(gram)
        is_spanned = variances > _LEAST_VARIANCE * variances[-1]
        return axes / np.sqrt(np.where(is_spanned, variances, np.inf))
