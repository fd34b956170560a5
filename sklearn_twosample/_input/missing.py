"""What ``nan_policy`` "raise" and "omit" do with missing values.

Throughout, ``rows`` and ``columns`` locate the missing entries of the pooled table, and
``can_include`` says whether the test takes ``nan_policy="include"``, so that messages
may suggest it.
"""

import math

import numpy as np

from .._typing import Indices
from .._warnings import warn
from .samples import Samples

#: Omitting more than one row in this many of a sample gets a warning. A few lost rows
#: are routine, and many can make the complete rows differ where the samples do not.
_ROWS_PER_QUIET_OMISSION = 10


def complete_rows(samples: Samples, can_include: bool) -> Samples:
    """Return the samples without the rows that have a missing value.

    If there is such a row and ``samples.nan_policy`` is "raise", a ``ValueError`` is
    raised instead. A row that loses its partner in a pair is dropped too.
    """
    least, _ = samples.table.extremes
    if not math.isnan(least):
        return samples
    rows, columns = samples.table.entries(np.isnan)
    _refuse_empty_columns(samples, rows, columns, can_include)
    if samples.nan_policy == "raise":
        raise _missing_value_error(samples, rows, columns, can_include)
    is_complete = np.bincount(rows, minlength=len(samples.rows)) == 0
    kept = samples.complete(is_complete)
    _warn_of_large_losses(samples, kept, columns, can_include)
    return kept


def _refuse_empty_columns(
    samples: Samples, rows: Indices, columns: Indices, can_include: bool
) -> None:
    """Refuse a column that is missing in every row of a sample."""
    for k, size in enumerate(samples.sizes):
        in_sample = samples.labels[rows] == k
        n_missing = np.bincount(columns[in_sample], minlength=1)
        if n_missing.max() != size:
            continue
        place, _ = samples.locate(rows[in_sample][0], int(n_missing.argmax()))
        # Among pooled rows, the place does not tell the sample.
        in_which = f" in {samples.names[k]}" if len(samples.source) == 1 else ""
        cure = "Drop the column"
        if can_include:
            cure += ", or count that as a difference with nan_policy='include'"
        raise ValueError(f"{place} is all missing (NaN){in_which}. {cure}.")


def _missing_value_error(
    samples: Samples, rows: Indices, columns: Indices, can_include: bool
) -> ValueError:
    """Return an error that names the first missing value of the input."""
    first = samples.rows[rows].argmin()
    place, row = samples.locate(rows[first], columns[first])
    cure = "nan_policy='omit' drops such rows"
    if can_include:
        cure = f"nan_policy='include' counts being missing as a value, and {cure}"
    return ValueError(
        f"{place} contains a missing value (NaN), first in row {row}. On the test "
        f"that you fit, {cure}."
    )


def _warn_of_large_losses(
    samples: Samples, kept: Samples, columns: Indices, can_include: bool
) -> None:
    """Warn if omitting incomplete rows has cost any sample a large share of its rows.

    ``samples`` are the samples before the omission, and ``kept`` those after it.
    """
    losses = []
    for name, size, n_kept in zip(kept.names, samples.sizes, kept.sizes, strict=True):
        n_lost = size - n_kept
        if _ROWS_PER_QUIET_OMISSION * n_lost > size:
            losses.append(f"{n_lost:,} of the {size:,} rows of {name}")
    # A sample that is left with under two rows gets a message of its own later.
    if not losses or min(kept.sizes) < 2:
        return
    worst = samples.table.name(int(np.bincount(columns).argmax()))
    cure = "FeaturewiseTest omits column by column"
    if can_include:
        cure = f"nan_policy='include' keeps every row, and {cure}"
    warn(
        f"nan_policy='omit' drops {' and '.join(losses)}; column {worst} has the most "
        f"missing. The complete rows can differ where the samples do not. {cure}."
    )
