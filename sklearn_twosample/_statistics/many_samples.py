"""The one rule for three samples or more.

The k-sample statistic is the sum over samples of (1 - share) T(sample against the
rest). For two samples that is T itself. A statistic that is not a sum of squares is
first standardised.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._calibration.resampled import NO_DIFFERENCE, Resampled
from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    ZSCORE_SCALE,
    ClosedForms,
    Description,
    Memo,
    Statistic,
    checked,
)
from .._calibration.step_down import step_down_pvalues
from .._design.batch import Batch
from .._design.resampler import joined
from .._typing import Floats
from .pooled import PooledData
from .studentised import studentised

Prepare = Callable[[PooledData], Statistic]


def across_samples(pooled: PooledData, prepare: Prepare) -> Statistic:
    """A two-sample statistic, for any number of samples and under any design."""

    def of_two(view: PooledData) -> Statistic:
        return studentised(prepare(view), view)

    if pooled.design.count == 2:
        return restricted(of_two(pooled), pooled)
    return restricted(SumOverSamples(pooled, of_two).statistic(), pooled)


def restricted(statistic: Statistic, pooled: PooledData) -> Statistic:
    """Without what does not hold for these data."""
    if not (pooled.is_exchangeable or statistic.closed_forms.is_for_pairs):
        statistic = replace(statistic, closed_forms=ClosedForms())
    if not pooled.is_unchanged_by_labels:
        return statistic
    forms = statistic.closed_forms
    return replace(statistic, evidence=np.zeros_like, moments=None).with_closed_forms(
        exact=forms.exact and (lambda _: NO_DIFFERENCE),
        asymptotic=forms.asymptotic and (lambda _: NO_DIFFERENCE),
    )


class SumOverSamples:
    """Each sample's statistic against the rest, as terms on one scale."""

    def __init__(self, pooled: PooledData, prepare: Prepare) -> None:
        views = [pooled.against_rest(k) for k in range(pooled.design.count)]
        self._contrasts = [view.contrast for view in views]
        self.members = list(map(prepare, views))
        if self.members[0].direction:
            raise ValueError(
                f"A one-sided 'alternative' needs two samples, and there are "
                f"{len(views)}. Use 'two-sided', or PostHocTest for the pairs."
            )
        self._rest = None
        if (design := pooled.design).has_unequal_units:
            # Shares of the rows would tell the observed labelling from the others.
            counts = np.bincount(design.of_units(design.labels))
            self._rest = 1 - counts[:, None] / design.n_units
        self._scaling = Memo(self._find_scaling)

    def statistic(self) -> "KSampleStatistic":
        has_moments = all(member.moments for member in self.members)
        return KSampleStatistic(
            self,
            scale=lambda _: self._scaling.value[1],
            moments=self._moments if has_moments else None,
            restrictions=joined(member.restrictions for member in self.members),
            is_studentised=all(member.is_studentised for member in self.members),
            parts=self,
        )

    def __call__(self, batch: Batch) -> Floats:
        return self.draw(batch)[0]

    def draw(self, batch: Batch) -> tuple[Floats, Floats]:
        """The sum; and the terms, of shape (draws, samples), each at its largest."""
        views = [batch.for_contrast(contrast) for contrast in self._contrasts]
        values = [m.evaluate(v) for m, v in zip(self.members, views, strict=True)]
        scalings = self._scaling(views, values)[0]
        terms = np.array([f(v) for f, v in zip(scalings, values, strict=True)])
        rest = np.array([view.n / (view.m + view.n) for view in views])
        rest = rest if self._rest is None else np.broadcast_to(self._rest, rest.shape)
        largest = terms.reshape(len(terms), len(batch), -1).max(axis=2).T
        return np.einsum("kb,kb...->b...", rest, terms), largest

    def _find_scaling(
        self, views: list[Batch], values: list[Floats]
    ) -> tuple[list[Any], Any]:
        """What turns each member's values into its term, and the sum's ``scale``."""
        scalings, scale = [], 0.0
        for member, view, own in zip(self.members, views, values, strict=True):
            term = member.additive or member.standardiser(view, own[0])
            scalings.append(term)
            rounding = np.abs(term(own[:1] + member.tolerance(own[:1])) - term(own[:1]))
            scale = scale + rounding[0] / RELATIVE_TOLERANCE
        return scalings, scale

    def _moments(self) -> tuple[float, float]:
        """The terms are close to k - 1 independent ones."""
        mean = variance = 0.0
        terms, contrasts = self._scaling.value[0], self._contrasts
        for member, term, contrast in zip(self.members, terms, contrasts, strict=True):
            assert member.moments is not None
            centre, deviation = member.moments()
            low, high = term(np.array([centre, centre + deviation]))
            mean += low * contrast.n / contrast.size
            variance += (high - low) ** 2 * contrast.n / contrast.size
        return mean, variance**0.5


@dataclass(frozen=True, kw_only=True)
class KSampleStatistic(Statistic):
    """The sum over samples, or another function; the terms say which stand out."""

    parts: SumOverSamples

    def draw(self, batch: Batch) -> tuple[Floats, Floats]:
        total, terms = self.parts.draw(batch)
        is_sum = self.function is self.parts
        return checked(total, batch) if is_sum else self.evaluate(batch), terms

    def description(self, resampled: Resampled) -> Description:
        """That of the sample that stands out most."""
        found = one_vs_rest(resampled.members[0])
        own = self.parts.members[found["zscore"].argmax()].describe()
        own = own.with_attributes(**self.describe().attributes)
        return replace(own, one_vs_rest=found)


def one_vs_rest(terms: Floats) -> dict[str, Floats]:
    """Each sample's z-score against the rest, and its step-down p-value."""
    deviation = terms[1:].std(axis=0) if len(terms) > 2 else np.zeros(terms.shape[1])
    z = (terms - terms.mean(axis=0)) / np.where(deviation > 0, deviation, np.inf)
    return {"zscore": z[0], "pvalue": step_down_pvalues(z, ZSCORE_SCALE)}
