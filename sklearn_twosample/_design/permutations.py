"""The labellings that a design makes as likely as the observed one.

Only the *movable* units take part: those in a block of several labels that are neither
left over from bundles nor kept back for training. An array of ``Labels`` has one row a
labelling, and one column for each movable unit, block by block.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import comb, factorial, lgamma, log, prod
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._kernels import kernels
from .._parallel import spans
from .._sets import set_means
from .._typing import Bits, Flags, Floats, Indices, Labels
from .batch import BATCH_SIZE, Batch, Labellings, pack, unpack
from .resampler import PILOT_SIZE, Resampler

#: The most attempts at a draw that leaves every sample enough rows. This bounds the
#: time, and giving up can only raise a p-value.
_MOST_REDRAWS = 100
#: Labels take a byte each, so only this many are made before they are packed.
_MOST_LABELS = 2**20
#: Labels of unequal chances are drawn by a Markov chain that starts at the observed
#: labels and makes this many sweeps of pairwise swaps. Each sweep leaves about a third
#: of the draw's dependence on its start.
_N_SWEEPS = 10
#: Log odds that differ by less are equal but for the error of their fit.
_EQUAL_ODDS = 1e-6
#: No chance is taken to be less, so that its logarithm is finite.
_LEAST_CHANCE = 1e-12
#: With more than e to this power labellings, or 5e8, the least possible p-value is too
#: small to be worth reporting.
_MOST_LOG_COUNT_TO_LIMIT_P = 20
#: Up to this many labellings, the pilot has them all and so has no noise of its own.
_MOST_IN_FULL_PILOT = 4 * BATCH_SIZE


class _MovableUnits(NamedTuple):
    #: The units, sorted by block and then by label; None if they are all the rows.
    units: Indices | None
    #: How many of them have each label in each block, with shape (blocks, samples).
    label_counts: Indices


class _BitPositions(NamedTuple):
    """How to spread the bits of the movable units out into bits for all the units.

    The bits are read from a row of bytes: first the two bytes 0 and 1, and then the
    movable units' bits, from position 16 on. A unit that cannot move reads position 0,
    which is never set, or position 8, which always is.
    """

    #: One position a unit. Those of the fixed units are yet to be filled in.
    positions: Indices
    fixed_units: Indices


class Permutations(Resampler):
    """Labels shuffled within blocks: uniformly, or by their fitted chances."""

    method = "permutation"

    # Which units move

    @cached_property
    def _is_plain(self) -> bool:
        """Whether there are two samples, and every row may take either label alone.

        This commonest case has faster paths, which skip the units and the blocks.
        """
        all_move = self.design.bundles is None and self.restrictions.held_out is None
        return self.design.is_exchangeable and all_move

    @cached_property
    def _unit_labels(self) -> Indices:
        """The observed label of every unit, movable or not."""
        return self.design.of_units(self.design.labels)

    @cached_property
    def _movable(self) -> _MovableUnits:
        """The movable units. Blocks that have none are left out."""
        design, labels = self.design, self._unit_labels
        if self._is_plain:
            return _MovableUnits(None, np.bincount(labels, minlength=2)[None])
        row_blocks = self.restrictions.blocks
        blocks = design.of_units(design.blocks if row_blocks is None else row_blocks)
        units = self._unrestricted_units()
        cells = blocks[units] * design.count + labels[units]
        n_cells = (blocks.max() + 1) * design.count
        label_counts = np.bincount(cells, minlength=n_cells).reshape(-1, design.count)
        has_several_labels = np.count_nonzero(label_counts, axis=1) > 1
        units = units[np.argsort(cells, kind="stable")]
        return _MovableUnits(
            units[has_several_labels[blocks[units]]], label_counts[has_several_labels]
        )

    def _unrestricted_units(self) -> Indices:
        """Give the units that neither a split for training nor bundling keeps fixed.

        They are the held-out units if there is such a split. Otherwise they are the
        bundles, without the rows left over, or all the units if there are no bundles.
        """
        design, held_out = self.design, self.restrictions.held_out
        if held_out is not None:
            if design.units is None:
                return held_out
            return np.unique(design.units[held_out])
        if design.bundles is not None:
            return np.flatnonzero(design.of_units(design.bundles) >= 0)
        return np.arange(design.n_units)

    @cached_property
    def starts(self) -> Indices:
        """Where each block begins among the movable units, and where the last ends."""
        return np.append(0, np.cumsum(self._movable.label_counts.sum(axis=1)))

    @cached_property
    def _observed_labels(self) -> Labels:
        """The observed label of each movable unit."""
        labels = self._unit_labels.astype(np.uint8)
        return labels if self._is_plain else labels[self._movable.units]

    # How many labellings there are, and how likely each is

    @cached_property
    def log_count(self) -> float:
        """The logarithm of the number of distinct labellings."""
        if self._is_plain:
            contrast = self.design.contrast(0)
            m, n = contrast.m, contrast.n
            return lgamma(m + n + 1) - lgamma(m + 1) - lgamma(n + 1)
        label_counts = self._movable.label_counts
        block_sizes = label_counts.sum(axis=1)
        return float(gammaln(block_sizes + 1).sum() - gammaln(label_counts + 1).sum())

    def _labellings_by_block(self) -> list[int]:
        """Give the number of ways to label each block: a multinomial coefficient."""
        return [
            prod(comb(sum(counts[: k + 1]), counts[k]) for k in range(len(counts)))
            for counts in self._movable.label_counts.tolist()
        ]

    def count(self, at_most: int) -> int | None:
        """Give the number of distinct labellings, or None if it exceeds ``at_most``.

        It is also None if going through them all will not do: if their chances are
        unequal, or if the statistic draws labellings of its own.
        """
        # The logarithm is cheap, and the 1 allows for its rounding.
        if self.log_count > log(at_most) + 1:
            return None
        if not self.restrictions.is_enumerable or self.log_odds is not None:
            return None
        count = prod(self._labellings_by_block())
        return count if count <= at_most else None

    def least_pvalue(self, two_sided: bool) -> float:
        """Give the least p-value that any data could get, or 0 if that is negligible.

        It is the share of the labellings that must tie with the most extreme one. That
        is usually one labelling. But if some samples have equally many units in every
        block, swapping those samples whole leaves a two-sided statistic as it is, so
        all such swaps tie.
        """
        if self.log_count > _MOST_LOG_COUNT_TO_LIMIT_P:
            return 0.0
        # Units that cannot move break that symmetry, unless they are not compared.
        all_move = self.starts[-1] == self.design.n_units
        is_symmetric = all_move or self.restrictions.held_out is not None
        n_tied = 1
        if two_sided and is_symmetric:
            counts_by_sample = self._movable.label_counts.T.tolist()
            like_samples = Counter(tuple(counts) for counts in counts_by_sample)
            n_tied = prod(factorial(n_alike) for n_alike in like_samples.values())
        return min(1.0, n_tied / prod(self._labellings_by_block()))

    @cached_property
    def log_odds(self) -> Floats | None:
        """The log odds of each label, (movable units, samples); None if all are equal.

        A labelling's chance is in proportion to the product of its units' odds.
        """
        design, chances = self.design, self.design.variables.chances
        if chances is None or not len(self._movable.label_counts):
            return None
        if self.restrictions.is_adjusted and not design.chances_set_variances:
            return None
        block_sizes = np.diff(self.starts)
        blocks = np.arange(len(block_sizes)).repeat(block_sizes)
        row_of_unit = design.of_units(np.arange(design.size))[self._movable.units]
        log_odds = np.log(np.maximum(chances[row_of_unit], _LEAST_CHANCE))
        log_odds -= set_means(log_odds, blocks)[blocks]
        if np.abs(log_odds).max() < _EQUAL_ODDS:
            return None
        # Drawing with a block's counts of labels held fixed exaggerates the odds. In a
        # pair with the chances p and 1 - p, the two labellings would have the odds p /
        # (1 - p) squared. The factor undoes that: it is 1/2 for a pair, and tends to 1
        # in a large block.
        return log_odds * (1 - 1 / block_sizes[blocks, None])

    def log_chances(self, labels: Labels) -> Floats:
        """Give the log of each labelling's chance, up to a constant."""
        if self.log_odds is None:
            return np.zeros(len(labels))
        return self.log_odds[np.arange(labels.shape[1]), labels].sum(axis=1)

    # Random labellings

    def numbered(self, first: int, count: int) -> Labellings:
        if self._is_plain:
            members = self._random_plain_bits(first, count)[None]
        else:
            members = self._random_members(first, count)
        return Labellings(members, first, self, self.design.contrast(0))

    def _random_plain_bits(self, first: int, count: int) -> Bits:
        """Give X's bits, of shape (draws, bytes), where any row may take any label."""
        contrast = self.design.contrast(0)
        if first == 0 and count == 1:
            return pack(contrast.in_x)
        m, n = contrast.m, contrast.n
        bits = kernels.random_labellings(self.seed, first, count, m, n)
        if first == 0:
            bits[0] = pack(contrast.in_x)
        return bits

    def _random_members(self, first: int, count: int) -> Bits:
        """Give ``Batch.members`` under any design, from labels made a few at a time."""
        n_units = self.design.n_units
        n_bytes = (n_units + 7) // 8
        members = np.empty((self.design.n_contrasts, count, n_bytes), np.uint8)
        draws_at_once = 8 * max(1, _MOST_LABELS // n_units // 8)
        for part in spans(count, draws_at_once):
            labels = self.random_labels(first + part.start, part.stop - part.start)
            members[:, part] = self._members(labels)
        return members

    def random_labels(self, first: int, count: int) -> Labels:
        """Give the labels of ``count`` draws, numbered from ``first``."""
        label_counts = self._movable.label_counts
        if self.design.sizes_vary:
            labels = self._shuffled_until_large_enough(np.arange(first, first + count))
        elif label_counts.shape == (1, 2) and self.log_odds is None:
            m, n = label_counts[0]
            bits = kernels.random_labellings(self.seed, first, count, m, n)
            # A set bit marks X, whose label is 0.
            labels = unpack(~bits, len(self._observed_labels))
        else:
            labels = self._shuffled(self.seed, np.arange(first, first + count))
        if first == 0:
            labels[:1] = self._observed_labels
        return labels

    def _shuffled_until_large_enough(self, numbers: Indices) -> Labels:
        """Give the draws with these numbers, each made again while a sample is small.

        Redrawing conditions the null on sizes that are large enough. A draw that fails
        every time becomes the observed labelling, which can only raise p.
        """
        labels = np.tile(self._observed_labels, (len(numbers), 1))
        waiting = np.arange(len(numbers))
        for attempt in range(_MOST_REDRAWS):
            drawn = self._shuffled((self.seed + attempt) % 2**64, numbers[waiting])
            is_accepted = self.large_enough(drawn)
            labels[waiting[is_accepted]] = drawn[is_accepted]
            waiting = waiting[~is_accepted]
            if not len(waiting):
                break
        return labels

    def _shuffled(self, seed: int, numbers: Indices) -> Labels:
        """Shuffle the labels within blocks, once for each of the draws' ``numbers``.

        The result has shape (draws, movable units), and is not checked for samples that
        are too small. If the labels have unequal odds, the shuffle is the Markov chain
        of pairwise swaps of Berrett, Wang, Barber and Samworth (2020).
        """
        arguments = seed, numbers, self._observed_labels, self.starts
        if self.log_odds is None:
            return kernels.shuffled_labels(*arguments)
        return kernels.tilted_labels(*arguments, np.exp(self.log_odds), _N_SWEEPS)

    def large_enough(self, labels: Labels) -> Flags:
        """Tell for each labelling whether every sample has the rows that it needs."""
        design, min_size = self.design, self.restrictions.min_size
        if not design.sizes_vary or design.least_sample_size >= min_size:
            return np.ones(len(labels), bool)
        batch = self.of_labels(labels, first=-1)
        sizes = [batch.for_contrast(design.contrast(k)).m for k in range(design.count)]
        return np.min(sizes, axis=0) >= min_size

    # Every labelling

    def every(self, total: int) -> Iterator[Batch]:
        for part in self.runner.timed(spans(total, self._batch_size)):
            batch = self._enumerated(part.start, part.stop, total)
            if len(batch):
                yield batch

    def _enumerated(self, first: int, stop: int, total: int) -> Labellings:
        """Give labellings ``first`` to ``stop - 1`` of the list of all ``total``.

        Those that leave a sample too small are left out.
        """
        label_counts = self._movable.label_counts
        if self._is_plain:
            m, n = label_counts[0]
            bits = kernels.enumerated_labellings(first, stop - first, m, n, total)
            return Labellings(bits[None], first, self, self.design.contrast(0))
        ways = np.array(self._labellings_by_block(), np.int64)
        labels = kernels.enumerated_labels(
            first, stop - first, label_counts.astype(np.int64), ways
        )
        return self.of_labels(labels[self.large_enough(labels)], first)

    @cached_property
    def pilot(self) -> Batch:
        """Every labelling if there are few, and otherwise some random ones."""
        total = self.count(at_most=_MOST_IN_FULL_PILOT)
        if total is None:
            return self.numbered(-PILOT_SIZE, PILOT_SIZE)
        return replace(self._enumerated(0, total, total), first=-total)

    # From labels to bits

    def of_labels(self, labels: Labels, first: int) -> Labellings:
        """Give the batch of these labellings, numbered from ``first``."""
        return Labellings(self._members(labels), first, self, self.design.contrast(0))

    def _members(self, labels: Labels) -> Bits:
        """Give ``Batch.members``, with a bit for every unit, movable or not."""
        members = [pack(labels == k) for k in range(self.design.n_contrasts)]
        if self._bit_positions is None:
            return np.array(members)
        positions, fixed_units = self._bit_positions
        leading_bytes = np.tile(np.array([0, 1], np.uint8), (len(labels), 1))
        for k, movable_bits in enumerate(members):
            positions[fixed_units] = np.where(self._unit_labels[fixed_units] == k, 8, 0)
            source = np.hstack([leading_bytes, movable_bits])
            members[k] = kernels.select_bits(source, positions)
        return np.array(members)

    @cached_property
    def _bit_positions(self) -> _BitPositions | None:
        """Where ``_members`` finds each unit's bit.

        It is None if no bit need be moved, because every unit is movable and they are
        in their own order.
        """
        movable, n_units = self._movable.units, self.design.n_units
        if movable is None or np.array_equal(movable, np.arange(n_units)):
            return None
        positions = np.zeros(n_units, np.intp)
        positions[movable] = 16 + np.arange(len(movable))  # Past the leading bytes.
        return _BitPositions(positions, np.flatnonzero(positions == 0))
