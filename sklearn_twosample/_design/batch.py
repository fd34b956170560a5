"""Consecutive labellings, with the means to evaluate kernels on them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._kernels import kernels
from .._parallel import STEPS_PER_PIECE, spans
from .._typing import Bits, Flags, Floats, Indices
from .contrast import Contrast

if TYPE_CHECKING:
    from .resampler import Resampler

BATCH_SIZE = 1024
#: The most labellings that a kernel follows at once.
LANES = 16


def pack(in_x: Flags) -> Bits:
    return np.packbits(np.atleast_2d(in_x), axis=-1, bitorder="little")


def unpack(bits: Bits, size: int) -> Bits:
    return np.unpackbits(bits, axis=-1, count=size, bitorder="little")


@dataclass(frozen=True)
class Batch:
    #: Shape (samples, labellings, bytes): each sample's units. One set of bits will do
    #: for two samples, and for the signs of a bootstrap.
    members: Bits
    #: The number of the first labelling. 0 is the observed one, and the labellings
    #: with negative numbers serve other ends than the count behind a p-value.
    first: int
    resampler: "Resampler"
    contrast: Contrast
    #: Results that several statistics share, such as a sweep over the distances.
    shared: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.members.shape[1]

    def for_contrast(self, contrast: Contrast) -> "Batch":
        if contrast is self.contrast:
            return self
        if contrast not in self.shared:
            self.shared[contrast] = replace(self, contrast=contrast)
        return self.shared[contrast]

    def part(self, chosen: slice | Indices) -> "Batch":
        """Some of the labellings; only a slice keeps their numbers."""
        start = chosen.start if isinstance(chosen, slice) else 0
        members = np.ascontiguousarray(self.members[:, chosen])
        return Batch(members, self.first + start, self.resampler, self.contrast)

    def split(self, size: int) -> Iterator["Batch"]:
        return (
            iter([self])
            if size >= len(self)
            else map(self.part, spans(len(self), size))
        )

    @cached_property
    def unit_bits(self) -> Bits:
        if len(self.members) > 1:
            return np.bitwise_or.reduce(self.members[list(self.contrast.samples)])
        is_first = self.contrast.samples == (0,) or self.contrast.weights is not None
        return self.members[0] if is_first else ~self.members[0]

    @cached_property
    def bits(self) -> Bits:
        """One labelling a row: bit i is set where pooled row i is in X."""
        units = self.contrast.units
        return (
            self.unit_bits
            if units is None
            else kernels.select_bits(self.unit_bits, units)
        )

    @cached_property
    def m(self) -> Floats:
        """Each labelling's own size of X."""
        if self.contrast.sizes_vary:
            return self.unit_sums(self.contrast.unit_sizes)[:, 0]
        return np.full(len(self), float(self.contrast.m))

    @cached_property
    def n(self) -> Floats:
        return self.contrast.m + self.contrast.n - self.m

    @cached_property
    def relative_size(self) -> Floats:
        """mn over the observed mn: it puts a labelling on the observed scale."""
        return (
            self.m * self.n / (self.contrast.m * self.contrast.n)
            if self.contrast.sizes_vary
            else np.ones(len(self))
        )

    @cached_property
    def shifts(self) -> Floats:
        """Shape (labellings, 2); see ``sides``."""
        contrast = self.contrast
        if contrast.weights is None:
            return np.column_stack([-self.m, np.full(len(self), -1.0)])
        shifts = self.sums(contrast.members.T) * [-2 / contrast.m, -2 / contrast.n]
        if self.first == 0:
            shifts[0] = contrast.shrinkage
        return shifts

    def sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """The column sums of ``scores`` over X, or over Y, for each labelling."""
        return self.unit_sums(self.contrast.by_unit(scores), of_y=of_y)

    def unit_sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """The same, of scores that are added up by unit already."""
        scores = np.ascontiguousarray(scores, np.float64)
        rows = 64 * max(1, STEPS_PER_PIECE // (8 * BATCH_SIZE * scores.shape[1]))
        shared = self.unit_bits, scores, of_y
        first, *rest = spans(len(scores), rows)
        if not rest:
            return _sum_rows(*shared, first)
        results = self.resampler.runner.map(_sum_rows, shared, [first, *rest], "sums")
        return sum(results, np.zeros((len(self), scores.shape[1])))

    def gap_norms(self, order: Indices, weights: Floats, norm: str) -> Floats:
        """A norm of N c, added up along each column's order."""
        lanes = np.column_stack([self.shifts, self.m, self.n])
        arguments = self.contrast.terms, order, weights, norm
        return self._map("gap_norms", (self.bits, lanes), arguments, order.size // 2)

    def map(
        self, function: Any, *arguments: Any, steps: int, of_y: bool = False
    ) -> Floats:
        """``function(bits, *arguments)``, which takes ``steps`` for each labelling.

        A kernel goes by its name, so that each worker can use its own build.
        """
        return self._map(
            function, (~self.bits if of_y else self.bits,), arguments, steps
        )

    def map_units(
        self, function: Any, lanes: Floats, *arguments: Any, steps: int
    ) -> Floats:
        """``function(unit_bits, lanes, *arguments)``, with a lane a labelling."""
        # Its tables cost as much as some hundreds of labellings, so pieces are large.
        return self._map(function, (self.unit_bits, lanes), arguments, steps, least=256)

    def map_by_size(self, function: Any, *arguments: Any, steps: int) -> Floats:
        """``function(bits, m, *arguments)``, on one size of X at a time."""
        if not self.contrast.sizes_vary:
            return self.map(function, self.contrast.m, *arguments, steps=steps)
        results = [
            self._map(function, (self.bits[self.m == m],), (int(m), *arguments), steps)
            for m in np.unique(self.m)
        ]
        return np.concatenate(results)[np.argsort(np.argsort(self.m, kind="stable"))]

    def _map(
        self,
        function: Any,
        each: tuple[Any, ...],
        arguments: tuple[Any, ...],
        steps: int,
        least: int = LANES,
    ) -> Floats:
        runner, count = self.resampler.runner, len(each[0])
        if self.first == 0:
            runner.expect(steps * self.resampler.planned * count / len(self))
        size = least * max(1, STEPS_PER_PIECE // (least * max(1, steps)))
        shared = function, len(each), *each, *arguments
        return np.concatenate(
            list(runner.map(_evaluate, shared, spans(count, size), "statistics"))
        )


class LinearStatistic:
    """The products of each labelling's contrast c with fixed columns of scores."""

    def __init__(self, contrast: Contrast, scores: Floats) -> None:
        self._total, terms = contrast.m + contrast.n, contrast.terms
        if contrast.weights is None:
            self._scores = contrast.by_unit(scores)
            self._totals = np.zeros((2, scores.shape[1]))
            self._totals[0] = scores.sum(axis=0, dtype=np.float64)
            if terms is not None:
                self._totals[1] = np.einsum("i,ij->j", terms[:, 2], scores)
        else:
            assert terms is not None
            self._scores = contrast.by_unit(scores * (terms[:, :1] / self._total))
            self._totals = np.einsum("ik,ij->kj", terms[:, 1:], scores)

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, columns)."""
        contrast, sums = batch.contrast, batch.unit_sums(self._scores)
        is_same = contrast.weights is None and not contrast.sizes_vary
        shifts = batch.shifts[:1] if is_same else batch.shifts
        return sums + np.einsum("bk,kj->bj", shifts, self._totals) / self._total

    def squares(self, batch: Batch, sharpness: float = 0.0) -> Floats:
        """For centred columns of length 1: the sum of their squared z-scores.

        With ``sharpness``, the logarithm of the sum of exp(sharpness z^2).
        """
        factor = batch.contrast.size * (self._total - 1) / (batch.m * batch.n)
        lanes = np.column_stack([batch.shifts / self._total, factor])
        return batch.map_units(
            "squared_contrasts",
            lanes,
            *self._padded,
            sharpness,
            steps=self._scores.size // 16,
        )

    @cached_property
    def _padded(self) -> tuple[Floats, Floats]:
        totals = np.zeros((2, -(-self._totals.shape[1] // 8) * 8))
        totals[:, : self._totals.shape[1]] = self._totals
        return np.ascontiguousarray(self._scores, np.float64), totals


def _evaluate(function: Any, n_sliced: int, *rest: Any) -> Floats:
    *arguments, part = rest
    if isinstance(function, str):
        function = getattr(kernels, function)
    return function(*(a[part] for a in arguments[:n_sliced]), *arguments[n_sliced:])


def _sum_rows(bits: Bits, scores: Floats, of_y: bool, rows: slice) -> Floats:
    return kernels.subset_sums(bits, scores[rows], rows.start, of_y)
