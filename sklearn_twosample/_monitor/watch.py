"""The monitor's memory, and how one more period changes it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.names import shortened
from .._input.tables import Table
from .._input.text import quoted
from .._time.calendar import Cycle, phases_of
from .._typing import Flags, Floats, Indices
from .._words import alarms as words
from . import evidence
from .bins import Bins, scale_of
from .moves import ColumnHistory, moves_of
from .summaries import Summaries, TraitCounts, commonest_unknown, event_bounds

#: A period is ranked among at most this many, which bounds the time of an update.
MOST_PERIODS = 1000


class ColumnAlarm(NamedTuple):
    """One column's part in the standing alarm."""

    column: int
    #: The period in which its change is estimated to have begun.
    onset: int
    #: The period in which it joined the alarm.
    period: int
    #: "evidence" or "extreme".
    rule: str
    description: str


@dataclass
class Watch:
    """All that a monitor remembers. Periods count from the reference's first.

    Fields are replaced and never written into, since a watch shares its lists and
    arrays with the stored state from which it was made.
    """

    run_length: float
    seed: int
    labels: list[Any] | None
    bins: list[Bins]
    #: The name of the time column, if it has one.
    time_name: Any
    is_timed: bool
    #: Of every period that was seen.
    times: list[Any]
    summaries: Summaries
    #: They only describe an alarm, and raise none.
    trait_counts: TraitCounts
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
    #: Likewise a CUSUM, and the period in which it last rose from 0. That of the
    #: highest CUSUM dates a change.
    cusums: Floats = field(default_factory=lambda: np.empty(0))
    onsets: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    #: Empty unless an alarm stands.
    alarms: list[ColumnAlarm] = field(default_factory=list)

    @property
    def names(self) -> list[Any]:
        """The columns' labels, or their positions if they have none."""
        if self.labels:
            return self.labels
        return list(range(len(self.bins)))

    def restart(self) -> None:
        """End any alarm, and set the evidence to 0."""
        shape = len(self.bins), len(evidence.POWERS)
        self.detectors = np.zeros(shape)
        self.cusums = np.zeros(shape)
        self.onsets = np.zeros(shape, np.intp)
        self.alarms = []

    def append(
        self, times: list[Any], summaries: Summaries, trait_counts: TraitCounts
    ) -> None:
        """Remember more periods, each of which ``step`` must then rank."""
        self.summaries = self.summaries.followed_by(summaries)
        self.trait_counts = {
            aspect: np.concatenate([self.trait_counts[aspect], counts])
            for aspect, counts in trait_counts.items()
        }
        self.times = self.times + times
        self.phases = np.concatenate([self.phases, phases_of(times, self.cycle)])

    def gaps_and_scores(self, periods: list[int]) -> tuple[NDArray[np.float32], Floats]:
        """Return ``evidence.gaps_and_scores`` of these periods among themselves."""
        dependence = evidence.Dependence(
            self.phases[periods], self.is_cyclic, self.autocorrelations
        )
        return evidence.gaps_and_scores(
            self.summaries.take(periods),
            event_bounds(self.bins),
            self.usual_size,
            dependence,
        )

    def step(self, period: int, rows: Table) -> Floats:
        """Rank an appended period, raise any alarm, and return each column's evidence.

        The period's ``rows`` serve only to name a new category.
        """
        self.normal = [*self.normal, period]
        pool = self.normal[-MOST_PERIODS:]
        _, scores = self.gaps_and_scores(pool)
        self._bet(period, scores)
        column_evidence = evidence.evidence_of(self.detectors, self.run_length)
        is_extreme = self._newest_is_extreme(pool, scores)
        for j in self._columns_to_alarm(column_evidence, is_extreme):
            if is_extreme[j]:
                rule, onset = "extreme", period
            else:
                rule, onset = "evidence", self._estimated_onset(j)
            alarm = ColumnAlarm(j, onset, period, rule, self._describe(j, onset, rows))
            self.alarms = [*self.alarms, alarm]
        return column_evidence

    def _bet(self, period: int, scores: Floats) -> None:
        """Update the detectors and the CUSUMs by the rank of the last of the scores."""
        # A stream for each period, so that it cannot matter how they are batched.
        rng = np.random.default_rng([self.seed, period])
        factors = evidence.bets(evidence.newest_pvalues(scores, rng))
        self.detectors = evidence.updated_detectors(self.detectors, factors)
        self.onsets = np.where(self.cusums > 0, self.onsets, period)
        self.cusums = np.maximum(self.cusums + np.log(factors), 0)

    def _newest_is_extreme(self, pool: list[int], scores: Floats) -> Flags:
        """Return, by column, whether the pool's last period is an alarm by itself."""
        missing = self.summaries.missing_counts(event_bounds(self.bins))[pool]
        sizes = self.summaries.sizes[pool][:, None]
        is_empty = evidence.newest_is_empty(missing, sizes, self.run_length)
        return is_empty | evidence.newest_is_extreme(scores, self.run_length)

    def _estimated_onset(self, j: int) -> int:
        """Return the period in which column j's highest CUSUM last rose from 0."""
        return int(self.onsets[j, self.cusums[j].argmax()])

    def _columns_to_alarm(
        self, column_evidence: Floats, is_extreme: Flags
    ) -> list[int]:
        """Return the columns that join the alarm now, from that with most evidence."""
        last_alarms = {alarm.column: alarm.period for alarm in self.alarms}
        new_evidence = column_evidence.copy()
        new_evidence[list(last_alarms)] = 0
        joins = is_extreme | _is_to_blame(new_evidence)
        # A column that is in the alarm joins again only if it has calmed down, and has
        # since gathered an alarm's worth of evidence.
        for j, last_alarm in last_alarms.items():
            is_strong = self.cusums[j].max() > np.log(self.run_length)
            joins[j] = is_strong and self._estimated_onset(j) > last_alarm
        return sorted(np.flatnonzero(joins).tolist(), key=lambda j: -column_evidence[j])

    def _describe(self, j: int, onset: int, rows: Table) -> str:
        """Return how column j's periods since ``onset`` differ from those before."""
        bounds = event_bounds(self.bins)
        events = slice(bounds[j], bounds[j + 1])
        hits, totals, means = self.summaries.take(self.normal)
        if self.is_cyclic[events.start]:
            phases = self.phases[self.normal]
        else:
            phases = np.zeros(len(self.normal), np.intp)
        history = ColumnHistory(
            column=j,
            bins=self.bins[j],
            summaries=Summaries(hits[:, events], totals[:, events], means[:, [j]]),
            trait_counts={
                aspect: counts[self.normal, j].astype(np.float64)
                for aspect, counts in self.trait_counts.items()
            },
            phases=phases,
            n_changed=sum(period >= onset for period in self.normal),
        )
        unknown = commonest_unknown(rows, j, self.bins[j])
        moves = moves_of(history, "" if unknown is None else shortened(quoted(unknown)))
        scale = scale_of(self.bins[j])
        return words.description(moves.findings, scale, moves.is_matched_by_phase)


def _is_to_blame(column_evidence: Floats) -> Flags:
    """Return which columns have an even part or more of a sum that reaches 1."""
    if column_evidence.sum() < 1:
        return np.zeros(len(column_evidence), bool)
    # Rounding must not leave an alarm without any column.
    return column_evidence >= min(1 / len(column_evidence), column_evidence.max())
