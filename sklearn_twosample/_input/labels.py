"""The labels that say which sample each pooled row is from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Indices
from .._warnings import warn
from .call_forms import TWO_WAYS
from .columns import Argument, object_array
from .containers import as_array
from .equality import factorize, plain
from .names import shortened_apart
from .text import quoted, warn_of_near_duplicates

#: ``sample_labels_`` is int8.
MOST_SAMPLES = 127
#: Up to this many labels may be fractions, such as doses, or have a single row. More
#: would let a continuous target pass for labels; fewer would refuse real designs.
_MOST_UNSUSPECTED_CLASSES = 10


def read_labels(labels: Argument, nan_policy: str) -> tuple[NDArray[Any], Indices]:
    """Return the sorted distinct labels, and each input row's index among them.

    A row whose label is missing gets the index -1. That raises a ``ValueError`` if
    ``nan_policy`` is "raise", and gives a warning if it is "include". Labels with fewer
    than two classes, or that look like a regression's target, are refused.
    """
    levels, codes_of_present = factorize([labels.column.present])
    codes = np.full(labels.shape, -1, np.intp)
    codes[~labels.column.missing] = codes_of_present
    has_missing = codes.min() < 0
    if has_missing and nan_policy == "raise":
        raise ValueError(
            f"The label of row {codes.argmin()} is missing (NaN). Pass "
            "nan_policy='omit' to drop such rows."
        )
    if has_missing and nan_policy == "include":
        warn(
            f"{np.count_nonzero(codes < 0):,} of the {len(codes):,} rows have no "
            f"label, first row {codes.argmin()}, and are left out. To compare them as "
            "one more sample, give them a label."
        )
    if len(levels) < 2:
        raise ValueError(
            f"The labels hold one class only, {levels[0] if levels else None!r}; a "
            "test needs two. In cross-validation, give every fold both samples: pass "
            "cv=StratifiedKFold(), or take the rows from pool(X, Y), which interleaves "
            "them."
        )
    if len(levels) > 2:
        _refuse_continuous(levels, codes)
    warn_of_near_duplicates(levels, "There are labels")
    dtype = as_array(labels.data[:1]).dtype
    if not has_missing and _can_hold(dtype, levels):
        return np.array(levels, dtype), codes
    return object_array(map(plain, levels)), codes


def _can_hold(dtype: np.dtype[Any], levels: list[Any]) -> bool:
    """Return whether the array of classes can have ``dtype``, and need not be objects.

    ``dtype`` is that of the user's first label as an array, and ``levels`` are the
    distinct labels.
    """
    # Codes that stand beside words were read as text, whatever the first label was.
    if isinstance(levels[0], str):
        return dtype.kind == "U"
    return dtype.kind in "biufmM"


def class_names(classes: NDArray[Any]) -> tuple[str, ...]:
    """Return what messages call each sample, such as "'north'" or "class 1"."""
    names = [
        quoted(label) if isinstance(label, str) else f"class {quoted(label)}"
        for label in map(plain, classes)
    ]
    return tuple(shortened_apart(names))


def _refuse_continuous(levels: list[Any], codes: Indices) -> None:
    """Refuse labels that are too many, or that look like a regression's target."""
    n_classes = len(levels)
    has_fractions = any(isinstance(level, float) and level % 1 for level in levels)
    has_single_rows = np.bincount(codes[codes >= 0]).min() == 1
    looks_continuous = n_classes > _MOST_UNSUSPECTED_CLASSES and (
        has_fractions or has_single_rows
    )
    # A sample needs two rows.
    if looks_continuous or n_classes > min(MOST_SAMPLES, len(codes) / 2):
        raise ValueError(
            f"Y, of shape {codes.shape}, was read as labels, but holds {n_classes} "
            "distinct values, as a continuous target would. Labels name from 2 to "
            f"{MOST_SAMPLES} samples of several rows each: bin a target first, or pass "
            f"the labels as strings if they are fractions. {TWO_WAYS}"
        )
