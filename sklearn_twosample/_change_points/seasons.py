"""Seasons, which are cycles that are taken out before the search for changes.

Series have shape (n_cells, n_series), where a cell is a period or a run of periods.
``positions`` holds each cell's index on a regular grid of time, on which absent periods
leave gaps. A season's length counts the steps of that grid.
"""

import numpy as np

from .._time.calendar import USUAL_LENGTHS
from .._time.cycles import find_cycle
from .._time.periods import means_between
from .._time.polynomials import polynomials, without_line
from .._time.spectrum import Season, spectral_season
from .._typing import Floats, Indices

#: A season is sought only in 24 cells or more, and a whole length is tested only if the
#: cells would fill 3 cycles of it.
_FEWEST_CELLS, _FEWEST_CYCLES = 24, 3
#: The chance of finding a season of a usual length in a log that has none.
_LEVEL = 0.001
#: Two frequencies are one if they part by less than this, in cycles over the whole log.
#: Less would let the error of a faint peak turn a week into 7.03 days, and more would
#: round other lengths to the usual ones.
_SAME_FREQUENCY = 0.3

#: A season's shape has at most this number of harmonics, which gives any shape up to a
#: length of 12. More would follow a sharper shape, and would also take more of a step
#: away.
_MOST_HARMONICS = 6
#: A season's strength is a polynomial in time, with one degree for every 6 cycles in
#: the log, up to degree 3.
_CYCLES_PER_DEGREE, _MOST_DEGREE = 6, 3

#: A staircase is tried with its steps at up to 40 places in the cycle. It is preferred
#: to a season unless it leaves 1.1 times the season's squared error or more.
_MOST_OFFSETS, _STAIRCASE_MARGIN = 40, 1.1


def find_season(series: Floats, positions: Indices) -> Season | None:
    """Return the clearest season of the series, with its length in cells, or None.

    Two methods look for one: the periodogram, which finds any length, and an analysis
    of variance by phase, which tests whole lengths. A season that is better described
    as a staircase of regular steps is not returned, so that the search can report those
    steps.
    """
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
    """Return the clearest season whose length is a whole number, or None.

    ``find_cycle`` tests the calendar's usual lengths, and also the length of
    ``spectral``, the season that the periodogram showed, if that is whole.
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
    """Return one season from those that the phases and the spectrum show, or None.

    If only one method found a season, it is returned. If the spectrum's peak is at the
    frequency of ``by_phases`` or at a multiple of it, they are the same season: it gets
    the whole length, and the series of both. Otherwise ``spectral`` is returned.
    ``span`` is the number of positions on the grid.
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
    """Return whether a staircase fits the series about as well as a season does.

    A staircase is flat but for one step in every ``length`` cells, with all the steps
    in one direction. It equals a line plus a sawtooth, and so looks like a trend with a
    season, but is better reported as changes. ``series`` must have no gaps in time.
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
