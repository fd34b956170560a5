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
    """Return each covariate's standardised difference, before and after adjusting.

    "Before" weighs all rows alike, and "after" uses the design's weights. Where a
    covariate has several levels, or there are several samples, the difference that is
    largest in size is given, with its sign.
    """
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
    """Return the standardised difference of each level or linear term of covariate j.

    It is X's weighted mean less Y's, divided by the root of the mean of the two sides'
    variances. Those variances are unweighted, so that the differences before and after
    adjusting have one scale. A term that varies within neither side gets 0.
    """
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
    """A description, by one covariate, of the rows in which the samples overlap.

    ``covariate`` is its index among the covariates, ``rows`` is a value or a range of
    it, and ``share`` is the part of the comparison's weight that lies there.
    """

    covariate: int
    scale: Scale
    rows: RowSet
    share: float


def shared_rows(samples: Samples, balance: Balance) -> SharedRows | None:
    """Return where the samples overlap, to tell the user whom the answer is about.

    The covariate that differed most before adjusting is used, and the rows have the
    weights of the adjusted comparison. For a category, or a covariate with two values,
    the result is the value with the most weight. Otherwise it is the range of the
    central 80% of the weight. It is None if most of the weight is on rows where that
    covariate is missing or infinite.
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
