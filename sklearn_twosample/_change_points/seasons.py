"""Cycles, which are taken out before the search."""

import numpy as np

from .._time.cycles import recurs, spectral_peak, usual_cycle
from .._time.periods import means_between
from .._time.polynomials import polynomials
from .._typing import Flags, Floats, Indices

_HARMONICS = 6


def season(values: Floats, places: Indices) -> tuple[float, Flags] | None:
    """The length of a cycle in some columns, whose cells are at these times."""
    if len(values) < 24 or not values.size:
        return None
    if (size := places[-1] + 1) > len(values):
        filled = np.column_stack([np.interp(range(size), places, v) for v in values.T])
    else:
        filled = values
    peak = spectral_peak(filled)
    if peak and not recurs(filled[:, peak[1]], size / peak[0]):
        peak = None
    found = usual_cycle(values, places) or peak
    # A usual length may be a multiple of the true one, or else a part of it.
    if found and peak and abs(peak[0] / found[0] - 1) > 0.1:
        found = found if found[0] / peak[0] % 1 < 1e-9 and peak[0] > 2 else peak
    return None if not found or _is_staircase(filled[:, found[1]], found[0]) else found


def _is_staircase(values: Floats, length: float) -> bool:
    """Regular steps are a line plus a sawtooth, but are better called steps."""
    line, time = polynomials(np.ones(len(values)), 1), np.arange(len(values))
    rest = without_season(values, time, length)
    as_season = np.sum((rest - line @ (line.T @ rest)) ** 2)
    for phase in np.linspace(0, length, min(int(length), 40), endpoint=False):
        edges = np.unique((time + phase) // length, return_index=True)[1]
        means = means_between(values, np.append(edges, len(values)))
        steps = np.repeat(means, np.diff(edges, append=len(values)), axis=0)
        # Short steps would follow any wander, so they must also all go one way.
        rises = np.diff(means, axis=0) @ (means[-1] - means[0])
        if np.sum((values - steps) ** 2) < 1.1 * as_season and rises.min() > 0:
            return True
    return False


def without_season(rows: Floats, places: Indices, length: float) -> Floats:
    """Where there are cycles enough, the season may grow or fade."""
    harmonics = np.arange(1, min(_HARMONICS, int(length / 2)) + 1)
    angles = np.outer(places, 2 * np.pi * harmonics / length)
    degree = int(np.clip(len(rows) / length // 6, 0, 3))
    curves = polynomials(np.ones(places[-1] + 1), 3)[places]
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    waves = np.hstack([waves * curve[:, None] for curve in curves.T[: degree + 1]])
    trend = np.linalg.qr(curves[:, : 2 + degree])[0]
    apart = waves - trend @ (trend.T @ waves)
    return rows - waves @ (np.linalg.pinv(apart, rcond=1e-6) @ rows)
