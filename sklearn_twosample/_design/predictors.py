"""The covariates as numbers for a linear model."""

import numpy as np
from sklearn.preprocessing import SplineTransformer

from .._input.tables import Table
from .._typing import Floats, Indices

_MOST_LEVELS, _FEWEST_OF_LEVEL = 100, 3
#: Curves and products are on a smaller scale, so that a penalty shrinks them more.
_NONLINEAR = 0.3
_UNITS_PER_FEATURE, _MOST_PRODUCTS = 10, 100


def linear_terms(table: Table, j: int) -> Floats:
    """A covariate's value or the indicators of its levels, and of being missing."""
    column = table.values[:, j]
    is_known = np.isfinite(column)
    known = column[is_known]
    if table.kind(j).name == "category":
        levels, counts = np.unique(known, return_counts=True)
        common = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        terms = np.equal.outer(
            column, levels[common[counts[common] >= _FEWEST_OF_LEVEL]]
        )
    else:
        known = known / (np.abs(known).max(initial=0) or 1)
        terms = np.zeros((len(column), 1))
        if len(known) and np.ptp(known):
            terms[is_known, 0] = (known - known.mean()) / known.std()
    terms = np.column_stack([terms, np.isnan(column), np.isinf(column)]).astype(float)
    return terms[:, np.ptp(terms, axis=0) > 0]


def predictors(table: Table, labels: Indices, n_units: int) -> tuple[Floats, int]:
    """Linear terms, then the splines and products that the units can carry.

    The number of the linear terms comes with them.
    """
    parts = [linear_terms(table, j) for j in range(table.values.shape[1])]
    linear, room = np.hstack(parts), n_units // _UNITS_PER_FEATURE
    smooth = [
        part[:, 0]
        for j, part in enumerate(parts)
        if table.kind(j).name != "category" and len(np.unique(part[:, :1])) > 4
    ]
    found = [linear]
    if smooth and (knots := min(5, room // len(smooth))) > 1:
        # Of the ranks, so that a skewed covariate is followed where its rows are.
        ranks = np.column_stack([np.searchsorted(np.sort(own), own) for own in smooth])
        splines = SplineTransformer(knots, degree=2).fit_transform(ranks)
        found.append(_standardised(splines) * _NONLINEAR)
    if linear.size:
        owners = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        found.append(_products(linear, owners, labels, min(room, _MOST_PRODUCTS)))
    return np.hstack(found), linear.shape[1]


def _products(linear: Floats, owners: Indices, labels: Indices, count: int) -> Floats:
    """Of pairs of terms: those that go most with the label, as only they confound."""
    terms = _standardised(linear).clip(-4, 4)
    ties = sum(
        (terms.T @ (terms * (is_own - is_own.mean())[:, None])) ** 2
        for is_own in (labels == k for k in np.unique(labels))
    ) / np.maximum(terms.T**2 @ terms**2, 1)
    first, second = np.triu_indices(len(owners))
    is_flag = np.asarray(np.isin(linear, (0, 1)).all(axis=0))
    is_new = (owners[first] != owners[second]) | ~(is_flag[first] | is_flag[second])
    first, second = first[is_new], second[is_new]
    best = np.argsort(-ties[first, second], kind="stable")[:count]
    return _standardised(terms[:, first[best]] * terms[:, second[best]]) * _NONLINEAR


def _standardised(terms: Floats) -> Floats:
    terms = terms[:, np.ptp(terms, axis=0) > 1e-9]
    return (terms - terms.mean(axis=0)) / terms.std(axis=0)
