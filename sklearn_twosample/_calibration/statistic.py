"""What a test hands to calibration: its statistic, as a function of labellings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._design.batch import Batch
from .._design.resampler import PILOT_SIZE, Resampler
from .._typing import Attributes, Floats
from .tails import Tail, splitting

#: Statistics closer than this, relative to the sums behind them, are tied.
RELATIVE_TOLERANCE = 1e-12
#: No p-value is 0.
SMALLEST = float(np.finfo(np.float64).tiny)


class Significance(NamedTuple):
    pvalue: float
    zscore: float

    def attributes(
        self, observed: float, method: str, drawn: Floats | None = None
    ) -> Attributes:
        pvalue = min(1.0, max(float(self.pvalue), SMALLEST))
        is_drawn = drawn is not None and method != "exact"
        count = len(drawn) if drawn is not None and is_drawn else np.inf
        return {
            "statistic_": float(observed),
            "pvalue_": pvalue,
            "pvalue_error_": (pvalue * (1 - pvalue) / count) ** 0.5,
            "zscore_": float(self.zscore),
            "method_": method,
            "null_distribution_": drawn,
        }


NO_DIFFERENCE = Significance(pvalue=1.0, zscore=0.0)

#: A null distribution in closed form. It gives None where it cannot be estimated.
Null = Callable[[float], Significance | None]


@dataclass(frozen=True)
class Resampled:
    """One statistic under each labelling, the observed one first."""

    values: Floats
    #: The values turned so that larger means more different.
    evidence: Floats
    tolerance: Floats
    #: "exact", "permutation" or "bootstrap".
    method: str
    #: The observed z-score, where these labellings would not give it.
    own_zscore: float | None = None

    @cached_property
    def pvalues(self) -> Floats:
        """The share of labellings at least as extreme as each, itself included."""
        order = np.argsort(self.evidence)
        ordered, below = self.evidence[order], np.empty(len(order))
        below[order] = np.searchsorted(ordered, ordered - self.tolerance[order])
        return (len(ordered) - below) / len(ordered)

    def zscores(self) -> Floats:
        """The evidence, standardised by all the labellings alike."""
        mean, deviation = self._moments(self.evidence) or (0.0, np.inf)
        return (self.evidence - mean) / deviation

    @cached_property
    def significance(self) -> Significance:
        moments = self.null_moments
        zscore = (self.evidence[0] - moments[0]) / moments[1] if moments else 0.0
        zscore = zscore if self.own_zscore is None else self.own_zscore
        return Significance(self.as_extreme / len(self.evidence), float(zscore))

    @cached_property
    def as_extreme(self) -> int:
        """The labellings at least as extreme as the observed one, itself included."""
        return int(
            np.count_nonzero(self.evidence >= self.evidence[0] - self.tolerance[0])
        )

    @cached_property
    def null_moments(self) -> tuple[float, float] | None:
        # An extreme observed value must not inflate the spread that it is set against.
        moments = None if self.method == "exact" else self._moments(self.evidence[1:])
        return moments or self._moments(self.evidence)

    def at_own_zscore(self) -> "Resampled":
        """As if the observed evidence stood that far out among these labellings."""
        if self.own_zscore is None or self.null_moments is None:
            return self
        mean, deviation = self.null_moments
        observed = max(self.evidence[0], mean + deviation * self.own_zscore)
        return replace(self, evidence=np.append(observed, self.evidence[1:]))

    def attributes(self) -> Attributes:
        drawn = self.values if self.method == "exact" else self.values[1:]
        return self.significance.attributes(self.values[0], self.method, drawn)

    def _moments(self, null: Floats) -> tuple[float, float] | None:
        """The mean and deviation, or None if the values are all tied."""
        spread = null.max() - null.min()
        if spread <= self.tolerance.max():
            return None
        mean = null.sum() / len(null)
        # Dividing by the range first keeps the squares from overflowing.
        scaled = (null - mean) / spread
        return mean, spread * ((scaled * scaled).sum() / len(null)) ** 0.5


def pilot_moments(of: Callable[[Batch], Floats], batch: Batch) -> tuple[Floats, Floats]:
    """The mean and deviation of any function over a design's labellings."""
    pilot = batch.resampler.pilot.for_contrast(batch.contrast)
    origin: Any = None
    total = squares = 0.0
    for values in map(of, pilot.split(PILOT_SIZE)):
        origin = values[0] if origin is None else origin
        total += np.sum(values - origin, axis=0) / len(pilot)
        squares += np.sum((values - origin) ** 2, axis=0) / len(pilot)
    return np.add(origin, total), np.sqrt(np.maximum(squares - total**2, 0))


def unchanged(values: Floats) -> Floats:
    return values


def _no_scale(values: Floats) -> float:
    return 0.0


