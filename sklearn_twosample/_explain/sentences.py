"""Findings in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._compare.sides import BlockKind
from .._words.values import Wording, listed, percentages
from .comparison import Comparison
from .explanation import Explanation
from .findings import Finding

_MISSING_WORTH_SAYING = 0.01
_REASONS = {
    "unique": "no value occurs twice, so the values could not be compared",
    "few": "a sample has too few values to compare",
    "twofold": "the effect size is small, but some values are far commoner in one "
    "sample",
    "relative": "the effect size is small, but most values are 0, and the mean moves "
    "by a tenth or more",
    "opposite": "the effect size is small, but the strata may hold differences that "
    "cancel",
}
_WAYS = {
    "shift": ("is shifted up relative to", "is shifted down relative to"),
    "time": ("is later than", "is earlier than"),
    "spread": ("is more spread than", "is less spread than"),
    "middle": ("has a wider middle than", "has a narrower middle than"),
}


def paragraph(
    subject: str | None,
    found: Sequence[Finding],
    record: Mapping[str, Any],
    comparison: Comparison,
) -> list[str]:
    """A sentence for each finding on one column."""
    record = comparison.on_used_rows(record)
    values, wording = record["values"], Wording(record)
    left_out = [
        name
        for name, rows in (
            ("missing", np.isnan(values)),
            ("infinite", np.isinf(values)),
        )
        if comparison.shares.means(rows).max() >= _MISSING_WORTH_SAYING
    ]
    clauses = [_clause(own, wording, comparison, left_out) for own in found]
    if [own.kind for own in found[:2]] == ["many", "share"]:
        clauses[:2] = [f"{clauses[0]}; for example, {clauses[1]}"]
    if subject and clauses:
        clauses[0] = f"In {subject}, {clauses[0]}"
    return [f"{clause[0].upper()}{clause[1:]}." for clause in clauses]


def _aside(left_out: list[str]) -> str:
    return f", {' and '.join(left_out)} values aside" * bool(left_out)


def _clause(
    finding: Finding, wording: Wording, comparison: Comparison, left_out: list[str]
) -> str:
    kind, figures, side = finding.kind, finding.figures, finding.side
    names, aside = comparison.names, _aside(left_out)
    # A median is understood to be of the values that are present.
    finite = _aside([name for name in left_out if name == "infinite"])
    if kind == "opposite":
        is_paired = comparison.shares.block_kind is not BlockKind.STRATA
        sets = "strata" if is_paired else comparison.block_name
        period = " (if they are a crossover's sequences, that is the period's doing)"
        return (
            f"{names[0]} is above {names[1]} in {figures[0]} of the {sets} and below "
            f"in {figures[1]}{period * is_paired}"
        )
    if kind == "within":
        ways = ("later than", "earlier than") if wording.is_time else ("above", "below")
        share = percentages(abs(side - figures[0]), 0.5)[0]
        median = figures[1] and f"; median difference {wording.difference(figures[1])}"
        return (
            f"{names[0]} is {ways[side]} {names[1]} in {share} of the comparisons "
            f"within {comparison.block_name} (ties count half"
            f"{median or ''}{finite})"
        )
    if kind == "many":
        return f"the difference is spread over many of the {figures[0]:,} values"
    if kind == "mode":
        main, second = map(wording.text, figures)
        return (
            f"{names[side]} has a second mode near {second}, besides one near {main}, "
            f"where {names[1 - side]} shows only one"
        )
    if kind in ("unique", "far"):
        x, y = percentages(*figures)
        pair = f"{x} of {names[0]} against {y} of {names[1]}"
        what = "far outliers" if kind == "far" else "values that occur only once"
        return f"{what} make up {pair}{aside}"
    if finding.span is None:
        way = _WAYS["time" if kind == "shift" and wording.is_time else kind][side]
        pair = wording.pair(*figures, spans=kind != "shift")
        return f"{names[0]} {way} {names[1]} ({finding.measure} {pair}{finite})"
    shares = percentages(*figures)
    if kind == "range":
        where = wording.range(*finding.span)
        pair = f"{shares[side]} of it against {shares[1 - side]}"
        return f"{names[side]} is over-represented {where} ({pair}{aside})"
    pair = f"{shares[0]} of {names[0]} against {shares[1]} of {names[1]}"
    if kind == "infinite":
        missing = _aside([name for name in left_out if name == "missing"])
        value = "minus " * (finding.span[0] < 0) + "infinity"
        return f"the value is {value} in {pair}{missing}"
    value = "exactly " * (kind == "spike") + wording.text(finding.span[0], 12)
    return f"the value is {value} in {pair}{aside * (kind != 'missing')}"


def reason_sentence(reason: str, names: Sequence[str] = ()) -> str:
    """Why these columns, or the one in view, are undecided."""
    subject = f"Columns {listed(names)} are" if names else "It is"
    if len(names) == 1:
        subject = f"Column {listed(names)} is"
    return f"{subject} undecided: {_REASONS[reason]}."


def dependence_sentence(
    finding: Finding, columns: Sequence[str], comparison: Comparison
) -> str:
    x, y = finding.figures
    first, second = comparison.names
    second = second if len(comparison.all_names) == 2 else "the others, on average"
    return (
        f"Columns {columns[0]} and {columns[1]} move together differently: their rank "
        f"correlation is {x:.2f} in {first} against {y:.2f} in {second}."
    )


def shift_sentences(test: Any) -> list[str]:
    stored = Explanation.of(test)
    x, y = stored.sample_names
    subject = "A"
    if blocks := Comparison.of(test).block_name:
        subject = f"Within {blocks}, a"
        if not stored.is_within_blocks:
            subject = "Over all the rows, a"
    share = f"{test.superiority_:.1%}"
    text = f"{subject} value of {x} is greater than one of {y} {share} of the time"
    column, (low, high) = stored.column, test.shift_interval_
    assert column is not None
    if np.isnan(column["values"][test.sample_labels_ >= 0]).any():
        return [f"{text}, if missing counts as the greatest."]
    # Where most differences are 0, their median says nothing.
    if column["kind"]["levels"] or low == high or np.isinf(high):
        return [f"{text}, ties counting half."]
    shift, *ends = map(Wording(column).span, (test.shift_, low, high))
    median = f"the median difference is {shift} (95% interval {' to '.join(ends)})"
    return [f"{text}, ties counting half; {median}."]
