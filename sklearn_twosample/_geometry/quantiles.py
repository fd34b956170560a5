"""Exact order statistics of the positive distances, in bounded memory."""

from math import isqrt

import numpy as np

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Indices
from .distances import Distances, Region
from .euclidean_median import middle_squares
from .tilers import DenseTiler

_BINS = 4096
#: With fewer, a guess saves nothing.
_FEWEST_ROWS = 1024
_MOST_COLLECTED = 2**18
#: A slower metric, such as a callable, is not asked for any distance twice.
_MOST_STEPS_TO_GUESS = 2**12
#: Positive doubles sort as their bit patterns do, which run from 1 to infinity's.
_INFINITY = int(np.float64(np.inf).view(np.int64))


def smallest_above(distances: Distances, runner: Runner, bound: float = 0.0) -> float:
    """The smallest distance above ``bound``, or infinity if there is none."""
    shared = distances.keep(), bound
    return min(runner.map(_smallest, shared, distances.regions(1), "least distance"))


def positive_median(distances: Distances, runner: Runner, shuffled: Indices) -> float:
    """The median of the positive distances, or 1 if there are none."""
    tiler = getattr(distances.tiler, "exact", distances.tiler)
    if (
        distances.size >= _FEWEST_ROWS
        and isinstance(tiler, DenseTiler)
        and tiler.operation == "euclidean"
        and not len(tiler.caps)
    ):
        squares = middle_squares(tiler.data, shuffled, distances.regions(0), runner)
        if squares is not None:
            return float(np.sqrt(squares).mean())
    median = _in_one_pass(distances, runner, shuffled)
    return median or _by_histograms(distances, runner)


def _in_one_pass(distances: Distances, runner: Runner, order: Indices) -> float | None:
    """Collect the distances near a guess. None if there are too many, or it missed.

    The guess is from squares of shuffled rows, in which every row takes an equal part.
    """
    size = distances.size
    if size < 4 * distances.tile_size or distances.tiler.steps > _MOST_STEPS_TO_GUESS:
        return None
    tiler = distances.tiler.among(order)
    side = int(np.clip(size // 512 * 8, 32, 64 if size > 2**16 else 128))
    squares = (tiler(part, part) for part in spans(size, side))
    below = np.tri(side, k=-1, dtype=bool)
    sample = np.concatenate([s[below[: len(s), : len(s)]] for s in squares])
    sample = sample[sample > 0]
    if len(sample) < size:
        return None
    # Sorting is quicker than selecting twice.
    sample.sort()
    reach = 2 * isqrt(len(sample))
    low, high = sample[[len(sample) // 2 - reach, len(sample) // 2 + reach]]
    high = np.nextafter(high, np.inf)
    if np.mean((sample >= low) & (sample < high)) * size**2 / 2 > 16 * _MOST_COLLECTED:
        return None
    shared, regions = (distances.keep(), low, high), distances.regions(4)
    found = runner.map(_near, shared, regions, "median")
    counts, under, parts = zip(*found, strict=True)
    values = np.concatenate(parts)
    middle = np.array([sum(counts) - 1, sum(counts)]) // 2 - sum(under)
    if middle[0] < 0 or middle[1] >= len(values):
        return None
    values.sort()
    return float(values[middle].sum()) / 2


def _near(
    distances: Distances, low: float, high: float, region: Region
) -> tuple[int, int, Floats]:
    found = (kernels.between(values, low, high) for values in distances.pairs(region))
    counts, under, parts = zip(*found, strict=True)
    return sum(counts), sum(under), np.concatenate(parts)


def _by_histograms(distances: Distances, runner: Runner) -> float:
    """Narrow the range until it is one value, or holds few enough to select from."""
    regions = distances.keep().regions(4)
    # The first guess is the range of one tile.
    band = distances.bands()[0]
    seen = distances.tile(band, band).view(np.int64)
    seen = seen[seen > 0]
    low, high = (int(seen.min()), int(seen.max()) + 1) if len(seen) else (1, _INFINITY)
    while True:
        shift = ((high - low - 1) // _BINS).bit_length()
        counts = sum(runner.map(_count, (distances, low, shift), regions, "median"))
        reached = np.cumsum(counts)
        if reached[-1] == 0:
            return 1.0
        middle = (reached[-1] - 1) // 2, reached[-1] // 2
        found = int(np.searchsorted(reached, middle[0], side="right"))
        high = low + (found << shift) if found <= _BINS else _INFINITY
        low = low + ((found - 1) << shift) if found else 1
        count = reached[found] - (reached[found - 1] if found else 0)
        if count <= _MOST_COLLECTED or high - low == 1:
            break
    bounds = np.array([low, min(high, _INFINITY)]).view(np.float64).tolist()
    if high - low == 1:
        values = np.broadcast_to(bounds[0], count)
    else:
        near = runner.map(_near, (distances, *bounds), regions, "median")
        values = np.sort(np.concatenate([between for _, _, between in near]))
    first, second = (rank - (reached[found] - count) for rank in middle)
    if second < count:
        return float(values[first] + values[second]) / 2
    return float(values[first] + smallest_above(distances, runner, values[first])) / 2


def _smallest(distances: Distances, bound: float, region: Region) -> float:
    least = np.inf
    for _, _, tile in distances.tiles(region):
        if (found := tile.min()) <= bound:
            found = tile[tile > bound].min(initial=np.inf)
        least = min(least, found)
    return float(least)


def _count(distances: Distances, low: int, shift: int, region: Region) -> Indices:
    counts = np.zeros(_BINS + 2, np.int64)
    for values in distances.pairs(region):
        kernels.count_patterns(values.view(np.int64), low, shift, counts)
    return counts
