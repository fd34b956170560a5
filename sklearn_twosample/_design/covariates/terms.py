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
#: Of the candidate terms that are most correlated with the label, at most the first
#: number are kept. At most the second number of those may have a correlation that
#: chance could explain. More add time, and remove next to no bias.
_MOST_SELECTED = 150
_MOST_BY_CHANCE = 30
#: The terms whose correlation chance could explain may together take this share of the
#: label's variance. The test loses that share of its information.
_MOST_TAKEN_BY_CHANCE = 0.025
#: The degrees of the polynomials in a rank that are candidates. Higher ones follow
#: sharper bends, but each further candidate raises the bar that all must pass.
_LOWEST_DEGREE = 2
_HIGHEST_DEGREE = 10
#: Standardised values are cut off here before they are multiplied, so that one outlier
#: does not make up a whole term.
_LARGEST_FACTOR = 4
#: Terms are of the order of 1, so one that varies by less is constant but for rounding.
_ROUNDING = 1e-9


def room_for_nonlinear_terms(n_free: int) -> int:
    """Give the most nonlinear terms that ``n_free`` degrees of freedom can carry.

    For many rows it grows as their square root, so that the bias falls faster than the
    standard error.
    """
    n_free = max(n_free, 0)
    return min(n_free // _ROWS_PER_NONLINEAR_TERM, int(2 * sqrt(n_free)))


def level_codes(column: Floats) -> Indices:
    """Give each row's level of a category, from 0. Missing is one more level."""
    return renumbered(np.nan_to_num(column, nan=-1).astype(np.intp))


def is_absorbed(table: Table, j: int) -> bool:
    """Tell whether covariate j is a category of too many levels for indicators."""
    if table.kind(j).name != "category":
        return False
    n_levels = level_codes(table.values[:, j]).max() + 1
    return bool(n_levels > _MOST_INDICATORS)


def linear_terms(table: Table, j: int) -> Floats:
    """Give covariate j's value, or the indicators of its levels: shape (rows, terms).

    Missing and infinite values get indicators too. An absorbed category has no terms,
    and neither has a constant.
    """
    column = np.ascontiguousarray(table.values[:, j])
    if is_absorbed(table, j):
        return np.empty((len(column), 0))
    if table.kind(j).name == "category":
        codes = level_codes(column)
        return np.equal.outer(codes, np.arange(1, codes.max() + 1)).astype(np.float64)
    terms = _zscores(column), np.isnan(column), column == np.inf, column == -np.inf
    varying = [term for term in terms if term.max() > term.min()]
    return np.array(varying, np.float64).reshape(-1, len(column)).T


def _zscores(column: Floats) -> Floats:
    """Give the finite values standardised, and 0 for the others or for a constant."""
    zscores = np.zeros(len(column))
    is_finite = np.isfinite(column)
    largest = np.abs(column[is_finite]).max(initial=0)
    if largest == 0:
        return zscores
    # At this scale the squares neither overflow nor vanish.
    scaled = column[is_finite] / largest
    if scaled.max() > scaled.min():
        zscores[is_finite] = (scaled - scaled.mean()) / scaled.std()
    return zscores


def standardised(terms: Floats) -> Floats:
    """Give the columns with mean 0 and variance 1. Constant ones are left out."""
    centred = terms - terms.mean(axis=0)
    deviations = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(terms))
    varies = deviations > _ROUNDING
    if not varies.all():
        centred = centred[:, varies]
    return centred / deviations[varies]


def nonlinear_terms(
    table: Table, parts: list[Floats], labels: Indices, units: Indices, room: int
) -> Floats:
    """Give curves and products of the covariates, to adjust for: shape (rows, terms).

    There are at most ``room`` terms. They are standardised, and the most needed come
    first. ``parts`` has each covariate's standardised linear terms, and rows with the
    same number in ``units`` got their label together.

    A numeric covariate gets its square, which follows its tails, and its rank, which
    follows it where most of its rows are. Higher polynomials in the rank, and products
    of two covariates, can confound only if they are correlated with the label, and are
    chosen by that. Those that clearly are come before the squares and ranks, and the
    doubtful ones after them.
    """
    if room <= 0:
        return np.empty((len(labels), 0))
    factors = np.hstack(parts).clip(-_LARGEST_FACTOR, _LARGEST_FACTOR)
    covariate_of = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    ranks, squares_and_ranks = [], []
    for j in range(len(parts)):
        if _can_bend(table, j):
            # A number's first linear term is its value.
            value = factors[:, np.argmax(covariate_of == j)]
            ranks.append(_centred_ranks(table.values[:, j]))
            squares_and_ranks += [value**2, ranks[-1]]

    candidates = _Candidates(factors, covariate_of, ranks)
    squared_zscores = candidates.squared_zscores(_LabelEvidence(labels, units))
    sure, possible = _selected(squared_zscores, n_units=int(units.max()) + 1)
    terms = [candidates.term(k) for k in sure]
    terms += squares_and_ranks
    terms += [candidates.term(k) for k in possible]
    return standardised(np.array(terms[:room]).reshape(-1, len(labels)).T)


