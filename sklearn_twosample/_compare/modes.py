"""Peaks of a column: single values that many rows share, and smooth modes."""

import numpy as np

from .._typing import Floats
from .estimate import zscore
from .sides import Sides

_LEAST_SPIKE, _MOST_SPIKES = 0.02, 3
_BINS = 24
#: The z-scores at which a valley between two peaks is plain, and is absent.
_PLAIN_VALLEY, _NO_VALLEY = 3.0, 1.5


def spikes(values: Floats) -> Floats:
    """Values far commoner than any of the ten around them."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 12:
        return np.empty(0)
    found = []
    for k in np.argsort(-counts, kind="stable")[:_MOST_SPIKES]:
        around = np.delete(counts[max(0, k - 5) : k + 6], min(k, 5))
        if counts[k] >= max(_LEAST_SPIKE * len(values), 4 * around.max() + 4):
            found.append(distinct[k])
    return np.array(found)


def second_mode(
    values: Floats, shares: Sides, threshold: float
) -> tuple[int, float, float, float] | None:
    """The sample that alone has two modes, its larger and its smaller, and a gap."""
    if not shares.is_possible:
        return None
    low, high = np.quantile(values, [0.005, 0.995])
    inside = (values >= low) & (values <= high)
    # A histogram of values on a coarse lattice has valleys of its own making.
    if len(np.unique(values[inside])) < 4 * _BINS or len(spikes(values)):
        return None
    places = (values.clip(low, high) - low) / (high - low) * _BINS
    bins = np.minimum(places, _BINS - 1).astype(np.intp)
    heights = shares.shares_by_code(np.where(inside, bins, _BINS), _BINS + 1)[:, :_BINS]
    sizes = np.minimum(
        shares.sizes, np.inf if shares.groups is None else 4 * shares.least_df
    )
    valleys = [_deepest_valley(counts) for counts in heights * sizes[:, None]]
    side = int(valleys[1][0] > valleys[0][0])
    depth, valley, main, second = valleys[side]
    if depth < _PLAIN_VALLEY or valleys[1 - side][0] > _NO_VALLEY:
        return None
    # The other sample must be seen to lack it, and not merely have fewer rows.
    near_valley = inside & (np.abs(bins - valley - 1) <= 1)
    near_second = inside & (np.abs(bins - second - 1) <= 1)
    z = zscore(near_second.astype(np.float64) - near_valley, shares)
    other_main = valleys[1 - side][2] + 1
    if z * (1 - 2 * side) < threshold or heights[1 - side, other_main] == 0:
        return None
    main_at, second_at = low + (np.array([main, second]) + 1.5) * (high - low) / _BINS
    return side, main_at, second_at, float(np.abs(heights[0] - heights[1]).sum() / 2)


def _deepest_valley(counts: Floats) -> tuple[float, int, int, int]:
    """Its z-score against the lower peak beside it, its place, and the peaks'."""
    counts = np.convolve(counts, np.ones(3), "valid")
    left = np.maximum.accumulate(counts)
    right = np.maximum.accumulate(counts[::-1])[::-1]
    lower_peak = np.minimum(left, right)
    z = (lower_peak - counts) / np.sqrt(lower_peak + counts + 1)
    k = int(z.argmax())
    peaks = int(counts[: k + 1].argmax()), k + int(counts[k:].argmax())
    main, second = sorted(peaks, key=lambda peak: -counts[peak])
    return z[k], k, main, second
