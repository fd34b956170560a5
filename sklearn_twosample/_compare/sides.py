"""One sample's rows weighed against the rest, as the study's design asks."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtr, xlogy

from .._design.blocks import blocks_of, post_stratified
from .._design.weights import weight_shares
from .._geometry.alignment import block_means
from .._input.keywords import DesignVariables, holds_several
from .._typing import Flags, Floats, Indices


class Sides:
    """Weights that add up to 1 in X and in Y, and z-scores of the gaps between them."""

    def __init__(
        self,
        labels: Indices,
        sample: int,
        variables: DesignVariables,
        blocks: Indices | None = None,
    ) -> None:
        """``blocks`` are given for a subset, so that a broken pair stays a block."""
        self.labels, self._sample, self.variables = labels, sample, variables
        self.in_x, self.groups, strata = (
            labels == sample,
            variables.groups,
            variables.strata,
        )
        if blocks is None and (strata is not None or self.groups is not None):
            blocks = blocks_of(labels, variables)
        #: Within which rows are compared; None if all are compared with all.
        self.blocks = blocks if blocks is not None and blocks.any() else None
        weights: Any = None
        if variables.weights is not None and len(labels):
            weights = (
                weight_shares(variables.weights, labels) * np.bincount(labels)[labels]
            )
            if strata is not None:
                weights = post_stratified(weights, self.in_x.astype(np.intp), strata)
            if self.blocks is not None:
                weights = weights * holds_several(
                    self.in_x.astype(np.intp), self.blocks
                )
        elif variables.chances is not None:
            weights = _overlap_weights(self.in_x, variables.chances[:, sample], blocks)
        elif self.blocks is not None:
            # As in the test, a block with m rows of X and n of Y weighs mn / (m + n).
            mix = block_means(self.in_x.astype(np.float64), self.blocks)
            if np.ptp(mix) > 0:
                weights = np.abs(self.in_x - mix)
        #: Whether all the rows of a sample count alike.
        self.is_even = weights is None and variables.weights is None
        if weights is None:
            m = np.count_nonzero(self.in_x)
            self._totals: Any = len(labels) - m, m
        else:
            self._totals = np.bincount(self.in_x, weights, 2)
        #: False if X or Y has no row that can be compared.
        self.is_possible = bool(min(self._totals) > 0)
        of_y, of_x = self._totals
        #: Positive in X, and negative in Y.
        self.signed = np.array([-1 / (of_y or 1), 1 / (of_x or 1)]).take(self.in_x)
        if weights is not None:
            self.signed *= weights

    def among(self, rows: Flags) -> "Sides":
        blocks = None if self.blocks is None else self.blocks[rows]
        return Sides(self.labels[rows], self._sample, self.variables.rows(rows), blocks)

    @cached_property
    def block_name(self) -> str | None:
        if self.blocks is None:
            return None
        if not self.variables.is_mixed(self.labels).any():
            return "strata"
        assert self.groups is not None
        return "pairs" if np.bincount(self.groups).max() == 2 else "groups"

    @cached_property
    def inflation(self) -> Floats:
        """For each row: what makes up for the variance that its block's mean takes."""
        if self.blocks is None:
            return np.ones(1)
        units = np.arange(len(self.in_x)) if self.groups is None else self.groups
        first = np.unique(units, return_index=True)[1]
        counts = np.bincount(self.blocks[first], minlength=self.blocks.max() + 1)
        return (counts / np.maximum(counts - 1, 1))[self.blocks]

    @property
    def is_against_several(self) -> bool:
        return bool(np.ptp(self.labels[~self.in_x]) > 0)

    @cached_property
    def sides(self) -> Floats:
        """Shape (2, N): the weights of X, and of Y."""
        return np.maximum([self.signed, -self.signed], 0)

    @cached_property
    def sizes(self) -> Floats:
        """The effective numbers of rows."""
        if self.is_even:
            return np.array(self._totals[::-1], np.float64)
        return 1 / np.sum(self.sides**2, axis=1)

    @cached_property
    def unit_sizes(self) -> Floats:
        """The effective numbers of groups, or else of rows."""
        if self.groups is None:
            return self.sizes
        return 1 / np.sum(self._group_shares**2, axis=1)

    @cached_property
    def df(self) -> float:
        """The degrees of freedom of a variance: the fewest rows or groups, less 1."""
        return max(1.0, min(self.unit_sizes.tolist()) - 1)

    @cached_property
    def _group_shares(self) -> Floats:
        assert self.groups is not None
        return self.by_code(self.groups)

    def means(self, scores: Floats | Flags) -> Floats:
        return np.sum(self.sides * scores, axis=1)

    def by_code(self, codes: Indices, count: int = 0) -> Floats:
        """Shape (2, codes): the share of X, and of Y, that has each."""
        return np.array([np.bincount(codes, side, count) for side in self.sides])

    def quantiles(self, values: Floats, levels: list[float]) -> Floats:
        """Shape (2, levels)."""
        if self.is_even:
            parts = values[self.in_x], values[~self.in_x]
            return np.array([np.quantile(part, levels) for part in parts])
        weighted = partial(np.quantile, values, levels, method="inverted_cdf")
        return np.array([weighted(weights=side) for side in self.sides])

    def variance(self, scores: Floats | Flags) -> float:
        """That of the gap between the two means."""
        x, y = self.means(scores)
        residuals = scores - np.where(self.in_x, x, y)
        if self.blocks is not None:
            residuals -= block_means(residuals, self.blocks)
        terms = self.signed * residuals * np.sqrt(self.inflation)
        terms = terms if self.groups is None else np.bincount(self.groups, terms)
        return float(np.sum(terms**2)) * (1 + 1 / self.df)

    def variances_upto(self, codes: Indices) -> Floats:
        """``variance(codes <= k)`` for every k at once, where there are groups."""
        assert self.groups is not None
        of_groups, count = self._group_shares, codes.max() + 1
        cells = codes * of_groups.shape[1] + self.groups
        terms = np.bincount(cells, self.signed, count * of_groups.shape[1])
        x, y = self.by_code(codes)
        terms = terms.reshape(count, -1) - np.outer(x, of_groups[0])
        terms = np.cumsum(terms + np.outer(y, of_groups[1]), axis=0)
        return np.einsum("kg,kg->k", terms, terms) * (1 + 1 / self.df)

    def zscore(self, scores: Floats | Flags) -> float:
        """Of X's mean less Y's, on the normal scale."""
        scores = scores / (np.abs(scores).max() or 1)
        x, y = self.means(scores)
        if abs(x - y) <= 1e-12:
            return 0.0
        t = abs(x - y) / max(np.sqrt(self.variance(scores)), 1e-300)
        return float(np.sign(x - y) * min(-ndtri(stdtr(self.df, -t)), t, 1e6))

    def share_zscores(self, shares: Floats) -> Floats:
        """For shares of shape (2, sets), as if the rows were independent.

        A likelihood ratio with a continuity correction, which holds for rare sets too.
        """
        sizes, gap = self.sizes[:, None], shares[0] - shares[1]
        overall = np.sum(sizes * shares, axis=0) / sizes.sum()
        overall = np.clip(overall, 1e-300, 1 - 1e-16)
        excess = np.sign(gap) * np.maximum(np.abs(gap) / np.sum(1 / sizes) - 0.5, 0)
        own = np.clip(overall + excess * np.array([[1], [-1]]) / sizes, 0, 1)
        ratio = xlogy(own, own / overall) + xlogy(1 - own, (1 - own) / (1 - overall))
        return np.sign(gap) * np.sqrt(np.maximum(2 * np.sum(sizes * ratio, axis=0), 0))

    def set_zscore(self, inside: Flags) -> float:
        """For one set of rows, groups and all."""
        z = float(self.share_zscores(self.means(inside)[:, None])[0])
        if self.groups is None and self.variables.weights is None:
            return z
        # The sandwich z-score is unstable on rare sets, so that of rows caps it.
        room = 1 if self.groups is None else 2
        return float(np.sign(z) * min(room * abs(z), abs(self.zscore(inside))))


def _overlap_weights(in_x: Flags, chances: Floats, blocks: Indices | None) -> Floats:
    """Each row's chance of the other side, which makes the sides' covariates alike.

    Li, Morgan and Zaslavsky (2018), "Balancing covariates via propensity score
    weighting". The two sides of a block get one total, even among some of its rows.
    """
    weights = np.abs(in_x - chances)
    if blocks is None or not len(blocks):
        return weights
    cells = 2 * blocks + in_x
    totals = np.bincount(cells, weights, 2 * blocks.max() + 2)
    common = np.sqrt(totals[::2] * totals[1::2])
    return weights * common[blocks] / np.maximum(totals[cells], 1e-300)
