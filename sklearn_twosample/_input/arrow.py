"""Arrow's many layouts, as the few that every kernel takes."""

from typing import Any

import narwhals.stable.v2 as nw


def simplified(data: Any) -> Any:
    """A table or a chunked array with no views or runs."""
    pa = nw.dependencies.get_pyarrow()
    if isinstance(data, pa.Table):
        for j, column in enumerate(data.columns):
            if (simple := simplified(column)) is not column:
                data = data.set_column(j, data.field(j).name, simple)
        return data
    dtype = data.type
    if pa.types.is_run_end_encoded(dtype):
        return simplified(pa.chunked_array([data.to_pylist()], dtype.value_type))
    if pa.types.is_dictionary(dtype) and str(dtype.value_type).endswith("_view"):
        chunks = [
            pa.DictionaryArray.from_arrays(
                chunk.indices,
                simplified(chunk.dictionary),
                ordered=dtype.ordered,
            )
            for chunk in data.chunks
        ]
        return pa.chunked_array(chunks) if chunks else data
    simple = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    return data.cast(simple[str(dtype)]) if str(dtype) in simple else data


def arrow_column(series: Any) -> Any:
    """The chunked array behind an Arrow series, or a pandas one of an Arrow type."""
    pa, data = nw.dependencies.get_pyarrow(), series.to_native()
    if hasattr(data, "dtype") and hasattr(data.dtype, "pyarrow_dtype"):
        data = pa.array(data)
        return simplified(
            pa.chunked_array([data]) if isinstance(data, pa.Array) else data
        )
    return data if series.implementation.is_pyarrow() else None
