"""The effects and the means of all a table's columns, and the one to describe."""

import numpy as np
from scipy import sparse

from .._design.covariates.projection import Projection
from .._geometry.coordinates import category_columns
from .._geometry.ranks import Ranks
from .._input.samples import BY_COLUMN, Samples
from .._kernels import kernels
from .._parallel import spans
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .effects import Effects, effects_of
from .estimate import Estimate
from .ranking import leading_column, mean_gap_screen
from .regression import adjusted_estimates
from .scale import has_mean
from .sides import Sides

#: About this many rows of each sample are enough to pick a column to describe.
_ROWS_SCREENED = 512
#: In a table of up to so many values, the effects cost little once it is ranked.
_MOST_VALUES_RANKED = 2**22
#: With groups, so many of the columns that lead the screen get their effects.
_SHORTLIST = 8
#: No test has picked these columns, so one counts as shown only far beyond chance.
_CLEARLY_SHOWN = 1e-4
#: The means are made for so many values at a time, which bounds the memory.
_ENTRIES_AT_ONCE = 2**20


def column_effects(pooled: PooledData) -> Effects:
    """The effect of every column; under ``nan_policy="omit"``, on the rows it has."""
    geometry, samples = pooled.geometry, pooled.samples
    categories = category_columns(geometry.table)
    effects = effects_of(
        geometry.dense,
        geometry.ranks,
        categories,
        samples.labels,
        samples.variables,
        pooled.streams,
        pooled.design.projection,
    )
    if samples.nan_policy == BY_COLUMN and geometry.has_missing:
        for j in np.flatnonzero(np.isnan(geometry.dense).any(axis=0)).tolist():
            effects.put([j], _effect_where_present(pooled, j, j in categories))
    return effects


def _effect_where_present(pooled: PooledData, j: int, is_category: bool) -> Effects:
    """Column j's effect without its missing rows, or the pairs that they break."""
    labels, variables = pooled.samples.labels, pooled.samples.variables
    rows = variables.unbroken(labels, ~np.isnan(pooled.geometry.dense[:, j]))
    if len(np.unique(labels[rows])) < 2:
        return Effects.unknown(1)
    values = pooled.geometry.dense[rows, j : j + 1]
    projection = pooled.design.projection
    if projection is not None:
        projection = projection.within(np.flatnonzero(rows))
    return effects_of(
        values,
        Ranks(values),
        [0] if is_category else [],
        labels[rows],
        variables.rows(rows),
        pooled.streams,
        projection,
    )


def column_means(
    samples: Samples, values: Floats, compared: Indices, projection: Projection | None
) -> Estimate:
    """Each column's mean in the sample that ``compared`` names for it, and in the rest.

    It is unknown for categories.
    """
    estimates = Estimate.unknown(samples.width)
    is_number = [has_mean(samples.table.kind(j).name) for j in range(samples.width)]
    step = max(1, _ENTRIES_AT_ONCE // len(values))
    for sample in np.unique(compared).tolist():
        sides = Sides(samples.labels, sample, samples.variables)
        chosen = np.flatnonzero((compared == sample) & is_number)
        for part in spans(len(chosen), step):
            columns = chosen[part]
            means = adjusted_estimates(values[:, columns], sides, projection)
            estimates.put(columns, means)
    return estimates


def column_to_describe(
    pooled: PooledData, sample: int, skipped: list[int], is_wanted: bool
) -> int:
    """The column that best shows how ``sample`` differs, of those not ``skipped``.

    The effects decide where they are needed or cheap, and else a screen of the first
    moments does. ``is_wanted`` is false where no summary will speak of the column.
    """
    geometry, design = pooled.geometry, pooled.design
    is_dense = not geometry.table.is_sparse
    is_cheap = geometry.has_ranks and geometry.data.size <= _MOST_VALUES_RANKED
    is_reweighed = design.has_blocks or design.is_weighted or pooled.samples.covariates
    needs_effects = not geometry.is_plain or (is_wanted and (is_cheap or is_reweighed))
    if is_dense and needs_effects:
        return _leader_by_effects(pooled, skipped)

    evidence = _screened(pooled, sample)
    if skipped:
        evidence[skipped] = -1
    if is_dense and is_wanted and pooled.samples.variables.groups is not None:
        # Groups change the standard errors, so the leading columns are ranked again.
        shortlist = np.argsort(-evidence, kind="stable")[:_SHORTLIST]
        shortlist = shortlist[evidence[shortlist] >= 0]
        view = pooled.with_table(geometry.table.columns(shortlist.tolist()))
        return int(shortlist[_leader_by_effects(view, [])])
    return int(evidence.argmax())


def _leader_by_effects(pooled: PooledData, skipped: list[int]) -> int:
    """The leading column by the effects and their own z-scores."""
    effects = column_effects(pooled)
    zscores = effects.zscores()
    is_shown = effects.pvalues(0) * len(zscores) < _CLEARLY_SHOWN
    is_shown[skipped] = False
    zscores[skipped] = -1
    return leading_column(effects.size, zscores, is_shown)


def _screened(pooled: PooledData, sample: int) -> Floats:
    """Each column's evidence of another mean or spread, in a few evenly spaced rows."""
    data, samples = pooled.geometry.data, pooled.samples
    start, size = sum(samples.sizes[:sample]), samples.sizes[sample]
    x = data[start : start + size : 1 + size // _ROWS_SCREENED]
    others = data[np.flatnonzero(samples.labels != sample)] if sample else data[size:]
    y = others[:: 1 + others.shape[0] // _ROWS_SCREENED]
    if not pooled.geometry.table.is_sparse:
        return kernels.screen_columns(np.ascontiguousarray(x), np.ascontiguousarray(y))
    sides = np.repeat(np.eye(2), [x.shape[0], y.shape[0]], axis=1)
    return np.nan_to_num(mean_gap_screen(sparse.vstack([x, y]), sides))
