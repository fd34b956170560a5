"""A source with a trend or a long memory, which is searched alone."""

from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from .._typing import Flags, Floats, Indices
from .memory import assess_edge
from .models import (
    HAS_SLOPE,
    INDEPENDENT,
    IS_STATIONARY,
    Fit,
    forecast,
    kurtosis,
    polynomial_evidence,
    split_gains,
)
from .pruning import Change, pruned

#: No model fits a smooth curve exactly, so what the eye cannot see is no change. In
#: standard deviations, and in standard deviations over the whole series.
_LEAST_JUMP, _LEAST_BEND = 0.02, 1.0
#: Candidates are added until so many in a row gain nothing, since a bump needs both of
#: its ends. The limit on edges bounds the time.
_PATIENCE, _MOST_EDGES = 2, 100
#: A polynomial can follow a bend closely, so to rule one out it needs this lead.
_LEAD_OF_POLYNOMIAL = 6
#: A cell is set against the median of so many, which two outliers cannot move.
_MEDIAN_WINDOW = 5
#: It is an outlier beyond this many times the difference that four pairs of neighbours
#: in five stay within. In normal noise that is 5.4 standard deviations.
_OUTLIER_FACTOR = 3


class KnownChange(NamedTuple):
    """What one source did at a change that was found already."""

    pvalue: float
    #: The most probable one.
    model: int
    #: A row of levels and one of slopes, each just before and just after.
    levels_and_slopes: Floats


class _Split(NamedTuple):
    """The best split of a stretch, under the model that is most probable with it."""

    evidence: float
    position: int
    #: That model's log-likelihood ratio for each split of the stretch.
    gains: Floats


