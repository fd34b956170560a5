"""The length of a cycle from the periodogram."""

import numpy as np
import pytest

from sklearn_twosample._time.spectrum import spectral_season

TIME = np.arange(400)[:, None]


def wave(length):
    return np.sin(2 * np.pi * TIME / length)


def test_a_length_is_whole_only_if_it_may_be(rng):
    noise = rng.normal(size=(400, 1))
    assert spectral_season(noise + 2 * wave(17)).length == 17
    assert spectral_season(noise + 2 * wave(17.4)).length == pytest.approx(
        17.4, abs=0.1
    )


def test_the_season_is_the_slowest_peak_and_not_the_highest(rng):
    series = rng.normal(size=(400, 2)) + np.hstack([2 * wave(20), 6 * wave(10)])
    length, is_seasonal = spectral_season(series)
    assert length == 20
    assert is_seasonal.tolist() == [True, False]


def test_a_cycle_in_part_of_the_log_is_no_season(rng):
    series = rng.normal(size=(400, 1)) + 2 * wave(10) * (TIME < 290)
    assert spectral_season(series) is None
