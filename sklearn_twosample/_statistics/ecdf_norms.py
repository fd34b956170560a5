"""Norms of the gap between two empirical distribution functions, and their nulls."""

from functools import cached_property, partial
from math import log, pi, sqrt

import numpy as np
from scipy.stats import ks_2samp

from .._calibration.nulls import weighted_chi_square
from .._calibration.resampled import Significance
from .._calibration.statistic import ClosedForms, Null, Statistic, unchanged
from .._design.batch import Batch
from .._typing import Floats
from .alternatives import direction_of
from .columns import column_asymptotics, cumulative_weights, is_large_sample
from .exact_ranks import kolmogorov_steps, kolmogorov_tail
from .pooled import PooledData

#: The steps that ``"auto"`` spends on Kolmogorov-Smirnov's exact null: few if the
#: asymptotic one is good, and more if it is not.
_QUICK_STEPS = 1e7
_BEARABLE_STEPS = 4e8
#: Ties make the asymptotic null conservative. ``"auto"`` still takes it for large
#: samples if its p-value is below this, which is a tenth of the smallest that the
#: default permutations can show.
_FAR_TAIL = 1e-4
#: Without ties, and with mn at most this, the exact null is quick, and the fit is not
#: slowed by drawing a ``null_distribution_`` beside it.
_QUICK_PRODUCT = 250_000
#: H (1 - H) counts as 0 below this, since sums of weights reach 1 only up to rounding.
_LEAST_VARIANCE = 1e-14
#: The limit of a sum of squares takes the eigenvalues of a matrix with about so many
#: rows. More would be finer, in cubic time.
_GRID_FOR_LIMIT = 200


