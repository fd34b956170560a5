"""The exact null distributions of Kolmogorov-Smirnov and Mann-Whitney, with ties."""

from math import comb, lgamma

import numpy as np

from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Flags, Floats

#: Steps of each kernel that take about as long as one of the untied sum's big integers.
_STEPS_PER_INTEGER = 150
_MOST_TABLE_ENTRIES = 2**26


def kolmogorov_tail(last: Flags, m: int, distance: float, alternative: str) -> float:
    gap = round(distance * m * (len(last) - m))
    if gap == 0:
        return 1.0
    above = np.inf if alternative == "less" else gap
    beneath = -np.inf if alternative == "greater" else -gap
    return kernels.crossing_chance(last, m, above, beneath)


def kolmogorov_steps(ranks: Ranks, m: int, distance: float, alternative: str) -> float:
    """The rows, times the counts of X that are within bounds and not negligible."""
    size = ranks.last.shape[1]
    effective = m * (size - m) / size
    width = min(m, size - m, 70 * effective**0.5)
    if alternative == "two-sided":
        widest = 1
        if ranks.has_ties:
            widest = np.diff(np.flatnonzero(ranks.last[0]), prepend=-1).max()
        width = min(width, 2 * distance * effective + min(widest, 35 * widest**0.5))
    return size * width


class RankSumTail:
    """The tails of the smaller sample's sum of midranks."""

    def __init__(self, midranks: Floats, m: int, u: float, alternative: str) -> None:
        size = len(midranks)
        self._count = count = min(m, size - m)
        # Twice the excess over the mean is a whole number.
        excess = round(2 * u - m * (size - m)) * (1 if count == m else -1)
        lower_is_evidence = (alternative == "less") == (count == m)
        scores = np.sort(2 * midranks).astype(np.int64) - (size + 1)
        if alternative == "two-sided":
            tails = [(scores, -abs(excess)), (-scores[::-1], -abs(excess))]
        elif lower_is_evidence:
            tails = [(scores, excess)]
        else:
            tails = [(-scores[::-1], -excess)]
        self._tails = []
        for ascending, bound in tails:
            step = int(np.gcd.reduce(np.diff(ascending))) or 1
            lowest = int(ascending[0])
            reduced = (ascending - lowest) // step
            self._tails.append((reduced, (bound - count * lowest) // step))
        self._is_untied = bool(np.diff(scores).all())

    @property
    def steps(self) -> float:
        """What the tail will take; infinite if it is out of reach."""
        scores, count = self._tails[0][0], self._count
        size, room = len(scores), max(self._room(*tail) for tail in self._tails) + 1
        if self._is_untied:
            return count * room * min(size / 2, _STEPS_PER_INTEGER)
        log_ways = lgamma(size + 1) - lgamma(count + 1) - lgamma(size - count + 1)
        fits = log_ways < 700 and count * room <= _MOST_TABLE_ENTRIES
        return size * count * room / 4 if fits else np.inf

    def pvalue(self) -> float:
        if self._is_untied:
            # Without ties the two tails are mirror images.
            ways = self._ways(*self._tails[0]) * len(self._tails)
        else:
            ways = sum(self._ways(*tail) for tail in self._tails)
        return min(1.0, ways / comb(len(self._tails[0][0]), self._count))

    def _room(self, scores: np.ndarray, bound: int) -> int:
        return max(0, bound - int(scores[: self._count].sum()))

    def _ways(self, scores: np.ndarray, bound: int) -> float:
        size, count = len(scores), self._count
        if not self._is_untied or size <= 2 * _STEPS_PER_INTEGER:
            return kernels.small_subsets(scores, count, bound)
        # The counts of U are the coefficients of a Gaussian binomial, here in integers.
        length = self._room(scores, bound) + 1
        ways = np.zeros(length + count, object)
        ways[0] = 1
        for k in range(1, count + 1):
            shift = size - count + k
            ways[shift:] -= ways[: max(0, len(ways) - shift)].copy()
            whole = len(ways) // k * k
            ways[:whole] = ways[:whole].reshape(-1, k).cumsum(axis=0).ravel()
        return ways[:length].sum()
