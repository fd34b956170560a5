"""Aslan and Zech's minimum-energy test."""

from dataclasses import KW_ONLY

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._geometry import coordinates
from .._geometry.geometry import Geometry
from .._geometry.potentials import Compiled, Custom, Power
from .._geometry.scaling import standardize
from .._input.declaration import declares_parameters
from .._input.parameters import BOOLEAN, CALLABLE, METRIC, options, parameter, positive
from .._input.samples import Samples
from .._statistics.pair_statistics import of_means
from .._statistics.pair_sums import Means
from .._statistics.pooled import PooledData
from .._typing import Floats, Matrix, Metric, Potential


@declares_parameters()
class AslanZechTest(BaseTwoSampleTest):
    """The potential energy of the two samples, taken as opposite charges.

    The logarithmic potential has no scale, and notices differences at short and at
    long range. See :ref:`pairwise`.

    Parameters
    ----------
    potential : {"log", "gaussian", "inverse_power"} or callable, default="log"
        ``-log(r)``, ``exp(-r**2 / (2 bandwidth**2))``, ``r**-exponent``, or a
        decreasing function of an array of distances. Where it is infinite at 0,
        equal rows count as half the smallest positive distance apart.
    standardize : bool, default=False
        Whether to divide each column by its pooled standard deviation first.
    bandwidth : float or "median", default="median"
        For the Gaussian potential. ``"median"`` is that of the positive distances.
    exponent : float, default=1
        For the inverse-power potential. The paper's theory needs it to be less than
        the number of features.
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The sums over pairs within X and within Y, each over its size squared, less
        the mean between the samples.
    {witness}
    {shared_attributes}

    References
    ----------
    Aslan and Zech (2005), "New test for the multivariate two-sample problem based on
    the concept of minimum energy".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import AslanZechTest
    >>> Z, species = load_iris(return_X_y=True)
    >>> AslanZechTest(random_state=0).fit(Z[species == 1], Z[species == 2]).pvalue_
    0.001
    """

    potential: str | Potential = parameter(
        "log", options("log", "gaussian", "inverse_power") | CALLABLE
    )
    standardize: bool = parameter(False, BOOLEAN)
    _: KW_ONLY
    bandwidth: float | str = parameter("median", options("median") | positive())
    exponent: float = parameter(1, positive())
    metric: Metric = parameter("euclidean", METRIC)

    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        return True

    def prepare(self, pooled: PooledData) -> Statistic:
        # A table with other kinds of column is on one scale already.
        if self.standardize and not pooled.geometry.table.kinds:
            pooled = pooled.transformed(_standardized)
        sums = pooled.pair_sums(self.metric, self._potential(pooled.geometry))

        def describe() -> Description:
            # The potential falls with distance, which turns the witness's sign.
            return Description(-sums.witness(), is_witness=True)

        return of_means(sums, _potential_energy, describe)

    def _potential(self, geometry: Geometry) -> Potential:
        """Return the function of distance, made finite at a distance of 0.

        If it would be infinite there, distances count as at least half the smallest
        positive one.
        """
        if self.potential == "gaussian":
            return Compiled("gaussian", geometry.bandwidth(self.metric, self.bandwidth))
        if callable(self.potential):
            custom = Custom(self.potential)
            at_zero = custom(np.zeros((1, 1)))
            if np.isfinite(at_zero).all():
                return custom
        # Half, so that equal rows stay nearer than any that differ.
        floor = geometry.least_distance(self.metric) / 2
        if callable(self.potential):
            return Custom(self.potential, floor)
        if self.potential == "log":
            return Compiled("log", floor)
        return Power(-float(self.exponent), floor)


def _potential_energy(means: Means) -> Floats:
    """Return each labelling's energy, with charges of 1 / m on X and -1 / n on Y."""
    within_x = means.xx * (means.m - 1) / (2 * means.m)
    within_y = means.yy * (means.n - 1) / (2 * means.n)
    return within_x + within_y - means.xy


def _standardized(geometry: Geometry) -> Matrix:
    """Return the rows with each column in units of its pooled standard deviation."""
    geometry.require_finite()
    if geometry.has_missing:
        return coordinates.in_deviations(coordinates.dense(geometry.table))
    return standardize(geometry.data)
