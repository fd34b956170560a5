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

#: A batch holds a bit for each row, in each contrast and draw. It has fewer draws if it
#: would otherwise take more memory than this.
_BATCH_BYTES = 2**27
#: A batch of more than two samples has fewer draws if it would take more bytes than
#: this. It may always hold half as many bits as a full batch of two samples.
_SMALL_BATCH_BYTES = 2**23
#: The pilot's draws set the centre and scale of statistics. Their noise can cost power
#: but not level, and each takes as long as a draw that counts.
PILOT_SIZE = 256


class Restrictions(NamedTuple):
    """What a statistic asks of the labellings, beyond the design."""

    #: Labellings that leave a sample with fewer rows are not drawn.
    min_size: int = 1
    #: If given, only these rows' labels move.
    held_out: Indices | None = None
    #: False if the statistic draws labellings of its own.
    is_enumerable: bool = True
    #: Whether the statistic takes the covariates out of its own scores. Otherwise its
    #: level rests wholly on drawing the labels by their fitted chances.
    is_adjusted: bool = False
    #: If given, each row's block, in place of the design's. Set for a whole fit.
    blocks: Indices | None = None


def joined(restrictions: Iterable[Restrictions]) -> Restrictions:
    """Give the restrictions that suit all the statistics that share the labellings.

    Statistics that hold rows out all choose the same rows, so the first such choice is
    taken.
    """
    min_size = 1
    held_out = None
    is_enumerable = True
    is_adjusted = True
    for member in restrictions:
        min_size = max(min_size, member.min_size)
        if held_out is None:
            held_out = member.held_out
        is_enumerable &= member.is_enumerable
        is_adjusted &= member.is_adjusted
    return Restrictions(min_size, held_out, is_enumerable, is_adjusted)


@dataclass(frozen=True, eq=False)
class Resampler(ABC):
    """A source of draws, each of which depends only on its number and the seed."""

    design: Design
    seed: int
    runner: Runner
    #: About how many draws the fit will go through.
    planned: int
    restrictions: Restrictions
    #: The name that a fit reports in ``method_``.
    method: ClassVar[str]

    @abstractmethod
    def numbered(self, first: int, count: int) -> Batch:
        """Give one batch of ``count`` draws, numbered from ``first``.

        Draw 0 is the observed data. Draws with negative numbers are random like the
        positive ones, but do not count towards the p-value.
        """

    def batches(self, stop: int, start: int = 0) -> Iterator[Batch]:
        """Yield the draws from number ``start`` to just before ``stop``, in batches."""
        for part in self.runner.timed(spans(stop - start, self._batch_size)):
            yield self.numbered(start + part.start, part.stop - part.start)

    @property
    def observed(self) -> Batch:
        """A batch of the observed data alone."""
        return self.numbered(0, 1)

    @cached_property
    def pilot(self) -> Batch:
        """A batch of extra draws, from which statistics are centred and scaled.

        They are independent of the draws behind the p-value.
        """
        return self.numbered(-PILOT_SIZE, PILOT_SIZE)

    @property
    def log_odds(self) -> Floats | None:
        """The units' log odds of each label; None if all draws are equally likely."""
        return None

    def count(self, at_most: int) -> int | None:
        """Give the number of distinct draws, or None if it exceeds ``at_most``."""
        return None

    def every(self, total: int) -> Iterator[Batch]:
        """Yield all the distinct draws, once ``count`` has given their number."""
        raise NotImplementedError

    def least_pvalue(self, two_sided: bool) -> float:
        """Give the least p-value that the design allows, or 0 if that is negligible."""
        return 0.0

    @property
    def _batch_size(self) -> int:
        """The number of draws in a batch: fewer if the rows or samples are many."""
        design = self.design
        bits_per_draw = design.size * (design.count - 1)
        size = min(BATCH_SIZE, 8 * _BATCH_BYTES // bits_per_draw)
        if design.count > 2:
            # Each draw has a set of bits for every sample.
            most_sets = max(8 * _SMALL_BATCH_BYTES // design.n_units, BATCH_SIZE // 2)
            most_draws = most_sets // design.count
            size = min(size, most_draws // LANES * LANES)
        return max(LANES, size)


class Bootstrap(Resampler):
    """The multiplier bootstrap, with a random sign for each row or group."""

    method = "bootstrap"

    def numbered(self, first: int, count: int) -> Multipliers:
        bits = kernels.random_signs(self.seed, first, count, self.design.n_units)
        if first == 0:
            # With no bit set, the shifts alone make the observed contrast.
            bits[:1] = 0
        return Multipliers(bits[None], first, self, self.design.contrast(0))
