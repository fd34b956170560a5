"""The largest z-score over the columns, and each column's own and adjusted p-value."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from .._calibration.calibrate import ENOUGH_EXTREME, TAIL_BEGINS
from .._calibration.combination import bonferroni, concatenated
from .._calibration.multiplicity import holm
from .._calibration.resampled import SMALLEST, Resampled, Significance, Tail
from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    ClosedForms,
    Description,
    Draws,
    Memo,
    Statistic,
    tie_tolerance,
)
from .._calibration.step_down import StepDown
from .._calibration.tails import FIXED_PERMUTATIONS, splitting
from .._design.batch import LANES, Batch
from .._design.resampler import Resampler, Restrictions, joined
from .._statistics.many_samples import one_vs_rest
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .columns import Part

#: With ``n_permutations="auto"``, at most this many columns have their very small
#: p-values estimated. Each takes its own run of multilevel splitting.
_MOST_COLUMNS_FOLLOWED = 10
#: The further labellings for Benjamini and Hochberg's correction end here, which bounds
#: their time.
_MOST_LABELLINGS = 2**23
#: The most statistics, counted as draws times columns, that are in memory at once.
_MOST_VALUES = 2**20

#: Each sample's "zscore" and adjusted "pvalue" against the rest; None for two samples.
OneVsRest = dict[str, Floats] | None


class ColumnResults(NamedTuple):
    """The columns' results. The first four fields have shape (columns,)."""

    statistic: Floats
    zscore: Floats
    pvalue: Floats
    adjusted_pvalue: Floats
    #: Maps a column's index to each sample's z-score and p-value against the rest.
    one_vs_rest: Callable[[int], OneVsRest] = lambda _: None


class _Counts(NamedTuple):
    """What ``MaxT`` keeps of its draws, as the ``members`` of its ``Resampled``."""

    #: For each column, the draws in which its z-score is as large as the observed one.
    as_extreme: Indices
    #: The counts of the step-down, from the strongest column.
    step_down: Indices
    #: For each part: with three samples or more, their terms under each draw.
    terms: tuple[Draws, ...]


def corrected(pvalues: Floats, holds_discovery_rate: bool) -> Floats:
    """Give the p-values adjusted by Benjamini and Hochberg's method, or by Holm's."""
    return false_discovery_control(pvalues) if holds_discovery_rate else holm(pvalues)


def untested(parts: Sequence[Part], n_columns: int) -> Indices:
    """Give the columns that are in no part."""
    is_tested = np.zeros(n_columns, bool)
    for part in parts:
        is_tested[part.columns] = True
    return np.flatnonzero(~is_tested)


