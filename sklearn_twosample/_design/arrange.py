"""From checked samples to their design: which rows move together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.keywords import holds_several
from .._input.samples import Samples
from .._random import RandomStreams
from .._typing import Floats, Indices
from .blocks import blocks_of, post_stratified, unpartnered
from .covariates.adjust import adjusted
from .covariates.projection import Projection
from .design import Design

#: A bundle is a set of random rows of one sample that change their label together,
#: which makes permuting faster. With the first number of bundles in all, and the second
#: in the smallest sample, the power is that of single rows (``benchmarks/bundles.py``).
_BUNDLES = 256
_BUNDLES_OF_SMALLEST = 48
#: If the samples are many, each is only asked for its equal share of this many bundles,
#: to bound the time. It still keeps at least half of ``_BUNDLES_OF_SMALLEST``.
_BUNDLES_OF_ALL = 1536
#: With fewer rows than this for each bundle, single rows take little time.
_LEAST_ROWS_PER_BUNDLE = 4
#: The share of a sample that may be in no bundle. Such rows keep their labels and tell
#: nothing, so a larger share allows larger bundles at some cost in power.
_MOST_LEFT_OVER = 0.05


class _Bundling(NamedTuple):
    #: The order in which the rows are to be put. Labels still ascend.
    order: Indices
    #: The bundle of each row in that order; negative for the rows left over.
    bundles: Indices


def comparable(samples: Samples, chooses_alignment: bool) -> Samples:
    """Give the samples ready to be compared under their strata, groups or covariates.

    With covariates, the result carries a fitted model of them. Otherwise rows may be
    left out, if they have no counterpart in another sample, and weights are
    post-stratified.

    To *align* is to subtract from each row the mean of its block. ``chooses_alignment``
    says whether the test does so when the user has left ``align`` at None.
    """
    if not samples.covariates:
        return _with_counterparts(samples, chooses_alignment)
    model = samples.covariate_model
    is_fitted = model is not None and model.sizes == samples.sizes
    if is_fitted or min(samples.sizes) < 2:
        return samples
    return adjusted(samples, samples.covariates)


def _with_counterparts(samples: Samples, chooses_alignment: bool) -> Samples:
    """Give the samples without the rows that no other sample can be compared with.

    If the test aligns, those are the rows of blocks that hold only one label, and the
    rows of a paired study that lack their partner. Under weights they are also the rows
    of strata that lack a sample. If aligning would leave no row, none is left out for
    it.
    """
    strata, weights = samples.variables.strata, samples.variables.weights
    if (strata is None and samples.variables.groups is None) or 0 in samples.sizes:
        return samples
    if weights is not None and strata is not None:
        samples = _with_common_mix_of_strata(samples, weights, strata)
    aligns = chooses_alignment if samples.align is None else samples.align
    if not aligns:
        return samples

    labels, variables = samples.labels, samples.variables
    is_kept = holds_several(labels, blocks_of(labels, variables))
    # Dropping out of a paired study is not random, so rows without a partner are left
    # out, unless that would leave some sample with no rows.
    lacks_partner = unpartnered(labels, variables)
    if np.isin(labels[lacks_partner], labels[~lacks_partner]).all():
        is_kept &= ~lacks_partner
    return samples.matched(is_kept) if is_kept.any() else samples


def _with_common_mix_of_strata(
    samples: Samples, weights: Floats, strata: Indices
) -> Samples:
    """Give the rows of the strata that hold every sample, post-stratified.

    The samples that are returned have ``align=True``.
    """
    if samples.align is False:
        raise ValueError(
            "weights with strata need alignment, as the bootstrap would take the "
            "differences between strata for noise. Leave align at None."
        )
    weights = post_stratified(weights, samples.labels, strata)
    if not weights.any():
        raise ValueError(
            "With weights, some stratum must hold rows of every sample, and none "
            "does. Use coarser strata, or PostHocTest for the pairs of samples."
        )
    variables = replace(samples.variables, weights=weights)
    return replace(samples, variables=variables, align=True).matched(weights > 0)


def arrange(
    samples: Samples, streams: RandomStreams, *, bundle: bool
) -> tuple[Samples, Design]:
    """Give the samples with each unit's rows side by side, and their design.

    With ``bundle``, large samples are dealt into bundles if they have no groups,
    weights or covariates.
    """
    groups, weights = samples.variables.groups, samples.variables.weights
    bundles = None
    if groups is not None:
        samples = samples.among(np.lexsort((groups, samples.labels)))
    elif bundle and weights is None and not samples.covariates:
        bundling = _deal_into_bundles(samples, streams)
        if bundling is not None:
            samples = samples.among(bundling.order)
            bundles = bundling.bundles
    has_model = samples.covariate_model is not None
    design = Design(
        samples.labels,
        len(samples.sizes),
        samples.variables,
        bundles,
        projection=projection_of(samples),
        adjusts_scores=has_model and samples.align is not False,
    )
    return samples, design


def projection_of(samples: Samples) -> Projection | None:
    """Give the projection on the blocks and the covariates, or None without any.

    It is made once for each fitted model of the covariates.
    """
    model = samples.covariate_model
    if model is None:
        return None
    if model.shared.projection is None:
        blocks = blocks_of(samples.labels, samples.variables)
        model.shared.projection = Projection.of(model, blocks)
    return model.shared.projection


def bundle_size(design: Design) -> int:
    """Give the number of rows in each bundle, or 1 if there are no bundles."""
    if design.bundles is None:
        return 1
    return int(np.count_nonzero(design.bundles == design.bundles.max()))


def _deal_into_bundles(samples: Samples, streams: RandomStreams) -> _Bundling | None:
    """Deal the rows at random into bundles of one size, which will move as units.

    A bundle lies within one *cell*, which is the rows of one sample in one stratum. So
    each cell is shuffled and cut into bundles, and its last few rows may be left over.
    The result is None if the samples are too small to gain from bundles.

    Domingo-Enrich, Dwivedi and Mackey (2025), "Cheap permutation testing".
    """
    size = _largest_bundle_size(samples.sizes)
    if size == 1:
        return None
    cells = samples.labels
    if samples.variables.strata is not None:
        distinct, strata = np.unique(samples.variables.strata, return_inverse=True)
        cells = cells * len(distinct) + strata
    cell_sizes = np.bincount(cells)
    while size > 1 and _leaves_many_over(size, samples, cells, cell_sizes):
        size = size * 3 // 4
    if size == 1:
        return None

    n_rows = len(cells)
    order = streams.generator("bundles").permutation(n_rows)
    # NumPy's stable sort is a radix sort for narrow integers.
    narrow_cells = cells.astype(np.min_scalar_type(len(cell_sizes)))
    order = order[np.argsort(narrow_cells[order], kind="stable")]
    cells = cells[order]
    cell_starts = (np.cumsum(cell_sizes) - cell_sizes)[cells]
    number_in_cell = (np.arange(n_rows) - cell_starts) // size
    is_in_full_bundle = number_in_cell < (cell_sizes // size)[cells]
    # The numbers need only tell the bundles apart, so they may have gaps.
    bundles = np.where(is_in_full_bundle, cell_starts + number_in_cell, -1 - cells)
    return _Bundling(order, bundles)


def _largest_bundle_size(sample_sizes: tuple[int, ...]) -> int:
    """Give the most rows in a bundle that leave enough bundles; 1 for no bundles."""
    total, smallest = sum(sample_sizes), min(sample_sizes)
    per_sample = max(_BUNDLES_OF_ALL // len(sample_sizes), _BUNDLES_OF_SMALLEST // 2)
    per_sample = min(per_sample, _BUNDLES_OF_SMALLEST)
    if total < _LEAST_ROWS_PER_BUNDLE * _BUNDLES or smallest < per_sample:
        return 1
    # Pairs of rows in one bundle never get different labels, and so tell nothing. With
    # bundles of s rows they are (s - 1) / (m - 1) of the pairs in a sample of m. That
    # is about 1 / per_sample at most, even where s is raised to 2.
    return max(2, min(total // _BUNDLES, smallest // per_sample))


def _leaves_many_over(
    size: int, samples: Samples, cells: Indices, cell_sizes: Indices
) -> bool:
    """Tell whether bundles of this size leave too many of some sample's rows over.

    ``size`` is the number of rows in a bundle. ``cells`` has the code of each row's
    sample and stratum, and ``cell_sizes`` the number of rows with each code. The
    remainder of each cell is left over.
    """
    share_of_cell = cell_sizes % size / np.maximum(cell_sizes, 1)
    n_left_over = np.bincount(samples.labels, share_of_cell[cells])
    return bool((n_left_over > _MOST_LEFT_OVER * np.array(samples.sizes)).any())
