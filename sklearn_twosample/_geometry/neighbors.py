"""Each row's nearest others. Ties are broken at random, never by row order."""

import os

import numpy as np

from .._kernels import kernels
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Floats, Indices, Keys
from .distances import Distances
from .tilers import Tiler

#: For more neighbours than this, sorting beats inserting them one by one.
_MOST_INSERTED = 64
_LEAF_SIZE = 1024
#: What a fit takes for each edge of the graph, as measured.
_BYTES_PER_EDGE = 60


def check_n_neighbors(k: int, size: int) -> None:
    """Refuse a graph that cannot fit in memory, before the system kills the process."""
    needed, memory = _BYTES_PER_EDGE * k * size, _installed_memory()
    if memory is not None and needed > memory:
        raise ValueError(
            f"n_neighbors is too large: {k:,} for each of {size:,} rows would take "
            f"about {needed / 1e9:,.0f} GB, and this machine has {memory / 1e9:,.0f}. "
            f"Use at most {memory // (_BYTES_PER_EDGE * size):,}."
        )


def _installed_memory() -> int | None:
    """In bytes. None on Windows, which raises MemoryError instead of killing."""
    if not hasattr(os, "sysconf"):
        return None
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def nearest_neighbors(
    distances: Distances, keys: Keys, k: int, runner: Runner
) -> tuple[Floats, Indices]:
    """The distances to each row's k nearest others, and their indices."""
    shared = distances.keep(), keys, k
    parts = runner.map(_neighbors_of_band, shared, distances.bands(), "neighbours")
    lengths, nearest = zip(*parts, strict=True)
    return np.concatenate(lengths), np.concatenate(nearest)


def _neighbors_of_band(
    distances: Distances, keys: Keys, k: int, rows: slice
) -> tuple[Floats, Indices]:
    lengths = np.full((rows.stop - rows.start, k), np.inf)
    nearest = np.zeros(lengths.shape, np.intp)
    for columns in distances.bands():
        tile = distances.tile(rows, columns)
        is_view = not tile.flags.c_contiguous
        placed = tile.T if is_view else tile, rows.start, columns.start
        kernels.offer_neighbors(*placed, keys, lengths, nearest, is_view)
    return lengths, nearest


def nearest_rows(
    distances: Distances, streams: RandomStreams, k: int, runner: Runner
) -> Indices:
    if k <= _MOST_INSERTED:
        return nearest_neighbors(distances, streams.keys, k, runner)[1]
    shared = distances.keep(), streams.shuffled_rows, k
    parts = runner.map(_sorted_band, shared, distances.bands(), "neighbours")
    return np.concatenate(list(parts))


def _sorted_band(distances: Distances, order: Indices, k: int, rows: slice) -> Indices:
    band = distances.band(rows)
    band[np.arange(len(band)), np.arange(rows.start, rows.stop)] = np.inf
    band = band.take(order, axis=1)
    nearest = np.argpartition(band, k - 1)[:, :k]
    by_distance = np.argsort(np.take_along_axis(band, nearest, 1))
    return order[np.take_along_axis(nearest, by_distance, 1)]


def nearby_neighbors(
    tiler: Tiler, streams: RandomStreams, k: int, runner: Runner
) -> Indices:
    """The neighbours within the leaves of a tree that halves the rows at each level."""
    leaves = _leaves(tiler, streams.shuffled_rows)
    nearest = np.empty((streams.size, k), np.intp)
    shared = Distances(tiler, streams.size), streams.keys, k
    results = runner.map(_neighbors_in_leaf, shared, leaves, "neighbours")
    for rows, found in zip(leaves, results, strict=True):
        nearest[rows] = found
    return nearest


def _leaves(tiler: Tiler, rows: Indices) -> list[Indices]:
    """Split by which of two random rows is nearer. ``rows`` stay in random order."""
    if len(rows) <= _LEAF_SIZE:
        return [rows]
    own, every = tiler.among(rows), slice(0, len(rows))
    leaning = (own(slice(0, 1), every) - own(slice(1, 2), every))[0]
    is_first = np.zeros(len(rows), bool)
    is_first[np.argpartition(leaning, len(rows) // 2)[: len(rows) // 2]] = True
    del own
    # The two that were used go last, so that the next split has others.
    halves = (np.roll(rows[half], -1) for half in (is_first, ~is_first))
    return [leaf for half in halves for leaf in _leaves(tiler, half)]


def _neighbors_in_leaf(whole: Distances, keys: Keys, k: int, rows: Indices) -> Indices:
    _, nearest = nearest_neighbors(whole.among(rows), keys[rows], k, Runner(1, 0))
    return rows[nearest]
