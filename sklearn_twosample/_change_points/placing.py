"""The period at which a change happened, and a range of periods for it.

The searches find changes between cells. In a long log a cell holds several periods
(``log.step`` of them), so the place is then refined among single periods.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .log import Log
from .pruning import Change
from .search import Search
from .series import SHORTEST_SEGMENT

#: A change's range holds the splits whose log-likelihood is within this of the best.
#: The 95% point of that log-likelihood ratio is 3.7. A little is added because the two
#: sides' distributions are estimated.
_DROP = 4.5
#: One source's change is placed among single periods only if they show it with this
#: log-likelihood ratio. So few periods say little of a memory, and the range of a
#: fainter change would come out too narrow.
_CLEAR_AMONG_PERIODS = 3 * _DROP
#: A change from the joint search is refined among the periods of at most this number of
#: cells on each side, which bounds the time.
_MOST_CELLS_REFINED = 16


class Place(NamedTuple):
    """When a change happened, and how sure it is."""

    #: The first period after the change, and the earliest and latest that it may be.
    period: int
    low: int
    high: int
    #: The first cell after it.
    cell: int
    #: The change's p-value, with Bonferroni's correction for all the searches.
    pvalue: float
    #: The sources that showed it when searched alone. None stands for the joint search.
    sources: frozenset[int | None]
    #: By how much its log-likelihood exceeds that of a smooth curve without a change.
    lead: float


def _plausible_range(log_likelihood: Floats, first: int) -> tuple[int, int]:
    """Return the earliest and the latest split of a likelihood interval of about 95%.

    ``log_likelihood`` is that of consecutive splits, from the split ``first``.
    """
    inside = np.flatnonzero(log_likelihood >= log_likelihood.max() - _DROP)
    return first + int(inside[0]), first + int(inside[-1])


def _range_of_cells(change: Change, log: Log) -> tuple[int, int]:
    """Return the first and the last edge between cells at which the change may lie."""
    low, high = _plausible_range(change.log_likelihood, change.start)
    if log.step == 1:
        return low, high
    # It may also lie within the cell on either side of a split.
    return low - 1, high + 1


def place_alone(change: Change, log: Log, source: int, share: float) -> Place:
    """Return the place, in periods, of a change that one source showed by itself.

    If a cell holds several periods, the source is searched again period by period
    around the change, and that result is used if it is clear. ``share`` is the fraction
    of alpha that this source's search was given, by which the p-value is divided.
    """
    low, high = _range_of_cells(change, log)
    period, earliest, latest = log.cell_periods[[change.split, low, high]].tolist()
    if log.step > 1:
        start = max(low - 1, 0)
        stop = min(high + 1, len(log.weights))
        by_period = log.series_by_period(source, start, stop).log_likelihood()
        if by_period.max() > _CLEAR_AMONG_PERIODS:
            first_period = int(log.cell_periods[start])
            period = first_period + int(by_period.argmax())
            earliest, latest = _plausible_range(by_period, first_period)
    pvalue = change.pvalue / share
    sources = frozenset([source])
    return Place(period, earliest, latest, change.split, pvalue, sources, change.lead)


def place_together(change: Change, log: Log, search: Search, share: float) -> Place:
    """Return the place, in periods, of a change that the joint ``search`` found.

    If a cell holds several periods, the change is placed again among the periods of the
    cells around it. ``share`` is the fraction of alpha that the joint search was given,
    by which the p-value is divided.
    """
    split = change.split
    low, high = _range_of_cells(change, log)
    period, earliest, latest = log.cell_periods[[split, low, high]].tolist()
    if log.step > 1:
        # The window ends half way to each neighbour, so that changes keep their order.
        start = max(low, split - _MOST_CELLS_REFINED, (change.start + split) // 2 + 1)
        stop = min(high, split + _MOST_CELLS_REFINED, (split + change.stop) // 2)
        by_period = _log_likelihood_by_period(change, log, search, start, stop)
        first_period = int(log.cell_periods[start])
        period = first_period + int(by_period.argmax())
        refined_earliest, refined_latest = _plausible_range(by_period, first_period)
        # An end of the range that lies outside the window stays as the cells gave it.
        if start == low:
            earliest = refined_earliest
        if stop == high:
            latest = refined_latest
    pvalue = change.pvalue / share
    return Place(
        period, earliest, latest, split, pvalue, frozenset([None]), change.lead
    )


def _log_likelihood_by_period(
    change: Change, log: Log, search: Search, start: int, stop: int
) -> Floats:
    """Return a change's log-likelihood at each edge between periods, up to a constant.

    The periods are those of the cells from ``start`` to ``stop``, and the result has
    shape (n_periods + 1,). Each period gets one score, by projecting its features on
    the direction that tells the change's two sides apart. The scores are taken as
    normal, with the mean of the whole segment before the change or of that after it.
    """
    step = change.step
    assert step is not None
    cell_scores = search.series.sets[step.feature_set] @ step.direction
    row_edges = log.rows[log.cell_periods[start] : log.cell_periods[stop] + 1]
    scores = search.features.means(row_edges)[step.feature_set] @ step.direction
    # The cells have had their season taken out, so the periods must too.
    period_edges = log.cell_periods[start : stop + 1] - log.cell_periods[start]
    sums = np.add.reduceat(scores * np.diff(row_edges), period_edges[:-1])
    with_season = sums / np.diff(row_edges[period_edges])
    scores += np.repeat(cell_scores[start:stop] - with_season, np.diff(period_edges))

    before = cell_scores[change.start : change.split]
    after = cell_scores[change.split : change.stop]
    residuals = np.append(before - before.mean(), after - after.mean())
    # A cell averages ``log.step`` periods, so a period varies that many times as much.
    # The inflation allows for memory.
    variance = np.mean(residuals**2) * change.inflation * log.step + 1e-300
    gap = before.mean() - after.mean()
    middle = (before.mean() + after.mean()) / 2
    return np.append(0, np.cumsum(scores - middle)) * gap / variance


def merged(places: list[Place]) -> list[Place]:
    """Return the places in time order, with those of one change made into one.

    Several searches may show the same change. It keeps the narrowest range, and the
    strongest evidence.
    """
    kept: list[Place] = []
    for place in sorted(places, key=_vagueness):
        for k, better in enumerate(kept):
            if _is_same_change(place, better):
                kept[k] = better._replace(
                    pvalue=min(place.pvalue, better.pvalue),
                    lead=max(place.lead, better.lead),
                    sources=place.sources | better.sources,
                )
                break
        else:
            kept.append(place)
    return sorted(kept)


def _vagueness(place: Place) -> tuple[int, float]:
    """Return a key that sorts places from the narrowest range, and then the surest."""
    return place.high - place.low, place.pvalue


def _is_same_change(first: Place, second: Place) -> bool:
    """Return whether two places leave no segment between them, or may be one time."""
    are_adjacent = abs(first.cell - second.cell) < SHORTEST_SEGMENT
    return are_adjacent or (first.low <= second.high and second.low <= first.high)
