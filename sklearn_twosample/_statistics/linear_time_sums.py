"""Pair sums that need no pass over all the pairs."""

from typing import NamedTuple

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.features import Features
from .._geometry.ranks import Ranks
from .._geometry.scaling import multiply
from .._kernels import kernels
from .._parallel import Runner
from .._typing import Bits, Floats, Indices
from .pair_sums import Margins, PairSums, margin_vectors, margins_from

#: The features' sums by unit are kept if the units have at least so many rows on
#: average. They then take a small part of the memory that the features would.
_ROWS_PER_KEPT_UNIT = 8


class LineSums(PairSums):
    """Exact sums of ``|x - y|`` for one feature, from the sorted values."""

    def __init__(self, ranks: Ranks, contrast: Contrast) -> None:
        super().__init__(contrast)
        self._order = ranks.order
        self._gaps = ranks.gaps()
        products = _line_products(
            margin_vectors(contrast), self._order[0], self._gaps[0]
        )
        self.margins = margins_from(products, products[:2].sum() / 2)

    def _form_of_contrast(self, batch: Batch) -> Floats:
        """Return (Nc)'K(Nc) for each draw's contrast c, of shape (draws,).

        The running sum of Nc along the sorted values is mn times the gap between the
        two distribution functions. The form is minus twice the integral of its square.
        """
        return -2 * batch.gap_norms(self._order, self._gaps, "squares")[:, 0]

    def weighted_form(self, batch: Batch) -> Floats:
        return self._form_of_contrast(batch) / (self.contrast.m * self.contrast.n) ** 2

    def within(self, batch: Batch) -> Floats:
        """Return s'Ks / 2, from the form of the contrast c.

        Ns is Nc, or its negative, plus a vector v. That is a combination of the ones
        and the offset, whose products with K are among the margins. Multiplied out,
        N^2 s'Ks = (Nc)'K(Nc) + 2N s'Kv - v'Kv.
        """
        contrast, size = self.contrast, self.contrast.size
        vectors, k_vectors = np.ones((1, size)), self.row_sums[None]
        marked_sizes = batch.n if self.of_y else batch.m
        coefficients = marked_sizes[:, None]
        if contrast.offset is not None:
            assert self.margins.offset is not None
            vectors = np.vstack([vectors, contrast.offset])
            k_vectors = np.vstack([k_vectors, self.margins.offset])
            of_offset = np.full(len(batch), -size if self.of_y else size)
            coefficients = np.column_stack([marked_sizes, of_offset])
        s_k_vectors = batch.bit_sums(k_vectors.T, of_y=self.of_y)
        s_k_v = np.sum(coefficients * s_k_vectors, axis=1)
        gram = np.sum(vectors[:, None] * k_vectors, axis=2)
        v_k_v = np.einsum("bj,jk,bk->b", coefficients, gram, coefficients)
        form = self._form_of_contrast(batch)
        return (form + 2 * size * s_k_v - v_k_v) / (2 * size**2)


def _line_products(vectors: Floats, order: Indices, gaps: Floats) -> Floats:
    """Return each vector times the matrix of ``|x - y|``, of shape (vectors, N).

    ``gaps`` are from each sorted value to the next. A gap lies between a row above it
    and all the rows below it, and the other way round.
    """
    precise_gaps = gaps.astype(np.longdouble)
    products = np.empty(vectors.shape)
    for vector, product in zip(vectors, products, strict=True):
        sums_below = np.cumsum(vector[order])
        downward = sums_below * precise_gaps
        upward = (sums_below[-1] - sums_below) * precise_gaps
        to_rows_below = np.cumsum(downward) - downward
        to_rows_above = np.cumsum(upward[::-1])[::-1]
        product[order] = to_rows_below + to_rows_above
    return products


