"""The columns that moved at a change, as findings in their own units."""

from itertools import pairwise

import numpy as np
from scipy.special import stdtr

from .._compare.aspects import Aspect, Measure
from .._compare.estimate import Estimate, estimate_over_time
from .._compare.finding import Finding, Level
from .._compare.periods import changed_traits, trait_counts
from .._compare.scale import Scale
from .._compare.sets import MISSING, RowSet
from .._typing import Flags, Floats
from .features import Source
from .log import Log
from .models import IS_STATIONARY
from .placing import Place

#: A change of spread is tested on the absolute scores, which a shift moves too. So it
#: is reported only if the t statistic of the source's mean is below this.
_SILENT_MEAN = 4


class Movements:
    """Finds which columns moved at each of a log's changes, and how.

    A source is one series that is derived from a column: its mean, the share of one
    category, or the share of missing values. A cell is a run of ``log.step`` periods,
    which the search treats as one point. A segment is the stretch between two changes.

    ``scores`` has shape (rows, sources), and holds the scores that the search saw.
    ``wandering`` maps each source that was searched alone, with a time-series model of
    its own, to the edges of its own segments in cells. ``places`` are the changes in
    time order. ``alpha`` is shared between the sources by Bonferroni's correction.
    """

    def __init__(
        self,
        log: Log,
        scores: Floats,
        wandering: dict[int, list[int]],
        places: list[Place],
        alpha: float,
    ) -> None:
        self._log = log
        self._wandering = wandering
        self._places = places
        #: The segments' edges, in cells and in periods.
        self._cell_edges = [0, *(place.cell for place in places), len(log.weights)]
        self._period_edges = [0, *(place.period for place in places), len(log.rows) - 1]
        # Each source is tested for its mean and for its spread.
        self._level = Level(alpha, 2 * len(log.sources))
        if places:
            self._has_spread = _has_spread(log, scores)
            #: Shape (cells, 2 x sources): each cell's mean scores, and then its mean
            #: absolute scores, which measure spread.
            self._cell_scores = np.hstack(
                [log.cell_means(scores), log.cell_means(np.abs(scores))]
            )

    def at(self, k: int) -> list[Finding]:
        """Return the findings at change k, with the clearest column first.

        For each column there are any traits whose share moved (such as being infinite),
        and then the clearest one of its other findings.
        """
        by_column: dict[int, list[Finding]] = {}
        for finding in self._of_wandering(k) + self._of_scores(k):
            by_column.setdefault(finding.column, [finding])
        for trait in self._of_traits(k):
            others = by_column.get(trait.column, [])
            if any(np.isinf(side).any() for side in self._values(trait.column, k)):
                # Infinite values move the scores, but no mean that could be quoted.
                others = [finding for finding in others if finding.is_trait]
            by_column[trait.column] = [trait, *others]
        return [finding for findings in by_column.values() for finding in findings]

    def _values(self, column: int, k: int) -> list[Floats]:
        """A column's values in the segment before change k, and in that after."""
        edges = self._log.rows[self._period_edges[k : k + 3]]
        return [self._log.table.values[a:b, column] for a, b in pairwise(edges)]

    def _of_traits(self, k: int) -> list[Finding]:
        """The traits of numbers whose share moved at change k."""
        table, (first, split, stop) = self._log.table, self._period_edges[k : k + 3]
        rows = self._log.rows[first : stop + 1]
        periods = np.repeat(np.arange(stop - first), np.diff(rows))
        findings = []
        for j in range(table.values.shape[1]):
            if not Scale(table.kind(j), j in table.flags).has_traits:
                continue
            values = table.values[rows[0] : rows[-1], j]
            counts = trait_counts(values, periods, stop - first)
            if any(hits.any() for hits in counts.values()):
                sizes = np.bincount(periods, ~np.isnan(values)).astype(np.float64)
                findings += changed_traits(counts, sizes, split - first, self._level, j)
        return findings

    def _of_wandering(self, k: int) -> list[Finding]:
        """Return the findings at change k of the sources that were searched alone.

        They are in order of their p-values.
        """
        findings = [self._of_one_wandering(j, k) for j in self._wandering]
        return sorted((f for f in findings if f), key=lambda f: (f.pvalue, f.column))

    def _of_one_wandering(self, j: int, k: int) -> Finding | None:
        """Return what source j did at change k under its own model, or None.

        Under a stationary model the finding is a step. Under any other it is a jump in
        the level or a change of slope. None is returned if a side has too few cells, or
        if the move is not significant and the source's own search did not find this
        change.
        """
        log, place, source = self._log, self._places[k], self._log.sources[j]
        has_shown_it = j in place.sources
        cell = place.cell
        if has_shown_it:
            # Its own search may have put the change a little apart.
            cell = min(
                self._wandering[j][1:-1], key=lambda edge: abs(edge - place.cell)
            )
        edges = sorted({*self._wandering[j], cell})
        change = log.column(j).at_change(edges, edges.index(cell))
        if change is None:
            return None
        pvalue, model, (levels, slopes) = change
        if pvalue > self._level.per_test and not has_shown_it:
            return None
        pvalue = self._level.adjusted(pvalue)
        if IS_STATIONARY[model]:
            return self._step(j, k)._replace(pvalue=pvalue)
        slopes = slopes / log.step
        # If a change of slope is dated ``slack`` periods wrongly, the two levels differ
        # by ``slack`` times that change. Only a larger gap counts as a jump.
        slack = 2 * log.step + (place.high - place.low) / 2
        if np.ptp(levels) > slack * np.ptp(slopes):
            aspect, figures = Aspect.LEVEL, source.centre + levels * source.unit
        else:
            aspect, figures = Aspect.SLOPE, slopes * source.unit
        estimate, rows = Estimate.of_figures(*figures), self._rows_of(source)
        return Finding(aspect, estimate, pvalue, rows, column=source.column)

    def _of_scores(self, k: int) -> list[Finding]:
        """Return a finding for each source whose mean or spread moved at change k.

        The cells of the two neighbouring segments are compared by t-tests that allow
        for autocorrelation, and the largest t comes first. The means of the sources
        that were searched alone are left to ``_of_wandering``.
        """
        start, split, stop = self._cell_edges[k : k + 3]
        n_sources = len(self._log.sources)
        gaps = estimate_over_time(
            self._cell_scores[start:stop], self._log.weights[start:stop], split - start
        )
        t = np.abs(gaps.difference) / gaps.error
        t_of_means, t_of_spreads = t[:n_sources], t[n_sources:]
        t_of_means[list(self._wandering)] = 0
        t_of_spreads[~self._has_spread | (t_of_means >= _SILENT_MEAN)] = 0
        pvalues = 2 * stdtr(gaps.df, -t)
        findings = []
        for test in np.argsort(-t, kind="stable").tolist():
            if pvalues[test] > self._level.per_test:
                break
            if test < n_sources:
                finding = self._step(test, k)
            else:
                finding = self._spread(test - n_sources, k)
            findings.append(
                finding._replace(pvalue=self._level.adjusted(pvalues[test]))
            )
        return findings

    def _rows_of(self, source: Source) -> RowSet | None:
        """The rows whose share a source follows, or None if it follows a mean."""
        if source.aspect == "missing":
            return MISSING
        if source.aspect == "share":
            return RowSet.of_value(source.level)
        return RowSet.of_value(1) if source.column in self._log.table.flags else None

    def _cell_means(self, j: int, k: int) -> list[Floats]:
        """Return source j's cell means in the segments before and after change k.

        They are standardised, and have the seasons taken out.
        """
        edges = self._cell_edges[k : k + 3]
        return [self._log.means[a:b, j] for a, b in pairwise(edges)]

    def _step(self, j: int, k: int) -> Finding:
        """Return a finding that quotes source j before and after change k.

        It quotes the share of missing values or of the category that moved most, or
        else the mean. The median takes the mean's place for ordered categories, and
        where outliers distort the mean. The caller sets the p-value.
        """
        source = self._log.sources[j]
        column, sides = source.column, self._values(source.column, k)
        if source.aspect != "mean":
            rows = (
                MISSING if source.aspect == "missing" else _most_moved_category(*sides)
            )
            shares = Estimate.of_figures(
                *(rows.contains(side).mean() for side in sides)
            )
            return Finding(Aspect.SHARE, shares, rows=rows, column=column)
        means = Estimate.of_figures(*(_mean(side) for side in sides))
        medians = Estimate.of_figures(*(_median(side) for side in sides))
        before, after = self._cell_means(j, k)
        seen = (before.mean() - after.mean()) * source.unit
        # ``seen`` is the change in the clipped values that the search saw. If the plain
        # means differ by under half or over twice that, outliers sway them.
        mean_is_swayed = not 0.5 < means.difference / (seen or 1) < 2
        median_agrees = medians.difference * np.sign(seen) > 0
        is_ordered = self._log.table.kind(column).name == "ordered"
        if is_ordered or (mean_is_swayed and median_agrees):
            return Finding(Aspect.SHIFT, medians, measure=Measure.MEDIAN, column=column)
        return Finding(Aspect.MEAN, means, rows=self._rows_of(source), column=column)

    def _spread(self, j: int, k: int) -> Finding:
        """Return a finding with source j's standard deviation on each side of change k.

        For a source that was searched alone, it is the deviation about the trend. The
        caller sets the p-value.
        """
        log, source = self._log, self._log.sources[j]
        sides = self._values(source.column, k)
        aspect, deviation = Aspect.SPREAD, _deviation
        if j in self._wandering:
            aspect, deviation = Aspect.NOISE, _noise
            if log.seasons and len(log.table.values) == len(log.means):
                # Each cell is one row, so the rows can be had without their seasons.
                sides = [
                    means[~np.isnan(values)] * source.unit
                    for means, values in zip(self._cell_means(j, k), sides, strict=True)
                ]
        figures = Estimate.of_figures(*map(deviation, sides))
        measure = Measure.STANDARD_DEVIATION
        return Finding(aspect, figures, measure=measure, column=source.column)


