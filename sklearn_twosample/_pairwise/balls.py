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

_MOST_ROWS = 10_000


@declares_parameters(kw_only=True)
class _BallTest(BaseTwoSampleTest):
    metric: Metric = parameter("euclidean", METRIC)

    _kernel: ClassVar[str]

    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        size, geometry = pooled.size, pooled.geometry
        if size > _MOST_ROWS:
            raise ValueError(
                f"{type(self).__name__} keeps every row's order of neighbours, which "
                f"for {size:,} rows would take {5 * size**2 / 1e9:,.1f} GB. Its limit "
                f"is {_MOST_ROWS:,} rows; EnergyTest and BiswasGhoshTest scale."
            )
        orders = partial(ball_orders, runner=pooled.runner)
        order, last = geometry.from_all_pairs(
            "balls", self.metric, orders, exact_ties=True
        )
        in_x, offset = pooled.contrast.in_x, pooled.contrast.offset
        offset = np.zeros(size) if offset is None else offset
        is_scaled = self._kernel == "divergence"

        def function(batch: Labellings) -> Floats:
            arguments = order, last, offset, self._kernel
            values = batch.map_by_size("ball_statistics", *arguments, steps=size**2)
            return values * batch.relative_size if is_scaled else values

        def describe() -> Description:
            return Description(_witness(order, last, in_x), is_witness=True)

        return Statistic(function, describe=describe)


def _witness(order: NDArray[np.int32], last: Flags, in_x: Flags) -> Floats:
    """For each row: the mean rank of Y's distances less that of X's, over N."""
    size, m = len(in_x), np.count_nonzero(in_x)
    to_x = np.empty(size)
    for rows in spans(size, 256):
        ends = last[rows].copy()
        ends[:, 0] = True
        # Less 1, the centre's own rank is 0 and adds nothing to its sample's sum.
        ranks = kernels.tie_ranks(order[rows].astype(np.intp), ends, 0.5) - 1
        to_x[rows] = ranks[:, in_x].sum(axis=1)
    to_y = size * (size - 1) / 2 - to_x
    return (to_y / (size - m - ~in_x) - to_x / (m - in_x)) / size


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
