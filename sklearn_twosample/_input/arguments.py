"""Which of the two ways to call ``fit`` is meant."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .._warnings import warn
from .coding import factorize
from .columns import Column, read_column
from .containers import as_array, as_container, is_frame, warn_if_misaligned
from .keywords import Keywords, take_named_columns

TWO_WAYS = (
    "Call fit(X, Y) with two samples (both 1-D, or both 2-D with the same columns), or "
    "fit(Z, labels) with pooled rows and a label for each row, as from pool(X, Y)."
)


@dataclass(frozen=True)
class Arguments:
    """The arguments of ``fit``, as containers."""

    X: Any
    Y: Any
    #: Whether Y labels the rows of X, or is a second sample.
    labelled: bool
    keywords: Keywords = field(default_factory=Keywords)

    @property
    def parts(self) -> dict[str, Any]:
        """The containers that hold rows."""
        return {"X": self.X} if self.labelled else {"X": self.X, "Y": self.Y}


def read_arguments(
    X: Any,
    Y: Any,
    y: Any = None,
    keywords: Keywords | None = None,
    *,
    documents: bool = False,
) -> Arguments:
    """With ``documents``, 1-D text is for a vectoriser, and may have text labels."""
    if Y is not None and y is not None:
        raise ValueError("Y and y are two names for one argument. Pass one of them.")
    Y = y if Y is None else Y
    if Y is None:
        raise ValueError(
            f"A test requires y to be passed, but the target y is None. {TWO_WAYS}"
        )
    X, Y = as_container(X, "X"), as_container(Y, "Y")
    X, Y, keywords = take_named_columns(X, Y, keywords or Keywords())
    labelled = _has_labels(X, Y, documents)
    for name, shape in ("X", tuple(X.shape)), ("Y", tuple(Y.shape)):
        if 0 in shape:
            what = "sample(s)" if shape[0] == 0 else "feature(s)"
            raise ValueError(
                f"{name} is empty: it has 0 {what} (shape={shape}) while a minimum of "
                "1 is required."
            )
    if labelled:
        warn_if_misaligned(X, Y, "the labels")
    return Arguments(X, Y, labelled, keywords)


def _has_labels(X: Any, Y: Any, documents: bool) -> bool:
    """Judged by shapes and dtypes; values can only raise a warning."""
    x_shape, y_shape = tuple(X.shape), tuple(Y.shape)
    if len(x_shape) == len(y_shape) == 1:
        if sparse.issparse(Y) or x_shape != y_shape or not x_shape[0]:
            return False
        return _second_column_labels(X, Y, documents)
    if len(x_shape) == 2 and y_shape == x_shape[:1] and not sparse.issparse(Y):
        return True
    # Frames of unequal width pass, to get an error that lists their columns.
    alike = x_shape[1:] == y_shape[1:] or (is_frame(X) and is_frame(Y))
    if len(x_shape) == len(y_shape) == 2 and alike:
        return False
    hint = ""
    if max(len(x_shape), len(y_shape)) > 2:
        hint = " Flatten images or other blocks first, with X.reshape(len(X), -1)."
    raise ValueError(
        f"X has shape {x_shape} and Y has shape {y_shape}. {TWO_WAYS}{hint}"
    )


def _second_column_labels(X: Any, Y: Any, documents: bool) -> bool:
    """For two 1-D arguments of one length."""
    x = read_column(as_array(X) if sparse.issparse(X) else X, "X")
    y = read_column(Y, "Y")
    if not len(x.present) or not len(y.present):
        return False
    x_is_category, y_is_category = (c.kind in ("category", "ordered") for c in (x, y))
    if x_is_category and y_is_category:
        y_levels = factorize([y.present])[0]
        if documents and len(y_levels) == 2:
            return True
        if 2 * len(y_levels) <= len(y.present) and set(y_levels).isdisjoint(x.present):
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
