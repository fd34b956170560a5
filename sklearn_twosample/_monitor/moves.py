"""What moved in a column that has raised an alarm, as findings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._compare.aspects import Aspect
from .._compare.estimate import Estimate
from .._compare.finding import Finding, Level
from .._compare.periods import changed_traits
from .._compare.sets import RowSet, SetKind
from .._typing import Floats, Indices
from .bins import CATEGORIES, Bins
from .evidence import Dependence, gaps_and_scores
from .summaries import Summaries

#: A second category is named if it moved the other way by so many standard deviations.
_CLEAR_MOVE = 2
#: An alarm is dated by the periods that look most changed, so a trait in them is held
#: to a stricter level than usual.
_TRAIT_LEVEL = Level(0.001)


class ColumnHistory(NamedTuple):
    """One column's summaries over the periods that count as normal, in time order.

    The last ``n_changed`` of those periods are the ones since its change began.
    """

    column: int
    bins: Bins
    summaries: Summaries
    #: For each trait, how many values of each period have it.
    trait_counts: Mapping[Aspect, Floats]
    #: Each period's place in the column's cycle; all 0 if it has none.
    phases: Indices
    n_changed: int


class Moves(NamedTuple):
    """The findings on a column. X is before its change, and Y is since."""

    findings: list[Finding]
    #: Whether X has only the periods at the same points of the cycle as Y's.
    is_matched_by_phase: bool


def moves_of(history: ColumnHistory, new_category: str) -> Moves:
    """Return the findings that describe a column's alarm.

    They are any traits whose share moved (such as being infinite), then the event whose
    share moved most, and then either a category that moved the other way or, for a
    threshold, the column's mean. ``new_category`` names the category that fills most of
    the bin of new ones, or is empty.
    """
    n_earlier = len(history.phases) - history.n_changed
    earlier, changed = np.split(np.arange(len(history.phases)), [n_earlier])
    # Each changed period is compared with the earlier ones at its point of the cycle,
    # such as a Sunday with Sundays.
    alike = [
        earlier[history.phases[earlier] == phase] for phase in history.phases[changed]
    ]
    is_matched = bool(history.phases.any()) and all(len(periods) for periods in alike)
    before = history.summaries.take(np.concatenate(alike) if is_matched else earlier)
    since = history.summaries.take(changed)

    n_present = history.summaries.sizes - history.summaries.hits[:, -1]
    traits = changed_traits(
        history.trait_counts,
        n_present.astype(float),
        n_earlier,
        _TRAIT_LEVEL,
        history.column,
    )
    events = []
    for event in _most_moved_events(history, before.median_size, is_matched):
        rows = RowSet.restored(history.bins["events"][event])
        if rows.kind in (SetKind.NEW, SetKind.COMMONEST_NEW):
            rows = rows._replace(name=new_category)
        shares = Estimate.of_figures(before.shares[event], since.shares[event])
        events.append(Finding(Aspect.SHARE, shares, rows=rows, column=history.column))
    # An event is mostly a trait's doing if that moved more than half as many rows.
    of_traits = max((trait.size for trait in traits), default=0)
    findings = traits + [
        event for event in events if abs(event.estimate.difference) >= 2 * of_traits
    ]
    # A mean adds nothing to a flag's share, nor to values that have gone missing.
    if events[0].is_share_of(SetKind.RANGE, SetKind.AT_LEAST):
        means = _means(before, since)
        if means:
            findings.append(Finding(Aspect.MEAN, means, column=history.column))
    return Moves(findings, is_matched)


def _most_moved_events(
    history: ColumnHistory, usual_size: float, is_cyclic: bool
) -> list[int]:
    """Return the index of the event that moved most, and perhaps of one more.

    A move is an event's standardised gap, averaged over the changed periods. The second
    event is a category that clearly moved the other way. ``usual_size`` is the number
    of rows in a usual period, and ``is_cyclic`` says whether to take out the cycle.
    """
    n_events = len(history.bins["events"])
    cycle = Dependence(history.phases, np.full(n_events, is_cyclic), np.zeros(n_events))
    bounds = np.array([0, n_events])
    gaps, _ = gaps_and_scores(history.summaries, bounds, usual_size, cycle)
    moves = gaps[-history.n_changed :].mean(axis=0)
    largest = int(np.abs(moves).argmax())
    is_missing = largest == n_events - 1
    if history.bins["holds"] != CATEGORIES or is_missing:
        return [largest]
    # One category's gain is often another's loss.
    opposite = -np.sign(moves[largest]) * moves[:-1]
    if opposite.max() > _CLEAR_MOVE:
        return [largest, int(opposite.argmax())]
    return [largest]


def _means(before: Summaries, since: Summaries) -> Estimate | None:
    """Return the two means, or None if they are unknown, equal or misleading."""
    old, new = _mean(before), _mean(since)
    if not np.isfinite(new - old) or new == old:
        return None
    # One wild value in an earlier period can reverse the direction of the change, so
    # the median of the earlier periods' means must agree with it.
    if (new - old) * (new - np.nanmedian(before.means)) <= 0:
        return None
    return Estimate.of_figures(old, new)


def _mean(periods: Summaries) -> float:
    """Return one column's mean over the periods that have one, or NaN."""
    means = periods.means[:, 0]
    is_known = np.isfinite(means)
    if not is_known.any():
        return np.nan
    return float(np.average(means[is_known], weights=periods.totals[is_known, 0]))
