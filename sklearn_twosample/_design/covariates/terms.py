"""The covariates as the terms of a linear model."""

from math import log, sqrt

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import eval_legendre
from scipy.stats import rankdata

from ..._input.tables import Table
from ..._sets import renumbered, set_means
from ..._typing import Floats, Indices

#: A category with more levels is absorbed by its means, which costs no column for each.
_MOST_INDICATORS = 20
#: Each term takes a degree of freedom, so nonlinear ones cost at most 5% of the rows.
_ROWS_PER_NONLINEAR_TERM = 20
#: Of the terms that go with the label, so many are kept; and so many of those that may
#: do so by chance alone. More add time, and remove next to no bias.
_MOST_SELECTED, _MOST_BY_CHANCE = 150, 30
#: The share of the label's variance that the latter may take, and with it of the power.
_MOST_TAKEN_BY_CHANCE = 0.025
_HIGHEST_DEGREE = 10
#: Standardised values are cut off here before they are multiplied, so that one outlier
#: does not make up a whole term.
_LARGEST_FACTOR = 4


def room_for_nonlinear_terms(n_free: int) -> int:
    """How many curves and products so many degrees of freedom can carry.

    They grow as the root, so that the bias falls faster than the standard error.
    """
    n_free = max(n_free, 0)
    return min(n_free // _ROWS_PER_NONLINEAR_TERM, int(2 * sqrt(n_free)))


def level_codes(column: Floats) -> Indices:
    """Of a category, from 0. Missing is one more level."""
    return renumbered(np.nan_to_num(column, nan=-1).astype(np.intp))


def is_absorbed(table: Table, j: int) -> bool:
    """Whether it is a category of many levels."""
    if table.kind(j).name != "category":
        return False
    return bool(level_codes(table.values[:, j]).max() >= _MOST_INDICATORS)


def linear_terms(table: Table, j: int) -> Floats:
    """Shape (rows, terms): a covariate's value, or the indicators of its levels.

    Missing and infinite values get indicators too. An absorbed category has no terms.
    """
    column = np.ascontiguousarray(table.values[:, j])
    if is_absorbed(table, j):
        return np.empty((len(column), 0))
    if table.kind(j).name == "category":
        codes = level_codes(column)
        return np.equal.outer(codes, np.arange(1, codes.max() + 1)).astype(np.float64)
    is_known, value = np.isfinite(column), np.zeros(len(column))
    known = column[is_known] / (np.abs(column[is_known]).max(initial=0) or 1)
    if len(known) and np.ptp(known):
        value[is_known] = (known - known.mean()) / known.std()
    terms = value, np.isnan(column), column == np.inf, column == -np.inf
    varying = [term for term in terms if term.max() > term.min()]
    return np.array(varying, np.float64).reshape(-1, len(column)).T


def standardised(terms: Floats) -> Floats:
    """With mean 0 and variance 1. Constant terms are left out."""
    centred = terms - terms.mean(axis=0)
    deviations = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(terms))
    varies = deviations > 1e-9
    return (centred if varies.all() else centred[:, varies]) / deviations[varies]


def nonlinear_terms(
    table: Table, parts: list[Floats], labels: Indices, units: Indices, room: int
) -> Floats:
    """At most ``room`` standardised terms, from the most needed.

    ``parts`` has each covariate's standardised linear terms. A number gets its square,
    which follows its tails, and its rank, which follows it where its rows are. Higher
    polynomials in the rank, and products of two covariates, can confound only if they
    go with the label, and are chosen by that.
    """
    if room <= 0:
        return np.empty((len(labels), 0))
    factors = np.hstack(parts).clip(-_LARGEST_FACTOR, _LARGEST_FACTOR)
    owners = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    first, second = np.nonzero(np.less.outer(owners, owners))
    ordered = [j for j in range(len(parts)) if _can_bend(table, j)]
    label = _LabelEvidence(labels, units)
    evidence = [label.of_products(factors)[first, second]]
    ranks, usual = [_centred_ranks(table.values[:, j]) for j in ordered], []
    for j, rank in zip(ordered, ranks, strict=True):
        usual += [factors[:, np.argmax(owners == j)] ** 2, rank]
        higher = legvander(rank, _HIGHEST_DEGREE)[:, 2:]
        evidence.append(label.of_terms(np.asarray(higher, np.float64)))

    def candidate(k: int) -> Floats:
        if k < len(first):
            return factors[:, first[k]] * factors[:, second[k]]
        place, degree = divmod(k - len(first), _HIGHEST_DEGREE - 1)
        return eval_legendre(2 + degree, ranks[place])

    sure, possible = _selected(np.concatenate(evidence), int(units.max()) + 1)
    terms = [*map(candidate, sure), *usual, *map(candidate, possible)][:room]
    return standardised(np.array(terms).reshape(-1, len(labels)).T)


def _can_bend(table: Table, j: int) -> bool:
    """Whether it has an order, and more than two values."""
    column = table.values[:, j]
    known = column[np.isfinite(column)]
    if table.kind(j).name == "category" or not len(known):
        return False
    return bool(((known.min() < known) & (known < known.max())).any())


def _centred_ranks(column: Floats) -> Floats:
    """From -1 to 1, and 0 where the value is not finite."""
    is_known, ranks = np.isfinite(column), np.zeros(len(column))
    ranks[is_known] = (2 * rankdata(column[is_known]) - 1) / is_known.sum() - 1
    return ranks


class _LabelEvidence:
    """Squared z-scores of terms against the label, over the units."""

    def __init__(self, labels: Indices, units: Indices) -> None:
        self._units = units
        indicators = np.eye(labels.max() + 1)[labels]
        self._indicators = standardised(set_means(indicators, units))

    def of_terms(self, terms: Floats) -> Floats:
        terms = set_means(terms, self._units)
        terms -= terms.mean(axis=0)
        sums = self._indicators.T @ terms
        return np.mean(sums**2, axis=0) / np.maximum(np.sum(terms**2, axis=0), 1e-9)

    def of_products(self, factors: Floats) -> Floats:
        """Shape (factors, factors)."""
        factors = set_means(factors, self._units)
        sums = [factors.T @ (factors * each[:, None]) for each in self._indicators.T]
        squares = factors * factors
        return np.mean(np.square(sums), axis=0) / np.maximum(squares.T @ squares, 1)


def _selected(squared_zscores: Floats, n_units: int) -> tuple[list[int], list[int]]:
    """The terms that go with the label beyond chance, and some that may."""
    best = np.argsort(-squared_zscores, kind="stable")[:_MOST_SELECTED]
    is_sure = squared_zscores[best] > 2 * log(2 + len(squared_zscores))
    others = best[~is_sure][:_MOST_BY_CHANCE]
    is_cheap = np.cumsum(squared_zscores[others]) <= _MOST_TAKEN_BY_CHANCE * n_units
    return best[is_sure].tolist(), others[is_cheap].tolist()
