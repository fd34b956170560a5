"""Least squares on the blocks and the covariates, for any number of columns at once.

It takes two steps, by the theorem of Frisch, Waugh and Lovell. First the means of the
blocks and of the absorbed categories are taken from both the columns and the terms.
Then what is left of the columns is regressed on what is left of the terms.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..._input.covariates import CovariateModel
from ..._sets import columns_by_rows, membership, renumbered
from ..._typing import Floats, Indices
from .terms import room_for_nonlinear_terms

#: A combination of the standardised terms with a smaller variance than this is taken
#: for rounding error, and left out.
_ROUNDING = 1e-9
#: Linear terms may take this share of the degrees of freedom, and leave the rest.
MOST_LINEAR_SHARE = 0.75
#: Crossed factors each span the constant, so their normal equations are singular.
#: Adding this share of the diagonal makes them solvable, and is too small to show in
#: the residuals.
_RIDGE = 1e-11


def squared_lengths(values: Floats) -> Floats:
    """Give the sum of the squares of each column."""
    return np.einsum("ij,ij->j", values, values)


class Levels:
    """Least squares on categorical variables, whose indicators are kept sparse.

    A *factor* is one such variable, such as the blocks, and its *levels* are its
    distinct values. Each level gets one coefficient, its *effect*.
    """

    def __init__(self, factors: Sequence[Indices]) -> None:
        """Each factor has shape (rows,), and holds the code of each row's level."""
        #: Shape (levels, rows).
        self._indicators = sparse.vstack(
            [membership(renumbered(codes)) for codes in factors], "csr"
        )
        self._level_sizes = np.asarray(self._indicators.sum(axis=1))[:, None]
        #: The degrees of freedom that the levels take, or more if factors are nested.
        self.count: int = len(self._level_sizes) - len(factors) + 1
        self._decomposition: SuperLU | None = None
        if len(factors) > 1:
            gram = self._indicators @ self._indicators.T
            gram += sparse.diags_array(_RIDGE * self._level_sizes[:, 0])
            # These are SuperLU's settings for a symmetric matrix.
            self._decomposition = splu(
                gram.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0
            )

    def residuals(self, values: Floats) -> Floats:
        """Give a new array of the values, (rows, columns), less the levels' effects."""
        fitted = self._indicators.T @ self._effects(self._indicators @ values)
        return np.subtract(values, fitted, out=fitted)

    def fitted_gram(self, values: Floats, rows: Indices) -> Floats:
        """Give F'F, where F is the levels' fit to ``values[rows]``: (columns, columns).

        ``rows`` says which row of ``values`` each of the factors' rows is. They are
        read in place, and not copied.
        """
        indicators = self._indicators
        among_all_rows = sparse.csr_array(
            (indicators.data, rows[indicators.indices], indicators.indptr),
            shape=(indicators.shape[0], len(values)),
        )
        level_sums = among_all_rows @ values
        return level_sums.T @ self._effects(level_sums)

    def _effects(self, level_sums: Floats) -> Floats:
        """Give the levels' effects from their sums, both of shape (levels, columns).

        This solves the normal equations. For one factor, the effects are the means.
        """
        if self._decomposition is None or not level_sums.size:
            return level_sums / self._level_sizes
        return self._decomposition.solve(level_sums)


class _Regressors(NamedTuple):
    """What the projections of a fit share. The arrays have all the pooled rows."""

    #: Shape (rows, terms), less the effects of the factors. The linear ones are first.
    terms: Floats
    n_linear: int
    #: The blocks, then the absorbed categories.
    factors: Sequence[Indices]
    #: The rows that share a number here got their label together.
    assigned: Indices
    #: The products of the terms, with shape (terms, terms).
    gram: Floats


