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
#: Weights are heavy-tailed if the Pareto shape of the largest ones is above this, and
#: they also at least halve the effective number of rows.
_HEAVY_SHAPE = 0.2
#: Rare values with weights, and few groups of unlike sizes, make p-values too small. So
#: a p-value above this needs no warning of them.
_NEAR_A_FINDING = 0.1
#: If the groups' sizes differ between the samples, and a sample has fewer groups than
#: this, even a studentised statistic leaves the p-value in doubt.
_ENOUGH_GROUPS = 12
#: A p-value up to this is spared that warning, since twice as much would be significant
#: too.
_FAR_BEYOND = 0.005
#: With weights, the smallest sample should expect this many effective rows that differ
#: from a value that most rows have.
_ENOUGH_OFF_MODE = 20
#: A category is rare if that sample expects fewer effective rows of it than this.
_ENOUGH_OF_CATEGORY = 5
#: Up to this share of the rows may lie in rare categories without a warning.
_MOST_IN_RARE_CATEGORIES = 0.2
#: If the samples' overlap in the covariates is below this, the summary says which rows
#: the answer is about.
_PARTIAL_OVERLAP = 0.7
#: If it is below this, the fit says so in a warning instead.
_POOR_OVERLAP = 0.4


def with_design_warnings(
    result: Result,
    pooled: PooledData,
    test_name: str,
    *,
    is_studentised: bool,
    column_pvalues: Floats | None,
) -> Result:
    """Warn of whatever in the design leaves the p-value in doubt; return the result.

    The warnings are also stored in the result's explanation, except the one that most
    rows have no counterpart. Under covariates the result also gets ``balance_``, and
    the sentences on what was adjusted for.

    ``is_studentised`` says that the statistic is divided by its own standard error.
    ``column_pvalues`` are the columns' adjusted p-values if the test tests each column,
    and are otherwise None.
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
    """Return whether there are so few groups that a small p-value could mislead.

    ``n_groups`` is the number in the smallest sample. A p-value that is large, or very
    small, gives the same conclusion even if it is somewhat off.
    """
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
    """Return two lists of sentences on the covariates: for the summary, and warnings.

    The first says what was adjusted for. The warnings are about the covariates' model,
    too little overlap, and a covariate that still differs after adjusting. ``overlap``
    is the share of the labels' variance that the covariates leave unexplained, and is
    NaN if there are too many covariates to measure it.
    """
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
    """Yield the warnings for a weighted fit, whose p-value comes from a bootstrap.

    One is for too small an effective sample, or else for heavy-tailed weights. Another
    names the columns with rare values, of those that have a small p-value. These are
    judged by ``column_pvalues``. If that is None, only the column that the summary
    describes is checked, and the test's own p-value is used.
    """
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
    """Return whether one sample's weights are heavy-tailed.

    They are if Kish's effective size is at most half the number of rows, and a
    generalised Pareto distribution fitted to the largest weights has a shape above
    ``_HEAVY_SHAPE``. The number of weights in that tail is that of Vehtari and others
    (2024), and the shape is Hosking and Wallis's estimate from probability-weighted
    moments.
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
    """Return whether a column has values too rare for the weighted bootstrap.

    ``least_size`` is the smallest sample's effective size, and ``is_used`` marks the
    input rows that the test used. Either most rows share one value, and that sample
    expects few rows with any other; or the column holds categories, and much of it lies
    in those of which the sample expects few rows.
    """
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
