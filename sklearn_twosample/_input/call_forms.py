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
    """Return whichever of ``Y`` and its other name ``y`` was passed."""
    if Y is not None and y is not None:
        raise ValueError("Y and y are two names for one argument. Pass one of them.")
    return y if Y is None else Y


def has_labels(X: Argument, Y: Argument, documents: bool) -> bool:
    """Return True if Y labels the rows of X, and False if it is a second sample.

    A 1-D Y with one value for each row of a 2-D X holds labels. Two 2-D arguments are
    two samples, and so are two 1-D arguments of different lengths. Two 1-D arguments of
    one length are told apart by ``_labels_one_column``. Shapes that fit neither way of
    calling raise a ``ValueError``.

    ``documents`` is True if the rows are for a pipeline's transformers, so that a 1-D X
    of text may be documents for a vectoriser.
    """
    x_shape, y_shape = X.shape, Y.shape
    if len(x_shape) == len(y_shape) == 1:
        if Y.is_sparse or x_shape != y_shape or x_shape[0] == 0:
            return False
        # This usual case is settled without reading the columns.
        if _starts_with_fraction(X.data) and _starts_with_fraction(Y.data):
            return False
        return _labels_one_column(X.column, Y.column, documents)
    if len(x_shape) == 2 and y_shape == x_shape[:1] and not Y.is_sparse:
        return True
    # Frames of unequal width pass, to get an error that lists their columns.
    are_alike = x_shape[1:] == y_shape[1:] or (X.is_frame and Y.is_frame)
    if len(x_shape) == len(y_shape) == 2 and are_alike:
        return False
    message = f"X has shape {x_shape} and Y has shape {y_shape}. {TWO_WAYS}"
    if max(len(x_shape), len(y_shape)) > 2:
        message += " Flatten images or other blocks first, with X.reshape(len(X), -1)."
    raise ValueError(message)


def _starts_with_fraction(data: Any) -> bool:
    """Return whether the data is a float array whose first value is no whole number.

    Such an array is taken to hold measurements, and not codes of labels.
    """
    return type(data) is np.ndarray and data.dtype.kind == "f" and data.item(0) % 1 > 0


def _labels_one_column(x: Column, y: Column, documents: bool) -> bool:
    """Return True if y holds the labels of x, and False if it is a second sample.

    The two columns have the same length. y holds labels if exactly one of the two is
    categorical, or if y is boolean. If both are categorical, y holds labels only if it
    has two distinct values and ``documents`` says that x may be text for a vectoriser.
    A warning is given where the values suggest that the user meant the other reading.
    """
    if not x.has_values or not y.has_values:
        return False
    if x.is_categorical and y.is_categorical:
        y_levels, _ = factorize([y.present])
        if documents and len(y_levels) == 2:
            return True
        repeats_as_labels_do = len(y.present) >= 2 * len(y_levels)
        if repeats_as_labels_do and not _share_a_value(x, y):
            _warn_of_second_sample("shares no category with X")
        return False
    if x.is_categorical or y.is_categorical:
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


def _share_a_value(x: Column, y: Column) -> bool:
    _, codes = factorize([x.present, y.present])
    x_codes, y_codes = codes[: len(x.present)], codes[len(x.present) :]
    return bool(np.isin(y_codes, x_codes).any())


def _holds_only(column: Column, low: float, high: float) -> bool:
    return bool(((column.present == low) | (column.present == high)).all())


def _warn_if_coded_labels(x: Column, y: Column) -> None:
    """Warn if y, which is read as a second sample, looks like numeric labels of x.

    It does if it holds only 0 and 1, only 1 and 2, or only -1 and 1, while x holds
    other numbers.
    """
    low, high = y.present.min(), y.present.max()
    if (low, high) in [(1, 2), (-1, 1)]:
        # These codes are also usual counts, so they are suspect only beside fractions.
        fractions, _ = np.modf(x.present.astype(float))
        is_suspect = fractions.any()
    else:
        is_suspect = (low, high) == (0, 1)
    if is_suspect and _holds_only(y, low, high) and not _holds_only(x, low, high):
        _warn_of_second_sample(f"holds only {low:g} and {high:g}")


def _warn_of_second_sample(reason: str) -> None:
    warn(
        f"Y {reason}, has one value for each value of X, and is compared with X as a "
        "second sample. If it holds labels, pass X as a column, of shape (n, 1), and "
        "Y as a 1-D array."
    )
