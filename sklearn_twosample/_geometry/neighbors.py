"""Each row's nearest others. Ties are broken at random, never by row order."""

import os

import numpy as np

from .._kernels import kernels
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Flags, Floats, Indices, Keys
from .distances import Distances
from .tilers import Tiler

#: For more neighbours than this, sorting beats inserting them one by one.
_MOST_INSERTED = 64
#: The most rows among which ``nearby_neighbors`` looks. More find nearer neighbours,
#: and take time in proportion.
_LEAF_SIZE = 1024
#: The measured bytes of memory that a fit takes for each edge of the graph.
_BYTES_PER_EDGE = 60


def check_n_neighbors(k: int, size: int) -> None:
    """Refuse k neighbours for each of ``size`` rows, if they cannot fit in memory.

    The system might otherwise kill the process without a message.
    """
    needed = _BYTES_PER_EDGE * k * size
    memory = _installed_memory()
    if memory is not None and needed > memory:
        raise ValueError(
            f"n_neighbors is too large: {k:,} for each of {size:,} rows would take "
            f"about {needed / 1e9:,.0f} GB, and this machine has {memory / 1e9:,.0f}. "
            f"Use at most {memory // (_BYTES_PER_EDGE * size):,}."
        )


def _installed_memory() -> int | None:
    """Give the machine's bytes of memory, or None on Windows.

    No check is needed there, since an allocation that is too large raises MemoryError.
    """
    if not hasattr(os, "sysconf"):
        return None
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def nearest_rows(
    distances: Distances, streams: RandomStreams, k: int, runner: Runner
) -> Indices:
    """Give each row's k nearest others, the nearest first, with shape (N, k)."""
    if k <= _MOST_INSERTED:
        _, nearest = nearest_neighbors(distances, streams.keys, k, runner)
        return nearest
    shared = distances.keep(), streams.shuffled_rows, k
    parts = runner.map(_neighbors_by_sorting, shared, distances.bands(), "neighbours")
    return np.concatenate(list(parts))


def nearest_neighbors(
    distances: Distances, keys: Keys, k: int, runner: Runner
) -> tuple[Floats, Indices]:
    """Give the distances to each row's k nearest others, and those rows' indices.

    Both have shape (N, k), with the nearest first. ``keys`` has a random number for
    each row, which breaks ties. The method, insertion into sorted lists, suits a small
    k.
    """
    shared = distances.keep(), keys, k
    parts = runner.map(_neighbors_by_insertion, shared, distances.bands(), "neighbours")
    lengths, nearest = zip(*parts, strict=True)
    return np.concatenate(lengths), np.concatenate(nearest)


def _neighbors_by_insertion(
    distances: Distances, keys: Keys, k: int, rows: slice
) -> tuple[Floats, Indices]:
    """Give the distances from each of these rows to its k nearest others, and those.

    Both have shape (rows, k), from the nearest. Each tile of distances is inserted into
    these sorted lists. ``keys`` has a random number for each row, which breaks ties.
    """
    lengths = np.full((rows.stop - rows.start, k), np.inf)
    nearest = np.zeros(lengths.shape, np.intp)
    for columns in distances.bands():
        tile = distances.tile(rows, columns)
        # The kernel reads a transposed view in the order in which it is stored.
        is_transposed = not tile.flags.c_contiguous
        stored = tile.T if is_transposed else tile
        kernels.offer_neighbors(
            stored, rows.start, columns.start, keys, lengths, nearest, is_transposed
        )
    return lengths, nearest


def _neighbors_by_sorting(
    distances: Distances, shuffled: Indices, k: int, rows: slice
) -> Indices:
    """Give ``nearest_rows`` for one band, by a partial sort of each row's distances."""
    band = distances.band(rows)
    np.fill_diagonal(band[:, rows], np.inf)
    # With the columns in random order, the sort's choice among ties is random too.
    band = band.take(shuffled, axis=1)
    nearest = np.argpartition(band, k - 1)[:, :k]
    by_distance = np.argsort(np.take_along_axis(band, nearest, axis=1))
    return shuffled[np.take_along_axis(nearest, by_distance, axis=1)]


def nearby_neighbors(
    tiler: Tiler, streams: RandomStreams, k: int, runner: Runner
) -> Indices:
    """Give k near others for each row, with shape (N, k), in N log N time.

    They are the nearest within its leaf of a random tree that halves the rows at each
    level.
    """
    leaves = _leaves(tiler, streams.shuffled_rows)
    nearest = np.empty((streams.size, k), np.intp)
    shared = Distances(tiler, streams.size), streams.keys, k
    results = runner.map(_neighbors_in_leaf, shared, leaves, "neighbours")
    for rows, neighbors in zip(leaves, results, strict=True):
        nearest[rows] = neighbors
    return nearest


def _leaves(tiler: Tiler, rows: Indices) -> list[Indices]:
    """Split the rows in halves, again and again, into sets of nearby rows.

    The result lists the rows of each set, or *leaf*, of at most ``_LEAF_SIZE``.
    ``rows`` must be in random order, because the first two decide each split.
    """
    if len(rows) <= _LEAF_SIZE:
        return [rows]
    in_first_half = _nearer_to_first(tiler.among(rows), len(rows))
    # The first row of a half is likely to be one of the two that made this split. It
    # goes last, so that the next split is made by others.
    first_half = np.roll(rows[in_first_half], -1)
    second_half = np.roll(rows[~in_first_half], -1)
    return _leaves(tiler, first_half) + _leaves(tiler, second_half)


def _nearer_to_first(tiler: Tiler, size: int) -> Flags:
    """Split the tiler's ``size`` rows in half, and mark the half on row 0's side.

    Those are the rows whose distance to row 0, less that to row 1, is the smallest.
    """
    everything = slice(0, size)
    to_first = tiler(slice(0, 1), everything)[0]
    to_second = tiler(slice(1, 2), everything)[0]
    is_nearer = np.zeros(size, bool)
    is_nearer[np.argpartition(to_first - to_second, size // 2)[: size // 2]] = True
    return is_nearer


def _neighbors_in_leaf(
    distances: Distances, keys: Keys, k: int, rows: Indices
) -> Indices:
    """Give the k nearest others of each of these rows, among these rows."""
    in_this_worker = Runner(n_jobs=1, verbose=0)
    _, nearest = nearest_neighbors(distances.among(rows), keys[rows], k, in_this_worker)
    return rows[nearest]
