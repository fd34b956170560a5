"""Two samples as pooled rows and labels, in the container that they came in."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Indices
from .coding import check_one_kind, merged_order
from .columns import Argument, Column, read_column
from .containers import (
    as_array,
    as_container,
    dtype_with_missing,
    is_frame,
    is_frame_or_series,
    native,
    take_rows,
)
from .equality import factorize, family_of, matched
from .frames import end_to_end, frame_like, have_one_type, series_like
from .precision import concatenate_as_objects, concatenate_exactly
from .tables import each_column, in_order_of, plain_numbers
from .text import quoted


def pool(X: Any, Y: Any) -> tuple[Any, Indices]:
    """Pool two samples into rows and labels, as pipelines and searches need them.

    The rows are interleaved in proportion, so every long enough stretch of them,
    such as an unshuffled fold, holds both samples. Each sample keeps its own order.
    A column whose types differ gets one that holds every value.

    Parameters
    ----------
    X : array-like, frame or sparse matrix of shape (m,) or (m, n_features)
        The first sample. It may hold text or missing values.
    Y : array-like, frame or sparse matrix of shape (n,) or (n, n_features)
        The second sample. Two frames are matched by column name.

    Returns
    -------
    Z : ndarray, frame or sparse matrix of shape (m + n, n_features)
        Two frames give a frame like X, with a fresh index, except that plain numbers
        from two libraries give an array. Sparse input stays sparse. 1-D numbers
        become one column; 1-D text stays 1-D.
    labels : ndarray of shape (m + n,)
        0 for the rows of X and 1 for those of Y.

    Examples
    --------
    >>> from sklearn_twosample import pool
    >>> Z, labels = pool([1, 2], [10, 20, 30, 40])
    >>> Z.ravel(), labels
    (array([10,  1, 20, 30,  2, 40]), array([1, 0, 1, 1, 0, 1]))
    """
    X, Y = as_container(X, "X"), as_container(Y, "Y")
    stacked = stack(X, Y)
    m, n = X.shape[0], Y.shape[0]
    # Each sample is spread evenly between 0 and 1, and the two are merged by place.
    places = np.concatenate([(np.arange(m) + 0.5) / m, (np.arange(n) + 0.5) / n])
    order = np.argsort(places, kind="stable")
    pooled = take_rows(stacked, order)
    if is_frame_or_series(pooled):
        pooled = nw.maybe_reset_index(pooled)
    return native(pooled), (order >= m).astype(np.intp)


def stack(X: Any, Y: Any) -> Any:
    """Return one container with the rows of the container X, then those of Y.

    It is 2-D, unless the samples are 1-D text, which a vectoriser needs as it is.
    """
    _check_shapes(X, Y)
    if sparse.issparse(X) or sparse.issparse(Y):
        return _stack_sparse(X, Y)
    is_one_library = (
        is_frame_or_series(X)
        and is_frame_or_series(Y)
        and X.implementation == Y.implementation
    )
    if is_frame(X) and is_frame(Y):
        Y = in_order_of(X, Y)
        if is_one_library or not _are_plain_numbers(X, Y):
            return _stack_frames(X, Y)
    is_text = len(X.shape) == 1 and read_column(X, "X").form == "text"
    if is_one_library:
        name = 0 if X.name is None else X.name
        frame = frame_like(X, [_stack_series(X, Y)], [name])
        return frame.get_column(name) if is_text else frame
    array = _stack_as_array(Argument(X, "X"), Argument(Y, "Y"))
    return array.ravel() if is_text else array.reshape(len(array), -1)


def _check_shapes(X: Any, Y: Any) -> None:
    """Refuse samples that are empty, or whose shapes do not fit together."""
    x_shape, y_shape = tuple(X.shape), tuple(Y.shape)
    are_alike = len(x_shape) == len(y_shape) in (1, 2) and x_shape[1:] == y_shape[1:]
    # Frames of unequal width pass, to get an error that lists their columns.
    if not are_alike and not (is_frame(X) and is_frame(Y)):
        raise ValueError(
            f"X has shape {x_shape} and Y has shape {y_shape}. Two samples must both "
            "be 1-D, or both 2-D with the same columns."
        )
    for name, shape in ("X", x_shape), ("Y", y_shape):
        if shape[0] == 0:
            raise ValueError(f"{name} is empty; both need rows.")


def _are_plain_numbers(X: Any, Y: Any) -> bool:
    parts = Argument(X, "X"), Argument(Y, "Y")
    return all(plain_numbers(part) is not None for part in parts)


def _stack_sparse(X: Any, Y: Any) -> Any:
    """Return two samples, of which one at least is sparse, as one CSR array."""
    matrices = []
    for sample in X, Y:
        matrix = sample if sparse.issparse(sample) else as_array(sample)
        matrices.append(sparse.csr_array(matrix.reshape(matrix.shape[0], -1)))
    stacked = sparse.vstack(matrices, format="csr")
    if matrices[0].dtype != matrices[1].dtype:
        stacked.data = concatenate_exactly([matrix.data for matrix in matrices])
    if stacked.data.dtype == object:
        raise ValueError("No one type holds X and Y exactly. Cast them to one.")
    return stacked


def _stack_as_array(X: Argument, Y: Argument) -> NDArray[Any]:
    """Return the rows of X and then those of Y as one NumPy array.

    Both samples are dense. If their columns come out with different dtypes, the array
    holds objects.
    """
    x_array, y_array = _whole_array(X), _whole_array(Y)
    if x_array is not None and y_array is not None:
        return _concatenate([x_array, y_array])
    pairs = zip(each_column(X), each_column(Y), strict=True)
    columns = [
        _array_with_missing(_join_columns(x, y, f"Column {j}"))
        for j, (x, y) in enumerate(pairs)
    ]
    transposed = [column[np.newaxis] for column in columns]
    if len({column.dtype for column in columns}) > 1:
        return concatenate_as_objects(transposed).T
    return np.concatenate(transposed).T


def _whole_array(sample: Argument) -> NDArray[Any] | None:
    """Return a sample as an array, or None if it must be read column by column."""
    if is_frame_or_series(sample.data):
        return plain_numbers(sample)
    return as_array(sample.data)


def _array_with_missing(column: Column) -> NDArray[Any]:
    """Return a value for each row of a column: NaN, NaT or None where it is missing."""
    if not column.missing.any():
        return column.present
    values = np.empty(len(column.missing), dtype_with_missing(column.present.dtype))
    values[column.missing] = None
    values[~column.missing] = column.present
    return values


def _concatenate(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return arrays of any dtypes end to end, in a dtype that holds every value.

    That is ``object`` if need be. If one of two arrays has shorter floats, its values
    that are roundings of the other's are made equal to them, so that ties survive.
    """
    kinds = {array.dtype.kind for array in arrays}
    if kinds <= set("biufc") or kinds in ({"m"}, {"M"}):
        return concatenate_exactly(arrays)
    if len(kinds) == 1:
        return np.concatenate(arrays)
    return concatenate_as_objects(arrays)


