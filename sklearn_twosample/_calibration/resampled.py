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
FOLDED_MEAN = np.sqrt(2 / np.pi)
FOLDED_DEVIATION = np.sqrt(1 - 2 / np.pi)
#: The number of gaps between the most extreme draws, after the first gap, from which
#: ``_chance_of_lead`` estimates how fast the tail decays. More give a steadier
#: estimate, but reach back to where the tail is not yet exponential.
_GAPS_IN_TAIL = 10


def folded(z: Any) -> Any:
    """Give the absolute value of z, standardised as that of a standard normal variable.

    So a two-sided z-score has mean 0 and variance 1 under the null, like a one-sided
    one.
    """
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
        """Give a copy with the p-value multiplied, up to 1."""
        return replace(self, pvalue=min(1.0, float(self.pvalue * factor)))


class Inference(NamedTuple):
    """A test's p-value, and how it was come by."""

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
    #: For each draw, the distance within which other evidence ties with it.
    tolerance: Floats
    resampler: Resampler
    #: "exact", "permutation" or "bootstrap".
    method: str
    #: The observed z-score from known moments, which draws of bundles would understate.
    known_zscore: float | None = None
    #: Whether both tails count, so that the p-value is twice the smaller.
    two_tailed: bool = False
    #: What the statistic keeps beside its values, such as a combination's members.
    members: tuple[Any, ...] = ()
    tail: Tail | None = None

    @cached_property
    def _order(self) -> Indices:
        return self.evidence.argsort()

    @cached_property
    def pvalues(self) -> Floats:
        """For each draw, the share that are at least as extreme, itself included."""
        evidence = np.asarray(self.evidence, np.float64)
        upper = kernels.upper_tails(evidence, self.tolerance, self._order)
        if not self.two_tailed:
            return upper
        lower = kernels.upper_tails(-evidence, self.tolerance, self._order[::-1].copy())
        return np.minimum(2 * np.minimum(upper, lower), 1)

    @cached_property
    def refined_pvalues(self) -> Floats:
        """Each draw's p-value, with the smallest lowered by how far it stands out.

        The shape is (draws,). Combinations of tests use these in place of ``pvalues``.
        Counted p-values stop at 1 / draws, and every member of a combination has some
        draw there. So overwhelming evidence in one member would count no more than a
        lucky draw in another.

        If one draw is more extreme than all the rest, its p-value is therefore
        multiplied by the chance of so large a lead over the second, in an exponential
        tail. The rule is the same whichever draw leads, so the level stays exact.
        """
        refined = self.pvalues.copy()
        leader = refined.argmin()
        # A leader that ties with another draw counts two or more.
        leads_alone = refined[leader] < 1.5 / len(refined)
        if leads_alone and len(refined) > 1:
            refined[leader] *= _chance_of_lead(self._leading_zscores())
        return refined

    def _leading_zscores(self) -> list[float]:
        """List the z-scores of the most extreme draws, from the largest."""
        count = _GAPS_IN_TAIL + 2
        candidates = self._order if self.two_tailed else self._order[-count:]
        moments = self._moments(self.evidence)
        zscores = self._standardised(self.evidence[candidates], moments)
        zscores.sort()
        return zscores[::-1][:count].tolist()

    @cached_property
    def as_extreme(self) -> int:
        """The number of draws at least as extreme as the observed, itself included.

        If both tails count, it is twice the number in the smaller tail, up to all the
        draws.
        """
        if self.two_tailed:
            return round(self.pvalues[0] * len(self.pvalues))
        threshold = self.evidence[0] - self.tolerance[0]
        return int(np.count_nonzero(self.evidence >= threshold))

    @cached_property
    def significance(self) -> Significance:
        """The p-value and the z-score of the observed data."""
        zscore: Any = self.known_zscore
        if zscore is None:
            zscore = self._standardised(self.evidence[0], self._null_moments)
        return Significance(self.as_extreme / len(self.evidence), float(zscore))

    @cached_property
    def _null_moments(self) -> tuple[float, float] | None:
        """The mean and deviation of the evidence, or None if it is all tied.

        An extreme observed value must not inflate the spread that it is set against, so
        it is left out of random draws, unless nothing else varies.
        """
        if self.method != "exact":
            moments = self._moments(self.evidence[1:])
            if moments is not None:
                return moments
        return self._moments(self.evidence)

    def at_known_zscore(self) -> "Resampled":
        """Give a copy whose observed evidence is raised to match ``known_zscore``.

        The evidence is put that many standard deviations above the mean of the draws,
        unless it is higher already. Without a known z-score, or if the draws are all
        tied, nothing changes.
        """
        if self.known_zscore is None or self._null_moments is None:
            return self
        mean, deviation = self._null_moments
        observed = max(self.evidence[0], mean + deviation * self.known_zscore)
        return replace(self, evidence=np.append(observed, self.evidence[1:]))

    def inference(self) -> Inference:
        """Give the p-value, with the standard error of a count of random draws."""
        pvalue, zscore = self.significance
        observed = float(self.values[0])
        if self.method == "exact":
            return Inference(observed, pvalue, zscore, "exact", 0.0, self.values)
        # Twice a share s has the variance 4 s (1 - s) / n, which is p (2 - p) / n.
        n_tails = 2 if self.two_tailed else 1
        drawn = self.values[1:]
        error = (pvalue * (n_tails - pvalue) / len(drawn)) ** 0.5
        return Inference(observed, pvalue, zscore, self.method, error, drawn)

    def _standardised(self, evidence: Any, moments: tuple[float, float] | None) -> Any:
        """Give z-scores: folded if both tails count, and 0 without any moments."""
        if moments is None:
            return np.zeros_like(evidence)
        mean, deviation = moments
        zscores = (evidence - mean) / deviation
        return folded(zscores) if self.two_tailed else zscores

    def _moments(self, evidence: Floats) -> tuple[float, float] | None:
        """Give the mean and deviation, or None if the values are all tied."""
        return kernels.moments(np.asarray(evidence, np.float64), self.tolerance)


def _chance_of_lead(zscores: list[float]) -> float:
    """Give the chance of so large a lead of the first z-score over the second.

    The z-scores descend. In an exponential tail the normalised gaps k (z_k - z_k+1) are
    independent and alike, so the first over the sum of n others exceeds r with chance
    (1 + r) ** -n.
    """
    leader, *others = zscores
    n_gaps = len(others) - 1
    # The sum of the normalised gaps from k = 2 on, which telescopes.
    sum_of_gaps = others[0] + sum(others) - (len(others) + 1) * others[-1]
    # Runners-up that tie must not make a small lead look endless.
    lead = (leader - others[0]) / max(sum_of_gaps, 1)
    return (1 + lead) ** -n_gaps
