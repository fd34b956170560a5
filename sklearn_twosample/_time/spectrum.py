"""The length of a cycle that the calendar does not suggest, from the periodogram.

Such a length may be any real number, as is a year of weeks, so it has no phases for
``find_cycle`` to compare. Series have shape (n_periods, n_series), and no gaps.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._typing import Flags, Floats, Indices
from .polynomials import without_line

#: The chance that noise has a peak, at any frequency and in any series.
_LEVEL = 0.005
#: A cycle must come round this often, and be seen in each of so many parts of the log.
_FEWEST_CYCLES = 4
#: In each part it must have this much of its mean amplitude, in phase.
_LEAST_PART_OF_AMPLITUDE = 0.4

#: The periodogram has so many bins to each cycle per log, and the finer one, in which
#: the peak is then located, has so many.
_BINS_PER_CYCLE, _FINE_BINS_PER_CYCLE = 2, 32
#: The Hann window spreads a peak over 2 cycles per log on each side.
_PEAK_HALF_WIDTH = 2 * _BINS_PER_CYCLE
#: The window and the padding make so many neighbouring bins worth one independent one.
_BINS_PER_INDEPENDENT_BIN = 4
#: A bin is set against those within its own distance from 0, but within these limits.
#: More bins estimate the noise better, and fewer follow a sloping spectrum better.
_LEAST_REACH, _MOST_REACH = 16, 48
#: A length is taken as whole if that moves the log's end by under this part of a cycle.
_WHOLE_LENGTH_TOLERANCE = 0.15


class Season(NamedTuple):
    """A cycle in some of the series."""

    #: In periods.
    length: float
    #: For each series.
    is_seasonal: Flags


def spectral_season(series: Floats) -> Season | None:
    """Return the slowest cycle that stands out in the spectrum and recurs, or None."""
    n_periods = len(series)
    tapered = without_line(series) * np.hanning(n_periods)[:, None]
    power = _periodogram(tapered, _BINS_PER_CYCLE)
    bins = np.arange(_FEWEST_CYCLES * _BINS_PER_CYCLE, len(power))
    is_peak = _stands_out(power, bins)
    if not is_peak.any():
        return None
    # The slowest peak is the season; the others may be its harmonics.
    first = int(is_peak.any(axis=1).argmax())
    is_seasonal = is_peak[first : first + _PEAK_HALF_WIDTH].sum(axis=0) > 0
    length = _length_at_peak(tapered[:, is_seasonal], bins[first])
    if not _recurs(series[:, is_seasonal], n_periods / length):
        return None
    return Season(length, is_seasonal)


def _periodogram(tapered: Floats, bins_per_cycle: int) -> Floats:
    """Return the power by bin and series; bin k is k / bins_per_cycle cycles a log."""
    return np.abs(fft.rfft(tapered, bins_per_cycle * len(tapered), axis=0)) ** 2


def _stands_out(power: Floats, bins: Indices) -> Flags:
    """Return, for these bins and each series, whether the power is significantly high.

    Each bin is set against those on both sides, past the width of its own peak, by an
    F test with Bonferroni's correction.
    """
    reach = np.clip(bins, _LEAST_REACH, _MOST_REACH)
    ends = [
        bins - reach,
        bins - _PEAK_HALF_WIDTH,
        bins + _PEAK_HALF_WIDTH + 1,
        bins + reach + 1,
    ]
    low_start, low_stop, high_start, high_stop = np.clip(ends, 0, len(power))
    sums = np.cumsum(np.vstack([np.zeros(power.shape[1]), power]), axis=0)
    around = sums[low_stop] - sums[low_start] + sums[high_stop] - sums[high_start]
    n_around = (low_stop - low_start + high_stop - high_start)[:, None]
    # Rounding can leave a difference of sums just below 0.
    ratios = power[bins] / (np.abs(around) / n_around + 1e-9)
    n_independent = n_around / _BINS_PER_INDEPENDENT_BIN
    minus_log_pvalues = n_independent * np.log1p(ratios / n_independent)
    return minus_log_pvalues > np.log(power.size / _LEVEL)


def _length_at_peak(tapered: Floats, first_bin: int) -> float:
    """Return the length of the cycle whose peak first stands out in this bin."""
    n_periods = len(tapered)
    fine_power = _periodogram(tapered, _FINE_BINS_PER_CYCLE).sum(axis=1)
    refinement = _FINE_BINS_PER_CYCLE // _BINS_PER_CYCLE
    # The summit is within one peak's width, which starts a little below that bin.
    start = (first_bin - _PEAK_HALF_WIDTH + 1) * refinement
    stop = start + 2 * _PEAK_HALF_WIDTH * refinement
    n_cycles = (start + fine_power[start:stop].argmax()) / _FINE_BINS_PER_CYCLE
    whole_length = round(n_periods / n_cycles)
    if abs(n_periods / whole_length - n_cycles) < _WHOLE_LENGTH_TOLERANCE:
        return float(whole_length)
    return float(n_periods / n_cycles)


def _recurs(series: Floats, n_cycles: float) -> bool:
    """Return whether each part of the log has the cycle, in phase with the others.

    A few steps can make a peak too, but not in every part.
    """
    time = np.arange(len(series))
    wave = np.exp(2j * np.pi * n_cycles * time / len(series))
    parts = np.array_split(time, _FEWEST_CYCLES)
    amplitudes = np.array([wave[part] @ without_line(series[part]) for part in parts])
    mean = amplitudes.mean(axis=0)
    along_mean = np.real(amplitudes @ mean.conj())
    return bool(along_mean.min() > _LEAST_PART_OF_AMPLITUDE * np.sum(abs(mean) ** 2))