def _stack_frames(X: Any, Y: Any) -> Any:
    """Return two frames with the same columns as one narwhals frame of X's library."""
    is_pandas = X.implementation.is_pandas_like()
    names = X.to_native().columns if is_pandas else X.columns
    if is_pandas and X.implementation == Y.implementation:
        x, y = X.to_native(), Y.to_native().set_axis(names, axis=1)
        has_simple_types = all(
            isinstance(dtype, np.dtype) and dtype.kind != "O" for dtype in x.dtypes
        )
        if has_simple_types and list(x.dtypes) == list(y.dtypes):
            # One pass is far faster for many columns.
            library = nw.get_native_namespace(X)
            return nw.from_native(library.concat([x, y], ignore_index=True))
    pairs = zip(X.iter_columns(), Y.iter_columns(), strict=True)
    return frame_like(X, [_stack_series(x, y) for x, y in pairs], names)


def _stack_series(x: Any, y: Any) -> Any:
    """Return two narwhals series as one native series of x's library."""
    subject = f"Column {quoted(x.name)}"
    if have_one_type(x, y):
        if x.dtype == nw.Object:
            check_one_kind(_read_both(x, y, subject), subject)
        return end_to_end(x, y)
    column = _join_columns(x, y, subject)
    zone = _common_zone(x, y) if column.is_zoned else None
    return series_like(x, column, zone, subject)


def _common_zone(x: Any, y: Any) -> str:
    """Return the one time zone that two narwhals series name, or else "UTC"."""
    # One library may not know another's name for a zone.
    named_by = (x, y) if x.implementation == y.implementation else (x,)
    zones: set[Any] = {getattr(series.dtype, "time_zone", None) for series in named_by}
    zones.discard(None)
    return zones.pop() if len(zones) == 1 else "UTC"


def _read_both(x: Any, y: Any, subject: str) -> dict[str, Column]:
    return {
        "X": read_column(x, f"{subject} of X"),
        "Y": read_column(y, f"{subject} of Y"),
    }


def _join_columns(x: Any, y: Any, subject: str) -> Column:
    """Return one ``Column`` with the values of x and then those of y.

    x and y are the two samples' parts of a column, as 1-D arrays or narwhals series.
    Their values are converted to one type that holds them all, and their orders of
    categories are merged. Parts of different kinds, such as numbers and text, are
    refused. ``subject`` is what messages call the column.
    """
    parts = _read_both(x, y, subject)
    check_one_kind(parts, subject)
    missing = np.concatenate([part.missing for part in parts.values()])
    columns = matched([part for part in parts.values() if part.has_values], subject)
    if not columns:
        return Column.all_missing(len(missing))
    arrays = [column.present for column in columns]
    # Numbers may be objects too, such as decimals.
    are_numbers = all(family_of(array) == "numbers" for array in arrays)
    values = concatenate_exactly(arrays) if are_numbers else _concatenate(arrays)
    first, last = columns[0], columns[-1]
    order = []
    if first.kind == "ordered":
        levels, _ = factorize([values])
        order = merged_order(columns, levels, subject)
    form = first.form if first.form == last.form else ""
    is_zoned = first.is_zoned or last.is_zoned
    return Column(first.kind, values, missing, form, tuple(order), is_zoned=is_zoned)
