"""One or two containers as one float64 matrix, with columns of known kind."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._kernels import kernels
from .._typing import Floats, Matrix
from .coding import NUMBER, Kind, encode, exceeds_exact_integers, warn_if_integers_merge
from .columns import Argument, Column, read_column
from .containers import as_array, column_labels, take_columns
from .equality import canonical
from .precision import same_precision
from .text import cure_for_columns, quoted

#: A frame may mix these and still be read in one piece. Booleans and shorter floats
#: are not among them, since each such column must be known for what it was.
_PLAIN_DTYPES = {nw.Float64(), nw.Int64(), nw.Int32(), nw.Int16(), nw.Int8()}


@dataclass(frozen=True)
class Table:
    """Rows as numbers: categories are codes, times are seconds, and NaN is missing."""

    #: Shape (rows, columns).
    values: Matrix
    #: The user's labels of the columns, if there are any.
    labels: list[Any] | None = None
    #: The columns that are not numbers, by position.
    kinds: Mapping[int, Kind] = field(default_factory=dict)
    #: The labels of the user's columns of vectors, each of which is several here.
    vectors: tuple[Any, ...] = ()
    #: The positions of the columns of numbers that were booleans.
    flags: frozenset[int] = frozenset()

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest of 0 and the values; NaN if any is missing."""
        return extremes(self.values)

    def kind(self, j: int) -> Kind:
        return self.kinds.get(j, NUMBER)

    def name(self, j: int) -> str:
        """Return what messages call column j: its quoted label, or its position."""
        return quoted(self.labels[j] if self.labels else int(j))

    def entries(self, holds: np.ufunc) -> tuple[NDArray[Any], ...]:
        """Return the rows and the columns of the entries for which ``holds`` is true.

        Of a sparse table, only the stored entries are tried.
        """
        if not self.is_sparse:
            return np.nonzero(holds(self.values))
        rows, columns = self.values.tocoo().coords
        chosen = holds(self.values.data)
        return rows[chosen], columns[chosen]

    def columns(self, chosen: Any) -> "Table":
        """Return the chosen columns of a dense table, under the names that they had.

        ``chosen`` has their positions. The result does not keep ``vectors`` or
        ``flags``.
        """
        labels = [self.labels[j] if self.labels else int(j) for j in chosen]
        kinds = {
            new: self.kinds[old] for new, old in enumerate(chosen) if old in self.kinds
        }
        return Table(np.ascontiguousarray(self.values[:, chosen]), labels, kinds)

    def rows(self, chosen: Any) -> "Table":
        """Return the rows that some indices, a mask or a slice choose."""
        values = self.values[chosen]
        if not self.is_sparse:
            values = np.ascontiguousarray(values)
        return replace(self, values=values)


def extremes(values: Matrix) -> tuple[float, float]:
    """Return the least and the greatest of 0 and the values; NaN if any is missing."""
    stored = values if isinstance(values, np.ndarray) else values.data
    return kernels.extremes(stored.astype(np.float64, copy=False).ravel("K"))


def read_table(parts: Sequence[Argument]) -> Table:
    """Return one table with the rows of one argument, or of two in turn."""
    parts, labels = _match_columns(parts)
    if parts[0].is_sparse or parts[-1].is_sparse:
        return Table(_read_sparse(parts), labels)
    matrices = [matrix for matrix in map(plain_numbers, parts) if matrix is not None]
    if len(matrices) < len(parts):
        return _read_by_column(parts, labels)
    if len(matrices) == 1:
        return Table(matrices[0].astype(np.float64, copy=False), labels)
    if matrices[0].dtype != matrices[1].dtype:
        matrices = same_precision(matrices)
    values = np.concatenate(matrices, dtype=np.float64)
    return Table(np.ascontiguousarray(values), labels)


def _match_columns(
    parts: Sequence[Argument],
) -> tuple[Sequence[Argument], list[Any] | None]:
    """Return the arguments with their columns in one order, and the columns' labels."""
    X, Y = parts[0], parts[-1]
    if not X.labels:
        return parts, Y.labels
    if Y.labels is None or X.labels == Y.labels:
        return parts, X.labels
    if not X.is_frame or not Y.is_frame:
        # Two series with different names are samples, and name no feature.
        return parts, None
    return (X, Argument(in_order_of(X.data, Y.data), "Y")), X.labels


def in_order_of(X: Any, Y: Any) -> Any:
    """Return the frame Y with its columns in the order of the frame X's.

    Raises if their names do not match one to one.
    """
    x_labels = [canonical(label) for label in column_labels(X) or ()]
    y_labels = [canonical(label) for label in column_labels(Y) or ()]
    if x_labels == y_labels:
        return Y
    in_x, in_y = set(x_labels), set(y_labels)
    if in_x != in_y:
        only_x = [label for label in x_labels if label not in in_y]
        only_y = [label for label in y_labels if label not in in_x]
        cure = cure_for_columns(only_x, only_y, n_shared=len(x_labels) - len(only_x))
        raise ValueError(
            f"X and Y have different columns. Only in X: {only_x}. Only in Y: "
            f"{only_y}. {cure}"
        )
    if len(in_x) < len(x_labels) or len(in_y) < len(y_labels):
        raise ValueError(
            "X and Y repeat a column name, so their columns cannot be matched by name. "
            "Rename the columns, or put them in the same order."
        )
    position_in_y = {label: j for j, label in enumerate(y_labels)}
    return take_columns(Y, [position_in_y[label] for label in x_labels])


