"""Arrow's many layouts, reduced to the few that all its compute functions take."""

from typing import Any

import narwhals.stable.v2 as nw


def simplified_table(table: Any) -> Any:
    """Return an Arrow table with ``simplified`` applied to each of its columns."""
    for j, column in enumerate(table.columns):
        simple = simplified(column)
        if simple is not column:
            table = table.set_column(j, table.field(j).name, simple)
    return table


def simplified(array: Any) -> Any:
    """Return an Arrow array's values in a layout that Arrow's compute functions take.

    Run-end encoding is expanded. The types ``string_view`` and ``binary_view`` are cast
    to ``large_string`` and ``large_binary``, also where they are the categories of a
    dictionary array. An array that needs neither change is returned itself.
    """
    pa = nw.dependencies.get_pyarrow()
    dtype = array.type
    if pa.types.is_run_end_encoded(dtype):
        return simplified(pa.chunked_array([array.to_pylist()], dtype.value_type))
    if pa.types.is_dictionary(dtype) and str(dtype.value_type).endswith("_view"):
        chunks = [
            pa.DictionaryArray.from_arrays(
                chunk.indices,
                simplified(chunk.dictionary),
                ordered=dtype.ordered,
            )
            for chunk in array.chunks
        ]
        return pa.chunked_array(chunks) if chunks else array
    if str(dtype) == "string_view":
        return array.cast(pa.large_string())
    if str(dtype) == "binary_view":
        return array.cast(pa.large_binary())
    return array


def arrow_column(series: Any) -> Any:
    """Return the chunked array behind a narwhals series, or None if it has none.

    An Arrow series has one, and so has a pandas series of an Arrow type.
    """
    native = series.to_native()
    if series.implementation.is_pyarrow():
        return native
    if not hasattr(getattr(native, "dtype", None), "pyarrow_dtype"):
        return None
    pa = nw.dependencies.get_pyarrow()
    array = pa.array(native)
    if isinstance(array, pa.Array):
        array = pa.chunked_array([array])
    return simplified(array)


def is_dictionary(array: Any) -> bool:
    """Return whether an Arrow array holds categories, as codes into a dictionary."""
    return nw.dependencies.get_pyarrow().types.is_dictionary(array.type)
