"""The run test along a short Hamiltonian path."""

from dataclasses import KW_ONLY, replace
from functools import partial

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import discrete_lower_tail, log_binomial
from .._calibration.resampled import Significance
from .._calibration.statistic import Description, Statistic
from .._geometry.graphs import path_edges
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, options, parameter
from .._statistics.columns import of_single_column
from .._statistics.ecdf_norms import EcdfNorm
from .._statistics.graph_counts import EdgeCounts
from .._statistics.pooled import PooledData
from .._statistics.rank_sums import MannWhitney
from .._typing import Metric


@declares_parameters()
class HamiltonianRunTest(BaseTwoSampleTest):
    """The Wald-Wolfowitz run test, along a short path through all the pooled rows.

    The path takes the shortest edges first. Its null distribution is exact in any
    dimension, and it sees a change of scale where tests on trees fail. See
    :ref:`graphs`.

    Parameters
    ----------
    statistic : {"runs", "wilcoxon", "ks"}, default="runs"
        The number of runs; or, of the places on the path, Mann and Whitney's U or the
        Kolmogorov-Smirnov distance, both two-sided.
    {metric}
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        The exact null of the runs is cheap at any size, and ``"auto"`` takes it. The
        other statistics behave as in :class:`RankTest` and :class:`ECDFTest`.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic. Few runs are evidence of a difference.
    path_ : ndarray of shape (m + n,)
        The input rows in path order.
    edges_ : ndarray of shape (m + n - 1, 2)
        The path, as pairs of input rows.
    sample_scores_ : ndarray of shape (n_rows,)
        Each row's place on the path, from 0.
    {shared_attributes}

    References
    ----------
    Biswas, Mukhopadhyay and Ghosh (2014), "A distribution-free two-sample run test
    applicable to high-dimensional data".

    Examples
    --------
    >>> from sklearn_twosample import HamiltonianRunTest
    >>> test = HamiltonianRunTest().fit([3, 1, 2], [6, 4, 5])
    >>> test.statistic_, round(test.pvalue_, 3), test.path_
    (2.0, 0.1, array([1, 2, 0, 4, 5, 3]))
    """

    statistic: str = parameter("runs", options("runs", "wilcoxon", "ks"))
    _: KW_ONLY
    metric: Metric = parameter("euclidean", METRIC)
    method: str = parameter("auto", ANY_METHOD)

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        path = pooled.geometry.path(self.metric)
        places = np.empty(pooled.size)
        places[path] = np.arange(pooled.size)

        def describe() -> Description:
            input_rows = pooled.samples.rows[path]
            attributes = {"path_": input_rows, "edges_": path_edges(input_rows)}
            return Description(places, attributes, is_label_independent=True)

        if self.statistic == "runs":
            exact_null = partial(_runs_null, pooled.m, pooled.n)
            edges = EdgeCounts(path_edges(path), pooled)
            runs = edges.mixed_edges(plus=1, exact_null=exact_null)
            return replace(runs, describe=describe)
        along_path = pooled.with_data(places[:, None])
        if self.statistic == "ks":
            statistic = EcdfNorm(along_path, "ks", "two-sided").statistic()
        else:
            statistic = MannWhitney(along_path, "two-sided").statistic()
        return of_single_column(statistic, describe)


def _runs_null(m: int, n: int, observed: float) -> Significance:
    """Return Wald and Wolfowitz's exact chance of at most ``observed`` runs.

    There are C(m - 1, r - 1) ways to cut m rows into r runs.
    """
    runs = np.arange(2.0, 2 * min(m, n) + 2)
    # The sample that the path begins with has `more` of the runs, the other `fewer`.
    fewer, more = runs // 2, (runs + 1) // 2
    x_first = log_binomial(m - 1, more - 1) + log_binomial(n - 1, fewer - 1)
    y_first = log_binomial(m - 1, fewer - 1) + log_binomial(n - 1, more - 1)
    return discrete_lower_tail(observed, runs, np.logaddexp(x_first, y_first))
