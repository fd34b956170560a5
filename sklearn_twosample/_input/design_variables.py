"""The keywords ``strata``, ``groups``, ``weights`` and ``paired``, as one value a row.

Throughout, ``labels`` has each input row's sample, or -1 if its label is missing, and
``parts`` are the arguments that hold those rows: the pooled rows, or X and Y.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Indices
from .coding import encode
from .columns import Argument, Column, read_column
from .containers import as_array, as_container, is_frame
from .equality import factorize, matched, plain
from .indexes import warn_if_misaligned, warn_if_unpaired
from .keywords import DesignVariables, Keywords, is_pair
from .named_columns import SeveralColumns
from .text import quoted, warn_of_near_duplicates


class _Piece(NamedTuple):
    """A keyword's values for the pooled rows, or for one of two samples."""

    #: The input rows to which ``column.present`` belongs.
    rows: Indices
    column: Column


def read_design_variables(
    keywords: Keywords, labels: Indices, parts: Sequence[Argument]
) -> DesignVariables:
    """Return each input row's stratum, group and weight. Pairs become groups."""
    if not isinstance(keywords.paired, bool | np.bool_):
        raise ValueError(f"paired must be True or False; got {keywords.paired!r}.")
    if not isinstance(keywords.align, bool | np.bool_ | None):
        raise ValueError(f"align must be True, False or None; got {keywords.align!r}.")
    strata = groups = weights = None
    if keywords.strata is not None:
        strata = _read_codes("strata", keywords.strata, labels, parts)
    if keywords.groups is not None:
        groups = _read_codes("groups", keywords.groups, labels, parts)
    if keywords.weights is not None:
        weights = _read_weights(keywords.weights, labels, parts)
    if keywords.paired:
        if groups is not None:
            raise ValueError(
                "paired=True makes each pair a group, so it cannot go with groups. "
                "Pass groups alone: a group that holds several labels is matched "
                "within itself."
            )
        groups = _pairs_as_groups(labels)
        if len(parts) == 2:
            warn_if_unpaired(parts[0].data, parts[1].data)
    return DesignVariables(strata, groups, weights)


def stratum_names(
    keywords: Keywords, labels: Indices, parts: Sequence[Argument], rows: Indices
) -> list[str]:
    """Return the name of the stratum of each of the input rows at positions ``rows``.

    A name is the user's own value as text. If the strata come from several columns,
    their values are joined by commas, as in "east, 2".
    """
    names_by_column = []
    for column in _columns_of("strata", keywords.strata):
        values = np.empty(len(labels), object)
        for piece in _read_pieces("strata", column, labels, parts):
            values[piece.rows] = piece.column.present
        names_by_column.append([str(plain(value)) for value in values[rows]])
    return [", ".join(names) for names in zip(*names_by_column, strict=True)]


def _read_codes(
    keyword: str, value: Any, labels: Indices, parts: Sequence[Argument]
) -> Indices | None:
    """Return an integer code for each input row's stratum or group.

    ``keyword`` is "strata" or "groups", and ``value`` is what the user passed for it.
    If that has several columns, each combination of their values gets a code. None is
    returned if it holds no column, as with the pair ``(None, None)``.
    """
    codes = None
    for column in _columns_of(keyword, value):
        pieces = _read_pieces(keyword, column, labels, parts)
        if not pieces:
            continue
        if keyword == "strata" and is_pair(column) and len(pieces) == 1:
            raise ValueError(
                "strata is None for one sample. Every row needs a stratum."
            )
        column_codes = _codes_of(keyword, pieces, len(labels))
        if codes is None:
            codes = column_codes
        else:
            combinations = codes * (column_codes.max() + 1) + column_codes
            _, codes = np.unique(combinations, return_inverse=True)
    return codes


def _columns_of(keyword: str, value: Any) -> Sequence[Any]:
    """Return the columns of strata or groups, each as one column or a pair of them.

    A table, or a pair of tables of one width, is split up. Any other value is taken
    for one column, whose shape ``_read_pieces`` checks.
    """
    if isinstance(value, SeveralColumns):
        return value
    items = value if is_pair(value) else [value]
    tables = [as_container(item, keyword) for item in items if item is not None]
    are_tables = len(tables) == len(items) and all(
        len(table.shape) == 2 and table.shape[1:] == tables[0].shape[1:]
        for table in tables
    )
    if not are_tables:
        return [value]
    columns = [
        table.iter_columns() if is_frame(table) else as_array(table).T
        for table in tables
    ]
    return list(columns[0] if len(columns) == 1 else zip(*columns, strict=True))


