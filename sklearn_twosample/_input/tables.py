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
from .coding import NUMBER, Kind, encode, has_huge, warn_if_merged
from .columns import Argument, Column, read_column
from .containers import as_array, column_labels, take_columns
from .equality import canonical, same_precision
from .text import cure_for_columns, quoted


@dataclass(frozen=True)
class Table:
    """Categories are codes, times are seconds, and NaN is missing."""

    values: Matrix
    labels: list[Any] | None = None
    #: The columns that are not numbers, by position.
    kinds: Mapping[int, Kind] = field(default_factory=dict)
    #: The user's columns of vectors, each of which is several columns here.
    vectors: tuple[Any, ...] = ()
    #: The columns of numbers that were booleans.
    flags: frozenset[int] = frozenset()

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        return extremes(self.values)

    def kind(self, j: int) -> Kind:
        return self.kinds.get(j, NUMBER)

    def name(self, j: int) -> str:
        return quoted(self.labels[j] if self.labels else int(j))

    def entries(self, holds: np.ufunc) -> tuple[NDArray[Any], ...]:
        """The rows and columns of the entries of which something holds."""
        values = self.values
        if self.is_sparse:
            return tuple(axis[holds(values.data)] for axis in values.tocoo().coords)
        return np.nonzero(holds(values))

    def columns(self, chosen: Any) -> "Table":
        """The chosen columns of a dense table, under the names that they had."""
        labels = [self.labels[j] if self.labels else int(j) for j in chosen]
        kinds = {k: self.kinds[j] for k, j in enumerate(chosen) if j in self.kinds}
        return Table(np.ascontiguousarray(self.values[:, chosen]), labels, kinds)

    def rows(self, chosen: Any) -> "Table":
        values = self.values[chosen]
        if not self.is_sparse:
            values = np.ascontiguousarray(values)
        return replace(self, values=values)


def extremes(values: Matrix) -> tuple[float, float]:
    """The least and the greatest of 0 and the values; NaN if any is missing."""
    stored = values if isinstance(values, np.ndarray) else values.data
    return kernels.extremes(stored.astype(np.float64, copy=False).ravel("K"))


def read_table(parts: Sequence[Argument]) -> Table:
    """The rows of each argument in turn."""
    parts, labels = _matched(parts)
    if parts[0].is_sparse or parts[-1].is_sparse:
        blocks = list(map(_sparse_block, parts))
        values = sparse.vstack(same_precision(blocks), format="csr", dtype=np.float64)
        stored = {p.name: block.data for p, block in zip(parts, blocks, strict=True)}
        warn_if_merged(stored, values.data, "The input")
        values = sparse.csr_array(values, copy=True)
        values.sum_duplicates()
        return Table(values, labels)
    plain = [array for array in map(plain_numbers, parts) if array is not None]
    if len(plain) < len(parts):
        return _by_column(parts, labels)
    if len(plain) == 1:
        return Table(plain[0].astype(np.float64, copy=False), labels)
    if plain[0].dtype != plain[1].dtype:
        plain = same_precision(plain)
    return Table(np.ascontiguousarray(np.concatenate(plain, dtype=np.float64)), labels)


def _matched(parts: Sequence[Argument]) -> tuple[Sequence[Argument], list[Any] | None]:
    """Two frames in one order of columns, and the columns' labels."""
    first, last = parts[0].labels, parts[-1].labels
    if first is None or last is None or first == last:
        return parts, first or last
    if not all(part.is_frame for part in parts):
        # Two series with different names are samples, and name no feature.
        return parts, None
    return (parts[0], Argument(in_order_of(parts[0].data, parts[1].data), "Y")), first


