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
    """Return the description with its effect size filled in, if it is of a witness.

    A witness function scores each row by how much more it is like X than like the rest,
    using the other rows' labels. Any other description is returned as it is. If there
    are no scores, or there are groups or blocks, ``_linear_witness`` provides them.

    The effect size is the one-sided Kolmogorov-Smirnov distance between the scores of
    the two sides. Without a difference, a row's score leans away from its own sample,
    so only an excess of high scores in X counts.
    """
    if not description.is_witness:
        return description
    samples, scores = pooled.samples, description.scores
    sample = leading_sample(description.one_vs_rest)
    sides = Sides(samples.labels, sample, samples.variables)
    if scores is None or sides.groups is not None or sides.blocks is not None:
        scores = pooled.geometry.once(
            ("witness", sample), lambda: _linear_witness(pooled, sides)
        )
    scores, ranks = with_ties(scores)
    if sides.blocks is not None:
        ranks = Ranks(aligned(scores, sides.blocks)[:, None])
    lowest_gap, *_ = kernels.extreme_gaps(ranks.order, ranks.last, sides.signed)
    size = min(max(0.0, -lowest_gap), 1.0)
    return replace(
        description,
        scores=scores,
        effect=(size, 0.0, 1.0),
        ranks=ranks,
        is_witness=False,
    )


def _linear_witness(pooled: PooledData, sides: Sides) -> Floats:
    """Return a score for each pooled row, which is high if the row looks like X.

    It is the dot product of the row's features with the difference between the mean
    features of X and of the rest. The features measure location and, where the table's
    own columns are used, spread and missingness. The row, or its whole group, is left
    out of that difference, so that its own label does not raise its score.
    """
    location = location_scores(pooled)
    features = location.values
    if location.starts is not None:
        features = np.hstack([features, shape_scores(pooled) / 2])
    terms = features * sides.signed[:, None]
    if sides.groups is None:
        left_out = terms * sides.inflation[:, None]
    else:
        group_sizes = np.bincount(sides.groups)[sides.groups, None]
        left_out = block_means(terms, sides.groups) * group_sizes
    return np.sum(features * (terms.sum(axis=0) - left_out), axis=1)


def most_telling(candidates: list[Description], pooled: PooledData) -> Description:
    """Return a description with the candidates' scores that have the largest effect.

    The candidates describe members of a combined test. ``one_vs_rest`` is taken from
    the first of them, whichever has the best scores.
    """
    labels, variables = pooled.samples.labels, pooled.samples.variables
    measured = []
    for candidate in candidates:
        description = with_witness_effect(candidate, pooled)
        effect = description.effect
        if effect is None:
            scores = np.asarray(description.scores)[:, None]
            effects = effects_of(
                scores, Ranks(scores), [], labels, variables, pooled.streams
            )
            effect = effects.of_column(0, interval=False)
        measured.append((description.scores, effect))
    # Of effects that are equal but for rounding, the first counts.
    best_scores, effect = max(measured, key=lambda pair: round(pair[1][0], 10))
    return Description(
        best_scores, effect=effect, one_vs_rest=candidates[0].one_vs_rest
    )
