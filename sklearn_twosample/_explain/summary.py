"""The text of a test's ``summary()``."""

from typing import NamedTuple

import numpy as np

from .._compare.amounts import Amounts
from .._compare.column import ComparedColumn
from .._compare.estimate import Estimate
from .._compare.finding import Finding
from .._compare.scale import Scale
from .._input.records import ColumnRecord, plain_record
from .._words import remarks, verdicts
from .._words.paragraphs import column_subject, pair_sentence, paragraph
from .._words.text import wrapped
from .conditions import (
    caveat_line,
    condition_lines,
    pvalue_line,
    standing_out_lines,
    verdict_line,
)
from .notes import note_lines, reason_lines
from .outcome import Outcome


class _Passage(NamedTuple):
    """The sentences on one column, or on one pair of columns."""

    lines: list[str]
    findings: list[Finding]

    @property
    def size(self) -> float:
        return max((finding.size for finding in self.findings), default=0)


def summarize(outcome: Outcome, alpha: float, test_remarks: list[str]) -> str:
    """Return the text of a test's summary at level ``alpha``.

    ``test_remarks`` are the sentences from the test's own ``findings`` method. They are
    included only if the test finds a difference.
    """
    differs = outcome.pvalue <= alpha
    lines = [
        verdict_line(outcome, alpha, outcome.test_name),
        pvalue_line(outcome, alpha),
    ]
    lines += condition_lines(outcome)
    told: dict[int, list[Finding]] = {}
    if differs:
        lines += standing_out_lines(outcome, alpha) + test_remarks
        lines += verdicts.artefacts(outcome.explanation.splits)
        difference_lines, told = _differences(outcome, alpha)
        lines += difference_lines
    else:
        lines.append(caveat_line(outcome, alpha))
        lines += _range_of_means(outcome, alpha)
    if outcome.columns:
        hidden = note_lines(outcome.columns.notes, told)
        if hidden and not differs:
            lines.append(verdicts.EVEN_SO)
        lines += reason_lines(outcome.columns.notes) + hidden
    return wrapped(lines)


def _differences(
    outcome: Outcome, alpha: float
) -> tuple[list[str], dict[int, list[Finding]]]:
    """Return the lines on how the samples differ, and the findings stated in them.

    The lines describe the stored column and any changed correlation, the larger
    difference first. If neither shows anything, they describe the test's scores or say
    that nothing stands out. The findings are keyed by their column's position, so that
    the notes need not repeat them.
    """
    if not outcome.comparison.has_enough_rows:
        return [verdicts.TOO_FEW_ROWS], {}
    record = outcome.explanation.column
    passages, told = [], {}
    if record is not None:
        passage = _column_passage(outcome, record, alpha)
        if passage:
            passages.append(passage)
            told[record.get("index", 0)] = passage.findings
    passages += _pair_passages(outcome, alpha)
    passages.sort(key=lambda passage: -passage.size)
    lines = [line for passage in passages for line in passage.lines]

    is_single = record is not None and record["among"] == 1
    if not passages:
        if outcome.scores_name and not is_single:
            lines = _score_lines(outcome, alpha)
        if not lines and record is not None and not outcome.says_where:
            lines = [verdicts.NOTHING_STANDS_OUT]
        lines += _range_of_means(outcome, alpha)
    if is_single and outcome.effect_interval and not outcome.scores_name:
        size, interval = outcome.effect_size, outcome.effect_interval
        lines.append(
            verdicts.effect_size(size, interval, outcome.blocks_behind_attributes)
        )
    return lines, told


def _column_passage(
    outcome: Outcome, record: ColumnRecord, alpha: float
) -> _Passage | None:
    """Return the sentences on the stored column, or None if nothing stands out."""
    column = outcome.comparison.column(record, alpha)
    is_known_to_differ = record["among"] == 1 or outcome.columns is not None
    findings = outcome.comparison.findings(column, is_known_to_differ)
    amounts = _amounts(outcome, column)
    if not findings and not amounts.mean_differs:
        return None
    subject = column_subject(record["name"])
    lines = _lines(outcome, column, amounts.joined_with(findings), subject)
    return _Passage(lines, findings)


def _pair_passages(outcome: Outcome, alpha: float) -> list[_Passage]:
    """Return a passage for each stored pair whose correlation is shown to differ."""
    passages = []
    for pair in outcome.explanation.with_pairs().pairs:
        finding = outcome.comparison.correlation(pair, alpha)
        if finding:
            line = pair_sentence(finding, pair["names"], outcome.voice)
            passages.append(_Passage([line], [finding]))
    return passages


def _score_lines(outcome: Outcome, alpha: float) -> list[str]:
    """The main way in which the test's own scores differ, if one stands out."""
    scores = outcome.comparison.column(plain_record(outcome.sample_scores), alpha)
    findings = outcome.comparison.findings(scores)[:1]
    return _lines(outcome, scores, findings, f"the {outcome.scores_name}")


def _range_of_means(outcome: Outcome, alpha: float) -> list[str]:
    """Return the lines that give the difference of means with its interval.

    They show how large a difference the data leave possible. There are none unless the
    test was of a single column in two samples.
    """
    record = outcome.explanation.column
    if record is None or record["among"] > 1 or len(outcome.sample_names) > 2:
        return []
    column = outcome.comparison.column(record, alpha)
    return _lines(outcome, column, _amounts(outcome, column).joined_with([]))


def _amounts(outcome: Outcome, column: ComparedColumn) -> Amounts:
    """Return the findings on the stored column's mean, adjusted for any covariates."""
    stored = outcome.explanation.adjusted_means
    return outcome.comparison.amounts(column, Estimate(**stored) if stored else None)


def _lines(
    outcome: Outcome,
    column: ComparedColumn,
    findings: list[Finding],
    subject: str | None = None,
) -> list[str]:
    sentences = paragraph(
        findings, column.scale, outcome.voice, column.left_out, subject
    )
    return [sentence.text for sentence in sentences]


def superiority_line(
    outcome: Outcome, superiority: float, shift: float, interval: tuple[float, float]
) -> str:
    """Return a rank test's sentence on how often X's value is the greater.

    ``superiority`` is that share of the comparisons. ``shift`` is the median
    difference, and ``interval`` its 95% interval. They are left out for ordered
    categories, and if the interval is a single point or has no upper end.
    """
    record = outcome.explanation.column
    assert record is not None
    scale, (low, high) = Scale.of(record), interval
    # Where most differences are 0, their median says nothing.
    has_shift = not scale.kind.levels and low != high and np.isfinite(high)
    return remarks.superiority(
        superiority,
        outcome.voice,
        is_within_blocks=outcome.explanation.is_within_blocks,
        has_missing=bool(np.isnan(record["values"][outcome.sample_labels >= 0]).any()),
        shift=(shift, low, high) if has_shift else None,
        scale=scale,
    )
