"""Sums of a function of distance within and between the samples, for any labelling.

With K the matrix of that function, zero on the diagonal, and s the indicator of one
sample, all three sums follow from s'Ks, s'K1 and 1'K1. We take s to be the smaller
sample, whose own sum would otherwise be a small difference of large numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._calibration.labellings import Batch
from .._kernels import kernels
from .._typing import Bits, Floats, Potential
from .._warnings import warn
from .distances import Distances, Region

_SECONDS_PER_STEP = 6e-10
_SECONDS_WORTH_A_WARNING = 60


class Means(NamedTuple):
    """Means over the distinct pairs within X, within Y, and between."""

    xx: Floats
    yy: Floats
    xy: Floats


@dataclass
class Margins:
    """What one pass over K tells about the observed labelling."""

    #: Shape (2, N): each row's sum over X and over Y.
    sums: Floats
    #: The sums of squares over XX, XY and YY pairs, then of all absolute values.
    totals: Floats


class PairSums:
    """The three means of K. Subclasses say how s'Ks and the margins are got."""

    margins: Margins

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n

    def within_smaller(self, batch: Batch) -> Floats:
        """The sum over the pairs within the smaller sample; X if they are equal."""
        raise NotImplementedError

    def touching_smaller(self, batch: Batch) -> Floats:
        """s'K1."""
        return batch.sums(self.row_sums()[:, None], of_y=self.m > self.n)[:, 0]

    def means(self, batch: Batch) -> Means:
        m, n = self.m, self.n
        smaller = self.within_smaller(batch)
        between = self.touching_smaller(batch) - 2 * smaller
        larger = self.margins.sums.sum() / 2 - smaller - between
        xx, yy = (larger, smaller) if m > n else (smaller, larger)
        return Means(2 * xx / (m * (m - 1)), 2 * yy / (n * (n - 1)), between / (m * n))

    @property
    def magnitude(self) -> float:
        """The mean absolute entry of K."""
        size = self.m + self.n
        return 2 * self.margins.totals[3] / (size * (size - 1))

    def row_sums(self) -> Floats:
        return self.margins.sums.sum(axis=0)

    def row_means(self) -> Floats:
        """Shape (2, N): each row's mean over the other rows of X, and of Y."""
        m, n = self.m, self.n
        others = np.array([[m - 1.0, m], [n, n - 1]])
        return self.margins.sums / others.repeat((m, n), axis=1)

    def witness(self) -> Floats:
        """How much farther each row is from Y than from X, if K is a distance."""
        to_x, to_y = self.row_means()
        gap = to_y - to_x
        return gap * (np.abs(gap) > 1e-12 * self.magnitude)


class Sweep:
    """One pass over the distances that serves every potential asked for."""

    def __init__(self, distances: Distances, m: int, n: int) -> None:
        self.distances, self.m, self.n = distances, m, n
        self.potentials: list[Potential] = []
        self.margins: list[Margins] = []

    def sums(self, potential: Potential) -> "TiledSums":
        if potential not in self.potentials:
            self.potentials.append(potential)
        return TiledSums(self, self.potentials.index(potential))

    def run(self, batch: Batch) -> Floats:
        """s'Ks / 2: shape (potentials, labellings)."""
        if self not in batch.shared:
            batch.shared[self] = self._run(batch)
        return batch.shared[self]

    def _run(self, batch: Batch) -> Floats:
        size, count = self.distances.size, len(self.potentials)
        steps = count * _steps_per_pair(len(batch))
        is_first = not self.margins
        within = np.zeros((count, len(batch)), np.longdouble)
        sums, totals = np.zeros((count, 2, size)), np.zeros((count, 4))
        regions = self.distances.regions(steps)
        shared = self.distances, batch.bits, self.potentials, self.m, is_first
        results = batch.source.runner.map(_sweep_region, shared, regions, "tiles")
        for result, (rows, columns) in zip(results, regions, strict=True):
            within += result[0]
            if is_first:
                sums[..., rows] += result[1]
                sums[..., columns] += result[2]
                totals += result[3]
        if is_first:
            self.margins = list(map(Margins, sums, totals))
        return within.astype(np.float64)


def _steps_per_pair(n_labellings: int) -> int:
    return 8 + n_labellings // 32


def warn_if_long(distances: Distances, n_labellings: int) -> None:
    steps = _steps_per_pair(n_labellings) + distances.blocks.steps
    seconds = distances.size**2 / 2 * steps * _SECONDS_PER_STEP
    if seconds > _SECONDS_WORTH_A_WARNING:
        warn(
            f"Going through all pairs of {distances.size:,} rows will take roughly "
            f"{seconds / 60:,.0f} min of processor time. EnergyTest and MMDTest run "
            "in linear time with n_components, for example n_components=64."
        )


class TiledSums(PairSums):
    def __init__(self, sweep: Sweep, index: int) -> None:
        super().__init__(sweep.m, sweep.n)
        self._sweep, self._index = sweep, index

    def within_smaller(self, batch: Batch) -> Floats:
        within = self._sweep.run(batch)[self._index]
        self.margins = self._sweep.margins[self._index]
        return within


def _sweep_region(
    distances: Distances,
    bits: Bits,
    potentials: list[Potential],
    m: int,
    with_margins: bool,
    region: Region,
) -> tuple[Floats, Floats, Floats, Floats]:
    count, of_y = len(potentials), 2 * m > distances.size
    within, totals = np.zeros((count, len(bits))), np.zeros((count, 4))
    row_sums, column_sums = (
        np.zeros((count, 2, part.stop - part.start)) for part in region
    )
    for rows, columns, tile in distances.tiles(region):
        i, j = rows.start, columns.start
        for k, potential in enumerate(potentials):
            values = potential(tile)
            kernels.add_within_sums(bits, values, i, j, of_y, within[k])
            if with_margins:
                row_part = row_sums[k, :, i - region[0].start :]
                column_part = column_sums[k, :, j - region[1].start :]
                kernels.add_margins(values, i, j, m, row_part, column_part, totals[k])
    return within, row_sums, column_sums, totals
