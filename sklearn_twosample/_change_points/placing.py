"""From a change between cells to a period, and a range for it."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .log import Log
from .pruning import Change
from .search import Search

#: The 95% point of the log-likelihood ratio for the place of a change is 3.7. A little
#: is added because the two sides' distributions are estimated.
_DROP = 4.5


class Place(NamedTuple):
    #: The first period after the change, and the earliest and latest that it may be.
    period: int
    low: int
    high: int
    cell: int
    pvalue: float
    #: The wandering sources that showed it alone; None stands for the table.
    sources: frozenset[int | None]
    #: In log-likelihood, over a smooth curve.
    lead: float


def _plausible(log_likelihood: Floats, first: int) -> tuple[int, int]:
    inside = np.flatnonzero(log_likelihood >= log_likelihood.max() - _DROP)
    return first + int(inside[0]), first + int(inside[-1])


def place_alone(change: Change, log: Log, source: int, share: float) -> Place:
    split, (low, high) = change.split, _plausible(change.log_likelihood, change.start)
    if log.step > 1:
        low, high = low - 1, high + 1
    period, earliest, latest = log.cells[[split, low, high]].tolist()
    if log.step > 1 and high - low <= 4:
        first = max(low - 1, 0)
        column = log.periods_of(source, first, min(high + 1, len(log.weights)))
        fine = column.log_likelihood()
        if fine.max() > 3 * _DROP:
            period = int(log.cells[first] + fine.argmax())
            earliest, latest = _plausible(fine, int(log.cells[first]))
    p = change.pvalue / share
    return Place(period, earliest, latest, split, p, frozenset([source]), change.lead)


def place_together(change: Change, log: Log, search: Search, share: float) -> Place:
    split, (low, high) = change.split, _plausible(change.log_likelihood, change.start)
    p = change.pvalue / share
    place = Place(split, low, high, split, p, frozenset([None]), change.lead)
    if log.step == 1:
        return place
    step, cells, low, high = change.step, log.cells, low - 1, high + 1
    assert step is not None
    coarse = search.series.sets[step.kind] @ step.direction
    before, after = coarse[change.start : split], coarse[split : change.stop]
    # The window is short enough that changes keep their order.
    first = max(low, split - 16, (change.start + split) // 2 + 1)
    last = min(high, split + 16, (split + change.stop) // 2)
    edges = log.rows[cells[first] : cells[last] + 1]
    scores = search.features.means(edges)[step.kind] @ step.direction
    counts, own = np.diff(edges), cells[first : last + 1] - cells[first]
    # The cells have had their season taken out, so the periods must too.
    means = np.add.reduceat(scores * counts, own[:-1]) / np.diff(edges[own])
    scores += np.repeat(coarse[first:last] - means, np.diff(own))
    spread = np.mean(np.append(before - before.mean(), after - after.mean()) ** 2)
    variance = spread * change.inflation * log.step + 1e-300
    gap, middle = before.mean() - after.mean(), (before.mean() + after.mean()) / 2
    fine = np.append(0, np.cumsum(scores - middle)) * gap / variance
    earliest, latest = _plausible(fine, int(cells[first]))
    return place._replace(
        period=int(cells[first] + fine.argmax()),
        low=earliest if first == low else int(cells[low]),
        high=latest if last == high else int(cells[high]),
    )
