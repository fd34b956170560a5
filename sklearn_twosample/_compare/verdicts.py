"""Each column's verdict, and what its effect size alone would hide."""

from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from .._geometry.coordinates import category_columns, is_identifier
from .._input.records import ColumnRecord, column_record
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Indices
from .column import ComparedColumn, LeftOut
from .comparison import Comparison
from .estimate import estimate_columns
from .finding import Finding
from .scale import Scale
from .scan import RARE, rare_findings
from .shifts import strata_shifting_both_ways
from .sides import BlockKind, samples_to_compare
from .within_blocks import opposite_shifts

#: Searching a column for rare changes takes a sort, so not all are searched. With
#: ``min_effect``, this many leading columns are, and all that could be negligible.
_MOST_SEARCHED = 200
#: Without ``min_effect``, this many of the leading columns that differ are searched.
_MOST_SEARCHED_WITHOUT_MIN_EFFECT = 20
#: In a column that is mostly 0, a mean that moves by over this share of itself is not
#: negligible.
_LIFT = 0.1


class Reason(StrEnum):
    """Why a column is undecided. The values are stored in pickles."""

    #: No value occurs twice, or a sample has too few values.
    UNIQUE = auto()
    FEW = auto()
    #: The effect size is small, but a share differs twofold, or the mean of a column of
    #: mostly zeros moves much, or the strata may cancel.
    TWOFOLD = auto()
    RELATIVE = auto()
    OPPOSITE = auto()


class Note(NamedTuple):
    """What a column's effect size does not show."""

    column: int
    reason: Reason | None
    #: The sample that was set against the rest, and the findings on it.
    sample: int = 0
    findings: tuple[Finding, ...] = ()
    #: What the words for those findings need.
    scale: Scale = Scale()
    left_out: LeftOut = LeftOut()
    block_kind: BlockKind | None = None


def verdicts_of(
    pooled: PooledData,
    differs: Flags,
    effect_highs: Floats,
    order: Indices,
    min_effect: float,
    alpha: float,
) -> tuple[list[str], list[Note]]:
    """Return each column's verdict, and notes on the columns that need one.

    A column's verdict is "differs" where the test has marked it in ``differs``. It is
    "negligible" if the upper end of its effect's interval, in ``effect_highs``, is
    below ``min_effect`` and it has no note. Otherwise it is "undecided".

    A note records what an effect size hides, such as a rare value that became twice as
    common, or that the column could not be compared. ``order`` lists the columns from
    the most important, and decides which are searched for such things.
    """
    is_small = (effect_highs < min_effect) & ~differs
    if min_effect:
        searched = order[is_small[order] | (np.arange(len(order)) < _MOST_SEARCHED)]
    else:
        searched = order[differs[order]][:_MOST_SEARCHED_WITHOUT_MIN_EFFECT]
    not_compared = _columns_not_compared(pooled)
    notes = [Note(j, reason) for j, reason in not_compared.items() if not differs[j]]

    samples = pooled.samples
    comparisons = [
        Comparison(
            samples.labels,
            len(samples.sizes),
            samples.variables,
            sample,
            is_adjusted=bool(samples.covariates),
        )
        for sample in (samples_to_compare(samples.labels) if len(searched) else [])
    ]
    for j in searched.tolist():
        if j in not_compared:
            continue
        # These comparisons have the rows in pooled order.
        record = column_record(samples, j)
        record["values"] = pooled.geometry.dense[:, j]
        note = _note_on(record, comparisons, differs[j], is_small[j], alpha)
        if note.reason or note.findings:
            notes.append(note)

    is_small[[note.column for note in notes]] = False
    verdicts = np.where(is_small, "negligible", "undecided")
    return np.where(differs, "differs", verdicts).tolist(), notes


def _columns_not_compared(pooled: PooledData) -> dict[int, Reason]:
    """Return, by column index, the reason why a column cannot be compared.

    Either it is an identifier, or some sample has fewer than two values in it.
    """
    geometry = pooled.geometry
    reasons = {
        int(j): Reason.UNIQUE
        for j in category_columns(geometry.table)
        if is_identifier(geometry.dense[:, j])
    }
    if geometry.has_missing:
        starts = np.cumsum((0, *pooled.samples.sizes[:-1]))
        n_present = np.add.reduceat(~np.isnan(geometry.dense), starts, dtype=np.intp)
        for j in np.flatnonzero(n_present.min(axis=0) < 2).tolist():
            reasons[j] = Reason.FEW
    return reasons


def _note_on(
    record: ColumnRecord,
    comparisons: list[Comparison],
    differs: bool,
    is_small: bool,
    alpha: float,
) -> Note:
    """Return the note on what one column's effect size hides. It may be empty.

    Each of ``comparisons`` sets one sample against the rest, and is searched for shares
    that differ twofold, for a large relative change in a column that is mostly 0, and
    for strata that shift in opposite directions. The note keeps the findings of the
    comparison that has the largest one.

    ``differs`` says that the column is already shown to differ, and ``is_small`` that
    its effect size alone would make it negligible. Only in the latter case does the
    note get a reason, which says why the column is undecided instead.
    """
    note = Note(record["index"], None)
    reasons: list[Reason] = []
    largest = 0.0
    for comparison in comparisons:
        column = comparison.column(record, alpha)
        findings = rare_findings(column)
        if not is_small:
            # The effect size tells of a large change, but need not see a trait.
            findings = [f for f in findings if f.size < RARE or f.is_trait]
        if differs:
            findings = [finding for finding in findings if _is_new_value(finding)]
        if findings:
            reasons.insert(0, Reason.TWOFOLD)
        elif is_small and _is_relative_change(column):
            reasons.append(Reason.RELATIVE)

        if comparison.variables.strata is not None:
            finite = column.among(np.isfinite(column.values))
            # To withhold "negligible" is no claim, so it needs no adjusted level.
            if opposite_shifts(finite.values, finite.sides, alpha):
                reasons.append(Reason.OPPOSITE)
                shifts = strata_shifting_both_ways(finite)
                if shifts and column.scale.kind.name != "category":
                    findings.insert(0, shifts)

        size = max((finding.size for finding in findings), default=0)
        if size > largest:
            largest = size
            note = note._replace(
                sample=comparison.sample,
                findings=tuple(findings),
                scale=column.scale,
                left_out=column.left_out,
                block_kind=comparison.block_kind,
            )
    return note._replace(reason=reasons[0] if reasons and is_small else None)


def _is_relative_change(column: ComparedColumn) -> bool:
    """Return whether a column that is mostly 0 has a large relative change of mean.

    The column must be numbers that are never negative, and at least half 0. Its mean
    must differ significantly, and by over ``_LIFT`` times the overall mean. The effect
    size misses such a change, because it involves few rows.
    """
    known = column.values[~np.isnan(column.values)]
    is_amount = column.scale.kind.name == "number" and known.min() >= 0
    if not is_amount or np.mean(known == 0) < 0.5:
        return False
    means = estimate_columns(column.values[:, None], column.sides).at(0)
    low, high = means.interval(column.level.per_test)
    return bool(low * high > 0 and abs(means.difference) > _LIFT * known.mean())


def _is_new_value(finding: Finding) -> bool:
    """Return whether the finding is about a value, or a trait, that one side lacks.

    For a column that is already shown to differ, only such rare findings are noted.
    """
    is_value = finding.value is not None or finding.is_trait
    return is_value and min(finding.estimate.x, finding.estimate.y) == 0
