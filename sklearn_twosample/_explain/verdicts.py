"""Each column's verdict, and what its effect size alone would hide."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from .._compare.estimate import estimate_columns
from .._compare.within_blocks import opposite_shifts
from .._geometry.coordinates import category_columns, is_identifier
from .._input.records import column_record
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Indices
from .comparison import Comparison
from .findings import RARE, Finding, rare_findings
from .sentences import paragraph

#: How many columns are searched, besides all that could be negligible.
_MOST_SEARCHED, _MOST_SEARCHED_WITHOUT_MIN_EFFECT = 200, 20
#: A mean that moves by this share of itself is not negligible.
_LIFT = 0.1


class Note(TypedDict):
    """On one column. It is stored, so it holds plain values."""

    index: int
    name: str
    #: Why the column is undecided: unique, few, twofold, relative or opposite.
    reason: str
    #: The sample that was set against the rest, and the fields of each ``Finding``.
    sample: int
    findings: list[tuple[Any, ...]]
    sentences: list[str]


def verdicts_of(
    pooled: PooledData,
    differs: Flags,
    high: Floats,
    zscores: Floats,
    min_effect: float,
    alpha: float,
) -> tuple[list[str], list[Note]]:
    """``high`` is the upper end of each effect's interval."""
    samples, reasons = pooled.samples, _not_compared(pooled)
    is_small = (high < min_effect) & ~differs
    order = np.argsort(-zscores, kind="stable")
    searched = order[differs[order]][:_MOST_SEARCHED_WITHOUT_MIN_EFFECT]
    if min_effect:
        searched = order[is_small[order] | (np.arange(len(order)) < _MOST_SEARCHED)]
    notes = [
        _note(pooled, j, reason) for j, reason in reasons.items() if not differs[j]
    ]
    count = len(samples.sizes) if len(samples.sizes) > 2 else 1
    comparisons = [
        Comparison(
            samples.labels,
            samples.names,
            vars(samples.variables),
            k,
            is_adjusted=bool(samples.covariates),
        )
        for k in range(count if len(searched) else 0)
    ]
    for j in searched.tolist():
        if j not in reasons:
            note = _searched(pooled, j, comparisons, differs[j], is_small[j], alpha)
            notes += [note] * bool(note["reason"] or note["findings"])
    is_small[[note["index"] for note in notes]] = False
    verdicts = np.where(is_small, "negligible", "undecided")
    return np.where(differs, "differs", verdicts).tolist(), notes


def _note(pooled: PooledData, j: int, reason: str) -> Note:
    name = pooled.samples.table.name(j)
    return Note(index=j, name=name, reason=reason, sample=0, findings=[], sentences=[])


def _not_compared(pooled: PooledData) -> dict[int, str]:
    geometry = pooled.geometry
    reasons = {
        int(j): "unique"
        for j in category_columns(geometry.table)
        if is_identifier(geometry.dense[:, j])
    }
    if geometry.has_missing:
        starts: Indices = np.cumsum((0, *pooled.samples.sizes[:-1]))
        present = np.add.reduceat(~np.isnan(geometry.dense), starts, dtype=np.intp)
        few = np.flatnonzero(present.min(axis=0) < 2).tolist()
        reasons |= dict.fromkeys(few, "few")
    return reasons


def _searched(
    pooled: PooledData,
    j: int,
    comparisons: list[Comparison],
    differs: bool,
    is_small: bool,
    alpha: float,
) -> Note:
    """The findings of the sample that has the largest."""
    values = pooled.geometry.dense[:, j]
    record = {**column_record(pooled.samples, j), "values": values}
    note, largest = _note(pooled, j, ""), 0.0
    for comparison in comparisons:
        level = comparison.level(record, alpha)
        found = rare_findings(record, comparison.shares, level)
        if not is_small:
            found = [finding for finding in found if finding.size < RARE]
        if differs:
            found = [finding for finding in found if _is_new_value(finding)]
        if found:
            note["reason"] = "twofold"
        elif is_small and _is_relative_change(record, comparison, level):
            note["reason"] = note["reason"] or "relative"
        # Effects of opposite sign in the strata cancel, and are not thereby small.
        if comparison.variables.strata is not None:
            is_finite = np.isfinite(values)
            own = values[is_finite], comparison.shares.among(is_finite)
            if opposite_shifts(*own, alpha):
                note["reason"] = note["reason"] or "opposite"
                has_order = pooled.samples.table.kind(j).name != "category"
                if has_order and (shifts := opposite_shifts(*own, level)):
                    found.insert(0, Finding("opposite", shifts.size, shifts[:2]))
        if (size := max((finding.size for finding in found), default=0)) > largest:
            largest, note["sample"] = size, comparison.sample
            note["findings"] = [tuple(finding) for finding in found]
            note["sentences"] = paragraph(None, found, record, comparison)
    note["reason"] = note["reason"] if is_small else ""
    return note


def _is_relative_change(
    record: Mapping[str, Any], comparison: Comparison, alpha: float
) -> bool:
    """Where most values are 0, a large lift in the mean moves few rows."""
    values = record["values"]
    known = values[~np.isnan(values)]
    if (
        record["kind"]["name"] != "number"
        or np.mean(known == 0) < 0.5
        or known.min() < 0
    ):
        return False
    means = estimate_columns(values[:, None], comparison.shares)
    low, high = means.interval(alpha)
    return bool(low * high > 0) and abs(means.difference[0]) > _LIFT * known.mean()


def _is_new_value(finding: Finding) -> bool:
    """Of a column that differs anyway, only such a one is worth a note."""
    is_value = finding.kind in ("share", "spike", "infinite")
    return is_value and min(finding.figures) == 0
