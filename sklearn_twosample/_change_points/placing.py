"""From a change between cells to a period, and a range for it."""

import numpy as np

from .._typing import Floats, Indices
from .features import FeatureMap
from .search import Change
from .series import Series

#: The 95% point of the log-likelihood ratio for the place of a change is 3.7. A little
#: is added because the two sides' distributions are estimated.
_DROP = 4.5


def _plausible(log_likelihood: Floats) -> tuple[int, int]:
    inside = np.flatnonzero(log_likelihood >= log_likelihood.max() - _DROP)
    return int(inside[0]), int(inside[-1])


def place(
    change: Change, series: Series, features: FeatureMap, cells: Indices, rows: Indices
) -> tuple[int, int, int]:
    """The first period after the change, and the earliest and latest that it may be.

    ``cells`` holds the cells' edges in periods, and ``rows`` the periods' in rows.
    """
    low, high = (change.start + end for end in _plausible(change.log_likelihood))
    if len(cells) == len(rows):
        return change.split, low, high
    step, split = change.step, change.split
    low, high = low - 1, high + 1
    if step is None:
        return int(cells[split]), int(cells[low]), int(cells[high])
    coarse = series.sets[step.kind] @ step.direction
    before, after = coarse[change.start : split], coarse[split : change.stop]
    # The window is short enough that changes keep their order.
    first = max(low, split - 16, (change.start + split) // 2 + 1)
    last = min(high, split + 16, (split + change.stop) // 2)
    edges = rows[cells[first] : cells[last] + 1]
    scores = features.means(edges)[step.kind] @ step.direction
    counts, own = np.diff(edges), cells[first : last + 1] - cells[first]
    # The cells have had their season taken out, so the periods must too.
    means = np.add.reduceat(scores * counts, own[:-1]) / np.add.reduceat(
        counts, own[:-1]
    )
    scores += np.repeat(coarse[first:last] - means, np.diff(own))
    spread = np.mean(np.append(before - before.mean(), after - after.mean()) ** 2)
    variance = spread * change.inflation * cells[1] + 1e-300
    gap, middle = before.mean() - after.mean(), (before.mean() + after.mean()) / 2
    fine = np.append(0, np.cumsum(scores - middle)) * gap / variance
    earliest, latest = cells[first] + np.array(_plausible(fine))
    return (
        int(cells[first] + fine.argmax()),
        int(earliest if first == low else cells[low]),
        int(latest if last == high else cells[high]),
    )
