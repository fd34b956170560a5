"""A test of each column, with the family-wise error held."""

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._explain.evidence import column_record
from .._geometry.pooled import Pooled
from .._geometry.symmetry import depth_allowed, observed_cells, symmetry_stats
from .._input.parameters import NONE, PROPORTION, instance, options
from .._input.tables import quoted
from .._ranks.ecdf import ECDFTest
from .._typing import Attributes, Flags, Floats, Seed
from .columns import Columns, Tally
from .multiplicity import adjusted

_COLUMNS_NAMED = 5


class FeaturewiseTest(SelectorMixin, BaseTwoSampleTest):
    """Which columns differ? Also a feature selector.

    One univariate test is run on every column, with the same labellings. The
    statistics are standardised, and the largest gives the global p-value. See
    :ref:`combined`.

    Parameters
    ----------
    test : two-sample test, default=None
        The test of one column; None is ``ECDFTest("ad")``. An :class:`ECDFTest` takes
        all the columns in one compiled pass. This test's shared parameters take the
        place of its own.
    alpha : float, default=0.05
        The columns whose adjusted p-value is at most this are selected.
    correction : {"westfall-young", "benjamini-hochberg"}, default="westfall-young"
        The first holds the chance of any false selection, by stepping down through
        the largest statistics. The second holds the false discovery rate, and with
        many columns needs many permutations.
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The largest of ``zscores_``.
    statistics_ : ndarray of shape (n_features,)
        Each column's statistic.
    zscores_ : ndarray of shape (n_features,)
        Those statistics, standardised under the null.
    pvalues_ : ndarray of shape (n_features,)
        Each column's own p-value.
    adjusted_pvalues_ : ndarray of shape (n_features,)
        The p-values after ``correction``.
    feature_symmetry_stats_ : ndarray of shape (n_features, 2, 2**depth - 1)
        Each column's symmetry statistics.
    sample_scores_ : ndarray of shape (n_rows,)
        The values of the column with the largest z-score.
    {shared_attributes}

    References
    ----------
    Westfall and Young (1993), "Resampling-based multiple testing".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import FeaturewiseTest
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 100, 20))
    >>> Y[:, 3] += 1
    >>> FeaturewiseTest(random_state=0).fit(X, Y).get_support(indices=True)
    array([3])
    """

    _constraints = {
        "test": NONE | instance(BaseTwoSampleTest, "a two-sample test"),
        "alpha": PROPORTION,
        "correction": options("westfall-young", "benjamini-hochberg"),
    }

    _column_labels_: list[str] | None
    adjusted_pvalues_: Floats
    zscores_: Floats

    def __init__(
        self,
        test: BaseTwoSampleTest | None = None,
        *,
        alpha: float = 0.05,
        correction: str = "westfall-young",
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
        self.test = test
        self.alpha = alpha
        self.correction = correction

    def _statistic(self, pooled: Pooled) -> Statistic:
        test = ECDFTest("ad") if self.test is None else self.test
        tally = Tally(Columns(test, pooled))

        def describe() -> Attributes:
            pvalues = tally.as_extreme / tally.total
            if self.correction == "westfall-young":
                corrected = adjusted(tally.stepped, tally.order, tally.total)
            else:
                corrected = false_discovery_control(pvalues)
            m, n, best = pooled.m, pooled.n, int(tally.order[0])
            labels = pooled.samples.columns
            cells = observed_cells(pooled.ranks, m, n, depth_allowed(m, n))
            return {
                "statistics_": tally.statistics,
                "zscores_": tally.zscores,
                "pvalues_": pvalues,
                "adjusted_pvalues_": corrected,
                "feature_symmetry_stats_": symmetry_stats(cells),
                "sample_scores_": pooled.dense[:, best].copy(),
                "_column_": column_record(pooled, best),
                "_column_labels_": labels and list(map(quoted, labels)),
            }

        return Statistic(of=tally, scale=lambda _: tally.scale, describe=describe)

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self.adjusted_pvalues_ <= self.alpha

    def _column_name(self, index: int) -> str:
        return self._column_labels_[index] if self._column_labels_ else str(index)

    def _findings(self, alpha: float) -> list[str]:
        pvalues = self.adjusted_pvalues_
        found = [int(j) for j in np.argsort(-self.zscores_) if pvalues[j] <= alpha]
        if not found:
            return [
                "No column passes the Benjamini-Hochberg correction, which needs more "
                "permutations the more columns there are."
            ]
        names = ", ".join(map(self._column_name, found[:_COLUMNS_NAMED]))
        if len(found) > _COLUMNS_NAMED:
            names += f" and {len(found) - _COLUMNS_NAMED:,} more"
        verb = "differs" if len(found) == 1 else "differ"
        return [f"Of {len(pvalues):,} columns, {len(found):,} {verb}: {names}."]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
