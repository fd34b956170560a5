"""A table in time order, cut into cells of whole periods, without its seasons."""

import math
from functools import cache
from typing import Any

import numpy as np

from .._input.tables import Table
from .._random import RandomStreams
from .._time.calendar import grid_positions
from .._time.periods import means_between
from .._time.spectrum import Season
from .._typing import Floats, Indices
from .features import FeatureMap, column_scores, number_scores
from .seasons import find_season, without_season
from .series import MOST_CELLS, Series, precisions
from .trends import SourceSeries

#: The most seasons that are taken out, which is enough for a day, a week and a year.
_MOST_SEASONS = 3
#: In fewer rows, a measurement may well rise evenly, as a counter does.
_FEWEST_ROWS_FOR_COUNTER = 20
#: A source is discrete if a sample of up to 1,000 of its values has under 30 distinct
#: ones; see ``_has_few_values``.
_FEW_VALUES, _SAMPLE_SIZE = 30, 1000
#: The smallest move that counts, in standard deviations of a source. Less is invisible,
#: and may be the rounding of an exact curve.
_LEAST_VISIBLE = 1e-3
#: The last cell stands out if its move from the cell before is over twice the usual
#: move. That is the largest earlier move, or 3 times the median move if that is more.
_LATE_FACTOR, _LATE_MEDIANS = 2, 3
#: In a source that never moved, the last cell must also have more rows than this.
_FEW_ROWS = 30


