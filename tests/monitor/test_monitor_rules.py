"""Each special rule of the monitor, on an input that needs it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sklearn_twosample import DriftMonitor
from sklearn_twosample._monitor import dependence, evidence
from sklearn_twosample._monitor.summaries import Summaries

TIME = np.arange(60)
NO_PHASES = np.zeros(60, np.intp)


def scores_of(hits, sizes, usual_size, dependence=None):
    """The scores of one column, from its counts by period and event."""
    hits = np.reshape(hits, (len(hits), -1)).astype(np.int32)
    totals = np.broadcast_to(np.reshape(sizes, (-1, 1)), hits.shape).astype(np.int32)
    bounds = np.array([0, hits.shape[1]])
    periods = Summaries(hits, totals, np.zeros((len(hits), 1)))
    return evidence.gaps_and_scores(periods, bounds, usual_size, dependence)[1][:, 0]


def test_after_a_fall_in_traffic_periods_score_lower_and_not_higher(rng):
    sizes = np.repeat([1000, 100], [200, 600])
    scores = scores_of(rng.binomial(sizes, 0.5), sizes, 1000)
    assert scores[200:].mean() < 0.9 * scores[:200].mean()


def test_small_periods_do_not_hide_a_fault_in_a_full_one(rng):
    sizes = np.repeat([1000, 10, 1000], [40, 100, 1])
    hits = np.append(rng.binomial(sizes[:-1], 0.5), 600)
    assert scores_of(hits, sizes, 1000)[-1] > 4


def test_one_row_of_a_rare_event_is_no_extreme_score():
    assert scores_of(TIME == 59, 100, 100)[-1] < 3


def test_a_period_without_values_has_no_gap_in_their_shares():
    sizes = np.where(TIME == 59, 0, 100)
    assert scores_of(np.where(TIME < 20, 100, 0), sizes, 100)[-1] == 0


def test_single_rows_are_ranked_by_how_far_out_they_are():
    scores = scores_of(TIME[:, None] > np.arange(5, 60, 5), 1, 1)
    assert scores[59] > scores[52] > scores[42]


def test_a_period_that_is_alone_in_its_phase_is_not_set_against_itself(rng):
    hits = np.append(rng.binomial(100, 0.3, 59), 90)
    phases = np.append(TIME[:59] % 5, 6)
    cycle = evidence.Dependence(phases, np.array([True]), np.zeros(1))
    assert scores_of(hits, 100, 100, cycle)[-1] > 5


def test_the_first_period_is_no_record_for_want_of_a_forecast(rng):
    shares = 0.5 + 0.01 * lfilter([1], [1, -0.95], rng.normal(size=60), zi=[8])[0]
    memory = evidence.Dependence(NO_PHASES, np.array([False]), np.array([0.95]))
    assert scores_of(shares * 10**5, 10**5, 10**5, memory)[0] < 4


def test_the_evidence_of_a_long_alarm_stays_finite():
    detectors = np.zeros(1)
    for _ in range(400):
        detectors = evidence.updated_detectors(detectors, np.array([50.0]))
    assert np.isfinite(detectors).all()


@pytest.mark.parametrize(("record", "newest", "run_length"), [(0, 1, 1000), (3, 4, 10)])
def test_an_ordinary_score_is_never_extreme(record, newest, run_length):
    scores = np.append(np.full(99, record), newest)[:, None]
    assert not evidence.newest_is_extreme(scores, run_length).any()


def test_a_faint_cycle_counts_only_beside_a_clear_one(rng):
    weekend = TIME % 7 > 4
    noise, phases = rng.normal(size=(60, 2)), [TIME % 7]
    for height in np.arange(0, 3, 0.05):
        gaps = noise + np.outer(weekend, [height, 5])
        if dependence.find_cyclic(gaps, np.arange(3), TIME, phases)[1][0]:
            break
    assert dependence.find_cyclic(gaps[:, :1], np.arange(2), TIME, phases) is None


def test_faint_autocorrelation_counts_only_beside_a_clear_one(rng):
    def find(gaps):
        bounds = np.arange(gaps.shape[1] + 1)
        return dependence.find_autocorrelated(gaps, bounds, [1], NO_PHASES, 0)

    noise = rng.normal(size=60)
    for rho in np.arange(-0.3, 0.9, 0.03):
        gaps = np.c_[lfilter([1], [1, -rho], noise), TIME]
        if find(gaps)[0]:
            break
    assert not find(gaps[:, :1]).any()


def test_periods_are_exchanged_only_within_phases():
    assert (dependence._orders(TIME % 6, 0) % 6 == TIME % 6).all()


def test_the_autocorrelation_of_a_short_series_is_not_understated(rng):
    gaps = lfilter([1], [1, -0.6], rng.normal(size=(80, 500)), axis=0)[50:]
    assert 0.53 < dependence.rank_autocorrelations(gaps).mean() < 0.65
    assert dependence.rank_autocorrelations(TIME[:, None]) < 1


@pytest.mark.parametrize(("rho", "is_doubted"), [(0.3, False), (0.8, True)])
def test_an_autocorrelation_near_one_is_doubted(rng, rho, is_doubted):
    found = dependence.find_still_dependent(
        rng.normal(size=(60, 1)), np.arange(2), np.array([rho]), NO_PHASES, 0
    )
    assert found.tolist() == [is_doubted]


def test_the_mean_of_a_few_rows_is_not_stored(rng):
    monitor = DriftMonitor(random_state=0).fit(
        rng.normal(size=240), time=TIME.repeat(4)
    )
    assert np.isnan(monitor._state_["summaries"]["means"]).all()


@pytest.mark.parametrize(("rows", "missing"), [(2, 0.3), (25, 0.95)])
def test_a_period_that_is_empty_by_chance_is_no_outage(rng, recwarn, rows, missing):
    values = np.where(rng.random(60 * rows) < missing, np.nan, rng.random(60 * rows))
    DriftMonitor(random_state=0).fit(values, time=TIME.repeat(rows))
    assert not [warning for warning in recwarn if "no values" in str(warning.message)]
