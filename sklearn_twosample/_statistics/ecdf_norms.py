"""Norms of the gap between two empirical distribution functions, and their nulls."""

from functools import cached_property, partial
from math import log, pi, sqrt
from typing import Any

import numpy as np
from scipy.stats import ks_2samp

from .._calibration.nulls import weighted_chi_square
from .._calibration.resampled import Significance
from .._calibration.statistic import ClosedForms, Null, Statistic, unchanged
from .._design.batch import Batch
from .._typing import Floats
from .columns import column_asymptotics, cumulative_weights, is_large_sample
from .exact_ranks import kolmogorov_steps, kolmogorov_tail
from .pooled import PooledData

#: What ``"auto"`` spends on an exact null, with a good asymptotic one and without.
_QUICK_STEPS, _BEARABLE_STEPS = 1e7, 4e8
_QUICK_PRODUCT = 250_000


class EcdfNorm:
    """One statistic of every column. The gap is read only where a tie block ends."""

    def __init__(self, pooled: PooledData, name: str, alternative: str) -> None:
        self.pooled, self.ranks = pooled, pooled.geometry.ranks
        self.name, self.alternative = name, alternative
        m, n, ranks = pooled.m, pooled.n, self.ranks
        size = m + n
        precision: Any = 1
        if name in ("ad", "dts", "weighted_ks"):
            # 1 / H(1 - H); after the last value the gap is 0 and needs no weight.
            spread = self._heights * (1 - self._heights)
            precision = 1 / np.where(spread > 1e-14, spread, np.inf)
        if name in ("cvm", "ad"):
            self.norm = "squares"
            self.weights = ranks.run_sizes(cumulative_weights(ranks, pooled.contrast))
            self.weights *= precision / (m * n * size**2)
        elif name in ("wasserstein", "dts"):
            pooled.geometry.require_finite()
            self.norm = "absolute"
            weight = np.sqrt(precision * size / 2) if name == "dts" else 1
            self.weights = ranks.gaps() * (weight / (m * n))
        else:
            self.norm = "range" if name == "kuiper" else alternative
            weight = np.sqrt(precision * (m * n / size)) if name == "weighted_ks" else 1
            self.weights = ranks.last * (weight / (m * n))
        self.weights[:, -1] = 0
        self._eigenvalues: dict[bytes, Floats] = {}

    @cached_property
    def _heights(self) -> Floats:
        reached = cumulative_weights(self.ranks, self.pooled.contrast)
        return reached / reached[:, -1:]

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, columns)."""
        norms = batch.gap_norms(self.ranks.order, self.weights, self.norm)
        if batch.contrast.sizes_vary:
            power = 1 if self.norm == "squares" else 0.5
            norms /= batch.relative_size[:, None] ** power
        return norms

    def statistic(self) -> Statistic:
        pooled, is_squares = self.pooled, self.norm == "squares"
        # Under a design the gaps are not whole numbers, so a norm of 0 is not exact.
        scale: Floats | float = float(pooled.contrast.terms is not None)
        if scale and self.norm == "absolute":
            scale = self.weights.sum(axis=1) * (pooled.m * pooled.n)
        has_moments = is_squares and pooled.is_exchangeable
        return Statistic(
            self,
            scale=lambda _: scale,
            additive=unchanged if is_squares else None,
            moments=(lambda: self._moments) if has_moments else None,
            scaling=(0, 1 if is_squares else 0.5),
            closed_forms=self._closed_forms(),
            direction=None if self.alternative == "two-sided" else self.alternative,
        )

    def _closed_forms(self) -> ClosedForms:
        has_null = self.name in ("ks", "cvm", "ad")
        if not (has_null and self.pooled.design.is_exchangeable):
            return ClosedForms()
        is_large = is_large_sample(self.ranks, self.pooled.contrast)
        if self.name != "ks":
            forms = ClosedForms(columns=column_asymptotics(self._quadratic_null))
            return forms._replace(auto=lambda _: "asymptotic") if is_large else forms
        untied = not self.ranks.has_ties
        m, last = self.pooled.m, self.ranks.last[0]

        def steps(observed: float) -> float:
            return kolmogorov_steps(self.ranks, m, observed, self.alternative)

        def exact(observed: float) -> Significance:
            pvalue = kolmogorov_tail(last, m, observed, self.alternative)
            return Significance(pvalue, self._kolmogorov_zscore(observed))

        def auto(observed: float) -> str | None:
            has_asymptotic = is_large and untied
            if steps(observed) <= (_QUICK_STEPS if has_asymptotic else _BEARABLE_STEPS):
                return "exact"
            # Under ties the asymptotic null is conservative, but reaches small p.
            is_far = is_large and self._kolmogorov_null(0, observed).pvalue < 1e-4
            return "asymptotic" if has_asymptotic or is_far else None

        is_quick = untied and (is_large or m * self.pooled.n <= _QUICK_PRODUCT)
        columns = column_asymptotics(lambda j: partial(self._kolmogorov_null, j))
        return ClosedForms(exact, columns=columns, auto=auto, draws_too=not is_quick)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """For a sum of squares: each column's null mean and limiting deviation."""
        height = self._heights[0]
        below, above = self.weights * height**2, self.weights * (1 - height) ** 2
        pairs = np.sum(above * (2 * np.cumsum(below, axis=1) - below), axis=1)
        means = np.einsum("jk,k->j", self.weights, height * (1 - height))
        return self._gap_variance * means, self._gap_variance * np.sqrt(2 * pairs)

    @property
    def _gap_variance(self) -> float:
        """Var(mn (F - G)) over H(1 - H), under permutation."""
        size = self.pooled.size
        return self.pooled.m * self.pooled.n * size**2 / (size - 1)

    def _quadratic_null(self, j: int) -> Null:
        """The weighted Brownian bridge, read at the column's own tie blocks."""
        ties = self.ranks.last[j].tobytes()
        if ties not in self._eigenvalues:
            height = self._heights[0]
            mass = self._gap_variance * self.weights[j] * height * (1 - height)
            starts = self.ranks.run_edges(200, j)[:-1]
            moment, mass = (np.add.reduceat(v, starts) for v in (mass * height, mass))
            centres, mass = moment[mass > 0] / mass[mass > 0], mass[mass > 0]
            odds = np.sqrt(centres / (1 - centres))
            correlation = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
            covariance = correlation * np.sqrt(np.outer(mass, mass))
            self._eigenvalues[ties] = np.linalg.eigvalsh(covariance)
        return partial(weighted_chi_square, weights=self._eigenvalues[ties])

    def _kolmogorov_null(self, j: int, observed: float) -> Significance:
        blocks = np.cumsum(self.ranks.last[j][::-1])[::-1]
        in_x = self.pooled.contrast.in_x[self.ranks.order[j]]
        result = ks_2samp(-blocks[in_x], -blocks[~in_x], self.alternative, "asymp")
        return Significance(result.pvalue, self._kolmogorov_zscore(observed))

    def _kolmogorov_zscore(self, observed: float) -> float:
        if self.alternative == "two-sided":
            mean, square = sqrt(pi / 2) * log(2), pi**2 / 12
        else:
            mean, square = sqrt(pi / 8), 0.5
        own = self.pooled.contrast
        scaled = observed * sqrt(own.m * own.n / own.size)
        return (scaled - mean) / sqrt(square - mean**2)
