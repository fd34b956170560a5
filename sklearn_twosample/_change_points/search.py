"""The joint search, for changes in all the columns together.

It works on cells, which are periods or runs of periods, and allows them a short memory.
Binary segmentation proposes too many changes, and ``pruned`` keeps those that hold.
"""

from functools import cache, partial
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from .._typing import Flags, Floats
from .log import Log
from .memory import assess_edge, nearby_edges
from .pruning import Change, pruned
from .series import SHORTEST_SEGMENT
from .steps import SET_SHARES, Step, Stretch

#: A split with at most this p-value is a candidate. It is lenient, since a change may
#: hold only once its neighbours are known, and pruning follows.
_PROMISING = 0.3
#: A change with a smaller p-value is spared the check that it is not one end of a
#: chance bump; see ``Search._between_neighbours``.
_BEYOND_DOUBT = 1e-12
#: Once one set of features gives a p-value below this fraction of alpha, the other sets
#: are not tried.
_CLEARLY_SIGNIFICANT = 0.01

#: A cell's leverage is capped here, so that leaving it out never divides by 0.
_MOST_LEVERAGE = 0.9
#: A side's variance is shrunk towards the pooled variance of both sides, which has the
#: weight of this number of cells.
_PRIOR_CELLS = 10
#: The degrees of freedom of the Student's t by which a change is placed, so that one
#: odd cell cannot move it.
_PLACING_DF = 8


class Search:
    """A search for changes in some scores of a log's rows, all columns together."""

    def __init__(self, log: Log, scores: Floats) -> None:
        self.scores = scores
        self.series, self.features = log.series(scores)
        # Pruning comes back to the same stretches in round after round.
        self._stretch = cache(partial(Stretch, self.series, seed=log.seed))
        self._cached_best_change = cache(self._best_change)

    @property
    def pvalue(self) -> float:
        """The p-value for the hypothesis that the cells are in random order.

        A trend or a memory makes it small too, so it does not show a change by itself.
        """
        return self._stretch(0, self.series.size).pvalue

    def candidates(self, edges: list[int], most_splits: float = np.inf) -> list[int]:
        """Return sorted ``edges`` with candidate splits added by binary segmentation.

        The edges count in cells, and include both ends of the series. The most
        significant split of any segment is added first, and its two sides are searched
        in turn. That ends when no split is promising, or when there are ``most_splits``
        inner edges. The cells are taken as independent.
        """
        edges = list(edges)
        new_segments = list(pairwise(edges))
        queue: list[tuple[float, int, int, int]] = []
        while len(edges) - 2 < most_splits:
            for start, stop in new_segments:
                if stop - start < 2 * SHORTEST_SEGMENT:
                    continue
                pvalue, split = self._stretch(start, stop).best_split
                if pvalue <= _PROMISING:
                    heappush(queue, (pvalue, split, start, stop))
            if not queue:
                break
            _, split, start, stop = heappop(queue)
            edges.append(split)
            new_segments = [(start, split), (split, stop)]
        return sorted(edges)

    def changes(self, alpha: float) -> tuple[list[Change], float]:
        """Return the changes at level ``alpha``, and the p-value of there being any."""
        overall = self.pvalue
        if overall > alpha:
            return [], overall
        test = partial(self._between_neighbours, alpha)
        changes, pvalue = pruned(self.candidates([0, self.series.size]), test, alpha)
        if changes:
            # A change may have gone while its neighbours were still misplaced.
            edges = [0, *(change.split for change in changes), self.series.size]
            more_edges = self.candidates(edges)
            if len(more_edges) > len(edges):
                second_changes, second_pvalue = pruned(more_edges, test, alpha)
                if len(second_changes) > len(changes):
                    changes, pvalue = second_changes, second_pvalue
        # No change is surer than the test that let the search begin.
        changes = [
            change._replace(pvalue=max(change.pvalue, overall)) for change in changes
        ]
        return changes, max(pvalue, overall)

    def _between_neighbours(self, alpha: float, edges: list[int], k: int) -> Change:
        """Return the best change between the neighbours of edge k, with its p-value.

        A few cells that are high by chance make a bump, each of whose ends looks
        significant once the other is taken as a change. So the p-value of a change that
        passes is raised to those of the stretches that reach one segment further on
        either side.
        """
        nearby, index = nearby_edges(edges, k)
        change = self._cached_best_change(
            alpha, tuple(nearby[:index]), tuple(nearby[index + 1 :])
        )
        pvalue = change.pvalue
        if not _BEYOND_DOUBT < pvalue <= alpha:
            return change
        # Each wider stretch is searched without knowing either end of the bump.
        for low, high in (k - 2, k + 1), (k - 1, k + 2):
            if low >= 0 and high < len(edges):
                wider = self._stretch(edges[low], edges[high]).best_split
                length = edges[high] - edges[low]
                pvalue = max(pvalue, wider.pvalue * self.series.size / length)
        return change._replace(pvalue=pvalue)

    def _best_change(
        self, alpha: float, before: tuple[int, ...], after: tuple[int, ...]
    ) -> Change:
        """Return the best change in the stretch from ``before[-1]`` to ``after[0]``.

        ``before`` and ``after`` are the nearby edges on each side, in cells. The outer
        ones only add data from which to judge the memory. They are tuples so that the
        result can be cached.

        The change must be significant among independent cells, fit better than a smooth
        curve, and be significant under every plausible model of memory. One that fails
        either of the first two checks has only a split and a p-value. For the third,
        the sets of features are tried from the clearest, and the smallest p-value is
        kept.
        """
        start, stop = before[-1], after[0]
        stretch = self._stretch(start, stop)
        steps = sorted(stretch.steps, key=Step.pvalue)
        clearest = steps[0]
        # Each stretch gets a share of the level in proportion to its length.
        n_tests = self.series.size / (stop - start)
        split_pvalue = stretch.split_pvalue(alpha / n_tests)
        if split_pvalue * n_tests > alpha:
            return Change(clearest.split, split_pvalue * n_tests, start, stop)
        lead = stretch.lead_over_curve(clearest)
        if lead < 0:
            return Change(clearest.split, 1.0, start, stop)

        best = Change(clearest.split, np.inf, start, stop)
        for step in steps:
            if_independent = split_pvalue
            if step is not clearest:
                if_independent = max(split_pvalue, step.pvalue())
            can_improve = if_independent * n_tests < best.pvalue
            if not can_improve or best.pvalue < _CLEARLY_SIGNIFICANT * alpha:
                break
            with_memory, inflation = self._test_with_memory(step, before, after)
            pvalue = max(if_independent, with_memory) * n_tests
            if pvalue < best.pvalue:
                log_likelihood = _log_likelihood(step, start, stretch.weights)
                split = start + int(log_likelihood.argmax())
                log_likelihood /= inflation
                best = Change(
                    split, pvalue, start, stop, log_likelihood, step, inflation, lead
                )
        return best

    def _test_with_memory(
        self, step: Step, before: tuple[int, ...], after: tuple[int, ...]
    ) -> tuple[float, float]:
        """Return a step's p-value under plausible models of memory, and its inflation.

        The cells' features are projected on the step's direction, which gives one
        series for ``assess_edge`` to test. The p-value is corrected for the choice
        among the sets of features. The inflation is as in ``EdgeTest``, and ``before``
        and ``after`` are as in ``_best_change``.
        """
        scores = self.series.sets[step.feature_set] @ step.direction
        deviation = scores[before[-1] : after[0]].std()
        if deviation > 0:
            scores /= deviation
        test = assess_edge(
            scores,
            self.series.weights,
            [*before, step.split, *after],
            len(before),
            df=step.basis.shape[1],
            is_permuted=True,
        )
        return test.pvalue / SET_SHARES[step.feature_set], test.inflation


