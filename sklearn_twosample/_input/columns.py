"""One column of one sample, with the kind that its dtype gives it."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any
from uuid import UUID

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Flags
from .arrow import arrow_column
from .containers import as_array, as_container, column_labels, is_frame

#: Arrow's types that narwhals does not know to be nested.
_REFUSED = (
    "map",
    "month_day_nano",
    "dense_union",
    "sparse_union",
    "list_",
    "large_list_",
)


class UnreadableError(ValueError, TypeError):
    """Bad input is a ValueError here; scikit-learn expects a TypeError for this."""


@dataclass(frozen=True)
class Column:
    #: "number", "time", "ordered" or "category".
    kind: str
    #: The values that are there. Times are ``datetime64`` in UTC or ``timedelta64``.
    present: NDArray[Any]
    missing: Flags
    #: For a time, "instant", "duration" or "clock"; "text" for plain strings.
    form: str = ""
    #: The levels of an ordered column, used or not.
    order: tuple[Any, ...] = ()
    #: The orders of its other chunks, if Arrow keeps several.
    other_orders: tuple[tuple[Any, ...], ...] = ()
    #: Whether its timestamps came with a time zone.
    is_zoned: bool = False


class Argument:
    """One argument of ``fit``, which is unwrapped and read once."""

    def __init__(self, data: Any, name: str) -> None:
        self.data, self.name = as_container(data, name), name
        self.shape: tuple[int, ...] = tuple(self.data.shape)
        is_array = isinstance(self.data, np.ndarray)
        self.is_frame = not is_array and is_frame(self.data)
        self.is_sparse = not is_array and sparse.issparse(self.data)
        self.labels = None if is_array else column_labels(self.data)

    @cached_property
    def column(self) -> Column:
        """Its values, if it has one dimension."""
        data = as_array(self.data) if self.is_sparse else self.data
        return read_column(data, self.name)


def read_column(data: Any, place: str) -> Column:
    """``data`` is a 1-D array or a narwhals series; ``place`` names it in errors."""
    if not isinstance(data, nw.Series):
        return _from_array(as_array(data), place)
    if (chunks := arrow_column(data)) is not None:
        if hasattr(chunks.type, "index_type"):
            return _from_dictionary(chunks, place)
        data = nw.from_native(chunks, series_only=True)
    elif data.implementation.is_polars():
        # polars reads names such as "*" as patterns.
        data = data.alias("values")
    dtype, missing = data.dtype, np.asarray(data.is_null().to_numpy(), bool)
    if missing.all():
        return Column("number", np.empty(0), missing)
    if dtype.is_nested() or str(getattr(chunks, "type", "")).startswith(_REFUSED):
        raise _unreadable(place, str(dtype if chunks is None else chunks.type))
    if missing.any():
        data = data.drop_nulls()
    if dtype in (nw.Int128, nw.UInt128) or (
        chunks is not None and dtype == nw.Unknown and str(chunks.type) != "halffloat"
    ):
        values = np.fromiter(data.to_list(), object)
    elif dtype == nw.Time:
        # Python's times would lose the nanoseconds.
        own = data.to_native()
        own = (
            own.to_physical()
            if chunks is None
            else own.cast("time64[ns]").cast("int64")
        )
        values = own.to_numpy()
        return Column("time", values.astype("m8[ns]"), missing, "clock")
    elif dtype in (nw.Categorical, nw.Enum) and data.implementation.is_pandas_like():
        own = data.to_native().cat
        levels = own.categories.to_numpy()
        order = levels if own.ordered else None
        return _categories(levels[own.codes.to_numpy()], missing, order)
    else:
        values = data.to_numpy()
    if dtype == nw.String:
        return Column("category", values, missing, "text")
    if isinstance(dtype, nw.Enum):
        return _categories(values, missing, np.fromiter(dtype.categories, object))
    if dtype == nw.Categorical:
        return _categories(values, missing)
    column = _from_array(values, place)
    is_zoned = column.is_zoned or bool(getattr(dtype, "time_zone", None))
    return replace(_within(missing, column), is_zoned=is_zoned)


def _within(missing: Flags, column: Column) -> Column:
    """Of the values that are not null. To polars and Arrow, NaN is one of them."""
    absent = missing.copy()
    absent[~missing] = column.missing
    return replace(column, missing=absent)


def _categories(values: NDArray[Any], missing: Flags, order: Any = None) -> Column:
    """Categories are read as other values are, but may be any objects."""
    column = Column("category", values, np.zeros(len(values), bool))
    levels = () if order is None else tuple(order)
    with suppress(UnreadableError):
        column = _from_array(values, "")
        levels = () if order is None else tuple(_from_array(order, "").present)
        is_text = column.form == "text" or any(isinstance(v, str) for v in levels)
        all_levels = values if order is None else order
        if is_text and not set(map(type, all_levels)) <= {str, np.str_, bytes}:
            # Codes beside words, of which the rows may hold the codes alone.
            present = map(category_text, values[~column.missing])
            column = replace(column, present=np.fromiter(present, object))
            levels = () if order is None else tuple(map(category_text, order))
    kind = "category" if order is None else "ordered"
    return replace(_within(missing, column), kind=kind, form="", order=levels)


def category_text(value: Any) -> str:
    """A category as text, in which 1 is 1.0, and a date is its midnight."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if type(value) is datetime.date:
        return str(datetime.datetime.combine(value, datetime.time()))
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)


