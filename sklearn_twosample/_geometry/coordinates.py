"""A table with categories, times or missing values, as points that have distances.

Everything is estimated on the pooled rows. A category never becomes one column for each
of its values: its code is a *capped* coordinate, in which any two unlike codes differ
by the cap.
"""

from typing import NamedTuple

import numpy as np

from .._input.categories import commonest_categories
from .._input.tables import Table
from .._typing import Floats, Indices
from .scaling import as_dense, check_range

#: Missing and present are as far apart as the two values of a balanced yes/no column,
#: in standard deviations.
_MISSING_DISTANCE = 2.0
#: A rare category is far from the rest, as after standardising, but only this far.
_MOST_CATEGORY_DISTANCE = 4.0
#: The indicators of a category, by default. Each is one more dimension, so with many a
#: single column would outnumber the others.
_MOST_INDICATORS = 6


class Points(NamedTuple):
    values: Floats
    #: The caps of the last columns.
    caps: Floats


def dense(table: Table) -> Floats:
    return as_dense(table.values, "Gower's distance, or keeping missing values,")


def category_columns(table: Table) -> list[int]:
    return [j for j, kind in table.kinds.items() if kind.name == "category"]


def is_identifier(codes: Floats) -> bool:
    """Whether every value of a category column is its own."""
    present = codes[~np.isnan(codes)].astype(np.intp)
    return len(present) > 2 and np.bincount(present).max() == 1


def informative_codes(codes: Floats) -> Indices:
    """Codes from 1, and 0 for missing. An identifier's values all count as one."""
    is_present = ~np.isnan(codes)
    if is_identifier(codes):
        return is_present.astype(np.intp)
    return np.where(is_present, codes + 1, 0).astype(np.intp)


def _from_lowest(values: Floats) -> Floats:
    return values - np.nan_to_num(np.fmin.reduce(values, axis=0))


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """The mean and deviation of what is present in each column; 0 if nothing is."""
    count = np.maximum(np.sum(~np.isnan(values), axis=0), 1)
    mean = np.nansum(values, axis=0) / count
    return mean, np.sqrt(np.nansum((values - mean) ** 2, axis=0) / count)


def in_deviations(values: Floats) -> Floats:
    """Each column from its lowest value, in its standard deviations."""
    values = _from_lowest(values)
    deviation = _moments(values)[1]
    return values / np.where(deviation > 0, deviation, 1)


def _numbers(table: Table, rescale: bool) -> Floats:
    """The columns that are no categories, mean-imputed, with missing indicators."""
    values = np.delete(dense(table), category_columns(table), axis=1)
    if not values.size:
        return values
    check_range(np.nan_to_num(values))
    values = in_deviations(values) if rescale else _from_lowest(values)
    is_missing = np.isnan(values)
    mean, deviation = _moments(values)
    usual = deviation.mean() if deviation.any() and not rescale else 1.0
    gaps = _MISSING_DISTANCE * np.where(deviation > 0, deviation, usual)
    indicators = (is_missing * gaps)[:, is_missing.any(axis=0)]
    return np.hstack([np.where(is_missing, mean, values), indicators])


def capped(table: Table, *, rescale: bool) -> Points:
    """With ``rescale``, every column adds about as much to a squared distance."""
    columns, caps = [_numbers(table, rescale)], []
    for j in category_columns(table):
        codes = informative_codes(table.values[:, j])
        unlike = 1 - np.sum((np.bincount(codes) / len(codes)) ** 2)
        caps.append(np.sqrt(2 / max(unlike, 2 / _MOST_CATEGORY_DISTANCE**2)))
        columns.append(2 * _MOST_CATEGORY_DISTANCE * codes[:, None].astype(np.float64))
    return Points(np.ascontiguousarray(np.hstack(columns)), np.array(caps))


def gower(table: Table) -> Points:
    """Their Manhattan distance is Gower's. Missing is as far as can be from present."""
    values = _from_lowest(dense(table))
    spans = np.nan_to_num(np.fmax.reduce(values, axis=0))
    spans[category_columns(table)] = 0.5
    values = np.nan_to_num(values / np.where(spans > 0, spans, 1), nan=-2.0)
    width = values.shape[1]
    return Points(np.ascontiguousarray(values / width), np.full(width, 1 / width))


def numeric(table: Table, most_levels: int = _MOST_INDICATORS) -> Floats:
    """Plain columns, for methods that need a vector space.

    A category becomes at most ``most_levels`` indicators. If it has more values, they
    share the indicators, which are assigned in turn from the commonest value.
    """
    columns = [_numbers(table, rescale=bool(table.kinds))]
    for j in category_columns(table):
        codes = informative_codes(table.values[:, j])
        counts = np.bincount(codes)
        common, others = commonest_categories(counts, most_levels)
        used = len(common)
        places = np.zeros(len(counts), np.intp)
        places[common] = np.arange(used)
        places[others] = np.arange(len(others)) % most_levels
        # Of two indicators the second says nothing new, and one alone is constant.
        kept = np.arange(used if used > 2 else used - 1)
        columns.append(_MISSING_DISTANCE * np.equal.outer(places[codes], kept))
    values = np.hstack(columns)
    return np.ascontiguousarray(values) if values.size else np.zeros((len(values), 1))
