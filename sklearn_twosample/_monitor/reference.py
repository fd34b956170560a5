"""The periods that count as normal at the start, and what is wrong with them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.text import quoted
from .._input.times import Periods
from .._time.calendar import (
    DAY,
    Cycle,
    elapsed_since,
    grid_positions,
    phases_of,
    possible_cycles,
)
from .._typing import Flags
from .._warnings import warn
from .._words import alarms as words
from .dependence import (
    find_autocorrelated,
    find_cyclic,
    find_still_dependent,
    rank_autocorrelations,
)
from .evidence import FEWEST_IN_PHASE
from .summaries import event_bounds
from .watch import MOST_PERIODS, Watch

#: A rank among n periods gives a p-value of about 1 / n at best. So a reference with
#: fewer than ``FEWEST_PERIODS`` is refused, and one with fewer than
#: ``_SHORT_REFERENCE`` gets a warning.
FEWEST_PERIODS, _SHORT_REFERENCE = 10, 20
#: With fewer normal periods than this, even a large change can be missed. ``accept``
#: also needs this many to estimate the cycle and the autocorrelations again.
ENOUGH_PERIODS = 40
#: Only this many of the latest periods are searched for dependence, because the
#: permutation test holds a matrix of all their pairs.
_MOST_SEARCHED = 300
#: A period in which a column has no values is an outage if it has at least 20 rows, and
#: if less than half of the column is usually missing. Otherwise the column may be empty
#: by chance.
_FEWEST_ROWS_IN_OUTAGE, _MOST_USUALLY_MISSING = 20, 0.5
#: Just over the span of a February and one day more.
_SHORTEST_MONTH = 28.5 * DAY


@dataclass
class _Notes:
    """Sentences on the dependence in a reference."""

    #: These say which cycle and autocorrelation are allowed for.
    allowances: list[str] = field(default_factory=list)
    #: These say what cannot be allowed for. Each is raised as a warning, and the
    #: summary gives them in place of the promised run length.
    doubts: list[str] = field(default_factory=list)


def latest_periods(reference: Periods) -> Periods:
    """Return the periods of the reference that will be used; raise if they are few."""
    n_periods = len(reference.values)
    if n_periods < FEWEST_PERIODS:
        raise ValueError(
            f"The reference needs at least {FEWEST_PERIODS} periods, to show how they "
            f"vary; got {n_periods}. Pass a longer reference, or use shorter periods."
        )
    if n_periods <= MOST_PERIODS:
        return reference
    warn(
        f"The reference has {n_periods:,} periods, of which the last {MOST_PERIODS:,} "
        "are used. If rows belong together, give them one time, such as their day."
    )
    first = n_periods - MOST_PERIODS
    is_kept = reference.codes >= first
    return Periods(
        reference.table.rows(is_kept),
        reference.codes[is_kept] - first,
        reference.values[first:],
        reference.is_timed,
    )


def take_as_reference(watch: Watch) -> None:
    """Make the periods in ``watch.normal`` the reference, changing the watch in place.

    Any alarm ends and the evidence returns to 0. The cycle and the autocorrelations are
    estimated for the first reference, and for a later one only if it has
    ``ENOUGH_PERIODS``. Warnings are raised for a reference that is short, is too
    dependent, or holds an outage.
    """
    watch.restart()
    watch.usual_size = watch.summaries.take(watch.normal).median_size
    is_first_reference = len(watch.normal) == len(watch.times)
    # A short new normal would lose the cycle that the old one showed.
    if is_first_reference or len(watch.normal) >= ENOUGH_PERIODS:
        notes = _allow_for_dependence(watch)
        for doubt in notes.doubts:
            warn(doubt)
        if notes.doubts:
            watch.notes = notes.allowances + notes.doubts
        else:
            watch.notes = notes.allowances + words.promise(
                watch.run_length,
                is_approximate=bool(notes.allowances),
                has_memory=bool(watch.autocorrelations.any()),
            )
    if is_first_reference and len(watch.normal) < _SHORT_REFERENCE:
        warn(
            f"After a reference of only {len(watch.normal)} periods, even a large "
            "change can be missed, and then counts as normal. Use about 50, or "
            "compare the rows with TwoSampleReport as well."
        )
    _warn_of_outages(watch)


def _warn_of_outages(watch: Watch) -> None:
    """Warn of each column that lost all its values in one of the normal periods."""
    reference = watch.summaries.take(watch.normal)
    missing = reference.missing_counts(event_bounds(watch.bins))
    sizes = reference.sizes[:, None]
    is_usually_filled = np.median(missing / sizes, axis=0) < _MOST_USUALLY_MISSING
    is_outage = (missing == sizes) & (sizes >= _FEWEST_ROWS_IN_OUTAGE)
    for j in np.flatnonzero(is_outage.any(axis=0) & is_usually_filled).tolist():
        time = watch.times[watch.normal[is_outage[:, j].argmax()]]
        warn(
            f"Column {quoted(watch.names[j])} has no values at {time}, so a later "
            "outage will look normal for a while. Drop such periods from the reference."
        )


def _allow_for_dependence(watch: Watch) -> _Notes:
    """Estimate the watch's cycle and autocorrelations anew, and return notes on them.

    The steps look for a cycle, for autocorrelation, and for any dependence that
    remains. Each works on the periods' gaps from the median period, after what the
    earlier steps found has been taken out.
    """
    n_events = event_bounds(watch.bins)[-1]
    watch.cycle = None
    watch.phases = phases_of(watch.times, None)
    watch.is_cyclic = np.zeros(n_events, bool)
    watch.autocorrelations = np.zeros(n_events)
    periods = watch.normal[-_MOST_SEARCHED:]
    notes = _Notes()
    _allow_for_cycle(watch, periods, notes)
    _allow_for_autocorrelation(watch, periods, notes)
    _note_remaining_dependence(watch, periods, notes)
    return notes


def _allow_for_cycle(watch: Watch, periods: list[int], notes: _Notes) -> None:
    """Set the watch's cycle, if these periods show one, and add to the notes."""
    times = [watch.times[period] for period in periods]
    cycles = _testable_cycles(times, notes)
    if not cycles:
        return
    bounds = event_bounds(watch.bins)
    gaps, _ = watch.gaps_and_scores(periods)
    candidates = [phases_of(times, cycle) for cycle in cycles]
    match = find_cyclic(gaps, bounds, grid_positions(times), candidates)
    if match is None:
        return
    chosen, is_cyclic = match
    cycle = cycles[chosen]
    watch.cycle = cycle
    watch.phases = phases_of(watch.times, cycle)
    watch.is_cyclic = is_cyclic.repeat(np.diff(bounds))
    columns = _column_names(watch, is_cyclic)
    notes.allowances.append(
        words.cycle_allowed_for(cycle["name"], cycle["length"], columns)
    )


