"""How alike the samples' covariates are, before and after adjusting for them."""

from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._design.covariates.terms import level_codes, linear_terms
from .._input.keywords import DesignVariables
from .._input.records import column_record
from .._input.samples import Samples
from .._input.tables import Table
from .._typing import Floats
from .scale import Scale
from .sets import RowSet
from .sides import Sides, samples_to_compare

#: The usual bound on a standardised difference, past which a regression is in doubt.
_UNBALANCED = 0.25


class Balance(TypedDict):
    """The attribute ``balance_``: each covariate's standardised difference."""

    covariate: list[object]
    before: Floats
    after: Floats


def balance_of(samples: Samples) -> Balance:
    """The balance. Of several levels or samples, the largest difference counts."""
    assert samples.covariates
    table = samples.covariates.table
    return Balance(
        covariate=list(table.labels or range(table.values.shape[1])),
        before=_largest_differences(samples, table, DesignVariables()),
        after=_largest_differences(samples, table, samples.variables),
    )


def _largest_differences(
    samples: Samples, table: Table, variables: DesignVariables
) -> Floats:
    """For each covariate: its largest standardised difference under this design."""
    comparisons = [
        Sides(samples.labels, sample, variables)
        for sample in samples_to_compare(samples.labels)
    ]
    largest = np.zeros(table.values.shape[1])
    for j in range(len(largest)):
        for sides in comparisons:
            for difference in _standardised_differences(table, j, sides).tolist():
                largest[j] = max(largest[j], difference, key=abs)
    return largest


def _standardised_differences(table: Table, j: int, sides: Sides) -> Floats:
    """Of each level or term of covariate j, in the samples' unweighted deviations."""
    in_x = sides.in_x
    gaps: NDArray[Any]
    if table.kind(j).name == "category":
        codes = level_codes(table.values[:, j])
        gaps = np.bincount(codes, sides.signed)
        x, y = (np.bincount(codes, side) / side.sum() for side in (in_x, ~in_x))
        variances = x * (1 - x) + y * (1 - y)
    else:
        terms = linear_terms(table, j)
        gaps = sides.signed @ terms
        variances = terms[in_x].var(axis=0) + terms[~in_x].var(axis=0)
    return gaps / np.sqrt(np.where(variances > 0, variances / 2, np.inf))


def worst_imbalance(samples: Samples, balance: Balance) -> int | None:
    """The covariate that differs most after adjusting, if it still differs much."""
    sides = Sides(samples.labels, 0, samples.variables)
    # Chance alone leaves gaps of about a standard error, which the test allows for.
    bound = max(_UNBALANCED, 2 * np.sqrt(np.sum(1 / sides.unit_sizes)))
    gaps = np.abs(balance["after"])
    return int(gaps.argmax()) if gaps.max() > bound else None


class SharedRows(NamedTuple):
    """Where most of the rows that the samples have in common lie, in one covariate."""

    covariate: int
    scale: Scale
    rows: RowSet
    share: float


def shared_rows(samples: Samples, balance: Balance) -> SharedRows | None:
    """In the covariate that differed most: their commonest value, or their central 80%.

    It is None if most of them have no finite value there.
    """
    assert samples.covariates
    table = samples.covariates.table
    j = int(np.abs(balance["before"]).argmax())
    is_finite = np.isfinite(table.values[:, j])
    values = table.values[is_finite, j]
    weights = Sides(samples.labels, 0, samples.variables).weights.mean(axis=0)[
        is_finite
    ]
    if weights.sum() < 0.5:
        return None
    scale = Scale.of(column_record(replace(samples, table=table), j))
    distinct, codes = np.unique(values, return_inverse=True)
    if table.kind(j).name == "category" or len(distinct) == 2:
        shares = np.bincount(codes, weights)
        commonest = RowSet.of_value(distinct[shares.argmax()])
        return SharedRows(j, scale, commonest, float(shares.max()))
    low, high = np.quantile(values, [0.1, 0.9], weights=weights, method="inverted_cdf")
    return SharedRows(j, scale, RowSet.of_range(low, high), 0.8)
