"""Of too many changes, keep those that hold between their neighbours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .steps import Step

#: In log-likelihood: a change with less of a lead over a curve may be gradual.
CLEAR_LEAD = 4
_MANY = 16


class Change(NamedTuple):
    split: int
    pvalue: float
    #: The cells of its neighbours.
    start: int
    stop: int
    #: Of each split from ``start`` to ``stop``, up to a constant.
    log_likelihood: Floats = np.zeros(0)
    #: None in a column that is searched alone.
    step: Step | None = None
    inflation: float = 1.0
    #: In log-likelihood, over a smooth curve.
    lead: float = np.inf


def pruned(
    edges: list[int], test: Callable[[list[int], int], Change], alpha: float
) -> tuple[list[Change], float]:
    """The changes, and the p-value of there being any.

    ``test`` places edge k anew between its neighbours.
    """
    edges, last = list(edges), 1.0
    while len(edges) > 2:
        changes = []
        for k in range(1, len(edges) - 1):
            changes.append(test(edges, k))
            # A split that is about to go must not drag its neighbours along.
            if changes[-1].pvalue <= alpha:
                edges[k] = changes[-1].split
        p = np.array([change.pvalue for change in changes])
        # Neighbours that each barely beat a curve are the steps of one slope.
        leads = np.array([change.lead for change in changes])
        is_close = leads < 1.5 * CLEAR_LEAD
        for k in np.flatnonzero(is_close[1:] & is_close[:-1]).tolist():
            p[k + int(leads[k + 1] < leads[k])] += 1
        if p.max() <= alpha:
            return changes, float(p.min())
        gone = _weakest(p, alpha)
        last = p.min()
        edges = [edge for k, edge in enumerate(edges, -1) if k not in gone]
    return [], float(min(1.0, last))


def _weakest(pvalues: Floats, alpha: float) -> set[int]:
    """Never two neighbours at once: each may hold when the other has gone."""
    chosen: set[int] = set()
    # Of a few, only half: a true change that goes too soon passes for memory.
    failing = np.count_nonzero(pvalues > alpha)
    most = failing if failing > _MANY else (failing + 1) // 2
    for k in np.argsort(-pvalues, kind="stable")[:most].tolist():
        if not chosen & {k - 1, k + 1}:
            chosen.add(k)
    return chosen
