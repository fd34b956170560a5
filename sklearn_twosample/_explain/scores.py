"""The scores that a test gives the rows, and their effect size."""

from dataclasses import replace

import numpy as np

from .._calibration.statistic import Description
from .._compare.effects import effects_of
from .._compare.sides import Sides
from .._geometry.alignment import aligned, block_means
from .._geometry.ranks import Ranks, with_ties
from .._kernels import kernels
from .._statistics.block_scores import location_scores, shape_scores
from .._statistics.pooled import PooledData
from .._typing import Floats
from .explanation import leading_sample


def with_witness_effect(description: Description, pooled: PooledData) -> Description:
    """Of a witness, only an excess of high scores in X is an effect.

    Without a difference, a row's score leans away from its own sample.
    """
    if not description.is_witness:
        return description
    samples, scores = pooled.samples, description.scores
    sample = leading_sample(description.one_vs_rest)
    shares = Sides(samples.labels, sample, samples.variables)
    if scores is None or shares.groups is not None or shares.blocks is not None:
        scores = pooled.geometry.once(
            ("witness", sample), lambda: _left_out(pooled, shares)
        )
    scores, ranks = with_ties(scores)
    if shares.blocks is not None:
        ranks = Ranks(aligned(scores, shares.blocks)[:, None])
    lowest, *_ = kernels.extreme_gaps(ranks.order, ranks.last, shares.signed)
    effect = min(max(0.0, -lowest), 1.0), 0.0, 1.0
    return replace(
        description, scores=scores, effect=effect, ranks=ranks, is_witness=False
    )


def _left_out(pooled: PooledData, shares: Sides) -> Floats:
    """Each row's features times the samples' gap in them, its own group left out."""
    found = location_scores(pooled)
    features = found.values
    if found.starts is not None:
        features = np.hstack([features, shape_scores(pooled) / 2])
    terms = features * shares.signed[:, None]
    if shares.groups is None:
        own = terms * shares.inflation[:, None]
    else:
        own = (
            block_means(terms, shares.groups)
            * np.bincount(shares.groups)[shares.groups, None]
        )
    return np.sum(features * (terms.sum(axis=0) - own), axis=1)


def most_telling(candidates: list[Description], pooled: PooledData) -> Description:
    """The first, with the scores of whichever has the largest effect."""
    labels, variables = pooled.samples.labels, pooled.samples.variables
    found = []
    for own in (with_witness_effect(candidate, pooled) for candidate in candidates):
        scores = np.asarray(own.scores)[:, None]
        effect = own.effect or effects_of(
            scores, Ranks(scores), [], labels, variables, pooled.streams
        ).of_column(0, interval=False)
        found.append(Description(own.scores, effect=effect))
    # Of effects that are equal but for rounding, the first counts.
    best = max(found, key=lambda own: round(own.effect[0], 10) if own.effect else 0)
    return replace(best, one_vs_rest=candidates[0].one_vs_rest)
