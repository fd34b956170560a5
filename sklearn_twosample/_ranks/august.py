"""The AUGUST test."""

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.labellings import Batch, observed_bits
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import Statistic, Verdict
from .._geometry.mahalanobis import mutual_cells, mutual_radii
from .._geometry.pooled import Pooled
from .._geometry.ranks import Ranks
from .._geometry.scaling import whiten
from .._geometry.symmetry import (
    GREATEST_DEPTH,
    depth_allowed,
    limit_covariance,
    observed_cells,
    subsample_size,
    symmetry_stats,
)
from .._input.parameters import integer, options
from .._typing import Attributes, Floats, Seed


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

    _constraints = {
        "depth": options("auto") | integer(1, GREATEST_DEPTH),
        "method": ANY_METHOD,
    }
    _fewest_rows = subsample_size(1)
    _scores_name = "the Mahalanobis radius"

    def __init__(
        self,
        depth: int | str = "auto",
        *,
        method: str = "auto",
        n_permutations: int = 999,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_permutations, nan_policy, n_jobs, random_state, verbose
        )
        self.depth = depth

    def _statistic(self, pooled: Pooled) -> Statistic:
        univariate = pooled.data.shape[1] == 1
        if isinstance(self.depth, str):
            depth = depth_allowed(pooled.m, pooled.n, 3 if univariate else 2)
        else:
            depth = int(self.depth)
            pooled.samples.require(subsample_size(depth), f"AugustTest(depth={depth})")
        return (_univariate if univariate else _multivariate)(pooled, depth)


def _august(cells: Floats) -> Floats:
    symmetry = symmetry_stats(cells)
    return -np.sum(symmetry[..., 0, :] * symmetry[..., 1, :], axis=-1)


def _attributes(cells: Floats, depth: int, scores: Floats) -> Attributes:
    return {
        "depth_": depth,
        "cell_probabilities_": cells,
        "symmetry_stats_": symmetry_stats(cells),
        "sample_scores_": scores,
    }


def _univariate(pooled: Pooled, depth: int) -> Statistic:
    m, n, values = pooled.m, pooled.n, pooled.dense[:, 0]
    ranks = Ranks.of_samples(values, m)
    observed = observed_cells(ranks, m, n, depth)

    def august(batch: Batch) -> Floats:
        if batch.total == 1:
            return _august(observed)
        arguments = pooled.ranks.order, pooled.ranks.last, m, depth
        return _august(
            batch.map("cell_probabilities", *arguments, steps=(m + n) << depth)
        )

    def limit(statistic: float) -> Verdict:
        weights = np.linalg.eigvalsh(limit_covariance(depth, ranks))
        return weighted_chi_square(statistic * m * n / (m + n), weights)

    is_large = ranks.is_large(m, n, times=2 ** max(0, depth - 3))
    return Statistic(
        of=august,
        scale=lambda _: 1.0,
        asymptotic=limit,
        auto="asymptotic" if is_large else None,
        describe=lambda: _attributes(observed[0], depth, values),
    )


def _multivariate(pooled: Pooled, depth: int) -> Statistic:
    m, n = pooled.m, pooled.n
    # Radii are affine invariant, so whitening changes nothing but the conditioning.
    white = pooled.transformed(whiten).data
    if white.shape[1] >= min(m, n):
        raise ValueError(
            f"AugustTest fits a covariance to each sample, which is singular with "
            f"{min(m, n)} rows in {white.shape[1]} dimensions. Reduce the features, or "
            "use a test for high dimensions: BiswasGhoshTest, MarginalCvMTest, "
            "HamiltonianRunTest or OmnibusTest."
        )
    columns = np.ascontiguousarray(white.T)
    steps = (m + n) * (64 + white.shape[1] ** 2 // 4)

    def august(batch: Batch) -> Floats:
        cells = batch.map(mutual_cells, columns, m, depth, steps=steps)
        return _august(cells).max(axis=1)

    def describe() -> Attributes:
        bits = observed_bits(m, n)
        cells = mutual_cells(bits, columns, m, depth)[0]
        winner = _august(cells).argmax()
        rows = np.split(pooled.dense, [m])[winner]
        radii = mutual_radii(bits, columns)[0, winner]
        fit = {"location_": rows.mean(axis=0), "covariance_": np.cov(rows.T)}
        return fit | _attributes(cells[winner], depth, radii)

    return Statistic(of=august, scale=lambda _: 1.0, describe=describe)
