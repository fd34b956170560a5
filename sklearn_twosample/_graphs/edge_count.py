"""The generalized, weighted and max-type edge-count tests."""

from dataclasses import KW_ONLY
from functools import partial

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import normal, weighted_chi_square
from .._calibration.resampled import NO_DIFFERENCE, Significance
from .._calibration.statistic import ClosedForms, Null, Statistic
from .._design.batch import Batch
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, integer, options, parameter
from .._statistics.graph_counts import EdgeCounts
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric

#: The weight of Zw in the max-type statistic, which is part of its definition.
_KAPPA = 1.14
#: At most one tree is used for every four rows. A tree has N - 1 of the N (N - 1) / 2
#: pairs of rows, so the graph then holds at most half of the pairs.
_ROWS_PER_TREE = 4


@declares_parameters()
class EdgeCountTest(BaseTwoSampleTest):
    """Tests on the edges within each sample, over several minimum spanning trees.

    With R1 and R2 the edges within X and within Y, Zw standardises
    ``(n - 1) R1 + (m - 1) R2``, which sees shifts, and Zd standardises ``R1 - R2``,
    which sees scale. See :ref:`graphs`.

    Parameters
    ----------
    statistic : {"generalized", "weighted", "max"}, default="generalized"
        ``Zw**2 + Zd**2``, ``Zw``, or ``max(1.14 Zw, abs(Zd))``.
    n_trees : int, default=5
        The number of successive trees, each of which avoids the edges of those
        before. At most one for every four rows is used, since a graph that holds
        nearly every pair can tell nothing.
    {metric}
    {graph_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
    n_trees_ : int
        The number of trees used.
    {edges}
    {shared_attributes}

    References
    ----------
    Chen and Friedman (2017), "A new graph-based two-sample test for multivariate and
    object data".

    Chen, Chen and Su (2018), "A weighted edge-count two-sample test for multivariate
    and object data".

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import EdgeCountTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> round(EdgeCountTest().fit(Z[cultivar == 1], Z[cultivar == 2]).statistic_, 2)
    37.85
    """

    statistic: str = parameter("generalized", options("generalized", "weighted", "max"))
    n_trees: int = parameter(5, integer(1))
    _: KW_ONLY
    metric: Metric = parameter("euclidean", METRIC)
    method: str = parameter("auto", ANY_METHOD)

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        n_trees = min(int(self.n_trees), pooled.size // _ROWS_PER_TREE)
        graph = EdgeCounts(pooled.geometry.trees(self.metric, n_trees), pooled)
        zscores = graph.centred(_weighted_sum, _difference, rescale=True)

        def function(batch: Batch) -> Floats:
            zw, zd = zscores(batch).T
            if self.statistic == "generalized":
                return zw**2 + zd**2
            if self.statistic == "weighted":
                return zw
            return np.maximum(_KAPPA * zw, abs(zd))

        return Statistic(
            function,
            scale=lambda _: np.sqrt(len(graph.edges)),
            closed_forms=ClosedForms(asymptotic=self._asymptotic_null(graph)),
            describe=lambda: graph.describe().with_attributes(n_trees_=n_trees),
        )

    def _asymptotic_null(self, graph: EdgeCounts) -> Null:
        """Return the limit under which Zw and Zd are independent and normal."""
        # On a regular graph, or a star, one of the two counts cannot vary.
        zw_varies = graph.moments(_weighted_sum).variance > 0
        zd_varies = graph.moments(_difference).variance > 0
        if self.statistic == "max":
            return partial(_max_type_null, zw_varies, zd_varies)
        zw_variance = 1.0 if zw_varies else 0.0
        zd_variance = 1.0 if zd_varies else 0.0
        if self.statistic == "weighted":
            return partial(normal, variance=zw_variance)
        return partial(weighted_chi_square, weights=[zw_variance, zd_variance])


def _weighted_sum(m: int, n: int) -> tuple[int, int]:
    """Return the factors of R1 and R2 in the count that Zw standardises."""
    return n - 1, m - 1


def _difference(m: int, n: int) -> tuple[int, int]:
    """Return the factors of R1 and R2 in the count that Zd standardises."""
    return 1, -1


def _max_type_null(zw_varies: bool, zd_varies: bool, observed: float) -> Significance:
    """Return the upper tail of ``max(1.14 Zw, abs(Zd))``, for independent normals.

    A z-score that cannot vary is 0.
    """
    if not (zw_varies or zd_varies):
        return NO_DIFFERENCE

    def tail(x: float) -> float:
        """Return the chance that either exceeds a positive x."""
        of_zw = ndtr(-x / _KAPPA) if zw_varies else 0.0
        of_zd = 2 * ndtr(-x) if zd_varies else 0.0
        return of_zw + of_zd - of_zw * of_zd

    # The moments of a variable that is never negative are integrals of its tail.
    mean = quad(tail, 0, np.inf)[0]
    mean_square = quad(lambda x: 2 * x * tail(x), 0, np.inf)[0]
    pvalue = tail(observed) if observed > 0 else 1.0
    return Significance(pvalue, (observed - mean) / np.sqrt(mean_square - mean**2))