class SourceSeries:
    """One source in time, with no weight where it is absent, missing or a lone outlier.

    Its public methods count in cells. Its private ones count in positions on the grid
    of time, of which absent periods leave some empty.
    """

    def __init__(self, means: Floats, weights: Floats, positions: Indices) -> None:
        self._span = int(positions[-1]) + 1
        #: The position of each edge between cells.
        self._positions = np.append(positions, self._span)
        self._y = np.zeros(self._span)
        self._y[positions] = means
        self._given_weights = np.zeros(self._span)
        self._given_weights[positions] = weights
        self._weights = self._given_weights.copy()
        #: From the running median.
        self._deviations = np.zeros(self._span)
        known = np.flatnonzero(self._given_weights)
        if len(known) >= _MEDIAN_WINDOW:
            y = self._y[known]
            deviations = y - median_filter(y, _MEDIAN_WINDOW, mode="mirror")
            self._deviations[known] = deviations
            self._weights[known[_is_outlier(y, deviations, self._weights[known])]] = 0
        self._cached_split_gains = cache(self._split_gains)

    @property
    def is_mostly_tied(self) -> bool:
        """Whether most cells have one value, whose runs would pass for a memory."""
        y = self._y[self._given_weights > 0]
        return bool(np.mean(y == np.median(y)) > 0.5)

    def lead(self, models: Flags, edges: list[int], penalty: float = 0) -> float:
        """Return the lead in log-posterior of the best of these models over all others.

        Each model may have steps at the ``edges``, if it pays the ``penalty`` for their
        having been chosen.
        """
        cut = self._fit(self._positions[edges])
        evidence = np.maximum(cut.evidence - penalty, self._uncut.evidence)
        # Ties and bursts, as in a column of mostly zeros, inflate a normal likelihood.
        inflation = max(1, kurtosis(cut.squares[INDEPENDENT]) / 3)
        return float(evidence[models].max() - evidence[~models].max()) / inflation

    def changes(self, alpha: float) -> tuple[list[Change], float]:
        """Return the changes at level ``alpha``, and the p-value of there being any."""
        changes, pvalue = pruned(self._candidates(), self._between_neighbours, alpha)
        return [self._in_cells(change) for change in changes], pvalue

    def innovations(self, edges: list[int]) -> Floats:
        """Return what each cell's past does not foretell, given changes at edges."""
        fit = self._fit(self._positions[edges])
        scales = np.sqrt(np.maximum(self._given_weights, 1e-9))
        errors = fit.residuals[fit.model] / scales
        # The filter skips outliers, but a change in their size or number is a change.
        errors = np.where(self._weights > 0, errors, self._deviations)
        errors = errors[self._positions[:-1]]
        if IS_STATIONARY[fit.model]:
            return errors
        # A trend is never followed exactly. Differences cancel what is left of it.
        return np.diff(errors, prepend=errors[1]) / np.sqrt(2)

    def at_change(self, edges: list[int], k: int) -> KnownChange | None:
        """Return what happened at edge k, or None if a side has too few known cells."""
        edges = self._positions[edges].tolist()
        start, split, stop = edges[k - 1 : k + 2]
        n_before = np.count_nonzero(self._weights[start:split])
        n_after = np.count_nonzero(self._weights[split:stop])
        if n_before < 2 or n_after < 2:
            return None
        test = assess_edge(self._y, self._weights, edges, k, is_searched=False)
        sides = self._levels_and_slopes(start, split, stop, test.model)
        return KnownChange(test.pvalue, test.model, sides)

    def log_likelihood(self) -> Floats:
        """Return the log-likelihood ratio of a single change at each edge of a cell."""
        return self._best_split(self._uncut, 0, self._span).gains[self._positions]

    def _fit(self, edges: list[int] | Indices) -> Fit:
        return Fit(self._y, self._weights, np.asarray(edges))

    @cached_property
    def _uncut(self) -> Fit:
        return self._fit([0, self._span])

    def _in_cells(self, change: Change) -> Change:
        """Return a change that counts in positions as one that counts in cells."""
        edges = change.start, change.split, change.stop
        start, split, stop = np.searchsorted(self._positions, edges).tolist()
        offsets = self._positions[start : stop + 1] - change.start
        return change._replace(
            split=split,
            start=start,
            stop=stop,
            log_likelihood=change.log_likelihood[offsets],
        )

    def _split_gains(self, start: int, stop: int) -> Floats:
        """Return ``split_gains`` of a stretch, ruling out positions without a cell."""
        gains = split_gains(self._y[start:stop], self._weights[start:stop])
        is_edge = np.isin(np.arange(start, stop + 1), self._positions)
        gains[:, ~is_edge] = -np.inf
        return gains

    def _levels_and_slopes(
        self, start: int, split: int, stop: int, model: int
    ) -> Floats:
        """Return a row of levels and one of slopes, just before and after the split."""
        y, weights = self._y, self._weights
        level_before, slope_before = forecast(
            y[start:split], weights[start:split], model
        )
        # The later side is forecast backwards in time, which turns its slope round.
        level_after, slope_backwards = forecast(
            y[split:stop][::-1], weights[split:stop][::-1], model
        )
        return np.array([[level_before, level_after], [slope_before, -slope_backwards]])

    def _best_split(self, fit: Fit, start: int, stop: int) -> _Split:
        """Return the best split of a stretch, which is one segment of the ``fit``."""
        gains = self._cached_split_gains(start, stop)
        evidence = fit.evidence + gains.max(axis=1)
        model = int(evidence.argmax())
        return _Split(evidence[model], start + int(gains[model].argmax()), gains[model])

    def _candidates(self) -> list[int]:
        """Return too many edges, added greedily until the penalised evidence stalls."""
        edges = [0, self._span]
        fit = self._uncut
        # As in the Bayesian information criterion.
        cost_of_split = np.log(self._span) / 2
        best_evidence = fit.evidence.max()
        n_fruitless = 0
        while n_fruitless < _PATIENCE and len(edges) < _MOST_EDGES:
            splits = [self._best_split(fit, *segment) for segment in pairwise(edges)]
            best = max(splits, key=lambda split: (split.evidence, split.position))
            if best.evidence == -np.inf:
                break
            edges = sorted([*edges, best.position])
            fit = self._fit(edges)
            evidence = fit.evidence.max() - cost_of_split * (len(edges) - 2)
            if evidence > best_evidence:
                best_evidence = evidence
                n_fruitless = 0
            else:
                n_fruitless += 1
        return edges

    def _between_neighbours(self, edges: list[int], k: int) -> Change:
        """Return the best change between the neighbours of edge k.

        Its p-value is 1 or more if it is too small to see, or a polynomial fits better.
        """
        start, stop = edges[k - 1], edges[k + 1]
        _, split, gains = self._best_split(self._fit(np.delete(edges, k)), start, stop)
        if not start < split < stop:
            return Change(edges[k], np.inf, start, stop)
        edges = [*edges[:k], split, *edges[k + 1 :]]
        pvalue, model, _ = assess_edge(self._y, self._weights, edges, k)
        levels, slopes = self._levels_and_slopes(start, split, stop, model)
        if np.ptp(levels) < _LEAST_JUMP and np.ptp(slopes) * self._span < _LEAST_BEND:
            pvalue = 1.0
        lead = np.inf
        if pvalue < 1:
            lead = self._lead_over_polynomial(start, split, stop)
            least_lead = -_LEAD_OF_POLYNOMIAL if HAS_SLOPE[model] else 0
            if lead < least_lead:
                pvalue = 1.0
        # Each stretch gets a share of the level in proportion to its length.
        pvalue *= self._span / (stop - start)
        return Change(split, pvalue, start, stop, gains, lead=lead)

    def _lead_over_polynomial(self, start: int, split: int, stop: int) -> float:
        """Return a change's lead in log-posterior over a polynomial on its stretch."""
        y, weights = self._y[start:stop], self._weights[start:stop]
        cut = Fit(y, weights, np.array([0, split - start, stop - start]))
        return cut.evidence.max() - polynomial_evidence(y, weights)


def _is_outlier(y: Floats, deviations: Floats, weights: Floats) -> Flags:
    """Return which cells are lone outliers, given their deviations from the median."""
    differences = np.abs(np.diff(y))
    usual_difference = np.sort(differences)[len(differences) * 4 // 5]
    if usual_difference == 0:
        # Among ties, as in a rare flag, nothing is an outlier.
        return np.zeros(len(y), bool)
    distances = np.abs(deviations)
    # A cell that holds a jump is no outlier to the median, but is far from both of its
    # neighbours. It counts once both differences are twice the usual one.
    to_nearer_neighbour = np.minimum(differences[1:], differences[:-1])
    distances[1:-1] = np.maximum(distances[1:-1], 1.5 * to_nearer_neighbour)
    # A cell of few rows is expected to lie farther out.
    distances *= np.sqrt(weights.clip(max=1))
    return distances > _OUTLIER_FACTOR * usual_difference
