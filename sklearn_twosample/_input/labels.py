"""The labels that say which sample each pooled row is from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Indices
from .._warnings import warn
from .call_forms import TWO_WAYS
from .columns import Argument
from .containers import as_array
from .equality import factorize, plain
from .names import shortened_apart
from .text import quoted, warn_of_near_duplicates

#: ``sample_labels_`` is int8.
MOST_SAMPLES = 127


def read_labels(labels: Argument, nan_policy: str) -> tuple[NDArray[Any], Indices]:
    """The classes, and each row's: from 0, or -1 where the label is missing."""
    levels, found = factorize([labels.column.present])
    codes = np.full(labels.shape, -1, np.intp)
    codes[~labels.column.missing] = found
    if nan_policy == "raise" and codes.min() < 0:
        raise ValueError(
            f"The label of row {codes.argmin()} is missing (NaN). Pass "
            "nan_policy='omit' to drop such rows."
        )
    if nan_policy == "include" and codes.min() < 0:
        warn(
            f"{np.count_nonzero(codes < 0):,} of the {len(codes):,} rows have no "
            f"label, first row {codes.argmin()}, and are left out. To compare them as "
            "one more sample, give them a label."
        )
    if len(levels) < 2:
        raise ValueError(
            f"The labels hold one class only, {next(iter(levels), None)!r}; a test "
            "needs two. In cross-validation, give every fold both samples: pass "
            "cv=StratifiedKFold(), or take the rows from pool(X, Y), which interleaves "
            "them."
        )
    if len(levels) > 2:
        _refuse_continuous(levels, codes)
    warn_of_near_duplicates(levels, "There are labels")
    dtype = as_array(labels.data[:1]).dtype
    is_plain = dtype.kind in "biufUmM" and codes.min() >= 0
    is_plain &= dtype.kind == "U" or not isinstance(levels[0], str)
    if is_plain:
        return np.array(levels, dtype), codes
    return np.fromiter(map(plain, levels), object), codes


def class_names(classes: NDArray[Any]) -> tuple[str, ...]:
    labels = map(plain, classes)
    names = [quoted(v) if isinstance(v, str) else f"class {quoted(v)}" for v in labels]
    return tuple(shortened_apart(names))


def _refuse_continuous(levels: list[Any], codes: Indices) -> None:
    count, sizes = len(levels), np.bincount(codes[codes >= 0])
    has_fractions = any(isinstance(level, float) and level % 1 for level in levels)
    looks_continuous = count > 10 and (has_fractions or sizes.min() == 1)
    if looks_continuous or count > min(MOST_SAMPLES, len(codes) / 2):
        raise ValueError(
            f"Y, of shape {codes.shape}, was read as labels, but holds {count} "
            "distinct values, as a continuous target would. Labels name from 2 to "
            f"{MOST_SAMPLES} samples of several rows each: bin a target first, or pass "
            f"the labels as strings if they are fractions. {TWO_WAYS}"
        )