def _from_dictionary(chunks: Any, place: str) -> Column:
    """Each chunk has a dictionary of its own, which may hold nulls."""
    pa, dtype = nw.dependencies.get_pyarrow(), chunks.type

    def read(arrays: list[Any]) -> Column:
        series = as_container(pa.chunked_array(arrays, dtype.value_type), place)
        return read_column(series, place)

    column = read([chunk.dictionary_decode() for chunk in chunks.chunks])
    if not dtype.ordered or not len(column.present):
        return replace(column, kind="category", form="")
    first, *others = dict.fromkeys(
        tuple(read([chunk.dictionary]).present)
        for chunk in chunks.chunks
        if len(chunk.dictionary)
    )
    return replace(
        column, kind="ordered", form="", order=first, other_orders=tuple(others)
    )


def _from_array(array: NDArray[Any], place: str) -> Column:
    kind = array.dtype.kind
    if kind == "c":
        raise ValueError(
            f"Complex data not supported: {place} is complex. Pass its real and "
            "imaginary parts as columns."
        )
    if kind == "V" or array.ndim != 1:
        raise ValueError(f"{place} holds records. Give each field a column.")
    if kind in "OT":
        return _from_objects(array.astype(object), place)
    missing = np.isnan(array) if kind in "fmM" else np.zeros(len(array), bool)
    present = array[~missing]
    if kind in "mM":
        form = "duration" if kind == "m" else "instant"
        return Column("time", present, missing, form)
    if kind in "US":
        return Column("category", present, missing, "text")
    return Column("number", present, missing)


def _from_objects(array: NDArray[Any], place: str) -> Column:
    types = set(map(type, array))
    missing = np.zeros(len(array), bool)
    if types != {str}:
        missing = np.fromiter(map(_is_missing, array), bool, len(array))
        array = array[~missing]
        types = set(map(type, array))

    def all_are(*kinds: type) -> bool:
        return all(issubclass(kind, kinds) for kind in types)

    if types and all_are(datetime.timedelta, np.timedelta64):
        return Column(
            "time", _in_one_unit(list(map(_span, array)), place), missing, "duration"
        )
    if types and all_are(bool, np.bool_):
        return Column("number", array.astype(bool), missing)
    if all_are(Real, Decimal, np.bool_):
        return Column("number", array, missing)
    if all_are(str) or all_are(bytes):
        return Column("category", array, missing, "text")
    if all_are(str, bytes, Real, UUID):
        # read_csv mixes numbers and text if only some of its chunks held a word.
        texts = (
            v.decode(errors="surrogateescape") if isinstance(v, bytes) else str(v)
            for v in array
        )
        return Column("category", np.fromiter(texts, object), missing, "text")
    if all_are(datetime.time):
        midnight = datetime.datetime.min
        times = (midnight.combine(midnight, value, tzinfo=None) for value in array)
        clock = [np.timedelta64(time - midnight) for time in times]
        return Column("time", np.array(clock), missing, "clock")
    are_periods = all(hasattr(kind, "to_timestamp") for kind in types)
    if are_periods or all_are(datetime.date, np.datetime64):
        is_zoned = any(getattr(value, "tzinfo", None) for value in array)
        instants = _in_one_unit(list(map(_instant, array)), place)
        return Column("time", instants, missing, "instant", is_zoned=is_zoned)
    raise _unreadable(place, ", ".join(sorted(kind.__name__ for kind in types)))


def _in_one_unit(times: list[Any], place: str) -> NDArray[Any]:
    """NumPy takes the finest unit, in which far times wrap around."""
    seconds = f"{times[0].dtype.kind}8[s]"
    with suppress(OverflowError):
        array = np.array(times)
        if (array.astype(seconds) == np.array(times, seconds)).all():
            return array
    raise ValueError(
        f"{place} holds nanoseconds beside times too far away for them. Round it to "
        "microseconds."
    )


def _unreadable(place: str, names: str) -> UnreadableError:
    return UnreadableError(
        f"{place} holds values of type {names}. Each argument must be a string, a "
        "number or a time, and a column must hold one of these; convert it, or give "
        "each of its parts a column."
    )


def _is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, (float, np.floating, Decimal, np.datetime64, np.timedelta64)):
        return bool(value != value)
    return type(value).__name__ in ("NAType", "NaTType")


def _instant(value: Any) -> np.datetime64:
    if hasattr(value, "to_timestamp"):
        value = value.to_timestamp()
    if hasattr(value, "to_datetime64"):
        return value.to_datetime64()
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(value)


def _span(value: Any) -> np.timedelta64:
    has_nanoseconds = hasattr(value, "to_timedelta64")
    return value.to_timedelta64() if has_nanoseconds else np.timedelta64(value)
