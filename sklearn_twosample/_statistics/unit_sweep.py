"""Pair sums when rows move in groups or bundles: one pass, whatever the labellings.

K is added up unit by unit, and each labelling then meets only that small matrix.
"""

from functools import cache, partial
from typing import Any

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.distances import Distances, Region
from .._kernels import kernels
from .._parallel import Runner
from .._typing import Floats, Indices, Potential
from .pair_sums import Margins, Means, PairSums
from .permutation_moments import PermutationMoments
from .sweep import Sweep, TiledSums

STEPS_PER_PAIR = 1


class UnitSweep(Sweep):
    def __init__(
        self, distances: Distances, labels: Indices, strata: Indices | None
    ) -> None:
        """``strata`` are given if the units are bundles, even if there is but one."""
        super().__init__(distances)
        self.strata = strata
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
        if not self.margins:
            self._add_up(batch.source.runner)
        marks = self._marks(batch, "unit_bits")
        bits = marks.reshape(-1, marks.shape[2])
        within = np.zeros((len(self.potentials), len(bits)))
        for lower, out in zip(self._lower, within, strict=True):
            kernels.add_within_sums(bits, lower, 0, 0, out)
        diagonals = np.ascontiguousarray(np.einsum("kii->ik", self._lower))
        within += kernels.subset_sums(bits, diagonals, 0, False).T
        return within.reshape(-1, *marks.shape[:2])

    def _add_up(self, runner: Runner) -> None:
        count, n_cells = len(self.potentials), len(self._starts)
        units, n_units = np.asarray(self.contrasts[0].units), self.contrasts[0].n_units
        self._lower = np.zeros((count, n_units, n_units))
        self._by_cell = np.zeros((count, n_cells, self.distances.size))
        self._totals = np.zeros((count, 2, n_cells, n_cells))
        regions = self.distances.regions(count * STEPS_PER_PAIR)
        shared = self.distances, self.potentials, units, self._cells
        results = runner.map(_add_region, shared, regions, "tiles")
        for result, (rows, columns) in zip(results, regions, strict=True):
            self._lower[:, _span(units, rows), _span(units, columns)] += result[0]
            self._by_cell[..., rows] += result[1]
            self._by_cell[..., columns] += result[2]
            self._totals += result[3]
        for k in range(count):
            self.margins.append([self._margins(k, own) for own in self.contrasts])

    def _margins(self, potential: int, contrast: Contrast) -> Margins:
        by_cell, in_x = self._by_cell[potential], contrast.in_x[self._starts]
        sums = np.array([by_cell[in_x].sum(axis=0), by_cell[~in_x].sum(axis=0)])
        offset = None
        if contrast.offset is not None:
            # Only its sums over whole units are used, so a unit's rows share it evenly.
            sizes = np.maximum(contrast.by_unit(np.ones(contrast.size)), 1)
            lower = self._lower[potential]
            own = contrast.by_unit(contrast.offset) / sizes
            product = np.einsum("uv,v->u", lower + lower.T, own)
            offset = (product / sizes)[contrast.units]
        return Margins(sums, offset, self._totals[potential, 0].sum())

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


def _span(units: Indices, rows: slice) -> slice:
    return slice(units[rows.start], units[rows.stop - 1] + 1)


def _add_region(
    distances: Distances,
    potentials: list[Potential],
    units: Indices,
    cells: Indices,
    region: Region,
) -> tuple[Any, ...]:
    count, n_cells = len(potentials), cells[-1] + 1
    down, across = (_span(units, part) for part in region)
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
    return lower, row_sums, column_sums, totals
