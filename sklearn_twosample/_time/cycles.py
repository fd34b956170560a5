"""Finding cycles."""

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from .._typing import Flags, Floats, Indices
from .calendar import USUAL_LENGTHS
from .polynomials import polynomials

_FEWEST_CYCLES, _PADDING = 4, 8


def usual_cycle(values: Floats, places: Indices) -> tuple[float, Flags] | None:
    """By analysis of variance on the differences, which also sees one sharp peak."""
    is_next = np.diff(places) == 1
    steps, at = np.diff(values, axis=0)[is_next], places[1:][is_next]
    steps -= steps.mean(axis=0)
    total, found = np.sum(steps**2, axis=0) + 1e-9, []
    for length in USUAL_LENGTHS:
        if (free := len(steps) - length) >= 2 * length - 1:
            members = at % length == np.arange(length)[:, None]
            between = (1 / members.sum(axis=1).clip(1)) @ (members @ steps) ** 2
            # Differences of noise are twice as strong at the highest frequencies.
            ratios = between / (length - 1) / ((total - between) / free + 1e-12) / 2
            if (has_it := fdtrc(length - 1, free, ratios) < 1e-3 / len(total)).any():
                found.append((ratios.max(), float(length), has_it))
    return max(found, key=lambda own: own[0])[1:] if found else None


def spectral_peak(values: Floats) -> tuple[float, Flags] | None:
    size = len(values)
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
    low = (k[first] - 3) * 2 * _PADDING
    cycles = (low + fine[low : low + 16 * _PADDING].argmax()) / (4 * _PADDING)
    whole = round(size / cycles)
    return float(whole if abs(size / whole - cycles) < 0.15 else size / cycles), has_it


def recurs(values: Floats, cycles: float) -> bool:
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
