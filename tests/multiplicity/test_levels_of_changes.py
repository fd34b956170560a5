"""A change in time allows for the splits, stretches and columns that were searched."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._change_points import analysis, trends
from sklearn_twosample._change_points import search as search_module
from sklearn_twosample._change_points.log import Log
from sklearn_twosample._change_points.memory import EdgeTest, assess_edge
from sklearn_twosample._change_points.movements import Movements
from sklearn_twosample._change_points.placing import Place
from sklearn_twosample._change_points.pruning import Change
from sklearn_twosample._change_points.search import Search
from sklearn_twosample._change_points.series import Series, scan_pvalue
from sklearn_twosample._change_points.steps import BestSplit, Step, Stretch
from sklearn_twosample._input.times import read_periods
from sklearn_twosample._time import cycles, spectrum


def log_of(X):
    periods = read_periods(X, None)
    return Log(periods.table, np.arange(len(X) + 1), periods.values, 0)


def search_of(X):
    log = log_of(X)
    return Search(log, log.scores)


def with_step(rng, size, at, height, width=1):
    return rng.normal(size=(size, width)) + height * (np.arange(size) >= at)[:, None]


def test_the_best_split_of_noise_is_seldom_significant(rng):
    size = 60
    y = stats.zscore(rng.normal(size=(2000, size)), axis=1)
    before = np.arange(1, size)
    explained = np.cumsum(y, axis=1)[:, :-1] ** 2 / (before * (size - before))
    pvalues = [scan_pvalue(own, 1, size - 1, size - 1) for own in explained.max(axis=1)]
    assert 0.02 < np.mean(np.array(pvalues) <= 0.05) < 0.08


def test_the_sets_of_features_share_the_level():
    p, basis = stats.beta.sf(0.3, 2 / 2, (39 - 2) / 2), np.zeros((40, 2))
    steps = [Step(kind, 20, 0.3, basis, np.zeros(2), 1, 20) for kind in range(3)]
    assert sum(p / step.pvalue() for step in steps) == pytest.approx(1)


def test_the_best_interval_of_noise_is_seldom_significant(rng):
    noise = (Series(list(own), np.ones(64)) for own in rng.normal(size=(200, 3, 64, 1)))
    pvalues = np.array(
        [Stretch(series, 0, 64, 0).best_split.pvalue for series in noise]
    )
    assert 0.02 < np.mean(pvalues <= 0.1) < 0.15


def test_a_split_that_was_searched_for_counts_for_less_than_a_known_one(rng):
    y, weights = with_step(rng, 100, 50, 1.5).ravel(), np.ones(100)
    known = assess_edge(y, weights, [0, 50, 100], 1, is_searched=False).pvalue
    assert 2 * known < assess_edge(y, weights, [0, 50, 100], 1).pvalue <= 100 * known


@pytest.mark.parametrize(("height", "is_change"), [(0, False), (4, True)])
def test_a_quarter_of_the_series_gets_a_quarter_of_the_level(
    rng, monkeypatch, height, is_change
):
    # The second test, for memory, is taken as passed, which leaves the split's own.
    monkeypatch.setattr(
        search_module, "assess_edge", lambda *_, **__: EdgeTest(0.0, 0, 1.0)
    )
    search = search_of(with_step(rng, 200, 25, height, width=2))
    own = Stretch(search.series, 0, 50, 0).split_pvalue(0.05 / 4)
    found = search._best_change(0.05, (0,), (50,)).pvalue
    assert (found <= 0.05) == is_change
    assert_allclose(found, 4 * own)


def test_a_bump_must_stand_out_in_a_search_that_knows_neither_end(rng):
    search = search_of(rng.normal(size=(200, 1)))
    search._cached_best_change = lambda *_: Change(40, 1e-6, 20, 50)
    search._stretch = lambda *_: SimpleNamespace(best_split=BestSplit(0.002, 40))
    # The shorter of the two searches, from 0 to 50, covers a quarter of the series.
    found = search._between_neighbours(0.05, [0, 20, 40, 50, 200], 2)
    assert found.pvalue == pytest.approx(4 * 0.002)


@pytest.mark.parametrize(("overall", "expected"), [(0.03, {0.03}), (0.06, set())])
def test_no_change_is_surer_than_the_search_as_a_whole(
    rng, monkeypatch, overall, expected
):
    monkeypatch.setattr(Search, "pvalue", overall)
    changes, p = search_of(with_step(rng, 100, 50, 4, width=2)).changes(0.05)
    assert {change.pvalue for change in changes} == expected
    assert p == overall


def test_a_quarter_of_a_wandering_column_gets_a_quarter_of_the_level(rng, monkeypatch):
    monkeypatch.setattr(trends, "assess_edge", lambda *_: EdgeTest(0.002, 0, 1.0))
    y = with_step(rng, 200, 25, 6).ravel()
    column = trends.SourceSeries(y, np.ones(200), np.arange(200))
    found = column._between_neighbours([0, 25, 50, 200], 1)
    assert found.pvalue == pytest.approx(4 * 0.002)


@pytest.mark.parametrize("strongest", range(3))
def test_the_table_and_the_columns_searched_alone_share_the_level(
    rng, monkeypatch, strongest
):
    levels, own = [], np.where(np.arange(3) == strongest, 1e-4, 1e-3)

    def changes(self, alpha):
        p, split = own[len(levels)], 25 * (len(levels) + 1)
        levels.append(alpha)
        return [Change(split, p, 0, 100, -10.0 * abs(np.arange(101) - split))], p

    monkeypatch.setattr(trends.SourceSeries, "changes", changes)
    monkeypatch.setattr(Search, "changes", changes)
    log = log_of(rng.normal(size=(100, 4)))
    found = analysis._segmented(log, Search(log, log.scores), [0, 1], 0.05)
    assert sum(levels) == pytest.approx(0.05)
    # Bonferroni's correction, with each search's part of the level for its weight.
    expected = own * 0.05 / levels
    assert_allclose([place.pvalue for place in found.places], expected)
    assert found.pvalue == pytest.approx(expected.min())


@pytest.mark.parametrize(("width", "is_alone"), [(1, True), (20, False)])
def test_borderline_memory_counts_alone_but_not_among_many_columns(
    rng, monkeypatch, width, is_alone
):
    searched = []

    def changes(self, alpha):
        searched.append(self)
        return [], 1.0

    monkeypatch.setattr(trends.SourceSeries, "lead", lambda *_: 8.0)
    monkeypatch.setattr(trends.SourceSeries, "changes", changes)
    ts.ChangePointDetector(random_state=0).fit(with_step(rng, 100, 50, 4, width))
    assert bool(searched) == is_alone


@pytest.mark.parametrize("width", [1, 50])
def test_a_movement_allows_for_the_mean_and_the_spread_of_every_column(rng, width):
    # Differences of noise have no positive memory, so Student's test applies.
    X = np.tile(np.diff(rng.random((61, 1)), axis=0), width)
    X[30:, 0] += 0.4
    log, p = log_of(X), stats.ttest_ind(X[:30, 0], X[30:, 0]).pvalue
    place = Place(30, 30, 30, 30, 0.0, frozenset([None]), np.inf)

    def moved(alpha):
        return [
            own.column for own in Movements(log, log.scores, {}, [place], alpha).at(0)
        ]

    assert moved(2 * width * p * 1.02) == [0]
    assert moved(2 * width * p / 1.02) == []


def weekly_cycle(X):
    days = np.arange(len(X))
    return cycles.find_cycle(X, days, [days % 7], 0.001)


@pytest.mark.parametrize(
    "find",
    [weekly_cycle, spectrum.spectral_season],
    ids=["phases", "spectrum"],
)
def test_a_borderline_season_is_found_alone_but_not_among_many_columns(rng, find):
    noise, wave = rng.normal(size=(140, 1)), np.sin(np.arange(140) * 2 * np.pi / 7)
    columns = (noise + height * wave[:, None] for height in np.arange(0.1, 5, 0.02))
    faintest, others = next(filter(find, columns)), np.tile(noise, 200)
    assert find(np.hstack([faintest, others])) is None
    assert find(np.hstack([noise + 5 * wave[:, None], others])) is not None


def test_the_best_frequency_of_noise_is_seldom_a_season(rng):
    noise = rng.normal(size=(200, 400, 1))
    assert sum(spectrum.spectral_season(own) is not None for own in noise) <= 4


def test_the_permutations_repeat_the_whole_search(rng):
    noise = (Series(list(own), np.ones(32)) for own in rng.normal(size=(100, 3, 32, 1)))
    pvalues = np.array([Stretch(series, 0, 32, 0).pvalue for series in noise])
    assert 0.1 < np.mean(pvalues <= 0.2) < 0.3


def test_the_test_for_memory_gets_its_features_part_of_the_level(rng, monkeypatch):
    monkeypatch.setattr(
        search_module, "assess_edge", lambda *_, **__: EdgeTest(0.01, 0, 1.0)
    )
    search = search_of(with_step(rng, 100, 50, 4, width=2))
    # The means show this change, and they have half of the level.
    assert search._best_change(0.05, (0,), (100,)).pvalue == pytest.approx(0.02)


def test_steps_pay_for_their_choice_when_set_against_a_memory(rng, monkeypatch):
    charged = []

    def lead(self, models, edges, penalty=0):
        charged.append((penalty, len(edges) - 2))
        return 0.0

    monkeypatch.setattr(trends.SourceSeries, "lead", lead)
    ts.ChangePointDetector(random_state=0).fit(with_step(rng, 100, 50, 4))
    penalty, n_steps = charged[0]
    # Each step was picked from about 100 places.
    assert n_steps > 0
    assert penalty == pytest.approx(n_steps * np.log(100))


@pytest.mark.parametrize(("width", "moved"), [(1, True), (50, False)])
def test_a_wandering_column_moves_alone_but_not_among_many(
    rng, monkeypatch, width, moved
):
    monkeypatch.setattr(
        trends.SourceSeries, "at_change", lambda *_: (0.01, 0, np.eye(2))
    )
    log = log_of(np.tile(rng.random((60, 1)), width))
    place = Place(30, 30, 30, 30, 0.0, frozenset([None]), np.inf)
    found = Movements(log, log.scores, {0: [0, 60]}, [place], 0.05).at(0)
    assert bool(found) == moved
