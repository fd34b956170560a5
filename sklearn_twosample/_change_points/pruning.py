"""Backward elimination of candidate changes, until all that remain are significant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .steps import Step

#: A change whose log-likelihood exceeds that of a smooth curve by less than this is
#: reported as possibly gradual.
CLEAR_LEAD = 4
#: Two neighbouring changes that both beat a smooth curve by less than this are taken
#: for two steps of one gradual slope.
_LEAD_OF_NEIGHBOURS = 1.5 * CLEAR_LEAD
#: If more changes than this fail in a round, all may be dropped at once and not only
#: half of them, which saves rounds.
_MANY_FAILURES = 16


class Change(NamedTuple):
    """A change between two cells, tested between its neighbours."""

    #: The first cell after the change.
    split: int
    pvalue: float
    #: The stretch in which it was tested, which ends at the neighbouring changes or at
    #: the ends of the series.
    start: int
    stop: int
    #: The log-likelihood of each split from ``start`` to ``stop`` inclusive, up to a
    #: constant. It is empty if the change was ruled out before it was placed.
    log_likelihood: Floats = np.zeros(0)
    #: The set of features and the direction that show the change in the joint search.
    #: It is None in a source that is searched alone.
    step: Step | None = None
    #: The factor by which memory makes the evidence seem too strong; see ``EdgeTest``.
    inflation: float = 1.0
    #: By how much its log-likelihood exceeds that of a smooth curve without a change.
    lead: float = np.inf


def pruned(
    edges: list[int], test: Callable[[list[int], int], Change], alpha: float
) -> tuple[list[Change], float]:
    """Return the changes that hold at ``alpha``, and the p-value of there being any.

    ``edges`` lists the candidate splits in order, between the two ends of the series.
    ``test(edges, k)`` places edge k anew between its neighbours, and tests it. Each
    round tests every candidate and drops the weakest, until all pass or none is left
    (backward elimination). The p-value is the smallest of the last round.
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
    """Return the changes' p-values, raised for those that seem part of a gradual slope.

    A slope that is cut into steps gives neighbouring changes that each fit little
    better than a smooth curve. Of two such neighbours, the one with the smaller lead
    over the curve gets 1 added to its p-value, so that it fails at any level.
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

    They are chosen among those that fail at ``alpha``, from the largest p-value down.
    Two neighbours are never dropped together, since each may hold once the other has
    gone.
    """
    n_to_drop = int(np.count_nonzero(pvalues > alpha))
    if n_to_drop <= _MANY_FAILURES:
        # If few fail, only half of them go. A true change that is dropped too soon
        # would be taken for memory in the tests of the others.
        n_to_drop = (n_to_drop + 1) // 2
    dropped: set[int] = set()
    for k in np.argsort(-pvalues, kind="stable")[:n_to_drop].tolist():
        if k - 1 not in dropped and k + 1 not in dropped:
            dropped.add(k)
    return dropped
