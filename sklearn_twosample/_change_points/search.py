"""Find too many changes as if cells were independent, then keep those that hold."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Indices
from .memory import inflation
from .series import Series, within_segments
from .steps import SHORTEST, Step, Stretch
from .trends import beats_curve, shape_of, trend_break

_BEYOND_DOUBT, _MANY = 1e-12, 16


class Change(NamedTuple):
    split: int
    pvalue: float
    #: The cells of its neighbours.
    start: int
    stop: int
    #: Of each split from ``start`` to ``stop``, up to a constant.
    log_likelihood: Floats
    #: None for a break in a trend.
    step: Step | None = None
    inflation: float = 1.0


class Search:
    def __init__(self, series: Series, alpha: float) -> None:
        self._series, self._alpha = series, alpha
        self._stretch = cache(lambda a, b: Stretch(series, a, b))
        self._steps = cache(lambda a, b: self._stretch(a, b).steps())
        self._search = cache(lambda a, b: self._stretch(a, b).search())
        self._shape = cache(lambda a, s, b: shape_of(series, a, s, b))
        self._break = cache(lambda a, b: trend_break(series, a, b))

    def run(self) -> tuple[list[Change], float]:
        """The changes, and the p-value of there being any."""
        size = self._series.size
        overall = self._search(0, size)[0]
        if overall > self._alpha:
            return [], overall
        edges, last = [0, *self._candidates(), size], 1.0
        while len(edges) > 2:
            changes = []
            for k in range(1, len(edges) - 1):
                changes.append(self._between_neighbours(edges, k))
                # A split that is about to go must not drag its neighbours along.
                if changes[-1].pvalue <= self._alpha:
                    edges[k] = changes[-1].split
            p = np.array([change.pvalue for change in changes])
            if p.max() <= self._alpha:
                found = [
                    change._replace(pvalue=max(change.pvalue, overall), stop=stop)
                    for change, stop in zip(changes, edges[2:], strict=True)
                ]
                return found, min(change.pvalue for change in found)
            last = p.min()
            edges = [0, *np.delete(edges[1:-1], self._weakest(p)).tolist(), size]
        return [], float(min(1.0, max(last, overall)))

    def _candidates(self) -> list[int]:
        splits, waiting = [], [(0, self._series.size)]
        while waiting:
            start, stop = waiting.pop()
            if stop - start < 2 * SHORTEST:
                continue
            p, split = self._search(start, stop)
            if p <= max(self._alpha, 0.2):
                splits.append(split)
                waiting += [(start, split), (split, stop)]
        return sorted(splits)

    def _weakest(self, pvalues: Floats) -> list[int]:
        """Never two neighbours at once: each may hold when the other has gone."""
        chosen: set[int] = set()
        # Of a few, only half: a true change that goes too soon passes for memory.
        failing = np.count_nonzero(pvalues > self._alpha)
        most = failing if failing > _MANY else (failing + 1) // 2
        for k in np.argsort(-pvalues, kind="stable")[:most].tolist():
            if not chosen & {k - 1, k + 1}:
                chosen.add(k)
        return sorted(chosen)

    def _between_neighbours(self, edges: list[int], k: int) -> Change:
        size, start, stop = self._series.size, edges[k - 1], edges[k + 1]
        steps = sorted(self._steps(start, stop), key=Step.pvalue)
        shape, found = self._shape(start, steps[0].split, stop), []
        # The shape is judged on values, in which heavy tails can hide a clear step.
        best, weights = steps[0], self._series.weights[start:stop]
        if shape.may_be_step or (
            best.explained > 0.5 and beats_curve(best.explained, best.basis, weights)
        ):
            found.append(self._best_step(steps, edges, k))
        if shape.may_be_trend:
            p, split, likelihood = self._break(start, stop)
            found.append(Change(split, 2 * p, start, stop, likelihood))
        change = min(found, key=lambda own: own.pvalue)
        # Each stretch gets its share of the level.
        p = change.pvalue * size / (stop - start)
        if _BEYOND_DOUBT < p <= self._alpha:
            # The two ends of a chance bump would vouch for each other, so the bump
            # must also stand out in a search that knows neither.
            for low, high in (k - 2, k + 1), (k - 1, k + 2):
                if low >= 0 and high < len(edges):
                    a, b = edges[low], edges[high]
                    p = max(p, self._search(a, b)[0] * size / (b - a))
        return change._replace(pvalue=p)

    def _best_step(self, steps: list[Step], edges: list[int], k: int) -> Change:
        series, start, stop = self._series, edges[k - 1], edges[k + 1]
        best, p, memory = steps[0], np.inf, 1.0
        for step in steps:
            if step.pvalue() >= p:
                break
            own = self._memory(
                step, np.array([*edges[:k], step.split, *edges[k + 1 :]])
            )
            if step.pvalue(own) < p:
                best, p, memory = step, step.pvalue(own), own
        likelihood = _log_likelihood(best, start, series.weights[start:stop]) / memory
        split = start + int(likelihood.argmax())
        return Change(split, p, start, stop, likelihood, best, memory)

    def _memory(self, step: Step, edges: Indices) -> float:
        """From the whole series, since a short stretch hides its own memory."""
        scores = self._series.sets[step.kind] @ step.direction
        residuals = within_segments(scores, self._series.weights, edges)
        return inflation(residuals, 2 * len(edges) - 3)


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
    found = np.append(0, np.cumsum(logs[0] - logs[1]))
    found[:SHORTEST] = found[-SHORTEST:] = -np.inf
    return found
