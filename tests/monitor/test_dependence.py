"""Cycles and autocorrelation: allowed for, or else warned of."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sklearn_twosample import DriftMonitor
from sklearn_twosample._monitor.evidence import Dependence, gaps_and_scores
from sklearn_twosample._monitor.summaries import Summaries


def log(rng, times, means, size=200):
    values = np.repeat(means, size) + rng.normal(size=size * len(means))
    return pd.DataFrame({"time": np.repeat(times, size), "x": values})


def fitted(rows, run_length=1000):
    return DriftMonitor(run_length, random_state=0).fit(rows, time="time")


def text_of(monitor):
    return monitor.summary().replace("\n", " ")


def test_a_fault_smaller_than_the_weekend_is_found_after_skipped_days(rng):
    days = pd.date_range("2024-01-01", periods=110).delete([20, 60, 61, 70])
    rows = log(rng, days, 2.0 * (days.day_of_week > 4) + 0.6 * (days >= "2024-04-01"))
    monitor = fitted(rows[rows.time < "2024-02-26"])
    assert "weekly cycle is allowed for in column 'x'" in text_of(monitor)
    monitor = pickle.loads(pickle.dumps(monitor))
    results = monitor.partial_fit(rows[rows.time >= "2024-02-26"]).results_
    assert "2024-04-01" <= str(results["alarm_time"][0]) <= "2024-04-07"


def test_a_sunday_is_described_against_sundays(rng):
    days = pd.date_range("2024-01-01", periods=63)
    rows = log(rng, days, 2.0 * (days.day_of_week == 6))
    old, sunday = rows[rows.time < days[-1]], rows[rows.time == days[-1]]
    monitor = fitted(old).partial_fit(sunday.assign(x=sunday.x - 2))
    usual = re.search(r"mean went from (\S+) to", text_of(monitor))[1]
    sundays = old.x[old.time.dt.day_of_week == 6]
    assert float(usual) == pytest.approx(sundays.mean(), abs=0.005)


def test_a_short_new_normal_keeps_the_cycle(rng):
    days = pd.date_range("2024-01-01", periods=140)
    shifts = 0.6 * (days >= days[56]) + 0.6 * (days >= days[112])
    rows = log(rng, days, 2.0 * (days.day_of_week > 4) + shifts)
    monitor = fitted(rows[rows.time < days[56]])
    monitor.partial_fit(rows[rows.time.between(days[56], days[69])]).accept()
    assert not monitor.partial_fit(rows[rows.time.between(days[70], days[111])]).alarm_
    assert monitor.partial_fit(rows[rows.time.between(days[112], days[119])]).alarm_


@pytest.mark.parametrize("length", [5, 7, 12, 24])
def test_a_cycle_in_numbers_is_named(rng, length):
    means = rng.normal(size=length)[np.arange(96) % length]
    monitor = fitted(log(rng, 10 * np.arange(96), means, 50))
    assert f"cycle of {length} is allowed" in text_of(monitor)


@pytest.mark.filterwarnings("ignore:The reference has a trend")
def test_autocorrelation_keeps_the_run_length(rng):
    periods = alarms = 0
    for _ in range(20):
        means = lfilter([0.15], [1, -0.9], rng.normal(size=140))
        rows = log(rng, np.arange(140), means, 400)
        monitor = fitted(rows[rows.time < 60], 100)
        periods += (~monitor.partial_fit(rows[rows.time >= 60]).history_["alarm"]).sum()
        alarms += monitor.alarm_
    assert periods >= 100 * alarms


def test_autocorrelation_does_not_explain_a_large_fault_away(rng):
    shares = np.r_[rng.normal(0.3, 0.01, 60), 0.8, 0.8][:, None]
    totals = np.full(shares.shape, 10_000, np.int32)
    periods = Summaries((shares * totals).astype(np.int32), totals, shares)
    dependence = Dependence(np.zeros(62, int), np.array([False]), np.array([0.9]))
    gaps, _ = gaps_and_scores(periods, np.arange(2), 10_000, dependence)
    assert gaps[-1] > 0.8 * gaps[-2]


@pytest.mark.parametrize(
    ("freq", "size", "slope", "message"),
    [
        ("D", 56, 0.03, "a trend"),
        ("MS", 22, 0, "too short to show a yearly cycle"),
        ("h", 48, 0, "too short to show a daily cycle"),
        ("D", 24, 0, "shorter than a month"),
    ],
)
def test_what_cannot_be_allowed_for_is_warned_of(rng, freq, size, slope, message):
    times = pd.date_range("2024-01-01", periods=size, freq=freq)
    with pytest.warns(UserWarning, match=message):
        monitor = fitted(log(rng, times, slope * np.arange(size)))
    assert message in text_of(monitor)
    assert "at least 1,000" not in text_of(monitor)
