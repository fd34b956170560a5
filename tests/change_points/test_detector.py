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
