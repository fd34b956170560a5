"""A statistic under every draw of a resampler, and the inference that follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._design.resampler import Resampler
from .._kernels import kernels
from .._typing import Floats, Indices

#: No p-value is 0.
SMALLEST = float(np.finfo(np.float64).tiny)
#: The moments of the absolute value of a standard normal variable.
FOLDED_MEAN, FOLDED_DEVIATION = np.sqrt(2 / np.pi), np.sqrt(1 - 2 / np.pi)
#: The runners-up from which a tail is extrapolated.
_TAIL = 10


def folded(z: Any) -> Any:
    """The z-score of the absolute value of a z-score."""
    return (np.abs(z) - FOLDED_MEAN) / FOLDED_DEVIATION


class Significance(NamedTuple):
    pvalue: float
    zscore: float


NO_DIFFERENCE = Significance(pvalue=1.0, zscore=0.0)


@dataclass(frozen=True)
class Tail:
    """A p-value from multilevel splitting."""

    pvalue: float
    #: The standard error of its logarithm.
    error: float
    #: Whether the splitting was given up, so that the p-value is an upper bound.
    is_floor: bool = False
    #: For a combination, the tails of the members that were followed.
    members: Mapping[int, "Tail"] = field(default_factory=dict)

    def times(self, factor: float) -> "Tail":
        return replace(self, pvalue=min(1.0, float(self.pvalue * factor)))


class Inference(NamedTuple):
    statistic: float
    pvalue: float
    zscore: float
    method: str
    pvalue_error: float = 0.0
    null_distribution: Floats | None = None
    #: "estimate" or "floor", if the p-value is from multilevel splitting.
    tail: str | None = None
    #: The smallest p-value that the design allows.
    least_pvalue: float = 0.0
    #: "less" or "greater", if the test is one-sided.
    direction: str | None = None


@dataclass(frozen=True)
class Resampled:
    """One statistic under each draw, the observed one first."""

    values: Floats
    #: The values turned so that larger means more different.
    evidence: Floats
    tolerance: Floats
    resampler: Resampler
    #: "exact", "permutation" or "bootstrap".
    method: str
    #: The observed z-score, where these draws would understate it.
    own_zscore: float | None = None
    #: Whether both tails count, so that the p-value is twice the smaller.
    two_tailed: bool = False
    #: What a combination keeps beside its own values.
    members: tuple[Any, ...] = ()
    tail: Tail | None = None

    @cached_property
    def _order(self) -> Indices:
        return self.evidence.argsort()

    @cached_property
    def pvalues(self) -> Floats:
        """The share of draws at least as extreme as each, itself included."""
        evidence, order = np.asarray(self.evidence, np.float64), self._order
        upper = kernels.upper_tails(evidence, self.tolerance, order)
        if not self.two_tailed:
            return upper
        lower = kernels.upper_tails(-evidence, self.tolerance, order[::-1].copy())
        return np.minimum(2 * np.minimum(upper, lower), 1)

    @cached_property
    def refined_pvalues(self) -> Floats:
        """With the smallest extended into the tail.

        Each member of a combination has a labelling at the smallest possible p-value,
        so it could never count for more than its share, however strong its evidence. A
        lead over the runner-up multiplies that p-value by the chance of such a lead in
        an exponential tail. All labellings are treated alike, so the level stays exact.
        """
        refined = self.pvalues.copy()
        leader = refined.argmin()
        if len(refined) > 1 and refined[leader] < 1.5 / len(refined):
            leading = self._order[None if self.two_tailed else -_TAIL - 2 :]
            z = self._standardised(self.evidence[leading], self._moments(self.evidence))
            z.sort()
            first, *rest = z[: -_TAIL - 3 : -1].tolist()
            # The normalised spacings below the runner-up, k (z_k - z_k+1) from k = 2,
            # estimate the tail's decay. Their sum telescopes.
            decay = rest[0] + sum(rest) - (len(rest) + 1) * rest[-1]
            lead = (first - rest[0]) / max(decay, 1)
            refined[leader] *= (1 + lead) ** (1 - len(rest))
        return refined

    @cached_property
    def as_extreme(self) -> int:
        """The draws at least as extreme as the observed one, itself included."""
        if self.two_tailed:
            return round(self.pvalues[0] * len(self.pvalues))
        bound = self.evidence[0] - self.tolerance[0]
        return int(np.count_nonzero(self.evidence >= bound))

    @cached_property
    def significance(self) -> Significance:
        zscore: Any = self.own_zscore
        if zscore is None:
            zscore = self._standardised(self.evidence[0], self.null_moments)
        return Significance(self.as_extreme / len(self.evidence), float(zscore))

    @cached_property
    def null_moments(self) -> tuple[float, float] | None:
        # An extreme observed value must not inflate the spread that it is set against.
        moments = None if self.method == "exact" else self._moments(self.evidence[1:])
        return moments or self._moments(self.evidence)

    def at_own_zscore(self) -> "Resampled":
        """As if the observed evidence stood that far out among these draws."""
        if self.own_zscore is None or self.null_moments is None:
            return self
        mean, deviation = self.null_moments
        observed = max(self.evidence[0], mean + deviation * self.own_zscore)
        return replace(self, evidence=np.append(observed, self.evidence[1:]))

    def inference(self) -> Inference:
        (p, zscore), observed = self.significance, float(self.values[0])
        if self.method == "exact":
            return Inference(observed, p, zscore, "exact", 0.0, self.values)
        error = (p * (1 + self.two_tailed - p) / (len(self.values) - 1)) ** 0.5
        return Inference(observed, p, zscore, self.method, error, self.values[1:])

    def _standardised(self, evidence: Any, moments: tuple[float, float] | None) -> Any:
        if moments is None:
            return np.zeros_like(evidence)
        z = (evidence - moments[0]) / moments[1]
        return folded(z) if self.two_tailed else z

    def _moments(self, null: Floats) -> tuple[float, float] | None:
        """The mean and deviation, or None if the values are all tied."""
        return kernels.moments(np.asarray(null, np.float64), self.tolerance)
