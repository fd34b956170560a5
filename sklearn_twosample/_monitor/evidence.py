"""From the periods' summaries to ranks, and from ranks to evidence of drift.

The ranks are conformal p-values (Vovk, "Testing randomness online", 2021). They feed
Shiryaev-Roberts e-detectors (Shin, Ramdas and Rinaldo, "E-detectors: a nonparametric
framework for sequential change detection", 2024).

An event is a set of a column's rows whose share is watched, such as those above a
quantile. A gap is how far a period's share of an event lies from the median period's,
and a column's score is its largest absolute gap. ``run_length`` is the mean number of
periods before a false alarm that the user asks for.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import kernels
from .._typing import Flags, Floats, Indices
from .summaries import Summaries

#: A p-value p is turned into the factors k p^(k - 1), for these powers k. A small power
#: gains most from a tiny p-value, and a large one from many that are fairly small.
POWERS = np.array([0.15, 0.3, 0.5, 0.7])
#: A phase's median is subtracted only if the phase has at least this number of periods.
#: The median of fewer would follow the newest one.
FEWEST_IN_PHASE = 3

#: The standard deviation of a normal distribution over its median absolute deviation.
_MAD_TO_SD = 1.4826
#: A period with fewer rows than usual has more sampling variance. The excess is
#: multiplied by this factor, so that a fall in traffic is not taken for drift.
_CAUTION = 2
#: Only periods with at least 80% of the usual number of rows set the centre and the
#: spread, provided that there are at least 5 such periods.
_FULL_SIZE, _FEWEST_FULL = 0.8, 5
#: A gap is clipped to this number of standard deviations before it forecasts the next
#: period's. A larger one is taken for a fault, which does not carry over.
_MOST_CARRIED = 3
#: The weight with which a chi-squared distance is added to a column's largest gap. It
#: is small enough to decide only ties.
_TIE_BREAK = 1e-4
#: A standing alarm's evidence stops growing here, short of an overflow.
_MOST_EVIDENCE = 1e100

#: The part of the rate of false alarms that is set aside for extreme periods.
_EXTREME_PART = 0.2
#: The index of the heaviest Pareto tail of scores for which that part suffices. A lower
#: one would be safer, and would ask more of an extreme period.
_TAIL_INDEX = 4
#: An extreme score must be more than twice the highest earlier score, however long the
#: past. That earlier record counts as at least 2 standard deviations, however calm.
_LEAST_EXTREME_FACTOR, _LEAST_RECORD = 2, 2
#: The part of the rate of false alarms that columns left empty by chance may add.
_EMPTY_PART = 0.01


class Dependence(NamedTuple):
    """What a period's place in time predicts of it."""

    #: Each period's place in the cycle, of shape (n_periods,).
    phases: Indices
    #: For each event, whether it follows the cycle, and its autocorrelation at lag 1.
    is_cyclic: Flags
    autocorrelations: Floats


def gaps_and_scores(
    periods: Summaries,
    bounds: Indices,
    usual_size: float,
    dependence: Dependence | None = None,
) -> tuple[NDArray[np.float32], Floats]:
    """Return each share's gap from the median period's, and each column's largest gap.

    The gaps have shape (n_periods, n_events), and the scores (n_periods, n_columns).
    Both are in robust standard deviations, after the arcsine transformation of the
    shares. A gap is 0 in a period with no row in which the event could have happened.

    Column j has the events from ``bounds[j]`` to ``bounds[j + 1]``. ``usual_size`` is
    the number of rows in the reference's median period. The cycle and the
    autocorrelations in ``dependence`` are taken out of the gaps. Apart from that, a
    period's place in time plays no part, which makes the newest one's rank uniform when
    there is no drift.
    """
    hits = np.ascontiguousarray(periods.hits)
    totals = np.ascontiguousarray(periods.totals)
    shares = periods.shares
    is_empty = totals == 0
    # Single precision halves the time, and these are only ranked.
    gaps = np.divide(hits, np.maximum(totals, 1), dtype=np.float32)
    np.copyto(gaps, shares, where=is_empty)
    # On this scale the sampling variance is 1 / 4n, whatever the share.
    np.arcsin(np.sqrt(gaps, out=gaps), out=gaps)

    full = _full_periods(periods, usual_size)
    usual_totals = np.clip(_median(totals[full]), 1, usual_size)
    sampling_variances = (0.25 / usual_totals).astype(np.float32)
    gaps -= _median(gaps[full])
    if dependence is not None and dependence.is_cyclic.any():
        _subtract_cycle(gaps, dependence)
    if dependence is not None and dependence.autocorrelations.any():
        _subtract_forecast(gaps, dependence.autocorrelations, _spread(gaps[full]))
    variances = np.maximum(_spread(gaps[full]) ** 2, sampling_variances)
    gaps[is_empty] = 0
    # The kernel also standardises the gaps, in place.
    largest, chi_squared = kernels.period_scores(
        gaps, hits, totals, shares, variances, sampling_variances, _CAUTION, bounds
    )
    # In periods of a row or two the largest gaps tie, however far out the values are.
    return gaps, largest + _TIE_BREAK * np.log1p(chi_squared)


