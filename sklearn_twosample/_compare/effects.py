"""How much the samples differ: the largest gap between their shares of any set.

For ordered values the sets are all that lies below a threshold. For categories they are
any of the categories together.
"""

from functools import lru_cache
from typing import NamedTuple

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
from .estimate import PerColumn, threshold_variances
from .sides import Sides, samples_to_compare

#: Each tail of a 95% interval.
_TAIL = 0.025
#: With more categories than this, the best set of them is chosen on some rows and its
#: gap is measured on others, which is called cross-fitting.
_FEW_CATEGORIES = 6
#: Cross-fitting uses this many folds, and is averaged over this many random ways to
#: draw them.
_N_FOLDS = 5
_N_REPEATS = 4
#: Cross-fitted folds are dependent, which widens their error by this factor.
_FOLD_DEPENDENCE = 1.5
#: With groups, a variance costs a pass over them, so it is taken at so many thresholds.
_THRESHOLDS_FOR_GROUPS = 16
#: Kolmogorov's bound is for independent rows. With groups it is raised by this factor.
_TAIL_FACTOR_FOR_GROUPS = 3
#: A regression's residuals are exact to about so many bits of the values.
_BITS_OF_RESIDUALS = 30


class Effects(NamedTuple):
    """The effect sizes, with what their intervals need. One entry for each column."""

    size: Floats
    #: The in-sample gap, which is biased upwards; the interval ends above it.
    upper_size: Floats
    #: The largest standard error of any of the gaps.
    error: Floats
    #: The number of sets over which the gap was maximised.
    n_comparisons: Floats
    #: Kolmogorov's bound on the chance that the largest gap exceeds z errors is
    #: ``2 * tail_factor * exp(-z**2 / 2)``. The factor is infinite for categories,
    #: where the bound does not hold.
    tail_factor: Floats
    #: The degrees of freedom of ``error``.
    df: Floats
    #: The size from which the interval's lower end and the p-value are computed. Where
    #: several effects competed, it is that of the one with the highest lower end.
    lower_size: Floats
    #: The sample that was set against the rest for ``lower_size``.
    sample: Floats

    @classmethod
    def unknown(cls, n_columns: int) -> "Effects":
        """For columns that cannot be compared: anything from 0 to 1."""
        size, lower_size, sample = np.zeros((3, n_columns))
        upper_size, error, n_comparisons, tail_factor, df = np.ones((5, n_columns))
        return cls(
            size, upper_size, error, n_comparisons, tail_factor, df, lower_size, sample
        )

    def put(self, columns: list[int], effects: "Effects") -> None:
        """Overwrite the entries of some columns."""
        for field, values in zip(self, effects, strict=True):
            field[columns] = values

    def interval(self) -> tuple[Floats, Floats]:
        """The ends of each column's 95% interval."""
        below, above = _critical_values(self.n_comparisons, self.tail_factor, self.df)
        low = self.lower_size - below * self.error
        high = self.upper_size + above * self.error
        return np.maximum(low, 0), np.minimum(high, 1)

    def of_column(self, j: int, interval: bool = True) -> tuple[float, float, float]:
        """Return column j's effect size, and the two ends of its 95% interval.

        If ``interval`` is false, the ends are not computed and are given as 0 and 1.
        """
        size = self.size.item(j)
        if not interval:
            return size, 0, 1
        critical_values = _critical_values_of_one(
            self.n_comparisons.item(j), self.tail_factor.item(j), self.df.item(j)
        )
        below, above = (critical_values * self.error.item(j)).tolist()
        low = self.lower_size.item(j) - below
        high = self.upper_size.item(j) + above
        return size, max(low, 0.0), min(high, 1.0)

    def zscores(self, above: float = 0.0) -> Floats:
        """By how many standard errors each effect exceeds ``above``."""
        return (self.lower_size - above) / self.error

    def pvalues(self, above: float) -> Floats:
        """Return each column's p-value for the null of an effect of at most ``above``.

        The effect is the largest gap over many sets, and the p-value must allow for
        that search. It is the smaller of two bounds that do: Bonferroni's and
        Kolmogorov's. It is not adjusted for the number of columns.
        """
        tail = stdtr(self.df, -np.maximum(self.zscores(above), 0))
        by_bonferroni = 2 * self.n_comparisons * tail
        decay = np.maximum(np.exp(-(ndtri(tail) ** 2) / 2), 1e-300)
        by_kolmogorov = 2 * self.tail_factor * decay
        return np.clip(np.minimum(by_bonferroni, by_kolmogorov), 1e-300, 1)


