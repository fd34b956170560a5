"""The AUGUST test."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import weighted_chi_square
from .._calibration.resampled import Significance
from .._calibration.statistic import ClosedForms, Description, Statistic
from .._design.batch import Labellings, pack
from .._design.resampler import Restrictions
from .._geometry.coordinates import category_columns
from .._geometry.geometry import Geometry
from .._geometry.scaling import as_dense, whiten
from .._input.declaration import declares_parameters
from .._input.parameters import integer, options, parameter
from .._statistics.adapters import centred_on_design
from .._statistics.columns import is_large_sample
from .._statistics.mahalanobis import mutual_cells, mutual_radii
from .._statistics.pooled import PooledData
from .._statistics.symmetry import (
    GREATEST_DEPTH,
    depth_allowed,
    limit_covariance,
    observed_cells,
    ranks_by_sample,
    subsample_size,
    symmetry_stats,
)
from .._typing import Attributes, Floats

#: What ``depth="auto"`` takes if the samples allow. One feature gets the depth that
#: sees shape; the radii of several, the depth that sees shift and spread.
_AUTO_DEPTH_OF_ONE_FEATURE = 3
_AUTO_DEPTH_OF_RADII = 2


@declares_parameters()
class AugustTest(BaseTwoSampleTest):
    """AUGUST: a rank test that splits a difference into orthogonal symmetries.

    Each sample is placed in ``2**depth`` cells of the other's quantiles. With several
    features, the test is run on the Mahalanobis radii under each sample's mean and
    covariance, and the larger statistic is taken. See :ref:`ranks`.

    Parameters
    ----------
    depth : int from 1 to 8, or "auto", default="auto"
        1 sees shifts, 2 also spread, and 3 or more also shape. Each sample needs
        ``2**(depth + 1) - 1`` rows. ``"auto"`` is 3 for one feature and 2 for more,
        or as much as the samples allow.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` goes through every split, and ``"permutation"`` samples that same
        finite-sample null. ``"asymptotic"``, for one feature, is the large-sample
        null; ``"auto"`` takes it from 500 rows a sample (see :ref:`pvalues`).
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``-S_X @ S_Y``, of the two rows of ``symmetry_stats_``.
    depth_ : int
        The depth used.
    cell_probabilities_ : ndarray of shape (2, 2**depth)
        The share of X in each cell of Y, and of Y in each cell of X.
    sample_scores_ : ndarray of shape (n_rows,)
        The values; or, for several features, the radii under the winning fit.
    location_ : ndarray of shape (n_features,)
        For several features only: the mean of the winning fit.
    covariance_ : ndarray of shape (n_features, n_features)
        For several features only: the covariance of the winning fit.
    {shared_attributes}

    References
    ----------
    Brown and Zhang (2021), "The AUGUST two-sample test: powerful, interpretable, and
    fast".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import AugustTest
    >>> x, y = np.random.default_rng(0).normal(size=(2, 200))
    >>> test = AugustTest(depth=2, random_state=0).fit(x, 2 * y)
    >>> test.pvalue_, test.symmetry_stats_.shape
    (0.001, (2, 3))
    """

    depth: int | str = parameter("auto", options("auto") | integer(1, GREATEST_DEPTH))
    _: KW_ONLY
    method: str = parameter("auto", ANY_METHOD)

    min_sample_size = subsample_size(1)
    _takes_residuals = True

    def prepare(self, pooled: PooledData) -> Statistic:
        table = pooled.geometry.table
        is_univariate = table.values.shape[1] == 1 and not category_columns(table)
        depth = self._depth_for(pooled, is_univariate)
        if is_univariate:
            statistic = _univariate_statistic(pooled, depth)
        else:
            statistic = _multivariate_statistic(pooled, depth)
        return statistic.with_min_size(subsample_size(depth))

    def _depth_for(self, pooled: PooledData, is_univariate: bool) -> int:
        """Return the depth to use, and refuse one that the samples cannot fill."""
        if isinstance(self.depth, str):
            wanted = (
                _AUTO_DEPTH_OF_ONE_FEATURE if is_univariate else _AUTO_DEPTH_OF_RADII
            )
            return max(1, depth_allowed(pooled.design.least_sample_size, wanted))
        depth = int(self.depth)
        pooled.samples.require(subsample_size(depth), f"AugustTest(depth={depth})")
        return depth


def _august_statistic(symmetry: Floats) -> Floats:
    """Return ``-S_X @ S_Y``, from symmetry statistics of shape (..., 2, cells - 1)."""
    return -np.sum(symmetry[..., 0, :] * symmetry[..., 1, :], axis=-1)


def _statistic_from_cells(
    pooled: PooledData, cells_of: Callable[[Labellings], Floats], **fields: Any
) -> Statistic:
    """Return AUGUST's statistic, from the cell probabilities of each labelling.

    ``cells_of`` gives shape (labellings, 2, cells) for one feature. For several it
    gives (labellings, fits, 2, cells), and the larger statistic of the two fits counts.
    ``fields`` are further ones of the ``Statistic``.
    """

    def plain_symmetry(batch: Labellings) -> Floats:
        return symmetry_stats(cells_of(batch))

    symmetry_of: Callable[[Labellings], Floats] = plain_symmetry
    if pooled.contrast.offset is not None:
        # Strata of unequal mix would show as a difference between the samples.
        symmetry_of = centred_on_design(plain_symmetry, pooled, rescale=False)

    def largest_over_fits(batch: Labellings) -> Floats:
        by_fit = _august_statistic(symmetry_of(batch)).reshape(len(batch), -1)
        return batch.relative_size * by_fit.max(axis=1)

    return Statistic(largest_over_fits, scale=lambda _: 1.0, **fields)


def _cell_attributes(cells: Floats, depth: int) -> Attributes:
    """Return the attributes that follow from probabilities of shape (2, cells)."""
    return {
        "depth_": depth,
        "cell_probabilities_": cells,
        "symmetry_stats_": symmetry_stats(cells),
    }


def _univariate_statistic(pooled: PooledData, depth: int) -> Statistic:
    """Return the statistic of one feature, with its large-sample null."""
    geometry, size = pooled.geometry, pooled.size
    values = geometry.dense[:, 0]
    ranks = ranks_by_sample(values, pooled.samples.sizes)
    observed = observed_cells(ranks, pooled.contrast.in_x, depth)

    def cells_of(batch: Labellings) -> Floats:
        is_observed_alone = batch.first == 0 and len(batch) == 1
        if is_observed_alone:
            # An asymptotic fit asks for no more, and is spared the full sort.
            return observed
        order, last = geometry.ranks.order, geometry.ranks.last
        return batch.map_by_size(
            "cell_probabilities", order, last, depth, steps=size * 2**depth
        )

    def asymptotic_null(statistic: float) -> Significance:
        weights = np.linalg.eigvalsh(limit_covariance(depth, ranks))
        return weighted_chi_square(statistic * pooled.m * pooled.n / size, weights)

    def describe() -> Description:
        attributes = _cell_attributes(observed[0], depth)
        return Description(values, attributes, is_label_independent=True, ranks=ranks)

    forms = ClosedForms(asymptotic=asymptotic_null)
    # Each depth past the default doubles the cells, and so the rows that they need.
    extra_depth = max(0, depth - _AUTO_DEPTH_OF_ONE_FEATURE)
    if is_large_sample(ranks, pooled.contrast, times=2**extra_depth):
        forms = forms._replace(auto=lambda _: "asymptotic")
    return _statistic_from_cells(
        pooled, cells_of, describe=describe, closed_forms=forms
    )


def _whitened(geometry: Geometry) -> Floats:
    return whiten(geometry.numeric)


def _multivariate_statistic(pooled: PooledData, depth: int) -> Statistic:
    """Return the statistic of the Mahalanobis radii, refitted for every labelling."""
    # Radii are affine invariant, so whitening changes nothing but the conditioning.
    whitened = pooled.transformed(_whitened).geometry.data
    n_dimensions = whitened.shape[1]
    smallest_sample = min(pooled.samples.sizes)
    if n_dimensions >= smallest_sample:
        raise ValueError(
            f"AugustTest fits a covariance to each sample, which is singular with "
            f"{smallest_sample} rows in {n_dimensions} dimensions. Reduce the "
            "features, or use a test for high dimensions: BiswasGhoshTest, "
            "MarginalCvMTest, HamiltonianRunTest or OmnibusTest."
        )
    pooled.samples.require(n_dimensions + 1, "AugustTest")
    columns = np.ascontiguousarray(whitened.T)
    # Each row is sorted, and multiplied by a square matrix.
    steps = pooled.size * (64 + n_dimensions**2 // 4)

    def cells_of(batch: Labellings) -> Floats:
        return batch.map_by_size(mutual_cells, columns, depth, steps=steps)

    return _statistic_from_cells(
        pooled,
        cells_of,
        describe=lambda: _describe_winning_fit(pooled, columns, depth),
        restrictions=Restrictions(min_size=n_dimensions + 1),
    )


def _describe_winning_fit(
    pooled: PooledData, columns: Floats, depth: int
) -> Description:
    """Return the radii and the fitted attributes, for several features.

    The radii are Mahalanobis distances under the mean and covariance of X, or under
    those of Y. The fit that gives the larger observed statistic wins, and is the one
    that is described. ``columns`` is the transpose of the whitened rows.
    """
    in_x = pooled.contrast.in_x
    cells_by_fit = mutual_cells(pack(in_x), pooled.m, columns, depth)[0]
    winner = _august_statistic(symmetry_stats(cells_by_fit)).argmax()
    in_winner = in_x if winner == 0 else ~in_x
    rows = as_dense(pooled.geometry.numeric, "AugustTest")[in_winner]
    radii = mutual_radii(pack(in_x), columns)[0, winner]
    fit = {"location_": rows.mean(axis=0), "covariance_": np.cov(rows.T)}
    return Description(radii, fit | _cell_attributes(cells_by_fit[winner], depth))
