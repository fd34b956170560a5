"""The largest z-score over the columns, and each column's own and adjusted p-value."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from .._calibration.calibrate import ENOUGH_EXTREME
from .._calibration.combination import bonferroni, concatenated
from .._calibration.multiplicity import holm
from .._calibration.resampled import SMALLEST, Resampled, Significance, Tail
from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    Description,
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

#: Followed into the far tail, with ``n_permutations="auto"``.
_MOST_COLUMNS_FOLLOWED = 10
_MOST_LABELLINGS = 2**23
#: The statistics, of so many draws and columns, that are in memory at once.
_MOST_VALUES = 2**20


class ColumnResults(NamedTuple):
    statistic: Floats
    zscore: Floats
    pvalue: Floats
    adjusted_pvalue: Floats
    #: With k samples: how each stands against the rest, given a column.
    one_vs_rest: Callable[[int], dict[str, Floats] | None] = lambda _: None


def corrected(pvalues: Floats, holds_discovery_rate: bool) -> Floats:
    return false_discovery_control(pvalues) if holds_discovery_rate else holm(pvalues)


def untested(parts: Sequence[Part], count: int) -> Indices:
    is_tested = np.zeros(count, bool)
    for part in parts:
        is_tested[part.columns] = True
    return np.flatnonzero(~is_tested)


class ColumnZScores:
    """A column in two parts takes the larger z-score, and one in none has 0."""

    def __init__(self, parts: Sequence[Part], count: int, observed: Batch) -> None:
        self._parts, self._untested = parts, untested(parts, count)
        self.statistics, self.scale, self._standardisers = np.zeros(count), 1.0, []
        tasks = observed.source.runner.timed(parts, [len(p.columns) for p in parts])
        values = [part.statistic.evaluate(part.draws_for(observed)) for part in tasks]
        for part, (own,) in zip(parts, values, strict=True):
            standardiser = part.statistic.standardiser(part.draws_for(observed), own)
            rounding = np.max(part.statistic.tolerance(own) / standardiser.deviation)
            self.scale = max(self.scale, 1 + rounding / RELATIVE_TOLERANCE)
            self._standardisers.append(standardiser)
        for part, (own,) in zip(parts[::-1], values[::-1], strict=True):
            self.statistics[part.columns] = own
        self.observed = self._standardised(values, 1)[0]
        self.step_down = StepDown(self.observed, self.scale)

    def draw(self, batch: Batch) -> Iterator[tuple[Floats, tuple[Any, ...]]]:
        """Piece by piece: z of shape (draws, columns), and what else each part drew."""
        size = _MOST_VALUES // len(self.statistics) // LANES * LANES
        for piece in batch.split(max(LANES, size)):
            draws = [part.statistic.draw(part.draws_for(piece)) for part in self._parts]
            z = self._standardised([own[0] for own in draws], len(piece))
            yield z, tuple(own[1:] for own in draws)

    def of_first(self, batch: Batch) -> Floats:
        return np.concatenate([z[:, 0] for z, _ in self.draw(batch)])

    def _standardised(self, values: list[Floats], count: int) -> Floats:
        found = [f(own) for f, own in zip(self._standardisers, values, strict=True)]
        for part, z in zip(self._parts, found, strict=True):
            if part.handicap:
                z -= part.handicap
        if len(found) == 1 and not len(self._untested):
            return found[0]
        result = np.full((count, len(self.statistics)), -np.inf)
        result[:, self._untested] = 0
        for part, z in zip(self._parts, found, strict=True):
            result[:, part.columns] = np.maximum(result[:, part.columns], z)
        return result


@dataclass(frozen=True)
class MaxT:
    """Westfall and Young's combination, counted in bounded memory."""

    pooled: PooledData
    parts: Sequence[Part]
    #: Makes the parts again, for a few columns that need more draws.
    parts_of: Callable[[PooledData], list[Part]]
    #: The level of Benjamini-Hochberg, if that is the correction.
    discovery_rate: float | None
    describe: Callable[[ColumnResults], Description]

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
    def _zscores(self) -> Memo[ColumnZScores]:
        parts, count = self.parts, self.pooled.samples.width
        return Memo(lambda source: ColumnZScores(parts, count, source.observed))

    def draw(self, batch: Batch) -> tuple[Any, ...]:
        """The largest z-scores, each column's two counts, and the parts' own draws."""
        scores, largest, others = self._zscores(batch.source), [], []
        counts = np.zeros((1, 2, len(scores.observed)), np.intp)
        for z, own in scores.draw(batch):
            counts[0, 0] += np.count_nonzero(z >= scores.step_down.thresholds, axis=0)
            counts[0, 1] += scores.step_down.count(z)
            largest.append(z.max(axis=1))
            others.append(own)
        return np.concatenate(largest), counts, concatenated(others)

    def collect(
        self, draws: tuple[Any, ...], resampler: Resampler, method: str
    ) -> Resampled:
        largest, counts, others = draws
        tolerance = tie_tolerance(largest, self._zscores.value.scale)
        shared = largest, largest, tolerance, resampler, method
        return Resampled(*shared, members=(*counts.sum(axis=0), others))

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """From the tails of the strongest columns."""
        order = self._zscores.value.step_down.order
        tails: dict[int, Tail] = {}
        is_far = resampled.members[0][order] <= len(resampled.values) / 1000
        followed = order[is_far][:_MOST_COLUMNS_FOLLOWED].tolist()
        for j in self.pooled.runner.timed(followed, advice=FIXED_PERMUTATIONS):
            parts = self.parts_of(self.pooled.columns([j]))
            own = parts[0].resampler or resampled.resampler
            parts = [replace(part, resampler=None) for part in parts]
            scores = ColumnZScores(parts, 1, own.observed)
            tails[j] = splitting(
                scores.of_first, scores.step_down.thresholds[0], own, rng
            )
        return bonferroni(tails, np.full(len(order), len(order)))

    def description(self, resampled: Resampled) -> Description:
        scores, (as_extreme, stepped, others) = self._zscores.value, resampled.members
        total, count, rate = len(resampled.values), len(as_extreme), self.discovery_rate
        pvalues = as_extreme / total
        tails = resampled.tail.members if resampled.tail else {}
        # Otherwise the draws so far are enough to select even one column alone.
        if rate and count > rate * total and not resampled.resampler.count(total):
            pvalues = self._refined(as_extreme, total, resampled.resampler, rate)
        for j, tail in tails.items():
            pvalues[j] = min(tail.pvalue, 1e-3)
        if rate:
            adjustment = false_discovery_control(pvalues)
        else:
            adjustment = scores.step_down.pvalues(stepped, total)
            for j in tails:
                adjustment[j] = min(max(adjustment[j], 1e-3), count * pvalues[j])

        k = self.pooled.design.count

        def standing(j: int) -> dict[str, Floats] | None:
            for part, terms in zip(self.parts, others, strict=True):
                if j in part.columns and part.samples and len(part.samples) < k:
                    return _among_all(part.samples, terms, k)
                if j in part.columns:
                    return one_vs_rest(*terms) if terms else None
            return None

        adjustment = np.maximum(adjustment, pvalues)
        found = scores.statistics, scores.observed, pvalues, adjustment
        return self.describe(ColumnResults(*found, standing))

    def _refined(
        self, counts: Indices, done: int, resampler: Resampler, level: float
    ) -> Floats:
        """The p-values, after more draws for the columns that few have matched.

        It ends when all that are left would be selected whatever further draws showed.
        A column costs less the sooner it drops out, so the whole is cheap.
        """
        counts, pvalues = counts.copy(), counts / done
        while len(left := np.flatnonzero(counts < ENOUGH_EXTREME)):
            enough = int(ENOUGH_EXTREME * len(counts) / (level * len(left)))
            if done >= (enough := min(enough, _MOST_LABELLINGS)):
                break
            parts = self.parts_of(self.pooled.columns(left))
            scores = ColumnZScores(parts, len(left), resampler.observed)
            stop = min(2 * done, max(enough, done + done // 4))
            for batch in resampler.batches(stop, done):
                for z, _ in scores.draw(batch):
                    counts[left] += np.count_nonzero(
                        z >= scores.step_down.thresholds, axis=0
                    )
            pvalues[left], done = counts[left] / stop, stop
        return pvalues


def _among_all(samples: Sequence[int], terms: Any, count: int) -> dict[str, Floats]:
    """As ``one_vs_rest``, where only some of the samples were compared."""
    found = {"zscore": np.full(count, -np.inf), "pvalue": np.ones(count)}
    own = one_vs_rest(*terms) if terms else {"zscore": 0.0, "pvalue": 1.0}
    for name, values in found.items():
        values[list(samples)] = own[name]
    return found


def asymptotic_max_t(
    pooled: PooledData,
    parts: Sequence[Part],
    holds_discovery_rate: bool,
    describe: Callable[[ColumnResults], Description],
) -> Statistic:
    """From each column's asymptotic null, with Bonferroni's bound for the whole."""
    count, observed = pooled.samples.width, pooled.resampler(Restrictions()).observed
    statistics, n_comparisons = np.zeros(count), np.zeros(count)
    pvalues, zscores = np.ones(count), np.full(count, -np.inf)
    zscores[untested(parts, count)] = 0
    for part in parts[::-1]:
        nulls, own = part.statistic.closed_forms.columns, part.columns
        assert nulls is not None
        statistics[own] = part.statistic.evaluate(part.draws_for(observed))[0]
        p, z = nulls(statistics[own])
        pvalues[own] = np.minimum(pvalues[own], p)
        zscores[own] = np.maximum(zscores[own], z)
        n_comparisons[own] += 1
    pvalues = np.clip(pvalues * np.maximum(n_comparisons, 1), SMALLEST, 1)
    found = statistics, zscores, pvalues, corrected(pvalues, holds_discovery_rate)
    return Statistic(
        lambda _: zscores.max(keepdims=True),
        describe=lambda: describe(ColumnResults(*found)),
    ).with_closed_forms(asymptotic=lambda z: Significance(pvalues.min() * count, z))
