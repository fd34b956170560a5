"""Pair sums from passes over the distances, one pass for each batch of labellings.

The matrix of distances is cut into regions, which are pieces of work for the runner,
and each region is read a small tile at a time. A potential is a function of distance,
and K is its matrix. As in ``pair_sums.py``, s marks the rows of the smaller sample
under a labelling.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.distances import Distances, Region
from .._geometry.geometry import LINEAR_TIME
from .._kernels import kernels
from .._typing import Bits, Floats, Potential
from .pair_sums import Margins, PairSums, margin_vectors, margins_from

#: If s marks at most this share of the rows, reading their entries of K one by one is
#: quicker than the usual kernel, which makes tables of subset sums.
_SPARSE_SHARE = 0.15
#: With fewer units, either way takes no time.
_LEAST_SPARSE_UNITS = 256


class ContrastSpan(NamedTuple):
    """Consecutive contrasts of a sweep that one call of one kernel can serve."""

    contrasts: slice
    is_sparse: bool


def steps_per_pair(n_labellings: int) -> int:
    """Return about how many steps a pair of rows takes, for cutting work in pieces."""
    return 8 + n_labellings // 32


def is_sparse(contrast: Contrast) -> bool:
    """Return whether s marks so few rows that their entries are best read singly."""
    if contrast.n_units < _LEAST_SPARSE_UNITS or contrast.weights is not None:
        return False
    return min(contrast.m, contrast.n) <= _SPARSE_SHARE * contrast.size


def add_within(
    marks: Bits,
    spans: list[ContrastSpan],
    tile: Floats,
    first_row: int,
    first_column: int,
    out: Floats,
) -> None:
    """Add the tile's part of s'Ks / 2 to ``out``, of shape (contrasts, labellings).

    ``marks`` holds every s as bits, and has shape (contrasts, labellings, bytes).

    The tile's corner is at ``first_row`` and ``first_column`` of K. ``spans`` say which
    contrasts take the sparse kernel.
    """
    for span in spans:
        if span.is_sparse:
            add = kernels.add_sparse_within_sums
        else:
            add = kernels.add_within_sums
        bits = marks[span.contrasts].reshape(-1, marks.shape[2])
        add(bits, tile, first_row, first_column, out[span.contrasts].ravel())


class Sweep:
    """A pass over the distances that serves every potential and contrast asked for.

    All of them must have been asked for, by ``sums``, before the first batch is run.
    """

    def __init__(self, distances: Distances) -> None:
        self.distances = distances
        self.potentials: list[Potential] = []
        self.contrasts: list[Contrast] = []
        #: By potential and then by contrast. The first pass fills them in.
        self.margins: list[list[Margins]] = []
        self._spans: list[ContrastSpan] = []

    def sums(self, potential: Potential, contrast: Contrast) -> PairSums:
        """Return the sums of this potential and contrast, and add them to the pass."""
        if potential not in self.potentials:
            self.potentials.append(potential)
        if contrast not in self.contrasts:
            self._add_contrast(contrast)
        return self._sums_at(
            self.potentials.index(potential), self.contrasts.index(contrast)
        )

    def _add_contrast(self, contrast: Contrast) -> None:
        """Append the contrast, in the last span if that takes the same kernel."""
        start, sparse = len(self.contrasts), is_sparse(contrast)
        self.contrasts.append(contrast)
        if self._spans and self._spans[-1].is_sparse == sparse:
            start = self._spans.pop().contrasts.start
        self._spans.append(ContrastSpan(slice(start, len(self.contrasts)), sparse))

    def _sums_at(self, potential_index: int, contrast_index: int) -> PairSums:
        return TiledSums(self, potential_index, contrast_index)

    def run(self, batch: Batch) -> Floats:
        """Return s'Ks / 2, of shape (potentials, contrasts, labellings).

        It is computed once for each batch.
        """
        if self not in batch.shared:
            batch.shared[self] = self._run(batch)
        return batch.shared[self]

    def _marks(self, batch: Batch, *, by_unit: bool) -> Bits:
        """Return every s, with a bit for each row or each unit.

        The shape is (contrasts, labellings, bytes).
        """
        marks = []
        for contrast in self.contrasts:
            view = batch.for_contrast(contrast)
            bits_of_x = view.unit_bits if by_unit else view.bits
            marks.append(~bits_of_x if contrast.marks_y else bits_of_x)
        return np.array(marks)

    def _run(self, batch: Batch) -> Floats:
        """Take one pass over the tiles. The first one also makes the margins."""
        n_potentials, n_contrasts = len(self.potentials), len(self.contrasts)
        needs_margins = not self.margins
        vectors = np.empty((0, 0))
        if needs_margins:
            vectors = np.concatenate([margin_vectors(c) for c in self.contrasts])
        steps = n_potentials * steps_per_pair(n_contrasts * len(batch))
        regions = self.distances.regions(steps)
        results = self._sweep_regions(batch, vectors, regions)

        # Many regions' sums are added in extended precision, to keep ties tied.
        dtype = np.longdouble if len(regions) > 1 else np.float64
        within = np.zeros((n_potentials, n_contrasts, len(batch)), dtype)
        products = np.zeros((n_potentials, *vectors.shape))
        absolute = np.zeros(n_potentials)
        for result, (rows, columns) in zip(results, regions, strict=True):
            within += result.within
            if needs_margins:
                products[..., rows] += result.row_products
                products[..., columns] += result.column_products
                absolute += result.absolute
        if needs_margins:
            self.margins = list(map(self._split_margins, products, absolute.tolist()))
        return within.astype(np.float64, copy=False)

    def _sweep_regions(
        self, batch: Batch, vectors: Floats, regions: list[Region]
    ) -> Iterable["_RegionSums"]:
        """Have the runner go through the regions, and return their sums in order.

        ``vectors`` has shape (vectors, N), and holds what K is multiplied by for the
        margins. It is empty once those are known.
        """
        marks = self._marks(batch, by_unit=False)
        slopes = None
        if self.contrasts[0].slope is not None:
            slopes = np.array([contrast.slope for contrast in self.contrasts])
        shared = self.distances, self.potentials, marks, self._spans, slopes, vectors
        runner = batch.source.runner
        with runner.advising(LINEAR_TIME):
            return runner.map(_sweep_region, shared, regions, "tiles")

    def _split_margins(self, products: Floats, absolute: float) -> list[Margins]:
        """Return each contrast's margins, from one K times all their vectors."""
        n_vectors = [2 if c.offset is None else 3 for c in self.contrasts]
        edges = accumulate(n_vectors, initial=0)
        return [
            margins_from(products[start:stop], absolute)
            for start, stop in pairwise(edges)
        ]


