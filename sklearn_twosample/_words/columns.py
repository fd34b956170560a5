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
#: A summary quotes the notes on so many columns, and only names the others.
_MOST_NOTES = 3


def selection(
    names: Sequence[str],
    sizes: Sequence[float],
    n_columns: int,
    n_negligible: int,
    min_effect: float,
) -> list[str]:
    """For the columns that differ, in rank. An effect size of 0 is an unknown one."""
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
    """Why these columns are undecided, or with no names, the one in view."""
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
