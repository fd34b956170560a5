"""From a table in time order to its changes, trends and seasons."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._input.tables import Table
from .._typing import Floats, Indices
from .log import Log
from .models import IS_DEPENDENT, WANDERS
from .movements import Movement, Movements
from .placing import Place, place_alone, place_together
from .search import Search
from .series import SHORTEST

#: So many steps are set against a trend, to tell which describes a column.
_STEPS = 32
#: The lead in log-posterior that shows a trend or a memory.
_CLEAR = 5.0


@dataclass(frozen=True)
class Analysis:
    pvalue: float = 1.0
    places: list[Place] = field(default_factory=list)
    movements: list[list[Movement]] = field(default_factory=list)
    trends: list[int] = field(default_factory=list)
    #: Each season's length in periods, and its columns.
    seasons: list[tuple[float, list[int]]] = field(default_factory=list)
    #: Whether the periods are shown not to be in random order.
    is_ordered: bool = False
    #: The columns in which the last period stands out.
    late: list[int] = field(default_factory=list)


def analyse(
    table: Table, rows: Indices, times: list[Any], alpha: float, seed: int
) -> Analysis:
    """``rows`` holds the periods' edges."""
    log = Log(table, rows, times, seed)
    if not log.sources:
        return Analysis()
    search, size = Search(log, log.scores), len(log.weights)
    is_ordered = search.pvalue <= alpha
    steps = search.candidates([0, size], _STEPS if is_ordered else 0)
    shares = _uneven(log, steps)
    columns = {k: log.ranked(k) for k in shares}
    # A column pays for the choice of the steps as far as it made that choice.
    penalty = (len(steps) - 2) * np.log(size)
    clear = _CLEAR + 2 * np.log(len(log.sources))
    dependent = [
        k
        for k, share in shares.items()
        if not columns[k].is_mostly_tied
        and columns[k].lead(IS_DEPENDENT, steps, penalty * share) > clear
    ]
    found = _searched(log, search, dependent, alpha)
    # Memory that the many steps hid may show now that few are left.
    if more := [
        k
        for k in shares
        if k not in dependent
        and not log.has_few_values(k)
        and columns[k].lead(IS_DEPENDENT, found.edges) > 2 * clear
    ]:
        found = _searched(log, search, dependent + more, alpha)
    trends = [k for k in shares if columns[k].lead(WANDERS, found.edges) > _CLEAR]
    movements = Movements(log, found.scores, found.own_edges, found.places, alpha)
    owners = np.array([source.column for source in log.sources])
    return Analysis(
        found.pvalue,
        found.places,
        [movements.at(k) for k in range(len(found.places))],
        sorted({*log.counters, *owners[trends].tolist()}),
        _seasons(log, owners),
        is_ordered,
        np.unique(owners[log.late_outliers()]).tolist(),
    )


def _seasons(log: Log, owners: Indices) -> list[tuple[float, list[int]]]:
    """A cycle whose strength varies leaves others of nearly its length."""
    found: dict[float, set[int]] = {}
    for length, sources in log.seasons:
        same = next((own for own in found if abs(length / own - 1) < 0.1), length)
        found.setdefault(same, set()).update(owners[sources].tolist())
    return [(length * log.step, sorted(own)) for length, own in found.items()]


class _Found(NamedTuple):
    pvalue: float
    places: list[Place]
    #: In cells: of the log's segments, and of those of each column that went alone.
    edges: list[int]
    own_edges: dict[int, list[int]]
    scores: Floats


def _searched(log: Log, search: Search, dependent: list[int], alpha: float) -> _Found:
    """Each dependent source alone, and then all together, without their memory."""
    alone = max(0.5, 0.8 * len(dependent) / len(log.sources)) if dependent else 0
    places, pvalues, own_edges, size = [], [1.0], {}, len(log.weights)
    for k in dependent:
        share = alone / len(dependent)
        changes, p = log.column(k).changes(alpha * share)
        places += [place_alone(change, log, k, share) for change in changes]
        pvalues.append(p / share)
        own_edges[k] = [0, *(change.split for change in changes), size]
    if dependent:
        search = Search(log, log.prewhitened(own_edges))
    changes, p = search.changes(alpha * (1 - alone))
    places += [place_together(change, log, search, 1 - alone) for change in changes]
    places = _merged(places, log.step > 1)
    edges = [0, *(place.cell for place in places), size]
    return _Found(
        min(*pvalues, p / (1 - alone)), places, edges, own_edges, search.scores
    )


def _uneven(log: Log, edges: list[int]) -> dict[int, float]:
    """The sources whose means differ between segments, with their shares of that."""
    if len(edges) == 2:
        return {}
    rows = log.means - np.average(log.means, axis=0, weights=log.weights)
    sums = np.add.reduceat(rows * log.weights[:, None], edges[:-1])
    between = (1 / np.add.reduceat(log.weights, edges[:-1])) @ sums**2
    ratios = between * len(rows) / (log.weights @ rows**2 + 1e-9)
    chosen = np.flatnonzero(ratios > len(edges) + 4).tolist()
    return {k: ratios[k] / ratios[chosen].sum() for k in chosen}


def _precision(place: Place) -> tuple[int, float]:
    """At a tie, a column's own search is the better judge."""
    return place.high - place.low + (None in place.sources), place.pvalue


def _merged(places: list[Place], has_mixed_cells: bool) -> list[Place]:
    """Of changes that several searches put at about one time, the best placed."""
    kept: list[Place] = []
    for place in sorted(places, key=_precision):
        for k, other in enumerate(kept):
            # A cell that holds a change is unlike those on both sides.
            reach = SHORTEST + has_mixed_cells
            # A column's first innovations after its own change are not typical.
            reach += 2 * (None in place.sources - other.sources)
            is_near = abs(place.cell - other.cell) < reach
            overlaps = place.low <= other.high and other.low <= place.high
            if is_near or (overlaps and not place.sources & other.sources):
                kept[k] = other._replace(
                    pvalue=min(place.pvalue, other.pvalue),
                    lead=max(place.lead, other.lead),
                    sources=place.sources | other.sources,
                )
                break
        else:
            kept.append(place)
    return sorted(kept)
