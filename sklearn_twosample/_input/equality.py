"""Whether two values are the same, across types, libraries and spellings.

The family of a value is "text", "bytes", "dates", "durations", "numbers" or "objects".
Values of one family compare as they are. Those of two must be converted first.
"""

import datetime
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Indices
from .._warnings import warn
from .columns import Column, category_text, object_array, read_column
from .precision import concatenate_exactly

_BOOLEANS = {"true": True, "false": False}
#: Durations come before numbers, since NumPy's count as integers.
_TYPES_OF_FAMILY: dict[str, type | tuple[type, ...]] = {
    "text": str,
    "bytes": bytes,
    "dates": np.datetime64,
    "durations": np.timedelta64,
    "numbers": (int, float, Decimal, np.number, np.bool_),
}


def canonical(value: Any) -> Any:
    """Return text with its accents composed (NFC), and any other value as it is."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def plain(value: Any) -> Any:
    """Return a label or a category as a value that unpickles without pandas.

    That is one of Python's own types, unless it is a time that those cannot hold.
    """
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    if type(value).__module__.partition(".")[0] == "pandas":
        # NumPy's times have no zone, and Python's have no nanoseconds.
        if getattr(value, "tzinfo", None) and not value.nanosecond:
            return value.to_pydatetime()
        value = value.to_numpy() if hasattr(value, "to_numpy") else str(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _plain_time(value)
    return value.item() if isinstance(value, np.generic) else value


def _plain_time(time: np.datetime64 | np.timedelta64) -> Any:
    """Return NumPy's time as Python's if that is exact, and otherwise as it is."""
    # item() gives None for NaT, and an integer for a unit finer than microseconds.
    if not isinstance(time.item(), int | None):
        return time.item()
    microseconds = time.astype(f"{time.dtype.kind}8[us]")
    if microseconds == time and not isinstance(microseconds.item(), int | None):
        return microseconds.item()
    return time


def factorize(arrays: Sequence[NDArray[Any]]) -> tuple[list[Any], Indices]:
    """Return the distinct values of some 1-D arrays, and a code for each of their rows.

    The values are sorted, so that the order of the rows leaves no trace in the codes.
    The codes are places among those values, for the arrays end to end.
    """
    families = set(map(family_of, arrays))
    if families not in ({"numbers"}, {"dates"}, {"durations"}):
        return _factorize_objects(arrays)
    joined = concatenate_exactly(arrays)
    if joined.dtype == object:
        return _factorize_objects([joined])
    levels, codes = np.unique(joined, return_inverse=True)
    return _as_list(levels), codes


def _factorize_objects(arrays: Sequence[NDArray[Any]]) -> tuple[list[Any], Indices]:
    """Factorize by hashing. Objects sort slowly, so only distinct ones are sorted."""
    values: list[Any] = []
    for array in arrays:
        values.extend(_as_list(array))
    level_of = {value: canonical(value) for value in set(values)}
    try:
        levels = sorted(set(level_of.values()))
    except TypeError:
        levels = sorted(set(level_of.values()), key=repr)
    code_of_level = {level: code for code, level in enumerate(levels)}
    code_of = {value: code_of_level[level] for value, level in level_of.items()}
    return levels, np.fromiter(map(code_of.__getitem__, values), np.intp, len(values))


def _as_list(array: NDArray[Any]) -> list[Any]:
    # tolist would make integers of nanoseconds.
    return list(array) if array.dtype.kind in "mM" else array.tolist()


def as_levels(values: Sequence[Any]) -> NDArray[Any]:
    """Return a list of values as a 1-D array, without converting any of them.

    If all are NumPy numbers or times of one dtype, the array has that dtype. Otherwise
    it is an array of objects.
    """
    dtypes = {getattr(value, "dtype", np.dtype(object)) for value in values}
    if len(dtypes) == 1 and dtypes.pop().kind in "biufmM":
        return np.array(values)
    return object_array(values)


def position_of(value: Any, among: NDArray[Any]) -> int | None:
    """Return the index of ``value`` in the 1-D array ``among``, or None if absent.

    ``among`` holds distinct values. The value may have another type than they do, and
    is then matched as the samples' values are: the text "1" finds the number 1. It is
    tried as given, then as a plain Python value, and last by ``==`` on a list.
    """
    for form in value, plain(value):
        with suppress(ValueError):
            columns = [read_column(among, ""), read_column(object_array([form]), "")]
            converted = _in_one_family(columns)
            if converted is None:
                converted = list(map(_as_text, columns))
            _, codes = factorize([column.present for column in converted])
            # A missing value adds no code.
            if len(codes) > len(among) and codes[-1] in codes[:-1]:
                return int(np.argmax(codes == codes[-1]))
    # No column holds tuples, and the caller may have nanoseconds from tolist.
    listed = among.tolist()
    return listed.index(value) if value in listed else None


def matched(columns: Sequence[Column], subject: str) -> Sequence[Column]:
    """Return the samples' parts of a column, converted so that equal values match.

    Text is read as the numbers or dates beside it. If some of it cannot be, all the
    values become text. ``subject`` names the column in warnings.
    """
    converted = _in_one_family(columns)
    if converted is None:
        converted = list(map(_as_text, columns))
        _warn_if_unmatched(_families_of(columns), converted, subject)
    if len({column.is_zoned for column in converted if column.has_values}) > 1:
        warn(
            f"{subject} has a time zone in one sample and none in the other, whose "
            "times are taken as UTC. If they are local times, give them their zone."
        )
    return converted


def family_of(array: NDArray[Any]) -> str:
    """Return the family of a 1-D array's values. Objects are judged by the first."""
    is_objects = array.dtype == object and len(array) > 0
    value_type = type(array[0]) if is_objects else array.dtype.type
    for family, types in _TYPES_OF_FAMILY.items():
        if issubclass(value_type, types):
            return family
    return "objects"


