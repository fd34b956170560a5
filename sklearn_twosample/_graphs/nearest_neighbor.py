"""The nearest-neighbour tests."""

from dataclasses import KW_ONLY

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import normal
from .._calibration.resampled import Significance
from .._calibration.statistic import ClosedForms, Statistic
from .._design.batch import Batch
from .._geometry.neighbors import check_n_neighbors
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, integer, options, parameter
from .._statistics.graph_counts import EdgeCounts, edges_to, plain_sum
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric


@declares_parameters()
class NearestNeighborTest(BaseTwoSampleTest):
    """Do too many of each row's nearest neighbours come from its own sample?

    See :ref:`graphs`.

    Parameters
    ----------
    n_neighbors : int, default=3
        The neighbours of each row; fewer than the pooled rows.
    statistic : {"schilling", "mondal"}, default="schilling"
        ``"schilling"`` is the share of neighbours from the row's own sample.
        ``"mondal"`` takes that share over X and over Y apart, and averages their
        absolute gaps from chance, weighted by size; it also sees a change of scale.
    {metric}
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"asymptotic"``, for ``"schilling"``, is normal with the exact moments;
        ``"auto"`` never takes it. ``"exact"`` goes through every split.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic, as defined above.
    {edges}
    {shared_attributes}

    References
    ----------
    Schilling (1986), "Multivariate two-sample tests based on nearest neighbors".

    Henze (1988), "A multivariate two-sample test based on the number of nearest
    neighbor type coincidences".

    Mondal, Biswas and Ghosh (2015), "On high dimensional two-sample tests based on
    nearest neighbors".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import NearestNeighborTest
    >>> Z, species = load_iris(return_X_y=True)
    >>> NearestNeighborTest().fit(Z[species == 0], Z[species == 1]).statistic_
    1.0
    """

    n_neighbors: int = parameter(3, integer(1))
    statistic: str = parameter("schilling", options("schilling", "mondal"))
    _: KW_ONLY
    metric: Metric = parameter("euclidean", METRIC)
    method: str = parameter("auto", ANY_METHOD)

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        k, size = int(self.n_neighbors), pooled.size
        if k >= size:
            raise ValueError(
                f"n_neighbors is {k}, but each of the {size} pooled rows has only "
                f"{size - 1} others. Use fewer neighbours."
            )
        check_n_neighbors(k, size)
        graph = EdgeCounts(edges_to(pooled.geometry.neighbors(self.metric, k)), pooled)
        if self.statistic == "mondal":
            return _mondal_statistic(graph)
        return _schilling_statistic(graph)


def _schilling_statistic(graph: EdgeCounts) -> Statistic:
    """Return the share of the edges that lie within a sample, with its normal limit."""
    n_edges = len(graph.edges)
    mean, variance = graph.moments(plain_sum)

    def normal_limit(share: float) -> Significance:
        return normal(share * n_edges - mean, variance)

    return Statistic(
        lambda batch: graph.within(batch) / n_edges,
        scale=lambda _: 1.0,
        describe=graph.describe,
        closed_forms=ClosedForms(asymptotic=normal_limit),
    )


def _mondal_statistic(graph: EdgeCounts) -> Statistic:
    """Return the statistic of Mondal, Biswas and Ghosh.

    The counts of the edges within X and within Y are each set against their null mean.
    The two absolute gaps are added, and divided by the number of edges.
    """
    gaps = graph.centred(_within_x, _within_y, rescale=False)

    def function(batch: Batch) -> Floats:
        return np.abs(gaps(batch)).sum(axis=1) / len(graph.edges)

    return Statistic(function, scale=lambda _: 1.0, describe=graph.describe)


def _within_x(m: int, n: int) -> tuple[int, int]:
    """Return the factors of R1 and R2 that count the edges within X alone."""
    return 1, 0


def _within_y(m: int, n: int) -> tuple[int, int]:
    """Return the factors of R1 and R2 that count the edges within Y alone."""
    return 0, 1
