"""Sums of a function of distance within and between the samples, for any labelling.

With K the matrix of that function, zero on the diagonal, and s the indicator of one
sample, all three sums follow from s'Ks, s'K1 and 1'K1. We take s to be the smaller
sample, whose own sum would otherwise be a small difference of large numbers. Under
strata, s is less the design's offset.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._calibration.statistic import RELATIVE_TOLERANCE
from .._design.batch import Batch, Multipliers
from .._design.contrast import Contrast
from .._typing import Floats
from .guards import TINY


class Means(NamedTuple):
    """The means of K over distinct pairs within X, within Y and between the samples.

    Each has one entry for each labelling. ``m`` and ``n`` are the sizes of X and Y.
    """

    xx: Floats
    yy: Floats
    xy: Floats
    m: Floats
    n: Floats
    #: What was added to each sum within a sample, and taken from the sum between them.
    #: It is 0 unless s is centred on a design; ``PairSums.means_from`` says why.
    padding: Floats | float = 0.0


class Margins(NamedTuple):
    """The sums over K that are the same for every labelling, and take one pass."""

    #: Shape (2, N): each row's sum over the observed X and Y.
    sums: Floats
    #: K times the design's offset, if it has one.
    offset: Floats | None
    #: The sum of the absolute values, over the pairs.
    absolute: float


def margin_vectors(contrast: Contrast) -> Floats:
    """Return the vectors whose products with K are the margins: shape (2 or 3, N).

    They are each row's part in X, its part in Y, and the offset if there is one.
    """
    if contrast.offset is None:
        return contrast.members
    return np.vstack([contrast.members, contrast.offset])


def margins_from(products: Floats, absolute: float) -> Margins:
    """Return the margins, from the products of K with the ``margin_vectors``."""
    with_offset = products[2] if len(products) > 2 else None
    return Margins(products[:2], with_offset, absolute)


class PairSums:
    """The sums of one matrix K over pairs of rows, with one sample against the rest.

    A subclass implements ``within``, which gives s'Ks / 2, and sets ``margins``. This
    class derives the means within and between the samples from those.
    """

    #: Known once ``within`` has been called.
    margins: Margins
    #: If rows move in bundles, this may give a quadrature of the null distribution that
    #: the means would have if single rows moved: the means at its points, and the
    #: points' weights.
    null_means: Callable[[], tuple[Means, Floats]] | None = None

    def __init__(self, contrast: Contrast) -> None:
        self.contrast = contrast
        #: Whether s marks Y.
        self.of_y = contrast.marks_y

    def within(self, batch: Batch) -> Floats:
        """Return s'Ks / 2 for each draw. Under weights, s is the bits times a slope."""
        raise NotImplementedError

    def shared_within(self, batch: Batch) -> Floats:
        """Return ``within``, which is computed once for all that ask of a batch."""
        if self not in batch.shared:
            batch.shared[self] = self.within(batch)
        return batch.shared[self]

    def means(self, batch: Batch, *, centred: bool = True) -> Means:
        """Return each labelling's means of K within X, within Y and between them.

        Under strata, rows differ in their chances of being in X. With ``centred``, the
        contrast's offset, which is those chances less their mean, is taken from s, so
        that a difference between the strata does not count as one between the samples.
        """
        s_k_s = 2 * self.shared_within(batch)
        s_k_1 = batch.bit_sums(self.row_sums[:, None], of_y=self.of_y)[:, 0]
        excess_length: Floats | float = 0.0
        offset, k_offset = self.contrast.offset, self.margins.offset
        if centred and offset is not None:
            assert k_offset is not None
            if self.of_y:
                offset, k_offset = -offset, -k_offset
            # Put s - offset for s in each product, and multiply out.
            vectors = np.column_stack([k_offset, offset])
            s_k_offset, s_offset = batch.bit_sums(vectors, of_y=self.of_y).T
            s_k_s += np.sum(offset * k_offset) - 2 * s_k_offset
            s_k_1 -= np.sum(offset * self.row_sums)
            excess_length = np.sum(offset * offset) - 2 * s_offset
        if batch.contrast.sizes_vary:
            m, n = batch.m, batch.n
        else:
            m, n = batch.contrast.m, batch.contrast.n
        return self.means_from(s_k_s, s_k_1, excess_length, m, n)

    def means_from(
        self,
        s_k_s: Floats,
        s_k_1: Floats,
        excess_length: Floats | float,
        m: Floats,
        n: Floats,
    ) -> Means:
        """Return the three means, from s'Ks and s'K1.

        ``excess_length`` is s's less the sum of s, which is 0 for an indicator.
        Otherwise s'Ks is padded with that many times the mean of K, so that a constant
        added to K is still added to each of the means.
        """
        total = float(np.add.reduce(self.row_sums))
        padding = excess_length * total / ((m + n) * (m + n - 1))
        within_marked = s_k_s + padding
        between = s_k_1 - within_marked
        within_unmarked = total - s_k_1 - between
        if self.of_y:
            within_x, within_y = within_unmarked, within_marked
        else:
            within_x, within_y = within_marked, within_unmarked
        xx = within_x / (m * (m - 1))
        yy = within_y / (n * (n - 1))
        return Means(xx, yy, between / (m * n), m, n, padding)

    def weighted_form(self, batch: Multipliers) -> Floats:
        """Return (a - b)'K(a - b) for each draw of the bootstrap.

        In the observed draw, a and b are the weights of X and Y, which each sum to 1.
        """
        s_k_s = 2 * self.shared_within(batch)
        k_terms = self.margins.sums.T * batch.contrast.term_scales
        return _bootstrap_form(batch, s_k_s, k_terms)

    def weighted_norm(self, batch: Multipliers) -> Floats:
        """Return (a - b)'(a - b): ``weighted_form`` with the identity for K."""
        slope, fixed_terms = batch.contrast.terms[:, :1], batch.contrast.terms[:, 1:]
        return _bootstrap_form(batch, batch.bit_sums(slope**2)[:, 0], fixed_terms)

    def observed_means(self) -> Means:
        """Return the means under the observed labels and any weights, uncentred."""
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
        """K1, of shape (N,)."""
        return self.margins.sums[0] + self.margins.sums[1]

    def witness(self) -> Floats:
        """Return each row's mean of K over the other rows of Y, less that over X.

        If K is a distance, that is how much nearer the row is to X. Shape (N,).
        """
        contrast = self.contrast
        sizes = np.array([contrast.m, contrast.n], float)
        other_rows = sizes[:, None] - contrast.members
        # A row with all of its sample's weight has no others, and a sum of 0 over them.
        to_x, to_y = self.margins.sums / np.maximum(other_rows, TINY)
        gaps = to_y - to_x
        gaps[np.abs(gaps) <= RELATIVE_TOLERANCE * self.magnitude] = 0
        return gaps


def _bootstrap_form(batch: Multipliers, s_k_s: Floats, k_terms: Floats) -> Floats:
    """Return v'Kv / (mn)^2 for each draw of the bootstrap, of shape (draws,).

    The draw's vector v is s, plus each of its two shifts times a fixed vector, as
    ``_design/contrast.py`` defines them. The form is multiplied out, so it needs only
    each draw's ``s_k_s``, and ``k_terms``, which is K times the two fixed vectors and
    has shape (N, 2).
    """
    contrast, shifts = batch.contrast, batch.shifts
    slope, fixed_terms = contrast.terms[:, :1], contrast.terms[:, 1:]
    s_k_terms = batch.bit_sums(slope * k_terms)
    terms_k_terms = np.einsum("ij,ik->jk", fixed_terms, k_terms)
    form = s_k_s + 2 * np.sum(shifts * s_k_terms, axis=1)
    form += np.einsum("bj,jk,bk->b", shifts, terms_k_terms, shifts)
    return form / (contrast.m * contrast.n) ** 2
