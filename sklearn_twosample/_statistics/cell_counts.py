"""Pearson's and the likelihood-ratio statistic of each column's table of counts.

A "cell" here is one category of a column, with its rows from both samples. In the
sorted column a category is a run of ties, so the time depends on the number of rows and
not on the number of categories.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from .._calibration.nulls import log_binomial
from .._calibration.resampled import NO_DIFFERENCE, Significance
from .._calibration.statistic import ClosedForms, Statistic, unchanged
from .._design.batch import Batch
from .._geometry.ranks import Ranks
from .._typing import Floats, Indices
from .columns import cumulative_weights
from .pooled import PooledData

#: The exact null fills in all tables one category at a time. These are the most partly
#: filled tables that it may go through: under ``method="auto"``, and under
#: ``method="exact"``.
_QUICK_TABLES = 1e5
_MOST_TABLES = 2e7
#: Each category also has a fixed cost in calls, which is counted as this many tables.
_TABLES_PER_CELL = 500
#: The plain chi-square limit needs each sample to expect 5 rows of every category,
#: which is the usual rule. ``method="auto"`` takes that limit only from the second,
#: safer count on.
_LEAST_EXPECTED = 5
_LEAST_EXPECTED_FOR_AUTO = 25
#: Partial tables merge if their statistics agree to so many decimals. Each merger can
#: move a value that far, so the exact null's values are tied within a wider margin.
_DECIMALS_TO_MERGE = 10
_TIED = 1e-7
#: The exact variance is a difference of terms of about 1. Below this it is rounding.
_LEAST_VARIANCE = 1e-9


class CellCounts:
    """Pearson's statistic, named "chi2", or the likelihood ratio "g", of each column.

    Each run of ties in ``ranks`` is one category.
    """

    def __init__(self, pooled: PooledData, ranks: Ranks, name: str) -> None:
        self._pooled = pooled
        self._ranks = ranks
        self._name = name
        #: Shape (columns, N): each cell's pooled size at its last place; 0 elsewhere.
        self._sizes = ranks.run_sizes(cumulative_weights(ranks, pooled.contrast))
        if name == "g":
            self._weights = self._sizes / (pooled.m + pooled.n)
        else:
            self._weights = 1 / (self._sizes_or_infinity() * pooled.m * pooled.n)

    def _sizes_or_infinity(self) -> Floats:
        """Return the sizes, with infinity at the places where no cell ends."""
        return np.where(self._sizes > 0, self._sizes, np.inf)

    def __call__(self, batch: Batch) -> Floats:
        """Return the statistics, of shape (draws, columns)."""
        order, weights = self._ranks.order, self._weights
        if self._name == "chi2":
            squares = batch.gap_norms(order, weights, "cell squares")
            return squares / batch.relative_size[:, None]
        if self._pooled.design.count == 2:
            return 2 * batch.gap_norms(order, weights, "cell entropy")
        # The rule for k samples multiplies by the share of the rest. So the terms of X
        # alone, divided by that share, add up to G.
        terms_of_x = 2 * batch.gap_norms(order, weights, "own cell entropy")
        share_of_rest = batch.n / (batch.m + batch.n)
        return terms_of_x / share_of_rest[:, None]

    def statistic(self, *, exact: bool = False) -> Statistic:
        """Return the ``Statistic``, whose values have shape (draws, columns).

        With ``exact``, a table of one column also gets the exact null, which goes
        through all tables of counts that have the observed margins.
        """
        pooled = self._pooled
        forms = ClosedForms(columns=self._asymptotic)
        if exact and len(self._sizes) == 1:
            forms = forms._replace(exact=self._exact, auto=self._auto)
        # The exact variance divides by N - 3.
        has_moments = (
            self._name == "chi2" and pooled.is_exchangeable and pooled.size > 3
        )
        return Statistic(
            self,
            scale=lambda _: pooled.size if self._name == "g" else 1.0,
            additive=unchanged,
            scaling=(0, 1),
            moments=(lambda: self._moments) if has_moments else None,
            closed_forms=forms,
        )

    @cached_property
    def _least_expected(self) -> Floats:
        """For each column, the smaller sample's expected count in the rarest cell."""
        pooled = self._pooled
        rarest = self._sizes_or_infinity().min(axis=1)
        return rarest * min(pooled.m, pooled.n) / pooled.size

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Each column's exact mean and deviation of Pearson's statistic.

        They are Haldane's (1940). His variance has two terms for each margin of the
        table: one from its length, and one that is 0 if its counts are all equal.
        """
        m, n, size = self._pooled.m, self._pooled.n, self._pooled.size
        n_cells = np.count_nonzero(self._sizes, axis=1)
        inverse_sizes = np.sum(1 / self._sizes_or_infinity(), axis=1)
        of_samples = (size - 2) / (size - 1)
        of_cells = (n_cells - 1) * (size - n_cells) / (size - 1)
        uneven_samples = (size**2 / (m * n) - 4) / (size - 2)
        uneven_cells = (size * inverse_sizes - n_cells**2.0) / (size - 2)
        factor = 2 * size / (size - 3)
        variance = factor * (of_samples - uneven_samples) * (of_cells - uneven_cells)
        variance += size**2 / (size - 1) * uneven_samples * uneven_cells
        variance = np.where(variance > _LEAST_VARIANCE, variance, 0.0)
        return (n_cells - 1) * size / (size - 1), np.sqrt(variance)

    def _asymptotic(self, observed: Floats) -> tuple[Floats, Floats]:
        """Return each column's p-value and z-score under the chi-square limit.

        A column with rare categories gets a chi-square that is shifted and scaled to
        have the exact mean and variance.
        """
        df = np.count_nonzero(self._sizes, axis=1) - 1.0
        mean, deviation = df, np.sqrt(2 * df)
        has_rare_cells = (self._least_expected < _LEAST_EXPECTED) & (df > 0)
        if has_rare_cells.any():
            if self._name == "g":
                raise ValueError(
                    "The G statistic has no chi-square limit with categories so rare "
                    f"that a sample expects fewer than {_LEAST_EXPECTED}. Use "
                    "method='auto'."
                )
            exact_mean, exact_deviation = self._moments
            mean = np.where(has_rare_cells, exact_mean, mean)
            deviation = np.where(has_rare_cells, exact_deviation, deviation)
            # Cells of one row add to the mean, but nothing to the variance.
            df = np.where(has_rare_cells, np.minimum(mean, deviation**2 / 2), df)
        varies = deviation > 0
        zscores = (observed - mean) / np.where(varies, deviation, np.inf)
        # Where nothing varies any positive df will do, since that p-value is not used.
        df = np.where(varies, df, 1.0)
        pvalues = chdtrc(df, np.maximum(df + zscores * np.sqrt(2 * df), 0))
        return np.where(varies, pvalues, 1.0), zscores

    def _auto(self, _: float) -> str | None:
        """Return the method that ``"auto"`` takes, or None for permutations."""
        if self._quick_null is not None:
            return "exact"
        if self._least_expected[0] >= _LEAST_EXPECTED_FOR_AUTO:
            return "asymptotic"
        return None

    def _exact(self, observed: float) -> Significance | None:
        """Return the exact p-value and z-score, over all tables with these margins.

        It returns None if there are too many tables to go through.
        """
        null = self._quick_null
        if null is None:
            null = self._exact_null(_MOST_TABLES)
        if null is None:
            return None
        mean = float(null.chances @ null.values)
        deviation = float(np.sqrt(null.chances @ (null.values - mean) ** 2))
        if deviation < _TIED:
            return NO_DIFFERENCE
        pvalue = null.chances[null.values >= observed - _TIED].sum()
        return Significance(pvalue, (observed - mean) / deviation)

    @cached_property
    def _ascending_sizes(self) -> Floats:
        """The sizes of the first column's cells, of shape (cells,)."""
        sizes = self._sizes[0]
        return np.sort(sizes[sizes > 0])

    @cached_property
    def _quick_null(self) -> "_Tables | None":
        """The exact null, or None if the tables are too many to go through by default.

        The largest cell holds what the others leave. Among the others, k cells that
        can each take 0 to s rows of the smaller sample give C(s + k, k) unlike tables.
        """
        sizes, n_alike = np.unique(self._ascending_sizes[:-1], return_counts=True)
        most_rows = np.minimum(sizes, min(self._pooled.m, self._pooled.n))
        log_tables = np.sum(log_binomial(most_rows + n_alike, n_alike))
        if log_tables > np.log(_QUICK_TABLES):
            return None
        return self._exact_null(_QUICK_TABLES)

    def _exact_null(self, budget: float) -> "_Tables | None":
        """Return every value of the first column's statistic, with its chance.

        The tables are filled cell by cell, each with a hypergeometric count of X. It
        returns None as soon as that would take more than ``budget`` partial tables.
        """
        tables = _Tables(np.zeros(1, np.intp), np.zeros(1), np.ones(1))
        later_rows = self._pooled.size
        for cell_size in self._ascending_sizes.astype(int).tolist():
            later_rows -= cell_size
            x_to_place = self._pooled.m - tables.x_placed
            fewest = np.maximum(x_to_place - later_rows, 0)
            n_counts = np.minimum(x_to_place, cell_size) - fewest + 1
            budget -= n_counts.sum() + _TABLES_PER_CELL
            if budget < 0:
                return None
            parents, counts = _expand_ranges(fewest, n_counts)
            chances = _hypergeometric(
                counts, cell_size, later_rows, x_to_place[parents]
            )
            tables = _Tables(
                tables.x_placed[parents] + counts,
                tables.values[parents] + self._cell_terms(counts, cell_size),
                tables.chances[parents] * chances,
            ).merged()
        return tables._replace(chances=tables.chances / tables.chances.sum())

    def _cell_terms(self, counts_of_x: Indices, cell_size: int) -> Floats:
        """Return what one cell adds to the statistic, for each count of X in it."""
        pooled = self._pooled
        expected_x = pooled.m * cell_size / pooled.size
        expected_y = pooled.n * cell_size / pooled.size
        if self._name == "chi2":
            return (counts_of_x - expected_x) ** 2 * (1 / expected_x + 1 / expected_y)
        counts_of_y = cell_size - counts_of_x
        of_x = xlogy(counts_of_x, counts_of_x / expected_x)
        of_y = xlogy(counts_of_y, counts_of_y / expected_y)
        return 2 * (of_x + of_y)