def _read_sparse(parts: Sequence[Argument]) -> Matrix:
    """Return the arguments' rows as a new float64 CSR array, with sorted indices."""
    matrices = list(map(_as_sparse, parts))
    values = sparse.vstack(same_precision(matrices), format="csr", dtype=np.float64)
    stored = {
        part.name: matrix.data for part, matrix in zip(parts, matrices, strict=True)
    }
    warn_if_integers_merge(stored, values.data, "The input")
    # Summing works in place, and must not change the user's matrix.
    values = sparse.csr_array(values, copy=True)
    values.sum_duplicates()
    return values


def _as_sparse(part: Argument) -> Any:
    """Return one argument as a CSR array. It must hold real numbers alone."""
    if part.is_sparse:
        # Reading no values of its dtype is enough to refuse complex numbers.
        read_column(np.empty(0, part.data.dtype), part.name)
        return sparse.csr_array(part.data.reshape(part.shape[0], -1))
    table = read_table([part])
    if table.kinds:
        raise ValueError(
            f"One sample is sparse, so {part.name} must hold numbers alone. Pass both "
            "as frames."
        )
    return sparse.csr_array(table.values)


def plain_numbers(argument: Argument) -> NDArray[Any] | None:
    """Return a dense argument as a matrix of numbers, of shape (rows, columns).

    This is the fast way to read it. Returns None if its columns must be read one by
    one: it is a series, or holds something else than numbers that float64 keeps.
    """
    data = argument.data
    if isinstance(data, nw.Series):
        return None
    if argument.is_frame:
        dtypes = set(data.schema.values())
        if not (dtypes <= _PLAIN_DTYPES or dtypes == {nw.Float32()}):
            return None
        array = data.to_numpy()
        has_integers = nw.Int64() in dtypes
    else:
        array = as_array(data)
        has_integers = array.dtype.kind in "iu"
    if array.dtype.kind not in "biuf":
        return None
    if has_integers:
        # A frame's integers come as floats if they stand beside floats or nulls.
        without_nan = np.nan_to_num(array) if array.dtype.kind == "f" else array
        if exceeds_exact_integers(without_nan):
            return None
    return array.reshape(len(array), -1)


def _read_by_column(parts: Sequence[Argument], labels: list[Any] | None) -> Table:
    """Return the table of dense arguments, with each column read and encoded alone.

    This is the general way to read, for text, categories, times and mixed types.
    ``parts`` are the pooled rows, or X and Y, and ``labels`` are the names of their
    columns, or None. A column of vectors becomes one column for each entry.
    """
    has_named_columns = len(parts[0].shape) == 2 or bool(labels)
    columns: list[Floats] = []
    new_labels: list[Any] = []
    kinds: dict[int, Kind] = {}
    vectors: list[Any] = []
    flags: set[int] = set()
    # ``pieces`` has one piece of the user's column for each argument.
    for j, pieces in enumerate(zip(*map(each_column, parts), strict=True)):
        label = labels[j] if labels else j
        if any(map(_holds_vectors, pieces)):
            vectors.append(label)
            features = _split_vectors(label, pieces)
        else:
            features = {label: pieces}
        for name, feature_pieces in features.items():
            subject = f"Column {quoted(name)}" if has_named_columns else "The input"
            by_sample = _read_pieces(parts, feature_pieces, subject)
            values, kind = encode(by_sample, subject)
            position = len(columns)
            if kind is not NUMBER:
                kinds[position] = kind
            if all(column.present.dtype == bool for column in by_sample.values()):
                flags.add(position)
            columns.append(values)
            new_labels.append(name)
    return Table(
        np.column_stack(columns),
        new_labels if labels else None,
        kinds,
        tuple(vectors),
        frozenset(flags),
    )


def _read_pieces(
    parts: Sequence[Argument], pieces: Sequence[Any], subject: str
) -> dict[str, Column]:
    """Return each argument's piece of one column, by the argument's name."""
    columns = {}
    for part, piece in zip(parts, pieces, strict=True):
        if piece is part.data:
            # A 1-D argument may have been read already, to tell labels from a sample.
            columns[part.name] = part.column
        else:
            columns[part.name] = read_column(piece, f"{subject} of {part.name}")
    return columns


def each_column(part: Argument) -> Iterator[Any]:
    """Return an iterator over an argument's columns, as 1-D arrays or series."""
    if part.is_frame:
        return part.data.iter_columns()
    if len(part.shape) == 1:
        return iter([part.data])
    return iter(as_array(part.data).T)


def _holds_vectors(piece: Any) -> bool:
    return isinstance(piece, nw.Series) and piece.dtype == nw.Array


def _split_vectors(label: Any, pieces: tuple[Any, ...]) -> dict[Any, tuple[Any, ...]]:
    """Split a column of vectors, such as embeddings, into one column for each entry.

    ``pieces`` has the column's series in each argument. The result maps the name
    "label[k]" to a tuple with one 1-D array for each argument, which holds entry k of
    its vectors.
    """
    try:
        matrices = [np.array(piece.to_list(), np.float64) for piece in pieces]
        columns = [matrix.reshape(len(matrix), -1).T for matrix in matrices]
        entries = zip(*columns, strict=True)
        return {f"{label}[{k}]": entry for k, entry in enumerate(entries)}
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"Column {quoted(label)} holds vectors, so every row of both samples "
            "needs one of the same length, of numbers."
        ) from error
