"""Warnings for the weighted fits whose bootstrap cannot be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._geometry.coordinates import informative_codes
from .._input.records import ColumnRecord, column_record
from .._input.samples import Samples
from .._warnings import warn
from .result import Result
from .wording import listed

#: Below this effective size, the bootstrap rejects too often.
_LEAST_EFFECTIVE_SIZE = 50
#: The bootstrap errs by too small p-values, so larger ones need no warning.
_NEAR_A_FINDING = 0.1
#: What the smallest sample must expect: off the commonest value, and of a category.
_ENOUGH_OFF_MODE, _ENOUGH_OF_CATEGORY = 20, 5
_MOST_IN_RARE_CATEGORIES = 0.2


def with_bootstrap_warnings(result: Result, samples: Samples) -> Result:
    if result.method != "bootstrap":
        return result
    if (least := min(result.effective_sizes)) < _LEAST_EFFECTIVE_SIZE:
        warn(
            f"With these weights, one sample has an effective size of {least:.0f}. "
            f"Below {_LEAST_EFFECTIVE_SIZE}, the bootstrap's p-value can be too "
            "small. Trim the largest weights, or add rows."
        )
    records = [result.explanation.column] * (result.pvalue <= _NEAR_A_FINDING)
    if "adjusted_pvalues_" in result.others:
        found = np.flatnonzero(result.others["adjusted_pvalues_"] <= _NEAR_A_FINDING)
        records = [column_record(samples, j) for j in found.tolist()]
    used = result.sample_labels >= 0
    rare = [r for r in records if r and _has_rare_values(r, used, least)]
    names = [record["name"] or "0" for record in rare]
    if not names:
        return result
    text = (
        "With weights, the p-value can be too small where values are as rare "
        f"as in column {listed(names)}. Merge rare values or add rows, or confirm the "
        "finding without weights."
    )
    warn(text)
    return replace(result, explanation=replace(result.explanation, warning=text))


def _has_rare_values(record: ColumnRecord, used: Any, least: float) -> bool:
    values, is_category = record["values"][used], record["kind"]["name"] == "category"
    values = informative_codes(values) if is_category else values
    shares = np.unique(values, return_counts=True)[1] / len(values)
    if shares.max() > 0.5 and 0 < least * (1 - shares.max()) < _ENOUGH_OFF_MODE:
        return True
    in_rare = shares[least * shares < _ENOUGH_OF_CATEGORY].sum()
    return bool(is_category and in_rare > _MOST_IN_RARE_CATEGORIES)
