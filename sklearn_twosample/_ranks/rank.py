"""The classical rank tests of location, scale and cell counts."""

from functools import partial

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import Statistic
from .._geometry.pooled import Pooled
from .._input.parameters import integer, options
from .._typing import Attributes, Floats, Seed
from .linear import mann_whitney, standard_scores, sum_of_squares
from .univariate import ALTERNATIVE, check_direction, only_column


class RankTest(BaseTwoSampleTest):
    """Rank tests of location and scale, and the chi-square test on quantile bins.

    For one feature. Ties get midranks, and every variance is the exact one for those
    ranks. See :ref:`ranks`.

    Parameters
    ----------
    statistic : {"lepage", "cucconi", "mann_whitney", "chi2"}, default="lepage"
        - ``"lepage"``: the squared Wilcoxon plus the squared Ansari-Bradley z-score.
        - ``"cucconi"``: Cucconi's form in the squared ranks from either end.
        - ``"mann_whitney"``: U, the pairs in which X is the greater; ties count half.
        - ``"chi2"``: Pearson's statistic on bins of equal pooled probability.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        For ``"mann_whitney"``. As in :func:`scipy.stats.mannwhitneyu`, ``"greater"``
        means that X has the greater values.
    n_bins : int or "auto", default="auto"
        For ``"chi2"``. ``"auto"`` is one for every ten rows, from 2 to 10. Tied values
        share a bin, so there may be fewer.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` is SciPy's null for ``"mann_whitney"`` without ties, and otherwise
        every split. See :ref:`pvalues` for what ``"auto"`` takes.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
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

    _constraints = {
        "statistic": options("lepage", "cucconi", "mann_whitney", "chi2"),
        "alternative": ALTERNATIVE,
        "n_bins": options("auto") | integer(2, 100),
        "method": ANY_METHOD,
    }

    def __init__(
        self,
        statistic: str = "lepage",
        *,
        alternative: str = "two-sided",
        n_bins: int | str = "auto",
        method: str = "auto",
        n_permutations: int = 999,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_permutations, nan_policy, n_jobs, random_state, verbose
        )
        self.statistic = statistic
        self.alternative = alternative
        self.n_bins = n_bins

    def _statistic(self, pooled: Pooled) -> Statistic:
        check_direction(self.statistic, self.alternative, ("mann_whitney",))
        values = only_column(pooled, type(self).__name__)
        m, n, ranks = pooled.m, pooled.n, pooled.ranks

        def describe() -> Attributes:
            return {"sample_scores_": values}

        if self.statistic == "mann_whitney":
            return mann_whitney(ranks, m, n, self.alternative, describe)
        midranks, n_bins = ranks.midranks()[:, 0], 2
        if self.statistic == "chi2":
            automatic = min(10, max(2, (m + n) // 10))
            n_bins = automatic if isinstance(self.n_bins, str) else int(self.n_bins)
            scores = _bin_scores(midranks, m, n_bins)
        else:
            scores = (_lepage if self.statistic == "lepage" else _cucconi)(midranks, m)
        statistic = sum_of_squares(scores, m, describe)
        if self.statistic == "chi2":
            weights = np.ones(scores.shape[1] - 1)
            statistic.asymptotic = partial(weighted_chi_square, weights=weights)
        if ranks.is_large(m, n, times=-(-n_bins // 10)):
            statistic.auto = "asymptotic"
        return statistic


def _lepage(midranks: Floats, m: int) -> Floats:
    from_end = np.minimum(midranks, len(midranks) + 1 - midranks)
    return np.column_stack([standard_scores(midranks, m), standard_scores(from_end, m)])


def _cucconi(midranks: Floats, m: int) -> Floats:
    """The squared ranks from either end span the linear and quadratic scores.

    Cucconi's statistic is half their Mahalanobis form, so we make them orthonormal.
    """
    linear = standard_scores(midranks, m)
    quadratic = standard_scores((midranks - midranks.mean()) ** 2, m)
    residual = np.zeros(len(midranks))
    if quadratic.any():
        residual = quadratic - linear * np.sum(linear * quadratic) / np.sum(linear**2)
        # With two distinct values, all scores say the same.
        residual *= np.abs(residual).max() > 1e-9 * np.abs(quadratic).max()
    return np.column_stack([linear, standard_scores(residual, m)]) / np.sqrt(2)


def _bin_scores(midranks: Floats, m: int, n_bins: int) -> Floats:
    size = len(midranks)
    bins = ((midranks - 0.5) * n_bins // size).astype(np.intp)
    shares = np.bincount(bins) / size
    used = np.flatnonzero(shares)
    table = np.equal.outer(np.arange(len(shares)), used) - shares[used]
    return (table / np.sqrt(shares[used] * (m * (size - m) / size)))[bins]
