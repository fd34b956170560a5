"""Strata and covariates as columns, since a difference can lie in some of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.coding import Kind
from .._input.samples import Samples
from .._input.tables import Table

#: More strata than this are matched sets, whose names tell nothing.
_MOST_STRATA = 30


def with_design_columns(samples: Samples) -> Samples:
    """Return the samples with their covariates and their stratum as further columns.

    A rule or a neighbourhood can then pick out a difference that lies in only some
    strata, or at some values of a covariate. The same object is returned if there is
    nothing to add, or if the table is sparse or holds precomputed distances.
    """
    if samples.precomputed or samples.table.is_sparse:
        return samples
    tables = [samples.table]
    if samples.covariates:
        tables.append(samples.covariates.table)
    strata = _strata_as_table(samples)
    if strata is not None:
        tables.append(strata)
    if len(tables) == 1:
        return samples
    return replace(samples, table=_side_by_side(tables))


def _strata_as_table(samples: Samples) -> Table | None:
    """Return the user's strata as a table with one column of categories, "stratum".

    The result is None if there is no more than one stratum, or over ``_MOST_STRATA``.
    """
    if samples.given_strata is None or samples.name_strata is None:
        return None
    _, first_rows, codes = np.unique(
        samples.given_strata, return_index=True, return_inverse=True
    )
    if not 1 < len(first_rows) <= _MOST_STRATA:
        return None
    kind = Kind("category", tuple(samples.name_strata(samples.rows[first_rows])))
    return Table(codes[:, None].astype(float), ["stratum"], {0: kind})


def _side_by_side(tables: list[Table]) -> Table:
    """Return one table with the columns of all these tables, in order.

    A column without a label is called "column j" in the first table, and "covariate j"
    in the others.
    """
    labels: list[Any] = []
    kinds: dict[int, Kind] = {}
    flags: set[int] = set()
    for table in tables:
        start, width = len(labels), table.values.shape[1]
        kinds |= {start + j: kind for j, kind in table.kinds.items()}
        flags |= {start + j for j in table.flags}
        noun = "covariate" if start else "column"
        labels += table.labels or [f"{noun} {j}" for j in range(width)]
    values = np.hstack([table.values for table in tables])
    return Table(values, labels, kinds, flags=frozenset(flags))
