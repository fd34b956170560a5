"""Statistics that serve the omnibus test, each aimed at one kind of difference."""

from collections.abc import Sequence

import numpy as np

from .._calibration.statistic import ZSCORE_SCALE, Description, Memo, Statistic
from .._design.batch import Batch
from .._geometry.ranks import Ranks
from .._geometry.scores import normal_scores, orthonormal_powers
from .._statistics.cell_counts import CellCounts
from .._statistics.linear import LinearStatistic
from .._statistics.pair_statistics import mean_distances, of_means
from .._statistics.pair_sums import PairSums
from .._statistics.pooled import PooledData
from .._typing import Floats

#: The logarithm of a z-score's Bayes factor is ``SHARPNESS * z**2 - LOG_PRIOR_COST``.
#: If an effect is normal with a deviation of two standard errors, that logarithm is 0.4
#: z^2 - log(5) / 2, and the second term is about 0.8.
SHARPNESS = 0.4
LOG_PRIOR_COST = 0.8
#: Matrices of scores with up to so many entries are copied into one, to save calls.
_MOST_ENTRIES_JOINED = 2**14
#: Sums of distances this close are tied. Those of equal rows differ by rounding, which
#: would follow the order of the rows.
_ROUNDING_OF_ROW_SUMS = 5e-12


def smooth(
    pooled: PooledData, scores: Sequence[Floats], *, few: bool = False
) -> Statistic:
    """Make Neyman's smooth statistic: the sum of the squared z-scores of the scores.

    ``scores`` holds matrices of shape (rows, scores), whose columns are centred and of
    length 1. With ``few``, the statistic is the logarithm of the sum of their Bayes
    factors instead, which a handful of large z-scores can carry.
    """
    if len(scores) > 1 and scores[0].size <= _MOST_ENTRIES_JOINED:
        scores = [np.concatenate(scores, axis=1)]
    sums = [LinearStatistic(pooled.contrast, matrix) for matrix in scores]
    sharpness = SHARPNESS if few else 0.0

    def function(batch: Batch) -> Floats:
        by_matrix = [linear.squares(batch, sharpness) for linear in sums]
        if len(by_matrix) == 1:
            return by_matrix[0]
        if few:
            return _log_sum_exp(np.array(by_matrix))
        return np.sum(by_matrix, axis=0)

    def chi_square_moments() -> tuple[int, float]:
        n_scores = sum(matrix.shape[1] for matrix in scores)
        return n_scores, np.sqrt(2 * n_scores)

    # A z-score against draws of bundles is bounded by their number. One from the
    # moments under draws of single rows is not.
    has_moments = pooled.design.bundles is not None and not few
    return Statistic(
        function,
        scale=lambda _: np.sqrt(pooled.size),
        describe=lambda: Description(_linear_witness(pooled, scores), is_witness=True),
        moments=chi_square_moments if has_moments else None,
    )


def _linear_witness(pooled: PooledData, scores: Sequence[Floats]) -> Floats:
    """Give a score of how much each row is like X and not Y, of shape (rows,).

    It is the dot product of the row's scores with the mean scores of X less those of Y.
    The row's own part in those means is left out, so that its label does not flatter
    it.
    """
    of_x, of_y = pooled.contrast.members
    row_weights = of_x / pooled.m - of_y / pooled.n
    witness = np.zeros(pooled.size)
    for matrix in scores:
        gap = np.einsum("i,ij->j", row_weights, matrix)
        along_gap = np.einsum("ij,j->i", matrix, gap)
        witness += along_gap - row_weights * np.einsum("ij,ij->i", matrix, matrix)
    return witness


def unlike_distances(sums: PairSums) -> Statistic:
    """Make the square root of Biswas and Ghosh's statistic.

    The root makes its z-score grow as those of the other members do.
    """
    return of_means(
        sums,
        lambda means: np.hypot(means.xx - means.xy, means.yy - means.xy),
        lambda: Description(mean_distances(sums)),
        rate=0.5,
    )


def remoteness(pooled: PooledData, sums: PairSums, degree: int) -> Statistic:
    """Make the squared z-score of a polynomial in how remote each row is.

    A row's remoteness is the normal score of its mean distance to the others. Degree 1
    asks whether one sample's rows are more remote, and degree 2 whether it holds both
    the most central rows and the most remote.
    """

    def both_polynomials() -> list[Floats]:
        ranks = Ranks(sums.row_sums[:, None], rounding=_ROUNDING_OF_ROW_SUMS)
        return orthonormal_powers(normal_scores(ranks.midranks()), 2)

    def make_linear_statistic() -> LinearStatistic:
        polynomials = pooled.geometry.once(("remoteness", sums), both_polynomials)
        return LinearStatistic(pooled.contrast, polynomials[degree - 1])

    linear_statistic = Memo(make_linear_statistic)

    def function(batch: Batch) -> Floats:
        # The pass that other members share gives the rows' sums too. Asked for first,
        # those would take a pass of their own.
        sums.shared_within(batch)
        return linear_statistic().squares(batch)

    return Statistic(
        function,
        scale=lambda _: np.sqrt(pooled.size),
        describe=lambda: Description(mean_distances(sums)),
    )


def categories(pooled: PooledData, columns: list[int]) -> Statistic:
    """Make the statistic for the shares of categories in these columns of the table.

    Each column's Pearson statistic is turned into a z-score. Those are joined by a soft
    maximum: the logarithm of the sum of their exponentials.
    """
    view = pooled.with_table(pooled.geometry.table.columns(columns))
    pearson = CellCounts(view, view.geometry.ranks, "chi2").statistic()
    standardiser = Memo(pearson.standardiser)

    def function(batch: Batch) -> Floats:
        values = pearson.function(batch)
        zscores = standardiser(batch, values[0])(values)
        return _log_sum_exp(np.ascontiguousarray(zscores.T))

    return Statistic(
        function,
        scale=lambda _: ZSCORE_SCALE,
        describe=lambda: Description(_category_witness(view), is_witness=True),
    )


def _category_witness(pooled: PooledData) -> Floats:
    """Give the excess share of X in each row's categories, added over the columns.

    The row's own label is left out. The result has shape (rows,).
    """
    excess = pooled.contrast.in_x - pooled.contrast.in_x.mean()
    witness = np.zeros(pooled.size)
    for column in pooled.geometry.dense.T:
        _, codes = np.unique(column, return_inverse=True)
        excess_of_others = np.bincount(codes, excess)[codes] - excess
        witness += excess_of_others / np.bincount(codes)[codes]
    return witness


def _log_sum_exp(values: Floats) -> Floats:
    """Give log(sum(exp(values))) over the first axis, without overflow.

    That is the axis along which NumPy reduces a few rows fastest.
    """
    largest = values.max(axis=0)
    return np.log(np.exp(values - largest).sum(axis=0)) + largest
