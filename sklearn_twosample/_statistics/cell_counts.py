"""Pearson's and the likelihood-ratio statistic of each column's table of counts.

A cell is a block of ties, so the cost follows the rows and not the number of cells.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, xlogy

from .._calibration.nulls import log_binomial
from .._calibration.resampled import NO_DIFFERENCE, Significance
from .._calibration.statistic import ClosedForms, Statistic, unchanged
from .._design.batch import Batch
from .._geometry.ranks import Ranks
from .._typing import Floats
from .columns import cumulative_weights
from .pooled import PooledData

#: Partial tables that the exact null may go through: by default, and on request.
_QUICK_TABLES, _MOST_TABLES = 1e5, 2e7
#: The least expected count for the chi-square limit, and for taking it by default.
_COMMON, _PLENTIFUL = 5, 25


class CellCounts:
    def __init__(self, pooled: PooledData, ranks: Ranks, name: str) -> None:
        self.pooled, self.ranks, self.name = pooled, ranks, name
        self._sizes = ranks.run_sizes(cumulative_weights(ranks, pooled.contrast))
        total = pooled.m + pooled.n
        if name == "g":
            self._weights = self._sizes / total
        else:
            divisors = np.where(self._sizes > 0, self._sizes, np.inf)
            self._weights = 1 / (divisors * pooled.m * pooled.n)

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, columns)."""
        order, weights = self.ranks.order, self._weights
        if self.name == "chi2":
            squares = batch.gap_norms(order, weights, "cell squares")
            return squares / batch.relative_size[:, None]
        if self.pooled.design.count == 2:
            return 2 * batch.gap_norms(order, weights, "cell entropy")
        # Each sample's own terms, so that the rule for k samples adds up to G.
        rest = batch.n / (batch.m + batch.n)
        return 2 * batch.gap_norms(order, weights, "own cell entropy") / rest[:, None]

    def statistic(self, *, exact: bool = False) -> Statistic:
        """With ``exact``, one column gets its exact null too."""
        pooled, forms = self.pooled, ClosedForms(columns=self._asymptotic)
        if exact and len(self._sizes) == 1:
            forms = forms._replace(exact=self._exact, auto=self._auto)
        has_moments = pooled.is_exchangeable and self.name == "chi2" and pooled.size > 3
        return Statistic(
            self,
            scale=lambda _: pooled.size if self.name == "g" else 1.0,
            additive=unchanged,
            scaling=(0, 1),
            moments=(lambda: self._moments) if has_moments else None,
            closed_forms=forms,
        )

    @cached_property
    def _least_expected(self) -> Floats:
        smallest = np.where(self._sizes > 0, self._sizes, np.inf).min(axis=1)
        return smallest * min(self.pooled.m, self.pooled.n) / self.pooled.size

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The exact mean and deviation of Pearson's statistic (Haldane, 1940)."""
        m, n, size = self.pooled.m, self.pooled.n, self.pooled.size
        cells = np.count_nonzero(self._sizes, axis=1)
        inverses = np.sum(1 / np.where(self._sizes > 0, self._sizes, np.inf), axis=1)
        of_rows = (size - 2) / (size - 1)
        of_cells = (cells - 1) * (size - cells) / (size - 1)
        uneven_rows = (size**2 / (m * n) - 4) / (size - 2)
        uneven_cells = (size * inverses - cells**2.0) / (size - 2)
        factor = 2 * size / (size - 3)
        variance = factor * (of_rows - uneven_rows) * (of_cells - uneven_cells)
        variance += size**2 / (size - 1) * uneven_rows * uneven_cells
        return (cells - 1) * size / (size - 1), np.sqrt(variance * (variance > 1e-9))

    def _asymptotic(self, observed: Floats) -> tuple[Floats, Floats]:
        """Chi-square; with rare categories, one that has the exact two moments."""
        mean = np.count_nonzero(self._sizes, axis=1) - 1.0
        deviation = np.sqrt(2 * mean)
        is_rare = (self._least_expected < _COMMON) & (mean > 0)
        if is_rare.any() and self.name == "g":
            raise ValueError(
                "The G statistic has no chi-square limit with categories so rare that "
                f"a sample expects fewer than {_COMMON}. Use method='auto'."
            )
        if is_rare.any():
            mean, deviation = np.where(is_rare, self._moments, [mean, deviation])
        varies = deviation > 0
        z = (observed - mean) / np.where(varies, deviation, np.inf)
        # Cells of one row add a constant, and nothing to the spread.
        df = np.where(is_rare, np.minimum(mean, deviation**2 / 2), mean) + ~varies
        pvalues = chdtrc(df, np.maximum(df + z * np.sqrt(2 * df), 0))
        return np.where(varies, pvalues, 1.0), z

    def _auto(self, _: float) -> str | None:
        if self._quick_null is not None:
            return "exact"
        return "asymptotic" if self._least_expected[0] >= _PLENTIFUL else None

    def _exact(self, observed: float) -> Significance | None:
        null = self._quick_null or self._null(_MOST_TABLES)
        if null is None:
            return None
        values, chances = null
        mean = float(chances @ values)
        deviation = float(np.sqrt(chances @ (values - mean) ** 2))
        if deviation < 1e-7:
            return NO_DIFFERENCE
        pvalue = chances[values >= observed - 1e-7].sum()
        return Significance(pvalue, (observed - mean) / deviation)

    @cached_property
    def _quick_null(self) -> tuple[Floats, Floats] | None:
        # Cells of one size are alike, and the largest holds what the others leave.
        free = np.sort(self._sizes[self._sizes > 0])[:-1]
        sizes, alike = np.unique(free, return_counts=True)
        sizes = np.minimum(sizes, min(self.pooled.m, self.pooled.n))
        is_quick = np.sum(log_binomial(sizes + alike, alike)) <= np.log(_QUICK_TABLES)
        return self._null(_QUICK_TABLES) if is_quick else None

    def _null(self, budget: float) -> tuple[Floats, Floats] | None:
        """Every value and its chance, cell by cell; partial tables that agree merge."""
        m, left = self.pooled.m, self.pooled.size
        chances: Any = np.ones(1)
        taken, values = np.zeros(1, np.intp), np.zeros(1)
        for size in np.sort(self._sizes[0][self._sizes[0] > 0]).astype(int).tolist():
            left -= size
            low, high = np.maximum(m - taken - left, 0), np.minimum(m - taken, size)
            spans = high - low + 1
            if (budget := budget - spans.sum() - 500) < 0:
                return None
            source = np.repeat(np.arange(len(taken)), spans)
            own = np.arange(spans.sum()) - (np.cumsum(spans) - spans - low)[source]
            wanted = m - taken[source]
            log_chances = log_binomial(size, own) + log_binomial(left, wanted - own)
            log_chances -= log_binomial(left + size, wanted)
            chances = chances[source] * np.exp(log_chances)
            taken, values = taken[source] + own, values[source] + self._term(own, size)
            keys = taken + 1j * values.round(10)
            _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
            taken, values = taken[first], values[first]
            chances = np.bincount(merged, chances)
        return values, chances / chances.sum()

    def _term(self, own: np.ndarray, size: int) -> Floats:
        of_x, of_y = np.array([self.pooled.m, self.pooled.n]) * size / self.pooled.size
        if self.name == "chi2":
            return (own - of_x) ** 2 * (1 / of_x + 1 / of_y)
        return 2 * (xlogy(own, own / of_x) + xlogy(size - own, (size - own) / of_y))
