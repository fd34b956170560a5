"""Tests on the balls that grow around each row."""

from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._design.batch import Labellings
from .._geometry.balls import ball_orders
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._kernels import kernels
from .._parallel import spans
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Metric

#: Every pair of rows keeps a 32-bit index and a flag, so the most rows take 500 MB.
_BYTES_PER_PAIR = 5
_MOST_ROWS = 10_000
#: The rows whose neighbours are ranked at once, which bounds the memory for ranks.
_ROWS_AT_ONCE = 256


@declares_parameters(kw_only=True)
class _BallTest(BaseTwoSampleTest):
    """A test that reads only the order of the other rows' distances from each row."""

    metric: Metric = parameter("euclidean", METRIC)

    #: The name by which the kernel ``ball_statistics`` knows the statistic.
    _kernel: ClassVar[str]
    #: Whether null values shrink as 1 / mn, so that a draw's sizes must be undone.
    _shrinks_with_sizes: ClassVar[bool]

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        size = pooled.size
        if size > _MOST_ROWS:
            gigabytes = _BYTES_PER_PAIR * size**2 / 1e9
            raise ValueError(
                f"{type(self).__name__} keeps every row's order of neighbours, which "
                f"for {size:,} rows would take {gigabytes:,.1f} GB. Its limit "
                f"is {_MOST_ROWS:,} rows; EnergyTest and BiswasGhoshTest scale."
            )
        make_orders = partial(ball_orders, runner=pooled.runner)
        order, last = pooled.geometry.from_all_pairs(
            "balls", self.metric, make_orders, exact_ties=True
        )
        offset = pooled.contrast.offset
        if offset is None:
            offset = np.zeros(size)

        def function(batch: Labellings) -> Floats:
            values = batch.map_by_size(
                "ball_statistics", order, last, offset, self._kernel, steps=size**2
            )
            if self._shrinks_with_sizes:
                return values * batch.relative_size
            return values

        def describe() -> Description:
            witness = _rank_witness(order, last, pooled.contrast.in_x)
            return Description(witness, is_witness=True)

        return Statistic(function, describe=describe)


def _rank_witness(order: NDArray[np.int32], last: Flags, in_x: Flags) -> Floats:
    """Return, for each row, the mean rank of its distances to Y less that to X, over N.

    ``order`` has shape (N, N), and lists the rows by their distance from each row,
    itself first. ``last`` marks where each run of ties ends.
    """
    size = len(in_x)
    rank_sums_of_x = np.empty(size)
    for rows in spans(size, _ROWS_AT_ONCE):
        # The row itself is kept out of any tie with the rows that equal it.
        run_ends = last[rows].copy()
        run_ends[:, 0] = True
        # Less 1, its own rank is 0 and adds nothing to its sample's sum.
        ranks = kernels.tie_ranks(order[rows].astype(np.intp), run_ends, 0.5) - 1
        rank_sums_of_x[rows] = ranks[:, in_x].sum(axis=1)
    rank_sums_of_y = size * (size - 1) / 2 - rank_sums_of_x
    m = np.count_nonzero(in_x)
    others_in_x = np.where(in_x, m - 1, m)
    others_in_y = size - 1 - others_in_x
    return (rank_sums_of_y / others_in_y - rank_sums_of_x / others_in_x) / size


class BallDivergenceTest(_BallTest):
    """Do the samples put the same share of their rows in every ball?

    It uses only the order of the distances from each row, so it resists outliers,
    and it is strong on scale. It takes quadratic memory, and at most 10,000 rows.
    See :ref:`pairwise`.

    Parameters
    ----------
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The mean squared gap between the samples' shares of the closed ball at one row
        of X through another, plus the same for Y.
    {witness}
    {shared_attributes}

    References
    ----------
    Pan, Tian, Wang and Zhang (2018), "Ball divergence: nonparametric two sample test".

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import BallDivergenceTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> test = BallDivergenceTest().fit(Z[cultivar == 1], Z[cultivar == 2])
    >>> round(test.statistic_, 4)
    0.1076
    """

    _kernel = "divergence"
    _shrinks_with_sizes = True


class HallTajvidiTest(_BallTest):
    """Are each row's j nearest neighbours mixed as chance would mix them, for all j?

    Tied distances are averaged over their orders. It takes quadratic memory, and at
    most 10,000 rows. See :ref:`pairwise`.

    Parameters
    ----------
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        With M(j) the count of Y among the j rows nearest to a row of X: the mean over
        X of the sum over j <= n of ``(M(j) - nj / (N - 1))**2``, plus its mirror image.
    {witness}
    {shared_attributes}

    References
    ----------
    Hall and Tajvidi (2002), "Permutation tests for equality of distributions in
    high-dimensional settings".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import HallTajvidiTest
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 20, 500))
    >>> HallTajvidiTest(random_state=0).fit(X, 1.1 * Y).pvalue_
    0.001
    """

    _kernel = "hall_tajvidi"
    _shrinks_with_sizes = False
