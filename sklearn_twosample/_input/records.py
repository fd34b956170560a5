"""Columns as a fitted test stores them: plain values, with the rows in input order."""

from collections.abc import Iterable, Sequence
from typing import NotRequired, TypedDict

import numpy as np

from .._typing import Flags, Floats, Indices
from .coding import NUMBER, Kind
from .samples import BY_COLUMN, Samples
from .text import quoted

#: Limits on how many names of categories a fitted test stores. They trade the names
#: that sentences and plots can use against the size of a pickle, and against the
#: risk that it holds identifiers. In a column of up to ``_FEW_CATEGORIES``
#: categories, all are named. In a column of many, the ``_MOST_NAMED`` commonest are,
#: and the ``_MOST_NAMED`` that differ most between the samples.
_FEW_CATEGORIES, _MOST_NAMED = 10, 40
#: A category in fewer rows could be an identifier, as that of a pair is.
_FEWEST_ROWS_NAMED = 3


class KindRecord(TypedDict):
    """The fields of a ``Kind``, with its levels as text."""

    name: str
    #: Each category as messages quote it, or "" if its name is not kept.
    levels: Sequence[str]
    form: str
    origin: int
    is_utc: bool


class ColumnRecord(TypedDict):
    """One column, with what is needed to describe it after the fit."""

    #: What messages call it; None for a lone column without a label.
    name: str | None
    #: Its position in the table.
    index: NotRequired[int]
    #: Shape (input rows,), with NaN for a row that was left out.
    values: Floats
    #: The number of columns that it was picked from.
    among: int
    kind: KindRecord
    #: Whether its numbers were booleans.
    is_flag: bool
    #: Whether its missing values were left out of the test.
    omits: bool


class PairRecord(TypedDict):
    """Two columns, which are described together."""

    names: list[str]
    #: Shape (rows, 2).
    values: Floats
    #: The number of pairs that it was picked from.
    among: int


class PairCandidates(TypedDict):
    """The columns among which to seek pairs. These rows are in pooled order."""

    #: The columns' names, or their places if they have none.
    names: list[str] | list[int]
    values: Floats
    #: For each row: whether it is in the sample that is compared with the rest.
    in_x: Flags
    #: As in ``Samples``.
    rows: Indices
    n_input_rows: int


def column_record(
    samples: Samples, index: int, *, every_name: bool = False
) -> ColumnRecord:
    """Return the record of the column at ``index``.

    Unless ``every_name``, the names of categories that could be identifiers are blank.
    """
    table = samples.table
    kind = table.kind(index)
    column = table.values[:, index : index + 1]
    values = (column.toarray() if table.is_sparse else column).ravel()
    if every_name or kind.name != "category":
        named: Iterable[int] = range(len(kind.levels))
    else:
        named = _categories_to_name(values, samples.labels, len(kind.levels))
    levels = [""] * len(kind.levels)
    for code in named:
        levels[code] = quoted(kind.levels[code])
    return {
        "name": table.name(index) if table.labels or samples.width > 1 else None,
        "index": int(index),
        "values": samples.in_input_order(values, np.nan),
        "among": samples.width,
        "kind": kind_record(kind, levels),
        "is_flag": index in table.flags,
        "omits": samples.nan_policy == BY_COLUMN,
    }


def kind_record(kind: Kind, levels: Sequence[str]) -> KindRecord:
    """Return a kind as plain values, with these texts for its levels."""
    return KindRecord(
        name=kind.name,
        levels=levels,
        form=kind.form,
        origin=kind.origin,
        is_utc=kind.is_utc,
    )


def _categories_to_name(codes: Floats, labels: Indices, n_levels: int) -> Iterable[int]:
    """Return the codes of the categories whose names a fitted test stores.

    ``codes`` has each pooled row's category, from 0 to ``n_levels - 1`` or NaN, and
    ``labels`` has its sample. All categories are named if they are few, or if they are
    moderately many and have enough rows on average. Otherwise the commonest are named,
    and those whose counts differ most between the samples, except for any so rare that
    they could be identifiers.
    """
    if n_levels <= _FEW_CATEGORIES:
        return range(n_levels)
    is_present = ~np.isnan(codes)
    n_present = np.count_nonzero(is_present)
    if n_levels <= min(2 * _MOST_NAMED, n_present / _FEWEST_ROWS_NAMED):
        return range(n_levels)
    n_samples = labels.max() + 1
    # A cell is an entry of the table of counts by category and sample.
    cells = codes[is_present].astype(np.intp) * n_samples + labels[is_present]
    counts = np.bincount(cells, minlength=n_levels * n_samples).reshape(n_levels, -1)
    totals = counts.sum(axis=1)
    # Each category's largest Pearson residual, with 1 added to damp the rare ones.
    expected = np.outer(totals, counts.sum(axis=0)) / max(1, n_present)
    residuals = (np.abs(counts - expected) / np.sqrt(expected + 1)).max(axis=1)
    commonest = np.argsort(-totals, kind="stable")[:_MOST_NAMED]
    most_different = np.argsort(-residuals, kind="stable")[:_MOST_NAMED]
    candidates = np.union1d(commonest, most_different).tolist()
    return [code for code in candidates if totals[code] >= _FEWEST_ROWS_NAMED]


def plain_record(values: Floats, name: str | None = None) -> ColumnRecord:
    """Return the record of numbers that are no column of the data, such as scores."""
    kind = kind_record(NUMBER, levels=())
    return ColumnRecord(
        name=name, values=values, among=1, kind=kind, is_flag=False, omits=False
    )
