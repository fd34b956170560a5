"""Warnings of differences that come from how a table was saved, and not its data."""

import numpy as np
from scipy.special import bdtrc

from .._kernels import kernels
from .._typing import Flags, Floats, Indices
from .._warnings import warn
from .samples import Samples
from .tables import Table
from .text import is_index_name, is_missing_mark, separator_in

#: Lost digits are sought in this many evenly spaced rows and columns at most. Every fit
#: pays for the search, and common tied values show even in few rows.
_ROWS_SEARCHED, _COLUMNS_SEARCHED = 64, 128
#: Two values may be one that was rounded if their gap is under this share of the
#: column's range. A larger share would also take real neighbours for such a pair.
_NEAR_SHARE_OF_RANGE = 1e-3
#: About the relative errors of float32, and of printing six digits. Whatever the range,
#: a relative gap under the first may be rounding, and one over the second is not.
_FLOAT32_ERROR, _SIX_DIGIT_ERROR = 1e-7, 1e-5
#: In a smaller sample, real data could count up from 0 or 1 as row numbers do.
_FEWEST_ROW_NUMBERS = 20
#: A pattern is named if its chance is under this. A larger level would find slips in
#: smaller tables, and warn more often of sound ones.
_BEYOND_CHANCE = 1e-3
#: The level of the test that empty rows are concentrated in one sample. It is lenient
#: because their total number must also pass a test at ``_BEYOND_CHANCE``.
_UNEVEN_LEVEL = 0.05


def warn_of_saving(samples: Samples) -> None:
    """Warn of each trace that writing a file and reading it has left in the samples."""
    table = samples.table
    if samples.precomputed or table.is_sparse:
        return
    if 0 in samples.sizes or not samples.width:
        return
    _warn_of_rounded_ties(samples)
    _warn_of_rounded_pairs(samples)
    if table.labels and table.kinds:
        _warn_of_whole_lines(table)
    if samples.width > 1 and table.labels:
        _warn_of_row_numbers(samples)
    if samples.width > 1 and (table.kinds or samples.nan_policy == "include"):
        _warn_of_empty_rows(samples)
    for j, kind in table.kinds.items():
        if kind.levels:
            _warn_of_missing_marks(samples, j)


def _count_by_sample(samples: Samples, rows: Flags) -> Indices:
    return np.bincount(samples.labels[rows], minlength=len(samples.sizes))


def _separate_samples(
    samples: Samples, first: Flags, second: Flags
) -> tuple[str, str] | None:
    """Return two samples' names if two kinds of row occur only in different samples.

    ``first`` and ``second`` are masks of the pooled rows, such as those that hold the
    text "NA" and those that hold NaN. The names are those of the sample with the most
    rows of ``first``, and of the sample with the most rows of ``second``.

    None is returned if either mask is empty, if any sample has rows of both, or if rows
    that fell into the samples at random would be split in this way with a chance above
    ``_BEYOND_CHANCE``.
    """
    first_counts = _count_by_sample(samples, first)
    second_counts = _count_by_sample(samples, second)
    has_first, has_second = first_counts > 0, second_counts > 0
    if not has_first.any() or not has_second.any() or (has_first & has_second).any():
        return None
    share = np.dot(has_first, samples.sizes) / sum(samples.sizes)
    chance = share ** first_counts.sum() * (1 - share) ** second_counts.sum()
    if chance > _BEYOND_CHANCE:
        return None
    return samples.names[first_counts.argmax()], samples.names[second_counts.argmax()]


def _warn_of_rounded_ties(samples: Samples) -> None:
    """Warn if a repeated value seems to have been rounded in one sample only.

    The sign of it is two nearly equal numbers in a column, which never occur in the
    same sample. Candidates are sought in a subsample of the rows and columns, and then
    checked on all the rows. At most one warning is given.
    """
    values = samples.table.values
    row_step = 1 + len(values) // _ROWS_SEARCHED
    column_step = 1 + values.shape[1] // _COLUMNS_SEARCHED
    subsample = values[::row_step, ::column_step]
    if not kernels.may_have_ties(subsample):
        return
    for searched_column, low, high in _near_values(subsample):
        j = searched_column * column_step
        if j in samples.table.kinds:
            continue
        names = _separate_samples(samples, values[:, j] == low, values[:, j] == high)
        if names:
            warn(
                f"Column {samples.table.name(j)} has tied values that differ only in "
                f"their last digits, such as {low!r} in {names[0]} and {high!r} in "
                f"{names[1]}, and they count as different. If they are the same, round "
                "both samples to the digits that they share."
            )
            return


def _near_values(values: Floats) -> list[tuple[int, float, float]]:
    """Return pairs of values that are so close that one may be the other, rounded.

    ``values`` has shape (rows, columns). Each item is (column, low, high), where low
    and high are neighbours in that column once it is sorted. Columns without ties are
    skipped, and so are pairs of two whole numbers.
    """
    ordered = np.sort(values, axis=0)
    low, high = ordered[:-1], ordered[1:]
    with np.errstate(all="ignore"):
        gaps = high - low
        magnitudes = np.abs(high)
        ranges = np.fmax.reduce(ordered) - ordered[0]
        widest_gaps = np.clip(
            _NEAR_SHARE_OF_RANGE * ranges,
            _FLOAT32_ERROR * magnitudes,
            _SIX_DIGIT_ERROR * magnitudes,
        )
        has_ties = (low == high).any(axis=0)
        has_fraction = (low % 1 != 0) | (high % 1 != 0)
        is_near = (gaps > 0) & (gaps < widest_gaps) & has_ties & has_fraction
    return [
        (j, float(low[i, j]), float(high[i, j]))
        for i, j in np.argwhere(is_near).tolist()
    ]


