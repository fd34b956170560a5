"""Frames and series, built in the library that the user gave.

Throughout, ``model`` is a narwhals frame or series of that library, and ``subject`` is
what errors call the column.
"""

import datetime
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .._typing import Indices
from .arrow import arrow_column, is_dictionary
from .columns import Column
from .equality import as_levels, factorize, plain

#: The units of time that pandas, polars and Arrow all take.
_COMMON_UNITS = "ms", "us", "ns"


def have_one_type(first: Any, second: Any) -> bool:
    """Return whether their library can stack two narwhals series as they are."""
    if first.implementation != second.implementation:
        return False
    chunks = arrow_column(first)
    # A dictionary's type says nothing of its categories.
    if chunks is not None and is_dictionary(chunks):
        return False
    if first.implementation.is_pyarrow():
        return bool(chunks.type == second.to_native().type)
    first_dtype, second_dtype = first.to_native().dtype, second.to_native().dtype
    # A pandas series whose Arrow layout had to be simplified is built anew.
    if chunks is not None and first_dtype.pyarrow_dtype != chunks.type:
        return False
    are_pandas_categories = (
        first.implementation.is_pandas_like()
        and first_dtype.name == second_dtype.name == "category"
    )
    if are_pandas_categories and (
        first_dtype.categories.dtype != second_dtype.categories.dtype
    ):
        return False
    return bool(first_dtype == second_dtype)


def end_to_end(first: Any, second: Any) -> Any:
    """Return two narwhals series of one library and type as one native series."""
    library = nw.get_native_namespace(first)
    head, tail = first.to_native(), second.to_native()
    if first.implementation.is_pyarrow():
        return library.chunked_array(head.chunks + tail.chunks)
    if first.implementation.is_polars():
        return library.concat([head.alias(""), tail.alias("")])
    return library.concat([head, tail], ignore_index=True)


def frame_like(model: Any, columns: Sequence[Any], names: Any) -> Any:
    """Return native series of the model's library as one narwhals frame."""
    library = nw.get_native_namespace(model)
    if model.implementation.is_pyarrow():
        frame = library.table(list(columns), names=list(names))
    elif model.implementation.is_polars():
        frame = library.DataFrame(dict(zip(names, columns, strict=True)))
    else:
        frame = library.concat(columns, axis=1).set_axis(names, axis=1)
    return nw.from_native(frame)


class _Layout(NamedTuple):
    """A column in a form from which pandas, polars or Arrow can build a series.

    Row i of the series is ``values[places[i]]``, or is missing if ``places[i]`` is -1.
    """

    column: Column
    #: The levels if ``is_coded``; otherwise all the values that are present.
    values: NDArray[Any]
    #: For each row: its place in ``values``, or -1 if it is missing.
    places: Indices
    #: Whether the series is to have a categorical type.
    is_coded: bool
    #: The time zone to give it, if any.
    zone: str | None


def series_like(template: Any, column: Column, zone: str | None, subject: str) -> Any:
    """Return the column as a pandas, polars or Arrow series, as ``template`` is one.

    ``template`` is a narwhals series. Timestamps are put in ``zone``, unless that is
    None. ``subject`` names the column in the error, if no type holds all its values.
    """
    library = nw.get_native_namespace(template)
    layout = _lay_out(column, zone)
    if template.implementation.is_pandas_like():
        return _pandas_series(library, layout, subject)
    if template.implementation.is_polars():
        return _polars_series(library, layout, subject)
    return _arrow_series(library, layout, subject)


def _lay_out(column: Column, zone: str | None) -> _Layout:
    """Split a column into an array of values, and each row's position in that array.

    For a column of a categorical type, the values are its categories: in their declared
    order if there is one, and otherwise sorted. For any other column, they are all the
    values that are present. Times in a unit that not every library takes are cast to
    milliseconds. ``zone`` is only stored in the result.
    """
    is_coded = column.is_categorical and column.form != "text"
    if column.kind == "ordered":
        values = as_levels(column.order)
        _, codes = factorize([values, column.present])
        level_codes, row_codes = codes[: len(values)], codes[len(values) :]
        places_of_present = np.argsort(level_codes)[row_codes]
    elif is_coded:
        levels, places_of_present = factorize([column.present])
        values = as_levels(levels)
    else:
        values = column.present
        places_of_present = np.arange(len(values))
    if values.dtype.kind in "mM":
        unit, _ = np.datetime_data(values.dtype)
        if unit not in _COMMON_UNITS:
            values = values.astype(f"{values.dtype.kind}8[ms]")
    places = np.full(len(column.missing), -1)
    places[~column.missing] = places_of_present
    return _Layout(column, values, places, is_coded, zone)


