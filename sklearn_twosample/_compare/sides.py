"""One sample's rows weighed against the rest, as the study's design asks."""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from .._design.blocks import blocks_of, post_stratified
from .._design.weights import weight_shares
from .._geometry.alignment import block_means
from .._input.keywords import DesignVariables, holds_several
from .._typing import Flags, Floats, Indices


class BlockKind(Enum):
    """What the blocks are, within which rows are compared."""

    STRATA = auto()
    PAIRS = auto()
    GROUPS = auto()
    #: Strata that were made from the covariates, and are not the user's.
    LIKE_ROWS = auto()


class Sides:
    """The two sides of a comparison, as weights that add up to 1 on each.

    The rows with the label ``sample`` are side 0, called X. All the others are side 1,
    called Y. Every share, mean and quantile of a side is taken with these weights, so
    they all describe the comparison that the test made.

    ``blocks`` need be given only for a subset of a study's rows, so that a pair that
    has lost a row stays a block.
    """

    def __init__(
        self,
        labels: Indices,
        sample: int,
        variables: DesignVariables,
        blocks: Indices | None = None,
    ) -> None:
        self.labels = labels
        self.sample = sample
        self.variables = variables
        self.groups = variables.groups
        self.in_x: Flags = labels == sample
        if blocks is None and (variables.strata is not None or self.groups is not None):
            blocks = blocks_of(labels, variables)
        #: Within which rows are compared; None if all are compared with all.
        self.blocks = blocks if blocks is not None and blocks.any() else None

        weights = self._design_weights(blocks)
        #: Whether all the rows of a side count alike.
        self.is_even = weights is None and variables.weights is None
        if weights is None:
            total_x = np.count_nonzero(self.in_x)
            total_y = len(labels) - total_x
        else:
            total_y, total_x = np.bincount(self.in_x, weights, 2)
        #: False if X or Y has no row that can be compared.
        self.is_possible = bool(total_x > 0 and total_y > 0)
        #: Each row's weight: positive in X, and negative in Y.
        self.signed = np.where(self.in_x, 1 / (total_x or 1), -1 / (total_y or 1))
        if weights is not None:
            self.signed *= weights

    def _design_weights(self, blocks: Indices | None) -> Floats | None:
        """Return each row's weight, on any scale, or None if the design needs none.

        The user's weights are scaled to each sample's size and post-stratified, and are
        0 in a block that lacks one of the sides. Failing those, propensities from
        covariates give overlap weights. Failing those too, blocks that differ in their
        share of X are weighted so that both sides have the same mix of blocks.

        Unlike ``self.blocks``, ``blocks`` is not None when there is just one block.
        """
        variables = self.variables
        if variables.weights is not None and len(self.labels):
            sample_sizes = np.bincount(self.labels)[self.labels]
            weights = weight_shares(variables.weights, self.labels) * sample_sizes
            is_x = self.in_x.astype(np.intp)
            if variables.strata is not None:
                weights = post_stratified(weights, is_x, variables.strata)
            if self.blocks is not None:
                weights = np.where(holds_several(is_x, self.blocks), weights, 0.0)
            return weights
        if variables.chances is not None:
            chances_of_x = variables.chances[:, self.sample]
            return _overlap_weights(self.in_x, chances_of_x, blocks)
        if self.blocks is not None:
            # As in the test, a block with m rows of X and n of Y weighs mn / (m + n).
            share_of_x = block_means(self.in_x.astype(np.float64), self.blocks)
            if np.ptp(share_of_x) > 0:
                return np.abs(self.in_x - share_of_x)
        return None

    def among(self, rows: Flags) -> "Sides":
        """The same comparison on some of the rows, weighed anew."""
        blocks = None if self.blocks is None else self.blocks[rows]
        return Sides(self.labels[rows], self.sample, self.variables.rows(rows), blocks)

    @cached_property
    def block_kind(self) -> BlockKind | None:
        """What the blocks are, or None if there are none."""
        if self.blocks is None:
            return None
        if self.groups is None or not self.variables.is_mixed(self.labels).any():
            return BlockKind.STRATA
        if np.bincount(self.groups).max() == 2:
            return BlockKind.PAIRS
        return BlockKind.GROUPS

    @property
    def is_against_several(self) -> bool:
        """Whether Y is made of several samples."""
        return bool(np.ptp(self.labels[~self.in_x]) > 0)

    @property
    def units(self) -> Indices:
        """For each row, its independent unit: its group, or else the row itself."""
        return np.arange(len(self.in_x)) if self.groups is None else self.groups

    @cached_property
    def inflation(self) -> Floats:
        """For each row, k / (k - 1), where its block has k groups, or else k rows.

        Subtracting the block's mean shrinks the variance of its residuals, and this
        factor restores it. Without blocks the array is a single 1.
        """
        if self.blocks is None:
            return np.ones(1)
        first_rows = np.unique(self.units, return_index=True)[1]
        counts = np.bincount(self.blocks[first_rows], minlength=self.blocks.max() + 1)
        return (counts / np.maximum(counts - 1, 1))[self.blocks]

    @cached_property
    def weights(self) -> Floats:
        """Shape (2, rows): the weights of X, and of Y. Each is 0 off its side."""
        return np.maximum([self.signed, -self.signed], 0)

    @cached_property
    def group_weights(self) -> Floats:
        """Shape (2, groups): the share of X, and of Y, that lies in each group."""
        assert self.groups is not None
        return self.shares_by_code(self.groups)

    @cached_property
    def sizes(self) -> Floats:
        """Shape (2,): each side's effective number of rows, by Kish's formula."""
        if self.is_even:
            n_in_x = np.count_nonzero(self.in_x)
            return np.array([n_in_x, len(self.in_x) - n_in_x], np.float64)
        return 1 / np.sum(self.weights**2, axis=1)

    @cached_property
    def unit_sizes(self) -> Floats:
        """Shape (2,): each side's effective number of groups, or else of rows."""
        if self.groups is None:
            return self.sizes
        return 1 / np.sum(self.group_weights**2, axis=1)

    @cached_property
    def least_df(self) -> float:
        """Cautious degrees of freedom: the smaller of ``unit_sizes`` less 1.

        Welch's degrees of freedom are never lower. The result is at least 1.
        """
        return max(1.0, min(self.unit_sizes.tolist()) - 1)

    def means(self, scores: Floats | Flags) -> Floats:
        """Shape (2,): the mean of the rows' scores in X, and in Y."""
        return np.sum(self.weights * scores, axis=1)

    def shares_by_code(self, codes: Indices, n_codes: int = 0) -> Floats:
        """Shape (2, codes): the share of X, and of Y, that has each code."""
        return np.array([np.bincount(codes, side, n_codes) for side in self.weights])

    def quantiles(self, values: Floats, levels: list[float]) -> Floats:
        """Shape (2, levels): the quantiles of X, and of Y."""
        if self.is_even:
            parts = values[self.in_x], values[~self.in_x]
            return np.array([np.quantile(part, levels) for part in parts])
        return np.array(
            [
                np.quantile(values, levels, weights=side, method="inverted_cdf")
                for side in self.weights
            ]
        )


def samples_to_compare(labels: Indices) -> list[int]:
    """Return the labels of the samples to set against the rest, one at a time.

    Of two samples only the first is listed, since the second gives the same comparison.
    """
    present = np.flatnonzero(np.bincount(labels)).tolist()
    return present[:1] if len(present) == 2 else present


def _overlap_weights(in_x: Flags, chances: Floats, blocks: Indices | None) -> Floats:
    """Return each row's overlap weight, which makes the sides' covariates alike.

    ``chances`` has each row's probability of being in X, given its covariates. A row's
    weight is its probability of being on the other side. See Li, Morgan and Zaslavsky
    (2018), "Balancing covariates via propensity score weighting".

    With ``blocks``, the two sides of each block are then scaled to the same total, the
    geometric mean of their own. So the blocks stay balanced in a subset of the rows.
    """
    weights = np.abs(in_x - chances)
    if blocks is None or not len(blocks):
        return weights
    cells = 2 * blocks + in_x
    totals = np.bincount(cells, weights, 2 * blocks.max() + 2)
    common_totals = np.sqrt(totals[::2] * totals[1::2])
    return weights * common_totals[blocks] / np.maximum(totals[cells], 1e-300)
