"""The monitor's memory, and how one more period changes it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.tables import Table
from .._time.calendar import Cycle, phases_of
from .._typing import Flags, Floats, Indices
from . import evidence
from .bins import Bins
from .summaries import Summaries, commonest_unknown, event_bounds
from .words import describe

#: A period is ranked among at most this many, which bounds the time of an update.
MOST_PERIODS = 1000


@dataclass
class Watch:
    """Every field is a plain value or an array. Periods count from the reference's."""

    run_length: float
    seed: int
    labels: list[Any] | None
    bins: list[Bins]
    #: The name of the time column, if it has one.
    time_name: Any
    is_timed: bool
    times: list[Any]
    #: The fields of the periods' ``Summaries``.
    arrays: tuple[Any, ...]
    #: The periods among which a new one is ranked.
    normal: list[int]
    #: The number of rows in the median period of the reference.
    usual_size: float = 1
    cycle: Cycle | None = None
    #: The fields of ``Dependence``.
    phases: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    is_cyclic: Flags = field(default_factory=lambda: np.empty(0, bool))
    autocorrelations: Floats = field(default_factory=lambda: np.empty(0))
    #: Sentences on what is allowed for, and on what is promised.
    notes: list[str] = field(default_factory=list)
    #: For each column, a Shiryaev-Roberts statistic for each power.
    detectors: Floats = field(default_factory=lambda: np.empty(0))
    #: Likewise a CUSUM. The highest one's last rise from 0 dates the change.
    cusums: Floats = field(default_factory=lambda: np.empty(0))
    onsets: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    #: For each column in the standing alarm: column, onset, period, rule and words.
    findings: list[tuple[int, int, int, str, str]] = field(default_factory=list)

    @property
    def summaries(self) -> Summaries:
        return Summaries(*self.arrays)

    @property
    def names(self) -> list[Any]:
        return self.labels or list(range(len(self.bins)))

    @property
    def onset(self) -> int:
        """The first period of any change in the standing alarm."""
        return min(finding[1] for finding in self.findings)

    def restart(self) -> None:
        shape = len(self.bins), len(evidence.POWERS)
        self.detectors, self.cusums = np.zeros(shape), np.zeros(shape)
        self.onsets = np.zeros(shape, np.intp)
        self.findings = []

    def append(self, times: list[Any], summaries: Summaries) -> None:
        self.arrays = tuple(self.summaries.followed_by(summaries))
        self.times = self.times + times
        self.phases = np.r_[self.phases, phases_of(times, self.cycle)]

    def gaps_and_scores(self, periods: list[int]) -> tuple[Any, Floats]:
        dependence = evidence.Dependence(
            self.phases[periods], self.is_cyclic, self.autocorrelations
        )
        pool, bounds = self.summaries.take(periods), event_bounds(self.bins)
        return evidence.gaps_and_scores(pool, bounds, self.usual_size, dependence)

    def step(self, period: int, rows: Table) -> Floats:
        """Rank a period that is already summarised, and return the evidence.

        Fields are replaced and never written into, so a shallow copy is a backup.
        """
        self.normal = [*self.normal, period]
        pool = self.normal[-MOST_PERIODS:]
        _, scores = self.gaps_and_scores(pool)
        # A stream for each period, so that it cannot matter how they are batched.
        rng = np.random.default_rng([self.seed, period])
        factors = evidence.bets(evidence.newest_pvalues(scores, rng))
        self.detectors = evidence.grown(self.detectors, factors)
        self.onsets = np.where(self.cusums > 0, self.onsets, period)
        self.cusums = np.maximum(self.cusums + np.log(factors), 0)
        parts = evidence.evidence_of(self.detectors, self.run_length)
        is_extreme = evidence.newest_is_extreme(scores, self.run_length)
        last_events = np.ix_(np.array(pool), event_bounds(self.bins)[1:] - 1)
        missing, sizes = (own[last_events] for own in self.arrays[:2])
        is_extreme |= evidence.newest_is_empty(missing, sizes, self.run_length)
        is_quiet = np.ones(len(parts), bool)
        is_quiet[[finding[0] for finding in self.findings]] = False
        is_named = is_quiet & (is_extreme | _to_blame(parts * is_quiet))
        # A column that calmed down and has moved again gets a second finding.
        for j, last in {own[0]: own[2] for own in self.findings}.items():
            k = self.cusums[j].argmax()
            is_strong = self.cusums[j, k] > np.log(self.run_length)
            is_named[j] = is_strong and self.onsets[j, k] > last
        for j in sorted(np.flatnonzero(is_named).tolist(), key=lambda j: -parts[j]):
            rise = int(self.onsets[j, self.cusums[j].argmax()])
            onset = period if is_extreme[j] else rise
            rule = "extreme" if is_extreme[j] else "evidence"
            words = self._describe(j, onset, rows)
            self.findings = [*self.findings, (j, onset, period, rule, words)]
        return parts

    def _describe(self, j: int, onset: int, rows: Table) -> str:
        events = slice(*event_bounds(self.bins)[j : j + 2])
        hits, totals, means = self.summaries.take(self.normal)
        own = Summaries(hits[:, events], totals[:, events], means[:, [j]])
        n_since = sum(period >= onset for period in self.normal)
        unknown = commonest_unknown(rows, j, self.bins[j])
        phases = self.phases[self.normal] * self.is_cyclic[events.start]
        return describe(own, n_since, phases, self.bins[j], unknown)


def _to_blame(parts: Floats) -> Flags:
    """If the sum calls for an alarm, the columns with at least an even part of it."""
    return (parts >= min(1 / len(parts), parts.max())) & (parts.sum() >= 1)
