"""Text that was probably not meant as it stands."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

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
_NEARLY_ALL = 0.8
_SUBSAMPLE_ROWS = 256


def unparsed(levels: Sequence[Any], codes: Indices) -> str | None:
    """If the text is nearly all numbers or dates: what is in the way, and the cure."""
    step = 1 + len(codes) // _SUBSAMPLE_ROWS
    subsample = [str(levels[k]).strip() for k in codes[::step]]
    filled = [text for text in subsample if not _MISSING_MARK.fullmatch(text)]

    def nearly_all(pattern: re.Pattern[str]) -> bool:
        matched = sum(pattern.fullmatch(text) is not None for text in filled)
        return matched >= max(1, _NEARLY_ALL * len(filled))

    def first_unlike(pattern: re.Pattern[str]) -> str | None:
        return next((str(v) for v in levels if not pattern.fullmatch(str(v))), None)

    keep = "If they are codes, cast the column to a categorical type."
    if nearly_all(_DATE):
        obstacle = first_unlike(_DATE)
        but = "" if obstacle is None else f" ({obstacle!r} is in the way)"
        example = next(filter(_DATE.fullmatch, filled))
        return (
            f"its values look like dates, such as {example!r}{but}. Parse them, for "
            f"example with read_csv's parse_dates or try_parse_dates. {keep}"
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
        return f"its values are numbers, such as {example!r}. Cast them. {keep}"
    return None


def _cure_for(obstacle: str) -> str:
    if _PLAIN_NUMBER.fullmatch(obstacle.strip()):
        return "Strip the spaces"
    if _NUMBER.fullmatch(obstacle.strip()):
        return "Give read_csv the decimal or thousands mark, or remove other signs"
    return "If it means missing, list it in read_csv's na_values or null_values"


def near_duplicates(values: Sequence[Any]) -> tuple[str, str] | None:
    """Two of the distinct strings that differ only by case or spaces."""
    seen: dict[str, str] = {}
    for value in values:
        if isinstance(value, str):
            folded = "".join(str(value).lstrip("\ufeff").split()).casefold()
            if seen.setdefault(folded, value) != value:
                return str(seen[folded]), str(value)
    return None


def warn_of_near_duplicates(values: Sequence[Any], subject: str) -> None:
    if duplicates := near_duplicates(values):
        warn(
            f"{subject} that differ only by case or spaces, such as {duplicates[0]!r} "
            f"and {duplicates[1]!r}, and they count as different. If they are the "
            "same, strip them and put them in one case."
        )


def quoted(label: Any) -> str:
    """A class, a category or a column, as text."""
    return repr(str(label)) if isinstance(label, str | np.str_) else str(label)
