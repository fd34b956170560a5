"""The changes of the columns together, in cells that have at most a short memory."""

from functools import cache, partial
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from .._typing import Floats
from .log import Log
from .memory import around, judged
from .pruning import Change, pruned
from .series import SHORTEST
from .steps import SHARES, Step, Stretch

_PROMISING, _BEYOND_DOUBT = 0.3, 1e-12


class Search:
    def __init__(self, log: Log, scores: Floats) -> None:
        self.scores, (self.series, self.features) = scores, log.series(scores)
        self._stretch = cache(partial(Stretch, self.series, seed=log.seed))
        self._change = cache(self._best_change)

    def candidates(self, edges: list[int], most: float = np.inf) -> list[int]:
        """More edges, by binary segmentation as if the cells were independent."""
        edges, parts = list(edges), list(pairwise(edges))
        waiting: list[tuple[float, int, int, int]] = []
        while len(edges) < most + 2:
            for a, b in parts:
                if b - a >= 2 * SHORTEST:
                    p, split = self._stretch(a, b).best
                    if p <= _PROMISING or len(edges) == 2:
                        heappush(waiting, (p, split, a, b))
            if not waiting:
                break
            _, split, start, stop = heappop(waiting)
            edges.append(split)
            parts = [(start, split), (split, stop)]
        return sorted(edges)

    @property
    def pvalue(self) -> float:
        """Of the cells' being in random order."""
        return self._stretch(0, self.series.size).pvalue

    def changes(self, alpha: float) -> tuple[list[Change], float]:
        """The changes, and the p-value of there being any."""
        if (overall := self.pvalue) > alpha:
            return [], overall
        size, test = self.series.size, partial(self._between_neighbours, alpha)
        changes, p = pruned(self.candidates([0, size]), test, alpha)
        # A change may have gone while its neighbours were still misplaced.
        edges = [0, *(change.split for change in changes), size]
        if changes and len(more := self.candidates(edges)) > len(edges):
            again = pruned(more, test, alpha)
            changes, p = max((changes, p), again, key=lambda own: len(own[0]))
        changes = [own._replace(pvalue=max(own.pvalue, overall)) for own in changes]
        return changes, max(p, overall)

    def _between_neighbours(self, alpha: float, edges: list[int], k: int) -> Change:
        near, own = around(edges, k)
        change = self._change(alpha, tuple(near[:own]), tuple(near[own + 1 :]))
        if _BEYOND_DOUBT < (p := change.pvalue) <= alpha:
            # The two ends of a chance bump would vouch for each other, so the bump
            # must also stand out in a search that knows neither.
            for low, high in (k - 2, k + 1), (k - 1, k + 2):
                if low >= 0 and high < len(edges):
                    a, b = edges[low], edges[high]
                    p = max(p, self._stretch(a, b).best[0] * self.series.size / (b - a))
        return change._replace(pvalue=p)

    def _best_change(
        self, alpha: float, before: tuple[int, ...], after: tuple[int, ...]
    ) -> Change:
        """Between the last of some edges and the first of some others."""
        series, start, stop = self.series, before[-1], after[0]
        stretch = self._stretch(start, stop)
        steps = sorted(stretch.steps, key=Step.pvalue)
        # Each stretch gets its share of the level.
        tests = series.size / (stop - start)
        if (p := stretch.split_pvalue(alpha / tests)) * tests > alpha:
            return Change(steps[0].split, p * tests, start, stop)
        if (lead := stretch.lead_over_curve(steps[0])) < 0:
            return Change(steps[0].split, 1.0, start, stop)
        best = Change(steps[0].split, np.inf, start, stop)
        for step in steps:
            least = p if step is steps[0] else max(p, step.pvalue())
            if least * tests >= best.pvalue or best.pvalue < alpha / 100:
                break
            likelihood = _log_likelihood(step, start, stretch.weights)
            split = start + int(likelihood.argmax())
            scores = series.sets[step.kind] @ step.direction
            scores /= scores[start:stop].std() or 1
            edges, df = [*before, step.split, *after], step.basis.shape[1]
            own, _, inflation = judged(
                scores, series.weights, edges, len(before), df, is_permuted=True
            )
            if (own := max(least, own / SHARES[step.kind]) * tests) < best.pvalue:
                likelihood /= inflation
                best = Change(
                    split, own, start, stop, likelihood, step, inflation, lead
                )
        return best


def _log_likelihood(step: Step, start: int, weights: Floats) -> Floats:
    """Of each split, from scores that leave their own cell out of the fit."""
    basis, size, roots = step.basis, len(weights), np.sqrt(weights)
    is_before = np.arange(size) < step.split - start
    contrast = (is_before - weights @ is_before / weights.sum()) * roots
    leverage = np.minimum(np.einsum("ij,ij->i", basis, basis), 0.9)
    scores = (basis @ (contrast @ basis) - leverage * contrast) / (1 - leverage) / roots
    sides = np.array([is_before, ~is_before])
    means = (sides * weights) @ scores / (sides @ weights)
    squares = (scores - means[:, None]) ** 2 * weights
    own = np.sum(squares * sides, axis=1)
    variances = (own + 10 * own.sum() / size) / (sides.sum(axis=1) + 10) + 1e-12
    # Student's t, so that one odd cell cannot move the change.
    logs = -4.5 * np.log1p(squares / (6 * variances[:, None]))
    logs -= np.log(variances)[:, None] / 2
    # Skewed or discrete scores are far from any t, so the odds are fitted once more.
    odds = logs[0] - logs[1]
    centres = sides @ odds / sides.sum(axis=1)
    spread = np.mean((odds - centres @ sides) ** 2) + 1e-12
    odds = (odds - centres.mean()) * (centres[0] - centres[1]) / spread
    found = np.append(0, np.cumsum(odds))
    found[:SHORTEST] = found[-SHORTEST:] = -np.inf
    return found