def _testable_cycles(times: list[Any], notes: _Notes) -> list[Cycle]:
    """Return the calendar's cycles that repeat often enough within these times.

    A doubt is added to ``notes`` for each named cycle that does not, and for daily
    periods that span less than a month.
    """
    cycles = []
    for cycle in possible_cycles(times):
        # Only the phases that occur count, since a log may have no weekends.
        _, periods_per_phase = np.unique(phases_of(times, cycle), return_counts=True)
        if np.median(periods_per_phase) >= FEWEST_IN_PHASE:
            cycles.append(cycle)
        elif cycle["name"]:
            n_needed = FEWEST_IN_PHASE * cycle["length"]
            notes.doubts.append(words.too_short_for_cycle(cycle["name"], n_needed))
    are_days = any(cycle["name"] == "weekly" for cycle in cycles)
    if are_days and elapsed_since(times, times[0])[-1] < _SHORTEST_MONTH:
        notes.doubts.append(words.UNDER_A_MONTH)
    return cycles


def _allow_for_autocorrelation(watch: Watch, periods: list[int], notes: _Notes) -> None:
    """Set the autocorrelations of the columns that show any, and add to the notes."""
    bounds = event_bounds(watch.bins)
    gaps, _ = watch.gaps_and_scores(periods)
    phases = watch.phases[periods]
    is_autocorrelated = find_autocorrelated(gaps, bounds, [1], phases, watch.seed)
    if not is_autocorrelated.any():
        return
    by_event = is_autocorrelated.repeat(np.diff(bounds))
    watch.autocorrelations = np.where(by_event, rank_autocorrelations(gaps), 0.0)
    columns = _column_names(watch, is_autocorrelated)
    notes.allowances.append(words.autocorrelation_allowed_for(columns))


def _note_remaining_dependence(watch: Watch, periods: list[int], notes: _Notes) -> None:
    """Add a doubt if the cycle and the autocorrelations leave dependence over."""
    residuals, _ = watch.gaps_and_scores(periods)
    is_dependent = find_still_dependent(
        residuals,
        event_bounds(watch.bins),
        watch.autocorrelations,
        watch.phases[periods],
        watch.seed,
    )
    if is_dependent.any():
        notes.doubts.append(
            words.too_much_dependence(_column_names(watch, is_dependent))
        )


def _column_names(watch: Watch, is_chosen: Flags) -> str:
    """Return a phrase such as "column 'x'" or "all columns"."""
    names = [quoted(watch.names[j]) for j in np.flatnonzero(is_chosen)]
    return words.columns_named(names, len(is_chosen))
