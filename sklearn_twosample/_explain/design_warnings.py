"""Warnings for the fits whose design leaves the p-value in doubt."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._geometry.coordinates import informative_codes
from .._input.keywords import holds_several
from .._input.records import ColumnRecord, column_record
from .._input.samples import Samples
from .._statistics.pooled import PooledData
from .._typing import Floats
from .._warnings import warn
from .._words.values import listed
from .balance import adjustment, balance_of
from .result import Result

#: Below this effective size, the bootstrap rejects too often.
_LEAST_EFFECTIVE_SIZE = 50
#: Weights are heavy past this Pareto shape, if they also cost half the rows.
_HEAVY_SHAPE = 0.2
#: The bootstrap errs by too small p-values, so larger ones need no warning.
_NEAR_A_FINDING = 0.1
#: With fewer groups of unlike sizes, studentising leaves such p-values in doubt.
_ENOUGH_GROUPS, _FAR_BEYOND = 12, 0.005
#: What the smallest sample must expect: off the commonest value, and of a category.
_ENOUGH_OFF_MODE, _ENOUGH_OF_CATEGORY = 20, 5
_MOST_IN_RARE_CATEGORIES = 0.2


def with_design_warnings(
    result: Result, pooled: PooledData, is_studentised: bool, owner: str
) -> Result:
    """Each is raised, and kept for the summary."""
    design, samples, texts = pooled.design, pooled.samples, []
    if design.is_weighted:
        texts = list(_of_bootstrap(result, samples))
    elif design.has_unequal_units and not is_studentised:
        texts.append(
            f"One sample's groups are larger than another's, which {owner} does not "
            "allow for, so its p-value can be too small. The default OmnibusTest and "
            "FeaturewiseTest do, as do EnergyTest, ECDFTest and Mann-Whitney."
        )
    elif design.has_unequal_units and _is_marginal(result, design.least_sample_size):
        texts.append(
            f"One sample has only {design.least_sample_size} groups, and their sizes "
            "are unlike another's, so the p-value can be too small by a factor of "
            "about two. Double it, or add groups."
        )
    if design.splits_mixed_groups:
        texts.append(
            f"{owner} cannot move a group's rows together where their covariates "
            "differ, so it takes the groups as strata. If the rows of a group that "
            "share a label depend on each other, p can be too small; the default "
            "OmnibusTest and FeaturewiseTest allow for that. If those rows are "
            "independent, pass the groups as strata."
        )
    if design.projection is not None:
        balance = balance_of(samples)
        lines, doubts = adjustment(samples, balance, pooled.overlap)
        texts += doubts
        result = result._replace(
            explanation=result.explanation._replace(adjustment=lines),
            others={**result.others, "balance_": balance},
        )
    for text in texts:
        warn(text)
    if (design.has_blocks or samples.n_unmatched) and not samples.covariates:
        compared = holds_several(samples.labels, design.blocks).sum()
        if 2 * compared < (total := pooled.size + samples.n_unmatched):
            warn(
                f"Only {compared:,} rows of {total:,} have a counterpart from another "
                "sample in their stratum or group. Coarser strata would keep more."
            )
    if not texts:
        return result
    explanation = result.explanation._replace(warning=" ".join(texts))
    return result._replace(explanation=explanation)


def _is_marginal(result: Result, n_groups: int) -> bool:
    return n_groups < _ENOUGH_GROUPS and _FAR_BEYOND < result.pvalue <= _NEAR_A_FINDING


def _of_bootstrap(result: Result, samples: Samples) -> Iterator[str]:
    weights, least = np.asarray(samples.variables.weights), min(result.effective_sizes)
    units = "rows" if samples.variables.groups is None else "groups"
    if round(least) < _LEAST_EFFECTIVE_SIZE:
        yield (
            f"With these weights, one sample has an effective size of {least:.0f}. "
            f"Below {_LEAST_EFFECTIVE_SIZE}, the bootstrap's p-value can be too "
            f"small. Trim the largest weights, or add {units}."
        )
    elif any(
        _is_heavy(weights[samples.labels == k]) for k in range(len(samples.sizes))
    ):
        yield (
            "With these weights, a few rows carry most of one sample's variance and "
            "larger weights may be unseen, so the p-value can be too small. Trim the "
            "largest weights, or compare only where the samples overlap."
        )
    records = [result.explanation.column] * (result.pvalue <= _NEAR_A_FINDING)
    if "adjusted_pvalues_" in result.others:
        found = np.flatnonzero(result.others["adjusted_pvalues_"] <= _NEAR_A_FINDING)
        records = [column_record(samples, j) for j in found.tolist()]
    used = result.sample_labels >= 0
    if names := [
        r["name"] or "0" for r in records if r and _has_rare_values(r, used, least)
    ]:
        yield (
            "With weights, the p-value can be too small where values are as rare as in "
            f"column {listed(names)}. Merge rare values or add rows, or confirm the "
            "finding without weights."
        )


def _is_heavy(weights: Floats) -> bool:
    """By the Pareto shape of the largest (Vehtari and others, 2024), if they matter."""
    count = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    ordered = np.sort(weights) / weights.max()
    excess = ordered[-count:] - ordered[-count - 1]
    if not excess.any() or 2 * ordered.mean() ** 2 > np.mean(ordered**2):
        return False
    # Hosking and Wallis's estimate, from probability-weighted moments.
    moment = np.mean(excess * np.arange(count)[::-1] / (count - 1))
    return bool(2 - excess.mean() / (excess.mean() - 2 * moment) > _HEAVY_SHAPE)


def _has_rare_values(record: ColumnRecord, used: Any, least: float) -> bool:
    values, is_category = record["values"][used], record["kind"]["name"] == "category"
    values = informative_codes(values) if is_category else values
    shares = np.unique(values, return_counts=True)[1] / len(values)
    if shares.max() > 0.5 and 0 < least * (1 - shares.max()) < _ENOUGH_OFF_MODE:
        return True
    in_rare = shares[least * shares < _ENOUGH_OF_CATEGORY].sum()
    return bool(is_category and in_rare > _MOST_IN_RARE_CATEGORIES)
