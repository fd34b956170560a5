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
        univariate = table.values.shape[1] == 1 and not category_columns(table)
        if isinstance(self.depth, str):
            at_most = 3 if univariate else 2
            depth = max(1, depth_allowed(pooled.design.least_sample_size, at_most))
        else:
            depth = int(self.depth)
            pooled.samples.require(subsample_size(depth), f"AugustTest(depth={depth})")
        statistic = (_univariate if univariate else _multivariate)(pooled, depth)
        return statistic.with_min_size(subsample_size(depth))


def _august(symmetry: Floats) -> Floats:
    return -np.sum(symmetry[..., 0, :] * symmetry[..., 1, :], axis=-1)


def _from_cells(
    pooled: PooledData, cells: Callable[[Labellings], Floats], **fields: Any
) -> Statistic:
    """The largest statistic, of however many fits there are."""

    def symmetry(batch: Labellings) -> Floats:
        return symmetry_stats(cells(batch))

    def largest(batch: Labellings) -> Floats:
        values = _august(symmetry(batch)).reshape(len(batch), -1)
        return batch.relative_size * values.max(axis=1)

    if pooled.contrast.offset is not None:
        symmetry = centred_on_design(symmetry, pooled, rescale=False)  # type: ignore[assignment]
    return Statistic(largest, scale=lambda _: 1.0, **fields)


def _attributes(cells: Floats, depth: int) -> Attributes:
    stats = symmetry_stats(cells)
    return {"depth_": depth, "cell_probabilities_": cells, "symmetry_stats_": stats}


def _univariate(pooled: PooledData, depth: int) -> Statistic:
    geometry, size = pooled.geometry, pooled.size
    values = geometry.dense[:, 0]
    ranks = ranks_by_sample(values, pooled.samples.sizes)
    observed = observed_cells(ranks, pooled.contrast.in_x, depth)

    def cells(batch: Labellings) -> Floats:
        if batch.first == 0 and len(batch) == 1:
            return observed
        arguments = geometry.ranks.order, geometry.ranks.last, depth
        return batch.map_by_size("cell_probabilities", *arguments, steps=size << depth)

    def asymptotic_null(statistic: float) -> Significance:
        weights = np.linalg.eigvalsh(limit_covariance(depth, ranks))
        return weighted_chi_square(statistic * pooled.m * pooled.n / size, weights)

    is_large = is_large_sample(ranks, pooled.contrast, times=2 ** max(0, depth - 3))
    auto = (lambda _: "asymptotic") if is_large else None

    def describe() -> Description:
        attributes = _attributes(observed[0], depth)
        return Description(values, attributes, is_label_independent=True, ranks=ranks)

    forms = ClosedForms(asymptotic=asymptotic_null, auto=auto)
    return _from_cells(pooled, cells, describe=describe, closed_forms=forms)


def _whitened(geometry: Geometry) -> Floats:
    return whiten(geometry.numeric)


def _multivariate(pooled: PooledData, depth: int) -> Statistic:
    # Radii are affine invariant, so whitening changes nothing but the conditioning.
    white = pooled.transformed(_whitened).geometry.data
    if white.shape[1] >= (min_size := min(pooled.samples.sizes)):
        raise ValueError(
            f"AugustTest fits a covariance to each sample, which is singular with "
            f"{min_size} rows in {white.shape[1]} dimensions. Reduce the features, or "
            "use a test for high dimensions: BiswasGhoshTest, MarginalCvMTest, "
            "HamiltonianRunTest or OmnibusTest."
        )
    pooled.samples.require(white.shape[1] + 1, "AugustTest")
    columns = np.ascontiguousarray(white.T)
    steps = pooled.size * (64 + white.shape[1] ** 2 // 4)

    def describe() -> Description:
        in_x = pooled.contrast.in_x
        cells = mutual_cells(pack(in_x), pooled.m, columns, depth)[0]
        winner = _august(symmetry_stats(cells)).argmax()
        rows = as_dense(pooled.geometry.numeric, "AugustTest")[in_x != winner]
        radii = mutual_radii(pack(in_x), columns)[0, winner]
        fit = {"location_": rows.mean(axis=0), "covariance_": np.cov(rows.T)}
        return Description(radii, fit | _attributes(cells[winner], depth))

    def cells(batch: Labellings) -> Floats:
        return batch.map_by_size(mutual_cells, columns, depth, steps=steps)

    restrictions = Restrictions(min_size=white.shape[1] + 1)
    return _from_cells(pooled, cells, describe=describe, restrictions=restrictions)
