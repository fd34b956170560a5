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

#: For a p-value above this, the fit does not look for columns that split the samples or
#: for changed correlations, since a summary is not expected to need them.
_WORTH_EXPLAINING = 0.25
#: A table of up to this many values is kept, and searched for changed correlations only
#: when they are needed. A larger one is searched during the fit.
_MOST_VALUES_KEPT = 2**15


class Result(NamedTuple):
    """All that a fit produces.

    Each field but the last two becomes the fitted attribute of that name, with an
    underscore after it.
    """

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
        """Return the same result, with the described column taken from ``samples``.

        They are the rows that were tested, with their true values. This is for a test
        that was given finite values in place of infinite ones.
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
    """Return a test's result, from its p-value and its statistic's description.

    What the description leaves open is filled in here. The rows' scores default to the
    column that the summary describes, and the effect size to that of the scores. The
    effect size gets an interval only if the scores were made without the labels.
    """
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
    """Return ``symmetry_stats_``.

    A test of two samples may have computed them itself. Otherwise they are computed
    from the ranks of the rows' scores, less each block's mean if there are blocks.
    """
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
    """Return what the summary will need, since the fit does not keep the table.

    That is the design, the one column to describe, the columns that split the samples
    completely, and the columns whose correlation may have changed.
    """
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
    """Return the column's means adjusted for the covariates, as ``Estimate`` fields.

    They are computed now because the fit does not keep the covariates. The result is
    None without covariates, or without a column that has a mean.
    """
    samples, projection = pooled.samples, pooled.design.projection
    if column is None or projection is None or not has_mean(column["kind"]["name"]):
        return None
    values = column["values"][samples.rows, None]
    sides = Sides(samples.labels, sample, samples.variables)
    return adjusted_estimates(values, sides, projection).at(0)._asdict()
