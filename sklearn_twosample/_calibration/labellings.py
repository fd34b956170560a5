"""Numbered labellings of the pooled rows, in batches. Number 0 is the observed one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._kernels import kernels
from .._parallel import STEPS_PER_PIECE, Runner, spans
from .._typing import Bits, Flags, Floats, Indices

_BATCH_SIZE = 1024
_BATCH_BYTES = 2**27
#: The most labellings that a kernel follows at once.
_LANES = 16


def pack(in_x: Flags) -> Bits:
    return np.packbits(np.atleast_2d(in_x), axis=1, bitorder="little")


def unpack(bits: Bits, size: int) -> Bits:
    return np.unpackbits(bits, axis=1, count=size, bitorder="little")


def observed_bits(m: int, n: int) -> Bits:
    ones = bytearray(((1 << m) - 1).to_bytes((m + n + 7) // 8, "little"))
    return np.frombuffer(ones, np.uint8)[None]


@dataclass(frozen=True)
class Batch:
    """Consecutive labellings, with the means to evaluate kernels on them."""

    bits: Bits
    #: The number of the first labelling, and how many the whole fit will see.
    first: int
    total: int
    source: "Labellings"
    #: Results that several statistics share, such as a sweep over the distances.
    shared: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.bits)

    def split(self, size: int) -> Iterator["Batch"]:
        for part in spans(len(self), size):
            yield Batch(
                self.bits[part], self.first + part.start, self.total, self.source
            )

    def map(self, function: Any, *arguments: Any, steps: int) -> Floats:
        """``function(bits, *arguments)``, which takes ``steps`` for each labelling.

        A kernel goes by its name, so that each worker can use its own build.
        """
        size = _LANES * max(1, STEPS_PER_PIECE // (_LANES * steps))
        results = self.source.runner.map(
            _evaluate,
            (function, self.bits, *arguments),
            spans(len(self), size),
            "statistics",
        )
        return np.concatenate(list(results))

    def sums(self, scores: Floats, *, of_y: bool = False) -> Floats:
        """The column sums of ``scores`` over X, or over Y, for each labelling."""
        rows = 64 * max(1, STEPS_PER_PIECE // (8 * _BATCH_SIZE * scores.shape[1]))
        results = self.source.runner.map(
            _sum_rows, (self.bits, scores, of_y), spans(len(scores), rows), "sums"
        )
        return sum(results, np.zeros((len(self), scores.shape[1])))


def _evaluate(function: Any, bits: Bits, *rest: Any) -> Floats:
    *arguments, part = rest
    if isinstance(function, str):
        function = getattr(kernels, function)
    return function(bits[part], *arguments)


def _sum_rows(bits: Bits, scores: Floats, of_y: bool, rows: slice) -> Floats:
    return kernels.subset_sums(bits, scores[rows], rows.start, of_y)


@dataclass(frozen=True)
class Labellings:
    """Ways to call m of the pooled rows X. Each depends on its number and the seed."""

    m: int
    n: int
    seed: int
    runner: Runner
    #: The sorted rows whose labels may move; None for all of them.
    free_rows: Indices | None = None

    def n_splits(self, at_most: int) -> int | None:
        """The number of distinct labellings, or None if it exceeds ``at_most``."""
        m, n = self._free_sizes()
        splits = 1
        for k in range(1, min(m, n) + 1):
            splits = splits * (max(m, n) + k) // k
            if splits > at_most:
                return None
        return splits

    def batches(self, count: int, *, every_split: bool = False) -> Iterator[Batch]:
        fitting = 8 * _BATCH_BYTES // (self.m + self.n)
        m, n = self._free_sizes()
        for part in spans(count, min(_BATCH_SIZE, max(_LANES, fitting))):
            first, size = part.start, part.stop - part.start
            if every_split:
                bits = kernels.enumerated_labellings(first, size, m, n, count)
            else:
                bits = kernels.random_labellings(self.seed, first, size, m, n)
                if first == 0:
                    bits[:1] = observed_bits(m, n)
            yield Batch(self._with_fixed_rows(bits), first, count, self)

    def pilot(self, count: int) -> Batch:
        """Random labellings that owe nothing to the observed one or to the rest."""
        bits = kernels.random_labellings(self.seed, -count, count, *self._free_sizes())
        return Batch(self._with_fixed_rows(bits), -count, count, self)

    def _free_sizes(self) -> tuple[int, int]:
        if self.free_rows is None:
            return self.m, self.n
        m = int(np.searchsorted(self.free_rows, self.m))
        return m, len(self.free_rows) - m

    def _with_fixed_rows(self, free_bits: Bits) -> Bits:
        if self.free_rows is None:
            return free_bits
        size = self.m + self.n
        bits = np.empty((len(free_bits), (size + 7) // 8), np.uint8)
        for part in spans(len(bits), max(1, 2**22 // size)):
            in_x = np.tile(np.arange(size) < self.m, (part.stop - part.start, 1))
            in_x[:, self.free_rows] = unpack(free_bits[part], len(self.free_rows))
            bits[part] = pack(in_x)
        return bits
