"""Very small permutation p-values, by adaptive multilevel splitting.

The *evidence* of a labelling is its statistic, turned so that larger means more
different. A population of random labellings is driven towards the observed evidence. At
each *level*, a threshold on the evidence, the most extreme quarter is kept and copied,
and the copies are mixed by swaps of labels that stay above the level. The p-value is a
quarter to the power of the number of levels, times the share of the last population
that reaches the observed evidence.

Cérou and Guyader (2007), "Adaptive multilevel splitting for rare event analysis".
"""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._design.batch import Batch
from .._design.permutations import Permutations
from .._design.resampler import Resampler
from .._kernels import kernels
from .._parallel import progress
from .._typing import Flags, Floats, Labels
from .resampled import Tail

#: The least p-value that is reported. The splitting stops once it is below this.
_FLOOR = 1e-50
#: The number of labellings that are followed. The error falls as its square root.
_POPULATION = 1024
#: A level keeps the most extreme 1 / _COPIES of the labellings, and turns each into
#: this many copies.
_COPIES = 4
#: The number of times that swaps are proposed to each labelling at each level. With
#: more, the copies are less alike.
_MOVES = 12
#: The most levels, 84, which take the p-value just below ``_FLOOR``.
_LEVELS = int(np.log(_FLOOR) / np.log(1 / _COPIES)) + 1
#: Copies stay correlated, so the true error exceeds the textbook one by this factor,
#: which ``benchmarks/tails.py`` measures.
_DEPENDENCE = 1.5
#: The number of swaps in a proposal is tuned so that about this share are accepted. Too
#: few swaps hardly move a labelling, and too many nearly always fall below the level.
_BEST_ACCEPTANCE = 0.35
#: The number of the first labelling, far from those of the pilot.
_FIRST = -(2**40)
#: The advice that goes with the warning of a long tail.
FIXED_PERMUTATIONS = "A number for n_permutations takes less."


def splitting(
    evidence: Callable[[Batch], Floats],
    target: float,
    resampler: Resampler,
    rng: np.random.Generator,
) -> Tail:
    """Estimate the share of all labellings whose evidence is at least ``target``.

    This is a permutation p-value, and may be far too small to count by random draws.
    ``evidence`` maps a batch of labellings to one number for each, larger for samples
    that differ more. ``target`` is the observed number, less its tolerance for ties.

    The method is adaptive multilevel splitting. Each level keeps the most extreme
    quarter of a population of labellings and refills it from those, so that after k
    levels the population stands for the most extreme 4 ** -k of all labellings. It
    stops when a quarter of the population reaches the target. The estimate is then 4 **
    -k times the share that does.

    The result has the estimate and the standard error of its logarithm. An estimate
    below ``_FLOOR`` is raised to that, and marked ``is_floor``.
    """
    assert isinstance(resampler, Permutations)
    population = _Population(evidence, resampler, rng)
    runner = resampler.runner
    n_likely = _likely_levels(target, population.values, resampler)
    # Only the levels that are likely to be needed count towards the time left.
    levels = chain(
        runner.timed(range(n_likely), advice=FIXED_PERMUTATIONS),
        range(n_likely, _LEVELS + 1),
    )
    one_labelling = np.exp(-resampler.log_count)
    for level in progress(levels, _LEVELS + 1, "tail", runner.verbose):
        share_above_level = float(_COPIES) ** -level
        share_at_target = np.mean(population.values >= target)
        # No higher level exists once its share is well below that of one labelling.
        is_exhausted = share_above_level < one_labelling / _COPIES
        if share_at_target >= 1 / _COPIES or is_exhausted or level == _LEVELS:
            break
        population.next_level()

    # Each step that keeps a share s adds (1 / s - 1) / n to the logarithm's variance.
    variance = level * (_COPIES - 1)
    if share_at_target > 0:
        variance += 1 / share_at_target - 1
    error = _DEPENDENCE * float(np.sqrt(variance / _POPULATION))
    # The observed labelling reaches the target, so the p-value is at least its share.
    pvalue = float(max(share_above_level * share_at_target, one_labelling))
    return Tail(max(pvalue, _FLOOR), error, is_floor=pvalue < _FLOOR)