def _critical_values(
    n_comparisons: PerColumn, tail_factor: PerColumn, df: PerColumn
) -> Floats:
    """Return how many standard errors the 95% interval reaches below, and above.

    The arguments are fields of ``Effects``. The result has shape (2, columns), or (2,)
    for floats. Only the lower end must allow for the search over sets, since a search
    can only raise a gap. It uses the smaller of Bonferroni's and Kolmogorov's critical
    values, converted from the normal scale to Student's.
    """
    by_bonferroni = -ndtri(_TAIL / (2 * n_comparisons))
    by_kolmogorov = np.sqrt(2 * np.log(2 * tail_factor / _TAIL))
    z = np.minimum(by_bonferroni, by_kolmogorov)
    return -stdtrit(df, [ndtr(-z), np.full(z.shape, _TAIL)])


#: The same for one column, cached because the many fits of a power study all pass the
#: same arguments.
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
    """Return each column's effect size, with what its interval and p-value need.

    ``values`` has shape (rows, columns), ``ranks`` are its ranks, and ``categories``
    lists the unordered columns. Each sample is set against the rest in turn, and the
    largest effect is kept.

    Under blocks or a ``projection`` on covariates, the effect is also computed on the
    aligned values, from which the blocks' means or the covariates' predictions have
    been subtracted, and the larger is kept. Aligned values show a shift that is small
    beside the differences between the blocks.
    """
    candidates = []
    aligned_ranks = None
    has_ordered_columns = len(categories) < values.shape[1]
    for sample in samples_to_compare(labels):
        sides = Sides(labels, sample, variables)
        plain = _of_thresholds(ranks, sides)
        for j in categories:
            codes = informative_codes(values[:, j])
            plain.put([j], category_effect(codes, sides, streams))
            if is_identifier(values[:, j]):
                # Its values are not compared, so nothing bounds its effect.
                plain.upper_size[j] = 1
        candidates.append(plain)
        can_align = sides.blocks is not None or projection is not None
        if can_align and has_ordered_columns:
            if aligned_ranks is None:
                aligned_ranks = Ranks(_aligned(values, sides.blocks, projection))
            within = _of_thresholds(aligned_ranks, sides)
            within.error[:] *= np.sqrt(sides.inflation.mean())
            within.put(categories, Effects(*(field[categories] for field in plain)))
            candidates.append(within)
    return candidates[0] if len(candidates) == 1 else _largest_of(candidates)


def _aligned(
    values: Floats, blocks: Indices | None, projection: Projection | None
) -> Floats:
    """Return the values less their blocks' means, or less what the covariates predict.

    The shape stays (rows, columns). A column with only two values is not regressed on
    the covariates, since its residuals would mostly show the covariates themselves.
    """
    result = values.copy() if blocks is None else aligned(values, blocks)
    if projection is not None:
        is_finite = np.isfinite(values)
        lowest = np.min(values, axis=0, where=is_finite, initial=np.inf)
        highest = np.max(values, axis=0, where=is_finite, initial=-np.inf)
        has_a_third_value = ((lowest < values) & (values < highest)).any(axis=0)
        chosen = values[:, has_a_third_value]
        residuals = projection.on_finite(Projection.residuals, chosen)
        residuals = with_ties_kept(residuals, chosen, bits=_BITS_OF_RESIDUALS)
        result[:, has_a_third_value] = residuals
    return result


def _largest_of(candidates: list[Effects]) -> Effects:
    """Return, for each column, the largest of several effects.

    The candidates are the effects of different samples, or of plain and aligned values.
    Choosing among them is a further search, so each one's number of comparisons is
    multiplied by the number of candidates. The interval of the result runs from the
    highest of their lower ends to the highest of their upper ends.
    """
    count = len(candidates)
    candidates = [
        effects._replace(
            n_comparisons=effects.n_comparisons * count,
            tail_factor=effects.tail_factor * count,
        )
        for effects in candidates
    ]
    lows, highs = np.swapaxes([effects.interval() for effects in candidates], 0, 1)
    sizes = np.array([effects.size for effects in candidates])
    chosen = np.where(lows.any(axis=0), lows.argmax(axis=0), sizes.argmax(axis=0))
    best = Effects(*np.take_along_axis(np.array(candidates), chosen[None, None], 0)[0])
    # ``interval`` adds this margin to ``upper_size``, so it is taken off beforehand.
    margin = -stdtrit(best.df, _TAIL) * best.error
    return best._replace(size=sizes.max(axis=0), upper_size=highs.max(axis=0) - margin)


