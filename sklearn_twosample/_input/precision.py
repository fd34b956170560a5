"""Numbers and times of different dtypes, joined so that equal values stay equal."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import object_array


def same_precision(arrays: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """Return the arrays rounded to the coarsest float type among them.

    A sample that was merely cast to float32 then does not differ from its original.
    Integers are left as they are, and so are values too large for that type.
    """
    floats = [array.dtype for array in arrays if array.dtype.kind == "f"]
    coarsest = min(floats, key=lambda dtype: dtype.itemsize, default=np.dtype(float))
    if coarsest.itemsize >= np.dtype(np.float64).itemsize:
        return list(arrays)

    def rounded(array: NDArray[Any]) -> NDArray[Any]:
        if array.dtype.kind not in "fO" or array.dtype == coarsest:
            return array
        with np.errstate(over="ignore"):
            cast = array.astype(coarsest)
        return np.where(np.isinf(cast), array, cast)

    return list(map(rounded, arrays))


def concatenate_exactly(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return arrays of numbers, or of times, end to end in a dtype that holds them all.

    That dtype is ``object`` if no other keeps every value. If there are two arrays and
    one has shorter floats, its values that are roundings of the other's are made equal
    to them; see ``_restore_digits``.
    """
    dtypes = {array.dtype for array in arrays}
    if len(dtypes) == 1 and arrays[0].dtype != object:
        return np.concatenate(arrays)
    for dtype in _candidate_dtypes(arrays):
        with np.errstate(all="ignore"), suppress(OverflowError, TypeError, ValueError):
            casts = [array.astype(dtype) for array in arrays]
            if all(map(_is_unchanged, arrays, casts)):
                if len(arrays) == 2:
                    _restore_digits(arrays[0], casts[0], casts[1])
                    _restore_digits(arrays[1], casts[1], casts[0])
                return np.concatenate(casts)
    return concatenate_as_objects(arrays)


def concatenate_as_objects(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return arrays of any dtypes end to end, as objects."""
    return np.concatenate([_as_objects(array) for array in arrays])


def _as_objects(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind in "mM":
        # astype would make integers of nanoseconds.
        return object_array(array.flat).reshape(array.shape)
    return array.astype(object)


def _candidate_dtypes(arrays: Sequence[NDArray[Any]]) -> list[Any]:
    """Return the dtypes that may hold all the arrays' values, the best first."""
    kinds = {array.dtype.kind for array in arrays}
    if "O" in kinds:
        return [np.float64] if any(map(_has_floats, arrays)) else []
    common = np.result_type(*arrays)
    if kinds <= set("biu") and common.kind == "f":
        # NumPy makes floats of signed beside unsigned integers, which loses digits.
        return [np.int64, np.uint64]
    # Nanoseconds reach only from 1677 to 2262, so microseconds are tried next.
    return [common, *(f"{kind}8[us]" for kind in kinds & set("mM"))]


def _has_floats(array: NDArray[Any]) -> bool:
    if array.dtype == object:
        return any(isinstance(value, float) for value in array.flat)
    return array.dtype.kind == "f"


def _is_unchanged(array: NDArray[Any], cast: NDArray[Any]) -> bool:
    """Return whether ``cast``, which is ``array`` in another dtype, kept every value.

    A decimal counts as kept if the float prints as the same number, as the float 0.1
    does for ``Decimal("0.1")``.
    """
    if array.dtype == object:
        pairs = zip(array.flat, cast.ravel().tolist(), strict=True)
        return all(old == new or old == Decimal(repr(new)) for old, new in pairs)
    # An integer that wrapped around would wrap back, so its sign is checked.
    if array.dtype.kind in "iu" and ((array < 0) != (cast < 0)).any():
        return False
    return np.array_equal(cast.astype(array.dtype), array, equal_nan=True)


def _restore_digits(
    original: NDArray[Any], widened: NDArray[Any], other: NDArray[Any]
) -> None:
    """Make one sample's short floats equal to the longer floats that round to them.

    ``original`` is one sample, say in float32, and ``widened`` is its cast to float64,
    which is changed in place. ``other`` is the other sample, in float64.

    The float32 nearest to 0.1 does not become the float64 0.1 by a cast, so values that
    were equal would count as different. Each value of ``original`` that is the rounding
    of a value in the same column of ``other`` is therefore replaced by that value.
    Nothing is done unless the cast widened floats.
    """
    were_short_floats = (
        original.dtype.kind == widened.dtype.kind == "f"
        and original.itemsize < widened.itemsize
    )
    if not were_short_floats or not other.size:
        return
    # A 1-D array has one column, whose index is the empty tuple.
    for column in np.ndindex(original.shape[1:]):
        short = original[:, *column]
        longer = np.unique(other[:, *column])
        rounded = longer.astype(original.dtype)
        places = np.searchsorted(rounded, short).clip(max=len(longer) - 1)
        is_rounding = rounded[places] == short
        # Zero and infinity are also what underflows and overflows.
        is_rounding &= np.isfinite(short) & (short != 0)
        is_tied_already = np.isin(widened[:, *column], longer)
        replaced = is_rounding & ~is_tied_already
        widened[replaced, *column] = longer[places[replaced]]
