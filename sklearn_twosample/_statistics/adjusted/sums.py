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
from ..guards import SMALL, TINY
from ..pooled import PooledData


class AdjustedSums:
    """Each draw's sums of residuals over X, on the scale of the observed sizes.

    The residuals are scores less what the blocks and the covariates predict of them. A
    draw's sums are multiplied by its stretch, which makes up for how much of its labels
    the covariates explain; see ``AdjustedContrast``.
    """

    def __init__(self, pooled: PooledData, residuals: Floats) -> None:
        """``residuals`` has shape (rows, scores), and is from ``adjusted_scores``."""
        contrast = pooled.contrast
        self._by_unit = np.ascontiguousarray(contrast.by_unit(residuals))
        self._welch: WelchVariance | None = None
        if pooled.design.needs_studentising:
            self._welch = WelchVariance.unweighted(contrast, residuals)
        self._observed_effects = Memo(
            lambda batch: self._design_effects(
                batch.source.observed.for_contrast(contrast)
            )
        )

    @classmethod
    def of_scores(
        cls, pooled: PooledData, scores: Floats, n_main: int
    ) -> "AdjustedSums":
        """Adjust scores of shape (N, scores) for the covariates, and return their sums.

        The first ``n_main`` columns are the main scores, which carry most of the
        statistic. They also lose the square and the cube of their own prediction. Each
        score's residuals are then rescaled, so that it weighs as much in a statistic as
        it would without covariates.
        """
        projection = pooled.projection
        of_main = adjusted_scores(projection, scores[:, :n_main], is_main=True)
        of_others = adjusted_scores(projection, scores[:, n_main:])
        residuals = np.hstack([of_main, of_others])
        residuals = at_former_lengths(projection, residuals, scores)
        if pooled.design.has_arms:
            residuals = _evened_over_arms(pooled, residuals)
        return cls(pooled, residuals)

    def __call__(self, batch: Batch) -> Floats:
        """Return the sums, of shape (draws, scores)."""
        sums = batch.unit_sums(self._by_unit) * batch.stretches[:, None]
        if self._welch is None:
            return sums
        # Clusters that vary more in one sample can be swapped only if studentised.
        effects = self._design_effects(batch)
        return sums * np.sqrt(self._observed_effects(batch) / effects)

    def _design_effects(self, batch: Batch) -> Floats:
        """Return how much the clusters inflate each score's variance in each draw.

        The shape is (draws, scores), up to a factor that no draw changes.
        """
        assert self._welch is not None
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._welch(batch) * (batch.m * batch.n)[:, None]


def _evened_over_arms(pooled: PooledData, residuals: Floats) -> Floats:
    """Return the residuals, rescaled so that all the scores have one design effect.

    An arm is the rows of one group that share a label, and move as one. Where the
    groups differ much, a shift moves a score of spread up in some and down in the
    others. Its sums over arms would then vary most, and drown those of the shift.
    """
    arm_squares = np.sum(pooled.contrast.by_unit(residuals) ** 2, axis=0)
    row_squares = np.sum(residuals**2, axis=0)
    if not arm_squares.any():
        return residuals
    design_effects = arm_squares / np.maximum(row_squares, TINY)
    relative_effects = design_effects * row_squares.sum() / arm_squares.sum()
    # An arm's sum that is 0 but for rounding must not be blown up.
    return residuals / np.sqrt(np.maximum(relative_effects, SMALL))


def adjusted_excess(pooled: PooledData, scores: Floats) -> Callable[[Batch], Floats]:
    """Return a function that gives each draw's adjusted sums, in the scores' own units.

    ``scores`` has shape (N, columns), and the sums have shape (draws, columns). For the
    observed labels, a sum is mn / N times the label's slope in a regression of the
    score on the label and the covariates. Without covariates, that would be the score's
    sum over X less its null mean.
    """
    residuals = adjusted_scores(pooled.projection, scores, is_main=True)
    return AdjustedSums(pooled, residuals * pooled.adjusted_contrast.observed_stretch)


def adjusted_statistic(function: Callable[[Batch], Floats], **fields: Any) -> Statistic:
    """Return a function of ``AdjustedSums`` as a statistic that says it is adjusted.

    ``fields`` are further ones of the ``Statistic``.
    """
    restrictions = Restrictions(is_adjusted=True)
    return Statistic(function, restrictions=restrictions, is_studentised=True, **fields)
