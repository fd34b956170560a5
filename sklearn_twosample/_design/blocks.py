"""Blocks: the strata, pairs and matched sets within which rows are compared."""

import numpy as np
from scipy.stats import kruskal

from .._input.keywords import DesignVariables, holds_several
from .._typing import Flags, Floats, Indices

#: Units are unequal if the samples' typical sizes differ so much, and beyond chance.
_UNEQUAL, _PLAINLY_UNEQUAL, _BEYOND_CHANCE = 1.25, 4.0, 0.002
_FEWEST_SETS = 3


def blocks_of(labels: Indices, variables: DesignVariables) -> Indices:
    """Each row's group if that holds several labels, and otherwise its stratum."""
    strata, groups, weights = variables.strata, variables.groups, variables.weights
    blocks = np.zeros(len(labels), np.intp) if strata is None else strata
    is_mixed = variables.is_mixed(labels)
    # Weights that vary within groups compare two weightings of them, not their rows.
    if groups is not None and is_mixed.any() and not _varies_within(weights, groups):
        blocks = np.where(is_mixed, blocks.max() + 1 + groups, blocks)
    return np.unique(blocks, return_inverse=True)[1]


def _varies_within(values: Floats | None, groups: Indices) -> bool:
    if values is None:
        return False
    return bool(holds_several(np.unique(values, return_inverse=True)[1], groups).any())


def are_matched_sets(labels: Indices, variables: DesignVariables) -> Flags:
    """For each row: whether it is in a set whose rows are exchangeable one by one.

    That is so if some label, the case, has at most one row in every group that holds
    several labels. Otherwise the rows of a label are repeated measurements.
    """
    is_mixed = variables.is_mixed(labels)
    if variables.groups is None or not is_mixed.any():
        return is_mixed
    groups, own = variables.groups[is_mixed], labels[is_mixed]
    has_cases = any(np.bincount(groups[own == k]).max() == 1 for k in np.unique(own))
    # One or two such groups can be an accident of missed visits.
    return is_mixed & (has_cases and np.sum(np.bincount(groups) > 2) >= _FEWEST_SETS)


def unpartnered(labels: Indices, variables: DesignVariables) -> Flags:
    """In a study of mostly pairs or sets: the rows whose group has one label only."""
    if variables.groups is None:
        return np.zeros(len(labels), bool)
    blocks = blocks_of(labels, variables)
    in_sets = variables.is_mixed(labels) & ~holds_several(variables.groups, blocks)
    return ~in_sets & (2 * np.count_nonzero(in_sets) > len(labels))


def post_stratified(weights: Floats, labels: Indices, strata: Indices) -> Floats:
    """Weights that give every sample one mix of the strata that hold them all.

    A stratum counts as the harmonic mean of the samples' weighted sizes in it.
    """
    count, sizes = labels.max() + 1, np.bincount(labels)
    weights = weights * sizes[labels] / np.bincount(labels, weights)[labels]
    cells = strata * count + labels
    totals = np.bincount(cells, weights, (strata.max() + 1) * count).reshape(-1, count)
    with np.errstate(divide="ignore"):
        common = 1 / np.sum(1 / totals[:, sizes > 0], axis=1)
    return weights * common[strata] / totals[strata, labels]


def sizes_differ(sizes: Indices, labels: Indices) -> bool:
    """Whether the units' sizes go with their labels, so that they are not alike."""
    if not np.ptp(sizes):
        return False
    each = [np.log(sizes[labels == k]) for k in np.unique(labels)]
    ratio = np.exp(np.ptp([own.mean() for own in each]))
    if ratio < _UNEQUAL or min(map(len, each)) < 2:
        return False
    is_plain = ratio > _PLAINLY_UNEQUAL and max(map(np.std, each)) < np.log(ratio) / 3
    return bool(is_plain or kruskal(*each).pvalue < _BEYOND_CHANCE)
