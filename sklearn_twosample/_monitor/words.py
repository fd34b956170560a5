"""What moved in a column, and the monitor's summary."""

from typing import Any

import numpy as np

from .._compare.scale import decimals_for
from .._input.names import shortened
from .._input.text import quoted
from .._typing import Floats, Indices
from .._words.text import wrapped
from .._words.values import percentages
from .bins import CATEGORIES, NUMBERS, Bins
from .evidence import Dependence, gaps_and_scores
from .summaries import Summaries

_MOST_COLUMNS, ENOUGH_PERIODS = 8, 40


def describe(
    own: Summaries, n_since: int, phases: Indices, bins: Bins, unknown: Any
) -> str:
    """One column's last ``n_since`` periods against those before them."""
    # A Sunday is set against Sundays.
    alike = [np.flatnonzero(phases[:-n_since] == k) for k in phases[-n_since:]]
    is_matched = phases.any() and all(map(len, alike))
    before = own.take(np.concatenate(alike) if is_matched else slice(-n_since))
    since = own.take(slice(-n_since, None))
    old, new = before.shares, since.shares
    cycle = Dependence(phases, np.full(len(old), is_matched), np.zeros(len(old)))
    gaps, _ = gaps_and_scores(own, np.array([0, len(old)]), before.median_size, cycle)
    moves = gaps[-n_since:].mean(axis=0)
    events, chosen = list(bins["events"]), [int(np.abs(moves).argmax())]
    if unknown is not None:
        events[-3] = f"{shortened(quoted(unknown))}, which was new or rare,"
        events[-2] += f", mostly {shortened(quoted(unknown))},"
    is_missing = chosen[0] == len(events) - 1
    if bins["holds"] == CATEGORIES and not is_missing:
        # One category's gain is often another's loss.
        opposite = -np.sign(moves[chosen[0]]) * moves[:-1]
        chosen += [int(opposite.argmax())] * bool(opposite.max() > 2)
    clauses = [
        "{} in {} of rows, against {}".format(events[k], *percentages(new[k], old[k]))
        for k in chosen
    ]
    text = f"the value is {' before, and '.join(clauses)} before"
    if is_matched:
        text += " at the same point of the cycle"
    if is_missing or events[0] == "True":
        return text
    mean, usual = _mean(since), _mean(before)
    if not np.isfinite(mean - usual) or mean == usual:
        return text
    # One wild value in an earlier period can turn the means round.
    if (mean - usual) * (mean - np.nanmedian(before.means)) <= 0:
        return text
    decimals = max(0, decimals_for(abs(mean - usual), 2))
    unit = "" if bins["holds"] == NUMBERS else " s"
    return (
        f"{text}; the mean is {mean:.{decimals}f}{unit} against "
        f"{usual:.{decimals}f}{unit}"
    )


def _mean(periods: Summaries) -> float:
    means: Floats = periods.means[:, 0]
    if not (is_known := np.isfinite(means)).any():
        return np.nan
    return float(np.average(means[is_known], weights=periods.totals[is_known, 0]))


def summary_of(monitor: Any, n_normal: int, notes: list[str]) -> str:
    history, results = monitor.history_, monitor.results_
    size = len(history["time"])
    watched = f"{size:,} period{'s' * (size != 1)} watched"
    if not size:
        lines = ["No periods have been watched yet. Pass them to partial_fit."]
    elif not monitor.alarm_:
        lines = [f"No alarm stands at {history['time'][-1]}, with {watched}."]
    else:
        lines = [
            f"Alarm, raised at {results['alarm_time'][0]}, with {watched} up to "
            f"{history['time'][-1]}."
        ]
        keys = "feature", "since", "alarm_time", "description"
        rows = list(zip(*(results[key] for key in keys), strict=True))
        for name, since, until, text in rows[:_MOST_COLUMNS]:
            when = f"at {until}" if since == until else f"from about {since} to {until}"
            lines.append(f"In column {shortened(quoted(name))}, {when}, {text}.")
        if len(rows) > _MOST_COLUMNS:
            lines.append(f"{len(rows) - _MOST_COLUMNS:,} more are in results_.")
        lines.append(
            "The alarm stands until you call reset(), to go on with the old normal, "
            "or accept(), to take the new one."
        )
    if n_normal < ENOUGH_PERIODS and not monitor.alarm_:
        lines.append(
            f"Only {n_normal} periods count as normal so far. Until there are about "
            f"{ENOUGH_PERIODS}, even a large change can be missed."
        )
    return wrapped(lines + notes)
