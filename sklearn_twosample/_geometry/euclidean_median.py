"""The exact median Euclidean distance, from one pass in single precision.

Rounding moves no pair by more than a known bound. So only the pairs within twice that
bound of the rounded median can change places with it, and those are made again.

A pair's *rough value* is half its squared distance in single precision, once the rows
are centred and scaled so that the longest has length 1.
"""

from math import ceil, isqrt
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Indices
from .distances import Region

_Singles: TypeAlias = NDArray[np.float32]

#: The rows in a panel, as ``kernels.pack_singles`` makes them.
_PANEL = 32
#: Limits on the pairs that are collected around the guess of the median. The first is
#: their number, and bounds the memory. The second is their share of all the pairs, past
#: which keeping and sorting them is much of the work.
_MOST_PAIRS = 2**22
_LARGEST_SHARE = 0.1


class _Window(NamedTuple):
    """A range of rough values that is expected to hold the median."""

    low: float
    high: float
    #: The estimated share of all the pairs that lie in it.
    share: float


class _PairsInWindow(NamedTuple):
    n_below: int
    values: _Singles
    #: Shape (pairs, 2): the places of each pair's rows in the random order.
    places: NDArray[np.int32]


def middle_squares(
    data: Floats, order: Indices, regions: list[Region], runner: Runner
) -> Floats | None:
    """Give the two middle values of the positive squared distances: shape (2,).

    If their number is odd, the middle one is given twice. A sample of pairs gives a
    window that should hold the median. One pass in single precision counts the pairs
    below the window and collects those in it, and the few that could be the middle ones
    are then computed exactly.

    The result is None if over half the pairs are equal rows, if too many pairs lie in
    the window, as under ties or beside a far outlier, or if the window misses.

    ``order`` is a random permutation of the rows, which makes the sample of pairs a
    random one. The ``regions`` are the pieces of work, and cover the lower triangle of
    the matrix of distances.
    """
    size, width = data.shape
    n_pairs = size * (size - 1) // 2
    n_zeros = _count_equal_pairs(data)
    if 2 * n_zeros > n_pairs:
        return None
    n_positive = n_pairs - n_zeros
    middle_ranks = n_zeros + np.array([n_positive - 1, n_positive]) // 2
    panels, half_norms = kernels.pack_singles(data, order)
    # A bound on the rounding error of a rough value. Each entry, product and sum is
    # rounded once, and none exceeds 2.
    error = (width + 4) * 3 * np.float32(2**-24)

    sample = _sorted_sample(panels, half_norms, size)
    place = len(sample) * int(middle_ranks[0]) // n_pairs
    window = _window_around(sample, place, error)
    if window.share > min(_LARGEST_SHARE, _MOST_PAIRS / n_pairs):
        return None

    shared = panels, half_norms, window
    parts = list(runner.map(_pairs_in_window, shared, regions, "median"))
    values = np.concatenate([part.values for part in parts])
    middle_ranks = middle_ranks - sum(part.n_below for part in parts)
    if middle_ranks[0] < 0 or middle_ranks[1] >= len(values):
        return None

    margins = np.array([-2, 2], np.float32) * error
    least, greatest = np.sort(values)[middle_ranks] + margins
    if least < window.low or greatest >= window.high:
        return None
    is_in_doubt = (values >= least) & (values <= greatest)
    places = np.concatenate([part.places for part in parts])
    pairs = order[places[np.flatnonzero(is_in_doubt)]]
    exact = np.sort(kernels.squared_distances_of(data, pairs))
    return exact[middle_ranks - np.count_nonzero(values < least)]


def _count_equal_pairs(data: Floats) -> int:
    """Give the number of pairs of equal rows, as told by the rows' hashes."""
    hashes = kernels.row_hashes(data.view(np.uint64))
    _, n_copies = np.unique(hashes, return_counts=True)
    return int(n_copies @ (n_copies - 1)) // 2


def _sorted_sample(panels: _Singles, half_norms: _Singles, size: int) -> _Singles:
    """Give the sorted rough values of the pairs in small tiles along the diagonal.

    Every row takes an equal part in those, which makes the guess more precise than one
    from random pairs. The tiles grow with the rows, until the sample would be large.

    ``panels`` and ``half_norms`` are the ``size`` shuffled rows, as
    ``kernels.pack_singles`` gives them.
    """
    most_panels = 2 if size > 2**16 else 4
    side = _PANEL * int(np.clip(size // 2000, 1, most_panels))
    parts = []
    for rows in spans(len(half_norms), side):
        _, values, _ = kernels.pairs_between(
            panels, half_norms, -np.inf, np.inf, side**2 // 2, (rows, rows)
        )
        parts.append(values)
    sample = np.concatenate(parts)
    sample.sort()
    return sample


def _window_around(sample: _Singles, place: int, error: np.float32) -> _Window:
    """Give a range of rough values that is very likely to hold the median of all.

    ``sample`` is sorted, and ``place`` is the index in it where the median is expected.
    The range allows for the sampling error of that index, and for rounding, which moves
    a value by at most ``error``.
    """
    # The rank of a sample's median has the standard error sqrt(n) / 2. The window
    # reaches 2.8 standard errors to either side.
    reach = isqrt(2 * len(sample))
    low = sample[place - reach] - 3 * error
    high = sample[place + reach] + 3 * error
    start, stop = np.searchsorted(sample, [low, high])
    return _Window(low, high, (stop - start) / len(sample))


def _pairs_in_window(
    panels: _Singles, half_norms: _Singles, window: _Window, region: Region
) -> _PairsInWindow:
    """Count a region's pairs below the window, and collect those within it."""
    rows, columns = (
        slice(part.start, _PANEL * ceil(part.stop / _PANEL)) for part in region
    )
    area = (rows.stop - rows.start) * (columns.stop - columns.start)
    # The kernel stops collecting when it runs out of room, and is then given more.
    room = 1 + int(2 * window.share * area)
    while True:
        n_below, values, places = kernels.pairs_between(
            panels, half_norms, window.low, window.high, room, (rows, columns)
        )
        if len(values) < room:
            return _PairsInWindow(n_below, values, places)
        room *= 4
