"""Warnings for the fits whose design leaves the p-value in doubt."""

from collections.abc import Iterator

import numpy as np

from .._compare.balance import Balance, balance_of, shared_rows, worst_imbalance
from .._design.covariates.overlap import LEAST_OVERLAP
from .._geometry.coordinates import informative_codes
from .._input.keywords import holds_several
from .._input.names import shortened
from .._input.records import ColumnRecord, column_record
from .._input.samples import Samples
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats
from .._warnings import warn
from .._words import designs, doubts
from .result import Result

#: Below this effective size, the bootstrap rejects too often.
_LEAST_EFFECTIVE_SIZE = 50
#: Weights are heavy past this Pareto shape, if they also cost half the rows.
_HEAVY_SHAPE = 0.2
#: These designs err by too small p-values, so larger ones than this need no warning.
_NEAR_A_FINDING = 0.1
#: With fewer groups of unlike sizes, studentising leaves a p-value in doubt, unless it
#: is so small that twice as much would be a finding too.
_ENOUGH_GROUPS = 12
_FAR_BEYOND = 0.005
#: The rows that the smallest weighted sample must expect: off the commonest value, and
#: of a category. Up to this share of the rows may lie in categories that have fewer.
_ENOUGH_OFF_MODE = 20
_ENOUGH_OF_CATEGORY = 5
_MOST_IN_RARE_CATEGORIES = 0.2
#: Under these overlaps of the covariates, the summary says whom the answer is about,
#: and the fit warns.
_PARTIAL_OVERLAP = 0.7
_POOR_OVERLAP = 0.4


def with_design_warnings(
    result: Result,
    pooled: PooledData,
    test_name: str,
    *,
    is_studentised: bool,
    column_pvalues: Floats | None,
) -> Result:
    """Raise the design's warnings, and return the result with them kept in it.

    Under covariates it also gets ``balance_``. ``column_pvalues`` are the adjusted ones
    of a test of each column.
    """
    design, samples = pooled.design, pooled.samples
    texts: list[str] = []
    if design.is_weighted:
        texts += _doubts_of_bootstrap(result, samples, column_pvalues)
    elif design.has_unequal_units and not is_studentised:
        texts.append(doubts.unequal_groups(test_name))
    elif design.has_unequal_units and _is_marginal(result, design.least_sample_size):
        texts.append(doubts.few_unequal_groups(design.least_sample_size))
    if design.splits_mixed_groups:
        texts.append(doubts.groups_taken_as_strata(test_name))
    if design.projection is not None:
        balance = balance_of(samples)
        lines, covariate_doubts = _on_covariates(samples, balance, pooled.overlap)
        texts += covariate_doubts
        result = result._replace(
            explanation=result.explanation._replace(adjustment=lines),
            others={**result.others, "balance_": balance},
        )
    for text in texts:
        warn(text)
    _warn_of_few_counterparts(pooled)
    if not texts:
        return result
    explanation = result.explanation._replace(warning=" ".join(texts))
    return result._replace(explanation=explanation)


def _is_marginal(result: Result, n_groups: int) -> bool:
    """Whether so few groups in a sample could make or unmake this finding."""
    return n_groups < _ENOUGH_GROUPS and _FAR_BEYOND < result.pvalue <= _NEAR_A_FINDING


def _warn_of_few_counterparts(pooled: PooledData) -> None:
    """Warn if most rows lie in blocks that hold one sample only."""
    design, samples = pooled.design, pooled.samples
    if samples.covariates or not (design.has_blocks or samples.n_unmatched):
        return
    n_compared = int(holds_several(samples.labels, design.blocks).sum())
    n_rows = pooled.size + samples.n_unmatched
    if 2 * n_compared < n_rows:
        warn(doubts.few_counterparts(n_compared, n_rows))


