"""Scores of the rows in which no column's unit or outlier counts."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._kernels import kernels
from .._parallel import spans
from .._typing import Floats
from .geometry import Geometry
from .ranks import Ranks
from .scaling import multiply

#: Past this many values, scores are made in pieces and kept in float32.
_MOST_VALUES = 2**22
#: The a of the scores z / (a + z^2): from Cauchy's tails to nearly normal ones.
_SOFTNESS = np.array([1.0, 4, 16, 64])


def normal_scores(midranks: Floats) -> Floats:
    """Van der Waerden's scores: each column made as normal as its ties allow."""
    size = len(midranks)
    if midranks.size <= 2 * size:
        return ndtri((2 * midranks - 1) / (2 * size))
    # Midranks are halves of integers, so a small table serves every column.
    table = ndtri(np.arange(1, 2 * size) / (2 * size))
    return table[(2 * midranks).astype(np.intp) - 2]


def orthonormal_powers(values: Floats, degree: int) -> list[Floats]:
    """Polynomials of degree 1 and up in each column: centred, orthogonal, length 1.

    A column with k distinct values has only k - 1; the rest are zero.
    """
    return list(kernels.orthonormal_powers(values, degree))


def quartiles(ranks: Ranks) -> Floats:
    """Shape (3, columns)."""
    size = ranks.sorted.shape[1]
    places = np.array([size // 4, size // 2, size - 1 - size // 4])
    return (ranks.sorted[:, places] + ranks.sorted[:, size - 1 - places[::-1]]).T / 2


def student_scores(values: Floats, quartiles: Floats) -> Floats:
    """The best scores for a shift of Student's law, with tails that suit the rows.

    Either whole rows have heavy tails, or single values do. Of both kinds and several
    degrees of freedom, it takes the score of the greatest estimated efficacy.
    """
    low, median, high = quartiles
    rows = values - median
    spread = (high - low) / 2
    if np.count_nonzero(spread) < len(spread):
        spread = np.where(high > low, spread, np.ptp(rows, axis=0))
    rows /= np.where(spread > 0, spread, np.inf)
    rows.clip(-1e50, 1e50, out=rows)
    width = max(1, int(np.count_nonzero(spread)))
    by_row = _squared_lengths(rows)[:, None] / width

    def efficacy(own: Floats, count: int) -> Floats:
        # Sorted, so that thinning does not depend on the order of the rows.
        own = np.sort(own, axis=None)
        step = 1 + len(own) // 2048
        own = own[step // 2 :: step]
        weights = 1 / (_SOFTNESS[:, None] + own)
        variance = np.einsum("ki,ki,i->k", weights, weights, own) + 1e-200
        return (weights.sum(axis=1) - 2 * variance / count) ** 2 / (variance * len(own))

    some = np.flatnonzero(spread)[:: 1 + values.size // 2**15] if spread.any() else [0]
    found = np.array([efficacy(by_row, width), efficacy(rows[:, some] ** 2, 1)])
    kind, softness = divmod(int(found.argmax()), len(_SOFTNESS))
    rows /= _SOFTNESS[softness] + (rows**2 if kind else by_row)
    rows -= rows.sum(axis=0) / len(rows)
    rows /= (_squared_lengths(rows).sum() / rows.shape[1]) ** 0.5 or 1
    return rows


def _squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


class RankScores:
    """The scores of all the columns. Each column of each is centred, with length 1."""

    def __init__(self, geometry: Geometry) -> None:
        self._values = values = geometry.numeric
        size, width = values.shape
        dtype: type = np.float32 if values.size > _MOST_VALUES else np.float64
        self._uniform = np.empty((size, width))
        scores = [np.empty((size, width), dtype) for _ in range(5)]
        self.normal, self.spreads, *self.shapes = scores
        self._quartiles = np.empty((3, width))
        parts = spans(width, max(1, _MOST_VALUES // size))
        is_shared = len(parts) == 1 and geometry.is_plain
        for part in parts:
            ranks = geometry.ranks if is_shared else Ranks(values[:, part])
            midranks = ranks.midranks()
            powers = orthonormal_powers(normal_scores(midranks), 2)
            self.normal[:, part], self.spreads[:, part] = powers
            powers = orthonormal_powers(midranks, 4)
            for kept, power in zip([self._uniform, *self.shapes], powers, strict=True):
                kept[:, part] = power
            self._quartiles[:, part] = quartiles(ranks)

    def uniform(self, _: Geometry) -> Floats:
        return self._uniform

    @cached_property
    def student(self) -> Floats:
        scores = student_scores(self._values, self._quartiles)
        return scores.astype(self.normal.dtype, copy=False)

    @cached_property
    def radius(self) -> Floats:
        """The normal scores' distance from their centre; Mahalanobis if rows allow."""
        size, width = self.normal.shape
        axes, squares = None, np.empty(size)
        parts = spans(size, max(256, 2**20 // width))
        if 4 * width <= size:
            blocks = (self.normal[part].T.astype(np.float64) for part in parts)
            variances, axes = np.linalg.eigh(sum(multiply(b, b.T) for b in blocks))
            is_spanned = variances > 1e-6 * variances[-1]
            axes /= np.sqrt(np.where(is_spanned, variances, np.inf))
        for part in parts:
            rows = self.normal[part].astype(np.float64)
            rows = rows if axes is None else multiply(rows, axes)
            squares[part] = _squared_lengths(rows)
        # Radii that differ only by rounding say nothing.
        squares *= np.ptp(squares) > 1e-9 * squares.max()
        return orthonormal_powers(np.sqrt(squares)[:, None], 1)[0]
