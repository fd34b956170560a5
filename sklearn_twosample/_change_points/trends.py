"""The search for changes in one source that has a trend or a long memory.

A source is one series that is derived from a column. The joint search would cut a trend
or a memory into many false steps, so such a source is searched alone, under the
time-series models of ``models.py``.
"""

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

#: No model fits a smooth curve exactly, so a change that is too small to see is not
#: reported. It must move the level by 0.02 standard deviations, or change the slope by
#: enough to make 1 standard deviation over the length of the whole series.
_LEAST_JUMP, _LEAST_BEND = 0.02, 1.0
#: Candidates are added until 2 in a row fail to raise the evidence. One failure is not
#: enough, since a bump pays only once it has both of its ends. The limit on edges
#: bounds the time.
_PATIENCE, _MOST_EDGES = 2, 100
#: A polynomial can follow a change of slope closely. So under a model with a slope, it
#: rules a change out only if its log-posterior is higher by more than this.
_LEAD_OF_POLYNOMIAL = 6
#: Outliers are sought by each cell's distance from a running median of this number of
#: cells, which two outliers cannot move.
_MEDIAN_WINDOW = 5
#: A cell is an outlier if that distance exceeds this many times the 80th percentile of
#: the absolute differences between neighbours. In normal noise that is 5.4 standard
#: deviations.
_OUTLIER_FACTOR = 3


class KnownChange(NamedTuple):
    """What one source did at a change that was found already."""

    pvalue: float
    #: The index in ``MODELS`` of the most probable model, given the change.
    model: int
    #: Of shape (2, 2): the level just before and just after the change, and then the
    #: slope just before and just after it.
    levels_and_slopes: Floats


class _Split(NamedTuple):
    """The best split of a stretch, under the model that is most probable with it."""

    #: That model's log-posterior for the whole series, plus the gain from the split.
    evidence: float
    position: int
    #: That model's log-likelihood ratio for each split of the stretch.
    gains: Floats


class SourceSeries:
    """One source's series in time, with the means to find and test its changes.

    A cell is one period of the log, or a run of periods in a very long log. ``means``,
    ``weights`` and ``positions`` have shape (n_cells,), and hold each cell's value, the
    inverse of its variance, and its index on a regular grid of time. Absent periods
    leave some positions empty. The models need evenly spaced values, so the series is
    laid out on that grid, with weight 0 where it is absent, missing or a lone outlier.

    The public methods take and return indices of cells. The private ones count in
    positions on the grid.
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
        #: Each cell's deviation from the running median.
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
        """Return the lead in log-posterior of the best of some models over the rest.

        ``models`` has a flag for each row of ``MODELS``. Each model is fitted both
        without changes and with changes at the ``edges``, and its better fit counts.
        ``penalty`` is subtracted from the fit with changes, to allow for the edges
        having been chosen from these data. The lead is scaled down if the noise has
        heavy tails.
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
        """Return each cell's error of forecast from its past, of shape (n_cells,).

        These errors stand in for the source in the joint search of all columns. They
        are without its trend, its memory and its own changes at ``edges``, which that
        search would take for steps. They still show a change in its noise, or in how it
        moves with other columns.

        The forecasts are the Kalman filter's under the most probable model, begun
        afresh at each edge. An outlier gets its deviation from the running median
        instead. If the model is not stationary, the differences of consecutive errors
        are returned.
        """
        fit = self._fit(self._positions[edges])
        scales = np.sqrt(np.maximum(self._given_weights, 1e-9))
        errors = fit.residuals[fit.model] / scales
        # The filter skips outliers, but a change in their size or number is a change.
        errors = np.where(self._weights > 0, errors, self._deviations)
        errors = errors[self._positions[:-1]]
        if IS_STATIONARY[fit.model]:
            return errors
        # No model follows a trend exactly, so the errors keep a slowly varying bias,
        # which differences cancel. Dividing by the root of 2 keeps the variance of
        # independent errors. The first cell has none before it, and is compared with
        # the second.
        return np.diff(errors, prepend=errors[1]) / np.sqrt(2)

    def at_change(self, edges: list[int], k: int) -> KnownChange | None:
        """Return the test of a change at ``edges[k]``, with its levels and slopes.

        The edge is taken as given, so the p-value is not corrected for a search. None
        is returned if the segment on either side has fewer than two cells with any
        weight.
        """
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
        """Return the log-likelihood ratio of a single change at each edge of a cell.

        The result has shape (n_cells + 1,). It is under the model that is most probable
        with its own best split, and is minus infinity where a side would be too short.
        """
        return self._best_split(self._uncut, 0, self._span).gains[self._positions]

    def _fit(self, edges: list[int] | Indices) -> Fit:
        return Fit(self._y, self._weights, np.asarray(edges))

    @cached_property
    def _uncut(self) -> Fit:
        return self._fit([0, self._span])

    def _in_cells(self, change: Change) -> Change:
        """Return the change with its indices converted from grid positions to cells.

        A cell is a period, or run of periods, that the log has. The grid also has
        positions for absent periods, so the two counts differ after any gap in time.
        The search ran on the grid, and its callers count in cells. The log-likelihood
        keeps only its entries at the edges of cells.
        """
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
        """Return the level and the slope on each side of the split, of shape (2, 2).

        The first row has the levels and the second the slopes, each before and then
        after. The cells from ``start`` to ``split``, and those from ``split`` to
        ``stop``, are extrapolated to the split under the model with the index
        ``model``.
        """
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
        """Return the best split of the positions from start to stop, over all models.

        ``fit`` is a fit of the whole series in which this stretch is one segment. Each
        model's evidence in it is added to the gain from that model's best split, and
        the largest sum wins.
        """
        gains = self._cached_split_gains(start, stop)
        evidence = fit.evidence + gains.max(axis=1)
        model = int(evidence.argmax())
        return _Split(evidence[model], start + int(gains[model].argmax()), gains[model])

    def _candidates(self) -> list[int]:
        """Return candidate edges for ``pruned``, in positions, including both ends.

        This is greedy binary segmentation: each round adds the best split of any
        segment, until the log-posterior, less a cost for each split, stops rising. The
        last splits, which did not raise it, are kept too, since pruning tests them all.
        """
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
    """Return, for each cell, whether it is a lone outlier.

    ``y`` holds the known cells' values in time order, and ``deviations`` their
    deviations from the running median. These are judged against the usual difference
    between neighbours, which a trend or a few changes hardly affect.
    """
    differences = np.abs(np.diff(y))
    usual_difference = np.sort(differences)[len(differences) * 4 // 5]
    if usual_difference == 0:
        # Among ties, as in a rare flag, nothing is an outlier.
        return np.zeros(len(y), bool)
    distances = np.abs(deviations)
    # A cell in the middle of a jump lies between the two levels, and so is its own
    # running median, but it is far from both of its neighbours. It counts as an outlier
    # once both differences are twice the usual one.
    to_nearer_neighbour = np.minimum(differences[1:], differences[:-1])
    distances[1:-1] = np.maximum(distances[1:-1], 1.5 * to_nearer_neighbour)
    # A cell of few rows is expected to lie farther out.
    distances *= np.sqrt(weights.clip(max=1))
    return distances > _OUTLIER_FACTOR * usual_difference