def _on_covariates(
    samples: Samples, balance: Balance, overlap: float
) -> tuple[list[str], list[str]]:
    """The sentences on what was adjusted for, and those that call for a warning."""
    assert samples.covariates
    assert samples.covariates.model
    table = samples.covariates.table
    names = [shortened(table.name(j)) for j in range(len(balance["before"]))]
    lines = [designs.adjusted_for(names if table.labels else [])]
    warnings = list(samples.covariates.model.doubts)
    if np.isnan(overlap):
        return lines, [*warnings, doubts.TOO_MANY_COVARIATES]
    if overlap < LEAST_OVERLAP:
        return lines, [*warnings, doubts.covariates_fix_the_labels(overlap)]
    if overlap < _PARTIAL_OVERLAP:
        is_poor = overlap < _POOR_OVERLAP
        shared = shared_rows(samples, balance)
        text = designs.partial_overlap(overlap, is_poor, shared, names)
        if is_poor:
            warnings.append(text)
        else:
            lines.append(text)
    j = worst_imbalance(samples, balance)
    if j is not None:
        warnings.append(doubts.unbalanced_covariate(names[j], balance["after"][j]))
    return lines, warnings


def _doubts_of_bootstrap(
    result: Result, samples: Samples, column_pvalues: Floats | None
) -> Iterator[str]:
    """The warnings for a weighted fit: too few rows, heavy weights, and rare values."""
    weights = np.asarray(samples.variables.weights)
    least_size = min(result.effective_sizes)
    by_sample = (weights[samples.labels == k] for k in range(len(samples.sizes)))
    if round(least_size) < _LEAST_EFFECTIVE_SIZE:
        has_groups = samples.variables.groups is not None
        yield doubts.small_effective_size(least_size, _LEAST_EFFECTIVE_SIZE, has_groups)
    elif any(map(_is_heavy, by_sample)):
        yield doubts.HEAVY_WEIGHTS

    records = []
    if column_pvalues is not None:
        near_findings = np.flatnonzero(column_pvalues <= _NEAR_A_FINDING).tolist()
        records = [column_record(samples, j) for j in near_findings]
    elif result.explanation.column and result.pvalue <= _NEAR_A_FINDING:
        records = [result.explanation.column]
    is_used = result.sample_labels >= 0
    names = [
        record["name"] or "0"
        for record in records
        if _has_rare_values(record, is_used, least_size)
    ]
    if names:
        yield doubts.rare_values_with_weights(names)


def _is_heavy(weights: Floats) -> bool:
    """Whether the weights cost half the rows, and the largest have a Pareto tail.

    The tail's length is that of Vehtari and others (2024), and its shape is Hosking and
    Wallis's estimate from probability-weighted moments.
    """
    n_in_tail = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    ordered = np.sort(weights) / weights.max()
    excess = ordered[-n_in_tail:] - ordered[-n_in_tail - 1]
    keeps_half_the_rows = 2 * ordered.mean() ** 2 > np.mean(ordered**2)
    if keeps_half_the_rows or not excess.any():
        return False
    moment = np.mean(excess * np.arange(n_in_tail)[::-1] / (n_in_tail - 1))
    shape = 2 - excess.mean() / (excess.mean() - 2 * moment)
    return bool(shape > _HEAVY_SHAPE)


def _has_rare_values(record: ColumnRecord, is_used: Flags, least_size: float) -> bool:
    """Whether a sample of this effective size expects few rows of many values."""
    values = record["values"][is_used]
    is_category = record["kind"]["name"] == "category"
    if is_category:
        values = informative_codes(values).astype(np.float64)
    shares = np.unique(values, return_counts=True)[1] / len(values)
    n_off_mode = least_size * (1 - shares.max())
    if shares.max() > 0.5 and 0 < n_off_mode < _ENOUGH_OFF_MODE:
        return True
    in_rare_categories = shares[least_size * shares < _ENOUGH_OF_CATEGORY].sum()
    return bool(is_category and in_rare_categories > _MOST_IN_RARE_CATEGORIES)
