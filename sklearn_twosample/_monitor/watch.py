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
    """All that a monitor remembers between calls.

    A period is given by its index in ``times``, where 0 is the first period of the
    reference. An event is a set of a column's rows whose share is watched; see
    ``Bins``.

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
    #: The time and the summaries of every period that was seen, in order.
    times: list[Any]
    summaries: Summaries
    #: These counts serve only to describe an alarm. They never raise one.
    trait_counts: TraitCounts
    #: The periods that count as normal, among which a new one is ranked. Every new
    #: period joins them, until ``reset`` or ``accept`` takes some out.
    normal: list[int]
    #: The number of rows in the median period of the reference.
    usual_size: float = 1
    cycle: Cycle | None = None
    #: The fields of ``Dependence``: each period's place in the cycle, and for each
    #: event whether it follows the cycle, and its autocorrelation.
    phases: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    is_cyclic: Flags = field(default_factory=lambda: np.empty(0, bool))
    autocorrelations: Floats = field(default_factory=lambda: np.empty(0))
    #: Sentences on what is allowed for, and on what is promised.
    notes: list[str] = field(default_factory=list)
    #: Shape (columns, powers): a Shiryaev-Roberts statistic for each of the bets in
    #: ``evidence.POWERS``.
    detectors: Floats = field(default_factory=lambda: np.empty(0))
    #: Of the same shape: a CUSUM of the logarithms of the bets, and the period in which
    #: it last rose from 0. A column's change is dated by its highest CUSUM.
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
        """Return how far each of these periods lies from their median period.

        The gaps have shape (periods, events), and the scores, which are each column's
        largest gap, have shape (periods, columns). The watch's cycle and
        autocorrelations are taken out first; see ``evidence.gaps_and_scores``.
        """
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
        """Update the detectors and the CUSUMs with the newest period.

        ``scores`` has shape (periods, columns), with that period last. Its rank in each
        column is a conformal p-value. A bet turns this into a factor that is large for
        a small p-value, and has a mean of 1 without drift.
        """
        # A stream for each period, so that it cannot matter how they are batched.
        rng = np.random.default_rng([self.seed, period])
        factors = evidence.bets(evidence.newest_pvalues(scores, rng))
        self.detectors = evidence.updated_detectors(self.detectors, factors)
        self.onsets = np.where(self.cusums > 0, self.onsets, period)
        self.cusums = np.maximum(self.cusums + np.log(factors), 0)

    def _newest_is_extreme(self, pool: list[int], scores: Floats) -> Flags:
        """Return, for each column, whether the newest period alone raises an alarm.

        It does if its score is far beyond the earlier ones, or if the column has
        unexpectedly lost all its values. ``pool`` lists the periods that ``scores``
        describes, with the newest last.
        """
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
        """Return how column j's periods since ``onset`` differ from those before.

        The result is the text of the alarm's ``description``. ``rows`` are those of the
        newest period, and serve only to name a new category.
        """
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
    """Return, for each column, whether the evidence puts it into an alarm.

    None is unless the evidence of all columns sums to 1 or more. Then each column is
    that has at least 1 / n_columns.
    """
    if column_evidence.sum() < 1:
        return np.zeros(len(column_evidence), bool)
    # Rounding must not leave an alarm without any column.
    return column_evidence >= min(1 / len(column_evidence), column_evidence.max())
