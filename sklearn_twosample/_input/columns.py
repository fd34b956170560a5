"""One column of one sample, with the kind that its dtype gives it."""

import datetime
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Flags
from .containers import as_array, as_container, column_labels, is_frame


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
    #: Whether its timestamps came with a time zone.
    is_zoned: bool = False


class Argument:
    """One argument of ``fit``, which is unwrapped and read once."""

    def __init__(self, data: Any, name: str) -> None:
        self.data, self.name = as_container(data, name), name
        self.shape: tuple[int, ...] = tuple(self.data.shape)
        self.is_frame, self.is_sparse = is_frame(self.data), sparse.issparse(self.data)
        self.labels = column_labels(self.data)

    @cached_property
    def column(self) -> Column:
        """Its values, if it has one dimension."""
        data = as_array(self.data) if self.is_sparse else self.data
        return read_column(data, self.name)


def read_column(data: Any, place: str) -> Column:
    """``data`` is a 1-D array or a narwhals series; ``place`` names it in errors."""
    if not isinstance(data, nw.Series):
        return _from_array(as_array(data), place)
    dtype, missing = data.dtype, np.asarray(data.is_null().to_numpy(), bool)
    if missing.any():
        data = data.drop_nulls()
    is_wide = dtype in (nw.Int128, nw.UInt128)
    values = np.array(data.to_list(), object) if is_wide else data.to_numpy()
    if isinstance(dtype, nw.Enum):
        return Column("ordered", values, missing, order=tuple(dtype.categories))
    if dtype == nw.Categorical:
        # Older polars calls its categoricals ordered, by which value came first.
        if data.implementation.is_polars() or not nw.is_ordered_categorical(data):
            return Column("category", values, missing)
        order = tuple(data.cat.get_categories().to_list())
        return Column("ordered", values, missing, order=order)
    if dtype == nw.String:
        return Column("category", values, missing, "text")
    column = _from_array(values, place)
    # To polars and Arrow, NaN is a value and not a null.
    absent = missing.copy()
    absent[~missing] = column.missing
    is_zoned = column.is_zoned or bool(getattr(dtype, "time_zone", None))
    return replace(column, missing=absent, is_zoned=is_zoned)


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
        return Column("time", np.array(list(map(_span, array))), missing, "duration")
    if types and all_are(bool, np.bool_):
        return Column("number", array.astype(bool), missing)
    if all_are(Real, Decimal, np.bool_):
        return Column("number", array, missing)
    if all_are(str, bytes):
        return Column("category", array, missing, "text")
    if all_are(str, Real):
        # read_csv mixes numbers and text if only some of its chunks held a word.
        return Column("category", array.astype(str), missing, "text")
    if all_are(datetime.time):
        midnight = datetime.datetime.min
        times = (midnight.combine(midnight, value, tzinfo=None) for value in array)
        clock = [np.timedelta64(time - midnight) for time in times]
        return Column("time", np.array(clock), missing, "clock")
    are_periods = all(hasattr(kind, "to_timestamp") for kind in types)
    if are_periods or all_are(datetime.date, np.datetime64):
        is_zoned = any(getattr(value, "tzinfo", None) for value in array)
        instants = np.array(list(map(_instant, array)))
        return Column("time", instants, missing, "instant", is_zoned=is_zoned)
    names = ", ".join(sorted(kind.__name__ for kind in types))
    raise UnreadableError(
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
