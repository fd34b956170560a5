"""A test of each column, with the family-wise error held."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest
from .._calibration.labellings import Batch
from .._calibration.statistic import RELATIVE_TOLERANCE, Statistic
from .._explain.evidence import column_name, column_record
from .._geometry.pooled import Pooled
from .._geometry.symmetry import depth_allowed, observed_cells, symmetry_stats
from .._input.parameters import NONE, PROPORTION, instance, options
from .._ranks.ecdf import ECDFTest
from .._typing import Attributes, Flags, Floats, Seed
from .multiplicity import adjusted, step_down

#: The statistics, of so many labellings and columns, that are in memory at once.
_MOST_VALUES = 2**21
_PILOT_LABELLINGS = 256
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
        tally = _Tally(_Columns(test, pooled))

        def describe() -> Attributes:
            pvalues = tally.as_extreme / tally.total
            if self.correction == "westfall-young":
                corrected = adjusted(tally.stepped, tally.order, tally.total)
            else:
                corrected = false_discovery_control(pvalues)
            m, n, best = pooled.m, pooled.n, int(tally.order[0])
            cells = observed_cells(pooled.ranks, m, n, depth_allowed(m, n))
            return {
                "statistics_": tally.statistics,
                "zscores_": tally.zscores,
                "pvalues_": pvalues,
                "adjusted_pvalues_": corrected,
                "feature_symmetry_stats_": symmetry_stats(cells),
                "sample_scores_": pooled.dense[:, best].copy(),
                "_column_": column_record(pooled, best),
            }

        return Statistic(of=tally, scale=lambda _: tally.scale, describe=describe)

    def _get_support_mask(self) -> Flags:
        check_is_fitted(self)
        return self.adjusted_pvalues_ <= self.alpha

    def _findings(self, alpha: float) -> list[str]:
        labels = getattr(self, "feature_names_in_", None)
        return [name_columns(self.adjusted_pvalues_, self.zscores_, labels, alpha)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def name_columns(pvalues: Floats, zscores: Floats, labels: Any, alpha: float) -> str:
    found = [int(j) for j in np.argsort(-zscores) if pvalues[j] <= alpha]
    if not found:
        return "No column differs once their number is allowed for."
    names = ", ".join(column_name(labels, j) for j in found[:_COLUMNS_NAMED])
    rest = f" and {len(found) - _COLUMNS_NAMED:,} more" * (len(found) > _COLUMNS_NAMED)
    verb = "differs" if len(found) == 1 else "differ"
    return f"Of {len(pvalues):,} columns, {len(found):,} {verb}: {names}{rest}."


class _Columns:
    """One test's statistic of every column, on a common scale."""

    def __init__(self, test: BaseTwoSampleTest, pooled: Pooled) -> None:
        self.count = pooled.dense.shape[1]
        self.moments: tuple[Floats, Floats] | None = None
        self.members: list[Statistic] = []
        self.values: Callable[[Batch], Floats]
        if isinstance(test, ECDFTest):
            test._check_parameters()
            self.values = norm = test._of_columns(pooled)
            if norm.norm == "squares":
                self.moments = norm.moments()
            return
        for column in pooled.dense.T:
            member = test._prepare(pooled.with_data(column[:, None].copy()))
            if isinstance(test, FeaturewiseTest) or not isinstance(member, Statistic):
                raise ValueError(
                    "The 'test' parameter of FeaturewiseTest must be a single test, "
                    f"such as ECDFTest or AugustTest; got {type(test).__name__}."
                )
            self.members.append(member)
        self.values = lambda batch: np.column_stack(
            [member.evaluate(batch) for member in self.members]
        )

    def evidence(self, values: Floats) -> Floats:
        if not self.members:
            return values
        pairs = zip(self.members, values.T, strict=True)
        return np.column_stack([member.evidence(column) for member, column in pairs])

    def tolerance(self, observed: Floats) -> Floats:
        if not self.members:
            return RELATIVE_TOLERANCE * observed
        pairs = zip(self.members, observed[:, None], strict=True)
        return np.concatenate([member.tolerance(value) for member, value in pairs])

    def null_moments(self, batch: Batch) -> tuple[Floats, Floats]:
        """Each column's mean and deviation, from labellings apart from the test's."""
        if self.moments is not None:
            return self.moments
        pilot = self.evidence(self.values(batch.source.pilot(_PILOT_LABELLINGS)))
        return pilot.mean(axis=0), pilot.std(axis=0)


class _Tally:
    """The largest z-score of each labelling. Counts for each column on the way."""

    def __init__(self, columns: _Columns) -> None:
        self._columns = columns
        self.as_extreme = np.zeros(columns.count, np.intp)
        self.stepped = np.zeros(columns.count, np.intp)

    def __call__(self, batch: Batch) -> Floats:
        size = max(16, _MOST_VALUES // self._columns.count // 16 * 16)
        return np.concatenate([self._add(part) for part in batch.split(size)])

    def _add(self, batch: Batch) -> Floats:
        values = self._columns.values(batch)
        if batch.first == 0:
            self._start(batch, values[0].copy())
        z = (self._columns.evidence(values) - self._mean) / self._deviation
        if batch.first == 0:
            self.zscores = z[0].copy()
            self.order = np.argsort(-self.zscores, kind="stable")
        reached = self.zscores - RELATIVE_TOLERANCE * self.scale
        self.as_extreme += np.sum(z >= reached, axis=0)
        self.stepped += step_down(z, reached, self.order)
        return z.max(axis=1)

    def _start(self, batch: Batch, observed: Floats) -> None:
        self.statistics, self.total = observed, batch.total
        self._mean, deviation = self._columns.null_moments(batch)
        tolerance = self._columns.tolerance(observed)
        # A column whose statistic cannot vary gets z = 0 under every labelling.
        self._deviation = np.where(deviation > tolerance, deviation, np.inf)
        self.scale = 1 + np.max(tolerance / self._deviation) / RELATIVE_TOLERANCE
