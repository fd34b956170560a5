"""Strata and covariates as columns, since a difference can lie in some of them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._input.coding import Kind
from .._input.samples import Samples
from .._input.tables import Table

#: More strata than this are matched sets, whose names tell nothing.
_MOST_STRATA = 30


def with_design_columns(samples: Samples) -> Samples:
    if samples.precomputed or sparse.issparse(samples.table.values):
        return samples
    tables = [samples.table] + (
        [samples.covariates.table] if samples.covariates else []
    )
    if (strata := samples.given_strata) is not None and samples.name_strata:
        _, first, codes = np.unique(strata, return_index=True, return_inverse=True)
        if 1 < len(first) <= _MOST_STRATA:
            kind = Kind("category", tuple(samples.name_strata(samples.rows[first])))
            tables.append(Table(codes[:, None].astype(float), ["stratum"], {0: kind}))
    if len(tables) == 1:
        return samples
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
    return replace(samples, table=Table(values, labels, kinds, flags=frozenset(flags)))
