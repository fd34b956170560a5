"""What a fit keeps so that it can be explained later, without the data."""

from typing import Any

import numpy as np
from scipy import sparse

from .._design.arrange import bundle_size
from .._geometry.coordinates import category_columns
from .._geometry.ranks import Ranks
from .._input.samples import BY_COLUMN, Samples, feature_attributes
from .._input.text import quoted
from .._kernels import kernels
from .._statistics.pooled import PooledData
from .._statistics.symmetry import depth_allowed, observed_symmetry, ranks_by_sample
from .._typing import Attributes, Floats
from . import dependence
from .artefacts import splitting_columns
from .effects import Effects, effects_of, unknown_effects

#: About this many rows of each sample are enough to pick a column to describe.
_ROWS_SCREENED = 512
#: No summary explains a p-value above this, so nothing is sought for one.
_WORTH_EXPLAINING = 0.25
_MOST_VALUES_RANKED = 2**22
_SHORTLIST = 8


def described(fitted: Attributes, pooled: PooledData) -> Attributes:
    """Add the attributes that follow from the samples and their scores."""
    samples, design, scores = pooled.samples, pooled.design, fitted["sample_scores_"]
    is_label_independent = fitted.pop("_blind_", False)
    ranks = fitted.pop("_ranks_", None) or ranks_by_sample(scores, samples.sizes)
    ranks = Ranks(scores[:, None]) if design.keywords else ranks
    if "symmetry_stats_" not in fitted or design.count > 2:
        depth = fitted.get("depth_", depth_allowed(min(samples.sizes)))
        fitted["symmetry_stats_"] = observed_symmetry(ranks, samples.labels, depth)[0]
    effects = fitted.pop("_effects_", None) or effects_of(
        scores[:, None], ranks, [], samples.labels, samples.variables, pooled.streams
    )
    fitted["effect_size_"] = float(effects.size[0])
    fitted["effect_interval_"] = (
        tuple(float(end[0]) for end in effects.interval())
        if is_label_independent
        else None
    )
    fitted |= _clues(fitted, pooled)
    if design.keywords:
        variables = vars(samples.variables).items()
        fitted["_study_"] = {
            k: samples.in_input_order(v, 0) for k, v in variables if v is not None
        }
    sizes = design.effective_sizes() if design.keywords else samples.sizes
    return (
        fitted
        | feature_attributes(samples.width, samples.table.labels)
        | {
            "sample_scores_": samples.in_input_order(scores, np.nan),
            "sample_labels_": samples.in_input_order(
                samples.labels.astype(np.int8), -1
            ),
            "n_samples_": samples.sizes,
            "effective_sizes_": tuple(map(float, sizes)),
            "bundle_size_": bundle_size(design),
            "classes_": samples.classes,
            "_sample_names_": samples.names,
            "_is_rescaled_": pooled.geometry.is_rescaled,
        }
    )


def inherited(winner: Attributes, *, is_chosen: bool) -> Attributes:
    """What a combined test takes from its strongest member."""
    kept = "sample_scores_", "_column_", "_standing_", "_effects_"
    attributes = {key: winner[key] for key in kept if key in winner}
    return attributes | {"_blind_": winner.get("_blind_", False) and not is_chosen}


def most_telling(candidates: list[Floats], pooled: PooledData) -> Floats:
    """The scores with the largest effect."""
    samples, scores = pooled.samples, np.column_stack(candidates)
    effects = effects_of(
        scores, Ranks(scores), [], samples.labels, samples.variables, pooled.streams
    )
    return candidates[effects.size.argmax()]


def column_record(samples: Samples, index: int) -> dict[str, Any]:
    """One column's name, kind and values, and how many it was picked from."""
    table = samples.table
    column = table.values[:, index : index + 1]
    values = (column.toarray() if sparse.issparse(column) else column).ravel()
    kind = table.kind(index)
    return {
        "name": table.name(index) if table.labels or samples.width > 1 else None,
        "index": int(index),
        "values": samples.in_input_order(values, np.nan),
        "among": samples.width,
        "kind": kind._asdict() | {"levels": list(map(quoted, kind.levels))},
        "is_flag": index in table.flags,
        "omits": samples.nan_policy == BY_COLUMN,
    }


def column_effects(pooled: PooledData) -> Effects:
    """The effect of every column."""
    geometry, samples = pooled.geometry, pooled.samples
    values, categories = geometry.dense, category_columns(geometry.table)
    found = effects_of(
        values,
        geometry.ranks,
        categories,
        samples.labels,
        samples.variables,
        pooled.streams,
    )
    if samples.nan_policy != BY_COLUMN or not geometry.has_missing:
        return found
    table = np.array(found)
    for j in np.flatnonzero(np.isnan(values).any(axis=0)):
        rows = ~np.isnan(values[:, j])
        own, labels = values[rows, j : j + 1], samples.labels[rows]
        if len(np.unique(labels)) < len(samples.sizes):
            table[:, j : j + 1] = unknown_effects(1)
        else:
            kinds = [0] if j in categories else []
            table[:, j : j + 1] = effects_of(
                own,
                Ranks(own),
                kinds,
                labels,
                samples.variables.rows(rows),
                pooled.streams,
            )
    return Effects(*table)


