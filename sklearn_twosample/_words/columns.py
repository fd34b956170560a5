"""Which of a table's columns differ, and why some are undecided."""

from collections.abc import Sequence

from .._compare.verdicts import Reason
from .._input.names import shortened
from .text import counted, listed

NO_SHARED_VALUE = "No value occurs in more than one sample."
DIFFERS_IN_NO_ONE_WAY = (
    "The samples differ here, in no one way that stands out from chance."
)
NO_DIFFERENCE_FOUND = "No difference was found, which does not show that there is none."

_REASONS = {
    Reason.UNIQUE: "no value occurs twice, so the values could not be compared",
    Reason.FEW: "a sample has too few values to compare",
    Reason.TWOFOLD: "the effect size is small, but some values are far commoner in one "
    "sample",
    Reason.RELATIVE: "the effect size is small, but most values are 0, and the mean "
    "moves by a tenth or more",
    Reason.OPPOSITE: "the effect size is small, but the strata may hold differences "
    "that cancel",
}
#: A summary quotes the notes on at most this many columns, and only names the others.
_MOST_NOTES = 3


def selection(
    names: Sequence[str],
    sizes: Sequence[float],
    n_columns: int,
    n_negligible: int,
    min_effect: float,
) -> list[str]:
    """Return the sentences on which columns differ, and by how much.

    ``names`` and ``sizes`` are the names and effect sizes of those columns, from the
    largest effect. An unknown size is passed as 0, and if all are 0, none is quoted.
    ``n_negligible`` counts the columns whose effect is shown to be under
    ``min_effect``.
    """
    by_more = f" by more than {min_effect:g}" if min_effect else ""
    if names:
        verb = "differs" if len(names) == 1 else "differ"
        total = counted(n_columns, "column")
        lines = [f"Of {total}, {len(names):,} {verb}{by_more}: {listed(names)}."]
    else:
        lines = [f"No one column is shown to differ{by_more}."]
    if any(sizes):
        if len(sizes) == 1:
            subject = "Its effect size is"
        elif len(sizes) <= 5:
            subject = "Their effect sizes are"
        else:
            subject = "The five largest effect sizes are"
        figures = ", ".join(f"{size:#.2g}" for size in sizes[:5])
        lines.append(f"{subject} {figures}, on a scale from 0 to 1.")
    if n_negligible:
        lines.append(
            f"In {n_negligible:,} of the columns, the effect size is shown to be under "
            f"{min_effect:g}."
        )
    return lines


def negligible(min_effect: float) -> str:
    return f"The effect size is shown to be under {min_effect:g}."


def undecided(reason: Reason, names: Sequence[str] = ()) -> str:
    """Return a sentence on why the named columns are undecided.

    Without names, it speaks of "it", for a place where the column is named already.
    """
    if not names:
        subject = "It is"
    elif len(names) == 1:
        subject = f"Column {listed(names)} is"
    else:
        subject = f"Columns {listed(names)} are"
    return f"{subject} undecided: {_REASONS[reason]}."


def about_column(name: str, sentences: Sequence[str]) -> str:
    """One line of a summary, which begins with the column's name."""
    return f"Column {shortened(name)}: {' '.join(sentences)}"


def notes(sentences_by_name: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """A line for each of the first few columns, and one that names the others."""
    lines = [about_column(*note) for note in sentences_by_name[:_MOST_NOTES]]
    others = [name for name, _ in sentences_by_name[_MOST_NOTES:]]
    if others:
        lines.append(f"Such changes are also found in {listed(others)}.")
    return lines
