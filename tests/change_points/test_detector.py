"""What a user gives the detector, and gets back."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy import sparse

from sklearn_twosample import ChangePointDetector, ChangePointDisplay

DAY = datetime.date(2024, 2, 10)


def fit(X, **keywords):
    return ChangePointDetector(random_state=0).fit(X, **keywords)


@pytest.fixture
def log():
    rng, day = np.random.default_rng(0), np.repeat(np.arange(70), 30)
    late, size = day >= 40, len(day)
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D"),
            "id": np.arange(size),
            "amount": rng.normal(50 + 10 * late, 10),
            "delay": rng.normal(0, 1 + 2 * late),
            "age": np.where(rng.random(size) < 0.3 * late, np.nan, rng.random(size)),
            "payment": np.where(rng.random(size) < 0.2 + 0.4 * late, "card", "cash"),
            "noise": rng.normal(size=size),
        }
    )


def test_the_columns_that_moved_are_given_in_their_own_units(log):
    given = log.copy()
    detector = fit(log, time="date")
    pd.testing.assert_frame_equal(log, given)
    assert detector.change_times_ == [DAY]
    assert_array_equal(detector.change_points_, [1200])
    moved, late = pd.DataFrame(detector.movements_).set_index("feature"), log[1200:]
    assert moved["aspect"].to_dict() == {
        "amount": "mean",
        "delay": "spread",
        "age": "missing",
        "payment": "share",
    }
    expected = {
        "amount": late["amount"].mean(),
        "delay": late["delay"].std(ddof=0),
        "age": late["age"].isna().mean(),
        "payment": (late["payment"] == moved["level"]["payment"]).mean(),
    }
    assert moved["after"].to_dict() == pytest.approx(expected)
    assert detector.trends_ == ["id"]
    assert "2024-02-10" in detector.summary()
    assert pickle.loads(pickle.dumps(detector)).summary() == detector.summary()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas])
def test_unsorted_dates_as_text(log, frame):
    log = log.sample(frac=1, random_state=0)
    detector = fit(frame(log.assign(date=log["date"].astype(str))), time="date")
    assert detector.change_times_ == [DAY]
    assert_array_equal(detector.labels_, log["date"] >= str(DAY))
    assert detector.trends_ == ["id"]


def test_bad_input_is_refused(log):
    with pytest.raises(ValueError, match="at least 8 distinct times; got 3"):
        fit(log[:90], time="date")
    with pytest.raises(ValueError, match="missing in 1 of"):
        fit(log, time=log["date"].where(log["id"] != 5))
    with pytest.raises(ValueError, match="Pass times by name"):
        ChangePointDetector().fit(log, log["date"])
    with pytest.raises(ValueError, match="'alpha' parameter"):
        ChangePointDetector(2).fit(log)


STEP = np.repeat([0.0, 1.0], [40, 60])
NOISY = STEP + 0.05 * np.random.default_rng(0).normal(size=100)


@pytest.mark.parametrize(
    ("X", "expected"),
    [
        (np.ones((20, 2)), []),
        (np.full(20, np.nan), []),
        (np.arange(50), []),
        (np.arange(8) % 3, []),
        (np.arange(100) % 2, []),
        (np.array([f"user {k}" for k in range(50)]), []),
        (STEP, [40]),
        (STEP > 0, [40]),
        (NOISY * 1e300, [40]),
        (NOISY * 1e-300, [40]),
        (NOISY + 1e12, [40]),
        (np.where(STEP, np.inf, NOISY), [40]),
        (np.where(STEP, np.nan, NOISY), [40]),
        (STEP.astype("m8[D]"), [40]),
        (pd.Series(pd.Categorical(STEP, ordered=True)), [40]),
        (sparse.csr_array(STEP[:, None]), [40]),
        (STEP[:, None] + np.random.default_rng(0).normal(size=(100, 300)), [40]),
    ],
)
def test_odd_columns(X, expected):
    detector = fit(X)
    assert detector.change_times_ == expected
    assert 0 <= detector.pvalue_ <= 1
    assert (detector.pvalue_ <= 0.05) == bool(expected)
    assert detector.summary()
    ChangePointDisplay.from_estimator(detector, X, ax=Figure().subplots())


def test_the_display_shows_what_moved(log):
    detector, ax = fit(log, time="date"), Figure().subplots()
    display = ChangePointDisplay.from_estimator(detector, log, time="date", ax=ax)
    assert display.curves["amount"] == pytest.approx(
        log.groupby("date")["amount"].mean().to_numpy()
    )
    assert "age missing" in display.curves
    assert display.changes[0, 0] == 40
    with pytest.raises(ValueError, match="same X and time"):
        ChangePointDisplay.from_estimator(detector, log[30:], time="date", ax=ax)


def test_weekends_in_raw_timestamps_are_warned_of():
    rng = np.random.default_rng(0)
    hours = np.sort(rng.uniform(0, 24 * 56, 2000))
    values = rng.normal(size=(2000, 1)) + 2 * (hours[:, None] // 24 % 7 > 4)
    detector = ChangePointDetector(random_state=0)
    with pytest.warns(UserWarning, match="rounded to the batch"):
        detector.fit(values, time=hours)
    assert not len(detector.fit(values, time=hours // 24).change_points_)


def days(count, rows=1):
    return pd.date_range("2024-01-01", periods=count).repeat(rows)


@pytest.mark.parametrize("rates", [(0.02, 0.1), (0.02, 0.2), (0.1, 0.02)])
def test_a_change_in_a_rare_flag_is_placed(rates):
    right = 0
    for seed in range(8):
        x = np.random.default_rng(seed).random(2000) < np.repeat(rates, 1000)
        detector = fit(pd.DataFrame({"failed": x}))
        low, high = detector.results_["time_low"], detector.results_["time_high"]
        right += len(low) == 1 and 700 < low[0] <= 1000 <= high[0] < 1300
        assert "deviation" not in detector.summary()
    assert right >= 6


def test_absent_days_shift_no_season_and_make_no_step():
    rng = np.random.default_rng(0)
    time = days(200)[rng.random(200) > 0.1]
    x = rng.normal(100, 5, len(time)) - 50 * (time.day_of_week > 4)
    detector = fit(x + 15 * (time >= "2024-04-15"), time=time)
    assert detector.seasons_["length"] == [7]
    assert detector.change_times_ == [datetime.date(2024, 4, 15)]
    kept = np.r_[0:100, 160:260]
    assert not fit(kept + rng.normal(0, 5, 200), time=days(260)[kept]).change_times_


def test_a_season_may_grow_with_the_trend():
    t, alarms = np.arange(365), 0
    for seed in range(5):
        mean = 100 * np.exp(t / 200) * np.where(t % 7 > 4, 0.5, 1)
        detector = fit(np.random.default_rng(seed).poisson(mean), time=days(365))
        assert detector.seasons_["length"] == [7]
        alarms += len(detector.change_times_)
    assert alarms <= 1


@pytest.mark.parametrize(
    "pattern", [np.sin(np.arange(36) * np.pi / 6), np.arange(96) % 12 == 11]
)
def test_months(pattern):
    t, noise = np.arange(len(pattern)), np.random.default_rng(0).lognormal(0, 0.03, 96)
    assert fit(1.01**t * (1 + 0.3 * pattern) * noise[t]).seasons_["length"] == [12]


def test_a_new_category_is_named_among_many():
    rng = np.random.default_rng(0)
    shop = np.char.add("s", rng.integers(0, 30, 24_000).astype(str))
    shop[20_000:][rng.random(4000) < 0.15] = "NEW"
    assert fit(shop, time=days(120, 200)).movements_["level"] == ["NEW"]


def test_an_outlier_does_not_reverse_a_movement():
    x = np.random.default_rng(0).normal(np.repeat([50, 60], 150), 5)
    x[40] = 99_999
    moved = fit(x).movements_
    assert moved["before"] + moved["after"] == pytest.approx([50, 60], abs=1.5)


def test_a_column_that_always_rises_is_searched():
    rng, t = np.random.default_rng(0), np.arange(24)
    X = np.c_[10 * t + rng.normal(0, 2, 24) + 200 * (t >= 12), rng.normal(size=24)]
    assert fit(X).change_times_ == [12]


def test_exact_steps_have_exact_places():
    found = fit(np.repeat([9.99, 10.99, 11.99, 12.99], 50)).results_
    assert found["time_low"] == found["time_high"] == [50, 100, 150]


@pytest.mark.parametrize("length", [2, 4, 6, 7])
def test_a_season_is_neither_a_multiple_nor_a_harmonic_of_itself(length):
    rng, t = np.random.default_rng(0), np.arange(200)
    x = rng.normal(size=200).cumsum() + 3 * (t % length == 0)
    assert fit(x).seasons_["length"] == [length]
