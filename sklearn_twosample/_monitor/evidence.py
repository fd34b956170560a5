"""From the periods' summaries to ranks, and from ranks to evidence of drift.

The ranks are conformal p-values (Vovk, "Testing randomness online", 2021). They feed
Shiryaev-Roberts e-detectors (Shin, Ramdas and Rinaldo, "E-detectors: a nonparametric
framework for sequential change detection", 2024).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import kernels
from .._typing import Flags, Floats, Indices
from .summaries import Summaries

#: The powers k of the bets k p^(k - 1), from bold to cautious.
POWERS = np.array([0.15, 0.3, 0.5, 0.7])
#: The part of the rate of false alarms that is set aside for extreme periods.
_EXTREME_PART = 0.2
_TAIL_INDEX = 4
_MAD_TO_SD = 1.4826
#: A small period's extra noise is overstated, so that less traffic is no drift.
_CAUTION = 2
#: Periods with this part of the usual size set the centre and the spread.
_FULL, _FEWEST_FULL = 0.8, 5
_TIE_BREAK = 1e-4
_MOST_EVIDENCE = 1e100
#: The median of fewer periods would follow the newest one.
FEWEST_IN_PHASE = 3
#: In standard deviations. Beyond it a period is a fault, and predicts nothing more.
_MOST_CARRIED = 3


class Dependence(NamedTuple):
    """What a period's place in time predicts of it."""

    #: For each period.
    phases: Indices
    #: For each event.
    is_cyclic: Flags
    autocorrelations: Floats


def gaps_and_scores(
    periods: Summaries,
    bounds: Indices,
    usual_size: float,
    dependence: Dependence | None = None,
) -> tuple[NDArray[np.float32], Floats]:
    """Each share's gap from the median period's, and each column's largest gap.

    Gaps are in standard deviations. Apart from ``dependence``, a period's place in
    time plays no part, which makes the newest one's rank uniform.
    """
    hits, totals = map(np.ascontiguousarray, periods[:2])
    shares, is_empty = periods.shares, totals == 0
    # Single precision halves the time, and these are only ranked.
    gaps = np.divide(hits, np.maximum(totals, 1), dtype=np.float32)
    np.copyto(gaps, shares, where=is_empty)
    # On this scale the sampling variance is 1 / 4n, whatever the share.
    np.arcsin(np.sqrt(gaps, out=gaps), out=gaps)
    # The scale stays that of the reference's size. If it followed the traffic, the
    # periods of the old size would look calm, and all the new ones would rank high.
    is_full = totals[:, -1] >= _FULL * usual_size
    full = is_full if is_full.sum() >= _FEWEST_FULL else slice(None)
    noise = (0.25 / np.clip(_median(totals[full]), 1, usual_size)).astype(np.float32)
    gaps -= _median(gaps[full])
    if dependence and dependence.is_cyclic.any():
        for phase in np.flatnonzero(np.bincount(dependence.phases) >= FEWEST_IN_PHASE):
            own = dependence.phases == phase
            gaps[own] -= _median(gaps[own]) * dependence.is_cyclic
    if dependence and dependence.autocorrelations.any():
        limit = _MOST_CARRIED * _spread(gaps[full])
        carried = np.clip(gaps[:-1], -limit, limit)
        gaps[1:] -= carried * dependence.autocorrelations.astype(np.float32)
        gaps[0] *= np.sqrt(1 - dependence.autocorrelations**2)
    variances = np.maximum(_spread(gaps[full]) ** 2, noise)
    gaps[is_empty] = 0
    largest, chi_squared = kernels.period_scores(
        gaps, hits, totals, shares, variances, noise, _CAUTION, bounds
    )
    # In periods of a row or two the largest gaps tie, however far out the values are.
    return gaps, largest + _TIE_BREAK * np.log1p(chi_squared)


def _spread(gaps: NDArray[Any]) -> NDArray[Any]:
    return _MAD_TO_SD * _median(np.abs(gaps))


def _median(values: NDArray[Any]) -> NDArray[Any]:
    """Several times as fast as NumPy's, at these sizes."""
    ordered, size = np.sort(values, axis=0), len(values)
    return (ordered[size // 2] + ordered[(size - 1) // 2]) / 2


def newest_pvalues(scores: Floats, rng: np.random.Generator) -> Floats:
    above, tied = (scores > scores[-1]).sum(axis=0), (scores == scores[-1]).sum(axis=0)
    return (above + (1 - rng.random(len(tied))) * tied) / len(scores)


def bets(pvalues: Floats) -> Floats:
    """For each column and power, a factor whose mean is 1 without drift."""
    return POWERS * pvalues[:, None] ** (POWERS - 1)


def grown(detectors: Floats, factors: Floats) -> Floats:
    return np.minimum((detectors + 1) * factors, _MOST_EVIDENCE)


def evidence_of(detectors: Floats, run_length: float) -> Floats:
    """Each column's part of a sum that raises an alarm at 1."""
    return detectors.mean(axis=1) * (1 - _EXTREME_PART) / (run_length * len(detectors))


def newest_is_extreme(scores: Floats, run_length: float) -> Flags:
    """A rank cannot tell a record from a disaster, so this asks by how much.

    Among n scores with a Pareto tail of index a, the last is c times all the others
    with a chance of about 1 / (n c^a). The factor c makes that fit the budget.
    """
    size, width = scores.shape
    factor = (run_length * width / (_EXTREME_PART * size)) ** (1 / _TAIL_INDEX)
    return scores[-1] > max(factor, 2) * np.maximum(scores[:-1].max(axis=0), 2)


def newest_is_empty(missing: Indices, sizes: Indices, run_length: float) -> Flags:
    """Whether a column has no values for the first time, and not for want of rows."""
    worst = ((missing[:-1] + 1) / (sizes[:-1] + 1)).max(axis=0)
    is_unlikely = worst ** sizes[-1] < 0.01 / (run_length * len(worst))
    return (missing[-1] == sizes[-1]) & is_unlikely
