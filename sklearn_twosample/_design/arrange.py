"""From checked samples to their design: which rows move together."""

from dataclasses import replace

import numpy as np

from .._input.keywords import holds_several
from .._input.samples import Samples
from .._random import RandomStreams
from .._typing import Indices
from .blocks import blocks_of, post_stratified, unpartnered
from .covariates.adjust import adjusted
from .covariates.projection import Projection
from .design import Design

#: With this many bundles, and this many in the smallest sample, the power is that of
#: single rows (``benchmarks/bundles.py``).
_BUNDLES, _BUNDLES_OF_SMALLEST = 256, 48
#: Many samples share this many, but each keeps at least half of the above.
_BUNDLES_OF_ALL = 1536
#: With fewer rows than this for each bundle, single rows take little time.
_LEAST_ROWS_PER_BUNDLE = 4
_MOST_LEFT_OVER = 0.05


def comparable(samples: Samples, chooses_alignment: bool) -> Samples:
    """The rows that an adjusted, aligned or post-stratified comparison can use."""
    if not samples.covariates:
        return _with_counterparts(samples, chooses_alignment)
    model = samples.covariate_model
    if (model and model.sizes == samples.sizes) or min(samples.sizes) < 2:
        return samples
    return adjusted(samples, samples.covariates)


def _with_counterparts(samples: Samples, chooses_alignment: bool) -> Samples:
    labels, variables = samples.labels, samples.variables
    strata, weights = variables.strata, variables.weights
    if (strata is None and variables.groups is None) or 0 in samples.sizes:
        return samples
    if weights is not None and strata is not None:
        if samples.align is False:
            raise ValueError(
                "weights with strata need alignment, as the bootstrap would take the "
                "differences between strata for noise. Leave align at None."
            )
        weights = post_stratified(weights, labels, strata)
        if not weights.any():
            raise ValueError(
                "With weights, some stratum must hold rows of every sample, and none "
                "does. Use coarser strata, or PostHocTest for the pairs of samples."
            )
        evened = replace(variables, weights=weights)
        samples = replace(samples, variables=evened, align=True).matched(weights > 0)
        labels, variables = samples.labels, samples.variables
    if not (chooses_alignment if samples.align is None else samples.align):
        return samples
    kept = holds_several(labels, blocks_of(labels, variables))
    # Who drops out of a paired study is no random choice, so they are not compared.
    lost = unpartnered(labels, variables)
    if np.isin(labels[lost], labels[~lost]).all():
        kept &= ~lost
    return samples.matched(kept) if kept.any() else samples


def arrange(
    samples: Samples, streams: RandomStreams, *, bundle: bool
) -> tuple[Samples, Design]:
    """The samples with each unit's rows side by side, and their design."""
    variables, bundles = samples.variables, None
    may_bundle = bundle and variables.weights is None and not samples.covariates
    if variables.groups is not None:
        samples = samples.among(np.lexsort((variables.groups, samples.labels)))
    elif may_bundle and (found := _bundles(samples, streams)):
        samples, bundles = samples.among(found[0]), found[1]
    design = Design(
        samples.labels,
        len(samples.sizes),
        samples.variables,
        bundles,
        projection=projection_of(samples),
        adjusts_scores=bool(samples.covariate_model) and samples.align is not False,
    )
    return samples, design


def projection_of(samples: Samples) -> Projection | None:
    """On the blocks and the covariates, if the samples are adjusted for any."""
    if (model := samples.covariate_model) is None:
        return None
    if model.shared.projection is None:
        blocks = blocks_of(samples.labels, samples.variables)
        model.shared.projection = Projection.of(model, blocks)
    return model.shared.projection


def bundle_size(design: Design) -> int:
    if design.bundles is None:
        return 1
    return int(np.count_nonzero(design.bundles == design.bundles.max()))


def _bundles(
    samples: Samples, streams: RandomStreams
) -> tuple[Indices, Indices] | None:
    """A random order within each sample and stratum, and the bundles along it.

    Domingo-Enrich, Dwivedi and Mackey (2025), "Cheap permutation testing".
    """
    total, smallest = sum(samples.sizes), min(samples.sizes)
    each = max(_BUNDLES_OF_ALL // len(samples.sizes), _BUNDLES_OF_SMALLEST // 2)
    each = min(each, _BUNDLES_OF_SMALLEST)
    if total < _LEAST_ROWS_PER_BUNDLE * _BUNDLES or smallest < each:
        return None
    # Bundles of s rows hide (s - 1) / (m - 1) of the pairs in a sample of m, which is
    # about 1 / each at most, even for twos.
    size = max(2, min(total // _BUNDLES, smallest // each))
    cells = samples.labels
    if samples.variables.strata is not None:
        names, strata = np.unique(samples.variables.strata, return_inverse=True)
        cells = cells * len(names) + strata
    counts = np.bincount(cells)
    # Rows left over keep their labels, and so tell nothing: take the largest size that
    # leaves few of any sample.
    while size > 1:
        spare = np.bincount(
            samples.labels, (counts % size / np.maximum(counts, 1))[cells]
        )
        if (spare <= _MOST_LEFT_OVER * np.array(samples.sizes)).all():
            break
        size = size * 3 // 4
    if size == 1:
        return None
    order = streams.generator("bundles").permutation(total)
    narrow = cells.astype(np.min_scalar_type(len(counts)))
    order = order[np.argsort(narrow[order], kind="stable")]
    cells = cells[order]
    starts = (np.cumsum(counts) - counts)[cells]
    place = (np.arange(total) - starts) // size
    is_whole = place < (counts // size)[cells]
    return order, np.where(is_whole, starts + place, -1 - cells)