def _likely_levels(target: float, values: Floats, resampler: Permutations) -> int:
    """Guess how many levels it takes to reach the target, to foretell the time.

    ``values`` is the evidence of random labellings. Their quantiles give the first two
    levels, and each later level is assumed to rise as much as the second does. If ties
    make those two equal, the guess is a quarter of the most levels that there can be.
    """
    first, second = np.quantile(values, [1 - 1 / _COPIES, 1 - 1 / _COPIES**2])
    most = min(_LEVELS, resampler.log_count / np.log(_COPIES))
    if not (np.isfinite([first, second]).all() and second > first):
        return int(most / 4)
    return int(np.clip(1 + (target - first) / (second - first), 0, most))


class _Level(NamedTuple):
    """The threshold that the population must stay above.

    A labelling is above it if it has more evidence than ``value``, or exactly as much
    and a larger random number than ``tie_break``.
    """

    value: float
    tie_break: float


class _Population:
    """The labellings that the splitting follows, all of them above the last level.

    Each has a random exponential number, its *tie-break*, which orders labellings of
    equal evidence. So a level can keep exactly a quarter, even if many are tied.
    """

    def __init__(
        self,
        evidence: Callable[[Batch], Floats],
        resampler: Permutations,
        rng: np.random.Generator,
    ) -> None:
        self._evidence = evidence
        self._resampler = resampler
        self._rng = rng
        self._labels = resampler.random_labels(_FIRST, _POPULATION)
        #: The evidence of each labelling.
        self.values = evidence(resampler.of_labels(self._labels, _FIRST))
        self._tie_breaks = rng.exponential(size=_POPULATION)
        # A swap changes two labels, so a proposal changes at most half of them.
        n_moving_units = resampler.starts[-1]
        self._most_swaps = max(1, n_moving_units / 4)
        self._n_swaps = max(1.0, n_moving_units / 8)

    def next_level(self) -> None:
        """Keep and copy the most extreme quarter, and mix the copies."""
        n_kept = _POPULATION // _COPIES
        order = np.lexsort((self._tie_breaks, self.values))
        best_dropped = order[-n_kept - 1]
        level = _Level(self.values[best_dropped], self._tie_breaks[best_dropped])
        kept = order[-n_kept:].repeat(_COPIES)
        self._labels = self._labels[kept]
        self.values = self.values[kept]
        for _ in range(_MOVES):
            self._redraw_tie_breaks(level)
            self._move(level)
        self._redraw_tie_breaks(level)

    def _redraw_tie_breaks(self, level: _Level) -> None:
        """Draw new tie-breaks, given that each labelling is above the level.

        An exponential variable that is above a bound is that bound plus a fresh one.
        """
        bounds = np.where(self.values == level.value, level.tie_break, 0.0)
        self._tie_breaks = self._rng.exponential(size=_POPULATION) + bounds

    def _move(self, level: _Level) -> None:
        """Propose swaps in each labelling, and accept any that stay above the level."""
        resampler = self._resampler
        proposed = self._labels.copy()
        seed = int(self._rng.integers(2**63))
        kernels.swap_labels(seed, proposed, resampler.starts, round(self._n_swaps))
        too_small = ~resampler.large_enough(proposed)
        is_likely_enough = self._passes_metropolis(proposed)
        proposed[too_small] = self._labels[too_small]

        values = self._evidence(resampler.of_labels(proposed, _FIRST))
        wins_tie = (values == level.value) & (self._tie_breaks > level.tie_break)
        is_accepted = ((values > level.value) | wins_tie) & is_likely_enough
        self._labels[is_accepted] = proposed[is_accepted]
        self.values[is_accepted] = values[is_accepted]

        # The next proposal has more swaps if many were accepted, and fewer if few were.
        factor = np.exp(2 * (is_accepted.mean() - _BEST_ACCEPTANCE))
        self._n_swaps = float(np.clip(self._n_swaps * factor, 1, self._most_swaps))

    def _passes_metropolis(self, proposed: Labels) -> Flags:
        """Say which proposals Metropolis's rule accepts, of shape (labellings,).

        It keeps the labellings as likely as their chances under the covariates say.
        """
        resampler = self._resampler
        if resampler.log_odds is None:
            return np.ones(_POPULATION, bool)
        loss = resampler.log_chances(self._labels) - resampler.log_chances(proposed)
        return loss <= self._rng.exponential(size=_POPULATION)
