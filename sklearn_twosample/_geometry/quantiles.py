"""Exact order statistics of the positive distances, in bounded memory."""

from collections.abc import Iterable
from math import isqrt
from typing import NamedTuple

import numpy as np

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Indices
from .distances import STEPS_OF_SLOW_METRIC, Distances, Region
from .euclidean_median import middle_squares
from .tilers import DenseTiler, ProductTiler

#: With fewer rows than this, guessing the median's range from a sample saves no time.
_FEWEST_ROWS = 1024
#: The bins of a histogram. Each pass narrows the range by up to this factor.
_BINS = 4096
#: Histograms go on until the median's bin holds no more distances than this, or 2 MB,
#: which are then sorted. A guess may collect 16 times as many, since it saves passes.
_MOST_COLLECTED = 2**18
#: The work of counting or collecting one distance, for ``Distances.regions``.
_STEPS_TO_COUNT = 4
#: The *bit pattern* of a float64 is its 64 bits read as an integer. Positive numbers
#: sort as their patterns do, which run from 1 to this one, that of infinity.
_INFINITY = int(np.float64(np.inf).view(np.int64))


class _Collected(NamedTuple):
    """What a pass finds of the positive distances, for a range [low, high)."""

    n_positive: int
    n_below: int
    #: Those in the range, in no order.
    values: Floats


class _Bin(NamedTuple):
    """A range [low, high) of bit patterns that holds the lower middle distance."""

    low: int
    high: int
    #: The numbers of positive distances: below the range, in it, and in all.
    n_below: int
    n_inside: int
    n_positive: int


def smallest_above(distances: Distances, runner: Runner, bound: float = 0.0) -> float:
    """Give the smallest distance above ``bound``, or infinity if there is none."""
    shared = distances.keep(), bound
    regions = distances.regions(steps=1)
    return min(runner.map(_smallest_in_region, shared, regions, "least distance"))


def _smallest_in_region(distances: Distances, bound: float, region: Region) -> float:
    """Give ``smallest_above`` for one region."""
    smallest = np.inf
    for _, _, tile in distances.tiles(region):
        # Most tiles hold nothing at or under the bound, and so need no mask.
        of_tile = tile.min()
        if of_tile <= bound:
            of_tile = tile[tile > bound].min(initial=np.inf)
        smallest = min(smallest, of_tile)
    return float(smallest)


def positive_median(distances: Distances, runner: Runner, shuffled: Indices) -> float:
    """Give the median of the positive distances, or 1 if there are none.

    Three exact methods are tried, from the fastest to the one that always works.
    ``shuffled`` is a random order of the rows.
    """
    median = _median_in_single_precision(distances, runner, shuffled)
    if median is None:
        median = _median_near_guess(distances, runner, shuffled)
    if median is None:
        median = _median_by_histograms(distances, runner)
    return median


def _median_in_single_precision(
    distances: Distances, runner: Runner, shuffled: Indices
) -> float | None:
    """Give the median by ``middle_squares``, or None if that does not serve.

    It needs many dense rows under the plain Euclidean distance.
    """
    tiler = distances.tiler
    if isinstance(tiler, ProductTiler):
        tiler = tiler.exact
    if distances.size < _FEWEST_ROWS or not isinstance(tiler, DenseTiler):
        return None
    if tiler.operation != "euclidean" or len(tiler.caps):
        return None
    squares = middle_squares(tiler.data, shuffled, distances.regions(steps=0), runner)
    return None if squares is None else float(np.sqrt(squares).mean())


def _median_near_guess(
    distances: Distances, runner: Runner, shuffled: Indices
) -> float | None:
    """Give the median from one pass that collects the distances near a guess.

    The result is None if there is no good guess, or if it missed.
    """
    # A slow metric, such as a callable, is not asked for any distance twice.
    if distances.size < _FEWEST_ROWS or distances.tiler.steps >= STEPS_OF_SLOW_METRIC:
        return None
    guess = _guess_range(distances, shuffled)
    if guess is None:
        return None
    n_positive, n_below, values = _collect(distances.keep(), runner, *guess)
    middle_ranks = np.array([n_positive - 1, n_positive]) // 2 - n_below
    if middle_ranks[0] < 0 or middle_ranks[1] >= len(values):
        return None
    values.sort()
    return float(values[middle_ranks].sum()) / 2


