"""Whatever holds the user's data, as an array, a sparse matrix or a narwhals object."""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Indices
from .._warnings import warn
from .arrow import simplified


@dataclass(frozen=True)
class Repeated:
    """A column label made unique by its position, since narwhals needs that."""

    label: Any
    position: int


def as_container(data: Any, name: str) -> Any:
    """The data as something with a shape. Nothing is copied that need not be."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, np.ndarray):
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    if sparse.issparse(data) or isinstance(data, nw.DataFrame | nw.Series):
        return data
    if not isinstance(data, list | tuple):
        wrapped = _wrap(data, name)
        if isinstance(wrapped, nw.LazyFrame):
            return wrapped.collect()
        if isinstance(wrapped, nw.DataFrame | nw.Series):
            return wrapped
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Give every row the same columns."
        ) from error
    # NumPy turns the numbers and NaNs that stand beside a string into strings.
    return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array


def _wrap(data: Any, name: str) -> Any:
    pd, pa = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    # These are columns and frames too, but narwhals does not take them as they are.
    if pd and isinstance(data, pd.MultiIndex):
        data = data.to_frame(index=False, allow_duplicates=True)
    elif pd and isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        data = pd.Series(data)
    elif pa and isinstance(data, pa.Array):
        data = pa.chunked_array([data])
    elif pa and isinstance(data, pa.RecordBatch):
        data = pa.table(data)
    if pa and isinstance(data, pa.Table | pa.ChunkedArray):
        data = simplified(data)
    try:
        return nw.from_native(data, allow_series=True, pass_through=True)
    except DuplicateError as error:
        if not nw.dependencies.is_pandas_dataframe(data):
            message = f"{name} repeats a column name. Rename its columns. {error}"
            raise ValueError(message) from error
        unique = [Repeated(label, j) for j, label in enumerate(data.columns)]
        return nw.from_native(data.set_axis(unique, axis=1))


def native(data: Any) -> Any:
    """The container in the kind that the user gave."""
    if not isinstance(data, nw.DataFrame | nw.Series):
        return data
    if is_frame(data) and any(isinstance(c, Repeated) for c in data.columns[:1]):  # type: ignore[union-attr]
        return data.to_native().set_axis(column_labels(data), axis=1)
    return data.to_native()


def is_frame(data: Any) -> bool:
    return isinstance(data, nw.DataFrame)


def column_labels(data: Any) -> list[Any] | None:
    if is_frame(data):
        return [c.label if isinstance(c, Repeated) else c for c in data.columns]
    if isinstance(data, nw.Series) and isinstance(data.name, str) and data.name:
        return [data.name]
    return None


def as_array(data: Any) -> NDArray[Any]:
    """A plain array, in which masked entries are NaN or None."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, nw.DataFrame | nw.Series):
        return data.to_numpy()
    if sparse.issparse(data):
        return data.toarray()
    if not np.ma.is_masked(data):
        return np.asarray(data)
    kind = data.dtype.kind
    array = data.data.astype(data.dtype if kind in "fmM" else object)
    array[data.mask] = None
    return array


def take_rows(data: Any, rows: Indices) -> Any:
    return data.tocsr()[rows] if sparse.issparse(data) else data[rows]


def take_columns(frame: Any, positions: list[int]) -> Any:
    """By position, since polars reads names such as "*" as patterns."""
    data = frame.to_native()
    if frame.implementation.is_polars():
        columns = data.get_columns()
        return nw.from_native(
            type(data)({columns[j].name: columns[j] for j in positions})
        )
    is_arrow = frame.implementation.is_pyarrow()
    return nw.from_native(
        data.select(positions) if is_arrow else data.iloc[:, positions]
    )


def without_columns(frame: Any, names: set[str]) -> Any:
    kept = [j for j, name in enumerate(frame.columns) if name not in names]
    return take_columns(frame, kept)


def warn_if_misaligned(rows: Any, values: Any, name: str) -> None:
    """Rows are matched by position, which an index in another order contradicts."""
    indexes = _unequal_indexes(rows, values)
    if indexes and _hold_the_same(*indexes):
        warn(
            f"The index of {name} is that of the rows in another order, and they are "
            "matched by position. To match them by index, take .loc[X.index] first; "
            "if position is right, pass .to_numpy()."
        )


def warn_if_unpaired(X: Any, Y: Any) -> None:
    """Pairs are made by position, so two indexes must not name different subjects."""
    if not (indexes := _unequal_indexes(X, Y)):
        return
    first, second = indexes
    if _hold_the_same(first, second):
        warn_if_misaligned(X, Y, "Y, which is paired with X,")
    elif not _may_be_parts_of_one_table(first, second):
        names = np.array([list(map(repr, index.tolist())) for index in indexes])
        row = int(np.argmax(names[0] != names[1]))
        warn(
            f"X and Y are paired by position, but their indexes differ: row {row} is "
            f"{names[0, row]} in X and {names[1, row]} in Y. To pair them by index, "
            "call X.align(Y, join='inner', axis=0) first; if position is right, call "
            "reset_index(drop=True) on both."
        )


def _unequal_indexes(first: Any, second: Any) -> tuple[Any, Any] | None:
    if not all(isinstance(data, nw.DataFrame | nw.Series) for data in (first, second)):
        return None
    one, other = nw.maybe_get_index(first), nw.maybe_get_index(second)
    if one is None or other is None or one.equals(other):
        return None
    return one, other


def _hold_the_same(first: Any, second: Any) -> bool:
    is_alike = len(first) == len(second) and first.nlevels == second.nlevels
    return bool(is_alike and first.isin(second).all() and second.isin(first).all())


def _may_be_parts_of_one_table(first: Any, second: Any) -> bool:
    """Whether they are row numbers with none in common, or a level names each pair."""
    if first.nlevels == second.nlevels > 1:
        levels = (
            (first.get_level_values(k), second.get_level_values(k))
            for k in range(first.nlevels)
        )
        return any(one.is_unique and one.equals(other) for one, other in levels)
    are_numbers = all(i.dtype.kind in "iu" and i.name is None for i in (first, second))
    return are_numbers and not first.isin(second).any()