class Projection:
    """Takes from a column what the blocks and the covariates predict of it.

    One decomposition serves every column. Those with missing values get another for
    their own rows, from ``within``, which shares the terms.
    """

    def __init__(self, regressors: _Regressors, rows: Indices | None = None) -> None:
        """``rows`` are the pooled rows that are used, or None for all."""
        self._regressors = regressors
        self._rows = rows
        self._subsets: dict[bytes, Projection] = {}
        if rows is None:
            self._levels = Levels(regressors.factors)
            assigned = regressors.assigned
            gram = regressors.gram
        else:
            self._levels = Levels([codes[rows] for codes in regressors.factors])
            assigned = regressors.assigned[rows]
            gram = self._gram_of_rows(rows)
        self.size = len(assigned)

        n_free_rows = self.size - self._levels.count
        n_free_units = len(np.unique(assigned)) - self._levels.count
        n_nonlinear = room_for_nonlinear_terms(n_free_units)
        #: Whether the units can carry more than the linear terms.
        self.has_room = n_nonlinear > 0
        # Fewer rows carry fewer terms, and the last terms are the least needed.
        n_terms = min(
            regressors.n_linear + n_nonlinear,
            max(0, int(MOST_LINEAR_SHARE * n_free_rows)),
            len(gram),
        )
        self._whitening = _whitening(gram, n_terms, self.size)
        #: The degrees of freedom of the residuals.
        self.df = max(1, n_free_rows - self._whitening.shape[1])

    @classmethod
    def of(cls, model: CovariateModel, blocks: Indices) -> "Projection":
        """Give the projection of all the rows on a model's terms and on the blocks."""
        factors = [blocks, *model.absorbed.T]
        terms = Levels(factors).residuals(np.ascontiguousarray(model.terms))
        gram = terms.T @ terms
        return cls(_Regressors(terms, model.n_linear, factors, model.assigned, gram))

    def within(self, rows: Indices) -> "Projection":
        """Give the projection that is fitted on some of these rows, which ascend."""
        if len(rows) == self.size:
            return self
        key = rows.tobytes()
        if key not in self._subsets:
            pooled_rows = rows if self._rows is None else self._rows[rows]
            self._subsets[key] = Projection(self._regressors, pooled_rows)
        return self._subsets[key]

    def residuals(self, values: Floats) -> Floats:
        """Give the residuals of finite values, in their shape (rows, columns)."""
        values = self._levels.residuals(values)
        if not self._whitening.size:
            return values
        terms = self._regressors.terms
        if self._rows is None:
            values -= terms @ self._slopes(values)
            return values
        # Zeros in the other rows spare a copy of the terms for each set of rows.
        padded = np.zeros((len(terms), values.shape[1]))
        padded[self._rows] = values
        fitted = (terms @ self._slopes(padded))[self._rows]
        return values - self._levels.residuals(fitted)

    def by_pattern(self, values: Floats) -> Iterator[tuple[Indices, Indices]]:
        """Group the columns by which of their values are finite, and yield each group.

        A group is yielded as the indices of its finite rows, and those of its columns.
        A column with no finite value is passed over.
        """
        for rows, columns in columns_by_rows(np.isfinite(values)):
            if len(rows):
                yield rows, columns

    def on_finite(
        self, function: Callable[["Projection", Floats], Floats], values: Floats
    ) -> Floats:
        """Apply ``function(projection, values)`` to each column's finite values alone.

        ``values`` and the result have shape (rows, columns). The function is handed the
        projection that is fitted on the column's finite rows, and must return the shape
        that it is given. Missing and infinite values stay as they are.
        """
        if np.isfinite(values).all():
            return function(self, values)
        result = values.copy()
        for rows, columns in self.by_pattern(values):
            places = np.ix_(rows, columns)
            result[places] = function(self.within(rows), values[places])
        return result

    def _slopes(self, values: Floats) -> Floats:
        """Give the slopes, (terms, columns), of values for all the pooled rows."""
        products = self._regressors.terms.T @ values
        return self._whitening @ (self._whitening.T @ products)

    def _gram_of_rows(self, rows: Indices) -> Floats:
        """Give the products of the terms on these rows, less their levels' effects."""
        terms = self._regressors.terms
        # Multiply whichever are fewer: the rows that are kept, or the others.
        if 2 * len(rows) < len(terms):
            kept = terms[rows]
            gram = kept.T @ kept
        else:
            others = np.delete(terms, rows, axis=0)
            gram = self._regressors.gram - others.T @ others
        return gram - self._levels.fitted_gram(terms, rows)


def _whitening(gram: Floats, n_terms: int, n_rows: int) -> Floats:
    """Give the matrix W that makes the first ``n_terms`` terms orthonormal.

    Its shape is (all terms, rank), with zeros for the later terms. W W' is then the
    pseudo-inverse of the first terms' Gram matrix.
    """
    eigenvalues, axes = np.linalg.eigh(gram[:n_terms, :n_terms])
    is_spanned = eigenvalues > _ROUNDING * n_rows
    whitening = np.zeros((len(gram), np.count_nonzero(is_spanned)))
    whitening[:n_terms] = axes[:, is_spanned] / np.sqrt(eigenvalues[is_spanned])
    return whitening
