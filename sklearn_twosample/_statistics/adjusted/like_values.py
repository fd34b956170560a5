"""Blocks of like rows, for a statistic that cannot adjust its values for covariates.

Such a statistic would vary from draw to draw with all that the covariates explain. If
labels move only among rows for which the covariates predict like values, that part
stays fixed. The predicted values are made without the labels, so it is still right to
draw the labels by each row's chance of being in each sample.
"""

import numpy as np

from ..._design.covariates.like_rows import strata_of_like_units
from ..._design.covariates.projection import Projection
from ..._sets import renumbered, set_means
from ..._typing import Floats, Indices
from ..block_scores import present_normal_scores
from ..guards import SMALL
from ..pooled import PooledData

#: These blocks are this many times smaller than the usual ones of
#: ``strata_of_like_units``. That aims at ten units or more in a block, and each block
#: costs one degree of freedom.
_PARTS = 4
#: A normal score's residuals count as having at least this deviation, so that a column
#: that the covariates predict exactly gets a finite weight.
_LEAST_NOISE = 1e-3


def blocks_of_like_values(pooled: PooledData) -> Indices | None:
    """Return each row's block of rows with like predictions, inside the user's own.

    It returns None if there is no dense column of numbers to predict, or if the
    covariates leave no room for a prediction.
    """
    design, samples = pooled.design, pooled.samples
    chances, projection = design.variables.chances, design.projection
    if chances is None or projection is None or not projection.has_room:
        return None
    if samples.precomputed or samples.table.is_sparse or pooled.is_categorical.all():
        return None
    numbers = pooled.values[:, ~pooled.is_categorical]
    predictions = _scaled_predictions(numbers, chances, projection)
    assert samples.covariate_model is not None
    given_blocks = samples.covariate_model.given_blocks
    units = np.arange(design.size) if design.units is None else design.units
    block_of_unit = strata_of_like_units(
        set_means(predictions, units),
        design.of_units(design.labels),
        renumbered(design.of_units(given_blocks)),
        parts=_PARTS,
    )
    return block_of_unit[units]


def _scaled_predictions(
    numbers: Floats, chances: Floats, projection: Projection
) -> Floats:
    """Return what the covariates predict of each column's scores and of each label.

    Each prediction is in units of what it leaves unexplained, so that the sharpest
    count most. The shape is (N, columns + samples).

    ``numbers`` are the columns of numbers, whose normal scores are predicted.
    ``chances`` holds each row's chance of being in each sample, given its covariates.
    """
    scores = present_normal_scores(numbers)
    residuals = projection.on_finite(Projection.residuals, scores)
    score_noise = np.sqrt(np.mean(np.nan_to_num(residuals) ** 2, axis=0))
    of_scores = np.nan_to_num(scores - residuals) / np.maximum(
        score_noise, _LEAST_NOISE
    )
    label_variance = np.mean(chances * (1 - chances))
    of_labels = chances / np.sqrt(np.maximum(label_variance, SMALL))
    return np.hstack([of_scores, of_labels])
