"""Alarms, batches, bad input and pickles."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sklearn_twosample import DriftDisplay, DriftMonitor
from sklearn_twosample._input.times import read_periods

START = datetime.date(2024, 1, 1)


def day(k):
    return START + datetime.timedelta(int(k))


def days(start, stop, shift=0.0):
    rng, size = np.random.default_rng(start), 100 * (stop - start)
    return pd.DataFrame(
        {
            "day": np.repeat([str(day(k)) for k in range(start, stop)], 100),
            "amount": rng.normal(50 + shift, 10, size).round(1),
            "shop": rng.choice(["caf\u00e9", "kiosk", "web"], size),
        }
    )


@pytest.fixture
def monitor():
    return DriftMonitor(random_state=0).fit(days(0, 40), time="day")


def assert_same(first, second):
    np.testing.assert_equal(first.history_, second.history_)
    np.testing.assert_equal(first.results_, second.results_)


def test_an_alarm_quotes_the_means_of_the_rows(monitor):
    rows = days(40, 60, shift=8)
    results = monitor.partial_fit(rows).results_
    assert (results["feature"][0], results["since"][0]) == ("amount", day(40))
    mean = rows.amount[rows.day <= str(results["alarm_time"][0])].mean()
    assert (
        f"from {days(0, 40).amount.mean():.1f} to {mean:.1f}".replace(".0", "")
        in results["description"][0]
    )
    assert "'amount'" in monitor.summary()


def test_a_lost_column_and_a_new_category_alarm_at_once(monitor):
    monitor.partial_fit(days(40, 41).assign(amount=None, shop="phone"))
    said = dict(
        zip(*map(monitor.results_.get, ("feature", "description")), strict=True)
    )
    assert "the share of missing values went from 0% to 100%" in said["amount"]
    assert "'phone'" in said["shop"]


def test_a_fall_below_a_constant_is_seen():
    monitor = DriftMonitor(random_state=0).fit(days(0, 40).assign(amount=0), time="day")
    assert monitor.partial_fit(days(40, 41).assign(amount=-1)).alarm_


def test_reset_keeps_the_old_normal_and_accept_takes_the_new(monitor):
    monitor.partial_fit(days(40, 48, shift=8))
    with pytest.raises(ValueError, match="needs 10 periods"):
        monitor.accept()
    assert not monitor.reset().alarm_
    assert monitor.partial_fit(days(48, 70, shift=8)).alarm_
    assert not monitor.accept().partial_fit(days(70, 100, shift=8)).alarm_
    assert monitor.partial_fit(days(100, 115)).alarm_


def test_accept_warns_if_the_bins_are_outgrown(monitor):
    with pytest.warns(UserWarning, match="outside the reference's bins"):
        monitor.partial_fit(days(40, 52, shift=500)).accept()


def test_batches_pickles_libraries_and_spellings_change_nothing(monitor):
    rows, other = days(40, 52, shift=6), pickle.loads(pickle.dumps(monitor))
    shuffled = rows.sample(frac=1, random_state=0)
    before = shuffled.copy()
    monitor.partial_fit(shuffled)
    pd.testing.assert_frame_equal(shuffled, before)
    for _, own in rows.replace("caf\u00e9", "cafe\u0301").groupby("day"):
        frame = pl.DataFrame(own[["shop", "day", "amount"]].to_dict("list"))
        frame = frame.cast({"amount": pl.Float32})
        frame = frame.with_columns(pl.col("day").str.to_date())
        other = pickle.loads(pickle.dumps(other.partial_fit(frame)))
    assert monitor.alarm_
    assert_same(monitor, other)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (days(39, 42), "late or repeated"),
        (days(40, 42).drop(columns="shop"), "lacks"),
        (days(40, 42).assign(extra=1), "had not"),
        (days(40, 42).assign(shop=1.5), "holds numbers, but held text"),
        (days(40, 42).assign(day=None), "missing in 200"),
        (days(40, 42).assign(day=7), "cannot be compared"),
        (days(40, 42).assign(day="03/04/2024"), "year first"),
        (days(40, 42).drop(columns="day"), "must name one column"),
        (days(40, 42)[:0], "at least one row"),
    ],
)
def test_a_refused_batch_changes_nothing(monitor, rows, message):
    before = pickle.dumps(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.partial_fit(rows)
    assert pickle.dumps(monitor) == before


def test_too_few_periods():
    with pytest.raises(ValueError, match="at least 10 periods"):
        DriftMonitor().fit(days(0, 9), time="day")


def test_a_pickle_holds_no_identifiers_and_no_private_classes():
    rows = days(0, 50).assign(user=[f"person {k}x" for k in range(5000)])
    monitor = DriftMonitor(random_state=0).fit(rows[:4000], time="day")
    stored = pickle.dumps(monitor.partial_fit(rows[4000:]))
    assert not monitor.alarm_
    for trace in b"person", b"sklearn_twosample._", b"pandas":
        assert trace not in stored


def test_without_times_each_row_is_a_period(rng):
    monitor = DriftMonitor(random_state=0).fit(rng.normal(size=200))
    assert not monitor.partial_fit(rng.normal(size=30)).alarm_
    assert monitor.partial_fit(rng.normal(5, size=30)).alarm_
    assert monitor.history_["time"].tolist() == list(range(200, 260))


def test_times_are_ordered_as_instants():
    times = ["2024-01-01T09:00+00:00", "2024-01-01T10:00+02:00", "2024-01-01T08:00Z"]
    periods = read_periods(np.zeros(3), times)
    assert periods.codes.tolist() == [1, 0, 0]
    assert periods.values[0] == datetime.datetime(2024, 1, 1, 8, tzinfo=datetime.UTC)


def test_the_display_draws_the_evidence(monitor, ax):
    with pytest.raises(ValueError, match="partial_fit"):
        DriftDisplay.from_estimator(monitor, ax=ax)
    DriftDisplay.from_estimator(monitor.partial_fit(days(40, 47, shift=8)), ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), monitor.history_["evidence"])
    assert "amount" in ax.get_legend_handles_labels()[1]


def test_the_display_draws_a_column_once_and_marks_an_extreme_period(monitor, ax):
    monitor.partial_fit(days(40, 41).assign(amount=None)).partial_fit(days(41, 60))
    assert len(monitor.partial_fit(days(60, 75, shift=8)).results_["since"]) == 2
    labels = DriftDisplay.from_estimator(monitor, ax=ax).ax_.get_legend().get_texts()
    assert [label.get_text() for label in labels].count("amount") == 1
    assert [line.get_marker() for line in ax.lines[2:6:2]] == ["X", "o"]
