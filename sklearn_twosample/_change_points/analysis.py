"""From a table in time order to its changes, trends and seasons."""

from dataclasses import dataclass, field

import numpy as np

from .._input.tables import Table
from .._random import RandomStreams
from .._typing import Floats, Indices
from .features import FeatureMap, column_scores, means_between
from .movements import Movement, measured, moved_sources
from .placing import place
from .search import Search
from .seasons import season, without_season
from .series import MOST_CELLS, Series, precisions
from .trends import trending

_MOST_SEASONS, _FEWEST_FOR_A_COUNTER = 3, 20


@dataclass(frozen=True)
class Analysis:
    pvalue: float = 1.0
    #: For each change: its period, and the earliest and latest that it may be.
    periods: list[tuple[int, int, int]] = field(default_factory=list)
    pvalues: list[float] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    movements: list[list[Movement]] = field(default_factory=list)
    trends: list[int] = field(default_factory=list)
    #: Each season's length in periods, and its columns.
    seasons: list[tuple[float, list[int]]] = field(default_factory=list)


def analyse(table: Table, rows: Indices, alpha: float, seed: int) -> Analysis:
    """``rows`` holds the periods' edges."""
    sources, scores, values = column_scores(table)
    counters = _counters(table.values)
    kept = [k for k, source in enumerate(sources) if source.column not in counters]
    if 0 < len(kept) < len(sources):
        sources = [sources[k] for k in kept]
        scores, values = scores[:, kept], values[:, kept]
    if not sources:
        return Analysis()
    owners = np.array([source.column for source in sources])
    step = -(-(len(rows) - 1) // MOST_CELLS)
    cells = np.append(np.arange(0, len(rows) - 1, step), len(rows) - 1)
    edges, features = rows[cells], FeatureMap(scores, RandomStreams(seed, len(scores)))
    aspects = np.hstack([means_between(v, edges) for v in (scores, np.abs(scores))])
    sets, values = features.means(edges), means_between(values, edges)
    seasons: list[tuple[float, list[int]]] = []
    while len(seasons) < _MOST_SEASONS and (found := season(values)):
        seasons.append((found[0] * step, np.unique(owners[found[1]]).tolist()))
        values, aspects, *sets = (
            without_season(own, found[0]) for own in (values, aspects, *sets)
        )
    weights = precisions(sets[0], np.diff(edges))
    series = Series(sets, features.reduced(values), weights)
    changes, pvalue = Search(series, alpha).run()
    periods = [place(change, series, features, cells, rows) for change in changes]
    splits = np.array([0, *(change.split for change in changes), series.size])
    cuts = rows[[0, *(own[0] for own in periods), -1]]
    movements = []
    for k in range(len(changes)):
        start, split, stop = splits[k : k + 3]
        moved = moved_sources(
            sources, aspects[start:stop], weights[start:stop], split - start, alpha
        )
        sides = slice(*cuts[k : k + 2]), slice(*cuts[k + 1 : k + 3])
        movements.append([measured(source, table, *sides) for source in moved])
    return Analysis(
        pvalue,
        periods,
        [change.pvalue for change in changes],
        ["step" if change.step else "break in trend" for change in changes],
        movements,
        sorted({*counters, *owners[trending(values, weights, splits)].tolist()}),
        seasons,
    )


def _counters(values: Floats) -> list[int]:
    """Columns that rise in every row, as identifiers and clocks do.

    They would make a trend of every stretch, and so hide the other columns' changes.
    """
    if len(values) < _FEWEST_FOR_A_COUNTER:
        return []
    return np.flatnonzero((values[1:] > values[:-1]).all(axis=0)).tolist()
