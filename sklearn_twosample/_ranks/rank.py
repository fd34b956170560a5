"""The classical rank tests of location, scale and cell counts."""

from dataclasses import KW_ONLY
from functools import partial
from math import ceil

import numpy as np

from .._base import ANY_METHOD, outcome_of
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import Description, Null, Statistic
from .._compare.location import location_shift
from .._compare.sides import Sides
from .._design.contrast import Contrast
from .._explain.summary import superiority_line
from .._geometry.ranks import Ranks
from .._geometry.scores import orthonormal_powers
from .._input.declaration import declares_parameters
from .._input.parameters import ALTERNATIVE, integer, options, parameter
from .._statistics.adjusted.counts import adjusted_cell_counts
from .._statistics.adjusted.ranks import adjusted_mann_whitney, adjusted_sum_of_squares
from .._statistics.cell_counts import CellCounts
from .._statistics.columns import column_asymptotics, is_large_sample
from .._statistics.pooled import PooledData
from .._statistics.rank_sums import MannWhitney, standard_scores, sum_of_squares
from .._statistics.signed_ranks import signed_ranks
from .._typing import Floats
from .univariate import ColumnTest, check_direction

#: The statistics that can be one-sided.
_DIRECTED = "mann_whitney", "signed_rank"
#: ``n_bins="auto"`` takes one bin for every ten pooled rows, within the two bounds
#: below.
_ROWS_PER_BIN = 10
_FEWEST_BINS = 2
_MOST_BINS = 10


