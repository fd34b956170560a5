"""Functions of the ranks, in which no column's unit or outlier counts."""

import numpy as np
from scipy.special import ndtri

from .._typing import Floats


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
