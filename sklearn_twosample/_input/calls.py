"""Which of the two ways to call ``fit`` is meant, and whether it is safe."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.pipeline import Pipeline

from .._typing import Indices
from .._warnings import warn
from .tables import as_array, is_categorical, is_frame, is_missing

TWO_WAYS = (
    "Call fit(X, Y) with two samples (both 1-D, or both 2-D with the same columns), or "
    "fit(Z, labels) with pooled rows and one of two labels for each row, as from "
    "pool(X, Y)."
)


def has_labels(X: Any, Y: Any) -> bool:
    """Whether Y labels the rows of X, judging by shapes and dtypes alone."""
    x_shape, y_shape = tuple(X.shape), tuple(Y.shape)
    if len(y_shape) == 1 and len(x_shape) in (1, 2) and not sparse.issparse(Y):
        if len(x_shape) == 1 and not _holds_labels(Y) and not holds_text(X):
            return False
        if x_shape[0] == y_shape[0]:
            return True
    # Frames of unequal width pass, to get an error that lists their columns.
    alike = x_shape[1:] == y_shape[1:] or (is_frame(X) and is_frame(Y))
    if len(x_shape) == len(y_shape) == 2 and alike:
        return False
    hint = ""
    if len(x_shape) == len(y_shape) == 1:
        hint = (
            " Strings, booleans and categories in a 1-D Y are labels: to compare them "
            "as a sample, encode them as numbers."
        )
    raise ValueError(
        f"X has shape {x_shape} and Y has shape {y_shape}. {TWO_WAYS}{hint}"
    )


def _holds_only(column: Any, kinds: str, types: tuple[type, ...]) -> bool:
    array = as_array(column)
    if array.dtype != object:
        return array.dtype.kind in kinds
    present = {type(value) for value in array if not is_missing(value)}
    return bool(present) and all(issubclass(kind, types) for kind in present)


def holds_text(column: Any) -> bool:
    return _holds_only(column, "UST", (str, bytes))


def _holds_labels(column: Any) -> bool:
    return is_categorical(column) or _holds_only(
        column, "bUST", (str, bytes, bool, np.bool_)
    )


def read_labels(labels: Any, nan_policy: str) -> tuple[NDArray[Any], Indices]:
    """The two classes, and each row's: 0, 1, or -1 where the label is missing."""
    array = as_array(labels)
    if array.dtype == object:
        # Sorting many objects is slow, so only the distinct ones are looked at.
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(value, len(seen)) for value in array])
        distinct = np.fromiter(seen, object)
        absent = np.array([is_missing(value) for value in distinct], bool)
    else:
        distinct, codes = np.unique(array, return_inverse=True)
        absent = distinct != distinct
    missing = absent[codes]
    if missing.any() and nan_policy == "raise":
        raise ValueError(
            f"The label of row {missing.argmax()} is missing (NaN). Pass "
            "nan_policy='omit' to drop such rows."
        )
    try:
        classes, found = np.unique(distinct[~absent], return_inverse=True)
    except TypeError as error:
        raise ValueError(
            "The labels mix types that cannot be sorted. Use strings alone or numbers "
            "alone."
        ) from error
    if len(classes) == 1:
        raise ValueError(
            f"The labels hold one class only, {classes.tolist()[0]!r}; a test needs "
            "two. In cross-validation, give every fold both samples: pass "
            "cv=StratifiedKFold(), or take the rows from pool(X, Y), which interleaves "
            "them."
        )
    if len(classes) != 2:
        raise ValueError(
            f"Y, of shape {array.shape}, was read as labels, but holds {len(classes)} "
            f"distinct values where a two-sample test needs two. {TWO_WAYS}"
        )
    groups = np.full(len(distinct), -1, np.intp)
    groups[~absent] = found
    return classes, groups[codes]


def warn_if_labels(x: NDArray[Any], y: NDArray[Any]) -> None:
    """Warn when the second of two univariate samples may be meant as labels."""
    if len(x) != len(y):
        return
    codes = y.min(), y.max()

    def is_coded(values: NDArray[Any]) -> bool:
        return bool(((values == codes[0]) | (values == codes[1])).all())

    # Other usual codes are also usual counts, so they are suspect only beside reals.
    suspect = codes == (0, 1) or (codes in [(1, 2), (-1, 1)] and (x % 1).any())
    if suspect and is_coded(y) and not is_coded(x):
        warn(
            f"Y holds only {codes[0]:g} and {codes[1]:g}, one for each value of X, and "
            "is compared with X as a second sample. If it holds labels, pass X as a "
            "column, of shape (n, 1), and Y as a 1-D array."
        )


def warn_if_samples(X: Any, Y: Any) -> None:
    """Warn when values and labels may be meant as two boolean samples."""
    if len(X.shape) == 1 and all(_holds_only(v, "b", (bool, np.bool_)) for v in (X, Y)):
        warn(
            "X and Y are both boolean, and Y is read as the labels of X. To compare "
            "them as two samples, convert both to integers. If Y does hold labels, "
            "pass X as a column, of shape (n, 1)."
        )


def refuse_pipeline(test_class: type) -> None:
    """Raise if a Pipeline has transformed X alone on the way to this test.

    A Pipeline tells its last step nothing about itself, so only the call stack can
    show that the second sample came through as an untransformed target.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_name in ("fit", "fit_transform", "score"):
            caller = frame.f_locals.get("self")
            if isinstance(caller, Pipeline) and _transforms_for(caller, test_class):
                raise ValueError(
                    "A Pipeline transforms X but not Y, so it would make two like "
                    "samples differ. Pool them first: Z, labels = pool(X, Y), then "
                    "pipeline.fit(Z, labels)."
                )


def _transforms_for(pipeline: Pipeline, test_class: type) -> bool:
    steps = [step for _, step in pipeline.steps]
    first = next(
        (k for k, step in enumerate(steps) if hasattr(step, "transform")), None
    )
    later = [] if first is None else steps[first + 1 :]
    return any(_holds(step, test_class) for step in later)


def _holds(step: Any, test_class: type) -> bool:
    if isinstance(step, Pipeline):
        return any(_holds(inner, test_class) for _, inner in step.steps)
    if isinstance(step, test_class):
        return True
    return hasattr(step, "estimator") and _holds(step.estimator, test_class)