def _families_of(columns: Sequence[Column]) -> set[str]:
    return {family_of(column.present) for column in columns if column.has_values}


def _in_one_family(columns: Sequence[Column]) -> Sequence[Column] | None:
    """Return the columns converted to one family of values, or None if that fails.

    If one column holds text and another numbers or dates, the text is parsed as numbers
    or dates. If one holds bytes and another text, the bytes are decoded. Columns that
    are of one family already are returned as they are. The result is None for any other
    mix of families, or if ``_parse_column`` fails.
    """
    families = _families_of(columns)
    if len(families) < 2:
        return columns
    source = "bytes" if "bytes" in families else "text"
    if source not in families:
        return None
    target = min(families - {source})
    converted = []
    for column in columns:
        if not column.has_values or family_of(column.present) == target:
            converted.append(column)
            continue
        parsed = _parse_column(column, target)
        if parsed is None:
            return None
        converted.append(parsed)
    return converted


def _parse_column(column: Column, family: str) -> Column | None:
    """Return a column of text or bytes with its values parsed into ``family``.

    For the family "numbers", for example, "1.5" becomes 1.5. None is returned if any
    text cannot be parsed, or if two texts give the same value, as "1" and "01" do,
    since that would merge two categories. A declared category that no row uses and that
    cannot be parsed is dropped from the order.
    """
    texts, codes = factorize([column.present])
    values = [_parse(text, family) for text in texts]
    if None in values or len(set(values)) < len(values):
        return None
    levels = read_column(object_array(values), "")
    parsed_order = [_parse(level, family) for level in column.order]
    order = object_array(level for level in parsed_order if level is not None)
    return replace(
        column,
        present=levels.present[codes],
        form="",
        order=tuple(read_column(order, "").present),
        is_zoned=levels.is_zoned,
    )


def _parse(text: Any, family: str) -> Any:
    """Return text or bytes parsed as a value of ``family``, or None if that fails.

    Bytes are decoded for "text". For "dates", the text must be in ISO format. For
    "numbers", it must be a finite number, "true" or "false". Nothing is parsed into the
    other families.
    """
    with suppress(ValueError, ArithmeticError):
        if isinstance(text, bytes) and family == "text":
            return text.decode()
        if isinstance(text, str) and family == "dates":
            return datetime.datetime.fromisoformat(text)
        # Python would read the code "1_0" as ten.
        if isinstance(text, str) and family == "numbers" and "_" not in text:
            if text.lower() in _BOOLEANS:
                return _BOOLEANS[text.lower()]
            number = Decimal(text)
            if number.is_finite():
                return int(text) if text.lstrip("-").isdigit() else float(number)
    return None


def _as_text(column: Column) -> Column:
    """Return a column with its values as text, so that 1 matches "1" beside words."""
    if not column.has_values:
        return column

    def text_of(value: Any) -> str:
        return category_text(plain(value))

    levels, codes = factorize([column.present])
    return replace(
        column,
        kind="ordered" if column.kind == "ordered" else "category",
        present=object_array(map(text_of, levels))[codes],
        form="",
        order=tuple(map(text_of, column.order)),
        is_zoned=False,
    )


def _warn_if_unmatched(
    families: set[str], columns: Sequence[Column], subject: str
) -> None:
    """Warn if turning columns of different families into text left them unmatched.

    That is so if two texts stand for one number or date, as "1" and "1.0" do, or if the
    columns have no text in common. ``columns`` are already text, and ``families`` are
    those that they had before.
    """
    texts = [set(column.present.tolist()) for column in columns]
    spellings_of: dict[Any, set[str]] = defaultdict(set)
    for text in set.union(*texts):
        for family in families:
            value = _parse(text, family)
            if value is not None:
                spellings_of[value].add(text)
    synonyms = [sorted(group) for group in spellings_of.values() if len(group) > 1]
    if synonyms:
        first, second = min(synonyms)[:2]
        problem = f"{first!r} and {second!r} count as different"
    elif not set.intersection(*texts):
        problem = "no value of one is matched with the other's"
    else:
        return
    warn(
        f"{subject} holds {' in one sample and '.join(sorted(families))} in the other, "
        f"and {problem}. If they are the same, cast both to one type."
    )
