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
#: In picking a column to describe, one counts as shown to differ if its effect's
#: p-value, times the number of columns, is below this. It is strict because no test has
#: singled out these columns.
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
    """Return column j's effect, as ``Effects`` of length 1, without its missing rows.

    The other row of a pair with a missing value is left out too.
    """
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
    """Return an estimate of each column's mean in one sample and in all the others.

    ``values`` is the table as a dense array, and ``compared[j]`` is the sample that is
    X for column j. With a ``projection`` the differences are adjusted for covariates.
    Each field of the result has shape (columns,), and is NaN for a column of
    categories.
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
    """Return the index of the column that best shows how ``sample`` differs.

    The columns in ``skipped`` are passed over. There are two ways to choose. The effect
    sizes are the better one, but need every column ranked. A screen of the means and
    spreads in a few rows is cheaper, but ignores the design and needs plain numbers.

    ``is_wanted`` says that the p-value is small enough for the result to be explained.
    If it is, the effect sizes are used where they are cheap or the design weighs the
    rows. They are always used if there are categories or missing values, and never for
    a sparse table.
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
    """Return the index of the column with the largest effect that is clearly shown.

    If none is, the column with the largest z-score is returned. Those in ``skipped``
    are passed over.
    """
    effects = column_effects(pooled)
    zscores = effects.zscores()
    is_shown = effects.pvalues(0) * len(zscores) < _CLEARLY_SHOWN
    is_shown[skipped] = False
    zscores[skipped] = -1
    return leading_column(effects.size, zscores, is_shown)


def _screened(pooled: PooledData, sample: int) -> Floats:
    """Return a rough score for each column of how ``sample`` differs from the rest.

    The result has shape (columns,) and is never negative. It is computed from a few
    evenly spaced rows, and ignores the design. In a dense table it responds to a
    difference in mean or in spread, and in a sparse one only to the mean.
    """
    data, samples = pooled.geometry.data, pooled.samples
    start, size = sum(samples.sizes[:sample]), samples.sizes[sample]
    x = data[start : start + size : 1 + size // _ROWS_SCREENED]
    others = data[np.flatnonzero(samples.labels != sample)] if sample else data[size:]
    y = others[:: 1 + others.shape[0] // _ROWS_SCREENED]
    if not pooled.geometry.table.is_sparse:
        return kernels.screen_columns(np.ascontiguousarray(x), np.ascontiguousarray(y))
    sides = np.repeat(np.eye(2), [x.shape[0], y.shape[0]], axis=1)
    return np.nan_to_num(mean_gap_screen(sparse.vstack([x, y]), sides))
