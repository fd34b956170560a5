"""The one rule for three samples or more.

The k-sample statistic is the sum over samples of (1 - share) T(sample against the
rest). For two samples that is T itself. A statistic that is not a sum of squares is
first standardised.
"""

from collections.abc import Callable

import numpy as np

from .._calibration.multiplicity import adjusted, step_down
from .._calibration.statistic import RELATIVE_TOLERANCE, Statistic
from .._design.batch import Batch
from .._typing import Attributes, Floats
from .pooled import PooledData

Maker = Callable[[PooledData], Statistic]


def across_samples(pooled: PooledData, make: Maker) -> Statistic:
    """``make``'s statistic, for any number of samples and under any design."""
    if pooled.design.count == 2:
        statistic = make(pooled)
    else:
        statistic = AgainstRest(pooled, make).statistic()
    return settled(statistic, pooled)


def settled(statistic: Statistic, pooled: PooledData) -> Statistic:
    """Apply the rules that hold for every statistic."""
    if not pooled.is_exchangeable:
        statistic.without_closed_forms()
    if pooled.geometry.is_constant:
        statistic.without_evidence()
    return statistic


class AgainstRest:
    """Each sample's statistic against the rest, and which samples stand out."""

    def __init__(self, pooled: PooledData, make: Maker) -> None:
        views = [pooled.against_rest(k) for k in range(pooled.design.count)]
        self._contrasts = [view.contrast for view in views]
        self._members = list(map(make, views))
        self._terms: list[Callable[[Floats], Floats]] = []
        self._scale: Floats | float = 0.0
        self._recorded: list[Floats] = []

    def statistic(self) -> Statistic:
        is_bundled = all(member.moments for member in self._members)
        return Statistic(
            of=self.total,
            scale=lambda _: self._scale,
            describe=self.describe,
            moments=self._moments if is_bundled else None,
        )

    def total(self, batch: Batch) -> Floats:
        views = [batch.for_contrast(contrast) for contrast in self._contrasts]
        values = [
            m.evaluate(view) for m, view in zip(self._members, views, strict=True)
        ]
        if not self._terms:
            self._start(views, values)
        terms = np.array([term(v) for term, v in zip(self._terms, values, strict=True)])
        # The observed labelling alone is only ever evaluated to set a scale.
        if batch.first > 0 or (batch.first == 0 and len(batch) > 1):
            self._recorded.append(
                terms.reshape(len(terms), len(batch), -1).max(axis=2).T
            )
        rest = np.array([view.n / (view.m + view.n) for view in views])
        return np.einsum("kb,kb...->b...", rest, terms)

    def _start(self, views: list[Batch], values: list[Floats]) -> None:
        for member, view, own in zip(self._members, views, values, strict=True):
            term = member.additive or _standardised(member, view, own[0])
            self._terms.append(term)
            rounding = np.abs(term(own[:1] + member.tolerance(own[:1])) - term(own[:1]))
            self._scale = self._scale + rounding[0] / RELATIVE_TOLERANCE

    def _moments(self) -> tuple[float, float]:
        """The terms are close to k - 1 independent ones."""
        mean = variance = 0.0
        for member, term, contrast in zip(
            self._members, self._terms, self._contrasts, strict=True
        ):
            assert member.moments is not None
            centre, deviation = member.moments()
            low, high = term(np.array([centre, centre + deviation]))
            mean += low * contrast.n / contrast.size
            variance += (high - low) ** 2 * contrast.n / contrast.size
        return mean, variance**0.5

    def describe(self) -> Attributes:
        """As the sample that stands out most sees it."""
        terms = np.concatenate(self._recorded)
        deviation = (
            terms[1:].std(axis=0) if len(terms) > 2 else np.zeros(terms.shape[1])
        )
        z = (terms - terms.mean(axis=0)) / np.where(deviation > 0, deviation, np.inf)
        order = np.argsort(-z[0], kind="stable")
        counts = step_down(z, z[0] - 1e-9 * (1 + np.abs(z[0])), order)
        standing = {"zscore": z[0], "pvalue": adjusted(counts, order, len(z))}
        return self._members[order[0]].describe() | {"_standing_": standing}


def _standardised(
    member: Statistic, batch: Batch, observed: Floats
) -> Callable[[Floats], Floats]:
    mean, deviation = member.standardiser(batch, observed)
    return lambda values: (member.evidence(values) - mean) / deviation
