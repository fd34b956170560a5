"""Columns that split the samples completely, and look like bookkeeping."""

import numpy as np

from .._calibration.nulls import log_binomial
from .._geometry.coordinates import category_columns
from .._input.samples import Samples
from .._kernels import kernels
from .._typing import Flags, Floats, Indices

#: The significance level for a complete split, shared by all of a table's columns.
_BEYOND_CHANCE = 1e-3
#: This many rows of each of the first two samples are looked at first. If they overlap
#: in every column, as they do in most tables, the other rows need not be read.
_ROWS_GLANCED_AT = 16


def splitting_columns(samples: Samples) -> list[int]:
    """Return the indices of the columns that separate the samples completely.

    In such a column the samples' ranges do not overlap, or the samples share no
    category, and there are too many rows for that to be chance. It is likely to be
    bookkeeping, such as a date or the name of a batch, so descriptions set it apart.

    A column of numbers counts only if it also looks like a row's number. Otherwise it
    may be a true marker of the samples. A lone column of numbers never counts.
    """
    table, sizes, labels = samples.table, samples.sizes, samples.labels
    if samples.precomputed or table.is_sparse:
        return []
    if not table.kinds:
        x = table.values[: sizes[0]][:_ROWS_GLANCED_AT]
        y = table.values[sizes[0] :][: sizes[1]][:_ROWS_GLANCED_AT]
        if samples.width == 1 or kernels.ranges_overlap(x, y):
            return []
    starts = np.cumsum((0, *sizes[:-1]))
    log_level = np.log(_BEYOND_CHANCE) - np.log(samples.width)
    splits = _ranges_are_apart(table.values, starts)
    for j in np.flatnonzero(splits).tolist():
        counts = np.bincount(labels[~np.isnan(table.values[:, j])])
        # The chance that random labels put the first sample on just these rows.
        log_chance = -log_binomial(counts.sum(), counts[:1])[0]
        splits[j] = log_chance < log_level
        if table.kind(j).name == "number":
            splits[j] &= _is_counter(table.values[:, j], starts)
    for j in category_columns(table):
        splits[j] = _share_no_category(table.values[:, j], labels, log_level)
    return np.flatnonzero(splits).tolist()


def _ranges_are_apart(values: Floats, starts: Indices) -> Flags:
    """Return, for each column, whether no two samples' ranges overlap.

    ``values`` has shape (rows, columns) and holds the samples one after another.
    ``starts`` has each sample's first row. Missing values are ignored.
    """
    lows = np.fmin.reduceat(values, starts)
    highs = np.fmax.reduceat(values, starts)
    order = np.argsort(lows, axis=0)
    lows = np.take_along_axis(lows, order, 0)
    highs = np.take_along_axis(highs, order, 0)
    return np.asarray((highs[:-1] < lows[1:]).all(axis=0))


def _is_counter(values: Floats, starts: Indices) -> bool:
    """Return whether a column looks like a row's number.

    It does if its finite values are sorted, up or down, within each sample, or if its
    distinct values go up in steps of 1. ``starts`` has each sample's first row.
    """
    parts = [part[np.isfinite(part)] for part in np.split(values, starts[1:])]
    steps_by_sample = [np.diff(part) for part in parts]
    if all((steps >= 0).all() or (steps <= 0).all() for steps in steps_by_sample):
        return True
    return bool((np.diff(np.unique(np.concatenate(parts))) == 1).all())


def _share_no_category(values: Floats, labels: Indices, log_level: float) -> bool:
    """Return whether no category occurs in two samples, and that is beyond chance.

    ``values`` are category codes, and ``log_level`` is the log of the significance
    level. Under random labels, each repeat of a category falls in the same sample as
    its first row with a chance of at most about the largest sample's share. So only
    repeats are evidence, and an identifier, which has none, never counts.
    """
    is_present = ~np.isnan(values)
    codes, labels = values[is_present].astype(np.intp), labels[is_present]
    label_of = np.zeros(codes.max(initial=0) + 1, np.intp)
    label_of[codes] = labels
    if not len(codes) or (label_of[codes] != labels).any():
        return False
    n_repeats = len(codes) - np.count_nonzero(np.bincount(codes))
    largest_share = np.bincount(labels).max() / len(labels)
    return bool(n_repeats * np.log(largest_share) < log_level)
