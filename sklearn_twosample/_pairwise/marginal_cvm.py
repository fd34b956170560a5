"""The sum of the columns' Cramér-von Mises distances."""

from dataclasses import replace
from math import ceil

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

#: The asymptotic variance takes cubic time, and is refused past this many steps. At the
#: rough speed that the refusal quotes, they take 40 seconds.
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
        size, width = pooled.geometry.data.shape
        if pooled.is_asymptotic:
            pooled.samples.require(3, "the normal limit")
            _check_variance_cost(size, width)
        # Q is an energy statistic of the ranks, so the pairwise kernel serves it.
        ranked = pooled.transformed(_lowest_ranks)
        n_categorical = len(coordinates.category_columns(pooled.geometry.table))
        if n_categorical:
            ranked.geometry.cap("manhattan", np.full(n_categorical, size / 2))
        sums = ranked.pair_sums("manhattan", Power(1))
        statistic = replace(
            discrepancy(sums, factor=-1 / (2 * size)),
            describe=lambda: Description(1 / size * sums.witness(), is_witness=True),
        )
        if n_categorical:
            # The paper's variance is for columns that have an order.
            return statistic

        def normal_limit(observed: float) -> Significance | None:
            variance = _null_variance(ranked)
            rounding = RELATIVE_TOLERANCE * (width / size) ** 2
            return folded_normal(observed, variance) if variance > rounding else None

        return statistic.with_closed_forms(asymptotic=normal_limit)


def _lowest_ranks(geometry: Geometry) -> Matrix:
    """Return each column's ranks, where tied values all take the lowest.

    Columns of categories come last, and hold codes that are N apart instead of ranks.
    ``prepare`` limits a difference in those columns to N / 2, so any two unlike
    categories are then just that far apart.
    """
    if sparse.issparse(geometry.data) and not geometry.has_missing:
        return sparse_lowest_ranks(geometry.data)
    categorical = coordinates.category_columns(geometry.table)
    if not categorical:
        return geometry.ranks.lowest_ranks()
    data, size = geometry.data, geometry.size
    codes = [size * coordinates.informative_codes(data[:, j]) for j in categorical]
    ordered = np.delete(geometry.ranks.lowest_ranks(), categorical, axis=1)
    return np.ascontiguousarray(np.column_stack([ordered, *codes]))


def _variance_steps_per_row(size: int, n_features: int) -> int:
    """Return about how many steps ``indicator_sums`` takes for one reference row.

    It compares every row with the reference, feature by feature, and then goes through
    every pair of rows with 64 of those comparisons to a word.
    """
    n_words = ceil(n_features / 64)
    return size * (size * (2 + n_words) // 3 + 2 * n_features)


def _check_variance_cost(size: int, n_features: int) -> None:
    """Refuse an asymptotic variance that would take too long."""
    steps = size * _variance_steps_per_row(size, n_features)
    if steps > _MOST_VARIANCE_STEPS:
        raise ValueError(
            f"The variance for method='asymptotic' takes cubic time: roughly "
            f"{steps / _STEPS_PER_SECOND / 60:,.0f} min for {size:,} rows of "
            f"{n_features:,} features, which is past its limit. MarginalCvMTest with "
            "method='permutation' scales."
        )


def _null_variance(ranked: PooledData) -> float:
    """Return the paper's estimate (2.9) of the variance of Q.

    For each pair of rows it has a product of two brackets, added up over the reference
    rows r != s. That is the product of the brackets' sums, less the terms r = s. The
    arrays of length 3 are for the pairs within X, between the samples and within Y.

    The paper is Qiu, Xu and Zhu (2021), and Q is the test's statistic. A bracket is a
    factor in that formula, made from whether rows lie at or below a reference row in
    each column. ``ranked`` holds the columns' ranks.
    """
    m, n, size = ranked.m, ranked.n, ranked.size
    brackets, same_reference = _bracket_sums(ranked)
    products = brackets * brackets.T
    xx, xy, yy = products[:m, :m], products[:m, m:], products[m:, m:]
    any_references = np.array([xx.sum() / 2, xy.sum(), yy.sum() / 2])
    n_pairs = np.array([m * (m - 1) / 2, m * n, n * (n - 1) / 2])
    sigma_squared = (any_references - same_reference) / (n_pairs * size * (size - 1))
    return float(np.sum(np.array([1, 4, 1]) * sigma_squared / n_pairs))


def _bracket_sums(ranked: PooledData) -> tuple[Floats, Floats]:
    """Return the two brackets of (2.9), added up over all the reference rows.

    The first array has shape (N, N), with the first bracket of rows i > j at [i, j]
    and the second at [j, i]. The other, of shape (3,), has the sums of their products
    at one and the same reference row.
    """
    size, ranks = ranked.size, ranked.geometry.dense
    # Each piece sends back a whole matrix, so pieces are larger than usual.
    rows_per_piece = 4 * STEPS_PER_PIECE // _variance_steps_per_row(*ranks.shape)
    pieces = spans(size, max(1, rows_per_piece))
    results = ranked.runner.map(_indicator_sums, (ranks, ranked.m), pieces, "variance")
    brackets = np.zeros((size, size))
    same_reference = np.zeros(3)
    for brackets_of_piece, products_of_piece in results:
        brackets += brackets_of_piece
        same_reference += products_of_piece
    return brackets, same_reference


def _indicator_sums(ranks: Floats, m: int, references: slice) -> tuple[Floats, Floats]:
    """Return the part of ``_bracket_sums`` that is from some of the reference rows."""
    return kernels.indicator_sums(ranks, references.start, references.stop, m)
