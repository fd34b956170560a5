"""The traits of a column's values before a change and after it, period by period."""

from collections.abc import Mapping

import numpy as np

from .._typing import Floats, Indices
from .aspects import TRAITS, Aspect
from .estimate import estimate_over_time
from .finding import Finding, Level
from .shares import independent_zscores


def trait_counts(
    values: Floats, periods: Indices, n_periods: int
) -> dict[Aspect, Floats]:
    """For each trait, how many of each period's values have it."""
    is_present = ~np.isnan(values)
    values, periods = values[is_present], periods[is_present]
    return {
        aspect: np.bincount(periods[has_trait(values)], minlength=n_periods).astype(
            float
        )
        for aspect, has_trait in TRAITS.items()
    }


def changed_traits(
    counts: Mapping[Aspect, Floats],
    sizes: Floats,
    split: int,
    level: Level,
    column: int,
) -> list[Finding]:
    """The traits whose share differs between the periods before ``split`` and the rest.

    ``sizes`` counts each period's values. A count of NaN is unknown. A change must
    stand out both from the periods' own variation and from that of single rows.
    """
    level = level.shared_by(len(TRAITS))
    findings = []
    for aspect, hits in counts.items():
        is_known = ~np.isnan(hits) & (sizes > 0)
        n_before, n_known = int(is_known[:split].sum()), int(is_known.sum())
        if not 0 < n_before < n_known or n_known < 3 or not hits[is_known].any():
            continue
        weights = sizes[is_known]
        by_period = (hits[is_known] / weights)[:, None]
        shares = estimate_over_time(by_period, weights, n_before).at(0)
        n_rows = np.add.reduceat(weights, [0, n_before])
        (z_of_rows,) = independent_zscores(np.array([[shares.x], [shares.y]]), n_rows)
        z = min(abs(shares.zscore()), abs(z_of_rows))
        if z > level.critical_value:
            pvalue, size = level.adjusted_pvalue(z), abs(shares.difference)
            findings.append(Finding(aspect, shares, pvalue, size=size, column=column))
    return findings
