"""A log cut into periods, which are runs of rows once it is in time order."""

import numpy as np

from .._input.tables import Table
from .._typing import Floats, Indices


def in_time_order(table: Table, periods: Indices) -> tuple[Table, Indices]:
    """Return the table sorted by period, and the periods' edges among its rows.

    ``periods`` holds each row's period, counted from 0. Period k has the sorted rows
    from ``edges[k]`` to ``edges[k + 1]``, in the order in which they were given.
    """
    if (np.diff(periods) < 0).any():
        table = table.rows(np.argsort(periods, kind="stable"))
    edges = np.append(0, np.cumsum(np.bincount(periods)))
    return table, edges


def means_between(rows: Floats, edges: Indices) -> Floats:
    """Return the means of the rows between consecutive edges, in double precision.

    The edges rise from 0 to the number of rows. The result has shape
    (n_edges - 1, n_columns), and may be ``rows`` itself if each run is one row.
    """
    # There are as many runs as rows, so each row is its own mean.
    if len(edges) > len(rows):
        return rows.astype(np.float64, copy=False)
    sums = np.add.reduceat(rows, edges[:-1], dtype=np.float64)
    return sums / np.diff(edges)[:, None]
