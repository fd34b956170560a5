"""The periods that count as normal at the start, and what is wrong with them."""

import numpy as np

from .._input.text import quoted
from .._input.times import Periods
from .._time.calendar import USUAL_LENGTHS, is_under_a_month, phases_of, possible_cycles
from .._typing import Flags
from .._warnings import warn
from .._words.values import listed
from .dependence import autocorrelations, find_autocorrelated, find_cycle
from .evidence import FEWEST_IN_PHASE
from .summaries import event_bounds
from .watch import MOST_PERIODS, Watch
from .words import ENOUGH_PERIODS

FEWEST_PERIODS, _SHORT_REFERENCE = 10, 20
#: The latest ones are searched for dependence.
_MOST_SEARCHED = 300


def latest(reference: Periods) -> Periods:
    """The periods of the reference that will be used."""
    size = len(reference.values)
    if size < FEWEST_PERIODS:
        raise ValueError(
            f"The reference needs at least {FEWEST_PERIODS} periods, to show how they "
            f"vary; got {size}. Pass a longer reference, or use shorter periods."
        )
    if (first := size - MOST_PERIODS) <= 0:
        return reference
    warn(
        f"The reference has {size:,} periods, of which the last {MOST_PERIODS:,} are "
        "used. If rows belong together, give them one time, such as their day."
    )
    kept = reference.codes >= first
    table, codes = reference.table.rows(kept), reference.codes[kept] - first
    return Periods(table, codes, reference.values[first:], reference.is_timed)


def take_as_reference(watch: Watch) -> None:
    watch.restart()
    is_first = len(watch.normal) == len(watch.times)
    reference, names = watch.summaries.take(watch.normal), [*map(quoted, watch.names)]
    watch.usual_size, bounds = reference.median_size, event_bounds(watch.bins)
    # A short new normal would lose the cycle that the old one showed.
    if is_first or len(watch.normal) >= ENOUGH_PERIODS:
        watch.notes = _notes(watch, *_allow_for_dependence(watch))
    if len(watch.normal) < _SHORT_REFERENCE and is_first:
        warn(
            f"After a reference of only {len(watch.normal)} periods, even a large "
            "change can be missed, and then counts as normal. Use about 50, or "
            "compare the rows with TwoSampleReport as well."
        )
    missing, sizes = (own[:, bounds[1:] - 1] for own in reference[:2])
    is_out = (
        (missing == sizes) & (sizes >= 20) & (np.median(missing / sizes, axis=0) < 0.5)
    )
    for j in np.flatnonzero(is_out.any(axis=0)).tolist():
        when = watch.times[watch.normal[is_out[:, j].argmax()]]
        warn(
            f"Column {names[j]} has no values at {when}, so a later outage will look "
            "normal for a while. Drop such periods from the reference."
        )


def _notes(watch: Watch, allowed: list[str], doubts: list[str]) -> list[str]:
    """Doubts are warned of, and take the place of the promise."""
    for doubt in doubts:
        warn(doubt)
    promise = (
        f"Without drift, alarms {'should be' if allowed else 'are'} at least "
        f"{watch.run_length:,.0f} periods apart on average."
    )
    if watch.autocorrelations.any():
        promise += (
            " If the reference understates the autocorrelation, they come sooner."
        )
    season = "A season longer than the reference counts as drift."
    return allowed + (doubts or [promise, season])


def _allow_for_dependence(watch: Watch) -> tuple[list[str], list[str]]:
    """Sentences on what is allowed for, and warnings on what cannot be."""
    periods, bounds = watch.normal[-_MOST_SEARCHED:], event_bounds(watch.bins)
    watch.cycle, watch.phases = None, phases_of(watch.times, None)
    watch.is_cyclic = np.zeros(bounds[-1], bool)
    watch.autocorrelations = np.zeros(bounds[-1])
    allowed, doubts = _allow_for_cycle(watch, periods)
    gaps, phases = watch.gaps_and_scores(periods)[0], watch.phases[periods]
    if (columns := find_autocorrelated(gaps, bounds, [1], phases, watch.seed)).any():
        watch.autocorrelations = autocorrelations(gaps) * columns.repeat(
            np.diff(bounds)
        )
        allowed.append(
            f"Autocorrelation is allowed for in {_named(watch, columns)}, so small "
            "changes there are found late or never."
        )
    lags = [lag for lag in (2, 3, *USUAL_LENGTHS) if lag + 6 <= len(periods)]
    residuals, _ = watch.gaps_and_scores(periods)
    is_left = find_autocorrelated(residuals, bounds, lags, phases, watch.seed)
    strongest = np.maximum.reduceat(watch.autocorrelations, bounds[:-1])
    # This near to 1, the reference is too short to show how far a column wanders.
    if (columns := is_left | (strongest > 1 - 3 / np.sqrt(len(periods)))).any():
        doubts.append(
            "The reference has a trend, a season or more serial dependence than can be "
            f"allowed for in {_named(watch, columns)}. False alarms can come more "
            "often than run_length promises. Use a longer reference or longer periods, "
            "or take the trend out."
        )
    return allowed, doubts


def _allow_for_cycle(watch: Watch, periods: list[int]) -> tuple[list[str], list[str]]:
    times, bounds = [watch.times[k] for k in periods], event_bounds(watch.bins)
    cycles, candidates, doubts = [], [], []
    for cycle in possible_cycles(times):
        phases = phases_of(times, cycle)
        # Only the phases that occur count, since a log may have no weekends.
        if np.median(np.unique(phases, return_counts=True)[1]) >= FEWEST_IN_PHASE:
            cycles.append(cycle)
            candidates.append(phases)
        elif cycle["name"]:
            doubts.append(
                f"The reference is too short to show a {cycle['name']} cycle, which "
                f"takes {FEWEST_IN_PHASE * cycle['length']} periods. If there is one, "
                "it can raise false alarms and hide real ones. Use a longer reference."
            )
    if cycles and is_under_a_month(times, cycles[0]):
        doubts.append(
            "The reference is shorter than a month. If the days follow a monthly "
            "cycle, it can raise false alarms. Use a longer reference."
        )
    if not cycles:
        return [], doubts
    gaps, _ = watch.gaps_and_scores(periods)
    k, columns = find_cycle(gaps, bounds, candidates, watch.seed)
    if not columns.any():
        return [], doubts
    watch.cycle = cycle = cycles[k]
    watch.phases = phases_of(watch.times, cycle)
    watch.is_cyclic = columns.repeat(np.diff(bounds))
    what = f"{cycle['name']} cycle" if cycle["name"] else f"cycle of {cycle['length']}"
    return [f"A {what} is allowed for in {_named(watch, columns)}."], doubts


def _named(watch: Watch, columns: Flags) -> str:
    names = [quoted(watch.names[j]) for j in np.flatnonzero(columns)]
    if len(names) == len(columns) > 1:
        return "all columns"
    return f"column{'s' * (len(names) > 1)} {listed(names)}"
