"""Columns as a fitted test stores them: plain values, with the rows in input order."""

from typing import Any, NotRequired, TypedDict

import numpy as np
from scipy import sparse

from .._typing import Floats
from .coding import NUMBER
from .samples import BY_COLUMN, Samples
from .text import quoted


class ColumnRecord(TypedDict):
    name: str | None
    index: NotRequired[int]
    values: Floats
    #: The number of columns that it was picked from.
    among: int
    #: The fields of its ``Kind``.
    kind: dict[str, Any]
    is_flag: bool
    #: Whether its missing values were left out of the test.
    omits: bool


class PairRecord(TypedDict):
    names: list[str]
    #: Shape (rows, 2).
    values: Floats
    among: int


def column_record(samples: Samples, index: int) -> ColumnRecord:
    table, kind = samples.table, samples.table.kind(index)
    column = table.values[:, index : index + 1]
    values = (column.toarray() if sparse.issparse(column) else column).ravel()
    return {
        "name": table.name(index) if table.labels or samples.width > 1 else None,
        "index": int(index),
        "values": samples.in_input_order(values, np.nan),
        "among": samples.width,
        "kind": kind._asdict() | {"levels": list(map(quoted, kind.levels))},
        "is_flag": index in table.flags,
        "omits": samples.nan_policy == BY_COLUMN,
    }


def plain_record(values: Floats, name: str | None = None) -> ColumnRecord:
    """For numbers that are no column of the data."""
    kind = NUMBER._asdict()
    return ColumnRecord(
        name=name, values=values, among=1, kind=kind, is_flag=False, omits=False
    )
