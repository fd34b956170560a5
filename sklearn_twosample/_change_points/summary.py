"""A fitted detector in words."""

from typing import Any

from .._words.text import listed, wrapped
from .movements import Movement, sentence
from .pruning import CLEAR_LEAD

_MOST_CHANGES, _MOST_COLUMNS = 10, 3


def _pvalue_text(p: float) -> str:
    # An approximate tail deserves no more digits than this.
    return "p < 1e-06" if p < 1e-6 else f"p = {p:.2g}"


def summarize(detector: Any) -> str:
    kept, results = detector._explanation_, detector.results_
    unit, count = "period" if kept["is_timed"] else "row", len(results["time"])

    def names(columns: list[int]) -> str:
        return listed([kept["columns"][j]["name"] for j in columns])

    lines = [
        f"ChangePointDetector found {count or 'no'} change{'s' * (count > 1)} in "
        f"{detector.n_periods_:,} {unit}s ({_pvalue_text(detector.pvalue_)})."
    ]
    shown = sorted(results["pvalue"].argsort(kind="stable")[:_MOST_CHANGES])
    for k in shown:
        time, low, high = (results[f"time{end}"][k] for end in ("", "_low", "_high"))
        span = "" if low == high else f"between {low} and {high}; "
        lines.append(
            f"A {results['kind'][k]} at {'' if kept['is_timed'] else 'row '}{time} "
            f"({span}{_pvalue_text(results['pvalue'][k])})."
        )
        moved = [Movement(*one) for one in kept["movements"][k]]
        lines += [
            "  " + sentence(one, kept["columns"][one.column], unit)
            for one in moved[:_MOST_COLUMNS]
        ]
        if rest := [one.column for one in moved[_MOST_COLUMNS:]]:
            lines.append(f"  Also moved: {names(rest)}.")
        if not moved:
            lines.append("  Which column moved, and how, could not be told.")
        if kept["leads"][k] < CLEAR_LEAD:
            lines.append("  A gradual change would fit about as well.")
    if count > len(shown):
        lines.append(f"The other {count - len(shown):,} are in results_.")
    if kept["trends"]:
        lines.append(
            f"There is a smooth trend, or a slow wander, in {names(kept['trends'])}. "
            "It is not counted as a change, and a small step can hide in it."
        )
    elif kept["is_ordered"] and not count:
        lines.append(
            f"The {unit}s are not in random order, but serial dependence or a gradual "
            "drift explains that as well as a step does."
        )
    if kept["late"]:
        lines.append(
            f"The end of the log stands out in {names(kept['late'])}. It is too short "
            "to tell a change from an outlier."
        )
    for length, columns in kept["seasons"]:
        lines.append(
            f"There is a season of {round(length, 1):,g} {unit}s in {names(columns)}. "
            "It was taken out before the search."
        )
    return wrapped(lines)
