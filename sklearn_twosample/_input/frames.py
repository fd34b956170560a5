"""Frames and series, built in the library that the user gave."""

import datetime
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .arrow import arrow_column
from .columns import Column
from .equality import as_levels, factorize, plain

_UNITS = "ms", "us", "ns"


def have_one_type(first: Any, second: Any) -> bool:
    """Whether their library can stack two series as they are."""
    if first.implementation != second.implementation:
        return False
    dtypes: list[Any] = [getattr(s.to_native(), "dtype", None) for s in (first, second)]
    x, y = dtypes
    if (chunks := arrow_column(first)) is not None:
        # A dictionary's type says nothing of its categories.
        if hasattr(chunks.type, "index_type"):
            return False
        if x is None:
            return bool(chunks.type == second.to_native().type)
        return bool(x == y and x.pyarrow_dtype == chunks.type)
    if first.implementation.is_pandas_like() and x.name == y.name == "category":
        return bool(x.categories.dtype == y.categories.dtype and x == y)
    return bool(x == y)


def end_to_end(first: Any, second: Any) -> Any:
    """Two series of one library and type, as one native series."""
    library, parts = nw.get_native_namespace(first), [first, second]
    parts = [part.to_native() for part in parts]
    if first.implementation.is_pyarrow():
        return library.chunked_array(parts[0].chunks + parts[1].chunks)
    if first.implementation.is_polars():
        return library.concat([part.alias("") for part in parts])
    return library.concat(parts, ignore_index=True)


def frame_like(model: Any, columns: Sequence[Any], names: Any) -> Any:
    """Native series as a frame of the model's library."""
    library = nw.get_native_namespace(model)
    if model.implementation.is_pyarrow():
        frame = library.table(list(columns), names=list(names))
    elif model.implementation.is_polars():
        frame = library.DataFrame(dict(zip(names, columns, strict=True)))
    else:
        frame = library.concat(columns, axis=1).set_axis(names, axis=1)
    return nw.from_native(frame)


def series_like(model: Any, column: Column, zone: str | None, subject: str) -> Any:
    """The column as a native series of the model's library."""
    library, missing = nw.get_native_namespace(model), column.missing
    values, codes = column.present, np.arange(len(column.present))
    is_coded = column.kind in ("category", "ordered") and column.form != "text"
    is_ordered = column.kind == "ordered"
    if is_ordered:
        values = as_levels(column.order)
        codes = factorize([values, column.present])[1]
        codes = np.argsort(codes[: len(values)])[codes[len(values) :]]
    elif is_coded:
        levels, codes = factorize([values])
        values = as_levels(levels)
    if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] not in _UNITS:
        values = values.astype(f"{values.dtype.kind}8[ms]")
    rows = np.full(len(missing), -1)
    rows[~missing] = codes
    if model.implementation.is_pandas_like():
        index = _for_pandas(library, values, column, zone, subject)
        if is_coded:
            return library.Series(
                library.Categorical.from_codes(rows, index, is_ordered)
            )
        return index.reindex(rows).reset_index(drop=True)
    if model.implementation.is_polars():
        if is_coded:
            names = [str(plain(level)) for level in values]
            dtype = library.Enum(names) if is_ordered else library.Categorical
            series = library.Series(names, dtype=dtype)
        else:
            series = _exactly(library.Series, values, column, subject)
            if zone:
                series = series.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
            series = series.cast(library.Time) if column.form == "clock" else series
        return series.gather(library.Series(rows).replace(-1, None))
    series = _exactly(library.array, values, column, subject)
    if zone:
        series = series.cast(library.timestamp(series.type.unit, zone))
    series = series.cast(library.time64("ns")) if column.form == "clock" else series
    rows = library.array(rows, mask=missing)
    if is_coded:
        coded = library.DictionaryArray.from_arrays(rows, series, ordered=is_ordered)
        return library.chunked_array([coded])
    return library.chunked_array([series.take(rows)])


def _no_one_type(subject: str) -> ValueError:
    return ValueError(
        f"{subject} has values in X and Y that no one type holds exactly. Cast it to "
        "one type in both."
    )


def _exactly(make: Any, values: NDArray[Any], column: Column, subject: str) -> Any:
    """For polars and Arrow, which have decimals where NumPy has objects."""
    if column.form == "clock":
        return make(values.astype("m8[ns]").astype(np.int64))
    if values.dtype.kind not in "OUS":
        return make(values)
    if column.kind in ("category", "ordered"):
        return make(list(map(plain, values)))
    try:
        decimals = [Decimal(str(value)) for value in values]
        series = make(decimals)
    except Exception as error:  # Each library has errors of its own.
        raise _no_one_type(subject) from error
    held = series.to_pylist() if hasattr(series, "to_pylist") else series.to_list()
    if held != decimals:
        raise _no_one_type(subject)
    return series


def _for_pandas(
    pd: Any, values: Any, column: Column, zone: str | None, subject: str
) -> Any:
    if column.form == "clock":
        spans = values.astype("m8[us]")
        if (spans != values).any():
            raise _no_one_type(subject)
        return pd.Series([(datetime.datetime.min + v).time() for v in spans.tolist()])
    if column.kind in ("category", "ordered"):
        series = pd.Series(values)
    elif values.dtype.kind in "biu" and column.missing.any():
        series = pd.Series(pd.array(values))
    else:
        series = pd.Series(values, dtype=values.dtype)
    if zone and values.dtype == object:
        raise _no_one_type(subject)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series
