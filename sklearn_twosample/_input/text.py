"""Text that was probably not meant as it stands, and advice on what to do about it."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from .._typing import Indices
from .._warnings import warn

#: A number that any reader of files would parse.
_PLAIN_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
#: A number as people write it, such as "$1,200.50", "(3 000)", "12,5 %" or "40-".
_WRITTEN_NUMBER = re.compile(
    r"[-+(\u2212]?[$€£]?\s?-?(\d[\d.,'\s]*|[.,]\d+)([eE][-+]?\d+)?\s?[%$€£)]?-?"
)
#: An integer with points between its thousands, such as "1.200".
_DOTTED_THOUSANDS = re.compile(r"-?\d{1,3}(\.\d{3})*")
#: Such as "9:30", "09:30:15.5 PM" or "09:30+01:00".
_CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s?([AP]M|Z|UTC|[-+]\d\d:?(\d\d)?)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
#: Such as "2024-03-31", "31/3/24", "31 March 2024" or "Mar 31, 2024".
_DAY = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)"
    rf"|\d\d?[-\s]{_MONTH}[-\s,]+\d{{2,4}}|{_MONTH}\s\d\d?,?\s\d{{4}})"
)
_DATE = re.compile(rf"{_DAY}([T\s]+{_CLOCK})?|{_CLOCK}", re.IGNORECASE)
#: Text that often stands for a missing value. The empty text is one.
_MISSING_MARK = re.compile(
    r"|n/?a|#n/a|nan|nat|null|none|missing|\?|-+|\.", re.IGNORECASE
)
#: What readers call a saved index, or a column with no name. The empty text is one.
_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|index|level_0|__index_level_\d+__")
#: The share of a column's texts that must look like numbers, or dates, for advice to
#: parse them. Below 1, a few stray words do not hide the slip; the lower it is, the
#: more columns of real categories get the advice.
_NEARLY_ALL = 0.8
#: That share is estimated from this many evenly spaced rows, to bound the time.
_MOST_ROWS_MATCHED = 256
_IF_CODES = "If they are codes, cast the column to a categorical type."


def is_missing_mark(value: Any) -> bool:
    """Return whether a value is text such as "NA", "?" or ""."""
    return isinstance(value, str) and bool(_MISSING_MARK.fullmatch(value.strip()))


def is_index_name(label: Any) -> bool:
    """Return whether a column label is one like "Unnamed: 0", "index" or "".

    Libraries give such labels to an index that was saved with the data, or to a column
    without a name.
    """
    return isinstance(label, str) and bool(_INDEX_NAME.fullmatch(label))


def separator_in(labels: Sequence[Any]) -> str | None:
    """Return the field separator, such as ";", in the label of a one-column frame.

    Such a label suggests that a file was read with the wrong separator. None is
    returned if the label holds none, or if there is not exactly one label.
    """
    if len(labels) == 1:
        for separator in ";", "\t", "|", ",":
            if separator in str(labels[0]):
                return separator
    return None


def cure_for_no_rows(labels: Sequence[Any] | None) -> str:
    """Return advice to append to the error for an empty frame, or "" if there is none.

    A carriage return in the column labels suggests that the reader did not recognise
    the file's line ends, and took the whole file for its header.
    """
    if labels and any("\r" in str(label) for label in labels):
        return " Its lines end in '\\r': tell read_csv so, as with eol_char."
    return ""


def cure_for_columns(only_x: list[Any], only_y: list[Any], n_shared: int) -> str:
    """Return the likely reason why two frames have different columns, and its cure.

    ``only_x`` and ``only_y`` are the labels that one frame has and the other lacks.
    """
    if duplicates := _near_duplicates(only_x + only_y):
        a, b = duplicates
        if a.strip() == b.strip() and a.startswith(" ") != b.startswith(" "):
            return (
                f"{a!r} and {b!r} differ only by a space. Strip the names and the "
                "values, as with read_csv's skipinitialspace=True."
            )
        return (
            f"{a!r} and {b!r} differ only by {_what_differs(a, b)}: rename one of them."
        )
    if all(map(is_index_name, only_x + only_y)):
        return (
            "That is a saved index, or from a separator that ends each line: drop it."
        )
    if n_shared:
        return "Rename them if they are the same, or select the same columns from both."
    for name, labels in ("X", only_x), ("Y", only_y):
        if separator := separator_in(labels):
            return (
                f"{name} was read as one column: give read_csv the separator "
                f"{separator!r}."
            )
    return (
        "No name is shared. If a file has lines above its header, have read_csv skip "
        "them; otherwise rename the columns."
    )


def parsing_advice(levels: Sequence[Any], codes: Indices) -> str | None:
    """Return how to parse a column of text that is nearly all dates or numbers.

    The column is given as ``factorize`` returns it. The advice begins in lower case, to
    end a sentence. Any other column gets None.
    """
    step = 1 + len(codes) // _MOST_ROWS_MATCHED
    subsample = [str(levels[code]).strip() for code in codes[::step]]
    texts = [text for text in subsample if not is_missing_mark(text)]
    if _nearly_all_match(_DATE, texts):
        return _advice_for_dates(levels, texts)
    if _nearly_all_match(_WRITTEN_NUMBER, texts):
        return _advice_for_numbers(levels, texts)
    return None


def _nearly_all_match(pattern: re.Pattern[str], texts: list[str]) -> bool:
    matches = [text for text in texts if pattern.fullmatch(text)]
    return len(matches) >= max(1, _NEARLY_ALL * len(texts))


def _obstacle_to(pattern: re.Pattern[str], levels: Sequence[Any]) -> str | None:
    """Return the first level that does not match, or None if they all do.

    A mark for missing values is returned only if nothing else is in the way.
    """
    unmatched = [str(level) for level in levels if not pattern.fullmatch(str(level))]
    for text in unmatched:
        if not is_missing_mark(text):
            return text
    return unmatched[0] if unmatched else None


def _advice_for_dates(levels: Sequence[Any], texts: list[str]) -> str:
    """Return advice on parsing a column of text that looks like dates.

    ``levels`` are all its distinct values. ``texts`` are the values of some of its
    rows, from which the example is taken.
    """
    obstacle = _obstacle_to(_DATE, levels)
    aside = "" if obstacle is None else f" ({obstacle!r} is in the way)"
    example = next(text for text in texts if _DATE.fullmatch(text))
    return (
        f"its values look like dates, such as {example!r}{aside}. Parse them, for "
        "example with read_csv's parse_dates or try_parse_dates, and give the "
        f"format if the day and the month could be swapped. {_IF_CODES}"
    )


def _advice_for_numbers(levels: Sequence[Any], texts: list[str]) -> str | None:
    """Return advice on parsing a column of text that looks like numbers.

    ``levels`` are all its distinct values, and ``texts`` the values of some of its
    rows. None is returned if all the levels are plain numbers and none of ``texts`` has
    a decimal point, since the column is then taken to hold codes.
    """
    obstacle = _obstacle_to(_PLAIN_NUMBER, levels)
    if obstacle is not None:
        return (
            f"its values look like numbers, and {obstacle!r} is in the way. "
            f"{_cure_for_obstacle(obstacle)}, and cast the column to numbers. "
            f"{_IF_CODES}"
        )
    example = next((text for text in texts if "." in text), None)
    if example is None:
        # No reader leaves plain integers as text: the user has made them codes.
        return None
    if all(map(_DOTTED_THOUSANDS.fullmatch, texts)):
        return (
            f"its values are numbers, such as {example!r}, whose point may mark "
            "thousands. If it does, remove it, as with read_csv's thousands='.'; "
            f"then cast them. {_IF_CODES}"
        )
    return f"its values are numbers, such as {example!r}. Cast them. {_IF_CODES}"


def _cure_for_obstacle(obstacle: str) -> str:
    """Return what to do about a text that keeps a column from being read as numbers."""
    if _PLAIN_NUMBER.fullmatch(obstacle.strip()):
        return "Strip the spaces"
    if _WRITTEN_NUMBER.fullmatch(obstacle.strip()):
        return "Give read_csv the decimal or thousands mark, or remove other signs"
    if _WRITTEN_NUMBER.fullmatch(unicodedata.normalize("NFKC", obstacle)):
        return "Normalise its full-width characters to NFKC"
    if _WRITTEN_NUMBER.search(obstacle):
        return "Remove the text from around the number"
    return (
        "If it is from a row of units or totals, drop that row. If it means missing, "
        "list it in read_csv's na_values or null_values"
    )


def _near_duplicates(values: Sequence[Any]) -> tuple[str, str] | None:
    """Return two different strings that a person would take for the same, or None.

    They may differ in case, in spaces, in the form of a letter, or by a last full stop
    or null character.
    """
    first_spelling: dict[str, str] = {}
    for value in values:
        if not isinstance(value, str):
            continue
        key = unicodedata.normalize("NFKC", _without_case_or_spaces(value))
        key = key.rstrip(".\0")
        if not key:
            # "", "." and "..." are not spellings of one word.
            key = value.strip()
        earlier = first_spelling.setdefault(key, value)
        if earlier != value:
            return str(earlier), str(value)
    return None


def _without_case_or_spaces(text: str) -> str:
    # A file's byte order mark can end up at the start of its first name or value.
    return "".join(text.lstrip("\ufeff").split()).casefold()


def _what_differs(first: str, second: str) -> str:
    """Return, in words, how two near duplicates differ."""
    if _without_case_or_spaces(first) == _without_case_or_spaces(second):
        return "case or spaces"
    return "a last mark or the form of a letter"


def warn_of_near_duplicates(values: Sequence[Any], subject: str) -> None:
    """Warn of two spellings of one value. ``subject`` is like "There are labels"."""
    if duplicates := _near_duplicates(values):
        first, second = duplicates
        warn(
            f"{subject} that differ only by {_what_differs(first, second)}, such as "
            f"{first!r} and {second!r}, and they count as different. If they are the "
            "same, spell them alike: strip them and put them in one case."
        )


def quoted(label: Any) -> str:
    """Return a class, a category or a column's label as text: a string in quotes."""
    return repr(str(label)) if isinstance(label, str) else str(label)
