"""Statistics that stay valid when one sample's clusters vary more than the other's.

Such clusters are not exchangeable, but a statistic that is divided by its own variance
has nearly the same null under every labelling (Chung and Romano, 2013).
"""

from dataclasses import replace

from .._calibration.statistic import Memo, Statistic
from .._design.batch import Batch
from .._typing import Floats
from .block_scores import WelchVariance, location_scores
from .pooled import PooledData


def studentised(statistic: Statistic, pooled: PooledData) -> Statistic:
    """Return the statistic with each draw scaled to the observed design effect.

    The design effect is how much the clusters inflate the variance of a gap in mean
    scores. The statistic is returned as it is if the design has no need of this, or if
    it does not say how it grows with that variance.
    """
    if statistic.scaling is None or not pooled.design.needs_studentising:
        return statistic
    centre, power = statistic.scaling
    scores = location_scores(pooled)
    variance = WelchVariance.unweighted(pooled.contrast, scores.values)

    def design_effects(batch: Batch) -> Floats:
        """Return shape (draws, columns), up to a factor that no draw changes."""
        return scores.by_column(variance(batch)) * (batch.m * batch.n)[:, None]

    observed_effects = Memo(
        lambda batch: design_effects(batch.source.observed.for_contrast(batch.contrast))
    )

    def function(batch: Batch) -> Floats:
        values = statistic.function(batch)
        observed, drawn = observed_effects(batch), design_effects(batch)
        is_by_column = values.ndim == 2
        ratios = (
            observed / drawn if is_by_column else observed.sum() / drawn.sum(axis=1)
        )
        return centre + (values - centre) * ratios**power

    return replace(statistic, function=function, is_studentised=True)
