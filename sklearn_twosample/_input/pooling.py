"""Two samples as pooled rows and labels, in the container that they came in."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Indices
from .coding import check_one_kind, merged_order
from .columns import Argument, Column, read_column
from .containers import as_array, as_container, is_frame, native, take_rows
from .equality import as_objects, concatenated, factorize, matched, sort_of
from .frames import end_to_end, frame_like, have_one_type, series_like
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
    places = np.concatenate([(np.arange(m) + 0.5) / m, (np.arange(n) + 0.5) / n])
    order = np.argsort(places, kind="stable")
    pooled = take_rows(stacked, order)
    if isinstance(pooled, nw.DataFrame | nw.Series):
        pooled = nw.maybe_reset_index(pooled)
    return native(pooled), (order >= m).astype(np.intp)


def stack(X: Any, Y: Any) -> Any:
    """The rows of X, then those of Y."""
    x_shape, y_shape = tuple(X.shape), tuple(Y.shape)
    frames = is_frame(X) and is_frame(Y)
    alike = len(x_shape) in (1, 2) and y_shape and x_shape[1:] == y_shape[1:]
    if not frames and not alike:
        raise ValueError(
            f"X has shape {x_shape} and Y has shape {y_shape}. Two samples must both "
            "be 1-D, or both 2-D with the same columns."
        )
    if 0 in (x_shape[0], y_shape[0]):
        raise ValueError(f"{'Y' if x_shape[0] else 'X'} is empty; both need rows.")
    if sparse.issparse(X) or sparse.issparse(Y):
        blocks: list[Any] = [Z if sparse.issparse(Z) else as_array(Z) for Z in (X, Y)]
        blocks = [sparse.csr_array(Z.reshape(Z.shape[0], -1)) for Z in blocks]
        stacked = sparse.vstack(blocks, format="csr")
        if len({block.dtype for block in blocks}) > 1:
            stacked.data = concatenated([block.data for block in blocks])
        if stacked.data.dtype == object:
            raise ValueError("No one type holds X and Y exactly. Cast them to one.")
        return stacked
    if frames:
        Y = in_order_of(X, Y)
    is_text = len(x_shape) == 1 and read_column(X, "X").form == "text"
    library = getattr(X, "implementation", None)
    is_one_library = library is not None and library == getattr(Y, "implementation", 0)
    parts = Argument(X, "X"), Argument(Y, "Y")
    if frames and (is_one_library or any(plain_numbers(p) is None for p in parts)):
        return _stack_frames(X, Y)
    if is_one_library:
        name = 0 if X.name is None else X.name
        stacked = frame_like(X, [_stack_series(X, Y)], [name])
        return stacked.get_column(name) if is_text else stacked
    stacked = _stack_arrays(*parts)
    return stacked.ravel() if is_text else stacked.reshape(len(stacked), -1)


def _stack_arrays(*parts: Argument) -> NDArray[Any]:
    arrays = [
        plain_numbers(p) if hasattr(p.data, "implementation") else as_array(p.data)
        for p in parts
    ]
    first, second = arrays
    if first is not None and second is not None:
        return _concatenated([first, second])
    columns = []
    for j, (x, y) in enumerate(zip(*map(each_column, parts), strict=True)):
        column = _joined(x, y, f"Column {j}")
        values, kind = column.present, column.present.dtype.kind
        if column.missing.any():
            values = np.empty(
                len(column.missing), values.dtype if kind in "fmM" else object
            )
            values[column.missing], values[~column.missing] = None, column.present
        columns.append(values)
    return _concatenated([column[None] for column in columns], by_column=True).T


def _concatenated(arrays: list[NDArray[Any]], by_column: bool = False) -> NDArray[Any]:
    kinds = {array.dtype.kind for array in arrays}
    if by_column and len({array.dtype for array in arrays}) > 1:
        return np.concatenate(list(map(as_objects, arrays)))
    if len(kinds) == 1 or kinds <= set("biufc"):
        return np.concatenate(arrays) if kinds <= set("USTO") else concatenated(arrays)
    return np.concatenate(list(map(as_objects, arrays)))


def _stack_frames(X: Any, Y: Any) -> Any:
    pairs = zip(X.iter_columns(), Y.iter_columns(), strict=True)
    is_pandas = X.implementation.is_pandas_like()
    names = X.to_native().columns if is_pandas else X.columns
    if is_pandas and X.implementation == Y.implementation:
        x, y = X.to_native(), Y.to_native().set_axis(names, axis=1)
        # One pass is far faster for many columns.
        if all(isinstance(t, np.dtype) and t.kind != "O" for t in x.dtypes) and list(
            x.dtypes
        ) == list(y.dtypes):
            library = nw.get_native_namespace(X)
            return nw.from_native(library.concat([x, y], ignore_index=True))
    return frame_like(X, [_stack_series(x, y) for x, y in pairs], names)


def _stack_series(x: Any, y: Any) -> Any:
    subject = f"Column {quoted(x.name)}"
    if have_one_type(x, y):
        if x.dtype == nw.Object:
            check_one_kind(_read(x, y, subject), subject)
        return end_to_end(x, y)
    column = _joined(x, y, subject)
    # One library may not know another's name for a zone.
    own = (x, y) if x.implementation == y.implementation else (x,)
    zones = {getattr(series.dtype, "time_zone", None) for series in own} - {None}
    zone = zones.pop() if len(zones) == 1 else "UTC"
    return series_like(x, column, zone if column.is_zoned else None, subject)


def _read(x: Any, y: Any, subject: str) -> dict[str, Column]:
    return {n: read_column(v, f"{subject} of {n}") for n, v in (("X", x), ("Y", y))}


def _joined(x: Any, y: Any, subject: str) -> Column:
    """The values of x, then those of y, with the meaning that they had."""
    parts = _read(x, y, subject)
    check_one_kind(parts, subject)
    missing = np.concatenate([part.missing for part in parts.values()])
    filled = matched([part for part in parts.values() if len(part.present)], subject)
    if not filled:
        return Column("number", np.empty(0), missing)
    first, arrays = filled[0], [part.present for part in filled]
    is_number = all(sort_of(array) == "numbers" for array in arrays)
    values = concatenated(arrays) if is_number else _concatenated(arrays)
    order = []
    if first.kind == "ordered":
        order = merged_order(filled, factorize([values])[0], subject)
    form = first.form if first.form == filled[-1].form else ""
    is_zoned = any(part.is_zoned for part in filled)
    return Column(first.kind, values, missing, form, tuple(order), is_zoned=is_zoned)
