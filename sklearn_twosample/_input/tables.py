"""Arrays, frames and series of any common kind, as float64 with NaN for missing."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Flags, Floats, Matrix
from .._warnings import warn

_ENCODE_TEXT = (
    "holds text or categories. Encode it as numbers first, for example with "
    "OneHotEncoder or a text vectoriser in a Pipeline fitted on pool(X, Y)."
)
_ENCODE_DATES = (
    "holds dates or times. Encode it as numbers first, for example as days since a "
    "fixed date."
)


class NotNumericError(ValueError, TypeError):
    """Bad input is a ValueError here; scikit-learn expects a TypeError for this."""


@dataclass(frozen=True)
class Table:
    """One argument of ``fit``: two-dimensional, and perhaps the caller's memory."""

    name: str
    values: Matrix
    columns: list[Any] | None

    def incomplete_rows(self, nan_policy: str) -> Flags:
        """The rows to omit. Raises for what the policy does not allow."""
        is_sparse = sparse.issparse(self.values)
        entries = self.values.data if is_sparse else self.values
        incomplete = np.zeros(self.values.shape[0], bool)
        if np.isfinite(entries).all():
            return incomplete

        def where(flags: Flags) -> tuple[NDArray[Any], ...]:
            if is_sparse:
                return tuple(axis[flags] for axis in self.values.tocoo().coords)
            return np.nonzero(flags)

        rows, columns = where(np.isinf(entries))
        if len(rows):
            raise ValueError(
                f"{self._place(columns[0])} contains infinity, first in row {rows[0]}. "
                "Replace it by a finite value, or by NaN with nan_policy='omit'."
            )
        rows, columns = where(np.isnan(entries))
        counts = np.bincount(columns)
        if counts.max() == len(incomplete):
            raise ValueError(
                f"{self._place(counts.argmax())} is all missing (NaN). Drop the column."
            )
        if nan_policy == "raise":
            raise ValueError(
                f"{self._place(columns[0])} contains a missing value (NaN), first in "
                f"row {rows[0]}. Impute it, or drop such rows with nan_policy='omit' "
                "on the test that you fit."
            )
        incomplete[rows] = True
        return incomplete

    def _place(self, column: Any) -> str:
        label = int(column) if self.columns is None else self.columns[column]
        return f"Column {quoted(label)} of {self.name}"


def quoted(label: Any) -> str:
    """A class or a column, as text."""
    return repr(str(label)) if isinstance(label, str) else str(label)


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and len(getattr(data, "shape", ())) == 2


def column_labels(frame: Any) -> list[Any]:
    # An Arrow table keeps its data in `columns`, and its labels apart.
    is_arrow = hasattr(type(frame), "column_names")
    return list(frame.column_names if is_arrow else frame.columns)


def is_categorical(column: Any) -> bool:
    dtype = str(getattr(column, "dtype", "")).lower()
    return dtype.startswith(("categor", "enum", "dictionary"))


def is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return type(value).__name__ in ("NAType", "NaTType")


def as_container(data: Any, name: str) -> Any:
    """The data as something with a shape. Frames and sparse matrices are kept."""
    if isinstance(data, np.ndarray):
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    if hasattr(data, "shape"):
        return data
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Give every row the same columns."
        ) from error
    # NumPy turns the numbers and NaNs that stand beside a string into strings.
    return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array


def as_array(data: Any) -> NDArray[Any]:
    """A plain array, in which masked entries are NaN or None."""
    if not np.ma.is_masked(data) or not np.ma.isMaskedArray(data):
        return np.asarray(data)
    array = data.data.astype(float if data.dtype.kind == "f" else object)
    array[data.mask] = None
    return array


def read_table(data: Any, name: str) -> Table:
    """Convert a container of one or two dimensions."""
    if sparse.issparse(data):
        _check_kind(data.dtype.kind, name)
        data = data.reshape(-1, 1) if data.ndim == 1 else data
        values = sparse.csr_array(data.astype(np.float64), copy=True)
        values.sum_duplicates()
        return Table(name, values, None)
    if is_frame(data):
        return Table(name, _frame_values(data, name), column_labels(data))
    if len(data.shape) == 1:
        label = getattr(data, "name", None)
        columns = [label] if isinstance(label, str) and label else None
        return Table(name, _column_values(data, name)[:, None], columns)
    array = as_array(data)
    if array.dtype.kind in "biuf":
        return Table(name, _as_floats(array, name), None)
    return Table(name, _stack(dict(enumerate(array.T)).items(), name), None)


def _frame_values(frame: Any, name: str) -> Floats:
    labels = column_labels(frame)
    if not hasattr(frame, "iloc"):
        return _stack([(label, frame[label]) for label in labels], name)
    if all(isinstance(d, np.dtype) and d.kind in "biuf" for d in set(frame.dtypes)):
        values = frame.to_numpy(dtype=np.float64)
        if not _has_huge(values):
            return values
    return _stack(frame.items(), name)


def _stack(labelled_columns: Any, name: str) -> Floats:
    return np.column_stack(
        [
            _column_values(column, f"Column {label!r} of {name}")
            for label, column in labelled_columns
        ]
    )


def _column_values(column: Any, place: str) -> Floats:
    if is_categorical(column):
        raise ValueError(f"{place} {_ENCODE_TEXT}")
    array = as_array(column)
    _check_kind(array.dtype.kind, place)
    if array.dtype != object:
        return _as_floats(array, place)
    array = np.where([is_missing(value) for value in array], np.nan, array)
    for kind in set(map(type, array)):
        if issubclass(kind, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(f"{place} {_ENCODE_DATES}")
        _check_kind(np.dtype(kind).kind, place)
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise NotNumericError(
            f"{place} is not numeric ({error}). Encode it as numbers first."
        ) from error


def _has_huge(values: NDArray[Any]) -> bool:
    return bool(values.max() > 2**53 or values.min() < -(2**53))


def _as_floats(array: NDArray[Any], place: str) -> Floats:
    floats = array.astype(np.float64, copy=False)
    is_risky = array.dtype.kind in "iu" and _has_huge(floats)
    if is_risky and len(np.unique(floats)) < len(np.unique(array)):
        warn(
            f"{place} holds integers beyond 2**53, some of which become equal in "
            "float64. Subtract one offset from both samples first."
        )
    return floats


def _check_kind(kind: str, place: str) -> None:
    if kind in "UST":
        raise ValueError(f"{place} {_ENCODE_TEXT}")
    if kind in "mM":
        raise ValueError(f"{place} {_ENCODE_DATES}")
    if kind == "c":
        raise ValueError(
            f"Complex data not supported: {place} is complex. Pass its real and "
            "imaginary parts as columns."
        )
    if kind == "V":
        raise ValueError(f"{place} holds records. Pass a frame or a plain array.")


def column_order(first: list[Any], second: list[Any]) -> list[int]:
    """Where each of the first frame's columns stands in the second."""
    if first == second:
        return list(range(len(first)))
    position = {label: j for j, label in enumerate(second)}
    known = set(first)
    if known != set(position):
        raise ValueError(
            "X and Y have different columns. "
            f"Only in X: {[label for label in first if label not in position]}. "
            f"Only in Y: {[label for label in second if label not in known]}. "
            "Select the same columns from both."
        )
    if len(known) < max(len(first), len(second)):
        raise ValueError(
            "X and Y repeat a column name, so their columns cannot be matched by name. "
            "Rename the columns, or put them in the same order."
        )
    return [position[label] for label in first]
