"""The ``covariates`` keyword, as a table with one row for each input row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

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
    """What a comparison is adjusted by. The arrays have one row for each pooled row."""

    #: Standardised terms: the linear ones, then the others from the most needed.
    terms: Floats
    n_linear: int
    #: A column of codes for each category of many levels, which has no terms.
    absorbed: Indices
    #: The rows that share a number here got their label together.
    assigned: Indices
    #: The strata that the user gave.
    given_strata: Indices | None
    #: The blocks that those, the groups or a category of many levels make.
    given_blocks: Indices
    #: The samples' sizes when it was fitted. Other sizes call for a new model.
    sizes: tuple[int, ...]
    #: Warnings of what could not be adjusted for.
    doubts: tuple[str, ...]
    shared: ModelCache = field(default_factory=ModelCache, init=False, repr=False)

    def rows(self, chosen: Any) -> "CovariateModel":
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
    table: Table
    #: None until the samples are adjusted.
    model: CovariateModel | None = None

    def rows(self, chosen: Any) -> "Covariates":
        return Covariates(
            self.table.rows(chosen), self.model and self.model.rows(chosen)
        )


def read_covariates(
    value: Any, labels: Indices, parts: Sequence[Argument]
) -> Covariates | None:
    if value is None or isinstance(value, Covariates):
        return value
    pieces, rows = [value], [np.arange(len(labels))]
    if is_pair(value):
        pieces, rows = list(value), [np.flatnonzero(labels == k) for k in (0, 1)]
    names = (
        ["the covariates of X", "the covariates of Y"] if pieces[1:] else ["covariates"]
    )
    given = [
        Argument(*own) for own in zip(pieces, names, strict=True) if own[0] is not None
    ]
    lengths = [own.shape[0] for own in given]
    if lengths != list(map(len, rows)) or (len(given) == 2 and labels.max() > 1):
        raise ValueError(
            f"covariates has {' and '.join(map(str, lengths)) or 'no'} rows, where "
            f"{' and '.join(str(len(own)) for own in rows)} are needed. Pass a table "
            "for the pooled rows, a pair of tables for two samples, or a list of the "
            "names of columns."
        )
    if 0 in given[0].shape:
        raise ValueError("covariates has no column. Pass some, or leave it at None.")
    if len(given) == len(parts):
        for part, own in zip(parts, given, strict=True):
            warn_if_misaligned(part.data, own.data, "covariates")
    table = read_table(given)
    if sparse.issparse(table.values):
        table = replace(table, values=table.values.toarray())
    order = np.zeros(len(labels), np.intp)
    order[np.concatenate(rows)] = np.arange(sum(lengths))
    return Covariates(table.rows(order))
