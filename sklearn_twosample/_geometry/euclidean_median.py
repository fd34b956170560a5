"""The exact median Euclidean distance, from one pass in single precision.

Rounding moves no pair by more than a known bound. So only the pairs within twice that
bound of the rounded median can change places with it, and those are made again.
"""

from math import isqrt, prod
from typing import Any

import numpy as np

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Indices
from .distances import Region

_PANEL = 32
#: The pairs that are collected around the guess: at most so many, and such a share.
_MOST_PAIRS, _LARGEST_SHARE = 2**22, 0.1


def middle_squares(
    data: Floats, order: Indices, regions: list[Region], runner: Runner
) -> Floats | None:
    """The two middle positive squared distances.

    None if too many pairs lie near them, as under ties or beside a far outlier.
    ``order`` is random.
    """
    size, total = len(data), len(data) * (len(data) - 1) // 2
    if 2 * (zeros := _equal_pairs(data)) > total:
        return None
    middle = zeros + np.array([total - zeros - 1, total - zeros]) // 2
    panels, halves = kernels.pack_singles(data, order)
    # Each entry, product and sum is rounded once, and none exceeds 2.
    error = (data.shape[1] + 4) * 3 * np.float32(2**-24)
    # The guess is from blocks of rows, in which every row takes an equal part.
    side = _PANEL * int(np.clip(size // 2000, 1, 2 if size > 2**16 else 4))
    everything = panels, halves, -np.inf, np.inf, side**2 // 2
    blocks = spans(len(halves), side)
    sample = np.concatenate(
        [kernels.pairs_between(*everything, (own, own))[1] for own in blocks]
    )
    sample.sort()
    place, reach = len(sample) * int(middle[0]) // total, isqrt(2 * len(sample))
    low, high = sample[place - reach] - 3 * error, sample[place + reach] + 3 * error
    share = np.diff(np.searchsorted(sample, [low, high]))[0] / len(sample)
    if share > min(_LARGEST_SHARE, _MOST_PAIRS / total):
        return None
    found = runner.map(_near, (panels, halves, low, high, share), regions, "median")
    under, parts, ends = zip(*found, strict=True)
    values, middle = np.concatenate(parts), middle - sum(under)
    if middle[0] < 0 or middle[1] >= len(values):
        return None
    first, last = np.sort(values)[middle] + np.array([-2, 2], np.float32) * error
    if first < low or last >= high:
        return None
    near = np.flatnonzero((values >= first) & (values <= last))
    pairs = order[np.concatenate(ends)[near]]
    exact = np.sort(kernels.squared_distances_of(data, pairs))
    return exact[middle - np.count_nonzero(values < first)]


def _equal_pairs(data: Floats) -> int:
    keys = kernels.row_hashes(data.view(np.uint64))
    counts = np.unique(keys, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _near(
    panels: Any, halves: Any, low: float, high: float, share: float, region: Region
) -> tuple[Any, ...]:
    whole = [slice(own.start, -(-own.stop // _PANEL) * _PANEL) for own in region]
    area = prod(own.stop - own.start for own in whole)
    most = 1 + int(2 * share * area)
    while True:
        found = kernels.pairs_between(panels, halves, low, high, most, whole)
        if len(found[1]) < most:
            return found
        most *= 4
