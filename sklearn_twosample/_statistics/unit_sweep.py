"""Pair sums when rows move in groups or bundles.

K is added up unit by unit, and each labelling then meets only that smaller matrix. It
is kept if it is small or often needed, and otherwise used a region at a time.

The margins come from sums by cell. A cell is a stretch of consecutive rows with one
observed label and one stratum.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from .._design.batch import BATCH_SIZE, Batch
from .._design.contrast import Contrast
from .._geometry.distances import Distances, Region
from .._geometry.geometry import LINEAR_TIME
from .._kernels import kernels
from .._parallel import Runner
from .._typing import Bits, Floats, Indices, Potential
from .pair_sums import Margins, Means, PairSums
from .permutation_moments import PermutationMoments
from .sweep import ContrastSpan, Sweep, TiledSums, add_within, steps_per_pair

#: The most units whose matrix is kept: always, in 2 MB, and for many passes, in 32 MB.
FEW_UNITS = 512
_MOST_UNITS = 2048
#: More passes than this are many.
_FEW_PASSES = 2


class _CellSums(NamedTuple):
    """K added up by cell, for each potential."""

    #: Shape (potentials, cells, N): each row's sum over each cell.
    by_row: Floats
    #: Shape (potentials, 2, cells, cells): the absolute values, and then the squares,
    #: of the entries below the diagonal, added up for each two cells.
    totals: Floats


class UnitSweep(Sweep):
    """A sweep for contrasts that share their units, which must ascend with the rows."""

    def __init__(
        self, distances: Distances, labels: Indices, strata: Indices | None
    ) -> None:
        """Cut the rows into cells, which are stretches with one label and one stratum.

        ``labels`` and ``strata`` have one entry for each row. If ``strata`` is given,
        even with a single stratum, the sums also get ``null_means``: the null
        distribution that their means would have if single rows were permuted.
        """
        super().__init__(distances)
        self._strata = strata
        self._n_passes = 0
        #: If it is kept, shape (potentials, units, units): K's lower triangle by unit.
        self._unit_matrices: Floats | None = None
        #: Known after the first pass.
        self._cell_sums: _CellSums
        starts_cell = np.diff(labels, prepend=-1) != 0
        if strata is not None:
            starts_cell |= np.diff(strata, prepend=-1) != 0
        self._cell_of_row = np.cumsum(starts_cell) - 1
        self._cell_starts = np.flatnonzero(starts_cell)

    def _sums_at(self, potential_index: int, contrast_index: int) -> PairSums:
        sums = TiledSums(self, potential_index, contrast_index)
        if self._strata is not None:
            null_means = partial(self._null_means, potential_index, contrast_index)
            sums.null_means = cache(null_means)
        return sums

    def _run(self, batch: Batch) -> Floats:
        """Return s'Ks / 2, of shape (potentials, contrasts, labellings).

        It comes from the matrices of K added up by unit, if those are worth keeping,
        and otherwise from a new pass over the distances.
        """
        marks, runner = self._marks(batch, by_unit=True), batch.source.runner
        self._n_passes += 1
        if self._unit_matrices is None:
            if not self._is_worth_keeping(batch):
                return self._stream_regions(runner, marks)
            self._unit_matrices = self._make_unit_matrices(runner)
        return _within_tile(marks, self._spans, self._unit_matrices, 0, 0)

    def _is_worth_keeping(self, batch: Batch) -> bool:
        """Return whether the matrices by unit should be kept for later batches."""
        plans_many = batch.source.planned > _FEW_PASSES * BATCH_SIZE
        is_reused = plans_many or self._n_passes > _FEW_PASSES
        most_units = _MOST_UNITS if is_reused else FEW_UNITS
        return self.contrasts[0].n_units <= most_units

    def _make_unit_matrices(self, runner: Runner) -> Floats:
        """Return K's lower triangle by unit, of shape (potentials, units, units).

        This takes one pass over the distances, and sets the margins too.
        """
        n_potentials, n_units = len(self.potentials), self.contrasts[0].n_units
        matrices = np.zeros((n_potentials, n_units, n_units))
        # With no labellings to evaluate, a pair takes about one step.
        for result, row_units, column_units in self._take_pass(runner, None, steps=1):
            assert result.unit_tiles is not None
            matrices[:, row_units, column_units] += result.unit_tiles
        offsets = self._unit_offsets
        k_offsets = np.zeros((n_potentials, *offsets.shape))
        if len(offsets):
            for lower, out in zip(matrices, k_offsets, strict=True):
                whole = lower + lower.T
                out[:] = [np.einsum("uv,v->u", whole, offset) for offset in offsets]
        self._set_margins(k_offsets)
        return matrices

    def _stream_regions(self, runner: Runner, marks: Bits) -> Floats:
        """Return s'Ks / 2, of shape (potentials, contrasts, labellings), in one pass.

        Each region is added up by unit, used for the labellings in ``marks``, and
        dropped, so no whole matrix is kept. The first pass also sets the margins.
        """
        within = np.zeros((len(self.potentials), *marks.shape[:2]), np.longdouble)
        k_offsets = np.zeros((len(self.potentials), *self._unit_offsets.shape))
        steps = steps_per_pair(BATCH_SIZE)
        for result, row_units, column_units in self._take_pass(runner, marks, steps):
            assert result.products is not None
            within += result.products.within
            k_offsets[..., row_units] += result.products.offsets_of_rows
            k_offsets[..., column_units] += result.products.offsets_of_columns
        self._set_margins(k_offsets)
        return within.astype(np.float64)

    def _take_pass(
        self, runner: Runner, marks: Bits | None, steps: int
    ) -> Iterator[tuple["_RegionSums", slice, slice]]:
        """Yield each region's sums, with the units of its rows and of its columns.

        With ``marks``, the labellings as bits, the sums hold their products. With None,
        they hold the region's part of K by unit. ``steps`` is the work for one pair of
        rows, which sets the regions' size. ``_cell_sums`` is set only once the last
        region has been yielded, so the caller must go through them all.
        """
        n_potentials, n_cells = len(self.potentials), len(self._cell_starts)
        units = np.asarray(self.contrasts[0].units)
        regions = self.distances.regions(n_potentials * steps)
        shared = (
            self.distances,
            self.potentials,
            units,
            self._cell_of_row,
            marks,
            self._spans,
            self._unit_offsets,
        )
        with runner.advising(LINEAR_TIME):
            results = runner.map(_add_up_region, shared, regions, "tiles")
        by_row = np.zeros((n_potentials, n_cells, self.distances.size))
        totals = np.zeros((n_potentials, 2, n_cells, n_cells))
        for result, (rows, columns) in zip(results, regions, strict=True):
            by_row[..., rows] += result.rows_by_cell
            by_row[..., columns] += result.columns_by_cell
            totals += result.cell_totals
            yield result, *_units_of_region(units, (rows, columns))
        self._cell_sums = _CellSums(by_row, totals)

    @cached_property
    def _unit_sizes(self) -> Floats:
        """Each unit's number of rows. One that has none here counts as 1."""
        return np.maximum(self.contrasts[0].unit_sizes[:, 0], 1)

    @cached_property
    def _unit_offsets(self) -> Floats:
        """Each unit's offset, of shape (the contrasts that have one, units)."""
        sums = [c.by_unit(c.offset) for c in self.contrasts if c.offset is not None]
        return np.reshape(sums, (-1, len(self._unit_sizes))) / self._unit_sizes

    def _set_margins(self, k_offsets: Floats) -> None:
        """Make the margins after the first pass.

        ``k_offsets`` is each potential's matrix by unit times the ``_unit_offsets``.
        """
        if not self.margins:
            self.margins = [
                self._margins_of(potential_index, products)
                for potential_index, products in enumerate(k_offsets)
            ]

    def _margins_of(self, potential_index: int, k_offsets: Floats) -> list[Margins]:
        """Return one potential's margins under each contrast.

        ``k_offsets`` is the potential's matrix by unit times the units' offsets. It has
        a row for each contrast that has an offset, in their order.
        """
        by_row = self._cell_sums.by_row[potential_index]
        absolute = self._cell_sums.totals[potential_index, 0].sum()
        unused_products = iter(k_offsets)
        margins = []
        for contrast in self.contrasts:
            is_of_x = contrast.in_x[self._cell_starts]
            sums = np.array([by_row[is_of_x].sum(axis=0), by_row[~is_of_x].sum(axis=0)])
            k_offset = None
            if contrast.offset is not None:
                # Only its sums over whole units are used, so the rows share it evenly.
                k_offset = (next(unused_products) / self._unit_sizes)[contrast.units]
            margins.append(Margins(sums, k_offset, absolute))
        return margins

    def _null_means(
        self, potential_index: int, contrast_index: int
    ) -> tuple[Means, Floats]:
        """Return a quadrature of the means' null distribution if single rows moved.

        The result is the means within and between the samples at each point, and the
        points' weights. It is for a normal law with the exact permutation moments. A
        statistic gets its null mean and deviation from it when the draws move bundles.
        """
        sums = TiledSums(self, potential_index, contrast_index)
        sums.margins = self.margins[potential_index][contrast_index]
        contrast = sums.contrast
        moments = self._permutation_moments(potential_index, contrast)
        c_k_c, c_k_1, weights = moments.points()
        # s is the contrast c, or for Y its negative, plus the marked sample's share.
        if sums.of_y:
            c_k_1 = -c_k_1
        share = min(contrast.m, contrast.n) / contrast.size
        total = sums.row_sums.sum()
        s_k_s = c_k_c + 2 * share * c_k_1 + share**2 * total
        s_k_1 = c_k_1 + share * total
        excess_length = moments.squared_length + contrast.size * share * (share - 1)
        means = sums.means_from(s_k_s, s_k_1, excess_length, contrast.m, contrast.n)
        return means, weights

    def _permutation_moments(
        self, potential_index: int, contrast: Contrast
    ) -> PermutationMoments:
        """Return the moments of one K, from its sums by cell added up by stratum."""
        strata = self._strata
        assert strata is not None
        by_row = self._cell_sums.by_row[potential_index]
        squares = self._cell_sums.totals[potential_index, 1]
        # Shape (strata, cells).
        holds = np.equal.outer(np.arange(strata.max() + 1), strata[self._cell_starts])
        by_stratum = np.array([by_row[cells].sum(axis=0) for cells in holds])
        lower = np.einsum("ha,ab,gb->hg", holds, squares, holds)
        return PermutationMoments(by_stratum, lower + lower.T, strata, contrast.in_x)


