"""Blocks for a statistic that gets the values as they are.

It cannot take the covariates out of them, so it would vary with all that those explain.
Labels that move only among rows with like predictions keep that part fixed. Since the
predictions never see a label, drawing by the chances stays right.
"""

import numpy as np

from ..._design.covariates.like_rows import strata_of_like_units
from ..._design.covariates.projection import Projection
from ..._design.sets import renumbered, set_means
from ..._typing import Indices
from ..block_scores import present_normal_scores
from ..pooled import PooledData

#: Blocks of a quarter the usual size have about ten units, of which they cost one.
_PARTS = 4


def blocks_of_like_values(pooled: PooledData) -> Indices | None:
    """Each row's block, inside the user's own. None if no column can be predicted."""
    design, samples = pooled.design, pooled.samples
    chances, projection = design.variables.chances, design.projection
    if chances is None or projection is None or not projection.has_room:
        return None
    if samples.precomputed or samples.table.is_sparse or pooled.is_categorical.all():
        return None
    scores = present_normal_scores(pooled.values[:, ~pooled.is_categorical])
    residuals = projection.on_finite(Projection.residuals, scores)
    noise = np.sqrt(np.mean(np.nan_to_num(residuals) ** 2, axis=0))
    # Each trait is in units of what it leaves unexplained, of a column or of the label.
    traits = np.hstack(
        [
            np.nan_to_num(scores - residuals) / np.maximum(noise, 1e-3),
            chances / np.sqrt(np.maximum(np.mean(chances * (1 - chances)), 1e-6)),
        ]
    )
    assert samples.covariate_model is not None
    outer = samples.covariate_model.given_blocks
    units = np.arange(design.size) if design.units is None else design.units
    strata = strata_of_like_units(
        set_means(traits, units),
        design.of_units(design.labels),
        renumbered(design.of_units(outer)),
        parts=_PARTS,
    )
    return strata[units]