class EcdfNorm:
    """One of ``ECDFTest``'s statistics, for every column.

    Each is a weighted norm of the gap mn (F - G) between the samples' distribution
    functions, which is read only where a run of ties ends. H is the pooled one.

    F and G are those of X and Y, and ``name`` is a value of ``ECDFTest``'s parameter
    ``statistic``.
    """

    def __init__(self, pooled: PooledData, name: str, alternative: str) -> None:
        self._pooled = pooled
        self._name = name
        self._alternative = alternative
        self.ranks = pooled.geometry.ranks
        #: The norm, as the kernel ``gap_norms`` names it.
        self.norm: str
        #: Shape (columns, N): the weight of the gap at each place in a column's order.
        self.weights: Floats
        if name in ("cvm", "ad"):
            self.norm = "squares"
            self.weights = self._weights_of_squares()
        elif name in ("wasserstein", "dts"):
            pooled.geometry.require_finite()
            self.norm = "absolute"
            self.weights = self._weights_of_area()
        else:
            self.norm = "range" if name == "kuiper" else alternative
            self.weights = self._weights_of_extremes()
        # After the greatest value the gap is 0, but for rounding.
        self.weights[:, -1] = 0
        self._eigenvalues_by_ties: dict[bytes, Floats] = {}

    def _weights_of_squares(self) -> Floats:
        """Return Cramér-von Mises or Anderson-Darling weights: shape (columns, N).

        The squared gap at the end of a run of ties counts by the run's size. For
        Anderson-Darling it is also divided by H (1 - H).
        """
        m, n = self._pooled.m, self._pooled.n
        precision = self._precisions() if self._name == "ad" else 1
        weights = self.ranks.run_sizes(
            cumulative_weights(self.ranks, self._pooled.contrast)
        )
        weights *= precision / (m * n * (m + n) ** 2)
        return weights

    def _weights_of_area(self) -> Floats:
        """Return Wasserstein's or Dowd's weights, of shape (columns, N).

        The absolute gap counts by the distance to the next sorted value, which makes
        the sum an area. Dowd's statistic also divides by ``sqrt(2 H (1 - H) / N)``.
        """
        m, n = self._pooled.m, self._pooled.n
        weight = np.sqrt(self._precisions() * (m + n) / 2) if self._name == "dts" else 1
        return self.ranks.gaps() * (weight / (m * n))

    def _weights_of_extremes(self) -> Floats:
        """Return the weights for the largest gaps, which are 0 within a run of ties."""
        m, n = self._pooled.m, self._pooled.n
        weight: Floats | float = 1
        if self._name == "weighted_ks":
            weight = np.sqrt(self._precisions() * (m * n / (m + n)))
        return np.where(self.ranks.last, weight / (m * n), 0.0)

    @cached_property
    def _heights(self) -> Floats:
        """H at each place in the order: shape (1, N), or (columns, N) under weights."""
        cumulative = cumulative_weights(self.ranks, self._pooled.contrast)
        return cumulative / cumulative[:, -1:]

    def _precisions(self) -> Floats:
        """Return 1 / (H (1 - H)) at each place, or 0 where the gap cannot vary."""
        variances = self._heights * (1 - self._heights)
        return 1 / np.where(variances > _LEAST_VARIANCE, variances, np.inf)

    @property
    def _power_of_variance(self) -> float:
        """The power of the gap's variance with which the norm grows."""
        return 1 if self.norm == "squares" else 0.5

    def __call__(self, batch: Batch) -> Floats:
        """Return the norms on the observed sizes' scale, of shape (draws, columns)."""
        norms = batch.gap_norms(self.ranks.order, self.weights, self.norm)
        if batch.contrast.sizes_vary:
            norms /= batch.relative_size[:, None] ** self._power_of_variance
        return norms

    def statistic(self) -> Statistic:
        is_sum_of_squares = self.norm == "squares"
        has_moments = is_sum_of_squares and self._pooled.is_exchangeable
        scale = self._scale_of_rounding()
        return Statistic(
            self,
            scale=lambda _: scale,
            additive=unchanged if is_sum_of_squares else None,
            moments=(lambda: self._moments) if has_moments else None,
            scaling=(0, self._power_of_variance),
            closed_forms=self._closed_forms(),
            direction=direction_of(self._alternative),
        )

    def _scale_of_rounding(self) -> Floats | float:
        """Return the size of the sums behind the norms, which sets what is a tie."""
        pooled = self._pooled
        if pooled.contrast.terms is None:
            # The gaps are whole numbers, so a norm of 0 is exact.
            return 0.0
        if self.norm == "absolute":
            # An area is in the data's units.
            return self.weights.sum(axis=1) * (pooled.m * pooled.n)
        return 1.0

    def _closed_forms(self) -> ClosedForms:
        """Return the nulls that need no resampling, which assume exchangeable rows.

        Kolmogorov-Smirnov has an exact and an asymptotic one. Cramér-von Mises and
        Anderson-Darling have an asymptotic one, and the other statistics have none.
        """
        if not self._pooled.design.is_exchangeable:
            return ClosedForms()
        if self._name == "ks":
            return _KolmogorovNull(self._pooled, self._alternative).closed_forms()
        if self.norm != "squares":
            return ClosedForms()
        forms = ClosedForms(columns=column_asymptotics(self._limit_of_squares))
        if is_large_sample(self.ranks, self._pooled.contrast):
            return forms._replace(auto=lambda _: "asymptotic")
        return forms

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """For a sum of squares: each column's null mean and limiting deviation.

        The gaps at places i <= j have a covariance proportional to H_i (1 - H_j). The
        variance is twice the weighted sum of its squares, over all i and j.
        """
        heights = self._heights[0]
        means = np.einsum("jk,k->j", self.weights, heights * (1 - heights))
        as_lower = self.weights * heights**2
        as_upper = self.weights * (1 - heights) ** 2
        # Each pair i < j counts twice, and i = j once.
        lower_partners = 2 * np.cumsum(as_lower, axis=1) - as_lower
        squared_covariances = np.sum(as_upper * lower_partners, axis=1)
        deviations = np.sqrt(2 * squared_covariances)
        return self._gap_variance * means, self._gap_variance * deviations

    @property
    def _gap_variance(self) -> float:
        """The permutation variance of mn (F - G), divided by H (1 - H)."""
        size = self._pooled.size
        return self._pooled.m * self._pooled.n * size**2 / (size - 1)

    def _limit_of_squares(self, column: int) -> Null:
        """Return a column's asymptotic null, which depends only on its ties."""
        ties = self.ranks.last[column].tobytes()
        if ties not in self._eigenvalues_by_ties:
            self._eigenvalues_by_ties[ties] = self._bridge_eigenvalues(column)
        return partial(weighted_chi_square, weights=self._eigenvalues_by_ties[ties])

    def _bridge_eigenvalues(self, column: int) -> Floats:
        """Return the weights of the chi-squares in a column's asymptotic null.

        They are the eigenvalues of the covariance of the weighted Brownian bridge to
        which the gap tends. To keep that matrix small, neighbouring places in the
        sorted column are merged into the intervals of a grid. An interval's mass is
        what it adds to the null mean, and it is placed at its centre of mass.
        """
        heights = self._heights[0]
        of_places = self._gap_variance * self.weights[column] * heights * (1 - heights)
        starts = self.ranks.run_edges(_GRID_FOR_LIMIT, column)[:-1]
        masses = np.add.reduceat(of_places, starts)
        first_moments = np.add.reduceat(of_places * heights, starts)
        has_mass = masses > 0
        masses = masses[has_mass]
        centres = first_moments[has_mass] / masses
        # The bridge's correlation at two points is the root of their odds ratio.
        roots = np.sqrt(centres / (1 - centres))
        correlation = np.minimum.outer(roots, roots) / np.maximum.outer(roots, roots)
        return np.linalg.eigvalsh(correlation * np.sqrt(np.outer(masses, masses)))