class ColumnZScores:
    """Each column's z-score, in the observed data and under any draws.

    A column in several parts takes the largest of its z-scores, less their handicaps,
    and one in no part has 0.
    """

    def __init__(self, parts: Sequence[Part], n_columns: int, observed: Batch) -> None:
        """Evaluate the parts on the ``observed`` batch, and set up their z-scores."""
        self._parts = parts
        self._n_columns = n_columns
        self._untested = untested(parts, n_columns)
        widths = [len(part.columns) for part in parts]
        values_by_part = [
            part.statistic.evaluate(part.draws_for(observed))
            for part in observed.source.runner.timed(parts, widths)
        ]

        #: As a statistic's ``scale``: it covers the rounding of any column's z-score.
        self.scale = 1.0
        self._standardisers = []
        for part, values in zip(parts, values_by_part, strict=True):
            statistic = part.statistic
            standardiser = statistic.standardiser(part.draws_for(observed), values[0])
            self._standardisers.append(standardiser)
            rounding = np.max(statistic.tolerance(values[0]) / standardiser.deviation)
            self.scale = max(self.scale, 1 + rounding / RELATIVE_TOLERANCE)

        #: Each column's observed statistic. That of its first part is written last.
        self.statistics = np.zeros(n_columns)
        for part, values in zip(parts[::-1], values_by_part[::-1], strict=True):
            self.statistics[part.columns] = values[0]
        #: Each column's observed z-score.
        self.observed = self._standardised(values_by_part, n_draws=1)[0]
        self.step_down = StepDown(self.observed, self.scale)

    def draw(self, batch: Batch) -> Iterator[tuple[Floats, tuple[Draws, ...]]]:
        """Yield z-scores of shape (draws, columns), for a few draws at a time.

        With them comes, for each part, what its statistic draws beside its values.
        """
        n_draws = _MOST_VALUES // self._n_columns // LANES * LANES
        for piece in batch.split(max(LANES, n_draws)):
            draws = [part.statistic.draw(part.draws_for(piece)) for part in self._parts]
            zscores = self._standardised([drawn[0] for drawn in draws], len(piece))
            yield zscores, tuple(drawn[1:] for drawn in draws)

    def of_first_column(self, batch: Batch) -> Floats:
        """Give the first column's z-score under each draw."""
        return np.concatenate([zscores[:, 0] for zscores, _ in self.draw(batch)])

    def count_as_extreme(self, zscores: Floats) -> Indices:
        """Count, for each column, the draws that reach its observed z-score."""
        return np.count_nonzero(zscores >= self.step_down.thresholds, axis=0)

    def _standardised(self, values_by_part: list[Floats], n_draws: int) -> Floats:
        """Turn each part's statistics into z-scores of shape (draws, all columns)."""
        zscores_by_part = []
        for part, standardiser, values in zip(
            self._parts, self._standardisers, values_by_part, strict=True
        ):
            zscores = standardiser(values)
            if part.handicap:
                zscores -= part.handicap
            zscores_by_part.append(zscores)
        if len(zscores_by_part) == 1 and not len(self._untested):
            return zscores_by_part[0]
        largest = np.full((n_draws, self._n_columns), -np.inf)
        largest[:, self._untested] = 0
        for part, zscores in zip(self._parts, zscores_by_part, strict=True):
            largest[:, part.columns] = np.maximum(largest[:, part.columns], zscores)
        return largest


