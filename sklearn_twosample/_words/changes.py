"""The changes, trends and seasons that a detector found."""

from collections.abc import Sequence
from typing import NamedTuple

from .._compare.finding import Finding
from .._compare.scale import Scale
from .findings import clause
from .text import listed
from .voices import OverTime

#: At most this many findings of a change get a sentence. The columns of the others are
#: only named.
_MOST_FINDINGS = 3


class Change(NamedTuple):
    """One change, with what its sentences need."""

    kind: str
    #: When it came, and the ends of the range for that, as the user gave them.
    time: object
    earliest: object
    latest: object
    pvalue: float
    #: What moved, and for each finding its column's name and scale.
    findings: Sequence[Finding]
    column_names: Sequence[str]
    scales: Sequence[Scale]
    could_be_gradual: bool


def _period(is_timed: bool) -> str:
    """What one step of the log is called."""
    return "period" if is_timed else "row"


def _pvalue(pvalue: float) -> str:
    # An approximate tail deserves no more digits than this.
    return "p < 1e-06" if pvalue < 1e-6 else f"p = {pvalue:.2g}"


def opening(n_changes: int, n_periods: int, pvalue: float, is_timed: bool) -> str:
    changes = f"{n_changes} changes" if n_changes > 1 else f"{n_changes or 'no'} change"
    return (
        f"ChangePointDetector found {changes} in {n_periods:,} {_period(is_timed)}s "
        f"({_pvalue(pvalue)})."
    )


def change_lines(change: Change, is_timed: bool) -> list[str]:
    """Return a line on when a change came, and then indented lines on what moved.

    ``is_timed`` says that the user gave times. Otherwise a time is a row's number.
    """
    when = change.time if is_timed else f"row {change.time}"
    remarks = _pvalue(change.pvalue)
    if change.earliest != change.latest:
        remarks = f"between {change.earliest} and {change.latest}; {remarks}"
    voice = OverTime(_period(is_timed))
    moved = zip(change.findings, change.column_names, change.scales, strict=True)
    details = [
        f"In column {name}, {clause(finding, scale, voice)}."
        for finding, name, scale in list(moved)[:_MOST_FINDINGS]
    ]
    if len(change.findings) > _MOST_FINDINGS:
        details.append(f"Also moved: {listed(change.column_names[_MOST_FINDINGS:])}.")
    if not change.findings:
        details.append("Which column moved, and how, could not be told.")
    if change.could_be_gradual:
        details.append("A gradual change would fit about as well.")
    return [f"A {change.kind} at {when} ({remarks}).", *(f"  {d}" for d in details)]


def other_changes(count: int) -> str:
    return f"The other {count:,} are in results_."


def trends(names: Sequence[str]) -> str:
    return (
        f"There is a smooth trend, or a slow wander, in {listed(names)}. It is not "
        "counted as a change, and a small step can hide in it."
    )


def order_without_change(is_timed: bool) -> str:
    return (
        f"The {_period(is_timed)}s are not in random order, but serial dependence or a "
        "gradual drift explains that as well as a step does."
    )


def late_outliers(names: Sequence[str]) -> str:
    return (
        f"The end of the log stands out in {listed(names)}. It is too short to tell a "
        "change from an outlier."
    )


def season(length: float, names: Sequence[str], is_timed: bool) -> str:
    return (
        f"There is a season of {round(length, 1):,g} {_period(is_timed)}s in "
        f"{listed(names)}. It was taken out before the search."
    )