def _guess_range(distances: Distances, shuffled: Indices) -> tuple[float, float] | None:
    """Give a range [low, high) that very likely holds the median.

    It comes from small tiles along the diagonal of the shuffled rows, in which every
    row takes an equal part. The result is None if those hold few positive distances,
    or if ties would put too many distances in the range.
    """
    size = distances.size
    # The tiles grow with the rows, by multiples of 8, until the sample would be large.
    largest_side = 64 if size > 2**16 else 128
    side = int(np.clip(size // 512 * 8, 32, largest_side))
    tiler = distances.tiler.among(shuffled)
    is_below_diagonal = np.tri(side, k=-1, dtype=bool)
    parts = []
    for rows in spans(size, side):
        tile = tiler(rows, rows)
        parts.append(tile[is_below_diagonal[: len(tile), : len(tile)]])
    sample = np.concatenate(parts)
    sample = sample[sample > 0]
    if len(sample) < size:
        return None

    # Sorting is quicker than selecting twice.
    sample.sort()
    # The rank of a sample's median has the standard error sqrt(n) / 2. The range
    # reaches four standard errors to either side.
    reach = 2 * isqrt(len(sample))
    low = sample[len(sample) // 2 - reach]
    high = np.nextafter(sample[len(sample) // 2 + reach], np.inf)
    n_expected = np.mean((sample >= low) & (sample < high)) * size**2 / 2
    if n_expected > 16 * _MOST_COLLECTED:
        return None
    return low, high


def _collect(
    distances: Distances, runner: Runner, low: float, high: float
) -> _Collected:
    """Collect the distances from ``low``, which is positive, to just under ``high``."""
    regions = distances.regions(_STEPS_TO_COUNT)
    shared = distances, low, high
    return _merged(runner.map(_collect_in_region, shared, regions, "median"))


def _collect_in_region(
    distances: Distances, low: float, high: float, region: Region
) -> _Collected:
    """Give what ``_collect`` does, for one region."""
    tiles = distances.pairs(region)
    return _merged(kernels.between(values, low, high) for values in tiles)


def _merged(parts: Iterable[tuple[int, int, Floats]]) -> _Collected:
    """Add up the counts of several collections, and join their values."""
    n_positive, n_below, values = zip(*parts, strict=True)
    return _Collected(sum(n_positive), sum(n_below), np.concatenate(values))


def _median_by_histograms(distances: Distances, runner: Runner) -> float:
    """Give the median of the positive distances, or 1 if there are none.

    Histograms narrow down its range, in as many passes over the distances as it takes.
    The distances in the last range are then collected and sorted.
    """
    median_bin = _bin_of_median(distances.keep(), runner)
    if median_bin is None:
        return 1.0
    patterns = np.array([median_bin.low, min(median_bin.high, _INFINITY)])
    low, high = patterns.view(np.float64).tolist()
    if median_bin.high - median_bin.low == 1:
        values = np.broadcast_to(low, median_bin.n_inside)
    else:
        values = np.sort(_collect(distances, runner, low, high).values)
    lower_middle = values[(median_bin.n_positive - 1) // 2 - median_bin.n_below]
    upper_rank = median_bin.n_positive // 2 - median_bin.n_below
    if upper_rank < median_bin.n_inside:
        upper_middle = values[upper_rank]
    else:
        upper_middle = smallest_above(distances, runner, lower_middle)
    return float(lower_middle + upper_middle) / 2


def _bin_of_median(distances: Distances, runner: Runner) -> _Bin | None:
    """Narrow the median's range until it is one value, or holds few enough to sort.

    Each pass counts the distances in ``_BINS`` bins of their bit patterns, with one
    more bin on either side. The result is None if no distance is positive.
    """
    regions = distances.regions(_STEPS_TO_COUNT)
    low, high = _patterns_of_first_tile(distances)
    while True:
        # The bins are 2**shift patterns wide.
        shift = ((high - low - 1) // _BINS).bit_length()
        shared = distances, low, shift
        counts = sum(runner.map(_histogram_of_region, shared, regions, "median"))
        running_counts = np.cumsum(counts)
        n_positive = int(running_counts[-1])
        if n_positive == 0:
            return None
        k = int(np.searchsorted(running_counts, (n_positive - 1) // 2, side="right"))
        # Bin k holds the lower middle distance. Bin 0 has all that lies below the
        # range, and the last bin all that lies above it.
        high = _INFINITY if k > _BINS else low + (k << shift)
        low = 1 if k == 0 else low + ((k - 1) << shift)
        n_below = 0 if k == 0 else int(running_counts[k - 1])
        n_inside = int(running_counts[k]) - n_below
        if n_inside <= _MOST_COLLECTED or high - low == 1:
            return _Bin(low, high, n_below, n_inside, n_positive)


def _patterns_of_first_tile(distances: Distances) -> tuple[int, int]:
    """Give a first range [low, high) of bit patterns in which to seek the median.

    It spans the positive distances of the first tile, or all positive numbers if that
    has none.
    """
    band = distances.bands()[0]
    patterns = distances.tile(band, band).view(np.int64)
    patterns = patterns[patterns > 0]
    if not len(patterns):
        return 1, _INFINITY
    return int(patterns.min()), int(patterns.max()) + 1


def _histogram_of_region(
    distances: Distances, low: int, shift: int, region: Region
) -> Indices:
    """Count a region's positive distances in the bins of ``_bin_of_median``."""
    counts = np.zeros(_BINS + 2, np.int64)
    for values in distances.pairs(region):
        kernels.count_patterns(values.view(np.int64), low, shift, counts)
    return counts
