"""One column of one sample, with the kind that its dtype gives it.

Throughout, ``place`` is what an error calls the column, such as "Column 'a' of X".
"""

import datetime
from collections.abc import Iterable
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
from .arrow import arrow_column, is_dictionary
from .containers import as_array, as_container, column_labels, is_frame

#: Prefixes of the names of Arrow's nested types that narwhals does not report as
#: nested. Columns of these types are refused.
_NESTED_ARROW_TYPES = (
    "map",
    "month_day_nano",
    "dense_union",
    "sparse_union",
    "list_",
    "large_list_",
)


class UnreadableError(ValueError, TypeError):
    """The error for values that cannot be read as numbers, times or categories.

    It is a ``ValueError``, like all errors for bad input in this package. It is also a
    ``TypeError``, which is what scikit-learn expects for such values.
    """


@dataclass(frozen=True)
class Column:
    """The values of one column of one sample, apart from the library that held them."""

    #: "number", "time", "ordered" or "category".
    kind: str
    #: The values that are there. Times are ``datetime64`` in UTC or ``timedelta64``.
    present: NDArray[Any]
    #: For each row: whether its value is missing.
    missing: Flags
    #: For a time, "instant", "duration" or "clock"; "text" for plain strings.
    form: str = ""
    #: The levels of an ordered column, used or not.
    order: tuple[Any, ...] = ()
    #: The orders of its other chunks, if Arrow keeps several.
    other_orders: tuple[tuple[Any, ...], ...] = ()
    #: Whether its timestamps came with a time zone.
    is_zoned: bool = False

    @classmethod
    def all_missing(cls, size: int) -> "Column":
        """Return a column with no value. Its kind means nothing."""
        return cls("number", np.empty(0), np.ones(size, bool))

    @property
    def has_values(self) -> bool:
        return len(self.present) > 0

    @property
    def is_categorical(self) -> bool:
        """Whether it holds text or categories, ordered or not."""
        return self.kind in ("category", "ordered")


class Argument:
    """One argument of ``fit``, which is unwrapped and read once.

    ``data`` is its container, ``name`` is what messages call it, and ``labels`` are
    those of its columns, or None.
    """

    def __init__(self, data: Any, name: str) -> None:
        self.data = as_container(data, name)
        self.name = name
        self.shape: tuple[int, ...] = tuple(self.data.shape)
        # An array is the usual case, and is spared the other checks.
        is_array = isinstance(self.data, np.ndarray)
        self.is_frame = not is_array and is_frame(self.data)
        self.is_sparse = not is_array and sparse.issparse(self.data)
        self.labels = None if is_array else column_labels(self.data)

    @cached_property
    def column(self) -> Column:
        """Its values, if it has one dimension."""
        return read_column(self.data, self.name)


def object_array(values: Iterable[Any]) -> NDArray[Any]:
    """Return the values as a 1-D array of objects, even if they are tuples."""
    return np.fromiter(values, object)


def read_column(data: Any, place: str) -> Column:
    """Return the ``Column`` that a 1-D array or a narwhals series holds."""
    if not isinstance(data, nw.Series):
        return _from_array(as_array(data), place)
    chunks = arrow_column(data)
    if chunks is not None:
        if is_dictionary(chunks):
            return _from_arrow_dictionary(chunks, place)
        series = nw.from_native(chunks, series_only=True)
        return _from_series(series, place, arrow_type=str(chunks.type))
    if data.implementation.is_polars():
        # polars reads names such as "*" as patterns.
        data = data.alias("values")
    return _from_series(data, place)


def _from_series(series: Any, place: str, arrow_type: str = "") -> Column:
    """Return the ``Column`` that a narwhals series holds. Nested types are refused.

    ``arrow_type`` is the name of the series' Arrow type, or "" if Arrow does not hold
    it. It identifies the types that narwhals does not know.
    """
    dtype = series.dtype
    is_null = np.asarray(series.is_null().to_numpy(), bool)
    if is_null.all():
        return Column.all_missing(len(is_null))
    if dtype.is_nested() or arrow_type.startswith(_NESTED_ARROW_TYPES):
        raise _unreadable(place, arrow_type or str(dtype))
    if is_null.any():
        series = series.drop_nulls()
    if dtype == nw.String:
        return Column("category", series.to_numpy(), is_null, "text")
    if dtype == nw.Time:
        return Column("time", _time_since_midnight(series), is_null, "clock")
    if dtype in (nw.Categorical, nw.Enum):
        return _with_nulls(_from_categorical_series(series), is_null)
    # NumPy has no type for these. It has one for Arrow's float16, which narwhals lacks.
    is_unknown_to_numpy = dtype in (nw.Int128, nw.UInt128) or (
        dtype == nw.Unknown and arrow_type not in ("", "halffloat")
    )
    if is_unknown_to_numpy:
        column = _from_objects(object_array(series.to_list()), place)
    else:
        column = _from_array(series.to_numpy(), place)
    if getattr(dtype, "time_zone", None):
        column = replace(column, is_zoned=True)
    return _with_nulls(column, is_null)


