"""The findings on one column, or on one pair of columns, as sentences."""

from collections.abc import Sequence
from typing import NamedTuple

from .._compare.aspects import Aspect
from .._compare.column import LeftOut
from .._compare.finding import Finding
from .._compare.scale import Scale
from .._compare.sets import SetKind
from .._input.names import shortened
from .findings import clause
from .text import sentence
from .voices import Voice


class Sentence(NamedTuple):
    """A sentence with the findings that it states, so that no code need parse it."""

    text: str
    findings: tuple[Finding, ...] = ()


def paragraph(
    findings: Sequence[Finding],
    scale: Scale,
    voice: Voice,
    left_out: LeftOut | None = None,
    subject: str | None = None,
) -> list[Sentence]:
    """Return the sentences for one column's findings, in the order given.

    Each finding gets a sentence, unless ``_join`` attaches it to the one before. With a
    ``subject`` such as "column 'age'", the first begins "In column 'age', ". The other
    arguments are as in ``clause``.
    """
    clauses: list[str] = []
    told: list[tuple[Finding, ...]] = []
    for finding in findings:
        text = clause(finding, scale, voice, left_out)
        join = _join(told[-1][-1], finding) if told else None
        if join:
            clauses[-1] += join + text
            told[-1] += (finding,)
        else:
            clauses.append(text)
            told.append((finding,))
    if subject and clauses:
        clauses[0] = f"in {subject}, {clauses[0]}"
    return list(map(Sentence, map(sentence, clauses), told))


def _join(first: Finding, second: Finding) -> str | None:
    """What joins two findings that make one sentence; None if they make two."""
    if first.aspect is Aspect.MANY_SHARES and second.is_share_of(SetKind.VALUE):
        return "; for example, "
    return "; " if second.aspect is Aspect.MEAN_ABOVE_ZERO else None


def column_subject(name: str | None) -> str | None:
    """Return "column" and the quoted name, or None for a lone, unnamed column."""
    return f"column {shortened(name)}" if name else None


def pair_sentence(finding: Finding, names: Sequence[str], voice: Voice) -> str:
    """The sentence for a changed correlation between the two columns of these names."""
    change = clause(finding, Scale(), voice)
    return f"Columns {names[0]} and {names[1]} move together differently: {change}."