def _can_bend(table: Table, j: int) -> bool:
    """Tell whether a curve in covariate j can differ from a straight line.

    It can if the covariate is not a category, and has over two distinct finite values.
    """
    column = table.values[:, j]
    finite = column[np.isfinite(column)]
    if table.kind(j).name == "category" or not len(finite):
        return False
    return bool(((finite.min() < finite) & (finite < finite.max())).any())


def _centred_ranks(column: Floats) -> Floats:
    """Give the midranks on a scale from -1 to 1, and 0 where a value is not finite."""
    is_finite = np.isfinite(column)
    ranks = np.zeros(len(column))
    ranks[is_finite] = (2 * rankdata(column[is_finite]) - 1) / is_finite.sum() - 1
    return ranks


class _LabelEvidence:
    """Measures how strongly terms are correlated with the label, as squared z-scores.

    Terms and labels are first averaged within each unit, since its rows got their label
    together. A term has a squared z-score against each sample's indicator, and gets the
    mean of those.
    """

    def __init__(self, labels: Indices, units: Indices) -> None:
        self._units = units
        indicators = np.eye(labels.max() + 1)[labels]
        self._indicators = standardised(set_means(indicators, units))

    def of_terms(self, terms: Floats) -> Floats:
        """Give the squared z-score of each column of ``terms``, (rows, terms)."""
        terms = set_means(terms, self._units)
        terms -= terms.mean(axis=0)
        sums = self._indicators.T @ terms
        variances = np.maximum(np.sum(terms**2, axis=0), _ROUNDING)
        return np.mean(sums**2, axis=0) / variances

    def of_products(self, factors: Floats) -> Floats:
        """Give the squared z-score of the product of every two columns of ``factors``.

        ``factors`` has shape (rows, columns), and the result (columns, columns). The
        products themselves are never made.
        """
        factors = set_means(factors, self._units)
        sums = [
            factors.T @ (factors * indicator[:, None])
            for indicator in self._indicators.T
        ]
        squares = factors * factors
        variances = np.maximum(squares.T @ squares, 1)
        return np.mean(np.square(sums), axis=0) / variances


class _Candidates:
    """The terms that are kept only if they go with the label, each with a number.

    First come the products of two factors of different covariates, and then the
    Legendre polynomials in each rank. A term is made only once it has been chosen.

    The *factors* are the columns that get multiplied: the covariates' clipped linear
    terms, with shape (rows, factors). ``covariate_of`` says which covariate each came
    from. ``ranks`` has the centred ranks of each covariate that can have a curve.
    """

    def __init__(
        self, factors: Floats, covariate_of: Indices, ranks: list[Floats]
    ) -> None:
        self._factors = factors
        self._ranks = ranks
        self._left, self._right = np.nonzero(np.less.outer(covariate_of, covariate_of))

    def squared_zscores(self, evidence: _LabelEvidence) -> Floats:
        """Give each candidate's squared z-score against the label."""
        pieces = [evidence.of_products(self._factors)[self._left, self._right]]
        for rank in self._ranks:
            polynomials = legvander(rank, _HIGHEST_DEGREE)[:, _LOWEST_DEGREE:]
            pieces.append(evidence.of_terms(np.asarray(polynomials, np.float64)))
        return np.concatenate(pieces)

    def term(self, k: int) -> Floats:
        """Give candidate k, with shape (rows,)."""
        n_products = len(self._left)
        if k < n_products:
            return self._factors[:, self._left[k]] * self._factors[:, self._right[k]]
        n_degrees = _HIGHEST_DEGREE - _LOWEST_DEGREE + 1
        which_rank, which_degree = divmod(k - n_products, n_degrees)
        return eval_legendre(_LOWEST_DEGREE + which_degree, self._ranks[which_rank])


def _selected(squared_zscores: Floats, n_units: int) -> tuple[list[int], list[int]]:
    """Choose candidate terms by their squared z-scores against the label.

    The result is two lists of the candidates' numbers, each with the strongest first.
    The first has those beyond chance: above 2 log p, which the largest of p squared
    normal values seldom exceeds by much. The second has the next strongest, for as long
    as they take little of the label's variance.
    """
    strongest = np.argsort(-squared_zscores, kind="stable")[:_MOST_SELECTED]
    is_sure = squared_zscores[strongest] > 2 * log(2 + len(squared_zscores))
    others = strongest[~is_sure][:_MOST_BY_CHANCE]
    # A squared z-score over the number of units is a share of the label's variance.
    is_cheap = np.cumsum(squared_zscores[others]) <= _MOST_TAKEN_BY_CHANCE * n_units
    return strongest[is_sure].tolist(), others[is_cheap].tolist()
