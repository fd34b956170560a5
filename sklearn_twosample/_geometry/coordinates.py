"""A table with categories, times or missing values, as points that have distances.

Everything is estimated on the pooled rows. A category never becomes one column for each
of its values: its code is a *capped* coordinate, in which any two unlike codes differ
by the cap.
"""

from typing import NamedTuple

import numpy as np

from .._input.categories import commonest_categories
from .._input.tables import Table
from .._typing import Flags, Floats, Indices
from .scaling import as_dense, check_range

#: The distance between the two values of an indicator, whether of a category's level or
#: of missing values. It is 2 because the two values of a balanced yes/no column lie 2
#: standard deviations apart.
_YES_NO_DISTANCE = 2.0
#: The largest distance between two levels of a category. If nearly all the rows have
#: one level, the others lie far from it, as they would after standardising, but no
#: farther than this.
_MOST_CATEGORY_DISTANCE = 4.0
#: The most indicators that one category gets, by default. Each is one more dimension,
#: so with many a single column would outnumber the others.
_MOST_INDICATORS = 6


class Points(NamedTuple):
    """Coordinates for the rows, of which the last few may be capped.

    In a column with a *cap*, two rows differ by the lesser of the cap and the absolute
    difference of their values.
    """

    #: Shape (N, columns).
    values: Floats
    #: One cap for each of the last ``len(caps)`` columns.
    caps: Floats


def dense(table: Table) -> Floats:
    """Give the table's values as an array."""
    return as_dense(table.values, "Gower's distance, or keeping missing values,")


def category_columns(table: Table) -> list[int]:
    """Give the indices of the columns that hold categories without an order."""
    return [j for j, kind in table.kinds.items() if kind.name == "category"]


def is_identifier(codes: Floats) -> bool:
    """Tell whether a category column has three values or more, and none twice."""
    present = codes[~np.isnan(codes)].astype(np.intp)
    return len(present) > 2 and np.bincount(present).max() == 1


def informative_codes(codes: Floats) -> Indices:
    """Turn a category column into integer codes from 1, with 0 for missing.

    An identifier, in which no value comes twice, says nothing of how rows are alike. So
    all its values get the code 1.
    """
    is_present = ~np.isnan(codes)
    if is_identifier(codes):
        return is_present.astype(np.intp)
    return np.where(is_present, codes + 1, 0).astype(np.intp)


def _from_lowest(values: Floats) -> Floats:
    """Give each column less its lowest value, so that a constant one is exactly 0."""
    return values - np.nan_to_num(np.fmin.reduce(values, axis=0))


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """Give the mean and deviation of each column's present values; 0 for none."""
    n_present = np.maximum(np.sum(~np.isnan(values), axis=0), 1)
    means = np.nansum(values, axis=0) / n_present
    return means, np.sqrt(np.nansum((values - means) ** 2, axis=0) / n_present)


def in_deviations(values: Floats) -> Floats:
    """Give each column less its minimum, over its standard deviation. NaN stays."""
    values = _from_lowest(values)
    _, deviations = _moments(values)
    return values / np.where(deviations > 0, deviations, 1)


def _numbers(table: Table, rescale: bool) -> Floats:
    """Give the columns that are not categories, with their means for missing values.

    Each is shifted to start at 0, and with ``rescale`` is divided by its standard
    deviation. After them comes an indicator for each column that had missing values. It
    is 0 where the value is present, and two of the column's standard deviations where
    it is missing.
    """
    values = np.delete(dense(table), category_columns(table), axis=1)
    if not values.size:
        return values
    check_range(np.nan_to_num(values))
    values = in_deviations(values) if rescale else _from_lowest(values)
    is_missing = np.isnan(values)
    means, deviations = _moments(values)
    # A constant column has no scale for its indicator, and borrows that of the rest.
    usual_deviation = 1.0
    if not rescale and deviations.any():
        usual_deviation = deviations.mean()
    heights = _YES_NO_DISTANCE * np.where(deviations > 0, deviations, usual_deviation)
    indicators = np.where(is_missing, heights, 0.0)[:, is_missing.any(axis=0)]
    return np.hstack([np.where(is_missing, means, values), indicators])


def capped(table: Table, *, rescale: bool) -> Points:
    """Give coordinates for the distances between rows with numbers and categories.

    The numeric columns come first, as ``_numbers`` makes them; with ``rescale`` they
    are standardised. Each category then has one column, with a *cap*: the most by which
    two rows can differ in it. The levels' codes are spread farther apart than the cap,
    so rows differ by 0 if they have the same level, and otherwise by exactly the cap.

    The cap makes a category count as much as a standardised column, in which two random
    rows have a mean squared difference of 2. If two random rows have different levels
    with chance p, the cap is therefore the root of 2 / p, but at most
    ``_MOST_CATEGORY_DISTANCE``.
    """
    columns = [_numbers(table, rescale)]
    caps = []
    for j in category_columns(table):
        codes = informative_codes(table.values[:, j])
        chance_to_differ = 1 - np.sum((np.bincount(codes) / len(codes)) ** 2)
        least_chance = 2 / _MOST_CATEGORY_DISTANCE**2
        caps.append(np.sqrt(2 / max(chance_to_differ, least_chance)))
        # Unlike codes lie farther apart than any cap.
        columns.append(2 * _MOST_CATEGORY_DISTANCE * codes[:, None].astype(np.float64))
    return Points(np.ascontiguousarray(np.hstack(columns)), np.array(caps))


def gower(table: Table) -> Points:
    """Give points whose capped Manhattan distance is Gower's distance.

    That is the mean over the columns of a difference between 0 and 1. Two numbers
    differ by their gap over the column's range. Unlike categories differ by 1, and so
    does a missing value from a present one. To make the sum a mean, the points and
    their caps of 1 are divided by the number of columns.
    """
    values = _from_lowest(dense(table))
    ranges = np.nan_to_num(np.fmax.reduce(values, axis=0))
    # Codes then lie 2 apart, and missing lies 2 below the rest: both are past the cap.
    ranges[category_columns(table)] = 0.5
    values = np.nan_to_num(values / np.where(ranges > 0, ranges, 1), nan=-2.0)
    width = values.shape[1]
    return Points(np.ascontiguousarray(values / width), np.full(width, 1 / width))


def numeric(table: Table, most_levels: int = _MOST_INDICATORS) -> Floats:
    """Give the table as finite numbers, for methods that need a vector space.

    The shape is (N, columns), with at least one column. The numbers come first, as
    ``_numbers`` makes them, and then up to ``most_levels`` indicators of each category.
    """
    columns = [_numbers(table, rescale=bool(table.kinds))]
    for j in category_columns(table):
        codes = informative_codes(table.values[:, j])
        columns.append(np.where(_indicators(codes, most_levels), _YES_NO_DISTANCE, 0.0))
    values = np.hstack(columns)
    return np.ascontiguousarray(values) if values.size else np.zeros((len(values), 1))


def _indicators(codes: Indices, most_levels: int) -> Flags:
    """Give the indicators of a category's levels, with shape (N, indicators).

    If it has over ``most_levels`` values, they share the indicators, which are assigned
    in turn from the commonest value.
    """
    counts = np.bincount(codes)
    common, others = commonest_categories(counts, most_levels)
    indicator_of = np.zeros(len(counts), np.intp)
    indicator_of[common] = np.arange(len(common))
    indicator_of[others] = np.arange(len(others)) % most_levels
    # Of two indicators the second says nothing new, and one alone is constant.
    n_indicators = len(common) if len(common) > 2 else len(common) - 1
    return np.equal.outer(indicator_of[codes], np.arange(n_indicators))
