"""Differences between a row of X and a row of Y in the same block."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from .._geometry.alignment import aligned, with_ties_kept
from .._typing import Floats, Indices
from .estimate import unit_terms
from .sides import Sides

#: About so many pairs are listed. Beyond that, each row meets only some of the others.
_MOST_PAIRS = 2**19
#: However many rows there are, each meets at least so many.
_FEWEST_PARTNERS = 4
#: When a normal distribution shifts, the largest gap in shares is about this many times
#: the gap between the mean ranks, taken from 0 to 1. That puts a shift on the scale of
#: ``Finding.size``.
GAP_PER_RANK = 1.4


class BlockDifferences:
    """The weighted distribution of X's value less Y's, over pairs within blocks.

    A pair is a row of X and a row of Y from the same block. Where there are too many, a
    fixed subset of them stands for all.
    """

    def __init__(self, values: Floats, sides: Sides) -> None:
        assert sides.blocks is not None
        blocks, signed = sides.blocks, sides.signed
        x, y = _pairs_of_rows(blocks, signed)
        weights = -signed[x] * signed[y]
        # However many of its pairs are listed, a block weighs what it does in X.
        block_weights = np.bincount(blocks, sides.weights[0])[blocks[x]]
        listed_weights = np.bincount(blocks[x], weights)[blocks[x]]
        self._weights = weights * block_weights / listed_weights
        with np.errstate(invalid="ignore"):
            self._values = np.where(values[x] == values[y], 0, values[x] - values[y])

    def superiority(self) -> float:
        """The share of comparisons that X wins, with ties counting half."""
        return float(np.average(np.sign(self._values), weights=self._weights) + 1) / 2

    def quantile(self, level: float) -> float:
        """Return the weighted quantile of the differences at ``level``, from 0 to 1."""
        return first_to_reach(level, *self._distribution)

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        """The differences in order, and the share of the weight up to each."""
        order = np.argsort(self._values)
        reached = np.cumsum(self._weights[order])
        return self._values[order], reached / reached[-1]


def first_to_reach(level: float, ordered: Floats, reached: Floats) -> float:
    """Return the first ordered value whose cumulative weight reaches a level."""
    place = min(int(np.searchsorted(reached, level)), len(ordered) - 1)
    return float(ordered[place])


def _pairs_of_rows(blocks: Indices, signed: Floats) -> tuple[Indices, Indices]:
    """Return the indices of X's rows and of Y's, which pair up within blocks.

    Both arrays have shape (pairs,). ``signed`` has each row's weight, positive in X and
    negative in Y, and rows of weight 0 are left out. A small block gives all its pairs.
    In a large one each row gets a limited number of partners, picked by a shuffle with
    a fixed seed.
    """
    shuffled = np.random.default_rng(0).permutation(len(blocks))
    rows = shuffled[np.argsort(blocks[shuffled], kind="stable")]
    x_rows, y_rows = rows[signed[rows] > 0], rows[signed[rows] < 0]
    m = np.bincount(blocks[x_rows], minlength=blocks.max() + 1)
    n = np.bincount(blocks[y_rows], minlength=blocks.max() + 1)
    n_partners = max(_FEWEST_PARTNERS, _MOST_PAIRS // len(blocks))
    n_pairs = np.minimum(m * n, n_partners * np.maximum(m, n))

    block = np.repeat(np.arange(len(m)), n_pairs)
    step = np.arange(n_pairs.sum()) - (np.cumsum(n_pairs) - n_pairs)[block]
    # Going round both lists at once meets every pair once, if Y slips after each cycle.
    slip = step // np.lcm(m, n)[block]
    x_places = (np.cumsum(m) - m)[block] + step % m[block]
    y_places = (np.cumsum(n) - n)[block] + (step + slip) % n[block]
    return x_rows[x_places], y_rows[y_places]


def ranks_in_blocks(values: Floats, sides: Sides) -> Floats:
    """Return each row's weighted midrank within its block, from 0 to 1.

    In each block, X's rows together get half of the weight and Y's the other half. X's
    mean of these ranks, less Y's, is then the share of pairs within blocks in which X
    is the greater, less a half.
    """
    assert sides.blocks is not None
    blocks = sides.blocks
    codes = np.unique(with_ties_kept(values, values), return_inverse=True)[1]
    runs = np.unique(blocks * (codes.max() + 1) + codes, return_inverse=True)[1]
    cells = 2 * blocks + sides.in_x
    weights = np.abs(sides.signed)
    weights = weights / np.maximum(2 * np.bincount(cells, weights)[cells], 1e-300)
    run_weights = np.bincount(runs, weights)
    block_weights = np.bincount(blocks, weights)
    in_earlier_blocks = np.cumsum(block_weights) - block_weights
    return (np.cumsum(run_weights) - run_weights / 2)[runs] - in_earlier_blocks[blocks]


def aligned_ranks(values: Floats, sides: Sides) -> Floats:
    """Return Hodges and Lehmann's aligned ranks, of shape (rows,).

    Each block's mean is subtracted from its values, and all the rows are then ranked
    together, from 0 to 1. Finally each block's mean rank is subtracted.
    """
    assert sides.blocks is not None
    ranks = rankdata(aligned(values, sides.blocks)) / len(values)
    return aligned(ranks, sides.blocks)


class OppositeShifts(NamedTuple):
    """In how many strata X is shown to be above Y, and in how many below."""

    n_above: int
    n_below: int
    #: About the gap between the sides' shares, were the shifts not to cancel.
    size: float
    #: Of the weaker of the two directions, allowing for the number of strata.
    pvalue: float


def opposite_shifts(
    values: Floats, sides: Sides, alpha: float
) -> OppositeShifts | None:
    """Return how many strata shift each way, or None unless some shift in each.

    Each stratum gets a z-test of X's aligned ranks against Y's. It is one-sided in each
    direction, at ``alpha`` divided by the number of strata tested. Such shifts can
    cancel, so that the column as a whole seems not to differ.
    """
    strata = sides.variables.strata
    if strata is None or sides.blocks is None or not sides.is_possible:
        return None
    ranks = aligned_ranks(values, sides)
    gaps = np.bincount(strata, sides.signed * ranks)
    terms = unit_terms(ranks[:, None], sides)[:, 0]
    strata_of_units = np.zeros(len(terms), np.intp)
    strata_of_units[sides.units] = strata
    variances = np.bincount(strata_of_units, terms**2, len(gaps))
    z = gaps / np.sqrt(np.where(variances > 1e-30, variances, np.inf))

    n_tested = max(1, int(np.count_nonzero(z)))
    critical_value = -ndtri(alpha / n_tested)
    is_above, is_below = z > critical_value, z < -critical_value
    if not (is_above.any() and is_below.any()):
        return None
    return OppositeShifts(
        n_above=int(is_above.sum()),
        n_below=int(is_below.sum()),
        size=min(1.0, float(GAP_PER_RANK * np.abs(gaps[is_above | is_below]).sum())),
        pvalue=n_tested * float(ndtr(-min(z.max(), -z.min()))),
    )
