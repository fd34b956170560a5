"""Blocks: the strata, pairs and matched sets within which rows are compared.

A group is *mixed* if it holds several labels, as a pair does.
"""

import numpy as np
from scipy.stats import kruskal

from .._input.keywords import DesignVariables, holds_several
from .._sets import renumbered
from .._typing import Flags, Floats, Indices

#: Units count as unequal if the samples' geometric mean sizes differ by at least the
#: first number as a ratio, and the Kruskal-Wallis test of the sizes gives a p-value
#: under the second. Looser limits would replace the exact test by a studentised one,
#: whose level is approximate, in more randomised trials.
_UNEQUAL_RATIO = 1.25
_BEYOND_CHANCE = 0.002
#: A rank test on a few units cannot reach that p-value. So a ratio above the first
#: number is enough without it, if the samples' mean log sizes are also more than the
#: second number of standard deviations apart.
_PLAINLY_UNEQUAL_RATIO = 4.0
_PLAINLY_UNEQUAL_DEVIATIONS = 3
#: Matched sets need at least this many mixed groups of over two rows. Fewer can be an
#: accident of missed visits.
_FEWEST_SETS = 3


def blocks_of(labels: Indices, variables: DesignVariables) -> Indices:
    """Give each row's block, from 0: its group if that is mixed, else its stratum."""
    strata, groups, weights = variables.strata, variables.groups, variables.weights
    blocks = np.zeros(len(labels), np.intp) if strata is None else strata
    is_mixed = variables.is_mixed(labels)
    # Weights that vary within groups compare two weightings of them, not their rows.
    if groups is not None and is_mixed.any() and not _varies_within(weights, groups):
        blocks = np.where(is_mixed, blocks.max() + 1 + groups, blocks)
    return renumbered(blocks)


def _varies_within(weights: Floats | None, groups: Indices) -> bool:
    """Tell whether the rows of any group differ in their weights."""
    if weights is None:
        return False
    return bool(holds_several(renumbered(weights), groups).any())


def are_matched_sets(labels: Indices, variables: DesignVariables) -> Flags:
    """Tell for each row whether it is in a matched set, as in a case-control study.

    The rows of a matched set exchange their labels one by one. The mixed groups are
    taken for such sets if some label, the case, has at most one row in each of them,
    and at least ``_FEWEST_SETS`` are larger than pairs. Otherwise no row is marked, and
    a group's rows of one label are taken for repeated measurements, which move
    together.
    """
    is_mixed = variables.is_mixed(labels)
    if variables.groups is None or not is_mixed.any():
        return is_mixed
    mixed_groups, mixed_labels = variables.groups[is_mixed], labels[is_mixed]
    has_cases = any(
        np.bincount(mixed_groups[mixed_labels == label]).max() == 1
        for label in np.unique(mixed_labels)
    )
    n_larger_than_pairs = np.count_nonzero(np.bincount(mixed_groups) > 2)
    if has_cases and n_larger_than_pairs >= _FEWEST_SETS:
        return is_mixed
    return np.zeros(len(labels), bool)


def unpartnered(labels: Indices, variables: DesignVariables) -> Flags:
    """Tell for each row whether it lacks a partner in a study of pairs or sets.

    A study is one of pairs or sets if most rows are in a mixed group that is a block of
    its own. In any other study no row is marked.
    """
    if variables.groups is None:
        return np.zeros(len(labels), bool)
    shares_block = holds_several(variables.groups, blocks_of(labels, variables))
    is_in_set = variables.is_mixed(labels) & ~shares_block
    if 2 * np.count_nonzero(is_in_set) > len(labels):
        return ~is_in_set
    return np.zeros(len(labels), bool)


def post_stratified(weights: Floats, labels: Indices, strata: Indices) -> Floats:
    """Give new weights, one a row, under which every sample has the same mix of strata.

    In that mix, a stratum's weight is in proportion to the harmonic mean of the
    samples' weighted sizes in it. So the rows of a stratum that lacks a sample get the
    weight 0.
    """
    n_samples, n_strata = labels.max() + 1, strata.max() + 1
    sample_sizes = np.bincount(labels)
    weights = weights * sample_sizes[labels] / np.bincount(labels, weights)[labels]
    cells = strata * n_samples + labels
    cell_totals = np.bincount(cells, weights, minlength=n_strata * n_samples)
    cell_totals = cell_totals.reshape(n_strata, n_samples)
    with np.errstate(divide="ignore"):
        common_totals = 1 / np.sum(1 / cell_totals[:, sample_sizes > 0], axis=1)
    return weights * common_totals[strata] / cell_totals[strata, labels]


def sizes_differ(sizes: Indices, labels: Indices) -> bool:
    """Tell whether the units of some sample tend to have more rows than another's.

    ``sizes`` has each unit's number of rows, and ``labels`` its sample. The samples'
    geometric mean sizes must differ by ``_UNEQUAL_RATIO``. The difference must also be
    significant by the Kruskal-Wallis test, or else be very large.
    """
    if sizes.min() == sizes.max():
        return False
    log_sizes = [np.log(sizes[labels == label]) for label in np.unique(labels)]
    ratio = np.exp(np.ptp([sample.mean() for sample in log_sizes]))
    if ratio < _UNEQUAL_RATIO or min(len(sample) for sample in log_sizes) < 2:
        return False
    largest_deviation = max(sample.std() for sample in log_sizes)
    are_apart = largest_deviation < np.log(ratio) / _PLAINLY_UNEQUAL_DEVIATIONS
    if ratio > _PLAINLY_UNEQUAL_RATIO and are_apart:
        return True
    return bool(kruskal(*log_sizes).pvalue < _BEYOND_CHANCE)
