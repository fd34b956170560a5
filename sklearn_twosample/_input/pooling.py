"""Two samples as pooled rows and labels, in the container that they came in."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Indices
from .calls import holds_text
from .tables import as_array, as_container, column_labels, column_order, is_frame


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
        Two pandas or two polars frames stay a frame, with a fresh index, and sparse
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
    if hasattr(pooled, "reset_index"):
        pooled = pooled.reset_index(drop=True)
    return pooled, (order >= m).astype(np.intp)


def stack(X: Any, Y: Any) -> Any:
    """The rows of X, then those of Y."""
    x_shape, y_shape = tuple(X.shape), tuple(Y.shape)
    frames = is_frame(X) and is_frame(Y)
    if not frames and (
        len(x_shape) not in (1, 2) or x_shape[1:] != y_shape[1:] or not y_shape
    ):
        raise ValueError(
            f"X has shape {x_shape} and Y has shape {y_shape}. Two samples must both "
            "be 1-D, or both 2-D with the same columns."
        )
    if 0 in (x_shape[0], y_shape[0]):
        raise ValueError(f"{'Y' if x_shape[0] else 'X'} is empty; both need rows.")
    if sparse.issparse(X) or sparse.issparse(Y):
        return sparse.vstack([sparse.csr_array(X), sparse.csr_array(Y)], format="csr")
    if frames:
        labels = column_labels(Y)
        order = column_order(column_labels(X), labels)
        Y = (
            Y.iloc[:, order]
            if hasattr(Y, "iloc")
            else Y.select([labels[j] for j in order])
        )
    library = _library(X) if _library(X) == _library(Y) else None
    if library in ("pandas", "polars"):
        if not frames:
            X, Y = X.to_frame(), Y.rename(X.name).to_frame()
        relaxed = {"how": "vertical_relaxed"} if library == "polars" else {}
        stacked = sys.modules[library].concat([X, Y], **relaxed)
        if frames:
            return stacked
        column = stacked[stacked.columns[0]]
        return column if holds_text(column) else stacked
    stacked = np.concatenate([as_array(X), as_array(Y)])
    return (
        stacked[:, None] if stacked.ndim == 1 and not holds_text(stacked) else stacked
    )


def _library(data: Any) -> str | None:
    """The frame library that a class, or a subclass of one, comes from."""
    roots = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    return next((name for name in ("pandas", "polars") if name in roots), None)


def take_rows(data: Any, rows: Indices) -> Any:
    if sparse.issparse(data):
        return data.tocsr()[rows]
    return data.iloc[rows] if hasattr(data, "iloc") else data[rows]
