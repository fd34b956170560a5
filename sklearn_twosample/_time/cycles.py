"""The test for a cycle: whether the periods' phases have different means.

It is an analysis of variance by phase, on series from which a straight trend and the
autocorrelation at lag 1 have been taken (feasible generalised least squares, after
Prais and Winsten). So it applies to independent periods and to wandering ones alike,
and it sees one sharp peak in a cycle as well as a wave.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from .._typing import Flags, Floats, Indices
from .serial import autocorrelations

#: Series have a variance of about 1 or more, and may have been rounded to single
#: precision. A residual variance below this is that rounding.
_LEAST_VARIANCE = 1e-10


class CycleMatch(NamedTuple):
    """The candidate cycle that the series show most clearly."""

    #: Its index among the candidates.
    candidate: int
    #: For each column, whether it shows the cycle, allowing for the whole search.
    is_significant: Flags
    #: For each column, the p-value of this cycle in that column alone.
    pvalues: Floats


def find_cycle(
    series: Floats,
    positions: Indices,
    candidates: Sequence[Indices],
    level: float,
    bounds: Indices | None = None,
) -> CycleMatch | None:
    """Return the significant candidate with the largest F ratio, or None.

    A multiple of the true length explains as much with more degrees of freedom, so its
    ratio is smaller.

    Parameters
    ----------
    series : ndarray of shape (n_periods, n_series)
        In time order, standardised or as ranks.
    positions : ndarray of shape (n_periods,)
        The periods' positions on their grid.
    candidates : sequence of ndarray of shape (n_periods,)
        Each period's phase under each candidate, with three periods or more in the
        median phase.
    level : float
        The chance of finding a cycle where there is none. Bonferroni's correction
        shares it among the candidates and the columns.
    bounds : ndarray of shape (n_columns + 1,), default=None
        Column j has the series from ``bounds[j]`` to ``bounds[j + 1]``, which are
        tested together. By default each series is a column.
    """
    best, best_ratio = None, 0.0
    for k, phases in enumerate(candidates):
        pvalues, ratios = _test_phases(series, positions, phases, bounds)
        is_significant = pvalues < level / (len(candidates) * len(pvalues))
        ratio = ratios[is_significant].max(initial=0)
        if ratio > best_ratio:
            best, best_ratio = CycleMatch(k, is_significant, pvalues), ratio
    return best


def _test_phases(
    series: Floats, positions: Indices, phases: Indices, bounds: Indices | None
) -> tuple[Floats, Floats]:
    """Return each column's p-value and F ratio for equal means in all the phases.

    It is a one-way analysis of variance of the prewhitened series. ``phases`` holds
    each period's phase under one candidate cycle, and the other arguments are as in
    ``find_cycle``. If a column has several series, their sums of squares are added, and
    the degrees of freedom allow for their correlation. Both results have shape
    (n_columns,).
    """
    _, phases = np.unique(phases, return_inverse=True)
    n_phases = phases.max() + 1
    # Times may all fall in one phase. Then nothing lies between phases, and p is 1.
    df_between = max(n_phases - 1, 1)
    # The trend's slope and the autocorrelation are estimated too.
    df_within = len(series) - n_phases - 2
    innovations = _prewhitened(series, positions, phases)
    residuals = _without_phase_means(innovations, phases)
    within = np.sum(residuals**2, axis=0)
    between = np.maximum(np.sum(innovations**2, axis=0) - within, 0)
    # With an autocorrelation r left over, noise is up to 1 + 2|r| times as strong at
    # some frequencies as on average. Differences of independent noise have r = -1/2.
    between /= 1 + 2 * np.abs(autocorrelations(residuals))

    n_independent = np.ones(len(within))
    if bounds is not None:
        between = np.add.reduceat(between, bounds[:-1])
        within = np.add.reduceat(within, bounds[:-1])
        n_independent = np.array(
            [_effective_number(innovations[:, a:b]) for a, b in pairwise(bounds)]
        )
    ratios = (between / df_between) / (within / df_within + _LEAST_VARIANCE)
    return fdtrc(df_between * n_independent, df_within * n_independent, ratios), ratios


def _prewhitened(series: Floats, positions: Indices, phases: Indices) -> Floats:
    """Return the centred series without their linear trend and lag-1 autocorrelation.

    This is the Prais-Winsten transformation, which leaves periods about independent, as
    the F test needs. The slope and the autocorrelation are estimated from the
    deviations from each phase's mean, so that a cycle is not taken for either. The
    result has the shape of ``series``.
    """
    time = positions[:, None].astype(float)
    time_within = _without_phase_means(time, phases)
    series_within = _without_phase_means(series, phases)
    slopes = time_within.T @ series_within / np.sum(time_within**2)
    rho = autocorrelations(series_within - time_within * slopes)
    innovations = series - time * slopes
    innovations -= innovations.mean(axis=0)
    innovations[1:] -= rho * innovations[:-1]
    # The first period has no forecast, so it is scaled to the variance of the others.
    innovations[0] *= np.sqrt(1 - rho**2)
    return innovations - innovations.mean(axis=0)


def _without_phase_means(series: Floats, phases: Indices) -> Floats:
    """Return the series less the mean of all the periods that share a period's phase.

    ``phases`` numbers the phases from 0, and must leave no number out.
    """
    is_member = phases == np.arange(phases.max() + 1)[:, None]
    means = is_member @ series / is_member.sum(axis=1, keepdims=True)
    return series - means[phases]


def _effective_number(centred: Floats) -> float:
    """Return how many independent series the columns of ``centred`` are worth.

    The result is 1 if they are all copies of one series, and is their number if they
    are uncorrelated and of equal variance. It is Satterthwaite's factor on the degrees
    of freedom of their summed squares.
    """
    products = centred.T @ centred
    if not products.any():
        return 1.0
    return float(np.trace(products) ** 2 / np.sum(products**2))
