"""The sum of the columns' Cramér-von Mises distances."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import folded_normal
from .._calibration.resampled import Significance
from .._calibration.statistic import RELATIVE_TOLERANCE, Description, Statistic
from .._geometry import coordinates
from .._geometry.geometry import Geometry
from .._geometry.potentials import Power
from .._geometry.ranks import sparse_lowest_ranks
from .._input.declaration import declares_parameters
from .._input.parameters import parameter
from .._input.samples import Samples
from .._kernels import kernels
from .._parallel import STEPS_PER_PIECE, spans
from .._statistics.pair_statistics import discrepancy
from .._statistics.pooled import PooledData
from .._typing import Floats, Matrix

_MOST_VARIANCE_STEPS = 2e10
_STEPS_PER_SECOND = 5e8


@declares_parameters(kw_only=True)
class MarginalCvMTest(BaseTwoSampleTest):
    """The Cramér-von Mises distance of each column, summed over the columns.

    It uses ranks alone, so units and outliers do not matter. It cannot see a change
    in how the columns depend on each other. Two unlike categories count as half the
    rows apart. See :ref:`pairwise`.

    Parameters
    ----------
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"asymptotic"`` is the paper's two-sided normal test, for many weakly
        dependent features; ``"auto"`` never takes it. Its variance takes cubic time,
        and is refused past about 2,500 rows (fewer with over 64 features). The
        other methods are upper-tailed; ``"exact"`` goes through every split.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The paper's unbiased estimate of Q. It can be negative.
    {witness}
    {shared_attributes}

    References
    ----------
    Qiu, Xu and Zhu (2021), "A robust and nonparametric two-sample test in high
    dimensions".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import MarginalCvMTest
    >>> X, Y = np.random.default_rng(0).standard_cauchy(size=(2, 30, 200))
    >>> MarginalCvMTest(random_state=0).fit(X, Y + 0.4).pvalue_
    0.001
    """

    method: str = parameter("auto", ANY_METHOD)

    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        return samples.width > 1

    def prepare(self, pooled: PooledData) -> Statistic:
        (size, width), table = pooled.geometry.data.shape, pooled.geometry.table
        if pooled.is_asymptotic:
            pooled.samples.require(3, "the normal limit")
            _check_variance_cost(size, width)
        # Q is an energy statistic of the ranks, so the pairwise kernel serves it.
        ranked = pooled.transformed(_lowest_ranks)
        categories = coordinates.category_columns(table)
        if categories:
            ranked.geometry.cap("manhattan", np.full(len(categories), size / 2))
        sums = ranked.pair_sums("manhattan", Power(1))
        statistic = replace(
            discrepancy(sums, -1 / (2 * size)),
            describe=lambda: Description(1 / size * sums.witness(), is_witness=True),
        )

        def normal(observed: float) -> Significance | None:
            variance = _variance(ranked)
            rounding = RELATIVE_TOLERANCE * (width / size) ** 2
            return folded_normal(observed, variance) if variance > rounding else None

        return statistic.with_closed_forms(asymptotic=None if categories else normal)


def _lowest_ranks(geometry: Geometry) -> Matrix:
    """Each column's lowest ranks. Categories come last, as codes far apart."""
    if sparse.issparse(geometry.data) and not geometry.has_missing:
        return sparse_lowest_ranks(geometry.data)
    categories = coordinates.category_columns(geometry.table)
    if not categories:
        return geometry.ranks.lowest_ranks()
    data, size = geometry.data, geometry.size
    codes = [size * coordinates.informative_codes(data[:, j]) for j in categories]
    ordered = np.delete(geometry.ranks.lowest_ranks(), categories, axis=1)
    return np.column_stack([ordered, *codes]).copy()


def _steps_per_row(size: int, n_features: int) -> int:
    return size * (size * (2 + -(-n_features // 64)) // 3 + 2 * n_features)


def _check_variance_cost(size: int, n_features: int) -> None:
    steps = size * _steps_per_row(size, n_features)
    if steps > _MOST_VARIANCE_STEPS:
        raise ValueError(
            f"The variance for method='asymptotic' takes cubic time: roughly "
            f"{steps / _STEPS_PER_SECOND / 60:,.0f} min for {size:,} rows of "
            f"{n_features:,} features, which is past its limit. MarginalCvMTest with "
            "method='permutation' scales."
        )


def _variance(ranked: PooledData) -> float:
    """The paper's estimate (2.9).

    Its sum over reference rows r != s is a product of sums, less the terms r = s.
    """
    m, n, size, ranks = ranked.m, ranked.n, ranked.size, ranked.geometry.dense
    parts = spans(size, max(1, 4 * STEPS_PER_PIECE // _steps_per_row(*ranks.shape)))
    brackets, diagonal = np.zeros((size, size)), np.zeros(3)
    for result in ranked.runner.map(_indicator_sums, (ranks, m), parts, "variance"):
        brackets += result[0]
        diagonal += result[1]
    products = brackets * brackets.T
    xx, xy, yy = products[:m, :m], products[:m, m:], products[m:, m:]
    sums = xx.sum() / 2, xy.sum(), yy.sum() / 2
    pairs = np.array([m * (m - 1) / 2, m * n, n * (n - 1) / 2])
    sigma_squared = (sums - diagonal) / (pairs * size * (size - 1))
    return float(np.sum([1, 4, 1] * sigma_squared / pairs))


def _indicator_sums(ranks: Floats, m: int, rows: slice) -> tuple[Floats, Floats]:
    return kernels.indicator_sums(ranks, rows.start, rows.stop, m)
