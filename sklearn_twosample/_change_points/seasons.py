"""Seasons, which are taken out before the search.

Series have a row for each cell, and ``positions`` says where the cells lie in time.
"""

import numpy as np

from .._time.calendar import USUAL_LENGTHS
from .._time.cycles import find_cycle
from .._time.periods import means_between
from .._time.polynomials import polynomials, without_line
from .._time.spectrum import Season, spectral_season
from .._typing import Floats, Indices

#: A season is sought in so many cells or more, and must come round so many times.
_FEWEST_CELLS, _FEWEST_CYCLES = 24, 3
#: The chance of finding a season of a usual length in a log that has none.
_LEVEL = 0.001
#: Two frequencies are one if they part by less than this, in cycles over the whole log.
#: Less would let the error of a faint peak turn a week into 7.03 days, and more would
#: round other lengths to the usual ones.
_SAME_FREQUENCY = 0.3

#: A season's shape has at most so many harmonics, which is any shape up to a length of
#: 12. More would follow a sharper shape, and would also take more of a step away.
_MOST_HARMONICS = 6
#: Its strength is a polynomial in time, with a degree per so many cycles, up to 3.
_CYCLES_PER_DEGREE, _MOST_DEGREE = 6, 3

#: Regular steps are tried at up to so many offsets, and win against a season unless
#: they leave this many times its squared error.
_MOST_OFFSETS, _STAIRCASE_MARGIN = 40, 1.1


def find_season(series: Floats, positions: Indices) -> Season | None:
    """Return the clearest season of the series, with its length in cells, or None."""
    if len(series) < _FEWEST_CELLS or not series.size:
        return None
    filled = _without_gaps(series, positions)
    spectral = spectral_season(filled)
    by_phases = _season_by_phases(series, positions, spectral)
    season = _reconciled(by_phases, spectral, len(filled))
    if season is None or _is_staircase(filled[:, season.is_seasonal], season.length):
        return None
    return season


def _without_gaps(series: Floats, positions: Indices) -> Floats:
    """Return the series at every position of the grid, by linear interpolation."""
    grid = np.arange(positions[-1] + 1)
    if len(grid) == len(series):
        return series
    return np.column_stack([np.interp(grid, positions, values) for values in series.T])


def _season_by_phases(
    series: Floats, positions: Indices, spectral: Season | None
) -> Season | None:
    """Return the clearest season of a whole length, or None.

    The candidates are the calendar's usual lengths, and that which the spectrum shows.
    """
    lengths = set(USUAL_LENGTHS)
    if spectral is not None and spectral.length.is_integer():
        lengths.add(int(spectral.length))
    testable = [n for n in sorted(lengths) if len(series) >= _FEWEST_CYCLES * n]
    match = find_cycle(series, positions, [positions % n for n in testable], _LEVEL)
    if match is None:
        return None
    return Season(float(testable[match.candidate]), match.is_significant)


def _reconciled(
    by_phases: Season | None, spectral: Season | None, span: int
) -> Season | None:
    """Return the season that the phases show, unless the spectrum shows another.

    The spectrum shows the same one if its peak is at that season's frequency, or at a
    harmonic. ``span`` is the number of positions on the grid.
    """
    if by_phases is None:
        return spectral
    if spectral is None:
        return by_phases
    harmonic = round(by_phases.length / spectral.length)
    cycles_apart = span / spectral.length - harmonic * span / by_phases.length
    if abs(cycles_apart) >= _SAME_FREQUENCY:
        return spectral
    return Season(by_phases.length, by_phases.is_seasonal | spectral.is_seasonal)


def _is_staircase(series: Floats, length: float) -> bool:
    """Return whether steps, one in each cycle, describe series without gaps as well.

    Regular steps are a line plus a sawtooth, but are better called steps.
    """
    time = np.arange(len(series))
    error_of_season = np.sum(without_line(without_season(series, time, length)) ** 2)
    n_offsets = min(int(length), _MOST_OFFSETS)
    for offset in np.linspace(0, length, n_offsets, endpoint=False):
        _, starts = np.unique((time + offset) // length, return_index=True)
        edges = np.append(starts, len(series))
        means = means_between(series, edges)
        error = np.sum((series - np.repeat(means, np.diff(edges), axis=0)) ** 2)
        # Short steps would follow any wander, so they must also all go one way.
        rises = np.diff(means, axis=0) @ (means[-1] - means[0])
        if error < _STAIRCASE_MARGIN * error_of_season and rises.min() > 0:
            return True
    return False


def without_season(series: Floats, positions: Indices, length: float) -> Floats:
    """Return the series less a season of this length, by harmonic regression.

    Where there are cycles enough, the season may grow or fade. A trend is fitted along
    with it, so as not to bias it, but stays in the series.
    """
    harmonics = np.arange(1, min(_MOST_HARMONICS, int(length / 2)) + 1)
    angles = np.outer(positions, 2 * np.pi * harmonics / length)
    steady_waves = np.hstack([np.cos(angles), np.sin(angles)])
    degree = int(min(len(series) / length // _CYCLES_PER_DEGREE, _MOST_DEGREE))
    curves = polynomials(np.ones(positions[-1] + 1), _MOST_DEGREE)[positions]
    waves = np.hstack([steady_waves * curves[:, [k]] for k in range(degree + 1)])
    trend, _ = np.linalg.qr(curves[:, : degree + 2])
    detrended_waves = waves - trend @ (trend.T @ waves)
    # The sine of the fastest harmonic of an even length is 0 but for rounding.
    coefficients = np.linalg.pinv(detrended_waves, rcond=1e-6) @ series
    return series - waves @ coefficients
