import numpy as np
import pytest

from sklearn_twosample import DriftMonitor

DAYS = np.arange(9000) // 100


def watched(values, reference=60):
    old, monitor = reference > DAYS, DriftMonitor(random_state=0)
    monitor.fit(values[old, None], time=DAYS[old])
    return monitor.partial_fit(values[~old, None], time=DAYS[~old])


def test_many_categories_collapse_into_one(rng):
    codes = np.char.add("c", rng.integers(300, size=9000).astype(str))
    assert not watched(codes).alarm_
    results = watched(np.where(DAYS >= 70, "unknown", codes)).results_
    assert results["since"].tolist() == [70]
    assert "'unknown'" in results["description"][0]


def test_changes_in_the_far_tail(rng):
    amounts = rng.gamma(2, 20, 9000) * (rng.random(9000) < 0.03)
    assert watched(amounts * np.where(DAYS >= 65, 100, 1)).alarm_
    is_sentinel = (DAYS >= 65) & (rng.random(9000) < 0.03)
    assert watched(np.where(is_sentinel, -999, rng.normal(size=9000))).alarm_


def test_a_lasting_change_after_a_blip_is_dated_too(rng):
    monitor = watched(rng.normal(size=9000) + 5 * ((DAYS == 62) | (DAYS >= 78)))
    assert monitor.results_["since"].tolist() == [62, pytest.approx(78, abs=2)]


def test_means_that_an_old_outlier_turns_round_are_not_quoted(rng):
    values = rng.normal(10, 1, 9000) + 2 * (DAYS >= 70)
    assert "the mean went" in watched(values).results_["description"][0]
    values[5] = 999_999
    assert "the mean went" not in watched(values).results_["description"][0]


def test_a_short_reference_and_an_outage_in_it_are_warned_of(rng):
    values = rng.normal(size=9000)
    with pytest.warns(UserWarning, match="reference of only 14 periods"):
        watched(values, reference=14)
    with pytest.warns(UserWarning, match="has no values at 30"):
        watched(np.where(DAYS == 30, np.nan, values))
