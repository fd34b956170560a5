"""Members with the power of the classical test for pairs, strata, clusters or weights.

Each is made of the z-scores of the columns' scores under the design.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.special import logsumexp

from .._calibration.statistic import (
    Description,
    Memo,
    Statistic,
    pilot_moments,
    unchanged,
)
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.potentials import Power
from .._kernels import kernels
from .._statistics.adjusted.kernels import kernel_scores
from .._statistics.block_scores import (
    Scores,
    WelchVariance,
    centred,
    location_scores,
    shape_scores,
    unit_means,
)
from .._statistics.linear import LinearStatistic
from .._statistics.many_samples import Prepare
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices, Metric
from .design_scores import N_KERNEL_FEATURES, polynomial_scores, product_scores

#: The weights of shifts, of effects that differ between strata, and of other changes in
#: clusters. The rest is for the members that know of no design.
_SHIFTS, _BY_STRATUM, _OF_CLUSTERS = 0.7, 0.1, 0.15
_MOST_STRATA, _FEWEST_UNITS = 50, 10
Squares = Callable[[Batch], Floats]


def design_members(
    pooled: PooledData, metric: Metric
) -> dict[str, tuple[float, Prepare]]:
    """By name, each one's weight and statistic."""
    design = pooled.design
    if not (design.has_blocks or design.sizes_vary or design.is_weighted):
        return {}
    scores = location_scores(pooled, metric)

    @cache
    def squares(contrast: Contrast) -> Squares:
        return squared_zscores(pooled, contrast, scores)

    def total(of: Callable[[Contrast], Squares], view: PooledData) -> Statistic:
        own = of(view.contrast)
        return _statistic(lambda batch: own(batch).sum(axis=1), is_additive=True)

    def few(view: PooledData) -> Statistic:
        squares_of = squares(view.contrast)
        return _statistic(lambda batch: bayes_factor(scores, squares_of(batch)))

    found: dict[str, tuple[float, Prepare]] = {}
    has_columns = scores.starts is not None and len(scores.starts) > 1
    found["shifts under the design"] = (
        _SHIFTS / (1 + 2 * has_columns),
        partial(total, squares),
    )
    if has_columns:
        found["a few shifts under the design"] = _SHIFTS * 2 / 3, few
    if strata := large_strata(pooled):
        by_stratum = partial(squares_by_stratum, pooled, scores, strata)
        found["shifts within single strata"] = _BY_STRATUM, partial(total, by_stratum)
    if design.has_clusters:
        others = _scores_of_clusters(pooled, scores, metric)
        for name, other in others.items():
            squares_of = partial(squared_zscores, pooled, scores=other)
            found[name] = _OF_CLUSTERS / len(others), partial(total, squares_of)
    return found


def _scores_of_clusters(
    pooled: PooledData, shifts: Scores, metric: Metric
) -> dict[str, Scores]:
    """The other members see one row of each cluster. These see all the rows."""
    features = kernel_scores(pooled, metric, Power(1), 1, N_KERNEL_FEATURES)
    others = {
        "spreads under the design": _spread_scores(pooled, shifts),
        "shapes under the design": polynomial_scores(pooled, shifts),
        "dependence under the design": product_scores(pooled, shifts),
    }
    # These scores are skewed, and over its own variance each would lean to a finding.
    # Standardised by row, they can share one.
    on_one_scale = {
        name: Scores(scores.values / np.maximum(scores.values.std(axis=0), 1e-9), None)
        for name, scores in others.items()
        if scores is not None
    }
    distances = Scores(centred(features, pooled), None)
    return on_one_scale | {"distances under the design": distances}


def _spread_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    if shifts.starts is None:
        return None
    values = shape_scores(pooled)
    return Scores(values, None) if values.size else None


def bayes_factor(scores: Scores, squares: Floats) -> Floats:
    """The log of the columns' summed factors, for effects of 2 standard errors."""
    df = scores.by_column(np.ones(scores.values.shape[1]))
    return logsumexp(0.4 * scores.by_column(squares) - 0.8 * df, axis=1)


def _statistic(function: Squares, *, is_additive: bool = False) -> Statistic:
    return Statistic(
        function,
        scale=lambda _: 1e3,
        describe=lambda: Description(is_witness=True),
        additive=unchanged if is_additive else None,
        is_studentised=True,
    )


def squared_zscores(pooled: PooledData, contrast: Contrast, scores: Scores) -> Squares:
    """Of the clusters' means, with Welch's variance where they may vary unlike."""
    values = unit_means(scores.values, pooled)
    sums: Squares = LinearStatistic(contrast, values)
    if pooled.design.needs_studentising:
        weights = 1 / contrast.unit_sizes[contrast.units]
        welch = WelchVariance(contrast, values, weights, scores.values.var(axis=0))
        is_x = np.bincount(np.asarray(contrast.units), contrast.in_x) > 0
        factor = (1 / is_x.sum() + 1 / np.sum(~is_x)) ** 2
        found = _over(sums, lambda batch: welch(batch) / factor, scores)
    else:
        found = squares_over_null_variance(sums, scores)

    def shared(batch: Batch) -> Floats:
        if found not in batch.shared:
            batch.shared[found] = found(batch)
        return batch.shared[found]

    return shared


def squares_over_null_variance(sums: Squares, scores: Scores) -> Squares:
    variance = Memo(lambda batch: pilot_moments(sums, batch)[1][None] ** 2)
    return _over(sums, variance, scores)


def _over(sums: Squares, variance: Squares, scores: Scores) -> Squares:
    """The squared sums over their variances; coordinates share one."""

    def ratio(batch: Batch) -> Floats:
        own = variance(batch)
        own = own.mean(axis=1, keepdims=True) if scores.starts is None else own
        return sums(batch) ** 2 / np.where(
            own > 1e-18 * own.max() + 1e-200, own, np.inf
        )

    return ratio


def large_strata(pooled: PooledData) -> list[Indices]:
    """The rows of each stratum that could show an effect alone, if two could."""
    design, strata = pooled.design, pooled.samples.variables.strata
    if strata is None or design.has_unequal_units or pooled.samples.covariates:
        return []
    counts = np.bincount(
        strata if design.bundles is not None else design.of_units(strata)
    )
    largest = np.argsort(-counts, kind="stable")[:_MOST_STRATA]
    rows = [np.flatnonzero(strata == h) for h in largest if counts[h] >= _FEWEST_UNITS]
    return rows if len(rows) > 1 else []


def squares_by_stratum(
    pooled: PooledData, scores: Scores, strata: list[Indices], contrast: Contrast
) -> Squares:
    """Each score's squared z-scores in the strata, added up. They cannot cancel."""
    values, each = unit_means(scores.values, pooled), []
    for rows in strata:
        masked = np.zeros(values.shape)
        masked[rows] = values[rows]
        by_unit, totals = contrast.linear_terms(masked)
        units = rows if contrast.units is None else np.unique(contrast.units[rows])
        sums = partial(
            _stratum_sums, units, np.ascontiguousarray(by_unit[units]), totals
        )
        each.append(squares_over_null_variance(sums, scores))
    return lambda batch: np.sum([own(batch) for own in each], axis=0)


def _stratum_sums(
    units: Indices, by_unit: Floats, totals: Floats, batch: Batch
) -> Floats:
    sums = kernels.subset_sums(
        kernels.select_bits(batch.unit_bits, units), by_unit, 0, False
    )
    return (
        sums
        + np.einsum("bk,kj->bj", batch.shifts, totals) / (batch.m + batch.n)[:, None]
    )
