"""Rosenbaum's cross-match test."""

from functools import partial

import numpy as np
from scipy.special import gammaln

from .._base import BaseTwoSampleTest
from .._calibration.nulls import discrete_lower_tail
from .._calibration.resampled import Significance
from .._calibration.statistic import Statistic
from .._geometry.matching import optimal_matching
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._statistics.graph_counts import EdgeCounts
from .._statistics.pooled import PooledData
from .._typing import Metric

#: The optimal matching takes cubic time: about so many seconds for the most rows.
_MOST_ROWS = 2000
_SECONDS_AT_MOST_ROWS = 180
_FASTER_TEST = "HamiltonianRunTest is exact too, and scales."


@declares_parameters(kw_only=True)
class CrossMatchTest(BaseTwoSampleTest):
    """Pair the rows at the least total distance: are too few of the pairs mixed?

    With an odd number of rows, the matching leaves one out. It takes cubic time and at
    most 2,000 rows, and needs rustworkx (the ``matching`` extra). See :ref:`graphs`.

    Parameters
    ----------
    {metric}
    method : {"auto", "exact", "permutation"}, default="auto"
        The exact null is cheap at any size, and ``"auto"`` takes it.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The number of pairs with one row from each sample.
    {edges}
    {shared_attributes}

    References
    ----------
    Rosenbaum (2005), "An exact distribution-free test comparing two multivariate
    distributions based on adjacency".

    Examples
    --------
    >>> from sklearn_twosample import CrossMatchTest
    >>> test = CrossMatchTest().fit([1, 2, 3, 4], [11, 12, 13, 14])
    >>> test.statistic_, round(test.pvalue_, 4)
    (0.0, 0.0857)
    """

    metric: Metric = parameter("euclidean", METRIC)

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        seconds = _SECONDS_AT_MOST_ROWS * (pooled.size / _MOST_ROWS) ** 3
        if pooled.size > _MOST_ROWS:
            raise ValueError(
                f"CrossMatchTest takes cubic time: roughly {seconds / 60:,.0f} min for "
                f"{pooled.size:,} rows. Its limit is {_MOST_ROWS:,} rows; "
                f"{_FASTER_TEST}"
            )
        pooled.runner.warn_if_long(seconds, _FASTER_TEST)
        match = partial(optimal_matching, order=pooled.streams.shuffled_rows)
        pairs = pooled.geometry.from_all_pairs(
            "matching", self.metric, match, exact_ties=True
        )
        exact_null = partial(_cross_match_null, pooled.m, pooled.n)
        return EdgeCounts(pairs, pooled).mixed_edges(exact_null=exact_null)


def _cross_match_null(m: int, n: int, observed: float) -> Significance:
    """Return Rosenbaum's exact chance of at most ``observed`` mixed pairs.

    A mixed pair has one row from each sample. For a fixed matching, the number of
    labellings with k mixed pairs, x pairs within X and y pairs within Y is in
    proportion to ``2**k / (k! x! y!)``.
    """
    mixed = np.arange(min(m, n) + 1.0)
    x_pairs, x_left_over = np.divmod(m - mixed, 2)
    y_pairs, y_left_over = np.divmod(n - mixed, 2)
    log_ways = mixed * np.log(2) - gammaln(mixed + 1)
    log_ways = log_ways - gammaln(x_pairs + 1) - gammaln(y_pairs + 1)
    # The matching leaves out one row if N is odd, and otherwise none.
    is_possible = x_left_over + y_left_over <= 1
    return discrete_lower_tail(observed, mixed[is_possible], log_ways[is_possible])
