"""The classical rank tests of location, scale and cell counts."""

from dataclasses import KW_ONLY
from functools import partial

import numpy as np

from .._base import ANY_METHOD
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import Description, Statistic
from .._compare.location import location_shift
from .._compare.sides import Sides
from .._design.contrast import Contrast
from .._explain.sentences import shift_sentences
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

_DIRECTED = "mann_whitney", "signed_rank"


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
        ``"exact"`` is in closed form for ``"mann_whitney"``, ties included, and
        otherwise every split. See :ref:`pvalues` for what ``"auto"`` takes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
    superiority_ : float
        For those two, on two samples: the chance that a value of X is greater than one
        of Y in its stratum, pair or set, with ties counting half.
    shift_ : float
        There, the median of X less Y over those pairs (Hodges-Lehmann), in the data's
        units or in seconds. Missing and infinite values are left out.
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
    def supports_weights(self) -> bool:
        return self.statistic == "mann_whitney"

    def _can_include(self) -> bool:
        return self.statistic != "signed_rank" and super()._can_include()

    def _of_columns(self, pooled: PooledData) -> Statistic:
        check_direction(self.statistic, self.alternative, *_DIRECTED)
        if self.statistic == "signed_rank":
            if pooled.geometry.has_missing:
                raise ValueError(
                    "A pair with a missing value has no signed rank. Use "
                    "nan_policy='omit', or FeaturewiseTest."
                )
            return signed_ranks(pooled, self.alternative)
        is_adjusted = pooled.design.adjusts_scores
        if self.statistic == "mann_whitney":
            if is_adjusted:
                return adjusted_mann_whitney(pooled, self.alternative)
            return MannWhitney(pooled, self.alternative).statistic()
        ranks, size, n_bins = pooled.geometry.ranks, pooled.size, 2
        if self.statistic == "chi2":
            automatic = min(10, max(2, size // 10))
            n_bins = automatic if isinstance(self.n_bins, str) else int(self.n_bins)
            bins = Ranks((ranks.midranks() - 0.5) * n_bins // size)
            if is_adjusted:
                return adjusted_cell_counts(pooled, bins, "chi2")
            df = bins.last.sum(axis=1) - 1
            nulls = column_asymptotics(
                lambda j: partial(weighted_chi_square, weights=np.ones(df[j]))
            )
            counts = CellCounts(pooled, bins, "chi2")
            statistic = counts.statistic().with_closed_forms(columns=nulls)
        else:
            scores_of = _lepage if self.statistic == "lepage" else _cucconi
            scores = scores_of(ranks.midranks(), pooled.contrast)
            if is_adjusted:
                return adjusted_sum_of_squares(pooled, *scores)
            statistic = sum_of_squares(pooled, *scores)
        if is_large_sample(ranks, pooled.contrast, times=-(-n_bins // 10)):
            return statistic.with_closed_forms(auto=lambda _: "asymptotic")
        return statistic

    def _details(self, pooled: PooledData, values: Floats) -> Description:
        details = super()._details(pooled, values)
        if self.statistic not in _DIRECTED or pooled.design.count > 2:
            return details
        shares = Sides(pooled.samples.labels, 0, pooled.samples.variables)
        return details.with_attributes(
            **location_shift(pooled.raw.geometry.dense[:, 0], shares)
        )

    def findings(self, alpha: float) -> list[str]:
        return shift_sentences(self) if hasattr(self, "shift_") else []


def _lepage(midranks: Floats, contrast: Contrast) -> tuple[Floats, Floats]:
    from_end = np.minimum(midranks, len(midranks) + 1 - midranks)
    return standard_scores(midranks, contrast), standard_scores(from_end, contrast)


def _cucconi(midranks: Floats, contrast: Contrast) -> tuple[Floats, Floats]:
    """The squared ranks from either end span the linear and quadratic scores.

    Cucconi's statistic is half their Mahalanobis form, so we make them orthonormal.
    """
    powers = orthonormal_powers(midranks, 2)
    linear, quadratic = (standard_scores(power, contrast) for power in powers)
    return linear / np.sqrt(2), quadratic / np.sqrt(2)
