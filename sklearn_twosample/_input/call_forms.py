"""Which of the two ways to call ``fit`` is meant."""

from typing import Any

import numpy as np

from .._warnings import warn
from .columns import Argument, Column
from .equality import factorize

TWO_WAYS = (
    "Call fit(X, Y) with two samples (both 1-D, or both 2-D with the same columns), or "
    "fit(Z, labels) with pooled rows and a label for each row, as from pool(X, Y)."
)


def second_argument(Y: Any, y: Any) -> Any:
    if Y is not None and y is not None:
        raise ValueError("Y and y are two names for one argument. Pass one of them.")
    return y if Y is None else Y


def has_labels(X: Argument, Y: Argument, documents: bool) -> bool:
    """Whether Y labels the rows of X, or is a second sample.

    Shapes and dtypes decide; values can only raise a warning. With ``documents``, 1-D
    text is for a vectoriser, and may have text labels.
    """
    x_shape, y_shape = X.shape, Y.shape
    if len(x_shape) == len(y_shape) == 1:
        if Y.is_sparse or x_shape != y_shape or not x_shape[0]:
            return False
        if _is_real(X.data) and _is_real(Y.data):
            return False
        return _second_column_labels(X.column, Y.column, documents)
    if len(x_shape) == 2 and y_shape == x_shape[:1] and not Y.is_sparse:
        return True
    # Frames of unequal width pass, to get an error that lists their columns.
    alike = x_shape[1:] == y_shape[1:] or (X.is_frame and Y.is_frame)
    if len(x_shape) == len(y_shape) == 2 and alike:
        return False
    message = f"X has shape {x_shape} and Y has shape {y_shape}. {TWO_WAYS}"
    if max(len(x_shape), len(y_shape)) > 2:
        message += " Flatten images or other blocks first, with X.reshape(len(X), -1)."
    raise ValueError(message)


def _is_real(data: Any) -> bool:
    """Whether it is an array that starts with a fraction, and so holds no codes."""
    return type(data) is np.ndarray and data.dtype.kind == "f" and data.item(0) % 1 > 0


def _second_column_labels(x: Column, y: Column, documents: bool) -> bool:
    """For two 1-D arguments of one length."""
    if not len(x.present) or not len(y.present):
        return False
    x_is_category, y_is_category = (c.kind in ("category", "ordered") for c in (x, y))
    if x_is_category and y_is_category:
        y_levels = factorize([y.present])[0]
        if documents and len(y_levels) == 2:
            return True
        if 2 * len(y_levels) <= len(y.present) and _share_none(x, y):
            _warn_of_second_sample("shares no category with X")
        return False
    if x_is_category or y_is_category:
        return True
    if y.present.dtype == bool:
        if x.kind == "number" and _holds_only(x, 0, 1):
            warn(
                "X and Y are both boolean, or hold only 0 and 1, and Y is read as the "
                "labels of X. To compare them as two samples, convert both to "
                "integers. If Y does hold labels, pass X as a column, of shape (n, 1)."
            )
        return True
    if x.kind == y.kind == "number":
        _warn_if_coded_labels(x, y)
    return False


def _share_none(x: Column, y: Column) -> bool:
    codes = factorize([x.present, y.present])[1]
    return not np.isin(codes[len(x.present) :], codes[: len(x.present)]).any()


def _holds_only(column: Column, low: float, high: float) -> bool:
    return bool(((column.present == low) | (column.present == high)).all())


def _warn_if_coded_labels(x: Column, y: Column) -> None:
    codes = y.present.min(), y.present.max()
    # Other usual codes are also usual counts, so they are suspect only beside reals.
    suspect = codes == (0, 1) or (
        codes in [(1, 2), (-1, 1)] and np.modf(x.present.astype(float))[0].any()
    )
    if suspect and _holds_only(y, *codes) and not _holds_only(x, *codes):
        _warn_of_second_sample(f"holds only {codes[0]:g} and {codes[1]:g}")


def _warn_of_second_sample(reason: str) -> None:
    warn(
        f"Y {reason}, has one value for each value of X, and is compared with X as a "
        "second sample. If it holds labels, pass X as a column, of shape (n, 1), and "
        "Y as a 1-D array."
    )
