"""Columns that split the samples completely, and look like bookkeeping."""

import numpy as np

from .._calibration.nulls import log_binomial
from .._geometry.coordinates import category_columns
from .._input.samples import Samples
from .._kernels import kernels
from .._typing import Floats, Indices

_BEYOND_CHANCE = np.log(1e-3)


def splitting_columns(samples: Samples) -> list[int]:
    table, sizes = samples.table, samples.sizes
    if samples.precomputed or table.is_sparse:
        return []
    if samples.width == 1 and not table.kinds:
        return []
    # A few rows of two samples are enough to clear most tables.
    x, y = table.values[: sizes[0]][:16], table.values[sizes[0] :][: sizes[1]][:16]
    if not table.kinds and kernels.ranges_overlap(x, y):
        return []
    starts = np.cumsum((0, *sizes[:-1]))
    lows, highs = (ends.reduceat(table.values, starts) for ends in (np.fmin, np.fmax))
    order = np.argsort(lows, axis=0)
    lows, highs = (np.take_along_axis(ends, order, 0) for ends in (lows, highs))
    splits = np.asarray((highs[:-1] < lows[1:]).all(axis=0))
    threshold = _BEYOND_CHANCE - np.log(samples.width)
    for j in np.flatnonzero(splits).tolist():
        counts = np.bincount(samples.labels[~np.isnan(table.values[:, j])])
        splits[j] = -log_binomial(counts.sum(), counts[:1])[0] < threshold
        if table.kind(j).name == "number":
            splits[j] &= _is_counter(table.values[:, j], starts)
    for j in category_columns(table):
        splits[j] = _share_no_category(table.values[:, j], samples.labels, threshold)
    return np.flatnonzero(splits).tolist()


def _is_counter(values: Floats, starts: Indices) -> bool:
    """In the rows' order in each sample, or a run of whole numbers. A marker is not."""
    parts = [own[np.isfinite(own)] for own in np.split(values, starts[1:])]
    is_sorted = all((s >= 0).all() or (s <= 0).all() for s in map(np.diff, parts))
    return is_sorted or bool((np.diff(np.unique(np.concatenate(parts))) == 1).all())


def _share_no_category(values: Floats, labels: Indices, threshold: float) -> bool:
    """An identifier does not count: it shares none under any labelling."""
    is_present = ~np.isnan(values)
    codes, labels = values[is_present].astype(np.intp), labels[is_present]
    label_of = np.zeros(codes.max(initial=0) + 1, np.intp)
    label_of[codes] = labels
    if not len(codes) or (label_of[codes] != labels).any():
        return False
    repeats = len(codes) - np.count_nonzero(np.bincount(codes))
    return bool(repeats * np.log(np.bincount(labels).max() / len(labels)) < threshold)
