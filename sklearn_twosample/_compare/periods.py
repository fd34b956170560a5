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
    """Return, for each of ``TRAITS``, how many values of each period have it.

    ``periods`` holds each value's period, from 0. Each array has shape (n_periods,).
    """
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
    """Return a finding for each trait whose share changed at period ``split``.

    ``counts`` is as from ``trait_counts``, with NaN for an unknown count, and ``sizes``
    holds each period's number of values. ``column`` is only recorded in the findings.

    A change must pass two tests at ``level``. A t-test on the periods' shares rules out
    a share that often varies so much between periods. A test that takes the rows as
    independent rules out a row or two after periods that had none.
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
