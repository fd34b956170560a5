"""Very small permutation p-values, by adaptive multilevel splitting.

A population of labellings moves towards the observed evidence. At each level the most
extreme quarter is kept and copied, and the copies are mixed by swaps of labels that
stay above the level. The p-value is a quarter to the power of the levels, times the
share of the last population that has arrived.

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

#: The splitting ends at this p-value, after 83 levels.
_FLOOR = 1e-50
#: The labellings that are followed. The error falls as the root of their number.
_POPULATION = 1024
#: A level keeps one labelling in so many, and makes that many copies of each.
_COPIES = 4
#: The proposals of swaps at each level. With more, the copies are less alike.
_MOVES = 12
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
    """Estimate the share of all labellings whose evidence is at least ``target``."""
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
        share_arrived = np.mean(population.values >= target)
        is_exhausted = share_above_level < one_labelling / _COPIES
        if share_arrived >= 1 / _COPIES or is_exhausted or level == _LEVELS:
            break
        population.next_level()

    # Each step that keeps a share s adds (1 / s - 1) / n to the logarithm's variance.
    variance = level * (_COPIES - 1)
    if share_arrived > 0:
        variance += 1 / share_arrived - 1
    error = _DEPENDENCE * float(np.sqrt(variance / _POPULATION))
    # The observed labelling is itself one that arrives.
    pvalue = float(max(share_above_level * share_arrived, one_labelling))
    return Tail(max(pvalue, _FLOOR), error, is_floor=pvalue < _FLOOR)


def _likely_levels(target: float, values: Floats, resampler: Permutations) -> int:
    """Guess the levels that reach the target, if each goes as far as the second.

    ``values`` is the evidence of random labellings. If ties hide how far a level goes,
    the guess is a quarter of the most that there can be.
    """
    first, second = np.quantile(values, [1 - 1 / _COPIES, 1 - 1 / _COPIES**2])
    most = min(_LEVELS, resampler.log_count / np.log(_COPIES))
    if not (np.isfinite([first, second]).all() and second > first):
        return int(most / 4)
    return int(np.clip(1 + (target - first) / (second - first), 0, most))


class _Level(NamedTuple):
    """A labelling is above it with more evidence, or as much and a larger tie-break."""

    value: float
    tie_break: float


class _Population:
    """Labellings, each with a random number that breaks ties in its evidence."""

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
