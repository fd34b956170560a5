"""Pair sums that need no pass over all the pairs."""

from typing import Any

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.features import Features
from .._geometry.ranks import Ranks
from .._geometry.scaling import multiply
from .._kernels import kernels
from .._parallel import Runner
from .._typing import Bits, Floats, Indices
from .pair_sums import PairSums, margin_vectors, margins_from


class LineSums(PairSums):
    """Exact sums of ``|x - y|`` for one feature, from the sorted values."""

    def __init__(self, ranks: Ranks, contrast: Contrast) -> None:
        super().__init__(contrast)
        self._order, self._gaps = ranks.order, ranks.gaps()
        gaps, vectors = self._gaps[0].astype(np.longdouble), margin_vectors(contrast)
        products = np.empty(vectors.shape)
        for vector, product in zip(vectors, products, strict=True):
            # Each step up is away from the rows below, and towards those above.
            passed = np.cumsum(vector[ranks.order[0]])
            below, above = passed * gaps, (passed[-1] - passed) * gaps
            from_above = np.cumsum(above[::-1])[::-1]
            product[ranks.order[0]] = np.cumsum(below) - below + from_above
        self.margins = margins_from(products, products[:2].sum() / 2)

    def _form_of_contrast(self, batch: Batch) -> Floats:
        """(Nc)'K(Nc), which is minus twice the integral of the squared gap."""
        return -2 * batch.gap_norms(self._order, self._gaps, "squares")[:, 0]

    def weighted_form(self, batch: Batch) -> Floats:
        return self._form_of_contrast(batch) / (self.contrast.m * self.contrast.n) ** 2

    def within(self, batch: Batch) -> Floats:
        # Nc is Ns, or its negative, less fixed vectors whose products we have.
        size, small = self.contrast.size, batch.n if self.of_y else batch.m
        fixed = small[:, None] * np.ones(2)
        vectors, products = np.ones((1, size)), self.row_sums[None]
        if self.contrast.offset is not None:
            fixed[:, 1] = -size if self.of_y else size
            vectors = np.vstack([vectors, self.contrast.offset])
            products = np.vstack([products, np.asarray(self.margins.offset)])
        fixed = fixed[:, : len(vectors)]
        crossed = np.sum(fixed * batch.bit_sums(products.T, of_y=self.of_y), axis=1)
        gram = np.sum(vectors[:, None] * products, axis=2)
        rest = np.einsum("bj,jk,bk->b", fixed, gram, fixed)
        form = self._form_of_contrast(batch)
        return (form + 2 * size * crossed - rest) / (2 * size**2)


class FeatureSums(PairSums):
    """Sums of the squared distances between the rows' features, times ``sign``.

    The features are made again for each pass, so that memory does not grow with their
    number; unless the rows move in few units, whose sums are kept.
    """

    def __init__(
        self, features: Features, sign: int, contrast: Contrast, runner: Runner
    ) -> None:
        super().__init__(contrast)
        self._features, self._sign, self._runner = features, sign, runner
        self._vectors = margin_vectors(contrast)
        self._slope = contrast.slope
        is_kept = contrast.units is not None and 8 * contrast.n_units <= contrast.size
        kept, width = contrast.units if is_kept else None, features.width
        self._totals = np.zeros((len(self._vectors), width))
        self._norms = np.empty(contrast.size)
        self._by_unit = np.zeros((contrast.n_units, width)) if is_kept else None
        shared, parts = (features, self._vectors, self._slope, kept), features.parts
        results = runner.map(_first_pass, shared, parts, "features")
        for (totals, norms, units, sums), part in zip(results, parts, strict=True):
            self._totals += totals
            self._norms[part] = norms
            if self._by_unit is not None:
                self._by_unit[units] += sums
        self._has_margins = False

    def within(self, batch: Batch) -> Floats:
        if self._by_unit is None:
            totals = self._pass(batch.bits)
        else:
            totals = batch.unit_sums(self._by_unit, of_y=self.of_y)
            if not self._has_margins:
                self._pass(None)
        slope = np.ones(self.contrast.size) if self._slope is None else self._slope
        columns = np.column_stack([slope, slope * self._norms])
        size, norms = batch.bit_sums(columns, of_y=self.of_y).T
        return self._sign * (size * norms - np.sum(np.square(totals), axis=1))

    def _pass(self, bits: Bits | None) -> Floats:
        """The features' sums under each labelling. The first pass makes the margins."""
        parts, vectors, norms = self._features.parts, self._vectors, self._norms
        wanted = None if self._has_margins else self._totals
        shared = self._features, wanted, bits, self._slope, self.of_y
        totals: Any = 0.0
        products = np.zeros(vectors.shape)
        results = self._runner.map(_later_pass, shared, parts, "features")
        for (sums, own), part in zip(results, parts, strict=True):
            totals += sums
            products[:, part] = own
        if not self._has_margins:
            products = -2 * products + np.outer(vectors.sum(axis=1), norms)
            products += np.sum(vectors * norms, axis=1, keepdims=True)
            self.margins = margins_from(self._sign * products, products[:2].sum() / 2)
            self._has_margins = True
        return totals


def _first_pass(
    features: Features,
    vectors: Floats,
    slope: Floats | None,
    units: Indices | None,
    part: slice,
) -> tuple[Any, ...]:
    """Products with the vectors, squared lengths, and units with their sums."""
    values = features(part)
    totals = np.einsum("ki,ij->kj", vectors[:, part], values)
    norms = np.einsum("ij,ij->i", values, values)
    if units is None:
        return totals, norms, None, None
    values = values if slope is None else values * slope[part, None]
    order = np.argsort(units[part], kind="stable")
    found, starts = np.unique(units[part][order], return_index=True)
    return totals, norms, found, np.add.reduceat(values[order], starts)


def _later_pass(
    features: Features,
    totals: Floats | None,
    bits: Bits | None,
    slope: Floats | None,
    of_y: bool,
    part: slice,
) -> tuple[Any, Any]:
    values = features(part)
    products = 0.0 if totals is None else multiply(values, totals.T).T
    if bits is None:
        return 0.0, products
    values = values if slope is None else values * slope[part, None]
    return kernels.subset_sums(bits, values, part.start, of_y), products
