"""A design's numbered labellings, in batches. Number 0 is the observed one."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from math import comb, factorial, lgamma, prod

import numpy as np
from scipy.special import gammaln

from .._kernels import kernels
from .._parallel import Runner, spans
from .._typing import Bits, Flags, Indices, Labels
from .batch import BATCH_SIZE, LANES, Batch, pack, unpack
from .design import Design

_BATCH_BYTES = 2**27
PILOT_SIZE = 256
_MOST_REDRAWS = 100


class Resampler:
    """Each depends only on its number and the seed."""

    def __init__(self, design: Design, seed: int, runner: Runner, planned: int) -> None:
        self.design, self.seed, self.runner = design, seed, runner
        #: About how many the fit will go through.
        self.planned = planned
        self._unit_labels = labels = design.of_units(design.labels)
        is_exchangeable = design.count == 2 and not design.keywords
        #: Whether the units, as they stand, are one block of two labels.
        self._is_plain = is_exchangeable and design.fixed is None
        #: The units that can move, block by block; None for all of them.
        self._movable: Indices | None = None
        if self._is_plain or design.is_weighted:
            self._counts = np.bincount(labels, minlength=design.count)[None]
            return
        blocks = design.of_units(design.blocks)
        units = np.arange(design.n_units)
        units = units if design.fixed is None else units[~design.fixed]
        cells = blocks[units] * design.count + labels[units]
        size = (blocks.max() + 1) * design.count
        counts = np.bincount(cells, minlength=size).reshape(-1, design.count)
        is_mixed = np.count_nonzero(counts, axis=1) > 1
        units = units[np.argsort(cells, kind="stable")]
        self._movable, self._counts = units[is_mixed[blocks[units]]], counts[is_mixed]

    @cached_property
    def starts(self) -> Indices:
        """Where each block begins among the units that can move."""
        return np.append(0, np.cumsum(self._counts.sum(axis=1)))

    @cached_property
    def log_count(self) -> float:
        """The logarithm of the number of distinct labellings."""
        if self.design.is_weighted:
            return np.inf
        if self._is_plain:
            m, n = self._counts[0].tolist()
            return lgamma(m + n + 1) - lgamma(m + 1) - lgamma(n + 1)
        sizes = self._counts.sum(axis=1)
        return float(gammaln(sizes + 1).sum() - gammaln(self._counts + 1).sum())

    def count(self, at_most: int) -> int | None:
        """The number of distinct labellings, or None if it exceeds ``at_most``."""
        if self.log_count > np.log(at_most) + 1 or not self.design.is_enumerable:
            return None
        count = prod(self._ways())
        return count if count <= at_most else None

    def least_pvalue(self, two_sided: bool) -> float:
        """Swapping samples that the design treats alike ties a two-sided statistic."""
        if self.log_count > 40:
            return 0.0
        alike = Counter(map(tuple, self._counts.T.tolist())).values()
        # Units that cannot move tell the samples apart.
        is_whole = self.starts[-1] == self.design.n_units or self._is_held_out
        ties = prod(map(factorial, alike)) if two_sided and is_whole else 1
        return min(1.0, ties / prod(self._ways()))

    @property
    def _is_held_out(self) -> bool:
        return self.design.fixed is not None and self.design.bundles is None

    def _ways(self) -> list[int]:
        return [
            prod(comb(sum(tally[: k + 1]), tally[k]) for k in range(len(tally)))
            for tally in self._counts.tolist()
        ]

    @property
    def _batch_size(self) -> int:
        units = 1 if self._is_plain or self.design.is_weighted else 8
        bits = max(
            self.design.size * (self.design.count - 1), units * self.design.n_units
        )
        return min(BATCH_SIZE, max(LANES, 8 * _BATCH_BYTES // bits))

    def batches(self, stop: int, start: int = 0) -> Iterator[Batch]:
        for part in spans(stop - start, self._batch_size):
            yield self.numbered(start + part.start, part.stop - part.start)

    def numbered(self, first: int, count: int) -> Batch:
        """Random labellings, or for weights random signs."""
        design = self.design
        if design.is_weighted:
            bits = kernels.random_signs(self.seed, first, count, design.n_units)
            bits[: first == 0] = 0
        elif self._is_plain:
            bits = kernels.random_labellings(self.seed, first, count, *self._counts[0])
            if first == 0:
                bits[0] = pack(design.contrast(0).in_x)
        else:
            return self.of_labels(self.random_labels(first, count), first)
        return Batch(bits[None], first, self, design.contrast(0))

    def every(self, total: int) -> Iterator[Batch]:
        """All ``total`` labellings, less any that leave a sample too small."""
        for part in spans(total, self._batch_size):
            yield from self._enumerated(part.start, part.stop - part.start, total)

    def _enumerated(self, first: int, count: int, total: int) -> list[Batch]:
        if self._is_plain:
            m, n = self._counts[0]
            bits = kernels.enumerated_labellings(first, count, m, n, total)
            return [Batch(bits[None], first, self, self.design.contrast(0))]
        ways = np.array(self._ways(), np.int64)
        labels = kernels.enumerated_labels(
            first, count, self._counts.astype(np.int64), ways
        )
        labels = labels[self.large_enough(labels)]
        return [self.of_labels(labels, first)] if len(labels) else []

    @cached_property
    def pilot(self) -> Batch:
        """Labellings that owe nothing to the observed one: all, if there are few."""
        if total := self.count(at_most=4 * BATCH_SIZE):
            (every,) = self._enumerated(0, total, total)
            return Batch(every.members, -total, self, every.contrast)
        return self.numbered(-PILOT_SIZE, PILOT_SIZE)

    def random_labels(self, first: int, count: int) -> Labels:
        """The labels of the units that can move."""
        observed = self._unit_labels.astype(np.uint8)
        observed = observed if self._movable is None else observed[self._movable]
        if self._counts.shape == (1, 2) and not self.design.sizes_vary:
            bits = kernels.random_labellings(self.seed, first, count, *self._counts[0])
            labels = unpack(~bits, len(observed))
        else:
            labels = np.tile(observed, (count, 1))
            numbers, left = np.arange(first, first + count), np.arange(count)
            # Drawing again conditions on the sizes being large enough, as the observed
            # ones are. A draw that never is stays the observed one, and ties with it.
            for attempt in range(_MOST_REDRAWS):
                seed = (self.seed + attempt) % 2**64
                drawn = kernels.shuffled_labels(
                    seed, numbers[left], observed, self.starts
                )
                fits = self.large_enough(drawn)
                labels[left[fits]], left = drawn[fits], left[~fits]
                if not len(left):
                    break
        labels[: first == 0] = observed
        return labels

    def large_enough(self, labels: Labels) -> Flags:
        if (
            not self.design.sizes_vary
            or self.design.least_sample_size >= self.design.min_size
        ):
            return np.ones(len(labels), bool)
        batch = self.of_labels(labels, -1)
        contrasts = map(self.design.contrast, range(self.design.count))
        return (
            np.min([batch.for_contrast(contrast).m for contrast in contrasts], axis=0)
            >= self.design.min_size
        )

    def of_labels(self, labels: Labels, first: int) -> Batch:
        """A batch from the labels of the units that can move."""
        if self._movable is None:
            members = pack(labels == 0)[None]
        else:
            members = np.array([self._bits_of(labels, k) for k in self._samples_kept])
        return Batch(members, first, self, self.design.contrast(0))

    @property
    def _samples_kept(self) -> range:
        return range(1 if self.design.count == 2 else self.design.count)

    def _bits_of(self, labels: Labels, sample: int) -> Bits:
        # Two more bytes hold the 0 and the 1 that the units which stay put read.
        constants = np.tile(np.array([0, 1], np.uint8), (len(labels), 1))
        bits = np.hstack([constants, pack(labels == sample)])
        positions = 8 * (self._unit_labels == sample).astype(np.intp)
        positions[self._movable] = 16 + np.arange(labels.shape[1])
        return kernels.select_bits(bits, positions)