def _of_thresholds(ranks: Ranks, sides: Sides) -> Effects:
    """Return each column's largest gap between the sides' distribution functions.

    This is the Kolmogorov-Smirnov distance under the design's weights. Every column of
    ``ranks`` is treated as ordered.
    """
    n_columns = len(ranks.order)
    if not sides.is_possible:
        effects = Effects.unknown(n_columns)
        effects.sample[:] = sides.sample
        return effects
    gaps, variances, n_thresholds = kernels.largest_gaps(
        ranks.order, ranks.last, sides.signed
    )
    tail_factor = 1.0
    if sides.groups is not None:
        tail_factor = _TAIL_FACTOR_FOR_GROUPS
        variances = np.array(
            [_group_variance(ranks, j, sides) for j in range(n_columns)]
        )
    # A share of 0 or 1 is still uncertain by about one row, or one group.
    m, n = sides.unit_sizes.tolist()
    # One array holds all the fields, since every fit comes here, however small.
    effects = Effects(*np.empty((len(Effects._fields), n_columns)))
    effects.size[:] = effects.upper_size[:] = effects.lower_size[:] = gaps
    effects.error[:] = np.sqrt(variances + (m**-2 + n**-2))
    effects.n_comparisons[:] = n_thresholds
    effects.tail_factor[:] = tail_factor
    effects.df[:] = sides.least_df
    effects.sample[:] = sides.sample
    return effects


def _group_variance(ranks: Ranks, j: int, sides: Sides) -> float:
    """The largest variance of column j's gap, over a grid of thresholds."""
    edges = ranks.run_edges(_THRESHOLDS_FOR_GROUPS, j)
    bins = np.empty(len(sides.in_x), np.intp)
    bins[ranks.order[j]] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return float(threshold_variances(bins, sides).max())


def category_effect(codes: Indices, sides: Sides, streams: RandomStreams) -> Effects:
    """Return the effect of one column of categories, as ``Effects`` of length 1.

    ``codes`` has each row's category. The effect is the largest gap between X's and Y's
    share of any set of categories, which is the total variation distance. With many
    categories chance alone makes that large, so the size is then estimated by
    cross-fitting, with folds drawn from ``streams``.
    """
    of_x, of_y = sides.shares_by_code(codes)
    # In this order, the best set of categories lies below a threshold.
    order = np.argsort(of_y / np.maximum(of_x + of_y, 1e-300), kind="stable")
    places = np.argsort(order).astype(np.float64)
    effect = _of_thresholds(Ranks(places[codes, None]), sides)

    n_categories = int(np.count_nonzero(np.bincount(codes)))
    n_splits = 2 ** (min(n_categories, _FEW_CATEGORIES) - 1) - 1
    effect.n_comparisons[0] = max(1, n_splits)
    effect.tail_factor[0] = np.inf
    if n_categories > _FEW_CATEGORIES and sides.is_possible:
        held_out_gap = max(0.0, _cross_fitted_gap(codes, sides, streams))
        effect.size[0] = effect.lower_size[0] = min(effect.upper_size[0], held_out_gap)
        effect.error[0] *= _FOLD_DEPENDENCE
        # The set and its sign were chosen on other rows, so one tail is tested once.
        effect.n_comparisons[0] = 0.5
    return effect


def _cross_fitted_gap(codes: Indices, sides: Sides, streams: RandomStreams) -> float:
    """Return the total variation distance, estimated without its upward bias.

    The groups, or else the rows, are split into folds. For each fold, the other folds
    decide which categories are commoner in X and which in Y, and the fold's own gaps
    are added up with those signs. The sum over the folds is averaged over several
    random splits. It is about 0 for like samples, and can be negative.
    """
    rng = streams.generator("folds")
    n_codes = codes.max() + 1
    units = sides.units
    is_x = np.bincount(units, sides.signed) > 0
    total = 0.0
    for _ in range(_N_REPEATS):
        # Each side's units are dealt round the folds in a random order.
        order = rng.permutation(len(is_x))
        order = order[np.argsort(is_x[order], kind="stable")]
        folds = np.empty(len(is_x), np.intp)
        folds[order] = np.arange(len(is_x)) % _N_FOLDS
        cells = folds[units] * n_codes + codes
        gaps = np.bincount(cells, sides.signed, _N_FOLDS * n_codes)
        gaps = gaps.reshape(_N_FOLDS, n_codes)
        elsewhere = gaps.sum(axis=0) - gaps
        signs = np.where(np.abs(elsewhere) > 1e-13, np.sign(elsewhere), 0.0)
        total += np.sum(gaps * signs) / 2
    return total / _N_REPEATS
