"""The result of a fit, which becomes the test's attributes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._calibration.resampled import Inference
from .._calibration.statistic import Description
from .._compare.artefacts import splitting_columns
from .._compare.columns import column_to_describe
from .._compare.correlations import pair_candidates
from .._compare.effects import effects_of
from .._compare.regression import adjusted_estimates
from .._compare.scale import has_mean
from .._compare.sides import Sides
from .._design.arrange import bundle_size
from .._geometry.alignment import aligned
from .._geometry.ranks import Ranks
from .._input.records import ColumnRecord, column_record
from .._input.samples import feature_attributes
from .._statistics.pooled import PooledData
from .._statistics.symmetry import depth_allowed, observed_symmetry, ranks_by_sample
from .._typing import Attributes, Floats
from .explanation import Explanation, leading_sample
from .scores import with_witness_effect

#: No summary explains a p-value above this, so nothing is sought for one.
_WORTH_EXPLAINING = 0.25
_MOST_VALUES_KEPT = 2**15


class Result(NamedTuple):
    """Each field but the last two is the attribute of that name."""

    statistic: float
    pvalue: float
    pvalue_error: float
    zscore: float
    method: str
    null_distribution: Floats | None
    effect_size: float
    effect_interval: tuple[float, float] | None
    symmetry_stats: Floats
    sample_scores: Floats
    sample_labels: NDArray[np.int8]
    n_samples: tuple[int, ...]
    effective_sizes: tuple[float, ...]
    bundle_size: int
    classes: NDArray[Any]
    explanation: Explanation
    #: The attributes that only some tests or inputs have.
    others: Mapping[str, Any]

    def attributes(self) -> Attributes:
        found = dict(self.others)
        found.update(zip(_ATTRIBUTES, self, strict=False))
        found["_explanation_"] = self.explanation._asdict()
        return found


_ATTRIBUTES = [f"{name}_" for name in Result._fields[:-2]]


def result_of(
    inference: Inference, description: Description, pooled: PooledData
) -> Result:
    description = with_witness_effect(description, pooled := pooled.raw)
    samples, design, own = pooled.samples, pooled.design, description.attributes
    explanation = _explanation(inference, description, pooled)
    scores, is_label_independent = description.scores, description.is_label_independent
    if scores is None and explanation.column is not None:
        scores = explanation.column["values"][samples.rows]
        is_label_independent = samples.width == 1
    scores = np.asarray(scores, np.float64)
    if scores.shape != (pooled.size,):
        raise ValueError(
            f"The Description's scores have shape {scores.shape}, but need one "
            f"number for each of the {pooled.size} pooled rows."
        )
    if design.keywords:
        ranks = Ranks(scores[:, None])
    else:
        ranks = description.ranks or ranks_by_sample(scores, samples.sizes)
    symmetry = own.get("symmetry_stats_")
    if symmetry is None or design.count > 2:
        depth = own.get("depth_", depth_allowed(min(samples.sizes)))
        within = (
            Ranks(aligned(scores, design.blocks)[:, None])
            if design.has_blocks
            else ranks
        )
        symmetry = observed_symmetry(within, samples.labels, depth)[0]
    size, low, high = description.effect or effects_of(
        scores[:, None],
        ranks,
        [],
        samples.labels,
        samples.variables,
        pooled.streams,
        design.projection,
    ).of_column(0, interval=is_label_independent)
    return Result(
        statistic=inference.statistic,
        pvalue=inference.pvalue,
        pvalue_error=inference.pvalue_error,
        zscore=inference.zscore,
        method=inference.method,
        null_distribution=inference.null_distribution,
        effect_size=size,
        effect_interval=(low, high) if is_label_independent else None,
        symmetry_stats=symmetry,
        sample_scores=samples.in_input_order(scores, np.nan),
        sample_labels=samples.in_input_order(samples.labels.astype(np.int8), -1),
        n_samples=samples.sizes,
        effective_sizes=design.effective_sizes,
        bundle_size=bundle_size(design),
        classes=samples.classes,
        explanation=explanation,
        others={**own, **feature_attributes(samples.width, samples.table.labels)},
    )


def _explanation(
    inference: Inference, description: Description, pooled: PooledData
) -> Explanation:
    samples, column = pooled.samples, description.column
    sample, splits, candidates = leading_sample(description.one_vs_rest), [], None
    if is_wanted := inference.pvalue <= _WORTH_EXPLAINING:
        splits = splitting_columns(samples)
        # A test of each column says nothing of how they move together.
        if "adjusted_pvalues_" not in description.attributes:
            candidates = pair_candidates(samples, sample, splits)
    if column is None and not samples.precomputed:
        best, skipped = 0, splits if len(splits) < samples.width / 2 else []
        if samples.width > 1:
            best = column_to_describe(pooled, sample, skipped, is_wanted)
        column = column_record(samples, best)
    variables = vars(samples.variables)
    found = Explanation(
        samples.names,
        column,
        {k: samples.in_input_order(variables[k], 0) for k in pooled.design.keywords},
        [],
        [samples.table.name(j) for j in splits],
        description.one_vs_rest,
        inference.tail,
        inference.least_pvalue,
        inference.direction,
        pooled.geometry.is_rescaled,
        samples.align,
        samples.n_unmatched,
        adjusted_means=_adjusted_means(column, pooled, sample),
        pair_candidates=candidates,
    )
    if candidates and samples.table.values.size > _MOST_VALUES_KEPT:
        return found.with_pairs()
    return found


def _adjusted_means(
    column: ColumnRecord | None, pooled: PooledData, sample: int
) -> dict[str, Floats] | None:
    """Worked out now, since the covariates are not kept."""
    samples, projection = pooled.samples, pooled.design.projection
    if column is None or projection is None or not has_mean(column["kind"]["name"]):
        return None
    values = column["values"][samples.rows, None]
    shares = Sides(samples.labels, sample, samples.variables)
    return adjusted_estimates(values, shares, projection)._asdict()
