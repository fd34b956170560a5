"""Run length and power, against the theory and against planted changes."""

import numpy as np
import pytest
from scipy import stats

from sklearn_twosample import DriftMonitor
from sklearn_twosample._monitor import evidence
from sklearn_twosample._monitor.summaries import Summaries

by_chance = pytest.mark.filterwarnings("ignore:The reference has a trend")


def log(rng, means, sizes=40):
    time = np.repeat(np.arange(len(means)), sizes)
    return means[time] + rng.normal(size=(len(time), means.shape[1])), time


def watched(X, time, run_length=1000, reference=40):
    old = time < reference
    monitor = DriftMonitor(run_length, random_state=0).fit(X[old], time=time[old])
    return monitor.partial_fit(X[~old], time=time[~old])


def test_ranks_are_uniform_with_ties_and_unequal_sizes(rng):
    pvalues = []
    for _ in range(1000):
        totals = rng.choice([2, 10, 300], (15, 1))
        hits = rng.binomial(totals, rng.beta(2, 8, (15, 1)))
        periods = Summaries(hits.astype(np.int32), totals.astype(np.int32), hits)
        _, scores = evidence.gaps_and_scores(periods, np.arange(2), 10)
        pvalues.append(evidence.newest_pvalues(scores, rng)[0])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_detector_is_the_sum_of_products_that_defines_it(rng):
    pvalues, detectors = rng.random(12), np.zeros((1, 4))
    for p in pvalues:
        detectors = evidence.updated_detectors(detectors, evidence.bets(np.array([p])))
    for k, found in zip(evidence.POWERS, detectors[0], strict=True):
        density = stats.beta(k, 1).pdf(pvalues)
        assert found == pytest.approx(sum(density[t:].prod() for t in range(12)))


@by_chance
@pytest.mark.parametrize("sizes", ["equal", "unequal", "falling"])
def test_false_alarms_are_a_run_length_apart(rng, sizes):
    periods = alarms = 0
    for _ in range(30):
        counts = {
            "equal": 40,
            "unequal": rng.choice([3, 30, 200], 80),
            "falling": np.repeat([100, 10], [20, 60]),
        }[sizes]
        X, time = log(rng, 0.2 * rng.standard_t(3, (80, 1)), counts)
        monitor = watched(X, time, run_length=30, reference=20)
        periods += (~monitor.history_["alarm"]).sum() + monitor.alarm_
        alarms += monitor.alarm_
    assert periods / max(alarms, 1) >= 30


@by_chance
def test_a_shift_is_found_soon_and_named_and_dated(rng):
    found = []
    for _ in range(15):
        means = 0.1 * rng.normal(size=(70, 3))
        means[50:, 2] += 0.8
        results = watched(*log(rng, means)).results_
        found.append([results[key][0] for key in ("feature", "since", "alarm_time")])
    columns, since, alarms = np.transpose(found)
    assert (columns == 2).mean() > 0.9
    assert np.median(np.abs(since - 50)) <= 1
    assert np.median(alarms) <= 56


@by_chance
def test_a_small_change_is_dated_from_its_start(rng):
    errors, delays = [], []
    for _ in range(9):
        means = 0.1 * rng.normal(size=(220, 1))
        means[150:] += 0.35
        results = watched(*log(rng, means), reference=140).results_
        errors.extend(np.abs(results["since"] - 150))
        delays.extend(results["alarm_time"] - 150)
    assert np.median(errors) <= np.median(delays) / 2
