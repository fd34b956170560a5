"""A table in time order, cut into cells of whole periods, without its seasons."""

from functools import cache
from typing import Any

import numpy as np

from .._input.tables import Table
from .._random import RandomStreams
from .._time.calendar import grid_positions
from .._time.periods import means_between
from .._typing import Floats, Indices
from .features import FeatureMap, column_scores, number_scores
from .seasons import find_season, without_season
from .series import MOST_CELLS, Series, precisions
from .trends import Column

_MOST_SEASONS, _FEWEST_FOR_A_COUNTER, _FEW_VALUES = 3, 20, 30


class Log:
    """``rows`` holds the periods' edges; ``cells`` and ``edges`` hold the cells'."""

    def __init__(
        self, table: Table, rows: Indices, times: list[Any], seed: int
    ) -> None:
        self.table, self.rows, self.seed = table, rows, seed
        sources, scores, values = column_scores(table)
        self.counters = _counters(table)
        kept = [k for k, own in enumerate(sources) if own.column not in self.counters]
        if 0 < len(kept) < len(sources):
            sources = [sources[k] for k in kept]
            scores, values = scores[:, kept], values[:, kept]
        self.sources, self.scores, self._values = sources, scores, values
        self.step = -(-(len(rows) - 1) // MOST_CELLS)
        self.cells = np.append(np.arange(0, len(rows) - 1, self.step), len(rows) - 1)
        self.edges = rows[self.cells]
        #: Each cell's place in time, which leaves room for the periods that are absent.
        self.places = (
            grid_positions(times) if self.step == 1 else np.arange(len(self.cells) - 1)
        )
        self.means, self._present = self._means(slice(None), self.edges)
        #: Each season's length in cells, and its sources.
        self.seasons: list[tuple[float, Indices]] = []
        while len(self.seasons) < _MOST_SEASONS and (
            found := find_season(self.means, self.places)
        ):
            self.seasons.append((found[0], np.flatnonzero(found[1])))
            self.means = without_season(self.means, self.places, found[0])
        self._ranked = self.cell_means(scores)
        self.weights = precisions(self._ranked, np.diff(self.edges))
        self.column = cache(
            lambda k: Column(
                self.means[:, k], self.weights * self._present[:, k], self.places
            )
        )

    def has_few_values(self, k: int) -> bool:
        return _has_few_values(self.means[:, k]) and self.column(k).is_mostly_tied

    def ranked(self, k: int) -> Column:
        """One source's normal scores, whose likelihood its skew does not upset."""
        present = self._present[:, k]
        y = self._ranked[:, k] / np.where(present > 0, present, 1)
        return Column(y, self.weights * present, self.places)

    def _means(self, chosen: slice, edges: Indices) -> tuple[Floats, Floats]:
        """Of some sources' values that are not missing; and the share of those."""
        part, own = slice(edges[0], edges[-1]), edges - edges[0]
        means = means_between(self._values[part, chosen], own)
        present = np.ones(means.shape)
        gaps = {source.column for source in self.sources if source.aspect == "missing"}
        for k, source in enumerate(self.sources[chosen]):
            if source.aspect == "mean" and source.column in gaps:
                is_known = ~np.isnan(self.table.values[part, source.column, None])
                present[:, k] = means_between(is_known, own)[:, 0]
        return means / np.where(present > 0, present, 1), present

    def late_outliers(self) -> Indices:
        """The sources whose last cell moved far more than any cell before it."""
        scales = np.sqrt(1 / self.weights[1:] + 1 / self.weights[:-1])[:, None]
        moves = np.abs(np.diff(self.means, axis=0)) / scales
        usual = np.maximum(moves[:-1].max(axis=0), 3 * np.median(moves, axis=0))
        # One row in a rare category is no news.
        is_far = moves[-1] > 2 * usual + 1e-3
        is_far &= (usual > 0) | (self.edges[-1] - self.edges[-2] > _FEW_VALUES)
        return np.flatnonzero(is_far & self._present[-2:].all(axis=0))

    def periods_of(self, k: int, first: int, stop: int) -> Column:
        """One source in some cells, period by period."""
        edges = self.rows[self.cells[first] : self.cells[stop] + 1]
        means, present = self._means(slice(k, k + 1), edges)
        return Column(means[:, 0], present[:, 0], np.arange(len(means)))

    def cell_means(self, rows: Floats) -> Floats:
        return self._without_seasons(means_between(rows, self.edges))

    def _without_seasons(self, cells: Floats) -> Floats:
        for length, _ in self.seasons:
            cells = without_season(cells, self.places, length)
        return cells

    def series(self, scores: Floats) -> tuple[Series, FeatureMap]:
        features = FeatureMap(scores, RandomStreams(self.seed, len(scores)))
        sets = list(map(self._without_seasons, features.means(self.edges)))
        return Series(sets, self.weights), features

    def prewhitened(self, edges: dict[int, list[int]]) -> Floats:
        """The scores, with these sources' cells moved to their innovations."""
        scores = self.scores.copy(order="K")
        for k in edges:
            source, scores[:, k] = self.sources[k], 0
            # What a forecast leaves of a few distinct values only mirrors the forecast.
            if _has_few_values(self._values[:, k]):
                continue
            own = self.column(k).innovations(edges[k])
            shifts = own - self._means(slice(k, k + 1), self.edges)[0][:, 0]
            rows = self._values[:, k] + np.repeat(shifts, np.diff(self.edges))
            is_known = ~np.isnan(self.table.values[:, source.column])
            # Less than this is invisible, and may be the rounding of an exact curve.
            if np.quantile(np.abs(rows[is_known]), 0.9) > 1e-3:
                scores[is_known, k] = number_scores(rows[is_known])[0]
        return scores


def _has_few_values(values: Floats) -> bool:
    some = values[:: 1 + len(values) // 1000]
    return len(np.unique(some)) < min(_FEW_VALUES, len(some) / 2)


def _counters(table: Table) -> list[int]:
    """Clocks and identifiers: columns that rise in every row, the latter evenly."""
    values, found = table.values, []
    if len(values) >= _FEWEST_FOR_A_COUNTER:
        for j in np.flatnonzero((values[1:] > values[:-1]).all(axis=0)).tolist():
            steps = np.diff(values[:, j])
            if table.kind(j).name == "time" or np.median(steps) == steps.min():
                found.append(j)
    return found