def _with_nulls(column: Column, is_null: Flags) -> Column:
    """Return a column that was read without its nulls, with those put back as missing.

    ``is_null`` has a flag for each row of the original series, and ``column`` has only
    the rows that are not null. Some of those may be missing too, since polars and Arrow
    do not count NaN as null.
    """
    missing = is_null.copy()
    missing[~is_null] = column.missing
    return replace(column, missing=missing)


def _time_since_midnight(series: Any) -> NDArray[Any]:
    """Return the times of day of a polars or Arrow series, as ``timedelta64[ns]``."""
    # Python's times would lose the nanoseconds.
    native = series.to_native()
    if series.implementation.is_pyarrow():
        nanoseconds = native.cast("time64[ns]").cast("int64")
    else:
        nanoseconds = native.to_physical()
    return nanoseconds.to_numpy().astype("m8[ns]")


def _from_categorical_series(series: Any) -> Column:
    """Read a pandas or polars series of categories that has no nulls."""
    if series.implementation.is_pandas_like():
        categorical = series.to_native().cat
        levels = categorical.categories.to_numpy()
        values = levels[categorical.codes.to_numpy()]
        return _from_categories(values, levels if categorical.ordered else None)
    if isinstance(series.dtype, nw.Enum):
        order = object_array(series.dtype.categories)
        return _from_categories(series.to_numpy(), order)
    return _from_categories(series.to_numpy(), None)


def _from_categories(values: NDArray[Any], order: NDArray[Any] | None) -> Column:
    """Return the ``Column`` of a series that has a categorical type.

    ``values`` has each row's category. ``order`` lists all the declared categories from
    lowest to highest, or is None if they are unordered.

    The categories are converted as ``_from_array`` converts any values, so that they
    match equal values of another type in the other sample. Objects that it refuses,
    such as tuples, are valid categories all the same, and are kept as they are.
    """
    kind = "category" if order is None else "ordered"
    column = Column(kind, values, np.zeros(len(values), bool))
    levels = () if order is None else tuple(order)
    with suppress(UnreadableError):
        column = _from_array(values, "")
        if order is not None:
            levels = tuple(_from_array(order, "").present)
        has_text = column.form == "text" or any(isinstance(v, str) for v in levels)
        types = set(map(type, values if order is None else order))
        if has_text and not types <= {str, np.str_, bytes}:
            # Codes stand beside words, and the rows may hold the codes alone. So the
            # rows and the levels are both made text, in the same way.
            texts = object_array(map(category_text, values[~column.missing]))
            column = replace(column, present=texts)
            if order is not None:
                levels = tuple(map(category_text, order))
    return replace(column, kind=kind, form="", order=levels)


def category_text(value: Any) -> str:
    """Return a category as text, such that equal values of two types get one text.

    Both 1 and 1.0 give "1". A date gives the text of the timestamp at its midnight, and
    bytes are decoded.
    """
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if type(value) is datetime.date:
        return str(datetime.datetime.combine(value, datetime.time()))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def _from_arrow_dictionary(chunks: Any, place: str) -> Column:
    """Return the ``Column`` of a chunked Arrow array of the dictionary type.

    Each chunk has its own dictionary of categories, which may hold nulls. If the type
    is ordered, the chunks may therefore declare different orders. The first becomes
    ``Column.order``, and the rest ``Column.other_orders``.
    """
    pa = nw.dependencies.get_pyarrow()

    def read_arrays(arrays: list[Any]) -> Column:
        series = as_container(pa.chunked_array(arrays, chunks.type.value_type), place)
        return read_column(series, place)

    column = read_arrays([chunk.dictionary_decode() for chunk in chunks.chunks])
    if not chunks.type.ordered or not column.has_values:
        return replace(column, kind="category", form="")
    orders = [
        tuple(read_arrays([chunk.dictionary]).present)
        for chunk in chunks.chunks
        if len(chunk.dictionary)
    ]
    first, *others = dict.fromkeys(orders)
    return replace(
        column, kind="ordered", form="", order=first, other_orders=tuple(others)
    )


