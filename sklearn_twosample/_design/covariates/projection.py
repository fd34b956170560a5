"""Least squares on the blocks and the covariates, for any number of columns at once."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input.covariates import CovariateModel
from ..._sets import membership, renumbered
from ..._typing import Floats, Indices
from .terms import room_for_nonlinear_terms

#: Of a standardised term, less than this share of the variance is rounding.
_ROUNDING = 1e-9
#: Linear terms may take this share of the degrees of freedom, and leave the rest.
MOST_LINEAR_SHARE = 0.75


class Levels:
    """The indicators of the levels of some factors, which are never written out."""

    def __init__(self, factors: Sequence[Indices]) -> None:
        self._matrix = sparse.vstack(
            [membership(renumbered(f)) for f in factors], "csr"
        )
        self._factorised: Any = None
        self._counts = np.asarray(self._matrix.sum(axis=1))[:, None]
        #: At most their rank.
        self.count: int = len(self._counts) - len(factors) + 1
        if len(factors) > 1:
            # Crossed factors each span the constant. A tiny ridge settles that.
            gram = self._matrix @ self._matrix.T
            gram += sparse.diags_array(1e-11 * self._counts[:, 0])
            self._factorised = splu(gram.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def residuals(self, values: Floats) -> Floats:
        fitted = self._matrix.T @ self._solve(self._matrix @ values)
        return np.subtract(values, fitted, out=fitted)

    def fitted_gram(self, values: Floats, rows: Indices) -> Floats:
        """The products of the columns' fitted values, on these rows of ``values``."""
        levels = self._matrix
        parts = levels.data, rows[levels.indices], levels.indptr
        sums = sparse.csr_array(parts, (levels.shape[0], len(values))) @ values
        return sums.T @ self._solve(sums)

    def _solve(self, sums: Floats) -> Floats:
        if self._factorised is None or not sums.size:
            return sums / self._counts
        return self._factorised.solve(sums)


class Projection:
    """Takes from a column what the blocks and the covariates predict of it.

    One decomposition serves every column. Those with missing values get another for
    their own rows, from ``within``, which shares the terms.
    """

    def __init__(
        self,
        terms: Floats,
        n_linear: int,
        factors: Sequence[Indices],
        assigned: Indices,
        gram: Floats,
        rows: Indices | None = None,
    ) -> None:
        """``gram`` is that of all the rows; ``rows`` are those that are used."""
        self._shared = terms, n_linear, factors, assigned, gram
        self._terms, self._rows = terms, rows
        self._subsets: dict[bytes, Projection] = {}
        chosen = slice(None) if rows is None else rows
        self._levels = Levels([codes[chosen] for codes in factors])
        self.size = len(terms) if rows is None else len(rows)
        if rows is not None:
            gram = self._gram_of_rows(gram)
        n_free_rows = self.size - self._levels.count
        n_free_units = len(np.unique(assigned[chosen])) - self._levels.count
        #: Whether the units can carry more than the linear terms.
        self.has_room = room_for_nonlinear_terms(n_free_units) > 0
        count = min(
            n_linear + room_for_nonlinear_terms(n_free_units),
            max(0, int(MOST_LINEAR_SHARE * n_free_rows)),
            len(gram),
        )
        variances, axes = np.linalg.eigh(gram[:count, :count])
        is_spanned = variances > _ROUNDING * self.size
        self._whitening = np.zeros((len(gram), np.count_nonzero(is_spanned)))
        self._whitening[:count] = axes[:, is_spanned] / np.sqrt(variances[is_spanned])
        #: The degrees of freedom of the residuals.
        self.df = max(1, n_free_rows - self._whitening.shape[1])

    @classmethod
    def of(cls, model: CovariateModel, blocks: Indices) -> "Projection":
        factors = [blocks, *model.absorbed.T]
        terms = Levels(factors).residuals(np.ascontiguousarray(model.terms))
        return cls(terms, model.n_linear, factors, model.assigned, terms.T @ terms)

    def within(self, rows: Indices) -> "Projection":
        """That of some of these rows, which ascend."""
        if len(rows) == self.size:
            return self
        key = rows.tobytes()
        if key not in self._subsets:
            among_all = rows if self._rows is None else self._rows[rows]
            self._subsets[key] = Projection(*self._shared, among_all)
        return self._subsets[key]

    def residuals(self, values: Floats) -> Floats:
        """Of finite values, of shape (rows, columns)."""
        values = self._levels.residuals(values)
        if not self._whitening.size:
            return values
        if self._rows is None:
            slopes = self._whitening @ (self._whitening.T @ (self._terms.T @ values))
            values -= self._terms @ slopes
            return values
        padded = np.zeros((len(self._terms), values.shape[1]))
        padded[self._rows] = values
        slopes = self._whitening @ (self._whitening.T @ (self._terms.T @ padded))
        return values - self._levels.residuals((self._terms @ slopes)[self._rows])

    def by_pattern(self, values: Floats) -> Iterator[tuple[Indices, Indices]]:
        """The rows that are finite, and the columns that have just those."""
        patterns: dict[bytes, list[int]] = {}
        for j, is_finite in enumerate(np.isfinite(values).T):
            patterns.setdefault(is_finite.tobytes(), []).append(j)
        for pattern, columns in patterns.items():
            if len(rows := np.flatnonzero(np.frombuffer(pattern, bool))):
                yield rows, np.array(columns)

    def on_finite(
        self, function: Callable[["Projection", Floats], Floats], values: Floats
    ) -> Floats:
        """``function(projection, values)`` on each column's finite values alone."""
        if np.isfinite(values).all():
            return function(self, values)
        result = values.copy()
        for rows, columns in self.by_pattern(values):
            places = np.ix_(rows, columns)
            result[places] = function(self.within(rows), values[places])
        return result

    def _gram_of_rows(self, gram: Floats) -> Floats:
        assert self._rows is not None
        if 2 * len(self._rows) < len(self._terms):
            kept = self._terms[self._rows]
            gram = kept.T @ kept
        else:
            others = np.delete(self._terms, self._rows, axis=0)
            gram = gram - others.T @ others
        return gram - self._levels.fitted_gram(self._terms, self._rows)
