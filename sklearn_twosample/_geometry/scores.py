"""Functions of the ranks, in which no column's unit or outlier counts."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._parallel import spans
from .._typing import Floats
from .geometry import Geometry
from .ranks import Ranks
from .scaling import multiply

#: Past this many values, scores are made in pieces and kept in float32.
_MOST_VALUES = 2**22


def normal_scores(midranks: Floats) -> Floats:
    """Van der Waerden's scores: each column made as normal as its ties allow."""
    size = len(midranks)
    # Midranks are halves of integers, so a small table serves every column.
    table = ndtri(np.arange(1, 2 * size) / (2 * size))
    return table[(2 * midranks).astype(np.intp) - 2]


def orthonormal_powers(values: Floats, degree: int) -> list[Floats]:
    """Polynomials of degree 1 and up in each column: centred, orthogonal, length 1.

    A column with k distinct values has only k - 1; the rest are zero.
    """
    basis: list[Floats] = []
    for _ in range(degree):
        power = basis[0] * basis[-1] if basis else values - values[0]
        before = _lengths(power)
        power = power - power.mean(axis=0)
        for lower in basis:
            power -= lower * np.einsum("ij,ij->j", lower, power)
        length = _lengths(power)
        basis.append(power / np.where(length > 1e-7 * before, length, np.inf))
    return basis


def _lengths(columns: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->j", columns, columns))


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
        places = np.array([size // 4, size // 2, size - 1 - size // 4])
        mirrored = (size - 1 - places)[::-1]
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
            sums = ranks.sorted[:, places] + ranks.sorted[:, mirrored]
            self._quartiles[:, part] = sums.T / 2

    def uniform(self, _: Geometry) -> Floats:
        return self._uniform

    @cached_property
    def directions(self) -> Floats:
        """Each row's direction from the median: far rows count as near ones do."""
        low, median, high = self._quartiles
        rows = self._values - median
        spread = np.where(high > low, high - low, np.ptp(rows, axis=0))
        rows /= np.where(spread > 0, spread, np.inf)
        lengths = _lengths(rows.T)
        rows /= np.where(lengths > 0, lengths, np.inf)[:, None]
        rows -= rows.mean(axis=0)
        total = np.sqrt(np.mean(_lengths(rows) ** 2))
        return (rows / (total or 1)).astype(self.normal.dtype, copy=False)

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
            squares[part] = _lengths(rows.T) ** 2
        # Radii that differ only by rounding say nothing.
        squares *= np.ptp(squares) > 1e-9 * squares.max()
        return orthonormal_powers(np.sqrt(squares)[:, None], 1)[0]
