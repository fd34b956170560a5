"""The ``covariates`` keyword, as a table with one row for each input row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Floats, Indices
from .columns import Argument
from .containers import warn_if_misaligned
from .keywords import is_pair
from .tables import Table, read_table


@dataclass(frozen=True)
class Covariates:
    table: Table
    #: The rest is set once the samples are adjusted: what the models are fitted on,
    features: Floats | None = None
    #: the strata that the user gave,
    given_strata: Indices | None = None
    #: and the samples' sizes then. Other sizes call for new models.
    sizes: tuple[int, ...] = ()

    def rows(self, chosen: Any) -> "Covariates":
        features, strata = (
            own if own is None else own[chosen]
            for own in (self.features, self.given_strata)
        )
        table = self.table.rows(chosen)
        return replace(self, table=table, features=features, given_strata=strata)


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
