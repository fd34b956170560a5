"""Two samples as pooled rows and labels, in the container that they came in."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._typing import Indices
from .coding import check_one_kind, factorize, merged_order, same_precision
from .columns import read_column
from .containers import as_array, as_container, is_frame, native, take_rows
from .tables import in_order_of
from .text import quoted


def pool(X: Any, Y: Any) -> tuple[Any, Indices]:
    """Pool two samples into rows and labels, as pipelines and searches need them.

    The rows are interleaved in proportion, so every long enough stretch of them,
    such as an unshuffled fold, holds both samples. Each sample keeps its own order.

    Parameters
    ----------
    X : array-like, frame or sparse matrix of shape (m,) or (m, n_features)
        The first sample. It may hold text or missing values.
    Y : array-like, frame or sparse matrix of shape (n,) or (n, n_features)
        The second sample. Two frames are matched by column name.

    Returns
    -------
    Z : ndarray, frame or sparse matrix of shape (m + n, n_features)
        Two frames of one library stay such a frame, with a fresh index, and sparse
        input stays sparse. 1-D numbers become one column; 1-D text stays 1-D.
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
        blocks = [Z if sparse.issparse(Z) else as_array(Z) for Z in (X, Y)]
        blocks = [sparse.csr_array(Z.reshape(Z.shape[0], -1)) for Z in blocks]
        return sparse.vstack(same_precision(blocks), format="csr")
    if frames:
        Y = in_order_of(X, Y)
    is_text = len(x_shape) == 1 and read_column(X, "X").form == "text"
    library = getattr(X, "implementation", None)
    if library is not None and library == getattr(Y, "implementation", None):
        if frames:
            return _stack_frames(X, Y)
        name = 0 if X.name is None else X.name
        stacked = _stack_frames(X.alias(name).to_frame(), Y.alias(name).to_frame())
        return stacked.get_column(name) if is_text else stacked
    arrays = same_precision([as_array(X), as_array(Y)])
    if len({array.dtype.kind in "US" for array in arrays}) > 1:
        arrays = [array.astype(object) for array in arrays]
    stacked = np.concatenate(arrays)
    return stacked[:, None] if stacked.ndim == 1 and not is_text else stacked


def _stack_frames(X: Any, Y: Any) -> Any:
    x_types, y_types = X.schema, Y.schema
    unlike = [n for n, own in x_types.items() if own != y_types[n] or own == nw.Object]
    pairs = [_in_one_type(X.get_column(name), Y.get_column(name)) for name in unlike]
    if pairs:
        of_x, of_y = zip(*pairs, strict=True)
        X, Y = X.with_columns(*of_x), Y.with_columns(*of_y)
    stacked = nw.concat([nw.maybe_reset_index(X), nw.maybe_reset_index(Y)])
    # pandas forgets that a column is categorical if the samples' categories differ.
    types = stacked.schema.items()
    lost = [name for name, dtype in types if x_types[name] == nw.Categorical != dtype]
    restored = [stacked.get_column(name).cast(nw.Categorical) for name in lost]
    return stacked.with_columns(*restored) if restored else stacked


def _in_one_type(x: Any, y: Any) -> tuple[Any, Any]:
    """Two series as types that keep their meaning when they are stacked."""
    subject = f"Column {quoted(x.name)}"
    parts = {"X": read_column(x, subject), "Y": read_column(y, subject)}
    check_one_kind(parts, subject)
    first, second = parts.values()
    is_loose = any(dtype in (nw.Object, nw.Unknown) for dtype in (x.dtype, y.dtype))
    if is_loose and x.implementation.is_pandas_like():
        return x, y
    if not len(first.present) or not len(second.present):
        filled = x if len(first.present) else y
        return x.cast(filled.dtype), y.cast(filled.dtype)
    dtype: Any
    if x.dtype.is_float() and y.dtype.is_float():
        dtype = x.dtype if first.present.itemsize < second.present.itemsize else y.dtype
    elif x.dtype.is_integer() and y.dtype.is_integer():
        dtype = nw.Int64
    elif first.kind == "number":
        dtype = nw.Float64
    elif first.kind == "time":
        units = {getattr(series.dtype, "time_unit", "ms") for series in (x, y)}
        unit: Any = min(units, key=["ns", "us", "ms", "s"].index)
        dtype = nw.Duration(unit) if first.form == "duration" else nw.Datetime(unit)
        x, y = map(_in_utc, (x, y))
    elif first.kind == "ordered":
        levels = factorize([first.present, second.present])[0]
        dtype = nw.Enum(merged_order([first.order, second.order], levels, subject))
    else:
        dtype = nw.String
    return x.cast(dtype), y.cast(dtype)


def _in_utc(series: Any) -> Any:
    if getattr(series.dtype, "time_zone", None) is None:
        return series
    return series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
