"""Lists, counts, sentences and lines of plain text."""

from collections.abc import Iterable, Sequence
from textwrap import fill

from .._input.names import shortened_apart


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names, shortened, and how many more there are."""
    text = ", ".join(shortened_apart(names[:most]))
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def capitalised(text: str) -> str:
    """With a capital first letter. Unlike ``str.capitalize``, it keeps the others."""
    return text[0].upper() + text[1:]


def sentence(clause: str) -> str:
    return f"{capitalised(clause)}."


def wrapped(lines: Iterable[str]) -> str:
    """Return the lines as one text, with each wrapped by itself at 80 columns."""
    return "\n".join(fill(line, 80, break_on_hyphens=False) for line in lines)
