"""The run test on the minimum spanning tree."""

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._input.parameters import METRIC
from .._statistics.graph_counts import EdgeCounts
from .._statistics.pooled import PooledData
from .._typing import Metric, Seed


class FriedmanRafskyTest(BaseTwoSampleTest):
    """Do too few edges of the minimum spanning tree join the two samples?

    With many features it misses a change of scale, which :class:`EdgeCountTest` and
    :class:`HamiltonianRunTest` find. See :ref:`graphs`.

    Parameters
    ----------
    {metric}
    {graph_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The number of runs: 1 plus the edges that join the samples.
    {edges}
    {shared_attributes}

    References
    ----------
    Friedman and Rafsky (1979), "Multivariate generalizations of the Wald-Wolfowitz and
    Smirnov two-sample tests".

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import FriedmanRafskyTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> FriedmanRafskyTest().fit(Z[cultivar == 1], Z[cultivar == 2]).statistic_
    33.0
    """

    _constraints = {"metric": METRIC, "method": ANY_METHOD}

    def __init__(
        self,
        *,
        metric: Metric = "euclidean",
        method: str = "auto",
        n_permutations: int | str = 999,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_permutations, nan_policy, n_jobs, random_state, verbose
        )
        self.metric = metric

    def _statistic(self, pooled: PooledData) -> Statistic:
        return EdgeCounts(pooled.geometry.trees(self.metric, 1), pooled).mixed(offset=1)
