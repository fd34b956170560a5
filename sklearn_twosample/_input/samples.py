"""Two checked samples in one float64 matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Attributes, Floats, Indices, Matrix
from .calls import TWO_WAYS, has_labels, read_labels, warn_if_labels, warn_if_samples
from .tables import Table, as_container, column_order, quoted, read_table


@dataclass(frozen=True)
class Samples:
    """The pooled rows, X first, whichever way they were passed."""

    #: The rows; or the caller's matrix of distances, read through `precomputed_rows`.
    data: Matrix
    m: int
    n: int
    #: Where each pooled row stood in the input, which had `n_input_rows`.
    rows: Indices
    n_input_rows: int
    classes: NDArray[Any]
    names: tuple[str, str]
    columns: list[Any] | None
    precomputed_rows: Indices | None = None

    @property
    def precomputed(self) -> bool:
        return self.precomputed_rows is not None

    def in_input_order(self, values: NDArray[Any], omitted: float) -> NDArray[Any]:
        result = np.full(self.n_input_rows, omitted, values.dtype)
        result[self.rows] = values
        return result

    def require(self, fewest: int, owner: str) -> None:
        for name, size in zip(self.names, (self.m, self.n), strict=True):
            if size < fewest:
                dropped = self.n_input_rows > len(self.rows)
                raise ValueError(
                    f"Too few rows: {name} has {size} row{'s' * (size != 1)}"
                    f"{' once incomplete ones are omitted' * dropped}, and {owner} "
                    f"needs at least {fewest} in each sample."
                )


def feature_attributes(width: int, columns: list[Any] | None) -> Attributes:
    attributes: Attributes = {"n_features_in_": width}
    if columns and all(isinstance(name, str) for name in columns):
        attributes["feature_names_in_"] = np.array(columns, dtype=object)
    return attributes


def read_call(X: Any, Y: Any, y: Any = None) -> tuple[Any, Any, bool]:
    """Both arguments as containers, and whether Y holds labels."""
    if Y is not None and y is not None:
        raise ValueError("Y and y are two names for one argument. Pass one of them.")
    Y = y if Y is None else Y
    if Y is None:
        raise ValueError(
            f"A test requires y to be passed, but the target y is None. {TWO_WAYS}"
        )
    X, Y = as_container(X, "X"), as_container(Y, "Y")
    labelled = has_labels(X, Y)
    for name, shape in ("X", tuple(X.shape)), ("Y", tuple(Y.shape)):
        if 0 in shape:
            what = "sample(s)" if shape[0] == 0 else "feature(s)"
            raise ValueError(
                f"{name} is empty: it has 0 {what} (shape={shape}) while a minimum of "
                "1 is required."
            )
    return X, Y, labelled


def pooled_samples(Z: Any, labels: Any, nan_policy: str, precomputed: bool) -> Samples:
    table = read_table(Z, "the precomputed matrix" if precomputed else "X")
    classes, groups = read_labels(labels, nan_policy)
    warn_if_samples(Z, labels)
    if precomputed:
        _check_precomputed(table.values)
    else:
        groups[table.incomplete_rows(nan_policy)] = -1
    x_rows, y_rows = np.flatnonzero(groups == 0), np.flatnonzero(groups == 1)
    rows = np.concatenate([x_rows, y_rows])
    first, second = (f"class {quoted(label)}" for label in classes)
    return Samples(
        data=table.values if precomputed else _c_ordered(table.values[rows]),
        m=len(x_rows),
        n=len(y_rows),
        rows=rows,
        n_input_rows=len(groups),
        classes=classes,
        names=(first, second),
        columns=table.columns,
        precomputed_rows=rows if precomputed else None,
    )


def separate_samples(X: Any, Y: Any, nan_policy: str) -> Samples:
    x, y = read_table(X, "X"), read_table(Y, "Y")
    if x.columns is not None and y.columns is not None and len(X.shape) == 2:
        y = Table("Y", y.values[:, column_order(x.columns, y.columns)], x.columns)
    incomplete = [table.incomplete_rows(nan_policy) for table in (x, y)]
    if sparse.issparse(x.values) or sparse.issparse(y.values):
        parts = [sparse.csr_array(table.values) for table in (x, y)]
        data = sparse.vstack(parts, format="csr")
    else:
        data = np.concatenate([x.values, y.values])
        if data.shape[1] == 1:
            warn_if_labels(x.values, y.values)
    rows = (~np.concatenate(incomplete)).nonzero()[0]
    m = int(rows.searchsorted(x.values.shape[0]))
    return Samples(
        data=_c_ordered(data if len(rows) == data.shape[0] else data[rows]),
        m=m,
        n=len(rows) - m,
        rows=rows,
        n_input_rows=data.shape[0],
        classes=np.arange(2),
        names=("X", "Y"),
        # Two series with different names are samples, and name no feature.
        columns=None
        if len(X.shape) == 1 and x.columns != y.columns
        else (x.columns or y.columns),
    )


def _c_ordered(data: Matrix) -> Matrix:
    return data if sparse.issparse(data) else np.ascontiguousarray(data)


def _check_precomputed(matrix: Floats) -> None:
    def refuse(fault: str, cure: str) -> ValueError:
        return ValueError(f"The precomputed distance matrix {fault}. {cure}")

    all_pairs = (
        "Pass the distances between all the pooled rows, in one order on both axes. "
        "Cross-validation cannot supply those: use TwoSampleSearch instead."
    )
    if sparse.issparse(matrix):
        raise refuse("is sparse", "Every distance is needed: pass a dense array.")
    if matrix.shape[0] != matrix.shape[1]:
        raise refuse(
            f"must be square, but has shape {matrix.shape}",
            all_pairs,
        )
    low, high = matrix.min(), matrix.max()
    if not np.isfinite(low) or not np.isfinite(high):
        raise refuse("must be finite", "Drop the rows with NaN or infinity.")
    if low < 0:
        raise refuse("has negative values", "Pass distances, not similarities.")
    # Room for the rounding of distances made in float32 or from dot products.
    slack = 1e-6 * high
    for start in range(0, len(matrix), 256):
        band = slice(start, start + 256)
        if np.abs(matrix[band] - matrix[:, band].T).max() > slack:
            raise refuse("is not symmetric", all_pairs)
    if matrix.diagonal().max() > slack:
        raise refuse("has a non-zero diagonal", "Pass distances, not similarities.")
