"""Pair sums when rows move in groups or bundles.

K is added up unit by unit, and each labelling then meets only that smaller matrix. It
is kept if it is small or often needed, and otherwise used a region at a time.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .._design.batch import BATCH_SIZE, Batch
from .._geometry.distances import Distances, Region
from .._geometry.geometry import LINEAR_TIME
from .._kernels import kernels
from .._parallel import Runner
from .._typing import Bits, Floats, Indices, Potential
from .pair_sums import Margins, Means, PairSums
from .permutation_moments import PermutationMoments
from .sweep import Run, Sweep, TiledSums, add_within, steps_per_pair

STEPS_PER_PAIR = 1
#: The most units whose matrix is kept: always, in 2 MB, and for many passes, in 32 MB.
FEW_UNITS, _MOST_UNITS = 512, 2048


class UnitSweep(Sweep):
    def __init__(
        self, distances: Distances, labels: Indices, strata: Indices | None
    ) -> None:
        """``strata`` are for the moments of single rows, even if there is but one."""
        super().__init__(distances)
        self.strata = strata
        self._lower: Floats | None = None
        self._passes = 0
        changes = np.diff(labels, prepend=-1) != 0
        if strata is not None:
            changes |= np.diff(strata, prepend=-1) != 0
        #: Runs of rows with one label and stratum, and where each begins.
        self._cells, self._starts = np.cumsum(changes) - 1, np.flatnonzero(changes)

    def _sums(self, potential: int, contrast: int) -> PairSums:
        sums = TiledSums(self, potential, contrast)
        if self.strata is not None:
            sums.null_means = cache(partial(self._null_means, potential, contrast))
        return sums

    def _run(self, batch: Batch) -> Floats:
        marks, runner = self._marks(batch, "unit_bits"), batch.source.runner
        self._passes += 1
        if self._lower is None and self._is_worth_keeping(batch):
            self._add_up(runner, None)
        if self._lower is None:
            return self._add_up(runner, marks)
        return _within(marks, self._runs, self._lower, 0, 0)

    def _is_worth_keeping(self, batch: Batch) -> bool:
        n_units = self.contrasts[0].n_units
        is_reused = self._passes > 2 or batch.source.planned > 2 * BATCH_SIZE
        return n_units <= (_MOST_UNITS if is_reused else FEW_UNITS)

    def _add_up(self, runner: Runner, marks: Bits | None) -> Floats:
        """One pass. It gives the sums under ``marks``, or without them keeps K."""
        count, n_cells = len(self.potentials), len(self._starts)
        units, n_units = np.asarray(self.contrasts[0].units), self.contrasts[0].n_units
        offsets, steps = self._unit_offsets, STEPS_PER_PAIR
        within = np.zeros((), np.longdouble)
        if marks is None:
            self._lower = np.zeros((count, n_units, n_units))
        else:
            steps = steps_per_pair(BATCH_SIZE)
        self._by_cell = np.zeros((count, n_cells, self.distances.size))
        self._totals = np.zeros((count, 2, n_cells, n_cells))
        products = np.zeros((count, *offsets.shape))
        regions = self.distances.regions(count * steps)
        shared = self.distances, self.potentials, units, self._cells
        with runner.advising(LINEAR_TIME):
            results = runner.map(
                _add_region, (*shared, marks, self._runs, offsets), regions, "tiles"
            )
        for result, (rows, columns) in zip(results, regions, strict=True):
            down, across = _spans(units, (rows, columns))
            if self._lower is not None:
                self._lower[:, down, across] += result[0]
            else:
                within = within + result[0][0]
                products[..., down] += result[0][1]
                products[..., across] += result[0][2]
            self._by_cell[..., rows] += result[1]
            self._by_cell[..., columns] += result[2]
            self._totals += result[3]
        if self._lower is not None and len(offsets):
            for lower, out in zip(self._lower, products, strict=True):
                whole = lower + lower.T
                out[:] = [np.einsum("uv,v->u", whole, own) for own in offsets]
        if not self.margins:
            self.margins = [
                self._margins(k, iter(own)) for k, own in enumerate(products)
            ]
        return within.astype(np.float64)

    @cached_property
    def _unit_sizes(self) -> Floats:
        return np.maximum(self.contrasts[0].unit_sizes[:, 0], 1)

    @cached_property
    def _unit_offsets(self) -> Floats:
        """A row for each contrast that has an offset."""
        found = [c.by_unit(c.offset) for c in self.contrasts if c.offset is not None]
        return np.reshape(found, (-1, len(self._unit_sizes))) / self._unit_sizes

    def _margins(self, potential: int, products: Iterator[Floats]) -> list[Margins]:
        """Each contrast's, given K times the offsets by unit."""
        by_cell, absolute = self._by_cell[potential], self._totals[potential, 0].sum()
        margins = []
        for contrast in self.contrasts:
            in_x, offset = contrast.in_x[self._starts], None
            sums = np.array([by_cell[in_x].sum(axis=0), by_cell[~in_x].sum(axis=0)])
            if contrast.offset is not None:
                # Only its sums over whole units are used, so the rows share it evenly.
                offset = (next(products) / self._unit_sizes)[contrast.units]
            margins.append(Margins(sums, offset, absolute))
        return margins

    def _null_means(self, potential: int, index: int) -> tuple[Means, Floats]:
        sums = TiledSums(self, potential, index)
        sums.margins = self.margins[potential][index]
        strata, by_cell, contrast = self.strata, self._by_cell[potential], sums.contrast
        assert strata is not None
        of_cell = np.equal.outer(np.arange(strata.max() + 1), strata[self._starts])
        by_stratum = np.array([by_cell[cells].sum(axis=0) for cells in of_cell])
        half = np.einsum("ha,ab,gb->hg", of_cell, self._totals[potential, 1], of_cell)
        moments = PermutationMoments(by_stratum, half + half.T, strata, contrast.in_x)
        form, linear, weights = moments.points()
        # s is the contrast, or its negative, plus a constant.
        share, total = min(contrast.m, contrast.n) / contrast.size, sums.row_sums.sum()
        linear = -linear if sums.of_y else linear
        own = form + 2 * share * linear + share**2 * total
        squares = moments.squares + contrast.size * share * (share - 1)
        row_total = linear + share * total
        return sums.means_from(own, row_total, squares, contrast.m, contrast.n), weights