@dataclass(kw_only=True)
class Statistic:
    """A test's statistic on one set of pooled rows, or on each of their columns."""

    #: Its value under each labelling of a batch: shape (labellings,), or (labellings,
    #: columns). If the sizes vary, it is put on the scale of the observed sizes.
    of: Callable[[Batch], Floats]
    #: Fitted attributes, with ``sample_scores_`` in pooled order; called after ``of``.
    describe: Callable[[], Attributes] = dict
    #: Turns values so that larger means more different.
    evidence: Callable[[Floats], Floats] = unchanged
    #: The size of the sums that the values came from, if they can cancel.
    scale: Callable[[Floats], Floats | float] = _no_scale
    #: Turns values into a sum of squares that adds up over k samples, if they are one.
    additive: Callable[[Floats], Floats] | None = None
    #: The mean and deviation of the evidence when single rows move, if they are known.
    moments: Callable[[], tuple[Any, Any]] | None = None
    exact: Null | None = None
    asymptotic: Null | None = None
    #: For the statistics of several columns: their large-sample p-values and z-scores.
    asymptotic_columns: Callable[[Floats], tuple[Floats, Floats]] | None = None
    #: The closed form that ``method="auto"`` may take, given the observed value.
    auto: Callable[[float], str | None] | None = None
    #: Whether to draw ``null_distribution_`` even when the p-value is in closed form.
    draws_too: bool = False
    #: A way into the far tail, if splitting on ``of`` would be the wrong one.
    own_tail: Callable[[Resampler, np.random.Generator], Tail] | None = None
    _recorded: list[Floats] = field(default_factory=list, init=False)

    def with_attributes(self, **attributes: Any) -> "Statistic":
        return replace(self, describe=lambda: self.describe() | attributes)

    def without_evidence(self) -> None:
        """For rows that are all equal, where only a random tie-break could differ."""
        self.evidence, self.moments = np.zeros_like, None
        self.exact = self.exact and (lambda _: NO_DIFFERENCE)
        self.asymptotic = self.asymptotic and (lambda _: NO_DIFFERENCE)

    def without_closed_forms(self) -> None:
        """They all assume two samples of free rows."""
        self.exact = self.asymptotic = self.asymptotic_columns = self.auto = None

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

    def standardiser(self, batch: Batch, observed: Floats) -> tuple[Floats, Floats]:
        """The null mean and deviation of the evidence, which owe nothing to the labels.

        The deviation is infinite if the evidence cannot vary.
        """
        if self.moments is not None:
            mean, deviation = self.moments()
        else:
            mean, deviation = pilot_moments(
                lambda b: self.evidence(self.evaluate(b)), batch
            )
        return mean, np.where(deviation > self.tolerance(observed), deviation, np.inf)

    def record(self, batch: Batch) -> None:
        self._recorded.append(self.evaluate(batch))

    def collect(self, method: str) -> Resampled:
        """All that has been recorded."""
        self._recorded[:] = [values := np.concatenate(self._recorded)]
        evidence = self.evidence(values)
        tolerance = self.tolerance(values)
        zscore = None
        if self.moments is not None:
            mean, deviation = self.moments()
            zscore = (
                (evidence[0] - mean) / deviation if deviation > tolerance[0] else 0.0
            )
        return Resampled(values, evidence, tolerance, method, zscore)

    def tail(self, resampler: Resampler, rng: np.random.Generator) -> Tail:
        """The chance of the recorded observed evidence, however small."""
        if self.own_tail is not None:
            return self.own_tail(resampler, rng)
        observed = self._recorded[0][:1]
        target = float((self.evidence(observed) - self.tolerance(observed))[0])
        return splitting(
            lambda b: self.evidence(self.evaluate(b)), target, resampler, rng
        )


class Combination:
    """A statistic made from its members' p-values on the same labellings."""

    exact = asymptotic = auto = None

    def __init__(
        self,
        members: Sequence["Statistic | Combination"],
        weights: Floats,
        rule: Callable[[list[Resampled]], Floats],
        describe: Callable[[list[Resampled]], Attributes],
    ) -> None:
        """``weights`` add up to 1."""
        self._members, self._weights = members, weights
        self._rule, self._describe = rule, describe

    def record(self, batch: Batch) -> None:
        for member in self._members:
            member.record(batch)

    def collect(self, method: str) -> Resampled:
        self._parts = [member.collect(method) for member in self._members]
        result = self._combined(self._parts, method)
        if all(part.own_zscore is None for part in self._parts):
            return result
        lifted = self._combined([part.at_own_zscore() for part in self._parts], method)
        return replace(result, own_zscore=lifted.significance.zscore)

    def _combined(self, parts: list[Resampled], method: str) -> Resampled:
        values = self._rule(parts)
        return Resampled(values, values, RELATIVE_TOLERANCE * np.abs(values), method)

    def tail(self, resampler: Resampler, rng: np.random.Generator) -> Tail:
        """Bonferroni's bound, from the tails of the two strongest members."""
        pvalues, zscores = np.array([part.significance for part in self._parts]).T
        bounds = []
        for k in np.lexsort((-zscores, pvalues))[:2]:
            bounds.append(
                self._members[k].tail(resampler, rng).times(1 / self._weights[k])
            )
            if bounds[-1].is_floor:
                break
        return min(bounds)

    def describe(self) -> Attributes:
        return self._describe(self._parts)
