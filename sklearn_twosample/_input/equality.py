"""Whether two values are the same, across types, libraries and spellings."""

import datetime
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Indices
from .._warnings import warn
from .columns import Column, category_text, read_column

_BOOLEANS = {"true": True, "false": False}


def canonical(value: Any) -> Any:
    """Text with its accents composed, which is the same text to Unicode."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def plain(value: Any) -> Any:
    """A label or a category that can be unpickled without a frame library."""
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    if type(value).__module__.partition(".")[0] == "pandas":
        if getattr(value, "tzinfo", None) and not value.nanosecond:
            return value.to_pydatetime()
        value = value.to_numpy() if hasattr(value, "to_numpy") else str(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        # Python's times end at microseconds, and item() makes integers of the rest.
        coarse = value.astype(f"{value.dtype.kind}8[us]")
        items = value.item(), coarse.item() if coarse == value else None
        return next((v for v in items if not isinstance(v, int | None)), value)
    return value.item() if isinstance(value, np.generic) else value


def factorize(arrays: Sequence[NDArray[Any]]) -> tuple[list[Any], Indices]:
    """The distinct values, sorted so that row order leaves no trace, and codes."""
    sorts = set(map(sort_of, arrays))
    if sorts in ({"numbers"}, {"dates"}, {"durations"}):
        arrays = [joined := concatenated(arrays)]
        if joined.dtype != object:
            distinct, codes = np.unique(joined, return_inverse=True)
            return distinct.tolist() if "numbers" in sorts else list(distinct), codes
    # Sorting many objects is slow, so only the distinct ones are sorted.
    values: list[Any] = []
    for array in arrays:
        values.extend(array if array.dtype.kind in "mM" else array.tolist())
    forms = {value: canonical(value) for value in set(values)}
    try:
        levels = sorted(set(forms.values()))
    except TypeError:
        levels = sorted(set(forms.values()), key=repr)
    rank = dict(zip(levels, range(len(levels)), strict=True))
    place = {value: rank[form] for value, form in forms.items()}
    return levels, np.fromiter(map(place.__getitem__, values), np.intp, len(values))


def as_levels(values: Sequence[Any]) -> NDArray[Any]:
    """NumPy's numbers and times keep their type; anything else stays an object."""
    types = {getattr(value, "dtype", np.dtype(object)) for value in values}
    is_typed = len(types) == 1 and types.pop().kind in "biufmM"
    return np.array(values) if is_typed else np.fromiter(values, object)


def position_of(value: Any, among: NDArray[Any]) -> int | None:
    """Where one value stands among distinct ones, if it does."""
    for form in value, plain(value):
        with suppress(ValueError):
            both = [read_column(a, "") for a in (among, np.fromiter([form], object))]
            columns = _in_one_sort(both) or _as_text(both)
            codes = factorize([column.present for column in columns])[1]
            if len(codes) > len(among) and codes[-1] in codes[:-1]:
                return int(np.argmax(codes == codes[-1]))
    # Tuples are no column's values, and tolist makes integers of nanoseconds.
    listed = among.tolist()
    return listed.index(value) if value in listed else None


def matched(columns: Sequence[Column], subject: str) -> Sequence[Column]:
    """The samples' parts of a column, so that the same values compare equal."""
    if (converted := _in_one_sort(columns)) is None:
        converted = _as_text(columns)
        _warn_if_unmatched(columns, converted, subject)
    if len({column.is_zoned for column in converted if len(column.present)}) > 1:
        warn(
            f"{subject} has a time zone in one sample and none in the other, whose "
            "times are taken as UTC. If they are local times, give them their zone."
        )
    return converted


def sort_of(array: NDArray[Any]) -> str:
    first = array[0] if array.dtype == object and len(array) else array.dtype.type
    sort = first if isinstance(first, type) else type(first)
    for name, types in (
        ("text", str),
        ("bytes", bytes),
        ("dates", np.datetime64),
        ("durations", np.timedelta64),
        ("numbers", (int, float, Decimal, np.number, np.bool_)),
    ):
        if issubclass(sort, types):
            return name
    return "objects"


def _sorts_of(columns: Sequence[Column]) -> set[str]:
    return {sort_of(column.present) for column in columns if len(column.present)}


def _in_one_sort(columns: Sequence[Column]) -> Sequence[Column] | None:
    """With text read as the numbers or dates beside it; None if some cannot be."""
    sorts = _sorts_of(columns)
    if len(sorts) < 2:
        return columns
    source = "bytes" if "bytes" in sorts else "text"
    target = min(sorts - {source})

    def converted(column: Column) -> Column | None:
        if not len(column.present) or sort_of(column.present) == target:
            return column
        texts, codes = factorize([column.present])
        values: dict[Any, Any] = {}
        for text in texts:
            value = _spelled(text, target) if source in sorts else None
            if value is None or values.setdefault(value, text) != text:
                return None
        read = read_column(np.fromiter(values, object), "")
        spelled = (_spelled(level, target) for level in column.order)
        order = np.fromiter((v for v in spelled if v is not None), object)
        return replace(
            column,
            present=read.present[codes],
            form="",
            order=tuple(read_column(order, "").present),
            is_zoned=read.is_zoned,
        )

    readable = [column for column in map(converted, columns) if column is not None]
    return readable if len(readable) == len(columns) else None


