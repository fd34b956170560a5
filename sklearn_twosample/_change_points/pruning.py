"""Of too many changes, keep those that hold between their neighbours."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .steps import Step

#: In log-likelihood: a change with less of a lead over a curve may be gradual.
CLEAR_LEAD = 4
#: Two neighbours that both have less of a lead are taken for the steps of one slope.
_LEAD_OF_NEIGHBOURS = 1.5 * CLEAR_LEAD
#: If more changes than this fail, they go together, which saves rounds.
_MANY_FAILURES = 16


class Change(NamedTuple):
    """A change between two cells, tested between its neighbours."""

    split: int
    pvalue: float
    #: The edges of its neighbours.
    start: int
    stop: int
    #: Of each split from ``start`` to ``stop``, up to a constant.
    log_likelihood: Floats = np.zeros(0)
    #: None in a source that is searched alone.
    step: Step | None = None
    #: As in ``EdgeTest``.
    inflation: float = 1.0
    #: In log-likelihood, over a smooth curve.
    lead: float = np.inf


def pruned(
    edges: list[int], test: Callable[[list[int], int], Change], alpha: float
) -> tuple[list[Change], float]:
    """Return the changes that hold at ``alpha``, and the p-value of there being any.

    It is backward elimination. ``test(edges, k)`` places edge k anew between its
    neighbours, and tests it.
    """
    edges = list(edges)
    smallest_pvalue = 1.0
    while len(edges) > 2:
        changes = []
        for k in range(1, len(edges) - 1):
            change = test(edges, k)
            changes.append(change)
            # A split that is about to go must not drag its neighbours along.
            if change.pvalue <= alpha:
                edges[k] = change.split
        pvalues = _pvalues_against_slopes(changes)
        smallest_pvalue = float(pvalues.min())
        if pvalues.max() <= alpha:
            return changes, smallest_pvalue
        dropped_edges = {index + 1 for index in _weakest(pvalues, alpha)}
        edges = [edge for k, edge in enumerate(edges) if k not in dropped_edges]
    return [], min(1.0, smallest_pvalue)


def _pvalues_against_slopes(changes: list[Change]) -> Floats:
    """Return the changes' p-values, with 1 added for each that is a step of a slope.

    That is the weaker of two neighbours that each barely beat a curve.
    """
    pvalues = np.array([change.pvalue for change in changes])
    for k in range(len(changes) - 1):
        lead, next_lead = changes[k].lead, changes[k + 1].lead
        if max(lead, next_lead) < _LEAD_OF_NEIGHBOURS:
            weaker = k + 1 if next_lead < lead else k
            pvalues[weaker] += 1
    return pvalues


def _weakest(pvalues: Floats, alpha: float) -> set[int]:
    """Return the indices of the changes to drop in this round.

    They are never two neighbours, since each may hold when the other has gone.
    """
    n_to_drop = int(np.count_nonzero(pvalues > alpha))
    if n_to_drop <= _MANY_FAILURES:
        # Of a few, only half: a true change that goes too soon passes for memory.
        n_to_drop = (n_to_drop + 1) // 2
    dropped: set[int] = set()
    for k in np.argsort(-pvalues, kind="stable")[:n_to_drop].tolist():
        if k - 1 not in dropped and k + 1 not in dropped:
            dropped.add(k)
    return dropped
