"""What a test hands to calibration: its statistic, as a function of labellings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Attributes, Floats
from .labellings import Batch

#: Statistics closer than this, relative to the sums behind them, are tied.
RELATIVE_TOLERANCE = 1e-12


class Verdict(NamedTuple):
    pvalue: float
    zscore: float

    def attributes(
        self, observed: float, method: str, drawn: Floats | None = None
    ) -> Attributes:
        smallest = float(np.finfo(np.float64).tiny)
        return {
            "statistic_": float(observed),
            "pvalue_": min(1.0, max(float(self.pvalue), smallest)),
            "zscore_": float(self.zscore),
            "method_": method,
            "null_distribution_": drawn,
        }


NO_DIFFERENCE = Verdict(pvalue=1.0, zscore=0.0)

#: A null distribution in closed form. It gives None where it cannot be estimated.
Null = Callable[[float], Verdict | None]


@dataclass(frozen=True)
class Resampled:
    """One statistic under each labelling, the observed one first."""

    values: Floats
    #: The values turned so that larger means more different.
    evidence: Floats
    tolerance: Floats
    every_split: bool

    def pvalues(self, of: slice = slice(None)) -> Floats:
        """The share of labellings at least as extreme as each, itself included."""
        ordered = np.sort(self.evidence)
        below = np.searchsorted(ordered, self.evidence[of] - self.tolerance[of])
        return (len(ordered) - below) / len(ordered)

    def zscores(self) -> Floats:
        """The evidence, standardised by all the labellings alike."""
        mean, deviation = self._moments(self.evidence) or (0.0, np.inf)
        return (self.evidence - mean) / deviation

    @cached_property
    def verdict(self) -> Verdict:
        # An extreme observed value must not inflate the spread that it is set against.
        moments = None if self.every_split else self._moments(self.evidence[1:])
        moments = moments or self._moments(self.evidence)
        zscore = (self.evidence[0] - moments[0]) / moments[1] if moments else 0.0
        return Verdict(float(self.pvalues(slice(1))[0]), float(zscore))

    def attributes(self) -> Attributes:
        if self.every_split:
            return self.verdict.attributes(self.values[0], "exact", self.values)
        return self.verdict.attributes(self.values[0], "permutation", self.values[1:])

    def _moments(self, null: Floats) -> tuple[float, float] | None:
        """The mean and deviation, or None if the values are all tied."""
        spread = null.max() - null.min()
        if spread <= self.tolerance.max():
            return None
        mean = null.sum() / len(null)
        # Dividing by the range first keeps the squares from overflowing.
        scaled = (null - mean) / spread
        return mean, spread * ((scaled * scaled).sum() / len(null)) ** 0.5


def _unchanged(values: Floats) -> Floats:
    return values


def _no_scale(values: Floats) -> float:
    return 0.0


@dataclass(kw_only=True)
class Statistic:
    """A test's statistic on one set of pooled rows."""

    #: Its value under each labelling of a batch.
    of: Callable[[Batch], Floats]
    #: Fitted attributes, with ``sample_scores_`` in pooled order; called after ``of``.
    describe: Callable[[], Attributes]
    #: Turns values so that larger means more different.
    evidence: Callable[[Floats], Floats] = _unchanged
    #: The size of the sums that the values came from, if they can cancel.
    scale: Callable[[Floats], Floats | float] = _no_scale
    exact: Null | None = None
    asymptotic: Null | None = None
    #: The closed form that ``method="auto"`` may take at these sizes.
    auto: str | None = None
    _recorded: list[Floats] = field(default_factory=list, init=False)

    def without_evidence(self) -> None:
        """For rows that are all equal, where only a random tie-break could differ."""
        self.evidence = np.zeros_like
        self.exact = self.exact and (lambda _: NO_DIFFERENCE)
        self.asymptotic = self.asymptotic and (lambda _: NO_DIFFERENCE)

    def tolerance(self, values: Floats) -> Floats:
        return RELATIVE_TOLERANCE * (self.scale(values) + np.abs(values))

    def evaluate(self, batch: Batch) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.of(batch)
        if not np.isfinite(values).all():
            raise ValueError(
                "The statistic is not finite. Rescale the data, or choose a metric or "
                "potential that is finite for every pair of rows."
            )
        return values

    def record(self, batch: Batch) -> None:
        self._recorded.append(self.evaluate(batch))

    def collect(self, every_split: bool) -> Resampled:
        """All that was recorded, which is then forgotten."""
        values = np.concatenate(self._recorded)
        self._recorded.clear()
        return Resampled(
            values, self.evidence(values), self.tolerance(values), every_split
        )


class Combination:
    """A statistic made from its members' p-values on the same labellings."""

    exact = asymptotic = auto = None

    def __init__(
        self,
        members: Sequence["Statistic | Combination"],
        rule: Callable[[list[Resampled]], Floats],
        describe: Callable[[list[Resampled]], Attributes],
    ) -> None:
        self._members, self._rule, self._describe = members, rule, describe

    def record(self, batch: Batch) -> None:
        for member in self._members:
            member.record(batch)

    def collect(self, every_split: bool) -> Resampled:
        self._parts = [member.collect(every_split) for member in self._members]
        values = self._rule(self._parts)
        return Resampled(
            values, values, RELATIVE_TOLERANCE * np.abs(values), every_split
        )

    def describe(self) -> Attributes:
        return self._describe(self._parts)