class _KolmogorovNull:
    """The nulls of the Kolmogorov-Smirnov distance, for exchangeable rows.

    The asymptotic one serves every column. The exact one, and the choice between them,
    are for a table of one column.
    """

    def __init__(self, pooled: PooledData, alternative: str) -> None:
        self._contrast = pooled.contrast
        self._ranks = pooled.geometry.ranks
        self._alternative = alternative
        self._is_large = is_large_sample(self._ranks, self._contrast)

    def closed_forms(self) -> ClosedForms:
        """Return both nulls, and the rule by which ``method="auto"`` chooses.

        Permutations are drawn as well, for ``null_distribution_``, unless there are no
        ties and the samples are either small or large.
        """
        is_small = self._contrast.m * self._contrast.n <= _QUICK_PRODUCT
        is_quick = not self._ranks.has_ties and (self._is_large or is_small)
        return ClosedForms(
            exact=self._exact,
            columns=column_asymptotics(lambda j: partial(self._asymptotic, j)),
            auto=self._auto,
            draws_too=not is_quick,
        )

    def _exact(self, distance: float) -> Significance:
        last, m = self._ranks.last[0], self._contrast.m
        pvalue = kolmogorov_tail(last, m, distance, self._alternative)
        return Significance(pvalue, self._zscore(distance))

    def _asymptotic(self, column: int, distance: float) -> Significance:
        """Return SciPy's asymptotic p-value for the column's observed samples."""
        # Numbered runs of ties stand in for the values, which may be missing.
        runs_from_top = np.cumsum(self._ranks.last[column][::-1])[::-1]
        codes = -runs_from_top
        in_x = self._contrast.in_x[self._ranks.order[column]]
        result = ks_2samp(codes[in_x], codes[~in_x], self._alternative, "asymp")
        return Significance(result.pvalue, self._zscore(distance))

    def _auto(self, distance: float) -> str | None:
        """Return the method that ``"auto"`` takes, or None for permutations."""
        m = self._contrast.m
        steps = kolmogorov_steps(self._ranks, m, distance, self._alternative)
        if self._is_large and not self._ranks.has_ties:
            return "exact" if steps <= _QUICK_STEPS else "asymptotic"
        if steps <= _BEARABLE_STEPS:
            return "exact"
        if self._is_large and self._asymptotic(0, distance).pvalue < _FAR_TAIL:
            return "asymptotic"
        return None

    def _zscore(self, distance: float) -> float:
        """Return the distance, standardised by the moments of its limit.

        That is Kolmogorov's distribution, or for one side Rayleigh's.
        """
        if self._alternative == "two-sided":
            mean, mean_square = sqrt(pi / 2) * log(2), pi**2 / 12
        else:
            mean, mean_square = sqrt(pi / 8), 0.5
        contrast = self._contrast
        scaled = distance * sqrt(contrast.m * contrast.n / contrast.size)
        return (scaled - mean) / sqrt(mean_square - mean**2)