def _as_text(columns: Sequence[Column]) -> Sequence[Column]:
    """With every value as text, which matches codes to a mix of codes and words."""

    def text_of(value: Any) -> str:
        return category_text(plain(value))

    def converted(column: Column) -> Column:
        if not len(column.present):
            return column
        levels, codes = factorize([column.present])
        return replace(
            column,
            kind="ordered" if column.kind == "ordered" else "category",
            present=np.fromiter(map(text_of, levels), object)[codes],
            form="",
            order=tuple(map(text_of, column.order)),
            is_zoned=False,
        )

    return list(map(converted, columns))


def _warn_if_unmatched(
    given: Sequence[Column], as_text: Sequence[Column], subject: str
) -> None:
    """Of values of unlike types, if none match or some are spelled in another way."""
    sorts = _sorts_of(given)
    texts = [set(column.present.tolist()) for column in as_text]
    shared = set.intersection(*texts)
    spellings: dict[Any, set[str]] = {}
    for text in set.union(*texts):
        for sort in sorts:
            if (value := _spelled(text, sort)) is not None:
                spellings.setdefault(value, set()).add(text)
    doubtful = [sorted(each) for each in spellings.values() if len(each) > 1]
    if shared and not doubtful:
        return
    what = "no value of one is matched with the other's"
    if doubtful:
        what = f"{' and '.join(map(repr, min(doubtful)[:2]))} count as different"
    warn(
        f"{subject} holds {' in one sample and '.join(sorted(sorts))} in the other, "
        f"and {what}. If they are the same, cast both to one type."
    )


def _spelled(text: Any, sort: str) -> Any:
    """The value that the text spells beyond doubt, or None."""
    with suppress(ValueError, ArithmeticError):
        if isinstance(text, bytes):
            return text.decode() if sort == "text" else None
        if isinstance(text, str) and sort == "dates":
            return datetime.datetime.fromisoformat(text)
        if isinstance(text, str) and sort == "numbers" and "_" not in text:
            if text.lower() in _BOOLEANS:
                return _BOOLEANS[text.lower()]
            if (number := Decimal(text)).is_finite():
                return int(text) if text.lstrip("-").isdigit() else float(number)
    return None


def same_precision(arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """Round to the coarsest float type, so that a cast alone makes no difference."""
    floats = [array.dtype for array in arrays if array.dtype.kind == "f"]
    coarsest = min(floats, key=lambda dtype: dtype.itemsize, default=np.dtype(float))
    if coarsest.itemsize >= 8:
        return list(arrays)

    def rounded(array: NDArray[Any]) -> NDArray[Any]:
        if array.dtype.kind not in "fO" or array.dtype == coarsest:
            return array
        with np.errstate(over="ignore"):
            cast = array.astype(coarsest)
        return np.where(np.isinf(cast), array, cast)

    return list(map(rounded, arrays))


def concatenated(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Numbers, or times, in a type that holds them all: objects if no other does."""
    kinds = {array.dtype.kind for array in arrays}
    if len({array.dtype for array in arrays}) == 1 and "O" not in kinds:
        return np.concatenate(arrays)
    if "O" in kinds:
        objects = (v for array in arrays if array.dtype == object for v in array.flat)
        has_floats = "f" in kinds or any(isinstance(v, float) for v in objects)
        dtypes: list[Any] = [np.float64] * has_floats
    elif kinds <= set("biu") and np.result_type(*arrays).kind == "f":
        dtypes = [np.int64, np.uint64]
    else:
        dtypes = [np.result_type(*arrays)]
        # Nanoseconds reach only from 1677 to 2262.
        dtypes += [f"{kind}8[us]" for kind in kinds & set("mM")]
    for dtype in dtypes:
        with np.errstate(all="ignore"), suppress(OverflowError, TypeError, ValueError):
            casts = [array.astype(dtype) for array in arrays]
            if all(map(_is_unchanged, arrays, casts)):
                return np.concatenate(_widened(arrays, casts))
    return np.concatenate(list(map(as_objects, arrays)))


def as_objects(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind not in "mM":
        return array.astype(object)
    return np.fromiter(array.flat, object).reshape(array.shape)


def _is_unchanged(array: NDArray[Any], cast: NDArray[Any]) -> bool:
    if array.dtype == object:
        pairs = zip(array.flat, cast.ravel().tolist(), strict=True)
        return all(old == new or old == Decimal(repr(new)) for old, new in pairs)
    if array.dtype.kind in "iu" and ((array < 0) != (cast < 0)).any():
        return False
    return np.array_equal(cast.astype(array.dtype), array, equal_nan=True)


def _widened(
    arrays: Sequence[NDArray[Any]], casts: list[NDArray[Any]]
) -> list[NDArray[Any]]:
    """A short float becomes the other sample's longer one that rounds to it."""
    if len(arrays) != 2 or casts[0].dtype.kind != "f":
        return casts
    for own, cast, other in zip(arrays, casts, casts[::-1], strict=True):
        if own.dtype.kind != "f" or own.itemsize >= cast.itemsize or not other.size:
            continue
        for j in np.ndindex(own.shape[1:]):
            short, longer = own[:, *j], np.unique(other[:, *j])
            rounded = longer.astype(own.dtype)
            places = np.searchsorted(rounded, short).clip(max=len(longer) - 1)
            # Zero and infinity are also what underflows and overflows.
            is_same = (rounded[places] == short) & np.isfinite(short) & (short != 0)
            is_same &= ~np.isin(cast[:, *j], longer)
            cast[is_same, *j] = longer[places[is_same]]
    return casts
