"""The columns' effects and means, and which column best shows how samples differ."""

import numpy as np

from .._design.covariates.projection import Projection
from .._geometry.coordinates import category_columns
from .._geometry.ranks import Ranks
from .._input.samples import BY_COLUMN, Samples
from .._kernels import kernels
from .._parallel import spans
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .effects import Effects, effects_of, unknown_effects
from .estimate import Estimate
from .regression import adjusted_estimates
from .scale import has_mean
from .sides import Sides

#: About this many rows of each sample are enough to pick a column to describe.
_ROWS_SCREENED = 512
_MOST_VALUES_RANKED = 2**22
_SHORTLIST = 8
_ENTRIES_AT_ONCE = 2**20


def column_effects(pooled: PooledData) -> Effects:
    """The effect of every column."""
    geometry, samples = pooled.geometry, pooled.samples
    values, categories = geometry.dense, category_columns(geometry.table)
    labels, variables, streams = samples.labels, samples.variables, pooled.streams
    projection = pooled.design.projection
    found = effects_of(
        values, geometry.ranks, categories, labels, variables, streams, projection
    )
    if samples.nan_policy != BY_COLUMN or not geometry.has_missing:
        return found
    table = np.array(found)
    for j in np.flatnonzero(np.isnan(values).any(axis=0)):
        rows = variables.unbroken(labels, ~np.isnan(values[:, j]))
        own, kinds = values[rows, j : j + 1], [0] if j in categories else []
        if len(np.unique(labels[rows])) < 2:
            effects = unknown_effects(1)
        else:
            design = variables.rows(rows)
            part = projection and projection.within(np.flatnonzero(rows))
            effects = effects_of(
                own, Ranks(own), kinds, labels[rows], design, streams, part
            )
        table[:, j : j + 1] = effects
    return Effects(*table)


def column_to_describe(
    pooled: PooledData, sample: int, skipped: list[int], is_wanted: bool
) -> int:
    """By the effects where those are needed or cheap, and else by the first moments."""
    geometry, variables = pooled.geometry, pooled.samples.variables
    is_dense = not geometry.table.is_sparse
    is_cheap = geometry.has_ranks and geometry.data.size <= _MOST_VALUES_RANKED
    design = pooled.design
    is_reweighed = design.has_blocks or design.is_weighted or pooled.samples.covariates
    needs_effects = not geometry.is_plain or (is_wanted and (is_cheap or is_reweighed))
    uses_effects = is_dense and needs_effects
    evidence = _by_effects(pooled) if uses_effects else _by_moments(pooled, sample)
    if skipped:
        evidence[skipped] = -1
    if is_dense and is_wanted and variables.groups is not None and not needs_effects:
        # Groups change the standard errors, so the leading columns are ranked again.
        few = np.argsort(-evidence, kind="stable")[:_SHORTLIST]
        few = few[evidence[few] >= 0]
        view = pooled.with_table(geometry.table.columns(few.tolist()))
        return int(few[_by_effects(view).argmax()])
    return int(evidence.argmax())


def _by_effects(pooled: PooledData) -> Floats:
    """Clearly significant columns rank by effect size, and the others by z-score."""
    effects = column_effects(pooled)
    z = effects.zscores()
    return np.where(effects.pvalues(0) * len(z) < 1e-4, 1e9 * effects.size, z)


def _by_moments(pooled: PooledData, sample: int) -> Floats:
    data, samples = pooled.geometry.data, pooled.samples
    start, size = sum(samples.sizes[:sample]), samples.sizes[sample]
    x = data[start : start + size : 1 + size // _ROWS_SCREENED]
    others = data[np.flatnonzero(samples.labels != sample)] if sample else data[size:]
    y = others[:: 1 + others.shape[0] // _ROWS_SCREENED]
    if pooled.geometry.table.is_sparse:
        squares = (x * x).mean(axis=0) + (y * y).mean(axis=0)
        gaps = (x.mean(axis=0) - y.mean(axis=0)) ** 2 / np.where(squares, squares, 1)
        return np.nan_to_num(gaps)
    return kernels.screen_columns(np.ascontiguousarray(x), np.ascontiguousarray(y))


def column_means(
    samples: Samples, values: Floats, farthest: Indices, projection: Projection | None
) -> Estimate:
    """Each column for its own sample against the rest."""
    figures = np.full((6, samples.width), np.nan)
    is_number = [has_mean(samples.table.kind(j).name) for j in range(samples.width)]
    step = max(1, _ENTRIES_AT_ONCE // len(values))
    for k in np.unique(farthest).tolist():
        shares = Sides(samples.labels, k, samples.variables)
        chosen = np.flatnonzero((farthest == k) & is_number)
        for part in spans(len(chosen), step):
            columns = chosen[part]
            figures[:, columns] = adjusted_estimates(
                values[:, columns], shares, projection
            )
    return Estimate(*figures)
