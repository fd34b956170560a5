"""A resampler yields numbered draws from the null, in batches. Number 0 is observed."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Floats, Indices
from .batch import BATCH_SIZE, LANES, Batch, Multipliers
from .design import Design

#: A batch holds a bit for each row, in each contrast and draw.
_BATCH_BYTES = 2**27
#: Beyond this, a batch of k samples takes no more than one of two.
_SMALL_BATCH_BYTES = 2**23
PILOT_SIZE = 256


class Restrictions(NamedTuple):
    """What a statistic asks of the labellings, beyond the design."""

    #: Labellings that leave a sample with fewer rows are not drawn.
    min_size: int = 1
    #: If given, only these rows' labels move.
    held_out: Indices | None = None
    #: False if the statistic draws labellings of its own.
    is_enumerable: bool = True
    #: Whether it takes the covariates out of its own scores. Otherwise its level
    #: rests wholly on drawing the labels by their fitted chances.
    is_adjusted: bool = False
    #: If given, each row's block, in place of the design's. Set for a whole fit.
    blocks: Indices | None = None


def joined(restrictions: Iterable[Restrictions]) -> Restrictions:
    """For statistics that share labellings. All who hold rows out choose the same."""
    min_size, held_out, is_enumerable, is_adjusted, _ = Restrictions(is_adjusted=True)
    for own in restrictions:
        min_size = max(min_size, own.min_size)
        held_out = own.held_out if held_out is None else held_out
        is_enumerable &= own.is_enumerable
        is_adjusted &= own.is_adjusted
    return Restrictions(min_size, held_out, is_enumerable, is_adjusted)


@dataclass(frozen=True, eq=False)
class Resampler(ABC):
    """Each draw depends only on its number and the seed."""

    design: Design
    seed: int
    runner: Runner
    #: About how many draws the fit will go through.
    planned: int
    restrictions: Restrictions
    method: ClassVar[str]

    @abstractmethod
    def numbered(self, first: int, count: int) -> Batch: ...

    def batches(self, stop: int, start: int = 0) -> Iterator[Batch]:
        for part in self.runner.timed(spans(stop - start, self._batch_size)):
            yield self.numbered(start + part.start, part.stop - part.start)

    @property
    def observed(self) -> Batch:
        return self.numbered(0, 1)

    @cached_property
    def pilot(self) -> Batch:
        """Draws that are independent of those behind the p-value."""
        return self.numbered(-PILOT_SIZE, PILOT_SIZE)

    @property
    def log_odds(self) -> Floats | None:
        """None if all the draws are equally likely."""
        return None

    def count(self, at_most: int) -> int | None:
        """The number of distinct draws, or None if it exceeds ``at_most``."""
        return None

    def every(self, total: int) -> Iterator[Batch]:
        """All the distinct draws, once ``count`` has given their number."""
        raise NotImplementedError

    def least_pvalue(self, two_sided: bool) -> float:
        return 0.0

    @property
    def _batch_size(self) -> int:
        design = self.design
        size = min(BATCH_SIZE, 8 * _BATCH_BYTES // (design.size * (design.count - 1)))
        if design.count > 2:
            most = max(8 * _SMALL_BATCH_BYTES // design.n_units, BATCH_SIZE // 2)
            size = min(size, most // design.count // LANES * LANES)
        return max(LANES, size)


class Bootstrap(Resampler):
    """The multiplier bootstrap, with a random sign for each row or group."""

    method = "bootstrap"

    def numbered(self, first: int, count: int) -> Multipliers:
        bits = kernels.random_signs(self.seed, first, count, self.design.n_units)
        bits[: first == 0] = 0
        return Multipliers(bits[None], first, self, self.design.contrast(0))
