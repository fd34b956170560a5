"""Differences that come from how a table was saved, and not from its data."""

import numpy as np
from scipy.special import bdtrc

from .._kernels import kernels
from .._typing import Flags, Indices
from .._warnings import warn
from .samples import Samples
from .text import is_index_name, is_missing_mark, separator_in

_ROWS_SEEN, _COLUMNS_SEEN = 64, 128
_FEWEST_ROW_NUMBERS = 20
_BEYOND_CHANCE = 1e-3
#: Of the column's range.
_LAST_DIGITS = 1e-7


def warn_of_saving(samples: Samples) -> None:
    table = samples.table
    if samples.precomputed or table.is_sparse:
        return
    if 0 in samples.sizes or not samples.width:
        return
    _warn_of_rounding(samples)
    _warn_of_rounded_pairs(samples)
    labels = table.labels or []
    # A name may well hold one comma.
    if (
        table.kinds
        and (mark := separator_in(labels))
        and str(labels[0]).count(mark) > (mark == ",")
    ):
        warn(
            f"The only column is {table.name(0)}, so each line of a file may have been "
            f"read as one value. Give read_csv the separator {mark!r}."
        )
    if labels and samples.width > 1:
        _warn_of_row_numbers(samples)
    if samples.width > 1 and (table.kinds or samples.nan_policy == "include"):
        _warn_of_empty_rows(samples)
    for j, kind in table.kinds.items():
        if kind.levels:
            _warn_of_missing_marks(samples, j)


def _counts(samples: Samples, rows: Flags) -> Indices:
    return np.bincount(samples.labels[rows], minlength=len(samples.sizes))


def _are_apart(samples: Samples, first: Flags, second: Flags) -> tuple[str, str] | None:
    """A sample for each set of rows, if none has both and that is not by chance."""
    a, b = _counts(samples, first), _counts(samples, second)
    if not a.any() or not b.any() or (a * b).any():
        return None
    share = np.dot(a > 0, samples.sizes) / sum(samples.sizes)
    if share ** a.sum() * (1 - share) ** b.sum() > _BEYOND_CHANCE:
        return None
    return samples.names[a.argmax()], samples.names[b.argmax()]


def _warn_of_rounding(samples: Samples) -> None:
    """Tied values that lost digits in one sample no longer tie with the other's."""
    values = samples.table.values
    stride = 1 + values.shape[1] // _COLUMNS_SEEN
    few = values[:: 1 + len(values) // _ROWS_SEEN, ::stride]
    if not kernels.may_have_ties(few):
        return
    few = np.sort(few, axis=0)
    low, high = few[:-1], few[1:]
    with np.errstate(all="ignore"):
        gaps, sizes = high - low, np.abs(high)
        spread = np.fmax.reduce(few) - few[0]
        is_near = (gaps > 0) & (
            gaps < np.clip(1e-3 * spread, 1e-7 * sizes, 1e-5 * sizes)
        )
        is_near &= (low == high).any(axis=0) & ((low % 1 != 0) | (high % 1 != 0))
    for i, k in np.argwhere(is_near).tolist():
        j, a, b = k * stride, float(low[i, k]), float(high[i, k])
        if j in samples.table.kinds:
            continue
        if names := _are_apart(samples, values[:, j] == a, values[:, j] == b):
            warn(
                f"Column {samples.table.name(j)} has tied values that differ only in "
                f"their last digits, such as {a!r} in {names[0]} and {b!r} in "
                f"{names[1]}, and they count as different. If they are the same, round "
                "both samples to the digits that they share."
            )
            return


def _warn_of_rounded_pairs(samples: Samples) -> None:
    """Within pairs, even the last digit makes a large effect if it goes one way."""
    groups, size = samples.variables.groups, samples.sizes[0]
    if groups is None or samples.sizes != (size, size):
        return
    order = np.lexsort((groups, samples.labels))
    if not np.array_equal(*groups[order].reshape(2, -1)):
        return
    x, y = samples.table.values[order].reshape(2, size, -1)
    with np.errstate(all="ignore"):
        largest = np.fmax.reduce(np.abs(x - y))
        spread = np.fmax.reduce(x) - np.fmin.reduce(x)
    is_rounded = (largest > 0) & (largest < _LAST_DIGITS * spread) & np.isfinite(spread)
    if is_rounded.any():
        warn(
            f"In column {samples.table.name(int(is_rounded.argmax()))}, the pairs "
            "differ only in their last digits, and that counts as a difference. If "
            "they are the same, cast or round both to the precision that they share."
        )


def _warn_of_row_numbers(samples: Samples) -> None:
    table, sizes = samples.table, samples.sizes
    if min(sizes) < _FEWEST_ROW_NUMBERS:
        return
    starts = np.cumsum((0, *sizes[:-1]))
    # Under any name, a count that starts again differs if the sizes do.
    first, second = table.values[starts], table.values[starts + 1]
    restarts = (((first == 0) | (first == 1)) & (second == first + 1)).all(axis=0)
    restarts &= len(set(sizes)) > 1
    for j, label in enumerate(table.labels or ()):
        if j in table.kinds or not (restarts[j] or is_index_name(label)):
            continue
        parts = np.split(table.values[:, j], starts[1:])
        if is_index_name(label):
            found = all(np.array_equal(np.unique(p.round()), np.sort(p)) for p in parts)
        else:
            found = all(np.array_equal(p, p[0] + np.arange(len(p))) for p in parts)
        if found:
            warn(
                f"Column {table.name(j)} looks like row numbers, as from an index that "
                "was saved, and is compared like any other. Drop it."
            )


def _warn_of_empty_rows(samples: Samples) -> None:
    table, is_empty, chance = samples.table, np.ones(len(samples.rows), bool), 1.0
    for j, column in enumerate(table.values.T):
        is_blank = np.isnan(column)
        # Arrow reads an empty cell of text as '', which is sorted first.
        if (levels := table.kind(j).levels) and levels[0] == "":
            is_blank |= column == 0
        is_empty &= is_blank
        chance *= is_blank.mean()
        if not is_empty.any():
            return
    counts, sizes = _counts(samples, is_empty), np.array(samples.sizes)
    k, total = int(np.argmax(counts / sizes)), int(counts.sum())
    is_uneven = bdtrc(counts[k] - 1, total, sizes[k] / sizes.sum()) < 0.05
    if is_uneven and bdtrc(total - 1, len(is_empty), chance) < _BEYOND_CHANCE:
        warn(
            f"{counts[k]:,} rows of {samples.names[k]} are empty in every column, "
            "which can make every column differ. If they are blank lines of a file, "
            "drop them, for example with dropna(how='all')."
        )


def _warn_of_missing_marks(samples: Samples, j: int) -> None:
    column, levels = samples.table.values[:, j], samples.table.kind(j).levels
    if not (is_missing := np.isnan(column)).any():
        return
    for code, level in enumerate(levels):
        if is_missing_mark(level) and (
            names := _are_apart(samples, column == code, is_missing)
        ):
            warn(
                f"Column {samples.table.name(j)} has the text {level!r} in {names[0]} "
                f"and missing values in {names[1]}, and they count as different. If "
                "that text means missing, replace it with None. Arrow's read_csv does "
                "so with strings_can_be_null=True. If it is a real value, keep it: "
                "pandas does with keep_default_na=False."
            )
            return