def _log_likelihood(step: Step, start: int, weights: Floats) -> Floats:
    """Return the log-likelihood of each split of a stretch, of shape (n_cells + 1,).

    The stretch begins at cell ``start`` of the series, and its cells have these
    ``weights``. Each cell gets log-odds of belonging to the side before the ``step``,
    and a split's log-likelihood is their sum over the cells before it, up to a
    constant. It is minus infinity where a side would be too short for a segment.
    """
    is_before = np.arange(len(weights)) < step.split - start
    scores = _leave_one_out_scores(step.basis, is_before, weights)
    sides = np.array([is_before, ~is_before])
    log_odds = _student_log_odds(scores, sides, weights)
    # Skewed or discrete scores are far from any t, so the odds are fitted once more, by
    # linear discriminant analysis.
    centres = sides @ log_odds / sides.sum(axis=1)
    variance = np.mean((log_odds - centres @ sides) ** 2) + 1e-12
    log_odds = (log_odds - centres.mean()) * (centres[0] - centres[1]) / variance
    log_likelihood = np.append(0, np.cumsum(log_odds))
    log_likelihood[:SHORTEST_SEGMENT] = -np.inf
    log_likelihood[-SHORTEST_SEGMENT:] = -np.inf
    return log_likelihood


def _leave_one_out_scores(basis: Floats, is_before: Flags, weights: Floats) -> Floats:
    """Return a score for each cell that is high if it resembles the earlier side.

    The centred flags ``is_before`` are regressed on the whitened features ``basis``, of
    shape (n_cells, n_axes), by weighted least squares. A cell's score is its prediction
    from all the other cells, which the leverages give without refitting. With its own
    cell in the fit, a score would lean to the side that it was given.
    """
    roots = np.sqrt(weights)
    contrast = (is_before - weights @ is_before / weights.sum()) * roots
    leverages = np.minimum(np.einsum("ij,ij->i", basis, basis), _MOST_LEVERAGE)
    fitted = basis @ (contrast @ basis)
    return (fitted - leverages * contrast) / (1 - leverages) / roots


def _student_log_odds(scores: Floats, sides: Flags, weights: Floats) -> Floats:
    """Return each cell's log-odds for the first side, with a Student's t for each side.

    ``sides`` has shape (2, n_cells), and says which cells each side has.
    """
    means = (sides * weights) @ scores / (sides @ weights)
    squares = (scores - means[:, None]) ** 2 * weights
    side_sums = np.sum(squares * sides, axis=1)
    prior_sum = _PRIOR_CELLS * side_sums.sum() / len(scores)
    variances = (side_sums + prior_sum) / (sides.sum(axis=1) + _PRIOR_CELLS) + 1e-12
    scales = (_PLACING_DF - 2) * variances[:, None]
    log_densities = -(_PLACING_DF + 1) / 2 * np.log1p(squares / scales)
    log_densities -= np.log(variances)[:, None] / 2
    return log_densities[0] - log_densities[1]
