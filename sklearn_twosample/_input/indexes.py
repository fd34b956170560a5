"""Warnings of pandas indexes which contradict the matching of rows by position."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._warnings import warn
from .containers import is_frame_or_series


def warn_if_misaligned(rows: Any, values: Any, name: str) -> None:
    """Warn if two pandas objects have the same index entries in different orders.

    ``rows`` is the container of the data, and ``values`` has something for each of its
    rows, such as the labels. The two are matched by position, where the user may expect
    them to be matched by index. ``name`` is what the warning calls ``values``.
    """
    indexes = _unequal_indexes(rows, values)
    if indexes and _have_same_entries(*indexes):
        warn(
            f"The index of {name} is that of the rows in another order, and they are "
            "matched by position. To match them by index, take .loc[X.index] first; "
            "if position is right, pass .to_numpy()."
        )


def warn_if_unpaired(X: Any, Y: Any) -> None:
    """Warn if the indexes of two paired samples name different subjects in a row."""
    indexes = _unequal_indexes(X, Y)
    if indexes is None:
        return
    x_index, y_index = indexes
    if _have_same_entries(x_index, y_index):
        warn_if_misaligned(X, Y, "Y, which is paired with X,")
    elif not _may_be_parts_of_one_table(x_index, y_index):
        x_names = np.array([repr(entry) for entry in x_index.tolist()])
        y_names = np.array([repr(entry) for entry in y_index.tolist()])
        row = int(np.argmax(x_names != y_names))
        warn(
            f"X and Y are paired by position, but their indexes differ: row {row} is "
            f"{x_names[row]} in X and {y_names[row]} in Y. To pair them by index, "
            "call X.align(Y, join='inner', axis=0) first; if position is right, call "
            "reset_index(drop=True) on both."
        )


def _unequal_indexes(first: Any, second: Any) -> tuple[Any, Any] | None:
    """Return two containers' indexes; None if they are equal, or either has none."""
    if not is_frame_or_series(first) or not is_frame_or_series(second):
        return None
    first_index, second_index = nw.maybe_get_index(first), nw.maybe_get_index(second)
    if first_index is None or second_index is None or first_index.equals(second_index):
        return None
    return first_index, second_index


def _have_same_entries(first: Any, second: Any) -> bool:
    """Return whether two indexes hold the same entries, in any order."""
    if len(first) != len(second) or first.nlevels != second.nlevels:
        return False
    return bool(first.isin(second).all() and second.isin(first).all())


def _may_be_parts_of_one_table(first: Any, second: Any) -> bool:
    """Return whether two unequal indexes could come from splitting one table by label.

    Paired samples that were made so are expected to have different indexes, and need no
    warning. There are two such cases. Both are MultiIndexes with a level that names
    each pair once, in the same order in both. Or both are unnamed integers, with no
    entry in common.
    """
    if first.nlevels == second.nlevels > 1:
        for k in range(first.nlevels):
            level = first.get_level_values(k)
            if level.is_unique and level.equals(second.get_level_values(k)):
                return True
        return False
    are_row_numbers = all(
        index.dtype.kind in "iu" and index.name is None for index in (first, second)
    )
    return are_row_numbers and not first.isin(second).any()
