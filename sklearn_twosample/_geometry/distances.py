"""The distances between the pooled rows, a tile at a time.

The matrix is cut by a grid into square *tiles*. A *band* is one row of tiles, and a
*region* is a square of tiles that makes one piece of work.

Work is counted in *steps*, which are rough numbers of elementary operations. A tiler's
``steps`` is the cost of one distance.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from math import ceil
from typing import Any

import numpy as np

from .._parallel import STEPS_PER_PIECE, spans
from .._typing import Floats, Indices
from .tilers import DenseTiler, Tiler

#: The rows and columns of a part of the matrix.
Region = tuple[slice, slice]

#: Up to this many rows the lower triangle, 70 MB, may be kept for a second pass.
MOST_ROWS_KEPT = 4096
#: Cheap distances are computed again about as fast as they are read back. So the number
#: of rows whose distances are kept is at most this times the steps of one distance.
_ROWS_KEPT_PER_STEP = 512
#: A metric counts as slow if one distance takes at least this many steps. Every
#: callable does.
STEPS_OF_SLOW_METRIC = 2**12
#: The side of a tile. A slow metric has smaller ones, so that its pieces stay short.
_TILE_SIZE = 256
_SLOW_TILE_SIZE = 64
#: Very large matrices are cut into about this many regions a side, however much work
#: each then is, so that listing them stays cheap.
_MOST_REGIONS_PER_SIDE = 128


class Distances:
    """The matrix of distances between ``size`` rows, computed a tile at a time.

    The ``tiler`` computes the tiles. No tile is stored unless ``keep`` is called, so a
    pass over a large matrix needs little memory.
    """

    def __init__(self, tiler: Tiler, size: int) -> None:
        self.tiler = tiler
        self.size = size
        is_slow = tiler.steps >= STEPS_OF_SLOW_METRIC
        self.tile_size = _SLOW_TILE_SIZE if is_slow else _TILE_SIZE
        #: The number of leading rows whose distances to each other are kept once made.
        self._rows_kept = 0
        #: The kept tiles, by their first row and column. They are views of ``_store``.
        self._kept: dict[tuple[int, int], Floats] = {}
        self._store: Floats

    @property
    def nbytes(self) -> int:
        """Roughly the bytes that it takes to send this to a worker."""
        return 8 * self.size * self.tiler.steps

    @property
    def fastest(self) -> "Distances":
        """The same distances in their fastest form, which may round ties apart."""
        return self if self._faster is None else self._faster

    @cached_property
    def _faster(self) -> "Distances | None":
        """A faster form, or None. Caching ``self`` would make a reference cycle."""
        if not isinstance(self.tiler, DenseTiler):
            return None
        tiler = self.tiler.fastest()
        return None if tiler is self.tiler else Distances(tiler, self.size)

    def keep(self, most: int = MOST_ROWS_KEPT) -> "Distances":
        """Store tiles from now on, so that later passes reuse them, and give ``self``.

        Only the distances among the leading rows are stored: at most ``most`` rows,
        rounded up to whole tiles, and fewer if the distances are quick to compute
        again. Past ``MOST_ROWS_KEPT`` rows that number falls, and it is 0 at twice as
        many. Once room is set aside, later calls change nothing.
        """
        n_rows = min(
            self.size,
            2 * MOST_ROWS_KEPT - self.size,
            most,
            _ROWS_KEPT_PER_STEP * self.tiler.steps,
        )
        if self._rows_kept == 0 and n_rows > 0:
            n_bands = ceil(n_rows / self.tile_size)
            side = min(self.tile_size, self.size)
            # One allocation gets huge pages; many small ones fault page by page.
            self._store = np.empty((n_bands * (n_bands + 1) // 2, side**2))
            self._rows_kept = min(self.size, n_bands * self.tile_size)
        return self

    def among(self, rows: Indices) -> "Distances":
        """Give the distances among some of the rows, in that order."""
        return Distances(self.tiler.among(rows), len(rows))

    def tile(self, rows: slice, columns: slice) -> Floats:
        """Give a tile of the grid, which must not be changed.

        A kept tile above the diagonal is the transposed view of its mirror image.
        """
        if max(rows.start, columns.start) >= self._rows_kept:
            return self.tiler(rows, columns)
        if rows.start < columns.start:
            return self.tile(columns, rows).T
        key = rows.start, columns.start
        if key not in self._kept:
            tile = self.tiler(rows, columns)
            # The store holds the lower triangle of tiles, band after band.
            i, j = rows.start // self.tile_size, columns.start // self.tile_size
            stored = self._store[i * (i + 1) // 2 + j, : tile.size].reshape(tile.shape)
            stored[:] = tile
            self._kept[key] = stored
        return self._kept[key]

    def bands(self) -> list[slice]:
        """Give the rows of each band."""
        return spans(self.size, self.tile_size)

    def band(self, rows: slice) -> Floats:
        """Give a new array of the distances from one band's rows to all N rows."""
        tiles = [self.tile(rows, columns) for columns in self.bands()]
        return np.concatenate(tiles, axis=1)

    def matrix(self) -> Floats:
        """Give a new array of all the distances, with shape (N, N)."""
        return np.concatenate([self.band(rows) for rows in self.keep().bands()])

    def row(self, i: int) -> Floats:
        """Give a new array of the distances from row i, with shape (N,)."""
        just_i = slice(i, i + 1)
        if i >= self._rows_kept:
            return self.tiler(just_i, slice(0, self.size))[0]
        kept_bands = spans(self._rows_kept, self.tile_size)
        band, offset = divmod(i, self.tile_size)
        parts = [self.tile(kept_bands[band], columns)[offset] for columns in kept_bands]
        if self._rows_kept < self.size:
            parts.append(self.tiler(just_i, slice(self._rows_kept, self.size))[0])
        return np.concatenate(parts)

    def regions(self, steps: int) -> list[Region]:
        """Give regions that cover the lower triangle, each a piece of work.

        ``steps`` is the caller's own work on each distance.
        """
        if self.size <= self.tile_size:
            return [(slice(0, self.size), slice(0, self.size))]
        pairs_per_piece = STEPS_PER_PIECE / (steps + self.tiler.steps)
        tiles_per_side = max(
            1,
            round(np.sqrt(pairs_per_piece) / self.tile_size),
            self.size // _MOST_REGIONS_PER_SIDE // self.tile_size,
        )
        parts = spans(self.size, tiles_per_side * self.tile_size)
        return [
            (rows, columns)
            for i, rows in enumerate(parts)
            for columns in parts[: i + 1]
        ]

    def tiles(self, region: Region) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield a region's tiles on or below the diagonal, as (rows, columns, tile)."""
        region_rows, region_columns = region
        step = self.tile_size
        for i in range(region_rows.start, region_rows.stop, step):
            for j in range(region_columns.start, min(region_columns.stop, i + 1), step):
                rows = slice(i, min(i + step, self.size))
                columns = slice(j, min(j + step, self.size))
                yield rows, columns, self.tile(rows, columns)

    def pairs(self, region: Region) -> Iterator[Floats]:
        """Yield a region's distances as one vector for each tile, with each pair once.

        In a tile on the diagonal, the entries on and above it are set to 0. So this
        suits only callers that ignore zeros.
        """
        for rows, columns, tile in self.tiles(region):
            if rows == columns:
                tile = tile * _below_diagonal(len(tile))
            yield tile.ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        # The kept tiles are not sent to a worker.
        return Distances, (self.tiler, self.size)


@lru_cache(maxsize=2)
def _below_diagonal(size: int) -> Floats:
    """Give ones below the diagonal. A matrix needs two sizes: full and last tiles."""
    return np.tri(size, k=-1)