def _has_spread(log: Log, scores: Floats) -> Flags:
    """Return, for each source, whether it is a number with more than two values.

    The spread of any other source follows from its mean, and is not tested.
    """
    is_between = (scores > scores.min(axis=0)) & (scores < scores.max(axis=0))
    is_number = [
        source.aspect == "mean" and source.column not in log.table.flags
        for source in log.sources
    ]
    return is_between.any(axis=0) & np.array(is_number)


def _most_moved_category(before: Floats, after: Floats) -> RowSet:
    """Return the category whose share differs most between two arrays of codes.

    The measure is Cohen's h, the gap between the arcsines of the shares' square roots.
    Every category competes, even one that is too rare to be a source.
    """
    codes = [side[~np.isnan(side)].astype(np.intp) for side in (before, after)]
    n_codes = 1 + max(side.max(initial=0) for side in codes)
    old = np.bincount(codes[0], minlength=n_codes) / len(before)
    new = np.bincount(codes[1], minlength=n_codes) / len(after)
    moves = np.abs(np.arcsin(np.sqrt(new)) - np.arcsin(np.sqrt(old)))
    return RowSet.of_value(float(moves.argmax()))


def _scaled_finite(values: Floats) -> tuple[Floats, float]:
    """Return the finite values divided by the largest magnitude, and that divisor.

    Sums and squares of the scaled values cannot overflow.
    """
    values = values[np.isfinite(values)]
    unit = float(np.abs(values).max(initial=0)) or 1.0
    return values / unit, unit


def _mean(values: Floats) -> float:
    scaled, unit = _scaled_finite(values)
    return unit * float(scaled.mean()) if len(scaled) else np.nan


def _deviation(values: Floats) -> float:
    scaled, unit = _scaled_finite(values)
    return unit * float(scaled.std()) if len(scaled) else np.nan


def _noise(values: Floats) -> float:
    """The standard deviation about a smooth trend, from the successive differences."""
    scaled, unit = _scaled_finite(values)
    if len(scaled) < 2:
        return _deviation(values)
    return float(unit * np.diff(scaled).std() / np.sqrt(2))


def _median(values: Floats) -> float:
    """The upper median of the finite values, which is one of them."""
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[len(ordered) // 2]) if len(ordered) else np.nan
