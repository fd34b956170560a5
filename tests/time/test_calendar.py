"""The step of a time grid, and periods' positions and phases on it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_twosample._time.calendar import (
    grid_positions,
    grid_step,
    phases_of,
    possible_cycles,
)


def times_of(index):
    return list(index.to_pydatetime())


@pytest.mark.parametrize(
    ("freq", "zone", "field"),
    [
        ("D", None, "day_of_week"),
        ("B", "America/New_York", "day_of_week"),
        ("h", "Europe/Paris", "hour"),
        ("MS", None, "month"),
        (pd.offsets.MonthEnd(), None, "month"),
        ("QS", None, "quarter"),
    ],
)
def test_phases_follow_the_calendar_through_gaps_and_summer_time(
    rng, freq, zone, field
):
    times = pd.date_range("2024-03-25", periods=400, freq=freq, tz=zone)
    times = times[rng.random(400) < 0.8]
    (cycle,) = possible_cycles(times_of(times[:60]))
    expected = np.array(getattr(times, field))
    assert_array_equal(
        phases_of(times_of(times), cycle), (expected - expected[0]) % cycle["length"]
    )


@pytest.mark.parametrize("freq", ["D", "B", "h", "W", "MS"])
def test_absent_periods_leave_their_positions_empty(rng, freq):
    kept = np.flatnonzero(rng.random(100) < 0.8)
    times = pd.date_range("2024-01-01", periods=100, freq=freq)[kept]
    assert_array_equal(grid_positions(times_of(times)), kept - kept[0])


def test_the_step_is_found_though_most_gaps_skip_periods():
    assert grid_step(np.tile([1.0, 2, 3], 10)) == 1


def test_the_step_of_jittered_times_is_not_understated(rng):
    assert grid_step(rng.uniform(0.7, 1.3, 200)) == pytest.approx(1, abs=0.05)


def test_dates_spelled_as_numbers_lie_on_no_grid():
    days = pd.date_range("2024-01-01", periods=56).strftime("%Y%m%d")
    numbers = list(map(int, days))
    assert not possible_cycles(numbers)
    assert_array_equal(grid_positions(numbers), np.arange(56))


@pytest.mark.parametrize(
    "times",
    [
        np.cumsum(np.tile([1, 1, 1.4, 1.7], 10)).tolist(),
        [0, 0.05, *range(1, 39)],
        [f"release {k}" for k in range(40)],
    ],
    ids=["off the grid", "two in one position", "ordered categories"],
)
def test_times_without_a_grid_count_as_evenly_spaced(times):
    assert_array_equal(grid_positions(times), np.arange(40))


@pytest.mark.parametrize(
    ("freq", "names"),
    [("5min", []), ("15min", ["daily"]), ("7h", []), ("3D", ["weekly"]), ("W", [])],
)
def test_the_step_of_dates_decides_their_cycle(freq, names):
    times = times_of(pd.date_range("2024-01-01", periods=40, freq=freq))
    assert [cycle["name"] for cycle in possible_cycles(times)] == names
