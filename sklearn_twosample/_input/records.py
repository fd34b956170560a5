"""Columns as a fitted test stores them: plain values, with the rows in input order."""

from collections.abc import Iterable
from typing import Any, NotRequired, TypedDict

import numpy as np

from .._typing import Flags, Floats, Indices
from .coding import NUMBER, Kind
from .samples import BY_COLUMN, Samples
from .text import quoted

_FEW_CATEGORIES, _MOST_NAMED = 10, 40


class ColumnRecord(TypedDict):
    name: str | None
    index: NotRequired[int]
    values: Floats
    #: The number of columns that it was picked from.
    among: int
    #: The fields of its ``Kind``. A category whose name is not kept has "".
    kind: dict[str, Any]
    is_flag: bool
    #: Whether its missing values were left out of the test.
    omits: bool


class PairRecord(TypedDict):
    names: list[str]
    #: Shape (rows, 2).
    values: Floats
    among: int


class PairCandidates(TypedDict):
    """The columns among which to seek pairs. These rows are in pooled order."""

    #: The columns' names, or their places if they have none.
    names: list[str] | list[int]
    values: Floats
    in_x: Flags
    #: As in ``Samples``.
    rows: Indices
    n_input_rows: int


def column_record(
    samples: Samples, index: int, *, every_name: bool = False
) -> ColumnRecord:
    table, kind = samples.table, samples.table.kind(index)
    column = table.values[:, index : index + 1]
    values = (column.toarray() if table.is_sparse else column).ravel()
    levels = [""] * len(kind.levels)
    for k in range(len(levels)) if every_name else _named(kind, values, samples.labels):
        levels[k] = quoted(kind.levels[k])
    return {
        "name": table.name(index) if table.labels or samples.width > 1 else None,
        "index": int(index),
        "values": samples.in_input_order(values, np.nan),
        "among": samples.width,
        "kind": kind._asdict() | {"levels": levels},
        "is_flag": index in table.flags,
        "omits": samples.nan_policy == BY_COLUMN,
    }


def _named(kind: Kind, values: Floats, labels: Indices) -> Iterable[int]:
    """The categories that words or pictures may need. The rest could be identifiers."""
    count = len(kind.levels)
    if kind.name != "category" or count <= _FEW_CATEGORIES:
        return range(count)
    is_present, n_samples = ~np.isnan(values), labels.max() + 1
    cells = values[is_present].astype(np.intp) * n_samples + labels[is_present]
    counts = np.bincount(cells, minlength=count * n_samples).reshape(count, -1)
    totals = counts.sum(axis=1)
    if count <= min(2 * _MOST_NAMED, len(cells) / 3):
        return range(count)
    expected = np.outer(totals, counts.sum(axis=0)) / max(1, len(cells))
    gaps = (np.abs(counts - expected) / np.sqrt(expected + 1)).max(axis=1)
    tops = [np.argsort(-key, kind="stable")[:_MOST_NAMED] for key in (totals, gaps)]
    # One that occurs once or twice, as a pair's identifier does, shows nothing.
    return [k for k in np.union1d(*tops).tolist() if totals[k] > 2]


def plain_record(values: Floats, name: str | None = None) -> ColumnRecord:
    """For numbers that are no column of the data."""
    kind = NUMBER._asdict()
    return ColumnRecord(
        name=name, values=values, among=1, kind=kind, is_flag=False, omits=False
    )