def changed_pairs(
    samples: Samples, sample: int, skipped: list[int], count: int
) -> list[dict[str, Any]]:
    """The pairs whose correlation looks most changed, to be checked later."""
    table = samples.table
    if samples.precomputed or sparse.issparse(table.values):
        return []
    unordered = {*category_columns(table), *skipped}
    columns = [j for j in range(samples.width) if j not in unordered][
        : dependence.MOST_COLUMNS
    ]
    values = table.values if len(columns) == samples.width else table.values[:, columns]
    if len(samples.sizes) > 2:
        # Otherwise the gaps between the other samples would pass for a correlation.
        values = dependence.ranked_within(values, samples.sizes)
    return [
        {
            "names": [table.name(columns[k]) for k in pair],
            "values": np.column_stack(
                [samples.in_input_order(values[:, k], np.nan) for k in pair]
            ),
            "among": len(columns) * (len(columns) - 1) // 2,
        }
        for pair in dependence.likeliest_pairs(values, samples.labels == sample, count)
    ]


def standing_sample(fitted: Attributes) -> int:
    return int(fitted["_standing_"]["zscore"].argmax()) if "_standing_" in fitted else 0


def _clues(fitted: Attributes, pooled: PooledData) -> Attributes:
    samples, sample = pooled.samples, standing_sample(fitted)
    if samples.precomputed:
        return {"_column_": None}
    clues: Attributes = {}
    splits: list[int] = []
    if fitted["pvalue_"] <= _WORTH_EXPLAINING:
        splits = splitting_columns(samples)
        clues["_splits_"] = [samples.table.name(j) for j in splits]
        if "adjusted_pvalues_" not in fitted:
            clues["_pairs_"] = changed_pairs(samples, sample, splits, 1)
    if "_column_" not in fitted:
        best, skipped = 0, splits if len(splits) < samples.width / 2 else []
        if samples.width > 1:
            best = _column_to_describe(pooled, sample, skipped, bool(clues))
        clues["_column_"] = column_record(samples, best)
    return clues


def _column_to_describe(
    pooled: PooledData, sample: int, skipped: list[int], is_wanted: bool
) -> int:
    """By the effects where those are needed or cheap, else by a look at moments."""
    geometry, variables = pooled.geometry, pooled.samples.variables
    is_dense = not sparse.issparse(geometry.data)
    is_cheap = geometry.has_ranks and geometry.data.size <= _MOST_VALUES_RANKED
    is_reweighed = variables.strata is not None or variables.weights is not None
    needs_effects = not geometry.is_plain or (is_wanted and (is_cheap or is_reweighed))
    if is_dense and needs_effects:
        evidence = _by_effects(pooled)
    else:
        evidence = _by_moments(pooled, sample)
    evidence[skipped] = -1
    if is_dense and is_wanted and variables.groups is not None and not needs_effects:
        # Groups leave the gaps as they are, but not how sure each is.
        few = np.argsort(-evidence, kind="stable")[:_SHORTLIST]
        few = few[evidence[few] >= 0]
        view = pooled.with_table(geometry.table.columns(few.tolist()))
        return int(few[_by_effects(view).argmax()])
    return int(evidence.argmax())


def _by_effects(pooled: PooledData) -> Floats:
    """Of the columns that are beyond doubt, the one with the largest effect leads."""
    effects = column_effects(pooled)
    z = effects.zscores()
    return np.where(effects.pvalues(0) * len(z) < 1e-4, 1e9 * effects.size, z)


def _by_moments(pooled: PooledData, sample: int) -> Floats:
    data = pooled.geometry.data
    start, size = sum(pooled.samples.sizes[:sample]), pooled.samples.sizes[sample]
    x = data[start : start + size : 1 + size // _ROWS_SCREENED]
    others = (
        data[np.flatnonzero(pooled.samples.labels != sample)] if sample else data[size:]
    )
    y = others[:: 1 + others.shape[0] // _ROWS_SCREENED]
    if sparse.issparse(data):
        squares = (x * x).mean(axis=0) + (y * y).mean(axis=0)
        gaps = (x.mean(axis=0) - y.mean(axis=0)) ** 2 / np.where(squares, squares, 1)
        return np.nan_to_num(gaps)
    return kernels.screen_columns(np.ascontiguousarray(x), np.ascontiguousarray(y))
