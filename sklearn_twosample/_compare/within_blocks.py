"""Differences between a row of X and a row of Y in the same block."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import rankdata

from .._geometry.alignment import aligned
from .._typing import Floats, Indices
from .sides import Sides

#: About so many are listed. Beyond that, each row meets only some of the others.
_MOST_PAIRS = 2**19


class BlockDifferences:
    def __init__(self, values: Floats, shares: Sides) -> None:
        assert shares.blocks is not None
        self._shares, blocks, signed = shares, shares.blocks, shares.signed
        self._x, self._y = x, y = _pairs(blocks, signed)
        weights = -signed[x] * signed[y]
        totals = np.bincount(blocks, shares.weights[0])[blocks[x]]
        self._weights = weights * totals / np.bincount(blocks[x], weights)[blocks[x]]
        with np.errstate(invalid="ignore"):
            self._values = np.where(values[x] == values[y], 0, values[x] - values[y])

    def superiority(self) -> float:
        """The share of comparisons that X wins, with ties counting half."""
        return float(np.average(np.sign(self._values), weights=self._weights) + 1) / 2

    def median(self) -> float:
        return float(self._quantiles([0.5 - 1e-11, 0.5 + 1e-11]).mean())

    def interval(self) -> tuple[float, float]:
        """The shifts at which X is not seen to win more often or less, at 5%."""
        median, shares = self.median(), self._shares
        terms = self._weights * np.sign(self._values - median) / 2
        x, y = (
            own if shares.groups is None else shares.groups[own]
            for own in (self._x, self._y)
        )
        # Two comparisons are dependent if they share a row or a group.
        apart = x != y
        by_unit = np.bincount(np.r_[x, y[apart]], np.r_[terms, terms[apart]])
        both = np.unique((x * (y.max() + 1) + y)[apart], return_inverse=True)[1]
        twice = np.sum(np.bincount(both, terms[apart]) ** 2)
        variance = float(np.maximum(by_unit @ by_unit - twice, twice)) * (
            1 + 1 / shares.least_df
        )
        error = -stdtrit(shares.least_df, 0.025) * np.sqrt(variance)
        if error >= 0.5 or shares.least_df < 3:
            return -np.inf, np.inf
        low, high = self._quantiles([0.5 - error, 0.5 + error]).tolist()
        return min(low, median), max(high, median)

    def _quantiles(self, levels: list[float]) -> Floats:
        """The least differences that reach these shares of the weight."""
        ordered, reached = self._distribution
        return ordered[np.searchsorted(reached, levels).clip(max=len(ordered) - 1)]

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        order = np.argsort(self._values)
        reached = np.cumsum(self._weights[order])
        return self._values[order], reached / reached[-1]


def _pairs(blocks: Indices, signed: Floats) -> tuple[Indices, Indices]:
    """Rows of X, and beside them rows of Y from the same blocks."""
    shuffled = np.random.default_rng(0).permutation(len(blocks))
    rows = shuffled[np.argsort(blocks[shuffled], kind="stable")]
    x, y = rows[signed[rows] > 0], rows[signed[rows] < 0]
    m, n = (np.bincount(blocks[own], minlength=blocks.max() + 1) for own in (x, y))
    counts = np.minimum(m * n, max(4, _MOST_PAIRS // len(blocks)) * np.maximum(m, n))
    block = np.repeat(np.arange(len(m)), counts)
    step = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[block]
    # Going round both lists at once meets every pair once, if Y slips after each cycle.
    slip = step // np.lcm(m, n)[block]
    first = (np.cumsum(m) - m)[block] + step % m[block]
    return x[first], y[(np.cumsum(n) - n)[block] + (step + slip) % n[block]]


def aligned_ranks(values: Floats, shares: Sides) -> Floats:
    """From 0 to 1, and then centred in each block."""
    assert shares.blocks is not None
    return aligned(
        rankdata(aligned(values, shares.blocks)) / len(values), shares.blocks
    )


def opposite_shifts(
    values: Floats, shares: Sides, alpha: float
) -> tuple[float, int, int] | None:
    """If X is above Y in some strata and below in others: a size, and the counts."""
    strata = shares.variables.strata
    if strata is None or shares.blocks is None or not shares.is_possible:
        return None
    terms = shares.signed * aligned_ranks(values, shares)
    units = np.arange(len(terms)) if shares.groups is None else shares.groups
    squares = terms * np.bincount(units, terms)[units] * shares.inflation
    gaps, variances = np.bincount(strata, terms), np.bincount(strata, squares)
    z = gaps / np.sqrt(np.where(variances > 1e-30, variances, np.inf))
    bound = -ndtri(alpha / max(1, int(np.count_nonzero(z))))
    above, below = int(np.sum(z > bound)), int(np.sum(z < -bound))
    size = min(1.0, 1.4 * np.abs(gaps[np.abs(z) > bound]).sum())
    return (size, above, below) if above and below else None
