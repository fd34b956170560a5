"""The ``covariates`` keyword, as a table with one row for each input row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Floats, Indices
from .columns import Argument
from .indexes import warn_if_misaligned
from .keywords import is_pair
from .tables import Table, read_table

if TYPE_CHECKING:
    from .._design.covariates.projection import Projection


@dataclass(eq=False)
class ModelCache:
    """What the tests of one fit derive from a ``CovariateModel``, and share."""

    #: None until ``projection_of`` has made it.
    projection: "Projection | None" = None


@dataclass(frozen=True)
class CovariateModel:
    """The regressors that a comparison is adjusted for, made from the covariates.

    Each array has one row for each pooled row.
    """

    #: Shape (rows, terms): the standardised regressors. The first ``n_linear`` are
    #: linear in the covariates. The nonlinear ones follow, the most important first.
    terms: Floats
    n_linear: int
    #: Shape (rows, k): the codes of the k categorical covariates that have many levels.
    #: They are absorbed as fixed effects, and have no columns in ``terms``.
    absorbed: Indices
    #: Each row's unit of assignment. Rows share a number if they got their label
    #: together, as the rows of one cluster do.
    assigned: Indices
    #: The strata that the user gave.
    given_strata: Indices | None
    #: Each row's block, before the strata are refined by the chances of the labels. It
    #: follows from the user's strata, the groups, or a covariate of many levels.
    given_blocks: Indices
    #: The samples' sizes when it was fitted. Other sizes call for a new model.
    sizes: tuple[int, ...]
    #: Warnings of what could not be adjusted for.
    doubts: tuple[str, ...]
    shared: ModelCache = field(default_factory=ModelCache, init=False, repr=False)

    def rows(self, chosen: Any) -> "CovariateModel":
        """Return the model of some rows, with an empty cache."""
        strata = self.given_strata
        return replace(
            self,
            terms=self.terms[chosen],
            absorbed=self.absorbed[chosen],
            assigned=self.assigned[chosen],
            given_blocks=self.given_blocks[chosen],
            given_strata=None if strata is None else strata[chosen],
        )


@dataclass(frozen=True)
class Covariates:
    """The covariates of each row, and the model that adjusts for them."""

    table: Table
    #: None until the samples are adjusted.
    model: CovariateModel | None = None

    def rows(self, chosen: Any) -> "Covariates":
        """Return the covariates of the rows that some indices or a mask choose."""
        model = None if self.model is None else self.model.rows(chosen)
        return Covariates(self.table.rows(chosen), model)


def read_covariates(
    value: Any, labels: Indices, parts: Sequence[Argument]
) -> Covariates | None:
    """Return the covariates of the input rows, from one table or a pair of tables.

    ``labels`` has each input row's sample, and ``parts`` hold those rows. None, and
    covariates that were read before, are returned as they are.
    """
    if value is None or isinstance(value, Covariates):
        return value
    if is_pair(value):
        given = {"the covariates of X": value[0], "the covariates of Y": value[1]}
        rows = [np.flatnonzero(labels == 0), np.flatnonzero(labels == 1)]
    else:
        given = {"covariates": value}
        rows = [np.arange(len(labels))]
    tables = [Argument(data, name) for name, data in given.items() if data is not None]
    _check_shapes(tables, rows, n_samples=labels.max() + 1)
    if len(tables) == len(parts):
        for part, argument in zip(parts, tables, strict=True):
            warn_if_misaligned(part.data, argument.data, "covariates")
    table = read_table(tables)
    if table.is_sparse:
        table = replace(table, values=table.values.toarray())
    # An input row without a label is in neither of a pair. It gets the first row's
    # covariates, and is left out later.
    places = np.zeros(len(labels), np.intp)
    places[np.concatenate(rows)] = np.arange(len(table.values))
    return Covariates(table.rows(places))


def _check_shapes(tables: list[Argument], rows: list[Indices], n_samples: int) -> None:
    """Refuse tables of covariates that have the wrong number of rows, or no column.

    ``rows[k]`` has the input rows that ``tables[k]`` is for. ``n_samples`` is the
    number of samples that are compared; a pair of tables is valid only for two.
    """
    # A number or a set has no dimension, and so no rows.
    lengths = [table.shape[0] for table in tables if table.shape]
    needed = [len(rows_of_table) for rows_of_table in rows]
    if lengths != needed or (len(tables) == 2 and n_samples > 2):
        given = " and ".join(map(str, lengths)) if lengths else "no"
        raise ValueError(
            f"covariates has {given} rows, where {' and '.join(map(str, needed))} are "
            "needed. Pass a table for the pooled rows, a pair of tables for two "
            "samples, or a list of the names of columns."
        )
    if 0 in tables[0].shape:
        raise ValueError("covariates has no column. Pass some, or leave it at None.")
