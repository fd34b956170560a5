"""A monitor's alarms, and what it allows for and promises."""

from collections.abc import Sequence
from typing import NamedTuple

from .._compare.finding import Finding
from .._compare.scale import Scale
from .._input.names import shortened
from .findings import clause
from .text import counted, listed
from .voices import OverTime

NOTHING_WATCHED = "No periods have been watched yet. Pass them to partial_fit."
UNDER_A_MONTH = (
    "The reference is shorter than a month. If the days follow a monthly cycle, it can "
    "raise false alarms. Use a longer reference."
)
#: The summary describes at most this many of an alarm's columns.
_MOST_COLUMNS = 8


def description(findings: Sequence[Finding], scale: Scale, is_matched: bool) -> str:
    """Return the clauses on what moved in one column, joined by semicolons.

    ``is_matched`` says that the changed periods were compared only with earlier ones at
    the same point of the cycle.
    """
    text = "; ".join(clause(finding, scale, OverTime()) for finding in findings)
    return f"allowing for the cycle, {text}" if is_matched else text


class AlarmLine(NamedTuple):
    """One column's part in an alarm. The times are as the user gave them."""

    column_name: str
    since: object
    alarm_time: object
    description: str


def no_alarm(n_watched: int, last_time: object) -> str:
    return (
        f"No alarm stands at {last_time}, with {counted(n_watched, 'period')} watched."
    )


def alarm(columns: Sequence[AlarmLine], n_watched: int, last_time: object) -> list[str]:
    """Return the lines on when an alarm was raised, what moved, and how to end it."""
    lines = [
        f"Alarm, raised at {columns[0].alarm_time}, with "
        f"{counted(n_watched, 'period')} watched up to {last_time}."
    ]
    for name, since, until, text in columns[:_MOST_COLUMNS]:
        when = f"at {until}" if since == until else f"from about {since} to {until}"
        lines.append(f"In column {shortened(name)}, {when}, {text}.")
    if len(columns) > _MOST_COLUMNS:
        lines.append(f"{len(columns) - _MOST_COLUMNS:,} more are in results_.")
    lines.append(
        "The alarm stands until you call reset(), to go on with the old normal, or "
        "accept(), to take the new one."
    )
    return lines


def few_normal_periods(count: int, enough: int) -> str:
    return (
        f"Only {count} periods count as normal so far. Until there are about {enough}, "
        "even a large change can be missed."
    )


def promise(run_length: float, is_approximate: bool, has_memory: bool) -> list[str]:
    """Return the sentences on how far apart false alarms are promised to be.

    ``is_approximate`` says that a cycle or autocorrelation is allowed for, and
    ``has_memory`` that autocorrelation is.
    """
    verb = "should be" if is_approximate else "are"
    text = (
        f"Without drift, alarms {verb} at least {run_length:,.0f} periods apart on "
        "average."
    )
    if has_memory:
        text += " If the reference understates the autocorrelation, they come sooner."
    return [text, "A season longer than the reference counts as drift."]


def columns_named(names: Sequence[str], n_columns: int) -> str:
    """A phrase such as "column 'x'" or "all columns"."""
    if len(names) == 1:
        return f"column {names[0]}"
    return "all columns" if len(names) == n_columns else f"columns {listed(names)}"


def cycle_allowed_for(name: str | None, length: int, columns: str) -> str:
    cycle = f"{name} cycle" if name else f"cycle of {length}"
    return f"A {cycle} is allowed for in {columns}."


def too_short_for_cycle(name: str, n_periods_needed: int) -> str:
    return (
        f"The reference is too short to show a {name} cycle, which takes "
        f"{n_periods_needed} periods. If there is one, it can raise false alarms and "
        "hide real ones. Use a longer reference."
    )


def autocorrelation_allowed_for(columns: str) -> str:
    return (
        f"Autocorrelation is allowed for in {columns}, so small changes there are "
        "found late or never."
    )


def too_much_dependence(columns: str) -> str:
    return (
        "The reference has a trend, a season or more serial dependence than can be "
        f"allowed for in {columns}. False alarms can come more often than run_length "
        "promises. Use a longer reference or longer periods, or take the trend out."
    )
