"""Cycles, which are taken out before the search."""

import numpy as np
from scipy import fft

from .._typing import Flags, Floats
from .features import means_between
from .series import polynomials

_FEWEST_CYCLES, _HARMONICS, _PADDING = 4, 6, 8


def season(values: Floats) -> tuple[float, Flags] | None:
    """The length of a cycle that stands out in the spectrum, and the columns in it."""
    size = len(values)
    if size < 24 or not values.size:
        return None
    line = polynomials(np.ones(size), 1)
    rows = (values - line @ (line.T @ values)) * np.hanning(size)[:, None]
    power = np.abs(fft.rfft(rows, 2 * size, axis=0)) ** 2
    # Each frequency against those on both sides, past the width of its own peak.
    sums = np.cumsum(np.vstack([np.zeros(rows.shape[1]), power]), axis=0)
    k = np.arange(2 * _FEWEST_CYCLES, len(power))
    reach = np.clip(k, 16, 48)
    ends = np.clip([k - reach, k - 4, k + 5, k + reach + 1], 0, len(power))
    below, above = (ends[1] - ends[0])[:, None], (ends[3] - ends[2])[:, None]
    around = sums[ends[1]] - sums[ends[0]] + sums[ends[3]] - sums[ends[2]]
    ratio = power[k] / (np.abs(around) / (below + above) + 1e-9)
    df = (below + above) / 4
    is_peak = df * np.log1p(ratio / df) > np.log(power.size / 0.005)
    if not is_peak.any():
        return None
    # The slowest peak is the season; the others may be its harmonics.
    first = int(is_peak.any(axis=1).argmax())
    has_it = is_peak[first : first + 4].any(axis=0)
    fine = np.sum(
        np.abs(fft.rfft(rows[:, has_it], 4 * _PADDING * size, axis=0)) ** 2, 1
    )
    low = (k[first] - 1) * 2 * _PADDING
    cycles = (low + fine[low : low + 12 * _PADDING].argmax()) / (4 * _PADDING)
    own = values[:, has_it]
    if not _recurs(own, cycles) or _is_staircase(own, size / cycles):
        return None
    whole = round(size / cycles)
    return float(whole if abs(size / whole - cycles) < 0.15 else size / cycles), has_it


def _recurs(values: Floats, cycles: float) -> bool:
    """Whether every quarter has the cycle, in phase. Steps can make a peak too."""
    wave = np.exp(2j * np.pi * cycles * np.arange(len(values)) / len(values))
    amplitudes = []
    for part in np.array_split(np.arange(len(values)), 4):
        line = polynomials(np.ones(len(part)), 1)
        amplitudes.append(wave[part] @ (values[part] - line @ (line.T @ values[part])))
    mean = np.mean(amplitudes, axis=0)
    return bool(
        np.min(np.real(amplitudes @ mean.conj())) > 0.4 * np.sum(abs(mean) ** 2)
    )


def _is_staircase(values: Floats, length: float) -> bool:
    """Regular steps are a line plus a sawtooth, but are better called steps."""
    line, time = polynomials(np.ones(len(values)), 1), np.arange(len(values))
    rest = without_season(values, length)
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


def without_season(rows: Floats, length: float) -> Floats:
    harmonics = np.arange(1, min(_HARMONICS, int(length / 2)) + 1)
    angles = np.outer(np.arange(len(rows)), 2 * np.pi * harmonics / length)
    line = polynomials(np.ones(len(rows)), 1)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    apart = waves - line @ (line.T @ waves)
    return rows - waves @ np.linalg.lstsq(apart, rows, rcond=1e-6)[0]
