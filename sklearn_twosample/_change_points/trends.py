"""A column with a trend or a long memory, which is searched alone."""

from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from .._typing import Flags, Floats, Indices
from .memory import judged
from .models import (
    HAS_SLOPE,
    IS_STATIONARY,
    Fit,
    curve_evidence,
    forecast,
    kurtosis,
    split_gains,
)
from .pruning import Change, pruned

#: No model fits a smooth curve exactly, so what the eye cannot see is no change. In
#: standard deviations, and in standard deviations over the whole series.
_LEAST_JUMP, _LEAST_BEND = 0.02, 1.0
_PATIENCE, _MOST_CHANGES, _CURVE_LEAD = 2, 100, 6


class Column:
    """One score in time, with no weight where it is absent, missing or a lone outlier.

    Its public methods count in cells, and its private ones in steps of time.
    """

    def __init__(self, cells: Floats, cell_weights: Floats, places: Indices) -> None:
        self.size = int(places[-1]) + 1
        self._places = np.append(places, self.size)
        y, weights = np.zeros((2, self.size))
        self.y = y
        y[places], weights[places] = cells, cell_weights
        known = np.flatnonzero(weights)
        self._given, self.weights = weights, weights.copy()
        self._deviations = np.zeros(len(y))
        if len(known) > 4:
            own = y[known]
            self._deviations[known] = own - median_filter(own, 5, mode="mirror")
            steps = np.abs(np.diff(own))
            # Among ties, as in a rare flag, nothing is an outlier.
            far = 3 * np.sort(steps)[len(steps) * 4 // 5] or np.inf
            # A cell that holds a jump is far from both of its neighbours too.
            gaps = np.abs(self._deviations[known])
            gaps[1:-1] = np.maximum(gaps[1:-1], 1.5 * np.minimum(steps[1:], steps[:-1]))
            self.weights[known[gaps * np.sqrt(weights[known].clip(max=1)) > far]] = 0
        self._gains = cache(self._split_gains)

    @property
    def is_mostly_tied(self) -> bool:
        """Runs of one value pass for a memory."""
        y = self.y[self._given > 0]
        return bool(np.mean(y == np.median(y)) > 0.5)

    def _fit(self, edges: list[int] | Indices) -> Fit:
        return Fit(self.y, self.weights, np.asarray(edges))

    @cached_property
    def _uncut(self) -> Fit:
        return self._fit([0, self.size])

    def lead(self, models: Flags, edges: list[int], penalty: float = 0) -> float:
        """In log-posterior, of the best of these models over the best of the others.

        ``penalty`` is what the steps pay for having been chosen.
        """
        cut = self._fit(self._places[edges])
        evidence = np.maximum(cut.evidence - penalty, self._uncut.evidence)
        # Ties and bursts, as in a column of mostly zeros, inflate a normal likelihood.
        inflation = max(1, kurtosis(cut.squares[0]) / 3)
        return float(evidence[models].max() - evidence[~models].max()) / inflation

    def changes(self, alpha: float) -> tuple[list[Change], float]:
        changes, p = pruned(self._candidates(), self._between_neighbours, alpha)
        return list(map(self._in_cells, changes)), p

    def innovations(self, edges: list[int]) -> Floats:
        """What its past does not foretell."""
        fit = self._fit(self._places[edges])
        found = fit.residuals[fit.model] / np.sqrt(np.maximum(self._given, 1e-9))
        found = np.where(self.weights > 0, found, self._deviations)[self._places[:-1]]
        if IS_STATIONARY[fit.model]:
            return found
        # A trend is never followed exactly. Differences cancel what is left of it.
        return np.diff(found, prepend=found[1]) / np.sqrt(2)

    def at_change(self, edges: list[int], k: int) -> tuple[float, int, Floats] | None:
        """At a known edge: the p-value, the model, and the levels and slopes."""
        edges = self._places[edges].tolist()
        start, split, stop = edges[k - 1 : k + 2]
        sides = self.weights[start:split], self.weights[split:stop]
        if min(map(np.count_nonzero, sides)) < 2:
            return None
        p, model, _ = judged(self.y, self.weights, edges, k, is_searched=False)
        return p, model, self._sides(start, split, stop, model)

    def log_likelihood(self) -> Floats:
        """Of one change at each edge."""
        return self._best_split(self._uncut, 0, self.size)[2][self._places]

    def _in_cells(self, change: Change) -> Change:
        ends = change.start, change.split, change.stop
        start, split, stop = np.searchsorted(self._places, ends).tolist()
        own = change.log_likelihood[self._places[start : stop + 1] - change.start]
        return change._replace(split=split, start=start, stop=stop, log_likelihood=own)

    def _split_gains(self, start: int, stop: int) -> Floats:
        gains = split_gains(self.y[start:stop], self.weights[start:stop])
        gains[
            :, np.isin(np.arange(start, stop + 1), self._places, invert=True)
        ] = -np.inf
        return gains

    def _sides(self, start: int, split: int, stop: int, model: int) -> Floats:
        """Its levels and its slopes, just before and just after."""
        before = forecast(self.y[start:split], self.weights[start:split], model)
        sides = (own[split:stop][::-1] for own in (self.y, self.weights))
        level, slope = forecast(next(sides), next(sides), model)
        return np.array([before, (level, -slope)]).T

    def _best_split(self, fit: Fit, start: int, stop: int) -> tuple[float, int, Floats]:
        gains = self._gains(start, stop)
        # A second slope has its price.
        evidence = fit.evidence + gains.max(axis=1) - 2 * HAS_SLOPE
        model = int(evidence.argmax())
        return evidence[model], start + int(gains[model].argmax()), gains[model]

    def _candidates(self) -> list[int]:
        """Greedily, and a little past the best: a bump needs both of its ends."""
        edges, fit, since = [0, self.size], self._uncut, 0
        cost = np.log(self.size) / 2
        best = fit.evidence.max()
        while since < _PATIENCE and len(edges) < _MOST_CHANGES:
            evidence, split = max(
                self._best_split(fit, *e)[:2] for e in pairwise(edges)
            )
            if evidence == -np.inf:
                break
            edges = sorted([*edges, split])
            fit = self._fit(edges)
            reached = fit.evidence.max() - cost * (len(edges) - 2)
            best, since = (reached, 0) if reached > best else (best, since + 1)
        return edges

    def _between_neighbours(self, edges: list[int], k: int) -> Change:
        start, stop = edges[k - 1], edges[k + 1]
        split, gains = self._best_split(self._fit(np.delete(edges, k)), start, stop)[1:]
        if not start < split < stop:
            return Change(edges[k], np.inf, start, stop)
        edges = [*edges[:k], split, *edges[k + 1 :]]
        p, model, _ = judged(self.y, self.weights, edges, k)
        levels, slopes = self._sides(start, split, stop, model)
        if np.ptp(levels) < _LEAST_JUMP and np.ptp(slopes) * self.size < _LEAST_BEND:
            p = 1.0
        lead = np.inf
        if p < 1:
            y, weights = self.y[start:stop], self.weights[start:stop]
            cut = Fit(y, weights, np.array([0, split - start, stop - start]))
            lead = cut.evidence.max() - curve_evidence(y, weights)
            # A polynomial can follow a bend closely, so it must do clearly better.
            p = 1.0 if lead < -_CURVE_LEAD * HAS_SLOPE[model] else p
        p *= self.size / (stop - start)
        return Change(split, p, start, stop, gains, lead=lead)