def _pandas_series(pd: Any, layout: _Layout, subject: str) -> Any:
    """Build a pandas series from a layout, with one entry for each of its places.

    ``pd`` is the pandas module. The series is indexed from 0.
    """
    values = _pandas_values(pd, layout, subject)
    if layout.is_coded:
        is_ordered = layout.column.kind == "ordered"
        return pd.Series(pd.Categorical.from_codes(layout.places, values, is_ordered))
    # The place -1 is not in the index, so those rows become missing.
    return values.reindex(layout.places).reset_index(drop=True)


def _pandas_values(pd: Any, layout: _Layout, subject: str) -> Any:
    """Return ``layout.values`` as a pandas series, in the layout's time zone if any.

    ``pd`` is the pandas module. A ``ValueError`` is raised if pandas has no type that
    holds all the values exactly.
    """
    column, values = layout.column, layout.values
    if column.form == "clock":
        # pandas holds times of day as Python's, which have no nanoseconds.
        microseconds = values.astype("m8[us]")
        if (microseconds != values).any():
            raise _no_one_type(subject)
        midnight = datetime.datetime.min
        return pd.Series([(midnight + span).time() for span in microseconds.tolist()])
    if column.is_categorical:
        series = pd.Series(values)
    elif values.dtype.kind in "biu" and column.missing.any():
        # A nullable type keeps the missing values from making floats of the rest.
        series = pd.Series(pd.array(values))
    else:
        series = pd.Series(values, dtype=values.dtype)
    if not layout.zone:
        return series
    if values.dtype == object:
        raise _no_one_type(subject)
    return series.dt.tz_localize("UTC").dt.tz_convert(layout.zone)


def _polars_series(pl: Any, layout: _Layout, subject: str) -> Any:
    """Build a polars series from a layout, with one entry for each of its places.

    ``pl`` is the polars module. ``layout.values`` are first given their polars type:
    ``Enum`` for ordered categories, ``Categorical`` for unordered ones, ``Time`` for
    times of day, and a zoned type for timestamps that have a zone. Each row then takes
    the value at its position in ``layout.places``, or null where that is -1.

    ``subject`` names the column in the error for numbers that no type holds exactly.
    """
    if layout.is_coded:
        # The categories of polars are always text.
        names = [str(plain(level)) for level in layout.values]
        dtype = pl.Enum(names) if layout.column.kind == "ordered" else pl.Categorical
        values = pl.Series(names, dtype=dtype)
    else:
        values = _exact_values(pl.Series, layout, subject)
        if layout.zone:
            values = values.dt.replace_time_zone("UTC")
            values = values.dt.convert_time_zone(layout.zone)
        if layout.column.form == "clock":
            values = values.cast(pl.Time)
    return values.gather(pl.Series(layout.places).replace(-1, None))


def _arrow_series(pa: Any, layout: _Layout, subject: str) -> Any:
    """Build a chunked Arrow array from a layout, with one entry for each of its places.

    ``pa`` is the pyarrow module. The result has one chunk, with nulls for the missing
    rows. Categories become a dictionary array.
    """
    values = _exact_values(pa.array, layout, subject)
    if layout.zone:
        values = values.cast(pa.timestamp(values.type.unit, layout.zone))
    if layout.column.form == "clock":
        values = values.cast(pa.time64("ns"))
    places = pa.array(layout.places, mask=layout.column.missing)
    if layout.is_coded:
        is_ordered = layout.column.kind == "ordered"
        array = pa.DictionaryArray.from_arrays(places, values, ordered=is_ordered)
    else:
        array = values.take(places)
    return pa.chunked_array([array])


def _exact_values(
    constructor: Callable[..., Any], layout: _Layout, subject: str
) -> Any:
    """Return the layout's values as a polars series or an Arrow array, with no loss.

    ``constructor`` is ``polars.Series`` or ``pyarrow.array``. Times of day become
    integer nanoseconds since midnight. Numbers that NumPy could hold only as objects
    become decimals, and a ``ValueError`` is raised if the library cannot store those
    exactly.
    """
    column, values = layout.column, layout.values
    if column.form == "clock":
        return constructor(values.astype("m8[ns]").astype(np.int64))
    if values.dtype.kind not in "OUS":
        return constructor(values)
    if column.is_categorical:
        return constructor(list(map(plain, values)))
    try:
        decimals = [Decimal(str(value)) for value in values]
        series = constructor(decimals)
    except Exception as error:  # Each library has errors of its own.
        raise _no_one_type(subject) from error
    stored = series.to_pylist() if hasattr(series, "to_pylist") else series.to_list()
    if stored != decimals:
        raise _no_one_type(subject)
    return series


def _no_one_type(subject: str) -> ValueError:
    return ValueError(
        f"{subject} has values in X and Y that no one type holds exactly. Cast it to "
        "one type in both."
    )
