"""Statistics that are made of others, on the same draws."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from .._design.batch import Batch
from .._design.resampler import Resampler, Restrictions, joined
from .._typing import Floats
from .multiplicity import ranking, refined_pvalues
from .resampled import Resampled, Tail
from .statistic import Description, Draws, tie_tolerance

#: For a very small combined p-value, only this many of the most significant members get
#: their own p-values by multilevel splitting. That is slow, and a weaker member gives
#: the better bound only if it has much more weight.
_MEMBERS_FOLLOWED = 2


class AnyStatistic(Protocol):
    """What inference needs of a ``Statistic``, or of a combination of them.

    The properties are as ``Statistic`` has them. The methods are called in this order.
    """

    @property
    def restrictions(self) -> Restrictions: ...
    @property
    def direction(self) -> str | None: ...
    @property
    def two_tailed(self) -> bool: ...
    @property
    def is_studentised(self) -> bool: ...

    def draw(self, batch: Batch) -> Draws:
        """Give what is kept of one batch."""

    def collect(self, draws: Draws, resampler: Resampler, method: str) -> Resampled:
        """Give the null distribution, from the ``concatenated`` draws so far."""

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """Estimate or bound a p-value that is too small to count."""

    def description(self, resampled: Resampled) -> Description:
        """Give what the fitted test stores beside the p-value."""


def concatenated(draws: Sequence[Any]) -> Any:
    """Join the batches' arrays end to end, through any nesting of tuples."""
    if len(draws) == 1:
        return draws[0]
    if isinstance(draws[0], tuple):
        return tuple(map(concatenated, zip(*draws, strict=True)))
    return np.concatenate(draws)


def bonferroni(tails: dict[int, Tail], factors: Floats) -> Tail:
    """Give the least of Bonferroni's bounds on the p-value of a combination.

    ``tails`` has some members' tails, by their numbers. Member k's bound is its p-value
    times ``factors[k]``, the inverse of its share of the level.
    """
    bounds = [tail.times(factors[member]) for member, tail in tails.items()]
    if not bounds:
        return Tail(pvalue=1.0, error=0.0)
    least = min(bounds, key=lambda bound: (bound.pvalue, bound.error))
    return replace(least, members=tails)


@dataclass(frozen=True)
class PValueCombination(ABC):
    """A statistic that combines the p-values of several others, its *members*.

    Under each draw, each member's value becomes a p-value by its rank among all the
    draws, and ``combine`` reduces those to one number. That number is calibrated on the
    same draws, which allows for any dependence between the members. The ``Resampled``
    of the combination keeps each member's own, as ``members``.
    """

    members: Sequence[AnyStatistic]
    #: The members' weights, which add up to 1.
    weights: Floats
    #: Makes the description from each member's draws.
    describe: Callable[[Sequence[Resampled]], Description]

    #: Only large values count, whichever tails the members' p-values are of.
    two_tailed = False

    @abstractmethod
    def combine(self, pvalues: Floats) -> Floats:
        """Reduce shape (members, draws) to (draws,); larger means more different."""

    @property
    def restrictions(self) -> Restrictions:
        return joined(member.restrictions for member in self.members)

    @property
    def direction(self) -> str | None:
        """The members' direction, if they all have the same."""
        directions = {member.direction for member in self.members}
        return directions.pop() if len(directions) == 1 else None

    @property
    def is_studentised(self) -> bool:
        return all(member.is_studentised for member in self.members)

    def draw(self, batch: Batch) -> Draws:
        return tuple(member.draw(batch) for member in self.members)

    def collect(self, draws: Draws, resampler: Resampler, method: str) -> Resampled:
        """Give the null distribution of the combined p-values.

        Draws that move rows in bundles understate a member's z-score, and the member
        may know the right one from its exact moments. The combination's z-score is then
        taken with that member's observed evidence raised to match. The combination's
        p-value always comes from the draws as they are.
        """

        def combined(members: list[Resampled]) -> Resampled:
            values = self.combine(refined_pvalues(members))
            tolerance = tie_tolerance(values, scale=0.0)
            return Resampled(
                values, values, tolerance, resampler, method, members=tuple(members)
            )

        members = [
            member.collect(its_draws, resampler, method)
            for member, its_draws in zip(self.members, draws, strict=True)
        ]
        if all(member.known_zscore is None for member in members):
            return combined(members)
        lifted = combined([member.at_known_zscore() for member in members])
        return replace(combined(members), known_zscore=lifted.significance.zscore)

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """Bound a very small p-value, by Bonferroni's rule on the strongest members.

        Each of those gets a p-value by multilevel splitting, which is divided by its
        weight. The least of these is the bound.
        """
        tails = {}
        for k in ranking(resampled.members)[:_MEMBERS_FOLLOWED].tolist():
            tails[k] = self.members[k].tail(resampled.members[k], rng)
            if tails[k].is_floor:
                break
        return bonferroni(tails, 1 / self.weights)

    def description(self, resampled: Resampled) -> Description:
        """Describe the members' draws, each with its own tail if it was followed."""
        members = list(resampled.members)
        if resampled.tail is not None:
            for k, tail in resampled.tail.members.items():
                members[k] = replace(members[k], tail=tail)
        return self.describe(members)


class HarmonicMean(PValueCombination):
    """Minus the decimal logarithm of the weighted harmonic mean of the p-values."""

    def combine(self, pvalues: Floats) -> Floats:
        return np.log10((self.weights[:, None] / pvalues).sum(axis=0))


class MinP(PValueCombination):
    """Minus the decimal logarithm of the smallest p-value."""

    def combine(self, pvalues: Floats) -> Floats:
        return -np.log10(pvalues.min(axis=0))