class FeatureSums(PairSums):
    """Sums of the squared distances between the rows' features, times ``sign``.

    Over any set of rows these follow from the sum of the features and the sum of their
    squared lengths. The features are made again for each pass, so that memory does not
    grow with their number; unless the rows move in few units, whose sums are kept.

    ``sign`` is 1 if K is to grow with the distance, and -1 if it is to fall, as a
    kernel does.
    """

    def __init__(
        self, features: Features, sign: int, contrast: Contrast, runner: Runner
    ) -> None:
        super().__init__(contrast)
        self._features = features
        self._sign = sign
        self._runner = runner
        self._slope = contrast.slope
        self._vectors = margin_vectors(contrast)
        self._has_margins = False
        #: Shape (vectors, features): each margin vector times the features.
        self._vector_sums = np.zeros((len(self._vectors), features.width))
        self._squared_lengths = np.empty(contrast.size)
        #: Shape (units, features), if the units are few.
        self._unit_sums: Floats | None = None
        self._take_first_pass()

    def _take_first_pass(self) -> None:
        """Go through the rows once, and store the sums that need no labelling.

        They are the features' sums under each margin vector, each row's squared length,
        and, if the units are few, the features' sums by unit.
        """
        contrast, features = self.contrast, self._features
        units = None
        has_few_units = _ROWS_PER_KEPT_UNIT * contrast.n_units <= contrast.size
        if contrast.units is not None and has_few_units:
            units = contrast.units
            self._unit_sums = np.zeros((contrast.n_units, features.width))
        shared = features, self._vectors, self._slope, units
        results = self._runner.map(_first_pass, shared, features.parts, "features")
        for result, rows in zip(results, features.parts, strict=True):
            self._vector_sums += result.vector_sums
            self._squared_lengths[rows] = result.squared_lengths
            if self._unit_sums is not None:
                assert result.unit_sums is not None
                self._unit_sums[result.units] += result.unit_sums

    def within(self, batch: Batch) -> Floats:
        """Return s'Ks / 2, the sum over the pairs of marked rows, of shape (draws,).

        Over k rows, the squared distances add up to k times the sum of the squared
        lengths, less the squared length of the sum.
        """
        if self._unit_sums is None:
            feature_sums = self._take_later_pass(batch.bits)
        else:
            feature_sums = batch.unit_sums(self._unit_sums, of_y=self.of_y)
            if not self._has_margins:
                self._take_later_pass(bits=None)
        slope = np.ones(self.contrast.size) if self._slope is None else self._slope
        scores = np.column_stack([slope, slope * self._squared_lengths])
        sizes, squared_lengths = batch.bit_sums(scores, of_y=self.of_y).T
        squared_sums = np.sum(np.square(feature_sums), axis=1)
        return self._sign * (sizes * squared_lengths - squared_sums)

    def _take_later_pass(self, bits: Bits | None) -> Floats:
        """Return the features' sums over the rows that s marks: (labellings, features).

        ``bits`` holds the labellings, with a bit for each row. The first call also sets
        ``margins``, which need the totals of the first pass. With ``bits=None`` it does
        only that, and returns an array with no rows.
        """
        features = self._features
        vector_sums = None if self._has_margins else self._vector_sums
        shared = features, vector_sums, bits, self._slope, self.of_y
        results = self._runner.map(_later_pass, shared, features.parts, "features")
        feature_sums = np.zeros((0 if bits is None else len(bits), features.width))
        inner_products = np.zeros(self._vectors.shape)
        for result, rows in zip(results, features.parts, strict=True):
            if result.feature_sums is not None:
                feature_sums += result.feature_sums
            if result.inner_products is not None:
                inner_products[:, rows] = result.inner_products
        if not self._has_margins:
            self.margins = self._margins_from(inner_products)
            self._has_margins = True
        return feature_sums

    def _margins_from(self, inner_products: Floats) -> Margins:
        """Return the margins, by ``|a - b|^2 = -2 a'b + |a|^2 + |b|^2``.

        ``inner_products`` has shape (vectors, N), and holds the sums of the terms a'b.
        """
        vectors, lengths = self._vectors, self._squared_lengths
        products = -2 * inner_products + np.outer(vectors.sum(axis=1), lengths)
        products += np.sum(vectors * lengths, axis=1, keepdims=True)
        return margins_from(self._sign * products, products[:2].sum() / 2)


class _FirstPass(NamedTuple):
    """What some of the rows add to the sums that need no labelling."""

    #: Shape (vectors, features).
    vector_sums: Floats
    #: Shape (rows,).
    squared_lengths: Floats
    #: If sums by unit are kept: the units that have rows here, and the sums of those.
    units: Indices | None = None
    unit_sums: Floats | None = None


def _first_pass(
    features: Features,
    vectors: Floats,
    slope: Floats | None,
    units: Indices | None,
    rows: slice,
) -> _FirstPass:
    """Return the sums of the features of one slice of the rows.

    They are the features' sums weighted by each of ``vectors``, and each row's squared
    length. ``vectors``, of shape (2 or 3, N), hold each row's part in X, its part in Y,
    and the contrast's offset if there is one. If ``units`` gives each row's unit, the
    units that occur here and their features' sums are returned too. In those, under
    weights, each row is multiplied by its ``slope``: its coefficient in the contrast.
    """
    values = features(rows)
    vector_sums = np.einsum("ki,ij->kj", vectors[:, rows], values)
    squared_lengths = np.einsum("ij,ij->i", values, values)
    if units is None:
        return _FirstPass(vector_sums, squared_lengths)
    if slope is not None:
        values = values * slope[rows, None]
    order = np.argsort(units[rows], kind="stable")
    units_here, starts = np.unique(units[rows][order], return_index=True)
    unit_sums = np.add.reduceat(values[order], starts)
    return _FirstPass(vector_sums, squared_lengths, units_here, unit_sums)


class _LaterPass(NamedTuple):
    """What some of the rows add to a later pass. None is what was not asked for."""

    #: Shape (labellings, features): the sums over the rows that s marks.
    feature_sums: Floats | None
    #: Shape (vectors, rows): each row's features times each vector's sum of features.
    inner_products: Floats | None


def _later_pass(
    features: Features,
    vector_sums: Floats | None,
    bits: Bits | None,
    slope: Floats | None,
    of_y: bool,
    rows: slice,
) -> _LaterPass:
    """Return what one slice of the rows adds to ``FeatureSums._take_later_pass``.

    With ``vector_sums``, it makes the rows' inner products with those, for the margins.
    With ``bits``, it adds up the features of the rows of X under each labelling, or
    with ``of_y`` those of Y. Under weights each row is multiplied by its ``slope``.
    """
    values = features(rows)
    inner_products = None
    if vector_sums is not None:
        inner_products = multiply(values, vector_sums.T).T
    if bits is None:
        return _LaterPass(None, inner_products)
    if slope is not None:
        values = values * slope[rows, None]
    feature_sums = kernels.subset_sums(bits, values, rows.start, of_y)
    return _LaterPass(feature_sums, inner_products)
