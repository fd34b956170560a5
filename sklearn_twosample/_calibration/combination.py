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
from .statistic import RELATIVE_TOLERANCE, Description


class AnyStatistic(Protocol):
    """A ``Statistic`` or a combination: what inference needs of either."""

    @property
    def restrictions(self) -> Restrictions: ...
    @property
    def direction(self) -> str | None: ...
    @property
    def is_studentised(self) -> bool: ...
    def draw(self, batch: Batch) -> tuple[Any, ...]: ...
    def collect(
        self, draws: tuple[Any, ...], resampler: Resampler, method: str
    ) -> Resampled: ...
    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail: ...
    def description(self, resampled: Resampled) -> Description: ...


def concatenated(draws: Sequence[Any]) -> Any:
    """The batches' arrays end to end, through any nesting of tuples."""
    if len(draws) == 1:
        return draws[0]
    if isinstance(draws[0], tuple):
        return tuple(map(concatenated, zip(*draws, strict=True)))
    return np.concatenate(draws)


def bonferroni(tails: dict[int, Tail], factors: Floats) -> Tail:
    """The least bound that the members' tails give on that of their combination."""
    bounds = (tail.times(factors[k]) for k, tail in tails.items())
    least = min(bounds, key=lambda t: (t.pvalue, t.error), default=Tail(1.0, 0.0))
    return replace(least, members=tails)


@dataclass(frozen=True)
class PValueCombination(ABC):
    """A function of the members' p-values under each draw."""

    members: Sequence[AnyStatistic]
    #: They add up to 1.
    weights: Floats
    #: From each member's draws.
    describe: Callable[[Sequence[Resampled]], Description]

    @abstractmethod
    def combine(self, pvalues: Floats) -> Floats:
        """From shape (members, draws). Larger means more different."""

    @property
    def restrictions(self) -> Restrictions:
        return joined(member.restrictions for member in self.members)

    @property
    def direction(self) -> str | None:
        first, *others = (member.direction for member in self.members)
        return first if all(own == first for own in others) else None

    @property
    def is_studentised(self) -> bool:
        return all(member.is_studentised for member in self.members)

    def draw(self, batch: Batch) -> tuple[Any, ...]:
        return tuple(member.draw(batch) for member in self.members)

    def collect(
        self, draws: tuple[Any, ...], resampler: Resampler, method: str
    ) -> Resampled:
        def combined(parts: list[Resampled]) -> Resampled:
            values = self.combine(refined_pvalues(parts))
            shared = values, values, RELATIVE_TOLERANCE * np.abs(values), resampler
            return Resampled(*shared, method, members=tuple(parts))

        parts = [
            member.collect(own, resampler, method)
            for member, own in zip(self.members, draws, strict=True)
        ]
        if all(part.own_zscore is None for part in parts):
            return combined(parts)
        lifted = combined([part.at_own_zscore() for part in parts])
        return replace(combined(parts), own_zscore=lifted.significance.zscore)

    def tail(self, resampled: Resampled, rng: np.random.Generator) -> Tail:
        """From the tails of the two strongest members."""
        tails = {}
        for k in ranking(resampled.members)[:2].tolist():
            tails[k] = self.members[k].tail(resampled.members[k], rng)
            if tails[k].is_floor:
                break
        return bonferroni(tails, 1 / self.weights)

    def description(self, resampled: Resampled) -> Description:
        parts = list(resampled.members)
        for k, tail in resampled.tail.members.items() if resampled.tail else ():
            parts[k] = replace(parts[k], tail=tail)
        return self.describe(parts)


class HarmonicMean(PValueCombination):
    def combine(self, pvalues: Floats) -> Floats:
        return np.log10((self.weights[:, None] / pvalues).sum(axis=0))


class MinP(PValueCombination):
    def combine(self, pvalues: Floats) -> Floats:
        return -np.log10(pvalues.min(axis=0))
