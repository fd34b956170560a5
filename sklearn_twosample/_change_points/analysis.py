"""From a table in time order to its changes, trends and seasons."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._compare.finding import Finding
from .._input.tables import Table
from .._typing import Floats, Indices
from .log import Log
from .models import IS_DEPENDENT, WANDERS
from .movements import Movements
from .placing import Place, merged, place_alone, place_together
from .search import Search

#: The log is at first cut roughly, at up to this number of splits. Those steps are
#: then compared with a trend or a memory, to tell which describes a source better.
_MOST_STEPS = 32
#: A source is looked at for memory if the chi-squared statistic of its segments' means
#: exceeds its degrees of freedom by this much. That spares the others their filters.
_LEAST_UNEVENNESS = 6
#: The lead in log-posterior that shows a trend or a memory, which is odds of 150 to 1.
_CLEAR_LEAD = 5.0
#: The sources that are searched alone share a fraction of alpha. It is 0.8 times their
#: fraction of all the sources, but at least 0.5. The joint search gets the rest.
_LEAST_SHARE_ALONE, _MOST_SHARE_ALONE = 0.5, 0.8
#: Seasons whose lengths are within this fraction of each other are reported as one.
_SAME_LENGTH = 0.1


@dataclass(frozen=True)
class Analysis:
    """All that was found in a log."""

    #: The p-value of there being any change at all.
    pvalue: float = 1.0
    #: The changes in time order, and what moved at each.
    places: list[Place] = field(default_factory=list)
    movements: list[list[Finding]] = field(default_factory=list)
    #: The columns that move smoothly within a segment.
    trends: list[int] = field(default_factory=list)
    #: Each season's length in periods, and its columns.
    seasons: list[tuple[float, list[int]]] = field(default_factory=list)
    #: Whether the periods are shown not to be in random order.
    is_ordered: bool = False
    #: The columns in which the last period stands out.
    late: list[int] = field(default_factory=list)


class _Segmentation(NamedTuple):
    """The changes that all the searches found."""

    pvalue: float
    places: list[Place]
    #: The edges of the log's segments, in cells, from 0 to the number of cells.
    edges: list[int]
    #: For each source that was searched alone, the edges of its own segments.
    edges_by_source: dict[int, list[int]]
    #: The scores that the joint search used, of shape (n_rows, n_sources).
    scores: Floats


def analyse(
    table: Table, rows: Indices, times: list[Any], alpha: float, seed: int
) -> Analysis:
    """Return the changes, trends and seasons of a table whose rows are in time order.

    Period k has the time ``times[k]``, and the rows from ``rows[k]`` to
    ``rows[k + 1]``. ``alpha`` is the level of the whole search.

    A first search takes the cells (periods, or runs of them) as independent, and so
    cuts a trend or a memory, which is autocorrelation, into many steps. Each source (a
    series derived from one column) that a model with a trend or a memory describes
    better than those steps is then searched alone, under such models. The rest are
    searched together.
    """
    log = Log(table, rows, times, seed)
    if not log.sources:
        return Analysis()
    n_cells = len(log.weights)
    search = Search(log, log.scores)
    is_ordered = search.pvalue <= alpha
    step_edges = [0, n_cells]
    if is_ordered:
        step_edges = search.candidates(step_edges, _MOST_STEPS)
    shares = _uneven_sources(log, step_edges)
    suspects = {k: log.series_of_scores(k) for k in shares}

    # Each step's place was picked from all the cells, which flatters the steps, so they
    # are penalised. A source bears the penalty in proportion to its part in the
    # evidence for the steps. The lead that it needs grows with the number of sources,
    # to allow for having tried them all.
    penalty = (len(step_edges) - 2) * np.log(n_cells)
    least_lead = _CLEAR_LEAD + 2 * np.log(len(log.sources))
    dependent = [
        k
        for k, series in suspects.items()
        if not series.is_mostly_tied
        and series.lead(IS_DEPENDENT, step_edges, penalty * shares[k]) > least_lead
    ]
    result = _segmented(log, search, dependent, alpha)

    # Memory that the many steps hid may show now that few are left. On this second
    # look it needs twice the lead.
    overlooked = [
        k
        for k, series in suspects.items()
        if k not in dependent
        and not log.is_mostly_one_of_few_values(k)
        and series.lead(IS_DEPENDENT, result.edges) > 2 * least_lead
    ]
    if overlooked:
        result = _segmented(log, search, dependent + overlooked, alpha)

    wandering = [
        k
        for k, series in suspects.items()
        if series.lead(WANDERS, result.edges) > _CLEAR_LEAD
    ]
    movements = Movements(
        log, result.scores, result.edges_by_source, result.places, alpha
    )
    return Analysis(
        pvalue=result.pvalue,
        places=result.places,
        movements=[movements.at(k) for k in range(len(result.places))],
        trends=sorted(_columns_of(log, wandering).union(log.counters)),
        seasons=_seasons_by_column(log),
        is_ordered=is_ordered,
        late=sorted(_columns_of(log, log.late_outliers())),
    )


def _columns_of(log: Log, sources: list[int] | Indices) -> set[int]:
    return {log.sources[k].column for k in sources}


def _seasons_by_column(log: Log) -> list[tuple[float, list[int]]]:
    """Return each season's length in periods, and the columns that show it.

    A cycle whose strength varies is not taken out completely, and is found again with a
    slightly different length. Such seasons are reported as one, with the first length.
    """
    columns_by_length: dict[float, set[int]] = {}
    for season in log.seasons:
        similar = [
            length
            for length in columns_by_length
            if abs(season.length / length - 1) < _SAME_LENGTH
        ]
        length = similar[0] if similar else season.length
        columns = _columns_of(log, np.flatnonzero(season.is_seasonal))
        columns_by_length.setdefault(length, set()).update(columns)
    return [
        (length * log.step, sorted(columns))
        for length, columns in columns_by_length.items()
    ]


def _uneven_sources(log: Log, edges: list[int]) -> dict[int, float]:
    """Return the sources whose means differ between the segments that ``edges`` make.

    Each source gets a chi-squared statistic from a weighted analysis of variance of its
    cells. The result maps the index of each source with a high statistic to its
    fraction of the sum of those high statistics. Only these sources are later examined
    for a trend or a memory.
    """
    if len(edges) == 2:
        return {}
    centred = log.means - np.average(log.means, axis=0, weights=log.weights)
    sums = np.add.reduceat(centred * log.weights[:, None], edges[:-1])
    between = (1 / np.add.reduceat(log.weights, edges[:-1])) @ sums**2
    statistics = between * len(centred) / (log.weights @ centred**2 + 1e-9)
    df = len(edges) - 2
    uneven = np.flatnonzero(statistics > df + _LEAST_UNEVENNESS).tolist()
    return {k: statistics[k] / statistics[uneven].sum() for k in uneven}


def _segmented(
    log: Log, search: Search, dependent: list[int], alpha: float
) -> _Segmentation:
    """Return the changes that the separate searches and the joint search find, merged.

    ``dependent`` lists the sources with a trend or a memory, each of which is searched
    alone. All sources are then searched together, with the dependent ones replaced by
    their errors of forecast, which are without their memory and their own changes.
    ``search`` is the joint search on the plain scores, and is used only if no source is
    dependent. The searches share ``alpha`` by Bonferroni's correction.
    """
    n_cells = len(log.weights)
    places: list[Place] = []
    pvalues = [1.0]
    edges_by_source = {}
    table_share = 1.0
    if dependent:
        share_alone = max(
            _LEAST_SHARE_ALONE, _MOST_SHARE_ALONE * len(dependent) / len(log.sources)
        )
        table_share -= share_alone
        share = share_alone / len(dependent)
        for k in dependent:
            changes, pvalue = log.column(k).changes(alpha * share)
            places += [place_alone(change, log, k, share) for change in changes]
            pvalues.append(pvalue / share)
            edges_by_source[k] = [0, *(change.split for change in changes), n_cells]
        search = Search(log, log.prewhitened(edges_by_source))
    changes, pvalue = search.changes(alpha * table_share)
    places += [place_together(change, log, search, table_share) for change in changes]
    pvalues.append(pvalue / table_share)
    places = merged(places)
    edges = [0, *(place.cell for place in places), n_cells]
    return _Segmentation(min(pvalues), places, edges, edges_by_source, search.scores)
