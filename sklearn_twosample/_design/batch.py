"""Consecutive draws of a resampler, with the means to evaluate kernels on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Protocol, Self

import numpy as np

from .._kernels import kernels
from .._parallel import STEPS_PER_PIECE, Runner, spans
from .._typing import Bits, Flags, Floats, Indices
from .contrast import Contrast
from .covariates.contrast import N_TYPICAL_DRAWS, AdjustedContrast
from .design import Design
from .weights import WeightedContrast

BATCH_SIZE = 1024
#: The most labellings that a kernel follows at once.
LANES = 16


def pack(in_x: Flags) -> Bits:
    return np.packbits(in_x if in_x.ndim > 1 else in_x[None], -1, bitorder="little")


def unpack(bits: Bits, size: int) -> Bits:
    return np.unpackbits(bits, axis=-1, count=size, bitorder="little")


class Source(Protocol):
    """What a batch knows of its resampler."""

    @property
    def design(self) -> Design: ...
    @property
    def runner(self) -> Runner: ...
    @property
    def planned(self) -> int: ...
    @property
    def observed(self) -> "Batch": ...
    @property
    def pilot(self) -> "Batch": ...


@dataclass(frozen=True)
class Batch:
    """Many draws from the null distribution, which a statistic evaluates at once.

    ``len(batch)`` is their number. They are :class:`Labellings` or, under weights,
    :class:`Multipliers`. ``m`` and ``n`` hold the sizes of X and Y in each draw.
    """

    #: Shape (samples, draws, bytes): each sample's units. One set of bits will do
    #: for two samples, and for the signs of a bootstrap.
    members: Bits
    #: The number of the first draw. 0 is the observed data. Draws with negative
    #: numbers are for a pilot or a tail, and do not count towards the p-value.
    first: int
    source: Source
    contrast: Contrast
    #: Results that several statistics share, such as a sweep over the distances.
    shared: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.members.shape[1]

    def means(self, scores: Floats) -> tuple[Floats, Floats]:
        """Give the mean scores of X and of Y in each draw, as the design has them.

        Under strata, covariates or weights these are the pooled mean plus or minus a
        centred contrast, so they can stray outside the range of the scores. Under
        covariates their difference is the label's slope in a regression.

        Parameters
        ----------
        scores : array-like of shape (n_rows,) or (n_rows, n_scores)
            Numbers for each pooled row, made without its label.

        Returns
        -------
        x, y : ndarray of shape (n_draws,) or (n_draws, n_scores)
            The two means.
        """
        scores, contrast = np.asarray(scores, np.float64), self.contrast
        if scores.ndim not in (1, 2) or len(scores) != contrast.size:
            raise ValueError(
                f"scores has shape {scores.shape}, but needs one row for each of the "
                f"{contrast.size} pooled rows."
            )
        columns = scores.reshape(len(scores), -1)
        pooled = np.average(columns, axis=0, weights=contrast.weights)
        if isinstance(contrast, AdjustedContrast):
            residuals = contrast.projection.residuals(columns - pooled)
            stretches = self.stretches * contrast.observed_stretch
            excess = self.bit_sums(residuals) * stretches[:, None]
            x, y = pooled + excess / contrast.m, pooled - excess / contrast.n
        else:
            excess = self.products(*contrast.linear_terms(columns - pooled))
            x, y = pooled + excess / self.m[:, None], pooled - excess / self.n[:, None]
        return (x, y) if scores.ndim == 2 else (x[:, 0], y[:, 0])

    def for_contrast(self, contrast: Contrast) -> Self:
        if contrast is self.contrast:
            return self
        if contrast not in self.shared:
            self.shared[contrast] = replace(self, contrast=contrast)
        return self.shared[contrast]

    def part(self, chosen: slice | Indices) -> Self:
        """Some of the draws; only a slice keeps their numbers."""
        start = chosen.start if isinstance(chosen, slice) else 0
        members = np.ascontiguousarray(self.members[:, chosen])
        return type(self)(members, self.first + start, self.source, self.contrast)

    def split(self, size: int) -> Iterator[Self]:
        if size >= len(self):
            return iter([self])
        return map(self.part, self.source.runner.timed(spans(len(self), size)))

    @cached_property
    def unit_bits(self) -> Bits:
        """One draw a row, and one bit a unit."""
        return self.members[0]

    @cached_property
    def bits(self) -> Bits:
        """One draw a row, and one bit a pooled row: the contrast's s."""
        if self.contrast.units is None:
            return self.unit_bits
        return kernels.select_bits(self.unit_bits, self.contrast.units)

    @cached_property
    def shifts(self) -> Floats:
        """Shape (draws, 2); see ``contrast``."""
        raise NotImplementedError

    @cached_property
    def m(self) -> Floats:
        if self.contrast.sizes_vary:
            return self.unit_sums(self.contrast.unit_sizes)[:, 0]
        return np.full(len(self), float(self.contrast.m))

    @cached_property
    def n(self) -> Floats:
        return self.contrast.m + self.contrast.n - self.m

    @cached_property
    def lanes(self) -> Floats:
        """Shape (draws, 4): the two shifts, m and n, as the kernels take them."""
        return np.column_stack([self.shifts, self.m, self.n])

    @cached_property
    def relative_size(self) -> Floats:
        """mn over the observed mn: it puts a draw on the observed scale."""
        if not self.contrast.sizes_vary:
            return np.ones(len(self))
        return self.m * self.n / (self.contrast.m * self.contrast.n)

    @cached_property
    def stretches(self) -> Floats:
        """Under covariates: what each draw's sums of residuals are multiplied by."""
        contrast = self.contrast
        assert isinstance(contrast, AdjustedContrast)
        if contrast.has_few_units:
            return contrast.stretches(self.unit_bits)
        pilot, observed = self.source.pilot, self.source.observed.for_contrast(contrast)
        if (key := ("typical stretch", contrast)) not in pilot.shared:
            few = pilot.part(slice(0, N_TYPICAL_DRAWS)).for_contrast(contrast)
            pilot.shared[key] = contrast.stretches(few.unit_bits).mean()
        differences = self.unit_bits ^ observed.unit_bits
        # The bits past the last unit mean nothing.
        differences[:, -1] &= 255 >> (-contrast.n_units % 8)
        is_observed = ~differences.any(axis=1)
        return np.where(is_observed, contrast.observed_stretch, pilot.shared[key])

    def products(self, by_unit: Floats, totals: Floats) -> Floats:
        """c'scores in each draw, from the scores' ``Contrast.linear_terms``."""
        contrast = self.contrast
        is_same = contrast.slope is None and not contrast.sizes_vary
        fixed = np.einsum("bk,kj->bj", self.shifts[: 1 if is_same else None], totals)
        return self.unit_sums(by_unit) + fixed / (contrast.m + contrast.n)

    def bit_sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """The column sums of ``scores`` over the set bits, or over the others."""
        return self.unit_sums(self.contrast.by_unit(scores), of_y=of_y)

    def unit_sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """The same, of scores that are added up by unit already."""
        scores = np.ascontiguousarray(scores, np.float64)
        rows = 64 * max(1, STEPS_PER_PIECE // (8 * BATCH_SIZE * scores.shape[1]))
        if len(scores) <= rows:
            return kernels.subset_sums(self.unit_bits, scores, 0, of_y)
        shared, pieces = (self.unit_bits, scores, of_y), spans(len(scores), rows)
        results = self.source.runner.map(_sum_rows, shared, pieces, "sums")
        return sum(results, np.zeros((len(self), scores.shape[1])))

    def gap_norms(self, order: Indices, weights: Floats, norm: str) -> Floats:
        """A norm of N c, added up along each column's order."""
        arguments = self.contrast.terms, order, weights, norm
        each = self.bits, self.lanes
        return self._map("gap_norms", each, arguments, order.size // 2)

    def map(
        self, function: Any, *arguments: Any, steps: int, of_y: bool = False
    ) -> Floats:
        """``function(bits, *arguments)``, which takes ``steps`` for each labelling.

        A kernel goes by its name, so that each worker can use its own build.
        """
        return self._map(
            function, (~self.bits if of_y else self.bits,), arguments, steps
        )

    def map_units(self, function: Any, *arguments: Any, steps: int) -> Floats:
        """``function(unit_bits, lanes, *arguments)``."""
        # Its tables cost as much as some hundreds of labellings, so pieces are large.
        each = self.unit_bits, self.lanes
        return self._map(function, each, arguments, steps, least=256)

    def _map(
        self,
        function: Any,
        each: tuple[Any, ...],
        arguments: tuple[Any, ...],
        steps: int,
        least: int = LANES,
    ) -> Floats:
        runner, count = self.source.runner, len(each[0])
        size = least * max(1, STEPS_PER_PIECE // (least * max(1, steps)))
        if count <= size:
            return _named(function)(*each, *arguments)
        shared = function, len(each), *each, *arguments
        return np.concatenate(
            list(runner.map(_evaluate, shared, spans(count, size), "statistics"))
        )


class Labellings(Batch):
    """A batch of permuted labels."""

    @property
    def in_x(self) -> Flags:
        """Shape (n_draws, n_rows): whether each pooled row is labelled X."""
        return unpack(self.bits, self.contrast.size).view(bool)

    @cached_property
    def unit_bits(self) -> Bits:
        if len(self.members) > 1:
            return reduce(
                np.bitwise_or, (self.members[k] for k in self.contrast.samples)
            )
        return self.members[0] if self.contrast.samples == (0,) else ~self.members[0]

    @cached_property
    def shifts(self) -> Floats:
        return self.lanes[:, :2]

    @cached_property
    def lanes(self) -> Floats:
        if (own := self.contrast).sizes_vary:
            return np.column_stack([-self.m, np.full(len(self), -1.0), self.m, self.n])
        return np.array([[-own.m, -1.0, own.m, own.n]]).repeat(len(self), axis=0)

    def map_samples(self, function: Any, *arguments: Any, steps: int) -> Floats:
        """``function(members, *arguments)``, which serves all the samples at once."""
        runner, size = self.source.runner, 64 * max(1, STEPS_PER_PIECE // (64 * steps))
        shared, pieces = (function, self.members, arguments), spans(len(self), size)
        return np.concatenate(list(runner.map(_of_all, shared, pieces, "statistics")))

    def map_by_size(self, function: Any, *arguments: Any, steps: int) -> Floats:
        """``function(bits, m, *arguments)``, on one size of X at a time."""
        if not self.contrast.sizes_vary:
            return self.map(function, self.contrast.m, *arguments, steps=steps)
        results = [
            self._map(function, (self.bits[self.m == m],), (int(m), *arguments), steps)
            for m in np.unique(self.m)
        ]
        return np.concatenate(results)[np.argsort(np.argsort(self.m, kind="stable"))]


class Multipliers(Batch):
    """A batch of a multiplier bootstrap. Its draws are random signs, not labels."""

    contrast: WeightedContrast

    @property
    def in_x(self) -> Flags:
        """Not available."""
        raise ValueError(
            "Under weights no labels are permuted, so there is no in_x. Write the "
            "statistic with batch.means, or do not set supports_weights."
        )

    @cached_property
    def shifts(self) -> Floats:
        contrast = self.contrast
        shifts = self.bit_sums(contrast.members.T) * [-2 / contrast.m, -2 / contrast.n]
        if self.first == 0:
            shifts[0] = contrast.shrinkage
        return shifts


def _evaluate(function: Any, n_sliced: int, *rest: Any) -> Floats:
    *arguments, part = rest
    sliced = (own[part] for own in arguments[:n_sliced])
    return _named(function)(*sliced, *arguments[n_sliced:])


def _named(function: Any) -> Any:
    return getattr(kernels, function) if isinstance(function, str) else function


def _of_all(name: str, members: Bits, arguments: Any, part: slice) -> Floats:
    return _named(name)(np.ascontiguousarray(members[:, part]), *arguments)


def _sum_rows(bits: Bits, scores: Floats, of_y: bool, rows: slice) -> Floats:
    return kernels.subset_sums(bits, scores[rows], rows.start, of_y)
