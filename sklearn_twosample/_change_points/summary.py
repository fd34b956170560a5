"""From a fitted detector's stored state to its summary."""

from collections.abc import Mapping
from typing import Any

from .._compare.finding import Finding
from .._compare.scale import Scale
from .._words import changes as words
from .._words.text import wrapped
from .pruning import CLEAR_LEAD
from .results import StoredAnalysis

#: The summary describes at most this many changes, those with the smallest p-values.
_MOST_CHANGES = 10


def summarize(
    stored: StoredAnalysis, results: Mapping[str, Any], n_periods: int, pvalue: float
) -> str:
    """Return the summary: the clearest changes in time order, then trends and seasons.

    The arguments are the detector's ``_explanation_``, ``results_``, ``n_periods_`` and
    ``pvalue_``.
    """
    is_timed, n_changes = stored["is_timed"], len(results["time"])

    def names(columns: list[int]) -> list[str]:
        return [str(stored["columns"][j]["name"]) for j in columns]

    lines = [words.opening(n_changes, n_periods, pvalue, is_timed)]
    told = sorted(results["pvalue"].argsort(kind="stable")[:_MOST_CHANGES])
    for k in told:
        findings = [Finding.restored(finding) for finding in stored["movements"][k]]
        columns = [finding.column for finding in findings]
        change = words.Change(
            kind=results["kind"][k],
            time=results["time"][k],
            earliest=results["time_low"][k],
            latest=results["time_high"][k],
            pvalue=results["pvalue"][k],
            findings=findings,
            column_names=names(columns),
            scales=[Scale.of(stored["columns"][j]) for j in columns],
            could_be_gradual=stored["leads"][k] < CLEAR_LEAD,
        )
        lines += words.change_lines(change, is_timed)
    if n_changes > len(told):
        lines.append(words.other_changes(n_changes - len(told)))
    if stored["trends"]:
        lines.append(words.trends(names(stored["trends"])))
    elif stored["is_ordered"] and not n_changes:
        lines.append(words.order_without_change(is_timed))
    if stored["late"]:
        lines.append(words.late_outliers(names(stored["late"])))
    for length, columns in stored["seasons"]:
        lines.append(words.season(length, names(columns), is_timed))
    return wrapped(lines)
