"""Columns that split the samples completely, and look like bookkeeping."""

import numpy as np

from .._calibration.nulls import log_binomial
from .._geometry.coordinates import category_columns
from .._input.samples import Samples
from .._kernels import kernels
from .._typing import Flags, Floats, Indices

#: Chance alone may split some column of a table this often.
_BEYOND_CHANCE = 1e-3
#: So many rows of two samples are enough to clear most tables, at almost no cost.
_ROWS_GLANCED_AT = 16


def splitting_columns(samples: Samples) -> list[int]:
    """The columns in which no two samples overlap, beyond chance.

    A column of numbers counts only if it also looks like a row's number. Otherwise it
    may be a true marker of the samples.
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
        log_chance = -log_binomial(counts.sum(), counts[:1])[0]
        splits[j] = log_chance < log_level
        if table.kind(j).name == "number":
            splits[j] &= _is_counter(table.values[:, j], starts)
    for j in category_columns(table):
        splits[j] = _share_no_category(table.values[:, j], labels, log_level)
    return np.flatnonzero(splits).tolist()


def _ranges_are_apart(values: Floats, starts: Indices) -> Flags:
    """For each column: whether the samples, starting at these rows, lie apart."""
    lows = np.fmin.reduceat(values, starts)
    highs = np.fmax.reduceat(values, starts)
    order = np.argsort(lows, axis=0)
    lows = np.take_along_axis(lows, order, 0)
    highs = np.take_along_axis(highs, order, 0)
    return np.asarray((highs[:-1] < lows[1:]).all(axis=0))


def _is_counter(values: Floats, starts: Indices) -> bool:
    """Whether the values are in order in each sample, or are a run of whole numbers."""
    parts = [part[np.isfinite(part)] for part in np.split(values, starts[1:])]
    steps_by_sample = [np.diff(part) for part in parts]
    if all((steps >= 0).all() or (steps <= 0).all() for steps in steps_by_sample):
        return True
    return bool((np.diff(np.unique(np.concatenate(parts))) == 1).all())


def _share_no_category(values: Floats, labels: Indices, log_level: float) -> bool:
    """Whether no category occurs in two samples, and that is beyond chance.

    Only a category's repeats are evidence, so an identifier never counts.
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
