"""The notes that a test of each column keeps for its summary.

A note says why a column is undecided, or holds findings that its effect size hides,
such as a rare value that is far commoner in one sample. It is put into words during the
fit, because the column's values are not kept.
"""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from .._compare.finding import Finding, StoredFinding
from .._compare.verdicts import Note, Reason
from .._input.samples import Samples
from .._words import columns as words
from .._words.paragraphs import paragraph
from .._words.voices import BetweenSamples


class StoredNote(TypedDict):
    """A ``Note`` as plain values, with its findings already put into words."""

    index: int
    name: str
    #: A ``Reason``, or "" if the column is not undecided for any.
    reason: str
    sample: int
    findings: list[StoredFinding]
    #: One for each finding.
    sentences: list[str]


def stored_note(note: Note, samples: Samples) -> StoredNote:
    voice = BetweenSamples.of(samples.names, note.sample, note.block_kind)
    sentences = paragraph(note.findings, note.scale, voice, note.left_out)
    return StoredNote(
        index=note.column,
        name=samples.table.name(note.column),
        reason=note.reason.value if note.reason else "",
        sample=note.sample,
        findings=[finding.stored() for finding in note.findings],
        sentences=[sentence.text for sentence in sentences],
    )


def reason_lines(notes: Sequence[StoredNote]) -> list[str]:
    """For each reason to be undecided, a sentence that names its columns."""
    names_by_reason: dict[Reason, list[str]] = {}
    for note in notes:
        if note["reason"]:
            names_by_reason.setdefault(Reason(note["reason"]), []).append(note["name"])
    return [words.undecided(reason, names) for reason, names in names_by_reason.items()]


def note_lines(
    notes: Sequence[StoredNote], told: Mapping[int, Sequence[Finding]]
) -> list[str]:
    """Return the summary's lines on differences that the effect sizes hide.

    ``told`` maps a column's position to the findings that the summary has stated
    already, which are not repeated. Columns with a reason to be undecided come first.
    """
    untold = []
    for note in sorted(notes, key=lambda note: not note["reason"]):
        known = told.get(note["index"], ())
        findings = map(Finding.restored, note["findings"])
        sentences = [
            sentence
            for finding, sentence in zip(findings, note["sentences"], strict=True)
            if not any(finding.says_the_same_as(other) for other in known)
        ]
        if sentences:
            untold.append((note["name"], sentences))
    return words.notes(untold)
