"""Each special rule of the detector, on a log that goes wrong without it.

Many rules decide only borderline logs, so a case may name the seed of such a log. A
change of method that fails one case is to be judged by ``benchmarks.change_points``.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sklearn_twosample import ChangePointDetector
from sklearn_twosample._change_points import analysis, log, search, trends
from sklearn_twosample._change_points.placing import Place, merged
from sklearn_twosample._change_points.pruning import Change
from sklearn_twosample._change_points.series import Series, scan_pvalue
from sklearn_twosample._change_points.steps import Stretch
from sklearn_twosample._input.times import read_periods

TIME = np.arange(300)
RAMP = TIME / 300
LATE = TIME >= 120
LONG = np.arange(6000)


def noise(rng, *shape):
    return rng.normal(size=shape or 300)


def autoregressive(rng, rho, size=300, *width):
    innovations = noise(rng, size + 100, *width)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], innovations, axis=0)[100:]


def steps(rng, lengths, height, width):
    means = height * noise(rng, len(lengths), width)
    return noise(rng, sum(lengths), width) + np.repeat(means, lengths, axis=0)


def days(rng, sizes, means):
    day = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame({"time": day, "x": noise(rng, len(day)) + means[day]})


def wave(length, time=TIME):
    return np.sin(2 * np.pi * time / length)


def fit(X):
    time = "time" if isinstance(X, pd.DataFrame) else None
    return ChangePointDetector(random_state=0).fit(X, time=time)


class Case(NamedTuple):
    make: Callable
    #: The true times, each of which must lie in the range of its own change.
    changes: Sequence[int]
    seasons: Sequence[float] = ()
    #: The most periods by which a range's ends may differ.
    widest: float = np.inf
    seed: int | list[int] = 0


CASES = {
    "a rare category does not rule the distances": Case(
        lambda rng: pd.DataFrame(
            {
                "time": TIME,
                "x": np.where(
                    LATE, rng.choice([-1, 1], 300) + noise(rng) / 5, noise(rng)
                ),
                "kind": rng.choice(list("abcdefghijk"), 300, p=[0.9] + [0.01] * 10),
            }
        ),
        changes=[120],
        seed=1,
    ),
    "heavy tails get normal scores": Case(
        lambda rng: rng.lognormal(size=300) * (1 + LATE), changes=[120], widest=60
    ),
    "light tails keep their values": Case(
        lambda rng: noise(rng, 14, 2) + 5 * (TIME[:14, None] >= 7), changes=[7]
    ),
    "far values are clipped": Case(
        lambda rng: noise(rng) + 10 * RAMP + 4 * LATE + 1e9 * (TIME == 50),
        changes=[120],
    ),
    "a rare flag is not clipped away": Case(
        lambda rng: rng.random(300) < 0.25 * (TIME >= 260), changes=[260]
    ),
    "an axis without variance is not whitened": Case(
        lambda rng: np.tile(noise(rng) * (1 + LATE), (2, 1)).T, changes=[120]
    ),
    "cells are weighted by their rows": Case(
        lambda rng: days(rng, rng.choice([1, 5, 200], 60), 0.5 * (TIME >= 25)),
        changes=[25],
    ),
    "regular steps are no season": Case(
        lambda rng: noise(rng) + 6 * (TIME // 30),
        changes=[30, 60, 90, 120, 150, 180, 210, 240, 270],
    ),
    "a staircase goes one way": Case(
        lambda rng: noise(rng).cumsum() + 3 * (TIME % 7 > 4), changes=[], seasons=[7]
    ),
    "a season may grow": Case(
        lambda rng: noise(rng) + (4 + 12 * RAMP) * wave(12) + 1.5 * LATE,
        changes=[120],
        seasons=[12],
        widest=20,
    ),
    "a season is fitted with the trend": Case(
        lambda rng: noise(rng) + 3 * wave(60) + 10 * RAMP, changes=[], seasons=[60]
    ),
    "gaps are filled for the spectrum": Case(
        lambda rng: pd.DataFrame({"time": TIME, "x": noise(rng) + 2 * wave(30)})[
            rng.random(300) < 0.8
        ],
        changes=[],
        seasons=[30],
    ),
    "the spectrum finds any length": Case(
        lambda rng: noise(rng) + wave(25), changes=[], seasons=[25]
    ),
    "the phases show a sharp peak": Case(
        lambda rng: noise(rng, 35) + 6 * (TIME[:35] % 7 == 0), changes=[], seasons=[7]
    ),
    "there may be several seasons": Case(
        lambda rng: noise(rng) + 3 * wave(7) + 3 * wave(30), changes=[], seasons=[7, 30]
    ),
    "seasons of nearly one length are one": Case(
        lambda rng: noise(rng) / 5 + (2 + wave(50)) * wave(3.3),
        changes=[],
        seasons=[3.3],
    ),
    "the rounding of an exact curve is not searched": Case(
        lambda rng: (RAMP - rng.random()) ** 2, changes=[], seed=2
    ),
    "the innovations of counts are not searched": Case(
        lambda rng: rng.poisson(1 + 10 * np.linspace(0, 1, 600)),
        changes=[],
        seed=[4, 0],
    ),
    "ties are no memory at the first look": Case(
        lambda rng: (
            rng.lognormal(size=300) * (rng.random(300) < 0.7 * LATE * (TIME < 200))
        ),
        changes=[120, 200],
        seed=10,
    ),
    "nor are few values at the second": Case(
        lambda rng: (rng.random(300) < 0.1).cumsum() % 2, changes=[], seed=2
    ),
    "memory gets a second look": Case(
        lambda rng: noise(rng, 600) * (1 + 2 * (LONG[:600] >= 240)) + LONG[:600] / 30,
        changes=[240],
    ),
    "overlapping ranges are one change": Case(
        lambda rng: np.c_[noise(rng) + 10 * RAMP + 3 * LATE, noise(rng) + 0.8 * LATE],
        changes=[120],
        seed=1,
    ),
    "periods lose their season before a change is placed": Case(
        lambda rng: noise(rng, 6000) + 30 * wave(14, LONG) + 3 * (LONG >= 2441),
        changes=[2441],
        seasons=[14],
        seed=4,
    ),
    "a faint change keeps its range of cells": Case(
        lambda rng: noise(rng, 6000) + LONG / 300 + 3 * (LONG >= 2401),
        changes=[2401],
        seed=16,
    ),
    "a failing split does not move": Case(
        lambda rng: (
            rng.lognormal(size=(90, 4))
            + np.repeat(1.5 * noise(rng, 4, 4), [40, 12, 10, 28], axis=0)
        ),
        changes=[40, 52, 62],
        seed=60,
    ),
    "weak neighbours are one slope": Case(
        lambda rng: noise(rng, 300, 6) + 3 * (RAMP[:, None] - 0.5) ** 2, changes=[]
    ),
    "only half of the failures go": Case(
        lambda rng: (
            noise(rng, 120) * np.repeat([1, 5, 1, 1], 30) + np.repeat([0, 0, 0, 2], 30)
        ),
        changes=[30, 60, 90],
        seed=4,
    ),
    "neighbours do not go together": Case(
        lambda rng: noise(rng, 100) + 3 * np.isin(TIME[:100], range(40, 46)),
        changes=[40, 46],
        seed=19,
    ),
    "a step must beat a parabola": Case(
        lambda rng: noise(rng, 300, 6) + 3 * (RAMP[:, None] - 0.5) ** 2,
        changes=[],
        seed=1,
    ),
    "another set of features may hold": Case(
        lambda rng: (
            noise(rng, 120)
            + 3 * np.repeat([0, 1, 0, 1, 2, 0], [25, 10, 30, 15, 25, 15])
        ),
        changes=[25, 35, 65, 80, 105],
        seed=5,
    ),
    "memory widens the range": Case(
        lambda rng: autoregressive(rng, 0.3, 120, 5) + 1.2 * (TIME[:120, None] >= 50),
        changes=[50],
        seed=18,
    ),
    "a cell is left out of its own score": Case(
        lambda rng: noise(rng, 80, 20) + 0.45 * (TIME[:80, None] >= 30), changes=[30]
    ),
    "an odd cell does not blur the place": Case(
        lambda rng: noise(rng, 100) + 2 * (TIME[:100] >= 40) + 9 * (TIME[:100] == 34),
        changes=[40],
        widest=3,
        seed=10,
    ),
    "the odds of discrete scores are fitted again": Case(
        lambda rng: rng.random(300) < 0.02 + 0.2 * LATE, changes=[120]
    ),
    "nearby segments show the memory": Case(
        lambda rng: autoregressive(rng, 0.8) + 12 * (TIME // 60 % 2),
        changes=[60, 120, 180, 240],
        seed=3,
    ),
    "the noise near a split counts": Case(
        lambda rng: (noise(rng) * np.exp(3 * RAMP)).cumsum(), changes=[], seed=2
    ),
    "curves are tested with caution": Case(
        lambda rng: noise(rng, 600, 3) + 20 / (1 + np.exp(6 - LONG[:600, None] / 50)),
        changes=[],
    ),
    "heavy tails count in a random walk": Case(
        lambda rng: rng.standard_t(2, 300).cumsum(), changes=[]
    ),
    "the splits of a rough series count in full": Case(
        lambda rng: autoregressive(rng, 0.9, 80), changes=[], seed=2
    ),
    "unlikely models count by their odds": Case(
        lambda rng: noise(rng, 60) + 5 * (TIME[:60] >= 56), changes=[56]
    ),
    "a wander needs evidence of its own": Case(
        lambda rng: noise(rng, 300, 3) + np.outer(LATE, [0.7, 0, 0]),
        changes=[120],
        seed=3,
    ),
    "permuted cells need no second test": Case(
        lambda rng: noise(rng, 40) + 1.3 * (TIME[:40] >= 15), changes=[15], seed=5
    ),
    "a jump is no sign of heavy tails": Case(
        lambda rng: autoregressive(rng, 0.9) + 3 * LATE, changes=[120], seed=1
    ),
    "an invisible jump is no change": Case(
        lambda rng: 1000 * RAMP + noise(rng) / 10 + 2 * LATE, changes=[]
    ),
    "a bump on a trend needs both ends": Case(
        lambda rng: noise(rng) + 20 * RAMP + 3 * (LATE & (TIME < 130)),
        changes=[120, 130],
        seed=2,
    ),
    "a change must beat a polynomial": Case(
        lambda rng: noise(rng) + RAMP, changes=[], seed=1
    ),
    "a bend need not beat it": Case(
        lambda rng: noise(rng) + 10 * np.abs(RAMP - 0.4), changes=[120], seed=4
    ),
    "outliers on a trend get no weight": Case(
        lambda rng: noise(rng) + 20 * RAMP + 4 * LATE + 15 * (rng.random(300) < 0.03),
        changes=[120],
    ),
    "nor does a cell that holds a jump": Case(
        lambda rng: noise(rng) + 60 * RAMP + 20 * LATE + 10 * (TIME == 119),
        changes=[120],
    ),
    "a cell of few rows may lie far out": Case(
        lambda rng: days(
            rng, np.where(TIME[:80] % 9 < 6, 200, 1), TIME / 50 + 0.3 * (TIME >= 33)
        ),
        changes=[33],
        seed=7,
    ),
    "bursts do not inflate the lead of a memory": Case(
        lambda rng: (
            rng.lognormal(size=300) * (rng.random(300) < 0.7 * LATE * (TIME < 200))
        ),
        changes=[120, 200],
    ),
    "outliers stay among the innovations": Case(
        lambda rng: noise(rng) + 40 * RAMP + 15 * noise(rng) * (TIME >= 270),
        changes=[270],
        seed=5,
    ),
    "the innovations of a trend are differenced": Case(
        lambda rng: noise(rng, 600, 3) + 20 / (1 + np.exp(6 - LONG[:600, None] / 50)),
        changes=[],
        seed=1,
    ),
    "few cells have few orders": Case(
        lambda rng: rng.random((60, 3)) < 0.06, changes=[], seed=30
    ),
    "far cells are pulled in": Case(
        lambda rng: np.c_[noise(rng) + LATE, rng.random((300, 10)) < 0.01],
        changes=[120],
        widest=12,
        seed=4,
    ),
    "and the axes that they spanned are dropped": Case(
        lambda rng: np.c_[noise(rng) + LATE, rng.random((300, 10)) < 0.01],
        changes=[120],
        seed=2,
    ),
    "rare values have a Poisson tail": Case(
        lambda rng: rng.lognormal(size=300) * (rng.random(300) < 0.1),
        changes=[],
        seed=1,
    ),
    "the runners-up get a closer look": Case(
        lambda rng: (
            rng.standard_t(3, (100, 5)) * (rng.random((100, 5)) < [1, 1, 1, 0.2, 0.1])
            + np.repeat(1.5 * noise(rng, 3, 5) * [1, 1, 1, 0, 0], [55, 12, 33], axis=0)
        ),
        changes=[55, 67],
        seed=43,
    ),
    "uneven cells need the beta tail too": Case(
        lambda rng: days(rng, 1 + TIME[:60] ** 2 // 30, 0 * TIME).assign(
            x=lambda log: np.exp(log.x)
        ),
        changes=[],
        seed=3,
    ),
    "a short stretch keeps a few axes": Case(
        lambda rng: steps(rng, [30, 12, 50, 20, 8, 60, 25, 15, 80], 1.5, 5),
        changes=[30, 42, 92, 112, 120, 180, 205, 220],
        seed=5,
    ),
    "a doubtful split is permuted": Case(
        lambda rng: (
            rng.lognormal(size=(90, 4))
            + np.repeat(1.5 * noise(rng, 4, 4), [40, 12, 10, 28], axis=0)
        ),
        changes=[40, 52, 62],
        seed=56,
    ),
}


@pytest.mark.filterwarnings("ignore:Each row counts as a period")
@pytest.mark.parametrize("rule", CASES)
def test_rule(rule):
    case = CASES[rule]
    detector = fit(case.make(np.random.default_rng(case.seed)))
    lows, highs = detector.results_["time_low"], detector.results_["time_high"]
    assert len(lows) == len(case.changes)
    for low, time, high in zip(lows, case.changes, highs, strict=True):
        assert low <= time <= high
        assert high - low <= case.widest
    assert sorted(detector.seasons_["length"]) == pytest.approx(case.seasons, rel=0.03)


def log_of(X):
    periods = read_periods(X, None)
    return log.Log(periods.table, np.arange(len(X) + 1), periods.values, 0)


def search_of(X):
    cells = log_of(X)
    return search.Search(cells, cells.scores)


def test_a_rare_flag_has_no_outliers_and_so_no_trend():
    flags = np.random.default_rng(0).random(300) < 0.5 * (TIME >= 200)
    assert fit(flags).trends_ == []


def test_the_memory_of_a_skewed_column_is_seen_in_its_scores():
    assert fit(np.exp(autoregressive(np.random.default_rng(0), 0.8))).trends_ == [0]


@pytest.mark.parametrize(("lead", "is_alone"), [(8.0, False), (11.0, True)])
def test_memory_needs_twice_the_lead_at_the_second_look(
    rng, monkeypatch, lead, is_alone
):
    leads, searched = iter([0.0, lead, 0.0]), []

    def changes(self, alpha):
        searched.append(self)
        return [], 1.0

    monkeypatch.setattr(trends.SourceSeries, "lead", lambda *_: next(leads))
    monkeypatch.setattr(trends.SourceSeries, "changes", changes)
    fit(noise(rng) + 4 * LATE)
    assert bool(searched) == is_alone


def test_only_uneven_sources_are_looked_at_for_memory(rng):
    cells = log_of(np.c_[noise(rng), noise(rng) + LATE])
    assert analysis._uneven_sources(cells, [0, 120, 300]) == {1: 1}


def test_a_change_that_was_pruned_too_soon_gets_a_second_round(rng, monkeypatch):
    rounds, pruned = [], search.pruned

    def losing_one_at_first(*arguments):
        changes, pvalue = pruned(*arguments)
        rounds.append(changes)
        return changes[:1] if len(rounds) == 1 else changes, pvalue

    monkeypatch.setattr(search, "pruned", losing_one_at_first)
    changes, _ = search_of(noise(rng) + 8 * (TIME // 100 == 1)).changes(0.05)
    assert [change.split for change in changes] == [100, 200]


def test_a_change_beyond_doubt_need_not_show_in_a_wider_search(rng):
    among_noise = search_of(noise(rng))
    among_noise._cached_best_change = lambda *_: Change(40, 1e-20, 20, 50)
    assert (
        among_noise._between_neighbours(0.05, [0, 20, 40, 50, 300], 2).pvalue == 1e-20
    )


def test_rare_values_at_one_end_do_not_hide_a_central_split():
    flags = np.random.default_rng(6).random(300) < 0.03 + 0.1 * (TIME >= 150)
    cells = flags[:, None].astype(float)
    (step,) = Stretch(Series([cells], np.ones(300)), 0, 300, 0).steps
    assert 100 < step.split < 200


def test_a_best_split_that_is_ordinary_has_a_pvalue_of_one():
    assert scan_pvalue(0.008, 1, 99, 98) == 1


@pytest.mark.parametrize(
    ("last", "others", "expected"),
    [(1, 0, []), (4, np.tile([1, -1], 150), []), (9, np.tile([1, -1], 150), [0])],
    ids=["one rare row", "under three median moves", "far"],
)
def test_which_last_period_stands_out(last, others, expected):
    cells = log_of(np.where(TIME == 299, last, others))
    cells.means = np.where(TIME == 299, 1.5 * last, others)[:, None]
    assert cells.late_outliers().tolist() == expected


def test_a_last_period_without_values_does_not_stand_out(rng):
    x = np.where(TIME == 299, np.nan, RAMP + noise(rng) / 1000)
    assert log_of(x).late_outliers().tolist() == []


@pytest.mark.parametrize(("size", "expected"), [(19, []), (20, [0])])
def test_a_counter_rises_evenly_in_twenty_rows(rng, size, expected):
    assert log_of(np.c_[TIME, rng.random(300).cumsum()][:size]).counters == expected


@pytest.mark.parametrize("n_names", [20, 300])
def test_categories_with_one_row_are_no_sources(n_names):
    assert log_of(np.char.add("user ", TIME[:n_names].astype(str))).sources == []


def test_a_short_log_has_no_season():
    assert fit(TIME[:23] % 5 == 0).seasons_["length"] == []


def test_a_length_near_a_usual_one_is_not_rounded_to_it(rng):
    lengths = fit(noise(rng) + 2 * wave(23.2)).seasons_["length"]
    assert lengths == pytest.approx([23.2], abs=0.3)


@pytest.mark.parametrize(("cell", "n_changes"), [(51, 1), (52, 2)])
def test_two_changes_leave_a_segment_between_them(cell, n_changes):
    places = [Place(k, k, k, k, 0.01, frozenset([k]), np.inf) for k in (50, cell)]
    assert len(merged(places)) == n_changes