@dataclass(frozen=True)
class MaxT:
    """Westfall and Young's combination: the largest z-score over the columns.

    It keeps counts for each column, and not its draws, so that memory stays bounded.
    """

    pooled: PooledData
    parts: Sequence[Part]
    #: Makes the parts again, for a few columns that need more draws.
    parts_of: Callable[[PooledData], list[Part]]
    #: The level of Benjamini-Hochberg, if that is the correction.
    discovery_rate: float | None
    describe: Callable[[ColumnResults], Description]

    #: Only a large maximum counts. A column's two tails are folded into its z-score.
    two_tailed = False

    @property
    def restrictions(self) -> Restrictions:
        return joined(part.restrictions for part in self.parts)

    @property
    def direction(self) -> str | None:
        return self.parts[0].statistic.direction if self.parts else None

    @property
    def is_studentised(self) -> bool:
        return all(part.statistic.is_studentised for part in self.parts)

    @cached_property
    def _columns(self) -> Memo[ColumnZScores]:
        """The z-scores, which wait for the resampler of the first batch."""
        parts, n_columns = self.parts, self.pooled.samples.width
        return Memo(lambda source: ColumnZScores(parts, n_columns, source.observed))

    def draw(self, batch: Batch) -> Draws:
        """Give each draw's largest z-score, and then the fields of ``_Counts``.

        The counts have shape (1, columns), so that those of the batches stack.
        """
        columns = self._columns(batch.source)
        as_extreme = np.zeros((1, len(columns.observed)), np.intp)
        step_down = np.zeros_like(as_extreme)
        largest, terms = [], []
        for zscores, terms_of_piece in columns.draw(batch):
            as_extreme += columns.count_as_extreme(zscores)
            step_down += columns.step_down.count(zscores)
            largest.append(zscores.max(axis=1))
            terms.append(terms_of_piece)
        return np.concatenate(largest), as_extreme, step_down, concatenated(terms)

    def collect(self, draws: Draws, resampler: Resampler, method: str) -> Resampled:
        """Give the null distribution of the largest z-score, with the summed counts."""
        largest, as_extreme, step_down, terms = draws
        counts = _Counts(as_extreme.sum(axis=0), step_down.sum(axis=0), terms)
        tolerance = tie_tolerance(largest, self._columns.value.scale)
        return Resampled(largest, largest, tolerance, resampler, method, members=counts)

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """Give a bound on a p-value that is too small for the draws to show.

        Of the columns that hardly any draw has matched, the strongest few have their
        own p-values estimated by multilevel splitting. The result is Bonferroni's
        bound: the least of those, times the number of columns.
        """
        order = self._columns.value.step_down.order
        as_extreme = _Counts(*resampled.members).as_extreme
        is_far = as_extreme[order] <= TAIL_BEGINS * len(resampled.values)
        followed = order[is_far][:_MOST_COLUMNS_FOLLOWED].tolist()
        tails = {
            j: self._tail_of_column(j, resampled.resampler, rng)
            for j in self.pooled.runner.timed(followed, advice=FIXED_PERMUTATIONS)
        }
        return bonferroni(tails, np.full(len(order), len(order)))

    def _tail_of_column(
        self, j: int, resampler: Resampler, rng: np.random.Generator
    ) -> Tail:
        """Estimate one column's own p-value by multilevel splitting."""
        parts = self.parts_of(self.pooled.columns([j]))
        if parts[0].resampler is not None:
            # The splitting then moves the labels of the column's own rows, and its
            # parts must take those batches as they come.
            resampler = parts[0].resampler
        parts = [replace(part, resampler=None) for part in parts]
        column = ColumnZScores(parts, 1, resampler.observed)
        target = column.step_down.thresholds[0]
        return splitting(column.of_first_column, target, resampler, rng)

    def description(self, resampled: Resampled) -> Description:
        """Work out each column's own and adjusted p-value, and describe those."""
        columns = self._columns.value
        counts = _Counts(*resampled.members)
        tails = {} if resampled.tail is None else resampled.tail.members
        pvalues = self._counted_pvalues(counts.as_extreme, resampled)
        for j, tail in tails.items():
            pvalues[j] = min(tail.pvalue, TAIL_BEGINS)

        if self.discovery_rate is not None:
            adjusted = false_discovery_control(pvalues)
        else:
            n_draws = len(resampled.values)
            adjusted = columns.step_down.pvalues(counts.step_down, n_draws)
            # As for the whole test, only Bonferroni's bound can go into the tail.
            for j in tails:
                bound = len(pvalues) * pvalues[j]
                adjusted[j] = min(max(adjusted[j], TAIL_BEGINS), bound)
        adjusted = np.maximum(adjusted, pvalues)

        of_samples = partial(self._one_vs_rest, counts.terms)
        results = ColumnResults(
            columns.statistics, columns.observed, pvalues, adjusted, of_samples
        )
        return self.describe(results)

    def _counted_pvalues(self, as_extreme: Indices, resampled: Resampled) -> Floats:
        """Give each column's own p-value, finely enough for the correction.

        To select one column alone, Benjamini and Hochberg's method needs a p-value of
        the rate over the number of columns, which can take more draws than the fit's.

        ``as_extreme`` counts, for each column, the draws that reached its observed
        z-score.
        """
        n_draws, rate = len(resampled.values), self.discovery_rate
        if rate is not None and len(as_extreme) > rate * n_draws:
            has_every_split = resampled.resampler.count(at_most=n_draws) is not None
            if not has_every_split:
                return self._refined(as_extreme, n_draws, resampled.resampler, rate)
        return as_extreme / n_draws

    def _refined(
        self, as_extreme: Indices, n_draws: int, resampler: Resampler, rate: float
    ) -> Floats:
        """Give the columns' p-values, after more draws for those with the smallest.

        ``as_extreme`` counts, for each column, how many of the ``n_draws`` so far
        reached its observed z-score. A column gets no more draws once that count is
        ``ENOUGH_EXTREME``, so most drop out early. The drawing ends when Benjamini and
        Hochberg's method at this ``rate`` would select all the columns that are left,
        or at about ``_MOST_LABELLINGS`` draws.
        """
        as_extreme = as_extreme.copy()
        pvalues = as_extreme / n_draws
        while len(left := np.flatnonzero(as_extreme < ENOUGH_EXTREME)):
            # So many draws put all their p-values below the threshold for that many.
            enough = int(ENOUGH_EXTREME * len(as_extreme) / (rate * len(left)))
            enough = min(enough, _MOST_LABELLINGS)
            if n_draws >= enough:
                break
            parts = self.parts_of(self.pooled.columns(left))
            columns = ColumnZScores(parts, len(left), resampler.observed)
            # Each round makes the parts anew, so it adds a quarter at least. It doubles
            # the draws at most, since columns may drop out meanwhile.
            stop = min(2 * n_draws, max(enough, n_draws + n_draws // 4))
            for batch in resampler.batches(stop, n_draws):
                for zscores, _ in columns.draw(batch):
                    as_extreme[left] += columns.count_as_extreme(zscores)
            n_draws = stop
            pvalues[left] = as_extreme[left] / n_draws
        return pvalues

    def _one_vs_rest(self, terms_by_part: tuple[Draws, ...], j: int) -> OneVsRest:
        """Give each sample's z-score and p-value against the rest, for column j.

        They come from the first part that has the column, and are of each sample's
        largest term over that part's columns. The result is None if the fit has only
        two samples, or if the column is in no part.
        """
        n_samples = self.pooled.design.count
        for part, terms in zip(self.parts, terms_by_part, strict=True):
            if j not in part.columns:
                continue
            if part.samples is not None and len(part.samples) < n_samples:
                return _among_all_samples(part.samples, terms, n_samples)
            return one_vs_rest(*terms) if terms else None
        return None


def _among_all_samples(
    compared: Sequence[int], terms: Draws, n_samples: int
) -> dict[str, Floats]:
    """Give ``one_vs_rest`` for a column in which only some samples were compared.

    The others get the p-value 1 and the z-score minus infinity. If just two were
    compared, there are no terms, and neither stands out.
    """
    zscores = np.full(n_samples, -np.inf)
    pvalues = np.ones(n_samples)
    if terms:
        of_compared = one_vs_rest(*terms)
        zscores[list(compared)] = of_compared["zscore"]
        pvalues[list(compared)] = of_compared["pvalue"]
    else:
        zscores[list(compared)] = 0.0
    return {"zscore": zscores, "pvalue": pvalues}


def asymptotic_max_t(
    pooled: PooledData,
    parts: Sequence[Part],
    holds_discovery_rate: bool,
    describe: Callable[[ColumnResults], Description],
) -> Statistic:
    """Make the largest z-score's statistic from each column's asymptotic null.

    Bonferroni's bound joins the parts of a column, and then the columns.
    """
    n_columns = pooled.samples.width
    observed = pooled.resampler(Restrictions()).observed
    statistics = np.zeros(n_columns)
    n_parts = np.zeros(n_columns)
    pvalues = np.ones(n_columns)
    zscores = np.full(n_columns, -np.inf)
    zscores[untested(parts, n_columns)] = 0
    # Backwards, so that a column keeps the statistic of its first part.
    for part in parts[::-1]:
        columns, nulls = part.columns, part.statistic.closed_forms.columns
        assert nulls is not None
        statistics[columns] = part.statistic.evaluate(part.draws_for(observed))[0]
        part_pvalues, part_zscores = nulls(statistics[columns])
        pvalues[columns] = np.minimum(pvalues[columns], part_pvalues)
        zscores[columns] = np.maximum(zscores[columns], part_zscores)
        n_parts[columns] += 1
    pvalues = np.clip(pvalues * np.maximum(n_parts, 1), SMALLEST, 1)
    adjusted = corrected(pvalues, holds_discovery_rate)
    results = ColumnResults(statistics, zscores, pvalues, adjusted)

    def bound(largest_zscore: float) -> Significance:
        return Significance(pvalues.min() * n_columns, largest_zscore)

    return Statistic(
        lambda _: zscores.max(keepdims=True),
        describe=lambda: describe(results),
        closed_forms=ClosedForms(asymptotic=bound),
    )
