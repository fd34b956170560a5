"""The run test on the minimum spanning tree."""

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._statistics.graph_counts import EdgeCounts
from .._statistics.pooled import PooledData
from .._typing import Metric


@declares_parameters(kw_only=True)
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

    metric: Metric = parameter("euclidean", METRIC)
    method: str = parameter("auto", ANY_METHOD)

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        tree = pooled.geometry.trees(self.metric, n_trees=1)
        return EdgeCounts(tree, pooled).mixed_edges(plus=1)
