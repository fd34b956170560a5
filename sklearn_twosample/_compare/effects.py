"""How much the samples differ: the largest gap between their shares of any set.

For ordered values the sets are all that lies below a threshold. For categories they are
any of the categories together.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._design.covariates.projection import Projection
from .._geometry.alignment import aligned, with_ties_kept
from .._geometry.coordinates import informative_codes, is_identifier
from .._geometry.ranks import Ranks
from .._input.keywords import DesignVariables
from .._kernels import kernels
from .._random import RandomStreams
from .._typing import Floats, Indices
from .estimate import threshold_variances
from .sides import Sides

_TAIL = 0.025
#: With more, choosing the set and measuring its gap must be done on different rows.
_FEW_CATEGORIES = 6
_FOLDS, _REPEATS = 5, 4
#: Cross-fitted folds are dependent, which widens their error by this factor.
_FOLD_DEPENDENCE = 1.5
_THRESHOLDS_FOR_GROUPS = 16


class Effects(NamedTuple):
    """One entry for each column."""

    size: Floats
    #: The in-sample gap, which is biased upwards; the interval ends above it.
    upper_size: Floats
    deviation: Floats
    #: The number of sets over which the gap was maximised.
    n_comparisons: Floats
    #: The factor on Kolmogorov's tail bound; infinite where that does not hold.
    tail_factor: Floats
    df: Floats
    #: The size for the sample with the highest lower bound, and that sample.
    lower_size: Floats
    sample: Floats

    def interval(self) -> tuple[Floats, Floats]:
        factors = _critical_values(self.n_comparisons, self.tail_factor, self.df)
        below, above = factors * self.deviation
        low, high = self.lower_size - below, self.upper_size + above
        return np.maximum(low, 0), np.minimum(high, 1)

    def of_column(self, j: int, interval: bool = True) -> tuple[float, float, float]:
        """Its size, and the ends of its interval; 0 and 1 if that is not wanted."""
        size, upper, deviation, *null, lower, _ = [own.item(j) for own in self]
        if not interval:
            return size, 0, 1
        below, above = (_critical_values_of_one(*null) * deviation).tolist()
        return size, max(lower - below, 0.0), min(upper + above, 1.0)

    def zscores(self, above: float = 0.0) -> Floats:
        return (self.lower_size - above) / self.deviation

    def pvalues(self, above: float) -> Floats:
        """Against the null that the effect is at most ``above``."""
        tail = stdtr(self.df, -np.maximum(self.zscores(above), 0))
        decay = np.maximum(np.exp(-(ndtri(tail) ** 2) / 2), 1e-300)
        bound = np.minimum(2 * self.n_comparisons * tail, 2 * self.tail_factor * decay)
        return np.clip(bound, 1e-300, 1)


def _critical_values(n_comparisons: Any, tail_factor: Any, df: Any) -> Floats:
    """How many standard errors the interval reaches below, and above."""
    by_bonferroni = -ndtri(_TAIL / (2 * n_comparisons))
    z = np.minimum(by_bonferroni, np.sqrt(2 * np.log(2 * tail_factor / _TAIL)))
    return -stdtrit(df, [ndtr(-z), np.full(z.shape, _TAIL)])


#: The fits of a power study all ask for the same.
_critical_values_of_one = lru_cache(_critical_values)


def effects_of(
    values: Floats,
    ranks: Ranks,
    categories: list[int],
    labels: Indices,
    variables: DesignVariables,
    streams: RandomStreams,
    projection: Projection | None = None,
) -> Effects:
    """The largest of any sample against the rest, in the values or the aligned ones.

    Aligning shows a shift that is small beside the differences between the blocks.
    With a ``projection``, it takes out what the covariates predict too.
    """
    present, found, within = np.bincount(labels).nonzero()[0].tolist(), [], None
    for sample in present[: 1 if len(present) == 2 else None]:
        shares = Sides(labels, sample, variables)
        each = [_of_thresholds(ranks, shares)]
        for j in categories:
            each[0][:, j] = _of_categories(
                informative_codes(values[:, j]), shares, streams
            )
            if is_identifier(values[:, j]):
                # Its values are not compared, so nothing bounds its effect.
                each[0][1, j] = 1
        can_align = shares.blocks is not None or projection is not None
        if can_align and len(categories) < values.shape[1]:
            within = within or Ranks(_aligned(values, shares.blocks, projection))
            each.append(_of_thresholds(within, shares))
            each[1][2] *= np.sqrt(shares.inflation.mean())
            each[1][:, categories] = each[0][:, categories]
        for own in each:
            own[-2], own[-1] = own[0], sample
            found.append(Effects(*own))
    return found[0] if len(found) == 1 else _largest_of(found)


def _aligned(
    values: Floats, blocks: Indices | None, projection: Projection | None
) -> Floats:
    """A yes/no column keeps the covariates, as its residuals would show little else."""
    result = values.copy() if blocks is None else aligned(values, blocks)
    if projection is not None:
        is_known = np.isfinite(values)
        low = np.min(values, axis=0, where=is_known, initial=np.inf)
        high = np.max(values, axis=0, where=is_known, initial=-np.inf)
        has_more = ((low < values) & (values < high)).any(axis=0)
        chosen = values[:, has_more]
        residuals = projection.on_finite(Projection.residuals, chosen)
        result[:, has_more] = with_ties_kept(residuals, chosen, bits=30)
    return result


def _largest_of(each: list[Effects]) -> Effects:
    """The interval runs from the highest lower bound to the highest upper one."""
    k = len(each)
    each = [
        e._replace(n_comparisons=e.n_comparisons * k, tail_factor=e.tail_factor * k)
        for e in each
    ]
    lows, highs = np.swapaxes([e.interval() for e in each], 0, 1)
    sizes = np.array([e.size for e in each])
    chosen = np.where(lows.any(axis=0), lows.argmax(axis=0), sizes.argmax(axis=0))
    best = Effects(*np.take_along_axis(np.array(each), chosen[None, None], 0)[0])
    margin = -stdtrit(best.df, _TAIL) * best.deviation
    return best._replace(size=sizes.max(axis=0), upper_size=highs.max(axis=0) - margin)


def unknown_effects(count: int) -> Effects:
    """For columns that cannot be compared: anything from 0 to 1."""
    return Effects(*np.array([[0, 1, 1, 1, 1, 1, 0, 0.0]]).T.repeat(count, axis=1))


def category_gap(codes: Indices, shares: Sides) -> tuple[float, float]:
    """The effect of one column of categories, and its standard error."""
    size, _, deviation, *_ = _of_categories(codes, shares, RandomStreams(0, len(codes)))
    return size, deviation


def _of_thresholds(ranks: Ranks, shares: Sides) -> Floats:
    """The fields of ``Effects``, as the rows of an array."""
    if not shares.is_possible:
        return np.array(unknown_effects(len(ranks.order)))
    found = kernels.largest_gaps(ranks.order, ranks.last, shares.signed)
    result, variances = np.empty((len(Effects._fields), found.shape[1])), found[1]
    result[:2], result[3], result[4:], result[5] = (
        found[0],
        found[2],
        1,
        shares.least_df,
    )
    if shares.groups is not None:
        columns = range(len(variances))
        variances = np.array([_group_variance(ranks, j, shares) for j in columns])
        result[4] = 3
    # A share of 0 or 1 is still uncertain by about one row, or one group.
    m, n = shares.unit_sizes.tolist()
    result[2] = np.sqrt(variances + (m**-2 + n**-2))
    return result


def _group_variance(ranks: Ranks, j: int, shares: Sides) -> float:
    """The largest variance of the gap, over a grid of thresholds."""
    edges = ranks.run_edges(_THRESHOLDS_FOR_GROUPS, j)
    bins = np.empty(len(shares.in_x), np.intp)
    bins[ranks.order[j]] = np.repeat(np.arange(len(edges) - 1), edges[1:] - edges[:-1])
    return float(threshold_variances(bins, shares).max())


def _of_categories(codes: Indices, shares: Sides, streams: RandomStreams) -> Floats:
    of_x, of_y = shares.shares_by_code(codes)
    # In this order, the best set of categories lies below a threshold.
    order = np.argsort(of_y / np.maximum(of_x + of_y, 1e-300), kind="stable")
    places = np.argsort(order)
    result = _of_thresholds(Ranks(places[codes, None].astype(np.float64)), shares)[:, 0]
    count = int(np.count_nonzero(np.bincount(codes)))
    result[3:5] = max(1, 2 ** (min(count, _FEW_CATEGORIES) - 1) - 1), np.inf
    if count > _FEW_CATEGORIES and shares.is_possible:
        result[0] = min(result[1], max(0.0, _cross_fitted(codes, shares, streams)))
        result[2:4] = _FOLD_DEPENDENCE * result[2], 0.5
    return result


def _cross_fitted(codes: Indices, shares: Sides, streams: RandomStreams) -> float:
    """Each fold's gap, in the categories that the other folds found X to favour."""
    rng, count = streams.generator("folds"), codes.max() + 1
    groups = np.arange(len(codes)) if shares.groups is None else shares.groups
    is_x = np.bincount(groups, shares.signed) > 0
    total = 0.0
    for _ in range(_REPEATS):
        order = rng.permutation(len(is_x))
        order = order[np.argsort(is_x[order], kind="stable")]
        folds = np.empty(len(is_x), np.intp)
        folds[order] = np.arange(len(is_x)) % _FOLDS
        cells = folds[groups] * count + codes
        gaps = np.bincount(cells, shares.signed, _FOLDS * count).reshape(_FOLDS, count)
        others = gaps.sum(axis=0) - gaps
        total += np.sum(gaps * np.sign(others) * (np.abs(others) > 1e-13)) / 2
    return total / _REPEATS
