"""One sample against the rest: the way from a stored column to findings."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._design.blocks import post_stratified
from .._input.keywords import DesignVariables
from .._input.records import ColumnRecord, PairRecord
from .._typing import Floats
from .amounts import Amounts, amounts_of
from .column import ComparedColumn
from .correlations import changed_correlation
from .estimate import Estimate
from .finding import Finding, Level
from .scale import Scale
from .scan import scan, yes_no_finding
from .sides import BlockKind, Sides

#: If a side has fewer rows than this, nothing is said about how the sides differ.
_FEWEST_ROWS_DESCRIBED = 5
#: The pairs of columns get a third of the level that each single column gets.
_PARTS_FOR_PAIRS = 3


class Comparison:
    """One sample, as X, set against all the others, as Y, in any of a study's columns.

    It turns the columns that a fit has stored into findings. ``labels`` and
    ``variables`` are in input order, as are the records that its methods take. A label
    of -1 marks a row that was not used. ``sample`` is the label of X, and is taken to
    be 0 if there are only two samples. ``is_adjusted`` says that the strata were made
    from covariates.
    """

    def __init__(
        self,
        labels: NDArray[Any],
        n_samples: int,
        variables: DesignVariables,
        sample: int = 0,
        *,
        is_adjusted: bool = False,
    ) -> None:
        self.is_used = labels >= 0
        self.labels = labels[self.is_used].astype(np.intp)
        self.n_samples = n_samples
        self.variables = variables.rows(self.is_used)
        self.sample = sample if n_samples > 2 else 0
        self.sides = Sides(self.labels, self.sample, self.variables)
        self._is_adjusted = is_adjusted

    @property
    def block_kind(self) -> BlockKind | None:
        """What the blocks are to the user, or None if there are none."""
        if self._is_adjusted and self.sides.block_kind is BlockKind.STRATA:
            return BlockKind.LIKE_ROWS
        return self.sides.block_kind

    @property
    def has_enough_rows(self) -> bool:
        return bool(np.bincount(self.sides.in_x).min() >= _FEWEST_ROWS_DESCRIBED)

    def level(self, alpha: float, n_candidates: int) -> Level:
        """Return ``alpha`` with Bonferroni's correction for what was picked.

        The column, or pair of columns, was picked from ``n_candidates``. With three
        samples or more, the sample was picked too.
        """
        n_choices = self.n_samples if self.n_samples > 2 else 1
        return Level(alpha, n_candidates * n_choices)

    def column(self, record: ColumnRecord, alpha: float) -> ComparedColumn:
        """A stored column on the rows that were used, ready for the scan."""
        return ComparedColumn(
            values=record["values"][self.is_used],
            sides=self.sides,
            scale=Scale.of(record),
            level=self.level(alpha, record["among"]),
            index=record.get("index", 0),
            omits_missing=record["omits"],
        )

    def findings(self, column: ComparedColumn, differs: bool = False) -> list[Finding]:
        """Return the ways in which the column differs, as the scan finds them.

        ``differs`` says that a test has already shown this column to differ. If the
        scan then finds nothing, a column of two values may still get a finding on its
        share.
        """
        if not self.has_enough_rows:
            return []
        findings = scan(column)
        if differs and not findings:
            return yes_no_finding(column)
        return findings

    def amounts(self, column: ComparedColumn, adjusted: Estimate | None) -> Amounts:
        """Return the findings on the column's mean and on its values above 0.

        ``adjusted`` is the estimate of the means adjusted for covariates, or None.
        """
        return amounts_of(column, adjusted) if self.has_enough_rows else Amounts()

    def correlation(self, pair: PairRecord, alpha: float) -> Finding | None:
        """A change in the correlation of a pair of columns, if one is shown."""
        level = self.level(alpha, pair["among"]).shared_by(_PARTS_FOR_PAIRS)
        return changed_correlation(pair["values"][self.is_used], self.sides, level)

    @cached_property
    def weights_by_sample(self) -> Floats:
        """Shape (samples, rows used): weights that add up to 1 in each sample.

        Where they can, they give all the samples one mix of covariates or blocks. If
        not, each sample is weighed as it is against the rest.
        """
        if self.n_samples == 2:
            return self.sides.weights
        is_in_sample = np.eye(self.n_samples)[self.labels].T
        for weights in self._overlap_weights(), self._block_weights():
            if weights is not None:
                by_sample = is_in_sample * weights
                return by_sample / by_sample.sum(axis=1, keepdims=True)
        samples = range(self.n_samples)
        return np.array(
            [Sides(self.labels, k, self.variables).weights[0] for k in samples]
        )

    def _overlap_weights(self) -> Floats | None:
        """Return a weight for each row that gives all samples one mix of covariates.

        These are the generalised overlap weights of Li and Li (2019): the inverse of
        the row's propensity for its own sample, over the sum of its inverse
        propensities for all the samples. The result is None if there are no
        propensities, or if some sample would get next to no weight.
        """
        if self.variables.chances is None:
            return None
        inverses = 1 / np.maximum(self.variables.chances, 1e-300)
        rows = np.arange(len(self.labels))
        weights = inverses[rows, self.labels] / inverses.sum(axis=1)
        totals = np.bincount(self.labels, weights, self.n_samples)
        return weights if (totals > 1e-9).all() else None

    def _block_weights(self) -> Floats | None:
        """Return a weight for each row that gives all samples one mix of blocks.

        This is post-stratification, in which a block that lacks a sample gets no
        weight. The result is None if no block holds every sample, if there are no
        blocks, or if the user gave weights and the blocks are not strata.
        """
        blocks, given = self.sides.blocks, self.variables.weights
        if blocks is None:
            return None
        if given is None:
            given = np.ones(len(blocks))
        elif self.sides.block_kind is not BlockKind.STRATA:
            return None
        weights = post_stratified(given, self.labels, blocks)
        return weights if weights.any() else None
