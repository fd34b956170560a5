"""Pair sums from passes over the tiles, one pass for each batch of labellings."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.distances import Distances, Region
from .._geometry.geometry import LINEAR_TIME
from .._kernels import kernels
from .._typing import Bits, Floats, Potential
from .pair_sums import Margins, PairSums, margin_vectors, margins_from

#: Consecutive contrasts, and whether they are sparse.
Run = tuple[slice, bool]

#: If s marks at most this share of the units, reading their entries beats the tables.
_SPARSE_SHARE = 0.15
#: With fewer units, either way takes no time.
_LEAST_SPARSE_UNITS = 256


def steps_per_pair(n_labellings: int) -> int:
    return 8 + n_labellings // 32


def is_sparse(contrast: Contrast) -> bool:
    if contrast.n_units < _LEAST_SPARSE_UNITS or contrast.weights is not None:
        return False
    return min(contrast.m, contrast.n) <= _SPARSE_SHARE * contrast.size


def add_within(
    marks: Bits, runs: list[Run], tile: Floats, i: int, j: int, out: Floats
) -> None:
    """Add the tile's part of s'Ks / 2. A run of contrasts shares one call."""
    for run, sparse in runs:
        add = kernels.add_sparse_within_sums if sparse else kernels.add_within_sums
        add(marks[run].reshape(-1, marks.shape[2]), tile, i, j, out[run].ravel())


class Sweep:
    """A pass over the distances that serves every potential and contrast asked for."""

    def __init__(self, distances: Distances) -> None:
        self.distances = distances
        self.potentials: list[Potential] = []
        self.contrasts: list[Contrast] = []
        #: By potential and contrast.
        self.margins: list[list[Margins]] = []
        self._runs: list[Run] = []

    def sums(self, potential: Potential, contrast: Contrast) -> PairSums:
        if potential not in self.potentials:
            self.potentials.append(potential)
        if contrast not in self.contrasts:
            start, sparse = len(self.contrasts), is_sparse(contrast)
            if self._runs and self._runs[-1][1] == sparse:
                start = self._runs.pop()[0].start
            self._runs.append((slice(start, len(self.contrasts) + 1), sparse))
            self.contrasts.append(contrast)
        places = self.potentials.index(potential), self.contrasts.index(contrast)
        return self._sums(*places)

    def _sums(self, potential: int, contrast: int) -> PairSums:
        return TiledSums(self, potential, contrast)

    def run(self, batch: Batch) -> Floats:
        """s'Ks / 2: shape (potentials, contrasts, labellings)."""
        if self not in batch.shared:
            batch.shared[self] = self._run(batch)
        return batch.shared[self]

    def _marks(self, batch: Batch, name: str) -> Bits:
        """Every contrast's s, by row or by unit."""
        marks = [(getattr(batch.for_contrast(c), name), c) for c in self.contrasts]
        return np.array([~bits if own.marks_y else bits for bits, own in marks])

    def _run(self, batch: Batch) -> Floats:
        count, contrasts = len(self.potentials), self.contrasts
        bits, vectors = self._marks(batch, "bits"), np.empty((0, 0))
        if not self.margins:
            vectors = np.concatenate(list(map(margin_vectors, contrasts)))
        slopes = None
        if contrasts[0].slope is not None:
            slopes = np.array([contrast.slope for contrast in contrasts])
        products, absolute = np.zeros((count, *vectors.shape)), np.zeros(count)
        steps = count * steps_per_pair(len(contrasts) * len(batch))
        regions = self.distances.regions(steps)
        dtype = np.longdouble if len(regions) > 1 else np.float64
        within = np.zeros((count, len(contrasts), len(batch)), dtype)
        shared = self.distances, self.potentials, bits, self._runs, slopes, vectors
        runner = batch.source.runner
        with runner.advising(LINEAR_TIME):
            results = runner.map(_sweep_region, shared, regions, "tiles")
        for result, (rows, columns) in zip(results, regions, strict=True):
            within += result[0]
            if len(vectors):
                products[..., rows] += result[1]
                products[..., columns] += result[2]
                absolute += result[3]
        if len(vectors):
            ends = [0, *accumulate(2 + (own.offset is not None) for own in contrasts)]
            for k, size in enumerate(absolute.tolist()):
                parts = [products[k, start:stop] for start, stop in pairwise(ends)]
                self.margins.append([margins_from(part, size) for part in parts])
        return within.astype(np.float64, copy=False)


class TiledSums(PairSums):
    def __init__(self, sweep: Sweep, potential: int, contrast: int) -> None:
        super().__init__(sweep.contrasts[contrast])
        self._sweep, self._potential, self._contrast = sweep, potential, contrast

    def within(self, batch: Batch) -> Floats:
        within = self._sweep.run(batch)[self._potential, self._contrast]
        self.margins = self._sweep.margins[self._potential][self._contrast]
        return within


def _sweep_region(
    distances: Distances,
    potentials: list[Potential],
    bits: Bits,
    runs: list[Run],
    slopes: Floats | None,
    vectors: Floats,
    region: Region,
) -> tuple[Any, ...]:
    count = len(potentials)
    within, absolute = np.zeros((count, *bits.shape[:2])), np.zeros(count)
    row_sums, column_sums = [
        np.zeros((count, len(vectors), part.stop - part.start)) for part in region
    ]
    for rows, columns, tile in distances.tiles(region):
        i, j = rows.start, columns.start
        for k, potential in enumerate(potentials):
            values = potential(tile)
            if slopes is None:
                add_within(bits, runs, values, i, j, within[k])
            else:
                for own, slope, out in zip(bits, slopes, within[k], strict=True):
                    scaled = values * slope[rows, None] * slope[columns]
                    kernels.add_within_sums(own, scaled, i, j, out)
            if len(vectors):
                down = row_sums[k, :, i - region[0].start :]
                across = column_sums[k, :, j - region[1].start :]
                absolute[k] += kernels.add_products(values, i, j, vectors, down, across)
    return within, row_sums, column_sums, absolute