class _Tables(NamedTuple):
    """Tables whose first cells are filled. Each array has one entry a table."""

    #: The rows of X in those cells.
    x_placed: Indices
    #: What those cells add to the statistic.
    values: Floats
    chances: Floats

    def merged(self) -> "_Tables":
        """Return the tables, with those that agree in ``x_placed`` and value merged.

        The remaining categories treat such tables alike, so one entry with the sum of
        their chances stands for them all.
        """
        # A complex number holds both keys, so that one sort finds the equal pairs.
        keys = self.x_placed + 1j * self.values.round(_DECIMALS_TO_MERGE)
        _, first, sets = np.unique(keys, return_index=True, return_inverse=True)
        chances = np.bincount(sets, self.chances).astype(np.float64, copy=False)
        return _Tables(self.x_placed[first], self.values[first], chances)


def _expand_ranges(starts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """List all the integers of the ranges with these starts and lengths.

    Two arrays are returned: the index of each integer's range, and the integer. Starts
    [3, 7] and lengths [2, 1] give [0, 0, 1] and [3, 4, 7].
    """
    ranges = np.repeat(np.arange(len(starts)), lengths)
    first_places = np.cumsum(lengths) - lengths
    places_in_range = np.arange(len(ranges)) - first_places[ranges]
    return ranges, starts[ranges] + places_in_range


def _hypergeometric(
    counts: Indices, cell_size: int, other_rows: int, n_drawn: Indices
) -> Floats:
    """Return the chance that ``counts`` of ``n_drawn`` rows are of one category.

    The rows are drawn without replacement from the category's ``cell_size`` rows and
    ``other_rows`` others. The two arrays are matched entry by entry.
    """
    in_cell = log_binomial(cell_size, counts)
    elsewhere = log_binomial(other_rows, n_drawn - counts)
    return np.exp(in_cell + elsewhere - log_binomial(other_rows + cell_size, n_drawn))
