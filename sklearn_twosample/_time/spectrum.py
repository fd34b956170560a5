"""The length of a cycle that the calendar does not suggest, from the periodogram.

Such a length may be any real number, as is a year of weeks, so it has no phases for
``find_cycle`` to compare. Series have shape (n_periods, n_series), and no gaps.

A frequency is given as the number of cycles in the whole log, and a bin is one
frequency of the periodogram.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._typing import Flags, Floats, Indices
from .polynomials import without_line

#: The chance that noise has a peak, at any frequency and in any series.
_LEVEL = 0.005
#: A cycle must come round at least this often. The log is also cut into this number of
#: parts, each of which must show the cycle.
_FEWEST_CYCLES = 4
#: Each part must have this fraction of the parts' mean amplitude; see ``_recurs``.
_LEAST_PART_OF_AMPLITUDE = 0.4

#: The number of bins between frequencies that differ by one cycle per log: in the
#: periodogram in which a peak is sought, and in the finer one that then locates it.
_BINS_PER_CYCLE, _FINE_BINS_PER_CYCLE = 2, 32
#: The Hann window spreads a peak over 2 cycles per log on each side.
_PEAK_HALF_WIDTH = 2 * _BINS_PER_CYCLE
#: The window and the padding with zeros make neighbouring bins correlated. This number
#: of them counts as one independent bin.
_BINS_PER_INDEPENDENT_BIN = 4
#: The noise at bin k is estimated from the bins up to k away on each side, but that
#: reach is kept within these limits. More bins estimate the noise better, and fewer
#: follow a sloping spectrum better.
_LEAST_REACH, _MOST_REACH = 16, 48
#: A length is rounded to a whole number of periods if that changes the number of cycles
#: in the log by less than this.
_WHOLE_LENGTH_TOLERANCE = 0.15


class Season(NamedTuple):
    """A cycle in some of the series."""

    #: In periods.
    length: float
    #: For each series, whether it shows the cycle.
    is_seasonal: Flags


def spectral_season(series: Floats) -> Season | None:
    """Return the slowest cycle that stands out in the spectrum and recurs, or None.

    The series are detrended and tapered by a Hann window. The significant peak of
    lowest frequency, in any series, gives the length. None is returned if there is no
    such peak, or if some part of the log lacks that cycle.
    """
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
    """Return the power at each frequency, of shape (n_bins, n_series).

    The series are padded with zeros to ``bins_per_cycle`` times their length, so bin k
    is the frequency of ``k / bins_per_cycle`` cycles in the whole log.
    """
    return np.abs(fft.rfft(tapered, bins_per_cycle * len(tapered), axis=0)) ** 2


def _stands_out(power: Floats, bins: Indices) -> Flags:
    """Return which of these bins are significant peaks, of shape (len(bins), n_series).

    A bin's power is divided by the mean power of the bins on both sides of it, leaving
    out the nearest ones, into which its own peak would spread. That ratio gets an F
    test, with Bonferroni's correction for all the bins and series.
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
    # The F distribution with 2 and 2n degrees of freedom has the tail (1 + x / n)^-n.
    minus_log_pvalues = n_independent * np.log1p(ratios / n_independent)
    return minus_log_pvalues > np.log(power.size / _LEVEL)


def _length_at_peak(tapered: Floats, first_bin: int) -> float:
    """Return a cycle's length in periods, from the summit of its peak.

    ``first_bin`` is the lowest bin of the coarse periodogram that is significant. The
    summit is sought near it in a finer periodogram, summed over the series. A length
    that is nearly a whole number is rounded.
    """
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

    A few steps in the level can make a peak too, but not in every part. Each part gets
    a complex Fourier amplitude at the frequency of ``n_cycles`` cycles per log. Its
    projection on the parts' mean amplitude must exceed ``_LEAST_PART_OF_AMPLITUDE`` of
    that mean.
    """
    time = np.arange(len(series))
    wave = np.exp(2j * np.pi * n_cycles * time / len(series))
    parts = np.array_split(time, _FEWEST_CYCLES)
    amplitudes = np.array([wave[part] @ without_line(series[part]) for part in parts])
    mean = amplitudes.mean(axis=0)
    along_mean = np.real(amplitudes @ mean.conj())
    return bool(along_mean.min() > _LEAST_PART_OF_AMPLITUDE * np.sum(abs(mean) ** 2))
