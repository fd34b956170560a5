"""Very small permutation p-values, by adaptive multilevel splitting.

A population of labellings moves towards the observed evidence. At each level the most
extreme quarter is kept and copied, and the copies are mixed by swaps of labels that
stay above the level. The p-value is a quarter to the power of the levels, times the
share of the last population that has arrived.

Cérou and Guyader (2007), "Adaptive multilevel splitting for rare event analysis".
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from .._design.batch import Batch
from .._design.permutations import Permutations
from .._design.resampler import Resampler
from .._kernels import kernels
from .._parallel import progress
from .._typing import Floats
from .resampled import Tail

#: The splitting ends here, after 83 levels.
FLOOR = 1e-50
_POPULATION, _COPIES, _MOVES = 1024, 4, 12
_LEVELS = int(np.log(FLOOR) / np.log(1 / _COPIES)) + 1
#: Copies stay correlated, so the true error exceeds the textbook one by this factor,
#: which ``benchmarks/tails.py`` measures.
_DEPENDENCE = 1.5
_BEST_ACCEPTANCE = 0.35
#: The number of the first labelling, far from those of the pilot.
_FIRST = -(2**40)
FIXED_PERMUTATIONS = "A number for n_permutations takes less."


def splitting(
    evidence: Callable[[Batch], Floats],
    target: float,
    resampler: Resampler,
    rng: np.random.Generator,
) -> Tail:
    """The share of all labellings whose evidence is at least ``target``."""
    assert isinstance(resampler, Permutations)
    population, runner = _Population(evidence, resampler, rng), resampler.runner
    n_levels = int(_levels_to(target, population.values, resampler))
    # Only the levels that are likely to be needed count towards the time.
    levels = chain(
        runner.timed(range(n_levels), advice=FIXED_PERMUTATIONS),
        range(n_levels, _LEVELS + 1),
    )
    least = np.exp(-resampler.log_count)
    for level in progress(levels, _LEVELS + 1, "tail", runner.verbose):
        share, arrived = float(_COPIES) ** -level, np.mean(population.values >= target)
        if arrived >= 1 / _COPIES or share < least / _COPIES or level == _LEVELS:
            break
        population.next_level()
    variance = level * (_COPIES - 1) + (1 / arrived - 1 if arrived else 0)
    error = _DEPENDENCE * float(np.sqrt(variance / _POPULATION))
    # The observed labelling is itself one that arrives.
    pvalue = float(max(share * arrived, least))
    return Tail(max(pvalue, FLOOR), error, pvalue < FLOOR)


def _levels_to(target: float, values: Floats, resampler: Permutations) -> float:
    """Roughly how many it takes, if each goes as far as the second."""
    first, second = np.quantile(values, [1 - 1 / _COPIES, 1 - 1 / _COPIES**2])
    most = min(_LEVELS, resampler.log_count / np.log(_COPIES))
    if not (np.isfinite([first, second]).all() and second > first):
        return most / 4
    return float(np.clip(1 + (target - first) / (second - first), 0, most))


class _Population:
    """Labellings, each with a random number that breaks ties in its evidence."""

    def __init__(
        self,
        evidence: Callable[[Batch], Floats],
        resampler: Permutations,
        rng: np.random.Generator,
    ) -> None:
        self._evidence, self._resampler, self._rng = evidence, resampler, rng
        self._labels = resampler.random_labels(_FIRST, _POPULATION)
        self.values = evidence(resampler.of_labels(self._labels, _FIRST))
        self._ties = rng.exponential(size=_POPULATION)
        self._swaps = max(1.0, resampler.starts[-1] / 8)

    def next_level(self) -> None:
        order = np.lexsort((self._ties, self.values))
        kept = order[-_POPULATION // _COPIES :].repeat(_COPIES)
        last_dropped = order[-_POPULATION // _COPIES - 1]
        level = self.values[last_dropped], self._ties[last_dropped]
        self._labels, self.values = self._labels[kept], self.values[kept]
        for _ in range(_MOVES):
            self._redraw_ties(*level)
            self._swap(*level)
        self._redraw_ties(*level)

    def _redraw_ties(self, value: float, tie: float) -> None:
        self._ties = self._rng.exponential(size=_POPULATION) + tie * (
            self.values == value
        )

    def _swap(self, value: float, tie: float) -> None:
        resampler, proposed = self._resampler, self._labels.copy()
        seed = int(self._rng.integers(2**63))
        kernels.swap_labels(seed, proposed, resampler.starts, round(self._swaps))
        too_small = ~resampler.large_enough(proposed)
        is_refused = np.zeros(_POPULATION, bool)
        if resampler.log_odds is not None:
            # Metropolis's rule keeps the labellings as likely as their chances say.
            loss = resampler.log_chances(self._labels) - resampler.log_chances(proposed)
            is_refused = loss > self._rng.exponential(size=_POPULATION)
        proposed[too_small] = self._labels[too_small]
        values = self._evidence(resampler.of_labels(proposed, _FIRST))
        stays = (values > value) | ((values == value) & (self._ties > tie))
        stays &= ~is_refused
        self._labels[stays], self.values[stays] = proposed[stays], values[stays]
        step = np.exp(2 * (stays.mean() - _BEST_ACCEPTANCE))
        self._swaps = float(
            np.clip(self._swaps * step, 1, max(1, resampler.starts[-1] / 4))
        )