def _warn_of_rounded_pairs(samples: Samples) -> None:
    """Warn of a column in which paired rows differ by no more than rounding.

    A paired test looks at the differences within pairs, so even a change in the last
    digit is a large effect if it always has the same sign. Only two samples whose
    groups match row for row are checked.
    """
    groups, size = samples.variables.groups, samples.sizes[0]
    if groups is None or samples.sizes != (size, size):
        return
    order = np.lexsort((groups, samples.labels))
    x_groups, y_groups = groups[order].reshape(2, size)
    if not np.array_equal(x_groups, y_groups):
        return
    x, y = samples.table.values[order].reshape(2, size, -1)
    with np.errstate(all="ignore"):
        largest_gaps = np.fmax.reduce(np.abs(x - y))
        ranges = np.fmax.reduce(x) - np.fmin.reduce(x)
    is_rounded = (largest_gaps > 0) & (largest_gaps < _FLOAT32_ERROR * ranges)
    is_rounded &= np.isfinite(ranges)
    if is_rounded.any():
        warn(
            f"In column {samples.table.name(int(is_rounded.argmax()))}, the pairs "
            "differ only in their last digits, and that counts as a difference. If "
            "they are the same, cast or round both to the precision that they share."
        )


def _warn_of_whole_lines(table: Table) -> None:
    """Warn of a lone column whose label looks like the whole header of a file."""
    labels = table.labels or []
    separator = separator_in(labels)
    # A name may well hold one comma.
    if separator is None or (separator == "," and str(labels[0]).count(",") == 1):
        return
    warn(
        f"The only column is {table.name(0)}, so each line of a file may have been "
        f"read as one value. Give read_csv the separator {separator!r}."
    )


def _warn_of_row_numbers(samples: Samples) -> None:
    """Warn of each column that looks like an index which was saved with the data.

    A column with a name such as "Unnamed: 0" gets the warning if it holds distinct
    whole numbers within each sample. Any other column gets it only if every sample
    counts up from 0 or 1, and the samples differ in size.
    """
    table, sizes = samples.table, samples.sizes
    if min(sizes) < _FEWEST_ROW_NUMBERS:
        return
    starts = np.cumsum((0, *sizes[:-1]))
    # The first two rows of each sample rule out most columns at little cost.
    first, second = table.values[starts], table.values[starts + 1]
    begins_count = (((first == 0) | (first == 1)) & (second == first + 1)).all(axis=0)
    # Samples of one size have the same counts, which then make no difference.
    sizes_differ = len(set(sizes)) > 1
    for j, label in enumerate(table.labels or ()):
        if j in table.kinds:
            continue
        if is_index_name(label):
            are_row_numbers = _are_distinct_integers
        elif sizes_differ and begins_count[j]:
            are_row_numbers = _are_consecutive
        else:
            continue
        if all(map(are_row_numbers, np.split(table.values[:, j], starts[1:]))):
            warn(
                f"Column {table.name(j)} looks like row numbers, as from an index that "
                "was saved, and is compared like any other. Drop it."
            )


def _are_distinct_integers(values: Floats) -> bool:
    return np.array_equal(np.unique(values.round()), np.sort(values))


def _are_consecutive(values: Floats) -> bool:
    return np.array_equal(values, values[0] + np.arange(len(values)))


def _warn_of_empty_rows(samples: Samples) -> None:
    """Warn of rows that are blank in every column, and mostly in one sample.

    Two one-sided binomial tests must both reject. One finds that the sample with the
    highest share of empty rows has more of them than its size explains. The other finds
    more empty rows in all than there would be if the columns were missing
    independently.
    """
    table, n_rows = samples.table, len(samples.rows)
    is_empty = np.ones(n_rows, bool)
    chance_of_empty = 1.0
    for j, column in enumerate(table.values.T):
        is_blank = np.isnan(column)
        levels = table.kind(j).levels
        # Arrow reads an empty cell of text as '', which is sorted first.
        if levels and levels[0] == "":
            is_blank |= column == 0
        is_empty &= is_blank
        if not is_empty.any():
            return
        chance_of_empty *= is_blank.mean()
    counts, sizes = _count_by_sample(samples, is_empty), np.array(samples.sizes)
    total = int(counts.sum())
    worst = int(np.argmax(counts / sizes))
    is_uneven = bdtrc(counts[worst] - 1, total, sizes[worst] / n_rows) < _UNEVEN_LEVEL
    if is_uneven and bdtrc(total - 1, n_rows, chance_of_empty) < _BEYOND_CHANCE:
        warn(
            f"{counts[worst]:,} rows of {samples.names[worst]} are empty in every "
            "column, which can make every column differ. If they are blank lines of a "
            "file, drop them, for example with dropna(how='all')."
        )


def _warn_of_missing_marks(samples: Samples, j: int) -> None:
    """Warn if column j has text such as "NA" in one sample, and NaN in another."""
    codes = samples.table.values[:, j]
    is_missing = np.isnan(codes)
    if not is_missing.any():
        return
    for code, level in enumerate(samples.table.kind(j).levels):
        if not is_missing_mark(level):
            continue
        names = _separate_samples(samples, codes == code, is_missing)
        if names:
            warn(
                f"Column {samples.table.name(j)} has the text {level!r} in {names[0]} "
                f"and missing values in {names[1]}, and they count as different. If "
                "that text means missing, replace it with None. Arrow's read_csv does "
                "so with strings_can_be_null=True. If it is a real value, keep it: "
                "pandas does with keep_default_na=False."
            )
            return