def in_order_of(model: Any, frame: Any) -> Any:
    """The second sample's frame, with its columns in the order of the first's."""
    first, second = ([*map(canonical, column_labels(Z) or [])] for Z in (model, frame))
    if first == second:
        return frame
    position, known = {label: j for j, label in enumerate(second)}, set(first)
    if known != set(position):
        only_x = [label for label in first if label not in position]
        only_y = [label for label in second if label not in known]
        cure = cure_for_columns(only_x, only_y, len(first) - len(only_x))
        raise ValueError(
            f"X and Y have different columns. Only in X: {only_x}. Only in Y: "
            f"{only_y}. {cure}"
        )
    if len(known) < max(len(first), len(second)):
        raise ValueError(
            "X and Y repeat a column name, so their columns cannot be matched by name. "
            "Rename the columns, or put them in the same order."
        )
    return take_columns(frame, [position[label] for label in first])


def _sparse_block(part: Argument) -> Any:
    if part.is_sparse:
        read_column(np.empty(0, part.data.dtype), part.name)  # Refuses complex numbers.
        return sparse.csr_array(part.data.reshape(part.shape[0], -1))
    table = read_table([part])
    if table.kinds:
        raise ValueError(
            f"One sample is sparse, so {part.name} must hold numbers alone. Pass both "
            "as frames."
        )
    return sparse.csr_array(table.values)


def plain_numbers(argument: Argument) -> NDArray[Any] | None:
    """The argument as a matrix, if no column needs to be read by itself."""
    if isinstance(part := argument.data, nw.Series):
        return None
    if argument.is_frame:
        dtypes = set(part.schema.values())
        wide = {nw.Float64(), nw.Int64(), nw.Int32(), nw.Int16(), nw.Int8()}
        if not (dtypes <= wide or dtypes == {nw.Float32()}):
            return None
        array = part.to_numpy()
        has_integers = nw.Int64() in dtypes
    else:
        array = as_array(part)
        has_integers = array.dtype.kind in "iu"
    kind = array.dtype.kind
    if kind not in "biuf":
        return None
    if has_integers and has_huge(np.nan_to_num(array) if kind == "f" else array):
        return None
    return array.reshape(len(array), -1)


def _by_column(parts: Sequence[Argument], labels: list[Any] | None) -> Table:
    columns: list[Floats] = []
    names, kinds, vectors, flags = [], {}, [], set()
    is_table = len(parts[0].shape) == 2
    for j, pieces in enumerate(zip(*map(each_column, parts), strict=True)):
        label = labels[j] if labels else j
        fields = {label: pieces}
        if any(isinstance(p, nw.Series) and p.dtype == nw.Array for p in pieces):
            fields = _fields(label, pieces)
            vectors.append(label)
        for name, arrays in fields.items():
            subject = f"Column {quoted(name)}" if is_table or labels else "The input"
            read: dict[str, Column] = {}
            for part, array in zip(parts, arrays, strict=True):
                place, is_whole = f"{subject} of {part.name}", array is part.data
                read[part.name] = part.column if is_whole else read_column(array, place)
            values, kind = encode(read, subject)
            if kind is not NUMBER:
                kinds[len(columns)] = kind
            if all(column.present.dtype == bool for column in read.values()):
                flags.add(len(columns))
            columns.append(values)
            names.append(name)
    table = np.column_stack(columns)
    return Table(table, labels and names, kinds, tuple(vectors), frozenset(flags))


def each_column(part: Argument) -> Iterator[Any]:
    if part.is_frame:
        return part.data.iter_columns()
    return iter([part.data] if len(part.shape) == 1 else as_array(part.data).T)


def _fields(label: Any, pieces: tuple[Any, ...]) -> dict[Any, tuple[Any, ...]]:
    """A column of vectors, such as embeddings, as one column for each entry."""
    try:
        matrices = [np.array(piece.to_list(), np.float64) for piece in pieces]
        entries = zip(*(m.reshape(len(m), -1).T for m in matrices), strict=True)
        return {f"{label}[{k}]": entry for k, entry in enumerate(entries)}
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"Column {quoted(label)} holds vectors, so every row of both samples "
            "needs one of the same length, of numbers."
        ) from error
