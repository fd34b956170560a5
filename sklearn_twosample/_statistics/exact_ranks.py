"""The exact null distributions of Kolmogorov-Smirnov and Mann-Whitney, with ties."""

from math import comb, lgamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Flags, Floats

#: One addition of Python's big integers takes about as long as so many kernel steps.
_STEPS_PER_INTEGER = 150
#: The kernel's table of counts holds doubles: at most so many, which take 512 MB, and
#: none with a logarithm above the second bound, since doubles overflow at exp(709).
_MOST_TABLE_ENTRIES = 2**26
_MOST_LOG_COUNT = 700
#: A hypergeometric chance is negligible this many times the root of mn / N away from
#: its mean. That root is at least twice the deviation.
_NEGLIGIBLE_BEYOND = 35


def kolmogorov_tail(last: Flags, m: int, distance: float, alternative: str) -> float:
    """Return the exact chance of a Kolmogorov-Smirnov distance at least so large.

    ``last`` has shape (N,), and marks the last of each run of ties in the sorted rows.
    """
    # The gap between the distribution functions, times mn, is a whole number.
    gap = round(distance * m * (len(last) - m))
    if gap == 0:
        return 1.0
    upper_bound = np.inf if alternative == "less" else gap
    lower_bound = -np.inf if alternative == "greater" else -gap
    return kernels.crossing_chance(last, m, upper_bound, lower_bound)


def kolmogorov_steps(ranks: Ranks, m: int, distance: float, alternative: str) -> float:
    """Return about how many steps ``kolmogorov_tail`` takes on the first column.

    At each row it updates a band of counts of X: those that are possible, are not
    negligible, and have not crossed a bound.
    """
    size = ranks.last.shape[1]
    effective_size = m * (size - m) / size
    band = min(m, size - m, 2 * _NEGLIGIBLE_BEYOND * effective_size**0.5)
    if alternative == "two-sided":
        longest_run = 1
        if ranks.has_ties:
            longest_run = np.diff(np.flatnonzero(ranks.last[0]), prepend=-1).max()
        # The bounds apply only where a run of ties ends, so within one the band grows.
        growth = min(longest_run, _NEGLIGIBLE_BEYOND * longest_run**0.5)
        band = min(band, 2 * distance * effective_size + growth)
    return size * band


class _LowerTail(NamedTuple):
    """The event that the sum of some randomly chosen scores is at most a bound."""

    #: Whole numbers, in ascending order.
    scores: NDArray[np.int64]
    n_chosen: int
    bound: int

    def reduced(self) -> "_LowerTail":
        """Return the same event, with scores from 0 that have no common divisor."""
        # If all the scores are equal, the divisor of their differences is 0.
        divisor = max(1, int(np.gcd.reduce(np.diff(self.scores))))
        lowest = int(self.scores[0])
        bound = (self.bound - self.n_chosen * lowest) // divisor
        return _LowerTail((self.scores - lowest) // divisor, self.n_chosen, bound)

    @property
    def n_sums(self) -> int:
        """The number of whole values from the least possible sum up to the bound."""
        least_sum = int(self.scores[: self.n_chosen].sum())
        return max(0, self.bound - least_sum) + 1


class RankSumTail:
    """The exact p-value of Mann and Whitney's U, from a count of subsets.

    It counts the ways to choose the smaller sample's midranks so that their sum is at
    least as extreme as the observed one. An upper tail is the lower tail of the negated
    scores.
    """

    def __init__(self, midranks: Floats, m: int, u: float, alternative: str) -> None:
        """Turn the observed U into one or two lower tails of a sum of whole scores.

        ``midranks`` has shape (N,). ``u`` is the statistic of X, which has m rows.
        """
        size = len(midranks)
        n = size - m
        self._size = size
        self._n_chosen = min(m, n)
        # Doubled and centred, the midranks and their sums are whole numbers.
        scores = np.sort(2 * midranks).astype(np.int64) - (size + 1)
        self._has_ties = not np.diff(scores).all()
        observed_sum = round(2 * u - m * n)
        low_sum_is_evidence = alternative == "less"
        if n < m:
            observed_sum = -observed_sum
            low_sum_is_evidence = not low_sum_is_evidence

        def at_most(bound: int) -> _LowerTail:
            return _LowerTail(scores, self._n_chosen, bound).reduced()

        def at_least(bound: int) -> _LowerTail:
            return _LowerTail(-scores[::-1], self._n_chosen, -bound).reduced()

        if alternative == "two-sided":
            self._tails = [at_most(-abs(observed_sum)), at_least(abs(observed_sum))]
        elif low_sum_is_evidence:
            self._tails = [at_most(observed_sum)]
        else:
            self._tails = [at_least(observed_sum)]

    @property
    def steps(self) -> float:
        """About how many steps ``pvalue`` takes; infinite if it is out of reach."""
        size, n_chosen = self._size, self._n_chosen
        table_entries = n_chosen * max(tail.n_sums for tail in self._tails)
        if not self._has_ties:
            return table_entries * min(size / 2, _STEPS_PER_INTEGER)
        log_subsets = (
            lgamma(size + 1) - lgamma(n_chosen + 1) - lgamma(size - n_chosen + 1)
        )
        if log_subsets >= _MOST_LOG_COUNT or table_entries > _MOST_TABLE_ENTRIES:
            return np.inf
        return size * table_entries / 4

    def pvalue(self) -> float:
        """Return the share of all labellings whose U is at least as extreme."""
        if self._has_ties:
            n_extreme = sum(self._count_subsets(tail) for tail in self._tails)
        else:
            # Without ties the two tails are mirror images.
            n_extreme = self._count_subsets(self._tails[0]) * len(self._tails)
        return min(1.0, n_extreme / comb(self._size, self._n_chosen))

    def _count_subsets(self, tail: _LowerTail) -> float:
        """Return how many subsets are in the tail, by the quicker method that holds."""
        if self._has_ties or self._size / 2 <= _STEPS_PER_INTEGER:
            return kernels.small_subsets(tail.scores, tail.n_chosen, tail.bound)
        return _count_untied_subsets(self._size, tail.n_chosen, tail.n_sums)


def _count_untied_subsets(size: int, n_chosen: int, n_values: int) -> int:
    """Return how many subsets of ``size`` distinct ranks have a U below ``n_values``.

    The counts of each U are the coefficients of a Gaussian binomial: the product over k
    of (1 - q**(size - n_chosen + k)) / (1 - q**k). Its terms cancel, so the
    coefficients are kept as Python's integers.

    Each subset has ``n_chosen`` ranks, and its U is their sum less the least possible
    sum.
    """
    # The spare coefficients let each division leave an incomplete last row undone.
    coefficients = np.zeros(n_values + n_chosen, object)
    coefficients[0] = 1
    length = len(coefficients)
    for k in range(1, n_chosen + 1):
        # Multiply by 1 - q**power.
        power = size - n_chosen + k
        coefficients[power:] -= coefficients[: max(0, length - power)].copy()
        # Divide by 1 - q**k, which is a running sum over every k-th coefficient.
        in_whole_rows = length // k * k
        rows = coefficients[:in_whole_rows].reshape(-1, k)
        coefficients[:in_whole_rows] = rows.cumsum(axis=0).ravel()
    return coefficients[:n_values].sum()
