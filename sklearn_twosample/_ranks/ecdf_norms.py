"""Norms of the gap between two empirical distribution functions, and their nulls."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import ks_2samp

from .._calibration.labellings import Batch
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import Statistic, Verdict
from .._geometry.ranks import Ranks
from .._typing import Attributes, Floats

#: Up to these products mn, SciPy's exact null is quick, and is within float64's range.
_QUICK_KS, _MOST_KS = 250_000, 25_000_000
_MOST_ROWS_ONE_SIDED = 1000


class EcdfNorm:
    """One statistic of every column. The gap is read only where a tie block ends."""

    def __init__(
        self, ranks: Ranks, m: int, n: int, name: str, alternative: str = "two-sided"
    ) -> None:
        self.ranks, self.m, self.n = ranks, m, n
        self.name, self.alternative = name, alternative
        size = m + n
        self._heights = height = np.arange(1, size + 1) / size
        # 1 / H(1 - H); after the last value the gap is 0 and needs no weight.
        precision = np.append(1 / (height * (1 - height))[:-1], 0)
        if name in ("cvm", "ad"):
            self.norm = "squares"
            self.weights = ranks.block_sizes()
            self.weights *= (precision if name == "ad" else 1) / (m * n * size**2)
        elif name in ("wasserstein", "dts"):
            self.norm = "absolute"
            weight = np.sqrt(precision * size / 2) if name == "dts" else 1
            self.weights = ranks.gaps() * (weight / (m * n))
        else:
            self.norm = "range" if name == "kuiper" else alternative
            weight = np.sqrt(precision * (m * n / size)) if name == "weighted_ks" else 1
            self.weights = ranks.last * (weight / (m * n))

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, columns)."""
        arguments = self.ranks.order, self.weights, self.m, self.norm
        return batch.map("ecdf_norms", *arguments, steps=self.weights.size // 2)

    def moments(self) -> tuple[Floats, Floats]:
        """For a sum of squares: each column's null mean and limiting deviation."""
        height = self._heights
        below, above = self.weights * height**2, self.weights * (1 - height) ** 2
        pairs = np.sum(above * (2 * np.cumsum(below, axis=1) - below), axis=1)
        means = np.einsum("jk,k->j", self.weights, height * (1 - height))
        return self._gap_variance * means, self._gap_variance * np.sqrt(2 * pairs)

    def statistic(self, describe: Callable[[], Attributes]) -> Statistic:
        """The statistic of a single column, with the closed forms that it has."""
        statistic = Statistic(of=lambda batch: self(batch)[:, 0], describe=describe)
        m, n, untied = self.m, self.n, not self.ranks.has_ties
        if self.norm == "squares":
            statistic.asymptotic = self._quadratic_limit
        elif self.name == "ks":
            statistic.asymptotic = partial(self._kolmogorov, "asymp")
            two_sided = self.alternative == "two-sided"
            if (
                untied
                and m * n <= _MOST_KS
                and (two_sided or m + n <= _MOST_ROWS_ONE_SIDED)
            ):
                statistic.exact = partial(self._kolmogorov, "exact")
        if statistic.exact and m * n <= _QUICK_KS:
            statistic.auto = "exact"
        elif statistic.asymptotic and self.ranks.is_large(m, n):
            # Kolmogorov's limit is conservative under ties.
            statistic.auto = "asymptotic" if untied or self.name != "ks" else None
        return statistic

    @property
    def _gap_variance(self) -> float:
        """Var(mn (F - G)) over H(1 - H), under permutation."""
        size = self.m + self.n
        return self.m * self.n * size**2 / (size - 1)

    def _quadratic_limit(self, observed: float) -> Verdict:
        """The weighted Brownian bridge, read at these data's own tie blocks."""
        height = self._heights
        mass = self._gap_variance * self.weights[0] * height * (1 - height)
        starts = self.ranks.block_edges(resolution=200)[:-1]
        moment, mass = (np.add.reduceat(v, starts) for v in (mass * height, mass))
        centres, mass = moment[mass > 0] / mass[mass > 0], mass[mass > 0]
        odds = np.sqrt(centres / (1 - centres))
        correlation = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
        weights = np.linalg.eigvalsh(correlation * np.sqrt(np.outer(mass, mass)))
        return weighted_chi_square(observed, weights)

    def _kolmogorov(self, method: str, observed: float) -> Verdict:
        m, n = self.m, self.n
        ordered, in_x = self.ranks.sorted[0], self.ranks.order[0] < m
        with warnings.catch_warnings():
            # SciPy's exact sum can round to just over 1, and then it takes the limit.
            warnings.filterwarnings("ignore", "ks_2samp: Exact", RuntimeWarning)
            result = ks_2samp(ordered[in_x], ordered[~in_x], self.alternative, method)
        if self.alternative == "two-sided":
            mean, square = np.sqrt(np.pi / 2) * np.log(2), np.pi**2 / 12
        else:
            mean, square = np.sqrt(np.pi / 8), 0.5
        z = (observed * np.sqrt(m * n / (m + n)) - mean) / np.sqrt(square - mean**2)
        return Verdict(result.pvalue, z)
