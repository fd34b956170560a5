"""Statistics that stay valid when one sample's clusters vary more than the other's.

Such clusters are not exchangeable, but a statistic that is divided by its own variance
has nearly the same null under every labelling (Chung and Romano, 2013).
"""

from dataclasses import replace

import numpy as np

from .._calibration.statistic import Memo, Statistic
from .._design.batch import Batch
from .._typing import Floats
from .block_scores import WelchVariance, location_scores
from .pooled import PooledData


def studentised(statistic: Statistic, pooled: PooledData) -> Statistic:
    """Each draw, scaled by the observed design effect over its own."""
    scaling = statistic.scaling
    if scaling is None or not pooled.design.needs_studentising:
        return statistic
    (centre, power), scores = scaling, location_scores(pooled)
    ones, values = np.ones((pooled.size, 1)), scores.values
    variance = WelchVariance(pooled.contrast, values, ones, values.var(axis=0))

    def design_effect(batch: Batch) -> Floats:
        return scores.by_column(variance(batch)) * (batch.m * batch.n)[:, None]

    observed = Memo(lambda b: design_effect(b.source.observed.for_contrast(b.contrast)))

    def function(batch: Batch) -> Floats:
        found, wanted, own = (
            statistic.function(batch),
            observed(batch),
            design_effect(batch),
        )
        ratio = wanted / own if found.ndim == 2 else wanted.sum() / own.sum(axis=1)
        return centre + (found - centre) * ratio**power

    return replace(statistic, function=function, is_studentised=True)
