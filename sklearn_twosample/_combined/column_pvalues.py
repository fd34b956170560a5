"""Each column's own p-value and its adjustment, by resampling or in closed form."""

from dataclasses import replace

import numpy as np
from scipy.stats import false_discovery_control

from .._base import BaseTwoSampleTest
from .._calibration.calibrate import ENOUGH_EXTREME
from .._calibration.multiplicity import adjusted, holm
from .._calibration.statistic import SMALLEST, Significance, Statistic
from .._calibration.tails import Tail, splitting
from .._design.batch import Batch
from .._design.resampler import Resampler
from .._statistics.pooled import PooledData
from .._typing import Attributes, Floats, Indices
from .columns import parts_of
from .tally import ColumnScores, Tally

#: Followed into the far tail, with ``n_permutations="auto"``.
_MOST_COLUMNS_FOLLOWED = 10
_MOST_LABELLINGS = 2**23


def corrected(pvalues: Floats, holds_discovery_rate: bool) -> Floats:
    return false_discovery_control(pvalues) if holds_discovery_rate else holm(pvalues)


class ByResampling:
    def __init__(
        self, test: BaseTwoSampleTest, pooled: PooledData, discovery_rate: float | None
    ) -> None:
        """``discovery_rate`` is the level of Benjamini-Hochberg, if it is used."""
        self._test, self._pooled, self._discovery_rate = test, pooled, discovery_rate
        self.scores = ColumnScores(parts_of(test, pooled), pooled.samples.width)
        self._tally = Tally(self.scores)
        self._tails: dict[int, Tail] = {}

    def statistic(self) -> Statistic:
        return Statistic(
            of=self._tally, scale=lambda _: self.scores.scale, own_tail=self._tail
        )

    def attributes(self) -> Attributes:
        tally, count = self._tally, self.scores.count
        pvalues = tally.as_extreme / tally.total
        rate = self._discovery_rate
        is_whole = tally.resampler.count(at_most=tally.total)
        # Otherwise the labellings so far are enough to select even one column alone.
        if rate and not is_whole and count > rate * tally.total:
            self._refine(pvalues, rate)
        for j, tail in self._tails.items():
            pvalues[j] = min(tail.pvalue, 1e-3)
        if self._discovery_rate:
            adjustment = false_discovery_control(pvalues)
        else:
            adjustment = adjusted(tally.stepped, tally.order, tally.total)
            for j in self._tails:
                adjustment[j] = min(max(adjustment[j], 1e-3), count * pvalues[j])
        return {
            "statistics_": self.scores.statistics,
            "zscores_": self.scores.observed,
            "pvalues_": pvalues,
            "adjusted_pvalues_": np.maximum(adjustment, pvalues),
        }

    def _only(self, columns: Indices, resampler: Resampler) -> ColumnScores:
        geometry = self._pooled.geometry
        table = replace(geometry.table, values=geometry.dense).columns(columns)
        scores = ColumnScores(
            parts_of(self._test, self._pooled.with_table(table)), len(columns)
        )
        scores.start(resampler.numbered(0, 1))
        return scores

    def _refine(self, pvalues: Floats, level: float) -> None:
        """Draw on for the columns that few labellings have matched.

        It ends when all that are left would be selected whatever further draws showed.
        A column costs less the sooner it drops out, so the whole is cheap.
        """
        tally, done = self._tally, self._tally.total
        counts, resampler = tally.as_extreme.copy(), tally.resampler
        while len(left := np.flatnonzero(counts < ENOUGH_EXTREME)):
            enough = min(
                int(ENOUGH_EXTREME * len(counts) / (level * len(left))),
                _MOST_LABELLINGS,
            )
            if done >= enough:
                break
            scores = self._only(left, resampler)
            stop = min(2 * done, max(enough, done + done // 4))
            self._pooled.runner.expect(
                (stop - done) * (len(left) + 2) * self._pooled.size
            )
            for batch in resampler.batches(stop, done):
                for piece in scores.in_pieces(batch):
                    counts[left] += np.count_nonzero(
                        scores(piece) >= scores.reached, axis=0
                    )
            pvalues[left], done = counts[left] / stop, stop

    def _tail(self, resampler: Resampler, rng: np.random.Generator) -> Tail:
        """Bonferroni's bound, from the tails of the strongest columns."""
        tally = self._tally
        is_far = tally.as_extreme[tally.order] <= tally.total / 1000
        for j in tally.order[is_far][:_MOST_COLUMNS_FOLLOWED]:
            scores = self._only(np.array([j]), resampler)
            own = scores.parts[0].resampler or resampler
            scores.parts = [replace(part, resampler=None) for part in scores.parts]
            self._tails[int(j)] = splitting(
                scores.of_first, scores.reached[0], own, rng
            )
        return min(self._tails.values(), default=Tail(1.0, 0.0)).times(
            self.scores.count
        )


class ByAsymptotics:
    """The large-sample p-values, which say nothing of how the columns depend."""

    def __init__(
        self, test: BaseTwoSampleTest, pooled: PooledData, discovery_rate: float | None
    ) -> None:
        self.scores = ColumnScores(parts_of(test, pooled), pooled.samples.width)
        self._discovery_rate = discovery_rate
        if not all(part.statistic.asymptotic_columns for part in self.scores.parts):
            raise ValueError(
                f"method='asymptotic' is not available for {test!r}. Use "
                "method='permutation'."
            )

    def statistic(self) -> Statistic:
        return Statistic(of=self._largest, asymptotic=self._significance)

    def _largest(self, batch: Batch) -> Floats:
        count = self.scores.count
        self._pvalues = np.ones(count)
        self._zscores = np.where(self.scores.untested, 0, -np.inf)
        n_comparisons = np.zeros(count)
        for part in self.scores.parts[::-1]:
            assert part.statistic.asymptotic_columns is not None
            values = part.statistic.evaluate(part.own_batch(batch))[0]
            pvalues, zscores = part.statistic.asymptotic_columns(values)
            own = part.columns
            self.scores.statistics[own], n_comparisons[own] = (
                values,
                n_comparisons[own] + 1,
            )
            self._pvalues[own] = np.minimum(self._pvalues[own], pvalues)
            self._zscores[own] = np.maximum(self._zscores[own], zscores)
        self._pvalues = np.clip(
            self._pvalues * np.maximum(n_comparisons, 1), SMALLEST, 1
        )
        return self._zscores.max(keepdims=True)

    def _significance(self, observed: float) -> Significance:
        return Significance(self._pvalues.min() * self.scores.count, observed)

    def attributes(self) -> Attributes:
        return {
            "statistics_": self.scores.statistics,
            "zscores_": self._zscores,
            "pvalues_": self._pvalues,
            "adjusted_pvalues_": corrected(self._pvalues, bool(self._discovery_rate)),
        }