def _spans(units: Indices, region: Region) -> Region:
    """A region's units, from whole bytes of a labelling; on the diagonal, a square."""
    down, across = (
        slice(units[part.start] // 8 * 8, units[part.stop - 1] + 1) for part in region
    )
    return down, down if down.start == across.start else across


def _within(marks: Bits, runs: list[Run], blocks: Floats, i: int, j: int) -> Floats:
    """What each potential's block of sums by unit, at (i, j), adds to s'Ks / 2."""
    within = np.zeros((len(blocks), *marks.shape[:2]))
    for block, out in zip(blocks, within, strict=True):
        add_within(marks, runs, block, i, j, out)
    if i == j:
        diagonals = np.ascontiguousarray(np.einsum("kii->ik", blocks))
        own = kernels.subset_sums(
            marks.reshape(-1, marks.shape[2]), diagonals, i, False
        )
        within += own.T.reshape(within.shape)
    return within


def _add_region(
    distances: Distances,
    potentials: list[Potential],
    units: Indices,
    cells: Indices,
    marks: Bits | None,
    runs: list[Run],
    offsets: Floats,
    region: Region,
) -> tuple[Any, ...]:
    count, n_cells = len(potentials), cells[-1] + 1
    down, across = _spans(units, region)
    lower = np.zeros((count, down.stop - down.start, across.stop - across.start))
    lengths = [part.stop - part.start for part in region]
    row_sums, column_sums = (np.zeros((count, n_cells, n)) for n in lengths)
    totals = np.zeros((count, 2, n_cells, n_cells))
    for rows, columns, tile in distances.tiles(region):
        i, j = rows.start, columns.start
        for k, potential in enumerate(potentials):
            corner = lower[k, units[i] - down.start :, units[j] - across.start :]
            row_part = row_sums[k, :, i - region[0].start :]
            column_part = column_sums[k, :, j - region[1].start :]
            outputs = corner, row_part, column_part, totals[k]
            kernels.add_unit_sums(potential(tile), i, j, units, cells, *outputs)
    if marks is None:
        return lower, row_sums, column_sums, totals
    used = (
        _within(marks, runs, lower, down.start, across.start),
        np.einsum("kuv,cv->kcu", lower, offsets[:, across]),
        np.einsum("kuv,cu->kcv", lower, offsets[:, down]),
    )
    return used, row_sums, column_sums, totals