def _units_of_region(units: Indices, region: Region) -> Region:
    """Return the units of a region's rows and of its columns, as slices.

    The kernels need both to start at a whole byte of a labelling, and to make a square
    if they start together.
    """
    row_units, column_units = (
        slice(units[part.start] // 8 * 8, units[part.stop - 1] + 1) for part in region
    )
    if row_units.start == column_units.start:
        return row_units, row_units
    return row_units, column_units


def _within_tile(
    marks: Bits,
    spans: list[ContrastSpan],
    unit_tiles: Floats,
    first_row: int,
    first_column: int,
) -> Floats:
    """Return what a tile of each potential's matrix by unit adds to s'Ks / 2.

    The tiles start at these two units. The result has the shape that ``run`` gives.
    """
    within = np.zeros((len(unit_tiles), *marks.shape[:2]))
    for tile, out in zip(unit_tiles, within, strict=True):
        add_within(marks, spans, tile, first_row, first_column, out)
    if first_row == first_column:
        # The kernel skips the diagonal, which here holds the pairs inside each unit.
        diagonals = np.ascontiguousarray(np.einsum("kii->ik", unit_tiles))
        bits = marks.reshape(-1, marks.shape[2])
        inside_units = kernels.subset_sums(bits, diagonals, first_row, False)
        within += inside_units.T.reshape(within.shape)
    return within


class _TileProducts(NamedTuple):
    """All that is needed of a region's tiles by unit, if they are not kept."""

    #: Shape (potentials, contrasts, labellings): their part of s'Ks / 2.
    within: Floats
    #: Shapes (potentials, offsets, units): their part of K times the offsets.
    offsets_of_rows: Floats
    offsets_of_columns: Floats


class _RegionSums(NamedTuple):
    """What the entries of one region that lie below the diagonal add to a pass."""

    #: Their parts of ``_CellSums``. An entry counts for its row and for its column.
    rows_by_cell: Floats
    columns_by_cell: Floats
    cell_totals: Floats
    #: One of these two: shape (potentials, units of rows, units of columns), or what is
    #: made from that.
    unit_tiles: Floats | None = None
    products: _TileProducts | None = None


def _add_up_region(
    distances: Distances,
    potentials: list[Potential],
    units: Indices,
    cells: Indices,
    marks: Bits | None,
    spans: list[ContrastSpan],
    offsets: Floats,
    region: Region,
) -> _RegionSums:
    """Return the entries of one region of K, added up by cell and by unit.

    ``units`` and ``cells`` give each row's unit and cell. Without ``marks``, the sums
    by unit are returned as they are. With ``marks``, the labellings as bits, only their
    products are returned: those with the labellings, and those with the ``offsets``,
    which have shape (contrasts that have one, units).
    """
    n_potentials, n_cells = len(potentials), cells[-1] + 1
    region_rows, region_columns = region
    row_units, column_units = _units_of_region(units, region)
    unit_tiles = np.zeros((n_potentials, _length(row_units), _length(column_units)))
    rows_by_cell = np.zeros((n_potentials, n_cells, _length(region_rows)))
    columns_by_cell = np.zeros((n_potentials, n_cells, _length(region_columns)))
    cell_totals = np.zeros((n_potentials, 2, n_cells, n_cells))
    for rows, columns, tile in distances.tiles(region):
        i, j = rows.start, columns.start
        # The kernel takes views that start at the tile's corner.
        corner = units[i] - row_units.start, units[j] - column_units.start
        for k, potential in enumerate(potentials):
            kernels.add_unit_sums(
                potential(tile),
                i,
                j,
                units,
                cells,
                unit_tiles[k, corner[0] :, corner[1] :],
                rows_by_cell[k, :, i - region_rows.start :],
                columns_by_cell[k, :, j - region_columns.start :],
                cell_totals[k],
            )
    if marks is None:
        return _RegionSums(rows_by_cell, columns_by_cell, cell_totals, unit_tiles)
    products = _TileProducts(
        _within_tile(marks, spans, unit_tiles, row_units.start, column_units.start),
        np.einsum("kuv,cv->kcu", unit_tiles, offsets[:, column_units]),
        np.einsum("kuv,cu->kcv", unit_tiles, offsets[:, row_units]),
    )
    return _RegionSums(rows_by_cell, columns_by_cell, cell_totals, products=products)


def _length(span: slice) -> int:
    return span.stop - span.start