def _read_pieces(
    keyword: str, value: Any, labels: Indices, parts: Sequence[Argument]
) -> list[_Piece]:
    """Read and check one column of the keyword named ``keyword``.

    ``value`` has either one value for each pooled row, which gives one piece, or is a
    pair (for X, for Y), which gives a piece for each item that is not None. A
    ``ValueError`` is raised for a wrong length, or if a row that has a label lacks a
    value.
    """
    if not is_pair(value):
        targets = [("the pooled rows", np.arange(len(labels)), value)]
    elif labels.max() == 1:
        targets = [
            ("X", np.flatnonzero(labels == 0), value[0]),
            ("Y", np.flatnonzero(labels == 1), value[1]),
        ]
    else:
        raise ValueError(
            f"{keyword} is a pair, for two samples, but there are "
            f"{labels.max() + 1}. Pass one value for each pooled row."
        )
    pieces = []
    for k, (target, rows, values) in enumerate(targets):
        if values is None:
            continue
        values = as_container(values, keyword)
        if tuple(values.shape) != rows.shape:
            raise ValueError(
                f"{keyword} has shape {tuple(values.shape)} for {target}, which needs "
                f"a length of {len(rows)}. Pass one value for each pooled row, a pair "
                "(for X, for Y), or the names of columns."
            )
        if len(targets) == len(parts):
            warn_if_misaligned(parts[k].data, values, keyword)
        column = read_column(values, keyword)
        # A row without a label is left out, and so needs no value.
        is_lacking = column.missing & (labels[rows] >= 0)
        if is_lacking.any():
            raise ValueError(
                f"{keyword} is missing for row {is_lacking.argmax()} of {target}. Fill "
                "it in, or drop the row."
            )
        pieces.append(_Piece(rows[~column.missing], column))
    return pieces


def _codes_of(keyword: str, pieces: list[_Piece], n_rows: int) -> Indices:
    """Return a code for each input row, which rows with equal values share."""
    columns = matched([piece.column for piece in pieces], keyword)
    levels, codes_of_present = factorize([column.present for column in columns])
    warn_of_near_duplicates(levels, f"There are {keyword}")
    # A row without a group is a group of its own.
    codes = len(levels) + np.arange(n_rows)
    codes[np.concatenate([piece.rows for piece in pieces])] = codes_of_present
    return codes


def _read_weights(
    value: Any, labels: Indices, parts: Sequence[Argument]
) -> Floats | None:
    """Return each input row's weight, which is 1 in a sample that was given none.

    Returns None if neither sample was given any.
    """
    pieces = _read_pieces("weights", value, labels, parts)
    if not pieces:
        return None
    weights = np.ones(len(labels))
    for rows, column in pieces:
        if column.kind != "number":
            example = quoted(column.present[0])
            raise ValueError(f"weights must be numbers, but hold {example}.")
        floats, _ = encode({"weights": column}, "weights")
        weights[rows] = floats[~column.missing]
    is_invalid = (weights < 0) | np.isinf(weights)
    if is_invalid.any():
        row = is_invalid.argmax()
        raise ValueError(
            f"weights must be finite and not negative, but pooled row {row} has "
            f"{weights[row]:g}."
        )
    return weights


def _pairs_as_groups(labels: Indices) -> Indices:
    """Return the number of each input row's pair, of shape (input rows,).

    The i-th rows of all the samples form pair i. A ``ValueError`` is raised unless the
    samples have one length and no label is missing.
    """
    sizes = np.bincount(labels[labels >= 0])
    if sizes.min() != sizes.max() or labels.min() < 0:
        raise ValueError(
            "paired=True needs samples of one length, with no label missing, but they "
            f"have {' and '.join(map(str, sizes))} rows. For partly paired rows, pass "
            "groups."
        )
    groups = np.empty(len(labels), np.intp)
    groups[np.argsort(labels, kind="stable")] = np.arange(len(labels)) % sizes[0]
    return groups
