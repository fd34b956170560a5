"""Text that was probably not meant as it stands."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from .._typing import Indices
from .._warnings import warn

_PLAIN_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NUMBER = re.compile(
    r"[-+(\u2212]?[$€£]?\s?-?(\d[\d.,'\s]*|[.,]\d+)([eE][-+]?\d+)?\s?[%$€£)]?-?"
)
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s?([AP]M|Z|UTC|[-+]\d\d:?(\d\d)?)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)"
    rf"|\d\d?[-\s]{_MONTH}[-\s,]+\d{{2,4}}|{_MONTH}\s\d\d?,?\s\d{{4}})"
)
_DATE = re.compile(rf"{_DAY}([T\s]+{_CLOCK})?|{_CLOCK}", re.IGNORECASE)
_MISSING_MARK = re.compile(
    r"|n/?a|#n/a|nan|nat|null|none|missing|\?|-+|\.", re.IGNORECASE
)
_THOUSANDS = re.compile(r"-?\d{1,3}(\.\d{3})*")
_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|index|level_0|__index_level_\d+__")
_NEARLY_ALL = 0.8
_SUBSAMPLE_ROWS = 256


def is_missing_mark(value: Any) -> bool:
    return isinstance(value, str) and bool(_MISSING_MARK.fullmatch(value.strip()))


def is_index_name(label: Any) -> bool:
    """Whether it is what the readers call a saved index, or a column with no name."""
    return isinstance(label, str) and bool(_INDEX_NAME.fullmatch(label))


def separator_in(labels: Sequence[Any]) -> str | None:
    """If the only label is a whole header line, what separates its names."""
    line = str(labels[0]) if len(labels) == 1 else ""
    return next((mark for mark in ";\t|," if mark in line), None)


def cure_for_no_rows(labels: Sequence[Any] | None) -> str:
    has_returns = any("\r" in str(label) for label in labels or ())
    return " Its lines end in '\\r': tell read_csv so, as with eol_char." * has_returns


def cure_for_columns(only_x: list[Any], only_y: list[Any], shared: int) -> str:
    """Why two frames have different columns, and what to do."""
    if duplicates := near_duplicates(only_x + only_y):
        a, b = duplicates
        if a.strip() == b.strip() and a.startswith(" ") != b.startswith(" "):
            return (
                f"{a!r} and {b!r} differ only by a space. Strip the names and the "
                "values, as with read_csv's skipinitialspace=True."
            )
        return (
            f"{a!r} and {b!r} differ only by {what_differs(a, b)}: rename one of them."
        )
    if all(map(is_index_name, only_x + only_y)):
        return (
            "That is a saved index, or from a separator that ends each line: drop it."
        )
    if shared:
        return "Rename them if they are the same, or select the same columns from both."
    for name, own in ("X", only_x), ("Y", only_y):
        if mark := separator_in(own):
            return (
                f"{name} was read as one column: give read_csv the separator {mark!r}."
            )
    return (
        "No name is shared. If a file has lines above its header, have read_csv skip "
        "them; otherwise rename the columns."
    )


def unparsed(levels: Sequence[Any], codes: Indices) -> str | None:
    """If the text is nearly all numbers or dates: what is in the way, and the cure."""
    step = 1 + len(codes) // _SUBSAMPLE_ROWS
    subsample = [str(levels[k]).strip() for k in codes[::step]]
    filled = [text for text in subsample if not _MISSING_MARK.fullmatch(text)]

    def nearly_all(pattern: re.Pattern[str]) -> bool:
        matched = sum(pattern.fullmatch(text) is not None for text in filled)
        return matched >= max(1, _NEARLY_ALL * len(filled))

    def first_unlike(pattern: re.Pattern[str]) -> str | None:
        unlike = (str(v) for v in levels if not pattern.fullmatch(str(v)))
        return min(unlike, key=is_missing_mark, default=None)

    keep = "If they are codes, cast the column to a categorical type."
    if nearly_all(_DATE):
        obstacle = first_unlike(_DATE)
        but = "" if obstacle is None else f" ({obstacle!r} is in the way)"
        example = next(filter(_DATE.fullmatch, filled))
        return (
            f"its values look like dates, such as {example!r}{but}. Parse them, for "
            "example with read_csv's parse_dates or try_parse_dates, and give the "
            f"format if the day and the month could be swapped. {keep}"
        )
    if not nearly_all(_NUMBER):
        return None
    if (obstacle := first_unlike(_PLAIN_NUMBER)) is not None:
        return (
            f"its values look like numbers, and {obstacle!r} is in the way. "
            f"{_cure_for(obstacle)}, and cast the column to numbers. {keep}"
        )
    # No reader leaves plain integers as text: the user has made them codes.
    if example := next((text for text in filled if "." in text), ""):
        if all(map(_THOUSANDS.fullmatch, filled)):
            return (
                f"its values are numbers, such as {example!r}, whose point may mark "
                "thousands. If it does, remove it, as with read_csv's thousands='.'; "
                f"then cast them. {keep}"
            )
        return f"its values are numbers, such as {example!r}. Cast them. {keep}"
    return None


def _cure_for(obstacle: str) -> str:
    if _PLAIN_NUMBER.fullmatch(obstacle.strip()):
        return "Strip the spaces"
    if _NUMBER.fullmatch(obstacle.strip()):
        return "Give read_csv the decimal or thousands mark, or remove other signs"
    if _NUMBER.fullmatch(unicodedata.normalize("NFKC", obstacle)):
        return "Normalise its full-width characters to NFKC"
    if _NUMBER.search(obstacle):
        return "Remove the text from around the number"
    return (
        "If it is from a row of units or totals, drop that row. If it means missing, "
        "list it in read_csv's na_values or null_values"
    )


def near_duplicates(values: Sequence[Any]) -> tuple[str, str] | None:
    """Two of the distinct strings that a person would take for the same."""
    seen: dict[str, str] = {}
    for value in values:
        if isinstance(value, str):
            folded = (
                unicodedata.normalize("NFKC", _folded(value)).rstrip(".\0")
                or value.strip()
            )
            if seen.setdefault(folded, value) != value:
                return str(seen[folded]), str(value)
    return None


def _folded(text: str) -> str:
    return "".join(text.lstrip("\ufeff").split()).casefold()


def what_differs(first: str, second: str) -> str:
    is_spacing = _folded(first) == _folded(second)
    return "case or spaces" if is_spacing else "a last mark or the form of a letter"


def warn_of_near_duplicates(values: Sequence[Any], subject: str) -> None:
    if duplicates := near_duplicates(values):
        warn(
            f"{subject} that differ only by {what_differs(*duplicates)}, such as "
            f"{duplicates[0]!r} and {duplicates[1]!r}, and they count as different. If "
            "they are the same, spell them alike: strip them and put them in one case."
        )


def quoted(label: Any) -> str:
    """A class, a category or a column, as text."""
    return repr(str(label)) if isinstance(label, str) else str(label)