def _from_array(array: NDArray[Any], place: str) -> Column:
    """Read a plain 1-D array by its dtype. Complex numbers and records are refused."""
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
    if kind == "m":
        return Column("time", present, missing, "duration")
    if kind == "M":
        return Column("time", present, missing, "instant")
    if kind in "US":
        return Column("category", present, missing, "text")
    return Column("number", present, missing)


def _from_objects(array: NDArray[Any], place: str) -> Column:
    """Read an array of objects, whose kind follows from the types of all its values."""
    types = set(map(type, array))
    if types == {str}:
        return Column("category", array, np.zeros(len(array), bool), "text")
    missing = np.fromiter(map(_is_missing, array), bool, len(array))
    present = array[~missing]
    types = set(map(type, present))
    if not types:
        return Column("number", present, missing)

    def all_are(*bases: type) -> bool:
        return all(issubclass(value_type, bases) for value_type in types)

    # Durations come first, since NumPy's count as integers.
    if all_are(datetime.timedelta, np.timedelta64):
        durations = _in_one_unit(list(map(_as_timedelta64, present)), place)
        return Column("time", durations, missing, "duration")
    if all_are(bool, np.bool_):
        return Column("number", present.astype(bool), missing)
    if all_are(Real, Decimal, np.bool_):
        return Column("number", present, missing)
    if all_are(str) or all_are(bytes):
        return Column("category", present, missing, "text")
    if all_are(str, bytes, Real, UUID):
        # read_csv mixes numbers and text if only some of its chunks held a word.
        return Column("category", object_array(map(_as_str, present)), missing, "text")
    if all_are(datetime.time):
        clock_times = np.array(list(map(_clock_as_timedelta64, present)))
        return Column("time", clock_times, missing, "clock")
    are_pandas_periods = all(hasattr(period, "to_timestamp") for period in types)
    if are_pandas_periods or all_are(datetime.date, np.datetime64):
        is_zoned = any(getattr(value, "tzinfo", None) for value in present)
        instants = _in_one_unit(list(map(_as_datetime64, present)), place)
        return Column("time", instants, missing, "instant", is_zoned=is_zoned)
    names = sorted(value_type.__name__ for value_type in types)
    raise _unreadable(place, ", ".join(names))


def _in_one_unit(times: list[Any], place: str) -> NDArray[Any]:
    """Return a list of ``datetime64`` or of ``timedelta64`` values as one array.

    The array has the finest unit among the values. A ``ValueError`` is raised if a
    value overflows that unit, which is found by comparing the whole seconds before and
    after the conversion.
    """
    in_seconds = f"{times[0].dtype.kind}8[s]"
    with suppress(OverflowError):
        # NumPy takes the finest unit, in which far times silently wrap around.
        array = np.array(times)
        if (array.astype(in_seconds) == np.array(times, in_seconds)).all():
            return array
    raise ValueError(
        f"{place} holds nanoseconds beside times too far away for them. Round it to "
        "microseconds."
    )


def _unreadable(place: str, type_names: str) -> UnreadableError:
    return UnreadableError(
        f"{place} holds values of type {type_names}. Each argument must be a string, a "
        "number or a time, and a column must hold one of these; convert it, or give "
        "each of its parts a column."
    )


def _is_missing(value: Any) -> bool:
    """Return whether an object is None, masked, NaN, NaT or pandas' NA."""
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, (float, np.floating, Decimal, np.datetime64, np.timedelta64)):
        # Only NaN and NaT differ from themselves.
        return bool(value != value)
    # These go by name, since pandas need not be installed.
    return type(value).__name__ in ("NAType", "NaTType")


def _as_str(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return str(value)


def _as_datetime64(value: Any) -> np.datetime64:
    """Return a date, a timestamp or the start of a pandas period, in UTC."""
    if hasattr(value, "to_timestamp"):
        value = value.to_timestamp()
    # pandas' own conversion keeps the nanoseconds.
    if hasattr(value, "to_datetime64"):
        return value.to_datetime64()
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(value)


def _as_timedelta64(value: Any) -> np.timedelta64:
    # pandas' own conversion keeps the nanoseconds.
    if hasattr(value, "to_timedelta64"):
        return value.to_timedelta64()
    return np.timedelta64(value)


def _clock_as_timedelta64(value: datetime.time) -> np.timedelta64:
    """Return the time since midnight, by the clock and whatever the zone."""
    midnight = datetime.datetime.min
    time = datetime.datetime.combine(midnight, value, tzinfo=None)
    return np.timedelta64(time - midnight)
