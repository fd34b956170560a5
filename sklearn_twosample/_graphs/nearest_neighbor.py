"""The nearest-neighbour tests."""

from dataclasses import KW_ONLY
from functools import partial

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import normal
from .._calibration.statistic import ClosedForms, Statistic
from .._geometry.neighbors import check_n_neighbors
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, integer, options, parameter
from .._statistics.graph_counts import EdgeCounts, both, edges_to
from .._statistics.pooled import PooledData
from .._typing import Metric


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
        total = k * size
        statistic = partial(Statistic, scale=lambda _: 1.0, describe=graph.describe)
        if self.statistic == "mondal":
            within_x, within_y = lambda m, n: (1, 0), lambda m, n: (0, 1)
            sides = graph.centred(within_x, within_y, rescale=False)
            return statistic(lambda batch: np.abs(sides(batch)).sum(axis=1) / total)
        mean, variance = graph.moments(both)
        forms = ClosedForms(asymptotic=lambda v: normal(v * total - mean, variance))
        return statistic(lambda batch: graph.within(batch) / total, closed_forms=forms)
