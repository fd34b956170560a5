"""Several tests as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Combination, Resampled
from .._geometry.pooled import Pooled
from .._input.parameters import METRIC, NONE, Constraint
from .._typing import Attributes, Floats, Metric, Seed
from .members import Member, default_members
from .multiplicity import member_results, ranking, refined_pvalues
from .search import TwoSampleSearch

_TESTS = Constraint(
    "a list of two-sample tests",
    lambda tests: (
        isinstance(tests, list | tuple)
        and len(tests) > 0
        and all(isinstance(test, BaseTwoSampleTest) for test in tests)
    ),
)


class OmnibusTest(BaseTwoSampleTest):
    """The test to reach for when you do not know how the samples might differ.

    Several tests are run on the same labellings. Their p-values are combined, and the
    combination is set against its own permutation distribution, so the level is exact.
    See :ref:`combined`.

    Parameters
    ----------
    tests : list of two-sample tests, default=None
        The members, with equal weights; this test's shared parameters take the place
        of theirs. None is a weighted set that suits the data: one for a single
        feature, one for many, and one for distances alone.
    metric : str or callable, default="euclidean"
        As in :class:`EnergyTest`. It passes to each member that has the default
        metric. With another metric, or with sparse input, the default members look
        only at the distances.
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``-log10`` of the weighted harmonic mean of the members' p-values.
    results_ : dict of columns
        For each member: ``test`` (its name), ``weight``, ``statistic``, ``pvalue``,
        ``adjusted_pvalue`` (Westfall-Young), ``zscore`` and ``rank``.
    sample_scores_ : ndarray of shape (n_rows,)
        Those of the member of rank 1.
    {shared_attributes}

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import OmnibusTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> OmnibusTest(random_state=0).fit(Z[cultivar == 1], Z[cultivar == 2]).pvalue_
    0.001
    """

    _constraints = {"tests": NONE | _TESTS, "metric": METRIC}

    results_: dict[str, Any]

    def __init__(
        self,
        tests: Sequence[BaseTwoSampleTest] | None = None,
        *,
        metric: Metric = "euclidean",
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
        self.metric = metric
        self.tests = tests

    def _pairwise(self) -> bool:
        given = self.tests if self.tests and _TESTS.accepts(self.tests) else []
        return super()._pairwise() or any(test._pairwise() for test in given)

    def _statistic(self, pooled: Pooled) -> Combination:
        if self.tests is None:
            members = default_members(pooled, self.metric)
        else:
            members = [self._member(test, pooled) for test in self.tests]
        weights = np.array([member.weight for member in members], np.float64)
        weights /= weights.sum()

        def harmonic(parts: list[Resampled]) -> Floats:
            return np.log10(np.sum(weights[:, None] / refined_pvalues(parts), axis=0))

        def describe(parts: list[Resampled]) -> Attributes:
            winner = members[ranking(parts)[0]].statistic.describe()
            names = {"test": [member.name for member in members], "weight": weights}
            kept = {
                key: winner[key]
                for key in ("sample_scores_", "_column_")
                if key in winner
            }
            return kept | {"results_": names | member_results(parts)}

        return Combination([member.statistic for member in members], harmonic, describe)

    def _member(self, test: BaseTwoSampleTest, pooled: Pooled) -> Member:
        name = " ".join(repr(test).split())
        key = "estimator__metric" if isinstance(test, TwoSampleSearch) else "metric"
        if self.metric != "euclidean" and test.get_params().get(key) == "euclidean":
            test = clone(test).set_params(**{key: self.metric})
        return Member(name, 1, test._prepare(pooled))

    def _findings(self, alpha: float) -> list[str]:
        best = self.results_["test"][self.results_["rank"].argmin()]
        return [f"The member with the strongest evidence: {best}."]
