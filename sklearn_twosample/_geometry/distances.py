"""The distances between the pooled rows, a tile at a time."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._parallel import STEPS_PER_PIECE, spans
from .._typing import Floats, Indices
from .tilers import DenseTiler, Tiler

#: The rows and columns of a part of the matrix.
Region = tuple[slice, slice]

#: Up to this many rows the lower triangle, 70 MB, may be kept for a second pass.
MOST_ROWS_KEPT, _ROWS_PER_STEP = 4096, 512


class Distances:
    """A symmetric matrix that is never whole in memory unless it is small."""

    def __init__(self, tiler: Tiler, size: int) -> None:
        self.tiler, self.size = tiler, size
        self.tile_size = 256 if tiler.steps < 2**12 else 64
        self._rows_kept = 0
        self._kept: dict[tuple[int, int], Floats] = {}

    @property
    def nbytes(self) -> int:
        """Roughly what it takes to send this to a worker."""
        return 8 * self.size * self.tiler.steps

    @property
    def fastest(self) -> "Distances":
        """The same, in a form that may round tied distances apart."""
        return self._faster or self

    @cached_property
    def _faster(self) -> "Distances | None":
        if not isinstance(self.tiler, DenseTiler):
            return None
        tiler = self.tiler.fastest()
        return None if tiler is self.tiler else Distances(tiler, self.size)

    def keep(self, most: int = MOST_ROWS_KEPT) -> "Distances":
        """Say that there will be several passes, so a small matrix is made once.

        Of one that is a little too large, or quick to make again, a part is kept.
        """
        rows = min(self.size, 2 * MOST_ROWS_KEPT - self.size)
        rows = min(rows, most, _ROWS_PER_STEP * self.tiler.steps)
        if not self._rows_kept and rows > 0:
            count, side = -(-rows // self.tile_size), min(self.tile_size, self.size)
            # One allocation gets huge pages; many small ones fault page by page.
            self._store = np.empty((count * (count + 1) // 2, side**2))
            self._rows_kept = min(self.size, count * self.tile_size)
        return self

    def among(self, rows: Indices) -> "Distances":
        return Distances(self.tiler.among(rows), len(rows))

    def tile(self, rows: slice, columns: slice) -> Floats:
        """A tile of the grid, not to be changed. Above the diagonal it is a view."""
        if max(rows.start, columns.start) >= self._rows_kept:
            return self.tiler(rows, columns)
        if rows.start < columns.start:
            return self.tile(columns, rows).T
        key = rows.start, columns.start
        if key not in self._kept:
            tile = self.tiler(rows, columns)
            i, j = (start // self.tile_size for start in key)
            place = self._store[i * (i + 1) // 2 + j, : tile.size].reshape(tile.shape)
            place[:] = tile
            self._kept[key] = place
        return self._kept[key]

    def bands(self) -> list[slice]:
        return spans(self.size, self.tile_size)

    def band(self, rows: slice) -> Floats:
        """A fresh array of the distances from one band's rows to all the rows."""
        return np.concatenate([self.tile(rows, part) for part in self.bands()], axis=1)

    def matrix(self) -> Floats:
        """A fresh array of all the distances."""
        return np.concatenate([self.band(rows) for rows in self.keep().bands()])

    def row(self, i: int) -> Floats:
        """A fresh array of the distances from row i."""
        if i >= self._rows_kept:
            return self.tiler(slice(i, i + 1), slice(0, self.size))[0]
        bands, rest = (
            spans(self._rows_kept, self.tile_size),
            slice(self._rows_kept, self.size),
        )
        band, offset = divmod(i, self.tile_size)
        parts = [self.tile(bands[band], part)[offset] for part in bands]
        if self._rows_kept < self.size:
            parts.append(self.tiler(slice(i, i + 1), rest)[0])
        return np.concatenate(parts)

    def regions(self, steps: int) -> list[Region]:
        """Squares of tiles that cover the lower triangle, each a piece of work."""
        if self.size <= self.tile_size:
            return [(slice(0, self.size), slice(0, self.size))]
        pairs = STEPS_PER_PIECE / (steps + self.tiler.steps)
        side = self.tile_size * max(1, round(np.sqrt(pairs) / self.tile_size))
        # Very large matrices get larger pieces, so that listing them stays cheap.
        side = max(side, self.tile_size * (self.size // 128 // self.tile_size))
        parts = spans(self.size, side)
        return [(a, b) for i, a in enumerate(parts) for b in parts[: i + 1]]

    def tiles(self, region: Region) -> Iterator[tuple[slice, slice, Floats]]:
        """The tiles of a region that are on or below the diagonal."""
        step = self.tile_size
        for i in range(region[0].start, region[0].stop, step):
            for j in range(region[1].start, min(region[1].stop, i + 1), step):
                rows = slice(i, min(i + step, self.size))
                columns = slice(j, min(j + step, self.size))
                yield rows, columns, self.tile(rows, columns)

    def pairs(self, region: Region) -> Iterator[Floats]:
        """The distances of a region's pairs, each once, padded with zeros."""
        for rows, columns, tile in self.tiles(region):
            once = tile * _below_diagonal(len(tile)) if rows == columns else tile
            yield once.ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        return Distances, (self.tiler, self.size)


@lru_cache(maxsize=2)
def _below_diagonal(size: int) -> Floats:
    return np.tri(size, k=-1)