class Log:
    """A table in time order, as cells of scores.

    A cell is the unit of time in which changes are sought: one period, or several in a
    log of more than ``MOST_CELLS`` periods. A source is one standardised series that is
    derived from a column: its numbers, a category, or its missing values. ``times``
    holds each period's time.

    Attributes
    ----------
    rows : ndarray of shape (n_periods + 1,)
        The periods' edges, in rows.
    step : int
        The number of periods in a cell. The last cell may have fewer.
    cell_periods, cell_rows : ndarray of shape (n_cells + 1,)
        The cells' edges, in periods and in rows.
    positions : ndarray of shape (n_cells,)
        Each cell's position in time, which leaves room for absent periods.
    counters : list of int
        The columns that are clocks or identifiers.
    sources : list of Source
        Without those of the counters, unless there are no others.
    scores : ndarray of shape (n_rows, n_sources)
        As ``column_scores`` gives them.
    means : ndarray of shape (n_cells, n_sources)
        The means of the standardised values that are not missing, without the seasons.
    weights : ndarray of shape (n_cells,)
        The inverse of each cell's variance, up to a factor.
    seasons : list of Season
        With lengths in cells, in the order in which they were taken out.
    """

    def __init__(
        self, table: Table, rows: Indices, times: list[Any], seed: int
    ) -> None:
        self.table = table
        self.rows = rows
        self.seed = seed
        self.counters = _counters(table)
        self.sources, self.scores, self._values = column_scores(table)
        self._drop_counters()

        n_periods = len(times)
        self.step = math.ceil(n_periods / MOST_CELLS)
        self.cell_periods = np.append(np.arange(0, n_periods, self.step), n_periods)
        self.cell_rows = rows[self.cell_periods]
        if self.step == 1:
            self.positions = grid_positions(times)
        else:
            self.positions = np.arange(len(self.cell_periods) - 1)

        self.means, self._shares_present = self._means(slice(None), self.cell_rows)
        self.seasons: list[Season] = []
        self._take_out_seasons()
        self._score_means = self.cell_means(self.scores)
        self.weights = precisions(self._score_means, np.diff(self.cell_rows))
        #: ``column(k)`` is ``_series_of_values(k)``, cached. Despite the name, k is the
        #: index of a source and not of a column.
        self.column = cache(self._series_of_values)

    def _drop_counters(self) -> None:
        """Leave the counters' sources out, unless that would leave none."""
        kept = [
            k
            for k, source in enumerate(self.sources)
            if source.column not in self.counters
        ]
        if 0 < len(kept) < len(self.sources):
            self.sources = [self.sources[k] for k in kept]
            self.scores = self.scores[:, kept]
            self._values = self._values[:, kept]

    def _take_out_seasons(self) -> None:
        """Find seasons one by one, and take each out of the means of all sources."""
        for _ in range(_MOST_SEASONS):
            season = find_season(self.means, self.positions)
            if season is None:
                return
            self.seasons.append(season)
            self.means = without_season(self.means, self.positions, season.length)

    def _means(self, sources: slice, row_edges: Indices) -> tuple[Floats, Floats]:
        """Return some sources' means over runs of rows, and the shares not missing.

        Run i has the rows from ``row_edges[i]`` to ``row_edges[i + 1]``. Both results
        have shape (n_edges - 1, n_sources). A mean leaves missing numbers out, and is 0
        if all are missing. The seasons are not taken out.
        """
        rows = slice(row_edges[0], row_edges[-1])
        edges = row_edges - row_edges[0]
        means = means_between(self._values[rows, sources], edges)
        shares_present = np.ones(means.shape)
        incomplete = {one.column for one in self.sources if one.aspect == "missing"}
        for k, source in enumerate(self.sources[sources]):
            if source.aspect == "mean" and source.column in incomplete:
                is_present = ~np.isnan(self.table.values[rows, source.column, None])
                shares_present[:, k] = means_between(is_present, edges)[:, 0]
        return means / np.where(shares_present > 0, shares_present, 1), shares_present

    def cell_means(self, rows: Floats) -> Floats:
        """Return each cell's mean of ``rows``, with the log's seasons taken out.

        ``rows`` has shape (n_rows, n_series), and the result (n_cells, n_series).
        """
        return self._without_seasons(means_between(rows, self.cell_rows))

    def _without_seasons(self, cells: Floats) -> Floats:
        for season in self.seasons:
            cells = without_season(cells, self.positions, season.length)
        return cells

    def series(self, scores: Floats) -> tuple[Series, FeatureMap]:
        """Return the cells' features for these scores, and the map that made them."""
        features = FeatureMap(scores, RandomStreams(self.seed, len(scores)))
        sets = [
            self._without_seasons(means) for means in features.means(self.cell_rows)
        ]
        return Series(sets, self.weights), features

    def _series_of_values(self, k: int) -> SourceSeries:
        """Return source k's mean value in each cell, without the seasons.

        Values are never replaced by ranks, as scores may be, so a straight trend stays
        straight. A cell's weight is reduced by its share of missing numbers.
        """
        weights = self.weights * self._shares_present[:, k]
        return SourceSeries(self.means[:, k], weights, self.positions)

    def series_of_scores(self, k: int) -> SourceSeries:
        """Return source k's mean score in each cell, without the seasons.

        This series serves to decide whether a source has a trend or a memory. The
        models' likelihoods assume normal noise, and heavy-tailed numbers have normal
        scores.
        """
        present = self._shares_present[:, k]
        means = self._score_means[:, k] / np.where(present > 0, present, 1)
        return SourceSeries(means, self.weights * present, self.positions)

    def series_by_period(self, k: int, start: int, stop: int) -> SourceSeries:
        """Return source k's mean value in each period of the cells from start to stop.

        It serves to place a change more finely than a cell of several periods can. The
        periods count as evenly spaced, and the seasons are not taken out.
        """
        edges = self.rows[self.cell_periods[start] : self.cell_periods[stop] + 1]
        means, present = self._means(slice(k, k + 1), edges)
        return SourceSeries(means[:, 0], present[:, 0], np.arange(len(means)))

    def is_mostly_one_of_few_values(self, k: int) -> bool:
        """Return whether source k's cells have few values, and mostly the same one."""
        return _has_few_values(self.means[:, k]) and self.column(k).is_mostly_tied

    def late_outliers(self) -> Indices:
        """Return the sources whose last cell moved far more than any cell before it.

        A move is the difference from the previous cell, scaled for the two cells'
        weights. A single cell is too short to be a segment, so the search cannot report
        a change there.
        """
        scales = np.sqrt(1 / self.weights[1:] + 1 / self.weights[:-1])[:, None]
        moves = np.abs(np.diff(self.means, axis=0)) / scales
        records = moves[:-1].max(axis=0)
        usual = np.maximum(records, _LATE_MEDIANS * np.median(moves, axis=0))
        stands_out = moves[-1] > _LATE_FACTOR * usual + _LEAST_VISIBLE
        if self.cell_rows[-1] - self.cell_rows[-2] <= _FEW_ROWS:
            # One row in a rare category is no news.
            stands_out &= usual > 0
        is_known = (self._shares_present[-2:] > 0).all(axis=0)
        return np.flatnonzero(stands_out & is_known)

    def prewhitened(self, edges_by_source: dict[int, list[int]]) -> Floats:
        """Return the rows' scores, with some sources' memory and changes taken out.

        ``edges_by_source`` maps each source that was searched alone to the edges of its
        own segments, in cells. Those sources get new scores, which the joint search can
        take as independent from cell to cell. The result has shape (n_rows, n_sources).
        """
        scores = self.scores.copy(order="K")
        for k, edges in edges_by_source.items():
            scores[:, k] = self._innovation_scores(k, edges)
        return scores

    def _innovation_scores(self, k: int, edges: list[int]) -> Floats:
        """Return a new score for each row of source k, without memory and changes.

        All the rows of a cell are shifted alike, so that their mean becomes the cell's
        innovation, which is its error of forecast given changes at ``edges``. The
        spread within a cell is kept. The shifted values are then scored as any numbers
        are, and missing ones get 0. All the scores are 0 if the source is discrete, or
        if the forecasts leave next to nothing.
        """
        scores = np.zeros(len(self.scores))
        # What a forecast leaves of a few distinct values only mirrors the forecast.
        if _has_few_values(self._values[:, k]):
            return scores
        means, _ = self._means(slice(k, k + 1), self.cell_rows)
        shifts = self.column(k).innovations(edges) - means[:, 0]
        shifted = self._values[:, k] + np.repeat(shifts, np.diff(self.cell_rows))
        is_present = ~np.isnan(self.table.values[:, self.sources[k].column])
        # The first innovations after a change are large even in an exact curve.
        if np.quantile(np.abs(shifted[is_present]), 0.9) > _LEAST_VISIBLE:
            scores[is_present] = number_scores(shifted[is_present]).scores
        return scores


def _has_few_values(values: Floats) -> bool:
    """Return whether a sample of the values has few distinct ones.

    They must be fewer than ``_FEW_VALUES``, and fewer than half of the sample.
    """
    sample = values[:: 1 + len(values) // _SAMPLE_SIZE]
    return len(np.unique(sample)) < min(_FEW_VALUES, len(sample) / 2)


def _counters(table: Table) -> list[int]:
    """Return the indices of the columns that are clocks or identifiers.

    Both rise in every row. A clock holds times, and an identifier rises by its smallest
    step in at least half of the rows. Such a column only restates the rows' order, so
    it is reported as a trend and, unless there is no other, left out of the search.
    """
    values = table.values
    if len(values) < _FEWEST_ROWS_FOR_COUNTER:
        return []
    counters = []
    for j in np.flatnonzero((values[1:] > values[:-1]).all(axis=0)).tolist():
        rises = np.diff(values[:, j])
        if table.kind(j).name == "time" or np.median(rises) == rises.min():
            counters.append(j)
    return counters
