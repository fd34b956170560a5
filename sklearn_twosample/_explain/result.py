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
from .._input.samples import Samples, feature_attributes
from .._statistics.pooled import PooledData
from .._statistics.symmetry import depth_allowed, observed_symmetry, ranks_by_sample
from .._typing import Attributes, Floats
from .explanation import Explanation, leading_sample
from .scores import with_witness_effect

#: No summary explains a p-value above this, so nothing is sought for one.
_WORTH_EXPLAINING = 0.25
#: A fit keeps a table of up to so many values, and seeks its pairs only when asked.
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
        """The fitted attributes, by their names."""
        attributes = dict(self.others)
        attributes.update(zip(_ATTRIBUTES, self, strict=False))
        attributes["_explanation_"] = self.explanation._asdict()
        return attributes

    def quoting(self, samples: Samples) -> "Result":
        """The same result, whose summary quotes the values of these samples.

        They are the rows that were tested, but with their true values, where the test
        was given stand-ins.
        """
        if self.explanation.column is None:
            return self
        column = column_record(samples, self.explanation.column["index"])
        return self._replace(explanation=self.explanation._replace(column=column))


_ATTRIBUTES = [f"{name}_" for name in Result._fields[:-2]]


def result_of(
    inference: Inference,
    description: Description,
    pooled: PooledData,
    *,
    tests_each_column: bool = False,
) -> Result:
    """The result of a test, with whatever its description leaves to the engine."""
    pooled = pooled.raw
    samples, design = pooled.samples, pooled.design
    description = with_witness_effect(description, pooled)
    explanation = _explanation(inference, description, pooled, tests_each_column)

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

    effect = description.effect
    if effect is None:
        effects = effects_of(
            scores[:, None],
            ranks,
            [],
            samples.labels,
            samples.variables,
            pooled.streams,
            design.projection,
        )
        effect = effects.of_column(0, interval=is_label_independent)
    size, low, high = effect
    features = feature_attributes(samples.width, samples.table.labels)
    return Result(
        statistic=inference.statistic,
        pvalue=inference.pvalue,
        pvalue_error=inference.pvalue_error,
        zscore=inference.zscore,
        method=inference.method,
        null_distribution=inference.null_distribution,
        effect_size=size,
        effect_interval=(low, high) if is_label_independent else None,
        symmetry_stats=_symmetry_stats(description, scores, ranks, pooled),
        sample_scores=samples.in_input_order(scores, np.nan),
        sample_labels=samples.in_input_order(samples.labels.astype(np.int8), -1),
        n_samples=samples.sizes,
        effective_sizes=design.effective_sizes,
        bundle_size=bundle_size(design),
        classes=samples.classes,
        explanation=explanation,
        others={**description.attributes, **features},
    )


def _symmetry_stats(
    description: Description, scores: Floats, ranks: Ranks, pooled: PooledData
) -> Floats:
    """The test's own if it has them for two samples, and else those of its scores."""
    samples, design, attributes = pooled.samples, pooled.design, description.attributes
    if "symmetry_stats_" in attributes and design.count == 2:
        return attributes["symmetry_stats_"]
    depth = attributes.get("depth_", depth_allowed(min(samples.sizes)))
    if design.has_blocks:
        ranks = Ranks(aligned(scores, design.blocks)[:, None])
    return observed_symmetry(ranks, samples.labels, depth)[0]


def _explanation(
    inference: Inference,
    description: Description,
    pooled: PooledData,
    tests_each_column: bool,
) -> Explanation:
    """What the summary will need: the design, one column, and a pair of columns."""
    samples = pooled.samples
    sample = leading_sample(description.one_vs_rest)
    is_wanted = inference.pvalue <= _WORTH_EXPLAINING
    splits = splitting_columns(samples) if is_wanted else []
    candidates = None
    # A test of each column says nothing of how they move together.
    if is_wanted and not tests_each_column:
        candidates = pair_candidates(samples, sample, splits)

    column = description.column
    if column is None and not samples.precomputed:
        best = 0
        if samples.width > 1:
            # Columns that split the samples are no artefacts if most columns do.
            skipped = splits if len(splits) < samples.width / 2 else []
            best = column_to_describe(pooled, sample, skipped, is_wanted)
        column = column_record(samples, best)

    variables = vars(samples.variables)
    explanation = Explanation(
        sample_names=samples.names,
        column=column,
        design={
            name: samples.in_input_order(variables[name], 0)
            for name in pooled.design.keywords
        },
        pairs=[],
        splits=[samples.table.name(j) for j in splits],
        one_vs_rest=description.one_vs_rest,
        tail=inference.tail,
        least_pvalue=inference.least_pvalue,
        direction=inference.direction,
        is_rescaled=pooled.geometry.is_rescaled,
        align=samples.align,
        n_unmatched=samples.n_unmatched,
        adjusted_means=_adjusted_means(column, pooled, sample),
        pair_candidates=candidates,
    )
    if candidates and samples.table.values.size > _MOST_VALUES_KEPT:
        return explanation.with_pairs()
    return explanation


def _adjusted_means(
    column: ColumnRecord | None, pooled: PooledData, sample: int
) -> dict[str, float] | None:
    """The estimate of the column's mean under covariates, which a fit does not keep."""
    samples, projection = pooled.samples, pooled.design.projection
    if column is None or projection is None or not has_mean(column["kind"]["name"]):
        return None
    values = column["values"][samples.rows, None]
    sides = Sides(samples.labels, sample, samples.variables)
    return adjusted_estimates(values, sides, projection).at(0)._asdict()
