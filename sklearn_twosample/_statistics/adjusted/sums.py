"""Sums of adjusted scores over X, of which every adjusted statistic is made."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._calibration.statistic import Memo, Statistic
from ..._design.batch import Batch
from ..._design.covariates.scores import adjusted_scores, at_former_lengths
from ..._design.resampler import Restrictions
from ..._typing import Floats
from ..block_scores import WelchVariance
from ..pooled import PooledData


class AdjustedSums:
    """Each draw's sums of residuals over X, on the scale of the observed sizes."""

    def __init__(self, pooled: PooledData, residuals: Floats) -> None:
        """``residuals`` has shape (rows, scores), and is from ``adjusted_scores``."""
        contrast = pooled.contrast
        self._by_unit = np.ascontiguousarray(contrast.by_unit(residuals))
        self._welch: WelchVariance | None = None
        if pooled.design.needs_studentising:
            ones = np.ones((pooled.size, 1))
            variances = residuals.var(axis=0)
            self._welch = WelchVariance(contrast, residuals, ones, variances)
        self._observed_effects = Memo(
            lambda batch: self._design_effects(
                batch.source.observed.for_contrast(contrast)
            )
        )

    @classmethod
    def of_scores(
        cls, pooled: PooledData, scores: Floats, n_main: int
    ) -> "AdjustedSums":
        """Each keeps its weight. The first ``n_main`` are the main scores."""
        projection = pooled.projection
        residuals = np.hstack(
            [
                adjusted_scores(projection, scores[:, :n_main], is_main=True),
                adjusted_scores(projection, scores[:, n_main:]),
            ]
        )
        residuals = at_former_lengths(projection, residuals, scores)
        if pooled.design.has_arms:
            residuals = _evened_over_arms(pooled, residuals)
        return cls(pooled, residuals)

    def __call__(self, batch: Batch) -> Floats:
        """Shape (draws, scores)."""
        sums = batch.unit_sums(self._by_unit) * batch.stretches[:, None]
        if self._welch is None:
            return sums
        # Clusters that vary more in one sample can be swapped only if studentised.
        effects = self._design_effects(batch)
        return sums * np.sqrt(self._observed_effects(batch) / effects)

    def _design_effects(self, batch: Batch) -> Floats:
        assert self._welch is not None
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._welch(batch) * (batch.m * batch.n)[:, None]


def _evened_over_arms(pooled: PooledData, residuals: Floats) -> Floats:
    """Rescaled so that the scores keep their weights in the sums over whole arms.

    Where the groups differ much, a shift moves a score of spread up in some and down
    in the others. Its sums would then vary most, and drown those that show the shift.
    """
    of_arms = np.sum(pooled.contrast.by_unit(residuals) ** 2, axis=0)
    of_rows = np.sum(residuals**2, axis=0)
    if not of_arms.any():
        return residuals
    design_effects = of_arms / np.maximum(of_rows, 1e-300)
    # An arm's sum that is 0 but for rounding must not be blown up.
    relative = np.maximum(design_effects * of_rows.sum() / of_arms.sum(), 1e-6)
    return residuals / np.sqrt(relative)


def adjusted_excess(pooled: PooledData, scores: Floats) -> Callable[[Batch], Floats]:
    """For main scores in units of their own: mn / N times the label's slope.

    Without covariates, that is the excess of their sum over X.
    """
    residuals = adjusted_scores(pooled.projection, scores, is_main=True)
    return AdjustedSums(pooled, residuals * pooled.adjusted_contrast.observed_stretch)


def adjusted_statistic(function: Callable[[Batch], Floats], **fields: Any) -> Statistic:
    """A function of ``AdjustedSums``. ``fields`` are further ones of the statistic."""
    restrictions = Restrictions(is_adjusted=True)
    return Statistic(function, restrictions=restrictions, is_studentised=True, **fields)
