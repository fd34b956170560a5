"""Sums of a function of distance within and between the samples, for any labelling.

With K the matrix of that function, zero on the diagonal, and s the indicator of one
sample, all three sums follow from s'Ks, s'K1 and 1'K1. We take s to be the smaller
sample, whose own sum would otherwise be a small difference of large numbers. Under
strata, s is less the design's offset.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._design.batch import Batch, Multipliers
from .._design.contrast import Contrast
from .._typing import Floats


class Means(NamedTuple):
    """Means over the distinct pairs within X, within Y, and between; and the sizes."""

    xx: Floats
    yy: Floats
    xy: Floats
    m: Floats
    n: Floats
    #: What was added to each sum within a sample, and taken from that between.
    padding: Floats | float = 0.0


class Margins(NamedTuple):
    """What one pass over K tells, whatever the labelling."""

    #: Shape (2, N): each row's sum over the observed X and Y.
    sums: Floats
    #: K times the design's offset, if it has one.
    offset: Floats | None
    #: The sum of the absolute values, over the pairs.
    absolute: float


def margin_vectors(contrast: Contrast) -> Floats:
    """The vectors whose products with K are the margins."""
    if contrast.offset is None:
        return contrast.members
    return np.vstack([contrast.members, contrast.offset])


def margins_from(products: Floats, absolute: float) -> Margins:
    return Margins(products[:2], products[2] if len(products) > 2 else None, absolute)


class PairSums:
    """Subclasses say how s'Ks and the margins are got."""

    #: Known once ``within`` has been called.
    margins: Margins
    #: If rows move in bundles: gives points and weights for the null of single rows.
    null_means: Callable[[], tuple[Means, Floats]] | None = None

    def __init__(self, contrast: Contrast) -> None:
        self.contrast = contrast
        #: Whether s marks Y.
        self.of_y = contrast.marks_y

    def within(self, batch: Batch) -> Floats:
        """s'Ks / 2. Under weights, s is the bits times their slope."""
        raise NotImplementedError

    def shared_within(self, batch: Batch) -> Floats:
        if self not in batch.shared:
            batch.shared[self] = self.within(batch)
        return batch.shared[self]

    def means(self, batch: Batch, *, centred: bool = True) -> Means:
        own = 2 * self.shared_within(batch)
        row_total = batch.bit_sums(self.row_sums[:, None], of_y=self.of_y)[:, 0]
        offset = self.contrast.offset
        squares: Floats | float = 0.0
        if offset is not None and centred:
            assert self.margins.offset is not None
            turned = self.margins.offset
            if self.of_y:
                offset, turned = -offset, -turned
            crossed = batch.bit_sums(np.column_stack([turned, offset]), of_y=self.of_y)
            own += np.sum(offset * turned) - 2 * crossed[:, 0]
            row_total -= np.sum(offset * self.row_sums)
            squares = np.sum(offset * offset) - 2 * crossed[:, 1]
        sizes = batch if batch.contrast.sizes_vary else batch.contrast
        return self.means_from(own, row_total, squares, sizes.m, sizes.n)

    def means_from(
        self, own: Floats, row_total: Floats, squares: Any, m: Any, n: Any
    ) -> Means:
        """From s'Ks, s'K1, and s's less the sum of s.

        The last is 0 for an indicator. Otherwise it is made up with the mean of K, so
        that a constant added to K is still added to each of the means.
        """
        total = float(np.add.reduce(self.row_sums))
        padding = squares * total / ((m + n) * (m + n - 1))
        own = own + padding
        between = row_total - own
        other = total - row_total - between
        xx, yy = (other, own) if self.of_y else (own, other)
        xx, yy = xx / (m * (m - 1)), yy / (n * (n - 1))
        return Means(xx, yy, between / (m * n), m, n, padding)

    def weighted_form(self, batch: Multipliers) -> Floats:
        """(a - b)'K(a - b), for weights a and b that sum to 1, and its bootstrap."""
        own = 2 * self.shared_within(batch)
        return _form(batch, own, self.margins.sums.T * batch.contrast.term_scales)

    def weighted_norm(self, batch: Multipliers) -> Floats:
        """The same with the identity for K."""
        terms = batch.contrast.terms
        return _form(batch, batch.bit_sums(terms[:, :1] ** 2)[:, 0], terms[:, 1:])

    def observed_means(self) -> Means:
        """Under the observed labels and any weights, with no offset."""
        members, m, n = self.contrast.members, self.contrast.m, self.contrast.n
        (xx, xy), (_, yy) = np.einsum("ai,bi->ab", members, self.margins.sums)
        x_pairs, y_pairs = np.array([m * m, n * n]) - np.sum(members**2, axis=1)
        return Means(xx / x_pairs, yy / y_pairs, xy / (m * n), m, n)

    @property
    def magnitude(self) -> float:
        """The mean absolute entry of K."""
        size = self.contrast.size
        return 2 * self.margins.absolute / (size * (size - 1))

    @cached_property
    def row_sums(self) -> Floats:
        return self.margins.sums[0] + self.margins.sums[1]

    def witness(self) -> Floats:
        """How much farther each row is from Y than from X, if K is a distance."""
        contrast = self.contrast
        others = np.array([contrast.m, contrast.n], float)[:, None] - contrast.members
        means = self.margins.sums / np.maximum(others, 1e-300)
        gap = means[1] - means[0]
        gap[np.abs(gap) <= 1e-12 * self.magnitude] = 0
        return gap


def _form(batch: Multipliers, own: Floats, products: Floats) -> Floats:
    """From the part that is quadratic in s, and K times the two fixed terms."""
    contrast, shifts = batch.contrast, batch.shifts
    crossed = batch.bit_sums(contrast.terms[:, :1] * products)
    fixed = np.einsum("ij,ik->jk", contrast.terms[:, 1:], products)
    total = own + 2 * np.sum(shifts * crossed, axis=1)
    total += np.einsum("bj,jk,bk->b", shifts, fixed, shifts)
    return total / (contrast.m * contrast.n) ** 2
