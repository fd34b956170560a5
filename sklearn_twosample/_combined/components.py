"""Statistics that serve the omnibus test, each aimed at one kind of difference."""

from collections.abc import Sequence

import numpy as np

from .._calibration.statistic import Description, Memo, Statistic
from .._design.batch import Batch
from .._geometry.ranks import Ranks
from .._geometry.scores import normal_scores, orthonormal_powers
from .._statistics.cell_counts import CellCounts
from .._statistics.linear import LinearStatistic
from .._statistics.pair_statistics import mean_distances, of_means
from .._statistics.pair_sums import PairSums
from .._statistics.pooled import PooledData
from .._typing import Floats

#: exp(0.4 z^2) is the Bayes factor for an effect of about two standard errors.
_SHARPNESS = 0.4
#: Blocks of scores up to this size are copied into one, to save calls.
_MOST_JOINED = 2**14


def _log_sum_exp(values: Floats) -> Floats:
    """Over the first axis, along which NumPy reduces a few rows fastest."""
    top = values.max(axis=0)
    return np.log(np.exp(values - top).sum(axis=0)) + top


def smooth(
    pooled: PooledData, blocks: Sequence[Floats], *, few: bool = False
) -> Statistic:
    """Neyman's smooth statistic: the sum of the squared z-scores of centred scores.

    With ``few``, the logarithm of the sum of their Bayes factors, which a handful of
    large ones can carry.
    """
    if len(blocks) > 1 and blocks[0].size <= _MOST_JOINED:
        blocks = [np.concatenate(blocks, axis=1)]
    linear = [LinearStatistic(pooled.contrast, block) for block in blocks]

    def total(batch: Batch) -> Floats:
        sharpness = _SHARPNESS * few
        found = [own.squares(batch, sharpness) for own in linear]
        if len(found) == 1:
            return found[0]
        return _log_sum_exp(np.array(found)) if few else np.sum(found, axis=0)

    def describe() -> Description:
        # Each row against the contrast of the scores, less its own part in that.
        of_x, of_y = pooled.contrast.members
        own = of_x / pooled.m - of_y / pooled.n
        witness = np.zeros(pooled.size)
        for part in blocks:
            along = np.einsum("ij,j->i", part, np.einsum("i,ij->j", own, part))
            witness += along - own * np.einsum("ij,ij->i", part, part)
        return Description(witness, is_witness=True)

    # A z-score from bundles is bounded by their number; one from these is not.
    count = sum(part.shape[1] for part in blocks)
    has_moments = pooled.design.bundles is not None and not few
    return Statistic(
        total,
        scale=lambda _: np.sqrt(pooled.size),
        describe=describe,
        moments=(lambda: (count, np.sqrt(2 * count))) if has_moments else None,
    )


def unlike_distances(sums: PairSums) -> Statistic:
    """The root of Biswas-Ghosh, whose z-score then grows as the others' do."""
    return of_means(
        sums,
        lambda means: np.hypot(means.xx - means.xy, means.yy - means.xy),
        lambda: Description(mean_distances(sums)),
        rate=0.5,
    )


def remoteness(pooled: PooledData, sums: PairSums, degree: int) -> Statistic:
    """A polynomial in the normal scores of each row's mean distance to the others.

    Degree 1 asks whether one sample's rows are more remote, and degree 2 whether it
    holds both the most central rows and the most remote.
    """

    def scores() -> list[Floats]:
        # Equal rows' sums differ by rounding, which would follow the order of the rows.
        midranks = Ranks(sums.row_sums[:, None], rounding=5e-12).midranks()
        return orthonormal_powers(normal_scores(midranks), 2)

    def statistic() -> LinearStatistic:
        both = pooled.geometry.once(("remoteness", sums), scores)
        return LinearStatistic(pooled.contrast, both[degree - 1])

    linear = Memo(statistic)

    def square(batch: Batch) -> Floats:
        sums.shared_within(batch)
        return linear().squares(batch)

    def describe() -> Description:
        return Description(mean_distances(sums))

    return Statistic(square, scale=lambda _: np.sqrt(pooled.size), describe=describe)


def categories(pooled: PooledData, columns: list[int]) -> Statistic:
    """Pearson's statistic of the category column that differs most."""
    view = pooled.with_table(pooled.geometry.table.columns(columns))
    counts = CellCounts(view, view.geometry.ranks, "chi2").statistic()
    standardiser = Memo(counts.standardiser)

    def function(batch: Batch) -> Floats:
        values = counts.function(batch)
        z = standardiser(batch, values[0])(values)
        return _log_sum_exp(np.ascontiguousarray(z.T))

    def describe() -> Description:
        excess = view.contrast.in_x - view.contrast.in_x.mean()
        total = np.zeros(view.size)
        for column in view.geometry.dense.T:
            codes = np.unique(column, return_inverse=True)[1]
            of_others = np.bincount(codes, excess)[codes] - excess
            total += of_others / np.bincount(codes)[codes]
        return Description(total, is_witness=True)

    return Statistic(function, scale=lambda _: 1e3, describe=describe)