class TiledSums(PairSums):
    """The sums of one potential and one contrast, read from a sweep of several."""

    def __init__(self, sweep: Sweep, potential_index: int, contrast_index: int) -> None:
        super().__init__(sweep.contrasts[contrast_index])
        self._sweep = sweep
        self._potential_index = potential_index
        self._contrast_index = contrast_index

    def within(self, batch: Batch) -> Floats:
        within = self._sweep.run(batch)[self._potential_index, self._contrast_index]
        self.margins = self._sweep.margins[self._potential_index][self._contrast_index]
        return within


class _RegionSums(NamedTuple):
    """What the entries of one region that lie below the diagonal add to a sweep."""

    #: Shape (potentials, contrasts, labellings): their part of s'Ks / 2.
    within: Floats
    #: Shapes (potentials, vectors, the region's rows or columns): their part of K times
    #: each vector. An entry counts for its row, and by symmetry for its column.
    row_products: Floats
    column_products: Floats
    #: Shape (potentials,): the sum of their absolute values.
    absolute: Floats


def _sweep_region(
    distances: Distances,
    potentials: list[Potential],
    marks: Bits,
    spans: list[ContrastSpan],
    slopes: Floats | None,
    vectors: Floats,
    region: Region,
) -> _RegionSums:
    """Return one region's sums. Without ``vectors``, only ``within`` is filled in.

    Under weights, ``slopes`` has shape (contrasts, N), and multiplies the marks.
    """
    region_rows, region_columns = region
    shape = len(potentials), len(vectors)
    sums = _RegionSums(
        within=np.zeros((len(potentials), *marks.shape[:2])),
        row_products=np.zeros((*shape, region_rows.stop - region_rows.start)),
        column_products=np.zeros((*shape, region_columns.stop - region_columns.start)),
        absolute=np.zeros(len(potentials)),
    )
    for rows, columns, tile in distances.tiles(region):
        i, j = rows.start, columns.start
        for k, potential in enumerate(potentials):
            values = potential(tile)
            if slopes is None:
                add_within(marks, spans, values, i, j, sums.within[k])
            else:
                for bits, slope, out in zip(marks, slopes, sums.within[k], strict=True):
                    weighted = values * slope[rows, None] * slope[columns]
                    kernels.add_within_sums(bits, weighted, i, j, out)
            if len(vectors):
                of_rows = sums.row_products[k, :, i - region_rows.start :]
                of_columns = sums.column_products[k, :, j - region_columns.start :]
                sums.absolute[k] += kernels.add_products(
                    values, i, j, vectors, of_rows, of_columns
                )
    return sums
