"""Whatever holds the user's data, as an array, a sparse matrix or a narwhals object.

Those three are called containers here. Each has a shape.
"""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Indices
from .arrow import simplified, simplified_table


@dataclass(frozen=True)
class _UniqueLabel:
    """A column label made unique by its position, since narwhals needs that."""

    label: Any
    position: int


def as_container(data: Any, name: str) -> Any:
    """Return the data as a container, without a copy where none is needed.

    A lazy frame is collected. ``name`` is what errors call the data.
    """
    if type(data) is np.ndarray:
        return data
    if isinstance(data, np.ndarray):
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    if sparse.issparse(data) or is_frame_or_series(data):
        return data
    if not isinstance(data, list | tuple):
        wrapped = _wrap_in_narwhals(data, name)
        if isinstance(wrapped, nw.LazyFrame):
            return wrapped.collect()
        if is_frame_or_series(wrapped):
            return wrapped
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Give every row the same columns."
        ) from error
    # NumPy turns the numbers and NaNs that stand beside a string into strings.
    return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array


def _wrap_in_narwhals(data: Any, name: str) -> Any:
    """Return a narwhals frame or series, or the data itself if it is neither."""
    pd, pa = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    # These are columns and frames too, but narwhals does not take them as they are.
    if pd and isinstance(data, pd.MultiIndex):
        data = data.to_frame(index=False, allow_duplicates=True)
    elif pd and isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        data = pd.Series(data)
    elif pa and isinstance(data, pa.Array):
        data = simplified(pa.chunked_array([data]))
    elif pa and isinstance(data, pa.ChunkedArray):
        data = simplified(data)
    elif pa and isinstance(data, pa.RecordBatch):
        data = simplified_table(pa.table(data))
    elif pa and isinstance(data, pa.Table):
        data = simplified_table(data)
    try:
        return nw.from_native(data, allow_series=True, pass_through=True)
    except DuplicateError as error:
        if not nw.dependencies.is_pandas_dataframe(data):
            message = f"{name} repeats a column name. Rename its columns. {error}"
            raise ValueError(message) from error
        unique = [_UniqueLabel(label, j) for j, label in enumerate(data.columns)]
        return nw.from_native(data.set_axis(unique, axis=1))


def native(data: Any) -> Any:
    """Return a container as an object of the user's library, such as a pandas frame.

    The narwhals wrapper is removed, and repeated column labels, which were made unique
    for narwhals, are restored. Arrays and sparse matrices are returned as they are.
    """
    if not is_frame_or_series(data):
        return data
    if is_frame(data) and data.columns and isinstance(data.columns[0], _UniqueLabel):
        return data.to_native().set_axis(column_labels(data), axis=1)
    return data.to_native()


def is_frame(data: Any) -> bool:
    return isinstance(data, nw.DataFrame)


def is_frame_or_series(data: Any) -> bool:
    return isinstance(data, nw.DataFrame | nw.Series)


def column_labels(data: Any) -> list[Any] | None:
    """Return the labels of a frame's columns, or a series' name; otherwise None."""
    if is_frame(data):
        return [
            column.label if isinstance(column, _UniqueLabel) else column
            for column in data.columns
        ]
    if isinstance(data, nw.Series) and isinstance(data.name, str) and data.name:
        return [data.name]
    return None


def as_array(data: Any) -> NDArray[Any]:
    """Return a container as a plain array, with NaN, NaT or None where it is masked."""
    if type(data) is np.ndarray:
        return data
    if is_frame_or_series(data):
        return data.to_numpy()
    if sparse.issparse(data):
        return data.toarray()
    if not np.ma.is_masked(data):
        return np.asarray(data)
    array = data.data.astype(dtype_with_missing(data.dtype))
    array[data.mask] = None
    return array


def dtype_with_missing(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the dtype itself if it has NaN or NaT, and otherwise ``object``."""
    return dtype if dtype.kind in "fmM" else np.dtype(object)


def take_rows(data: Any, rows: Indices) -> Any:
    """Return the rows of a container that stand at these positions."""
    return data.tocsr()[rows] if sparse.issparse(data) else data[rows]


def take_columns(frame: Any, positions: list[int]) -> Any:
    """Return the columns of a narwhals frame that stand at these positions.

    Names are avoided, since polars reads one such as "*" as a pattern.
    """
    data = frame.to_native()
    if frame.implementation.is_polars():
        columns = data.get_columns()
        chosen = type(data)({columns[j].name: columns[j] for j in positions})
    elif frame.implementation.is_pyarrow():
        chosen = data.select(positions)
    else:
        chosen = data.iloc[:, positions]
    return nw.from_native(chosen)


def without_columns(frame: Any, names: set[str]) -> Any:
    """Return a narwhals frame without the columns of these names."""
    kept = [j for j, name in enumerate(frame.columns) if name not in names]
    return take_columns(frame, kept)
