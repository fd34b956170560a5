"""Findings under weights that rest on too few rows for a bootstrap."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._geometry.coordinates import informative_codes
from .._input.samples import Samples
from .._typing import Attributes
from .evidence import column_record
from .wording import listed

#: The bootstrap errs by too small p-values, so larger ones need no warning.
_NEAR_A_FINDING = 0.1
#: What the smallest sample must expect: off the commonest value, and of a category.
_ENOUGH_OFF_MODE, _ENOUGH_OF_CATEGORY = 20, 5
_MOST_IN_RARE_CATEGORIES = 0.2


def rare_values_warning(fitted: Attributes, samples: Samples | None) -> str | None:
    """Without ``samples``, only the column that is described is looked at."""
    if fitted["method_"] != "bootstrap":
        return None
    records = [fitted["_column_"]] * (fitted["pvalue_"] <= _NEAR_A_FINDING)
    if samples is not None and "adjusted_pvalues_" in fitted:
        found = np.flatnonzero(fitted["adjusted_pvalues_"] <= _NEAR_A_FINDING)
        records = [column_record(samples, j) for j in found.tolist()]
    used, least = fitted["sample_labels_"] >= 0, min(fitted["effective_sizes_"])
    names = [r["name"] or "0" for r in records if r and _is_thin(r, used, least)]
    if not names:
        return None
    return (
        f"With weights, the p-value can be too small where values are as rare as in "
        f"column {listed(names)}. Merge rare values or add rows, or confirm the "
        "finding without weights."
    )


def _is_thin(record: Mapping[str, Any], used: Any, least: float) -> bool:
    values, is_category = record["values"][used], record["kind"]["name"] == "category"
    values = informative_codes(values) if is_category else values
    shares = np.unique(values, return_counts=True)[1] / len(values)
    if shares.max() > 0.5 and 0 < least * (1 - shares.max()) < _ENOUGH_OFF_MODE:
        return True
    in_rare = shares[least * shares < _ENOUGH_OF_CATEGORY].sum()
    return bool(is_category and in_rare > _MOST_IN_RARE_CATEGORIES)
