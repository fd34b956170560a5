"""The labellings that a design makes as likely as the observed one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import comb, factorial, lgamma, log, prod

import numpy as np
from scipy.special import gammaln

from .._kernels import kernels
from .._parallel import spans
from .._sets import set_means
from .._typing import Bits, Flags, Floats, Indices, Labels
from .batch import BATCH_SIZE, Batch, Labellings, pack, unpack
from .resampler import PILOT_SIZE, Resampler

_MOST_REDRAWS = 100
#: Labels take a byte each, so only this many are made before they are packed.
_MOST_LABELS = 2**20
#: Each sweep leaves about a third of what a draw remembers of the observed labels.
_N_SWEEPS = 10
#: Log odds that differ by less are equal; and no chance is taken to be 0.
_EQUAL_ODDS, _LEAST_CHANCE = 1e-6, 1e-12


class Permutations(Resampler):
    method = "permutation"

    @cached_property
    def _unit_labels(self) -> Indices:
        return self.design.of_units(self.design.labels)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the rows, as they stand, are one block of two labels."""
        all_move = self.design.bundles is None and self.restrictions.held_out is None
        return self.design.is_exchangeable and all_move

    @cached_property
    def _blocks(self) -> tuple[Indices | None, Indices]:
        """The units that can move, block by block (None for all), and label counts."""
        design, labels = self.design, self._unit_labels
        if self._is_plain:
            return None, np.bincount(labels, minlength=2)[None]
        asked = self.restrictions.blocks
        blocks = design.of_units(design.blocks if asked is None else asked)
        units = np.arange(design.n_units)
        if (rows := self.restrictions.held_out) is not None:
            units = rows if design.units is None else np.unique(design.units[rows])
        elif design.bundles is not None:
            units = units[design.of_units(design.bundles) >= 0]
        cells = blocks[units] * design.count + labels[units]
        size = (blocks.max() + 1) * design.count
        counts = np.bincount(cells, minlength=size).reshape(-1, design.count)
        is_mixed = np.count_nonzero(counts, axis=1) > 1
        units = units[np.argsort(cells, kind="stable")]
        return units[is_mixed[blocks[units]]], counts[is_mixed]

    @property
    def _counts(self) -> Indices:
        return self._blocks[1]

    @cached_property
    def starts(self) -> Indices:
        """Where each block begins among the units that can move."""
        return np.append(0, np.cumsum(self._counts.sum(axis=1)))

    @cached_property
    def log_count(self) -> float:
        """The logarithm of the number of distinct labellings."""
        if self._is_plain:
            own = self.design.contrast(0)
            return lgamma(own.size + 1) - lgamma(own.m + 1) - lgamma(own.n + 1)
        sizes = self._counts.sum(axis=1)
        return float(gammaln(sizes + 1).sum() - gammaln(self._counts + 1).sum())

    @cached_property
    def log_odds(self) -> Floats | None:
        """Shape (units that can move, samples); None if all labellings are as likely.

        A labelling's chance is in proportion to the product of its units' odds.
        """
        chances, moving = self.design.variables.chances, self._blocks[0]
        if chances is None or not len(self._counts):
            return None
        if self.restrictions.is_adjusted and not self.design.chances_set_variances:
            return None
        sizes = np.diff(self.starts)
        blocks = np.arange(len(sizes)).repeat(sizes)
        first_rows = self.design.of_units(np.arange(self.design.size))[moving]
        logs = np.log(np.maximum(chances[first_rows], _LEAST_CHANCE))
        logs -= set_means(logs, blocks)[blocks]
        if np.abs(logs).max() < _EQUAL_ODDS:
            return None
        # Fixing a block's counts moves its chances apart: a pair's odds are squared.
        return logs * (1 - 1 / sizes[blocks, None])

    def log_chances(self, labels: Labels) -> Floats:
        """Of each labelling, up to a constant."""
        if self.log_odds is None:
            return np.zeros(len(labels))
        return self.log_odds[np.arange(labels.shape[1]), labels].sum(axis=1)

    def count(self, at_most: int) -> int | None:
        if self.log_count > log(at_most) + 1 or not self.restrictions.is_enumerable:
            return None
        if self.log_odds is not None:
            return None
        count = prod(self._ways())
        return count if count <= at_most else None

    def least_pvalue(self, two_sided: bool) -> float:
        """Swapping samples that the design treats alike ties a two-sided statistic."""
        if self.log_count > 20:
            return 0.0
        alike = Counter(map(tuple, self._counts.T.tolist())).values()
        # Units that cannot move break that symmetry, unless they are not compared.
        is_whole = self.starts[-1] == self.design.n_units
        is_whole |= self.restrictions.held_out is not None
        ties = prod(map(factorial, alike)) if two_sided and is_whole else 1
        return min(1.0, ties / prod(self._ways()))

    def _ways(self) -> list[int]:
        return [
            prod(comb(sum(block[: k + 1]), block[k]) for k in range(len(block)))
            for block in self._counts.tolist()
        ]

    def numbered(self, first: int, count: int) -> Labellings:
        if not self._is_plain:
            return self._from_labels(first, count)
        own = self.design.contrast(0)
        if first == 0 and count == 1:
            return Labellings(pack(own.in_x)[None], 0, self, own)
        bits = kernels.random_labellings(self.seed, first, count, own.m, own.n)
        if first == 0:
            bits[0] = pack(own.in_x)
        return Labellings(bits[None], first, self, own)

    def _from_labels(self, first: int, count: int) -> Labellings:
        size = self.design.n_units
        members = np.empty((self.design.n_contrasts, count, -(-size // 8)), np.uint8)
        for part in spans(count, max(8, _MOST_LABELS // size // 8 * 8)):
            labels = self.random_labels(first + part.start, part.stop - part.start)
            members[:, part] = self._members(labels)
        return Labellings(members, first, self, self.design.contrast(0))

    def every(self, total: int) -> Iterator[Batch]:
        for part in self.runner.timed(spans(total, self._batch_size)):
            if len(batch := self._enumerated(part.start, part.stop, total)):
                yield batch

    def _enumerated(self, first: int, stop: int, total: int) -> Labellings:
        """Less any that leave a sample too small."""
        if self._is_plain:
            m, n = self._counts[0]
            bits = kernels.enumerated_labellings(first, stop - first, m, n, total)
            return Labellings(bits[None], first, self, self.design.contrast(0))
        counts, ways = self._counts.astype(np.int64), np.array(self._ways(), np.int64)
        labels = kernels.enumerated_labels(first, stop - first, counts, ways)
        return self.of_labels(labels[self.large_enough(labels)], first)

    @cached_property
    def pilot(self) -> Batch:
        """Every labelling, if there are few."""
        if total := self.count(at_most=4 * BATCH_SIZE):
            return replace(self._enumerated(0, total, total), first=-total)
        return self.numbered(-PILOT_SIZE, PILOT_SIZE)

    def random_labels(self, first: int, count: int) -> Labels:
        """The labels of the units that can move."""
        observed = self._observed_labels
        is_one_block = self._counts.shape == (1, 2) and self.log_odds is None
        if is_one_block and not self.design.sizes_vary:
            bits = kernels.random_labellings(self.seed, first, count, *self._counts[0])
            labels = unpack(~bits, len(observed))
        elif not self.design.sizes_vary:
            labels = self._shuffled(self.seed, np.arange(first, first + count))
        else:
            labels = np.tile(observed, (count, 1))
            numbers, left = np.arange(first, first + count), np.arange(count)
            # Redrawing conditions the null on sizes that are large enough. A draw that
            # fails every time becomes the observed labelling, which can only raise p.
            for attempt in range(_MOST_REDRAWS):
                seed = (self.seed + attempt) % 2**64
                drawn = self._shuffled(seed, numbers[left])
                fits = self.large_enough(drawn)
                labels[left[fits]], left = drawn[fits], left[~fits]
                if not len(left):
                    break
        labels[: first == 0] = observed
        return labels

    def _shuffled(self, seed: int, numbers: Indices) -> Labels:
        arguments = seed, numbers, self._observed_labels, self.starts
        if self.log_odds is None:
            return kernels.shuffled_labels(*arguments)
        return kernels.tilted_labels(*arguments, np.exp(self.log_odds), _N_SWEEPS)

    @cached_property
    def _observed_labels(self) -> Labels:
        labels = self._unit_labels.astype(np.uint8)
        return labels if self._is_plain else labels[self._blocks[0]]

    def large_enough(self, labels: Labels) -> Flags:
        design, least = self.design, self.restrictions.min_size
        if not design.sizes_vary or design.least_sample_size >= least:
            return np.ones(len(labels), bool)
        batch, contrasts = (
            self.of_labels(labels, -1),
            map(design.contrast, range(design.count)),
        )
        return np.min([batch.for_contrast(own).m for own in contrasts], axis=0) >= least

    def of_labels(self, labels: Labels, first: int) -> Labellings:
        """A batch from the labels of the units that can move."""
        return Labellings(self._members(labels), first, self, self.design.contrast(0))

    def _members(self, labels: Labels) -> Bits:
        members = [pack(labels == k) for k in range(self.design.n_contrasts)]
        if self._positions is None:
            return np.array(members)
        # Units that cannot move read their bit from two leading bytes, 0 and 1.
        constants = np.tile(np.array([0, 1], np.uint8), (len(labels), 1))
        positions, fixed = self._positions
        for k, bits in enumerate(members):
            positions[fixed] = 8 * (self._unit_labels[fixed] == k)
            members[k] = kernels.select_bits(np.hstack([constants, bits]), positions)
        return np.array(members)

    @cached_property
    def _positions(self) -> tuple[Indices, Indices] | None:
        """The bit that each unit reads, and the fixed units; None if all in order."""
        moving, every = self._blocks[0], np.arange(self.design.n_units)
        if moving is None or np.array_equal(moving, every):
            return None
        positions = np.zeros(len(every), np.intp)
        positions[moving] = 16 + np.arange(len(moving))
        return positions, np.flatnonzero(positions == 0)