def _full_periods(periods: Summaries, usual_size: float) -> Flags | slice:
    """Return an index of the periods that are not much smaller than ``usual_size``.

    If they are too few, it selects all the periods. The selected ones set the centre
    and the spread of the gaps. If those followed a fall in traffic, the periods of the
    old size would look calm, and all the new ones would rank high.
    """
    is_full = periods.sizes >= _FULL_SIZE * usual_size
    return is_full if is_full.sum() >= _FEWEST_FULL else slice(None)


def _subtract_cycle(gaps: NDArray[np.float32], dependence: Dependence) -> None:
    """Subtract from the cyclic events the median of each period's phase, in place."""
    periods_per_phase = np.bincount(dependence.phases)
    for phase in np.flatnonzero(periods_per_phase >= FEWEST_IN_PHASE):
        is_in_phase = dependence.phases == phase
        medians = _median(gaps[is_in_phase])
        medians[~dependence.is_cyclic] = 0
        gaps[is_in_phase] -= medians


def _subtract_forecast(
    gaps: NDArray[np.float32], autocorrelations: Floats, spreads: NDArray[np.float32]
) -> None:
    """Subtract what the previous period predicts, in place (Prais and Winsten).

    The forecast is the previous gap times the event's autocorrelation. ``spreads``
    holds each event's standard deviation, by which that gap is first clipped so that
    one wild period does not make the next look wild too.
    """
    limit = _MOST_CARRIED * spreads
    carried = np.clip(gaps[:-1], -limit, limit)
    gaps[1:] -= carried * autocorrelations.astype(np.float32)
    # The first period has no forecast, so it is scaled to the variance of the others.
    gaps[0] *= np.sqrt(1 - autocorrelations**2)


def _spread(gaps: NDArray[Any]) -> NDArray[Any]:
    """Return each column's robust standard deviation about 0."""
    return _MAD_TO_SD * _median(np.abs(gaps))


def _median(values: NDArray[Any]) -> NDArray[Any]:
    """Return each column's median, several times as fast as NumPy at these sizes."""
    ordered = np.sort(values, axis=0)
    size = len(values)
    return (ordered[size // 2] + ordered[(size - 1) // 2]) / 2


def newest_pvalues(scores: Floats, rng: np.random.Generator) -> Floats:
    """Return each column's conformal p-value: the last period's rank from the top.

    Ties are broken at random, which makes it exactly uniform.
    """
    n_above = (scores > scores[-1]).sum(axis=0)
    n_tied = (scores == scores[-1]).sum(axis=0)
    return (n_above + (1 - rng.random(len(n_tied))) * n_tied) / len(scores)


def bets(pvalues: Floats) -> Floats:
    """Return the factors by which the columns' p-values multiply their evidence.

    The result has shape (n_columns, n_powers). A factor is large for a small p-value,
    and has mean 1 for a uniform one, so it is a fair bet against there being no drift.
    """
    return POWERS * pvalues[:, None] ** (POWERS - 1)


def updated_detectors(detectors: Floats, factors: Floats) -> Floats:
    """Return the Shiryaev-Roberts statistics after one more period.

    ``factors`` are that period's ``bets``, and all arrays have shape (n_columns,
    n_powers). A statistic is a sum, over every period in which drift may have begun, of
    the product of the factors since then. Adding 1 starts the product for this period.
    """
    return np.minimum((detectors + 1) * factors, _MOST_EVIDENCE)


def evidence_of(detectors: Floats, run_length: float) -> Floats:
    """Return each column's evidence, scaled so that a total of 1 raises an alarm.

    ``detectors`` holds the Shiryaev-Roberts statistics, of shape (n_columns, n_powers).
    Without drift their mean grows by 1 a period on average, so an alarm when it reaches
    a threshold comes after at least that many periods on average. The threshold is
    above ``run_length``, to leave a part of the false alarms to extreme periods.
    """
    return detectors.mean(axis=1) * (1 - _EXTREME_PART) / (run_length * len(detectors))


def newest_is_extreme(scores: Floats, run_length: float) -> Flags:
    """Return, for each column, whether the last period's score dwarfs all the others.

    ``scores`` has shape (n_periods, n_columns). A rank cannot tell a narrow record from
    a disaster, so this asks by what factor the record is broken. Among n scores with a
    Pareto tail of index a, the last is c times all the others with a chance of about 1
    / (n c^a). The factor c is chosen so that these chances add up, over the columns, to
    ``_EXTREME_PART / run_length``.
    """
    n_periods, n_columns = scores.shape
    factor = (run_length * n_columns / (_EXTREME_PART * n_periods)) ** (1 / _TAIL_INDEX)
    records = np.maximum(scores[:-1].max(axis=0), _LEAST_RECORD)
    return scores[-1] > max(factor, _LEAST_EXTREME_FACTOR) * records


def newest_is_empty(
    missing: NDArray[Any], sizes: NDArray[Any], run_length: float
) -> Flags:
    """Return, for each column, whether the last period unexpectedly has no values.

    All its values must be missing, and that must be unlikely even at the highest rate
    of missing values in any earlier period. So a period of few rows does not count, nor
    does a column that has been empty before. ``missing`` holds the counts of missing
    values, of shape (n_periods, n_columns), and ``sizes`` the periods' numbers of rows,
    of shape (n_periods, 1).
    """
    highest_rates = ((missing[:-1] + 1) / (sizes[:-1] + 1)).max(axis=0)
    chances = highest_rates ** sizes[-1]
    is_unlikely = chances < _EMPTY_PART / (run_length * len(chances))
    return (missing[-1] == sizes[-1]) & is_unlikely