@declares_parameters()
class RankTest(ColumnTest):
    """Rank tests of location and scale, and the chi-square test on quantile bins.

    For one feature. Ties get midranks, and every variance is the exact one for those
    ranks. See :ref:`ranks`.

    Parameters
    ----------
    statistic : str, default="lepage"
        - ``"lepage"``: the squared Wilcoxon plus the squared Ansari-Bradley z-score.
        - ``"cucconi"``: Cucconi's form in the squared ranks from either end.
        - ``"mann_whitney"``: U, the pairs in which X is the greater; ties count half.
        - ``"signed_rank"``: for pairs, as :func:`scipy.stats.wilcoxon` at its defaults,
          but exact whenever at most 13 differences are not zero.
        - ``"chi2"``: Pearson's statistic on bins of equal pooled probability.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        For ``"mann_whitney"`` and ``"signed_rank"``. As in SciPy, ``"greater"``
        means that X has the greater values.
    n_bins : int or "auto", default="auto"
        For ``"chi2"``. ``"auto"`` is one for every ten rows, from 2 to 10. Tied values
        share a bin, so there may be fewer.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` is in closed form for ``"mann_whitney"`` and ``"signed_rank"``,
        ties included, and otherwise goes through every split. See :ref:`pvalues` for
        what ``"auto"`` takes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
    superiority_ : float
        For ``"mann_whitney"`` and ``"signed_rank"``, on two samples: the chance that a
        value of X is greater than one of Y in its stratum, pair or set, with ties
        counting half.
    shift_ : float
        In the same cases, the median of X less Y over those pairs (Hodges-Lehmann), in
        the data's units or in seconds. Missing and infinite values are left out.
    shift_interval_ : tuple of float
        Its 95% interval.
    sample_scores_ : ndarray of shape (n_rows,)
        The values themselves.
    {shared_attributes}

    References
    ----------
    Lepage (1971), "A combination of Wilcoxon's and Ansari-Bradley's statistics".

    Cucconi (1968), "Un nuovo test non parametrico per il confronto fra due gruppi di
    valori campionari".

    Mann and Whitney (1947), "On a test of whether one of two random variables is
    stochastically larger than the other".

    Examples
    --------
    >>> from sklearn_twosample import RankTest
    >>> test = RankTest("mann_whitney", alternative="less").fit([1, 2, 3], [4, 5, 6])
    >>> test.statistic_, round(test.pvalue_, 3)
    (0.0, 0.05)
    """

    statistic: str = parameter(
        "lepage", options("lepage", "cucconi", "mann_whitney", "signed_rank", "chi2")
    )
    _: KW_ONLY
    alternative: str = parameter("two-sided", ALTERNATIVE)
    n_bins: int | str = parameter("auto", options("auto") | integer(2, 100))
    method: str = parameter("auto", ANY_METHOD)

    @property
    def supports_weights(self) -> bool:  # type: ignore[override]
        return self.statistic == "mann_whitney"

    def _is_one_sided(self) -> bool:
        return self.alternative != "two-sided"

    def _can_include(self) -> bool:
        return self.statistic != "signed_rank" and super()._can_include()

    def _of_columns(self, pooled: PooledData) -> Statistic:
        check_direction(self.statistic, self.alternative, _DIRECTED)
        if self.statistic == "signed_rank":
            if pooled.geometry.has_missing:
                raise ValueError(
                    "A pair with a missing value has no signed rank. Use "
                    "nan_policy='omit', or FeaturewiseTest."
                )
            return signed_ranks(pooled, self.alternative)
        if self.statistic == "mann_whitney":
            if pooled.design.adjusts_scores:
                return adjusted_mann_whitney(pooled, self.alternative)
            return MannWhitney(pooled, self.alternative).statistic()
        if self.statistic == "chi2":
            return _chi_square_on_bins(pooled, self._number_of_bins(pooled.size))
        midranks = pooled.geometry.ranks.midranks()
        if self.statistic == "lepage":
            location, scale = _lepage_scores(midranks, pooled.contrast)
        else:
            location, scale = _cucconi_scores(midranks, pooled.contrast)
        return _location_and_scale(pooled, location, scale)

    def _number_of_bins(self, n_rows: int) -> int:
        if isinstance(self.n_bins, str):
            return min(_MOST_BINS, max(_FEWEST_BINS, n_rows // _ROWS_PER_BIN))
        return int(self.n_bins)

    def _describe(self, pooled: PooledData, values: Floats) -> Description:
        """For a statistic of location on two samples, add the size of the shift."""
        description = super()._describe(pooled, values)
        if self.statistic not in _DIRECTED or pooled.design.count > 2:
            return description
        sides = Sides(pooled.samples.labels, 0, pooled.samples.variables)
        shift = location_shift(pooled.raw.geometry.dense[:, 0], sides)
        return description.with_attributes(**shift)

    def _is_for_pairs(self) -> bool:
        return self.statistic == "signed_rank"

    def findings(self, alpha: float) -> list[str]:
        # Only a directed statistic, on two samples, measures a shift.
        if not hasattr(self, "shift_"):
            return []
        figures = self.superiority_, self.shift_, self.shift_interval_
        return [superiority_line(outcome_of(self), *figures)]


def _chi_square_on_bins(pooled: PooledData, n_bins: int) -> Statistic:
    """Return Pearson's statistic of each column, on bins of equal pooled counts."""
    ranks = pooled.geometry.ranks
    bins = Ranks((ranks.midranks() - 0.5) * n_bins // pooled.size)
    if pooled.design.adjusts_scores:
        return adjusted_cell_counts(pooled, bins, "chi2")
    # Tied values share a bin, so a column may fill fewer than were asked for.
    degrees_of_freedom = bins.last.sum(axis=1) - 1

    def chi_square_null(column: int) -> Null:
        weights = np.ones(degrees_of_freedom[column])
        return partial(weighted_chi_square, weights=weights)

    statistic = CellCounts(pooled, bins, "chi2").statistic()
    statistic = statistic.with_closed_forms(columns=column_asymptotics(chi_square_null))
    # More bins than "auto" would take need more rows to fill them.
    if is_large_sample(ranks, pooled.contrast, times=ceil(n_bins / _MOST_BINS)):
        return statistic.with_closed_forms(auto=lambda _: "asymptotic")
    return statistic


def _location_and_scale(
    pooled: PooledData, location: Floats, scale: Floats
) -> Statistic:
    """Return Lepage's or Cucconi's statistic of every column, from its two scores.

    ``location`` and ``scale`` are standardised scores of shape (N, columns). Each is
    summed over X, and the squares of the two sums are added.
    """
    if pooled.design.adjusts_scores:
        return adjusted_sum_of_squares(pooled, location, scale)
    statistic = sum_of_squares(pooled, location, scale)
    if is_large_sample(pooled.geometry.ranks, pooled.contrast):
        return statistic.with_closed_forms(auto=lambda _: "asymptotic")
    return statistic


def _lepage_scores(midranks: Floats, contrast: Contrast) -> tuple[Floats, Floats]:
    """Return Wilcoxon's scores and Ansari and Bradley's, both standardised."""
    from_nearer_end = np.minimum(midranks, len(midranks) + 1 - midranks)
    wilcoxon = standard_scores(midranks, contrast)
    ansari_bradley = standard_scores(from_nearer_end, contrast)
    return wilcoxon, ansari_bradley


def _cucconi_scores(midranks: Floats, contrast: Contrast) -> tuple[Floats, Floats]:
    """Return a linear and a quadratic score whose squared sums add up to Cucconi's.

    His statistic is half the Mahalanobis form of the squared ranks from either end.
    Those span the linear and quadratic scores, so orthonormal ones give the same form.
    """
    linear, quadratic = orthonormal_powers(midranks, 2)
    return (
        standard_scores(linear, contrast) / np.sqrt(2),
        standard_scores(quadratic, contrast) / np.sqrt(2),
    )
