"""The classical tests on empirical distribution functions."""

from dataclasses import KW_ONLY

from .._base import ANY_METHOD
from .._calibration.statistic import Description, Statistic
from .._compare.location import ks_location
from .._compare.sides import Sides
from .._input.declaration import declares_parameters
from .._input.parameters import ALTERNATIVE, options, parameter
from .._statistics.adjusted.distributions import adjusted_ecdf_norm
from .._statistics.ecdf_norms import EcdfNorm
from .._statistics.pooled import PooledData
from .._typing import Floats
from .univariate import ColumnTest, check_direction

#: The statistics that can be one-sided.
_DIRECTED = "ks", "weighted_ks"


@declares_parameters()
class ECDFTest(ColumnTest):
    """Tests on the gap between the two empirical distribution functions F and G.

    For one feature. The gap is read only after each run of tied values. See
    :ref:`ranks`.

    Parameters
    ----------
    statistic : str, default="ks"
        With H the pooled distribution function:

        - ``"ks"``: the largest gap (Kolmogorov-Smirnov).
        - ``"weighted_ks"``: the largest gap over ``sqrt(H (1 - H) N / mn)`` (Wilcox).
        - ``"kuiper"``: the largest gap upwards plus the largest downwards.
        - ``"cvm"``: ``mn / N`` times the mean squared gap (Cramér-von Mises).
        - ``"ad"``: the same, each term over ``H (1 - H)`` (Anderson-Darling).
        - ``"wasserstein"``: the area between F and G.
        - ``"dts"``: that area, weighted by ``1 / sqrt(2 H (1 - H) / N)`` (Dowd).
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        For ``"ks"`` and ``"weighted_ks"``. As in :func:`scipy.stats.ks_2samp`,
        ``"greater"`` means that F lies above G somewhere: X has the *smaller* values.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` is in closed form for ``"ks"``, ties included, and otherwise every
        split. ``"asymptotic"`` exists for ``"ks"`` (conservative under ties),
        ``"cvm"`` and ``"ad"``. See :ref:`pvalues` for what ``"auto"`` takes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
    statistic_location_ : float
        For ``"ks"`` on two samples: the first value at which the gap is largest.
    statistic_sign_ : int
        There, 1 if F lies above G, and otherwise -1.
    sample_scores_ : ndarray of shape (n_rows,)
        The values themselves.
    {shared_attributes}

    References
    ----------
    Dowd (2020), "A new ECDF two-sample test statistic".

    Examples
    --------
    >>> from sklearn_twosample import ECDFTest
    >>> test = ECDFTest().fit([1, 2, 3, 4], [3.5, 5, 6, 7, 8])
    >>> round(test.statistic_, 2), round(test.pvalue_, 4), test.method_
    (0.8, 0.0794, 'exact')
    """

    statistic: str = parameter(
        "ks", options("ks", "weighted_ks", "kuiper", "cvm", "ad", "wasserstein", "dts")
    )
    _: KW_ONLY
    alternative: str = parameter("two-sided", ALTERNATIVE)
    method: str = parameter("auto", ANY_METHOD)

    supports_weights = True

    def _is_one_sided(self) -> bool:
        return self.alternative != "two-sided"

    def _of_columns(self, pooled: PooledData) -> Statistic:
        check_direction(self.statistic, self.alternative, _DIRECTED)
        if pooled.design.adjusts_scores:
            return adjusted_ecdf_norm(pooled, self.statistic, self.alternative)
        return EcdfNorm(pooled, self.statistic, self.alternative).statistic()

    def _describe(self, pooled: PooledData, values: Floats) -> Description:
        """For Kolmogorov-Smirnov on two samples, add where the gap is largest."""
        description = super()._describe(pooled, values)
        if self.statistic != "ks" or pooled.design.count > 2:
            return description
        sides = Sides(pooled.samples.labels, 0, pooled.samples.variables)
        location = ks_location(pooled.geometry.ranks, sides, self.alternative)
        return description.with_attributes(**location)
