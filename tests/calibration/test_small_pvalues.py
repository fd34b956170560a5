"""Early stopping and multilevel splitting."""

from math import comb

import numpy as np
import pytest
from estimators import DEFAULTS, assert_same_result, draw, over, seeded
from levels import assert_level, simulated_pvalues
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._calibration import tails
from sklearn_twosample.datasets import make_location_scale


def automatic(test, **params):
    return seeded(test, n_permutations="auto", **params)


def is_near(fitted, truth):
    return abs(np.log(fitted.pvalue_ / truth)) < min(
        np.log(3), 4 * fitted.pvalue_error_ / fitted.pvalue_
    )


@pytest.mark.parametrize("shift", [1, 2.5])
@pytest.mark.parametrize("ties", [False, True])
def test_splitting_finds_an_exact_tail(shift, ties):
    X, Y = draw(ts.RankTest(), 50, 60, shift)
    X, Y = (X.round(), Y.round()) if ties else (X, Y)
    truth = ts.RankTest("mann_whitney", method="exact").fit(X, Y).pvalue_
    fitted = automatic(ts.RankTest("mann_whitney"), method="permutation").fit(X, Y)
    assert truth < 1e-4
    assert is_near(fitted, truth)
    assert "multilevel splitting (to within a factor of" in " ".join(
        fitted.summary().split()
    )


def test_splitting_on_distances_and_under_designs(rng):
    # Between two points, the energy is a function of one hypergeometric count.
    X, Y = (np.repeat([[0, 0], [1, 2]], [k, 60 - k], axis=0) for k in (50, 10))
    assert is_near(
        automatic(ts.EnergyTest()).fit(X, Y), 2 * stats.hypergeom(120, 60, 60).sf(49)
    )
    signs = np.arange(60) < 52
    assert is_near(
        automatic(ts.EnergyTest()).fit(1 * signs, 1 - signs, paired=True),
        2 * stats.binom(60, 0.5).sf(51),
    )
    groups = np.repeat(np.arange(30), np.arange(30) % 3 + 1)
    Z = 9 * (groups % 2)[:, None] + rng.random((60, 2))
    assert is_near(
        automatic(ts.EnergyTest()).fit(Z, groups % 2, groups=groups), 2 / comb(30, 15)
    )
    labels = np.arange(21) % 3
    Z = 9 * np.eye(3)[labels] + rng.random((21, 3))
    assert is_near(
        automatic(ts.EnergyTest()).fit(Z, labels), 6 / (comb(21, 7) * comb(14, 7))
    )


@over(DEFAULTS)
def test_every_test_stops_early_or_goes_on(test, monkeypatch):
    monkeypatch.setattr(tails, "_POPULATION", 128)
    monkeypatch.setattr(tails, "_MOVES", 3)
    fit = automatic(test, method="permutation").fit
    assert len(fit(*draw(test, 24, 26, 0, seed=1)).null_distribution_) < 999
    assert 0 < fit(*draw(test, 24, 26, 9)).pvalue_ < 1e-5


@over([ts.EnergyTest(), ts.OmnibusTest()])
def test_stopping_early_keeps_the_level(test):
    def sampler(rng):
        return make_location_scale(12, 2, random_state=rng)

    pvalues = simulated_pvalues(test, sampler, n_permutations="auto")
    assert_level(pvalues, attained=True, alphas=(0.05, 0.3))


def test_the_floor_is_stated_and_threads_change_nothing(capsys):
    X, Y = draw(ts.RankTest(), 200, 200, 9)
    one, two = (
        automatic(ts.RankTest(), n_jobs=k, verbose=k - 1).fit(X, Y) for k in (1, 2)
    )
    assert_same_result(one, two)
    assert "p < 1e-50, the floor" in one.summary()
    assert "tail" in capsys.readouterr().err
    plain = seeded(ts.RankTest()).fit(X, Y)
    assert "n_permutations='auto'" in plain.summary()
    assert plain.pvalue_error_ == pytest.approx(np.sqrt(0.01 * 0.99 / 99))


def test_weights_stop_early_and_have_no_tail():
    X, Y = draw(ts.EnergyTest(), 60, 60, 3)
    fitted = automatic(ts.EnergyTest()).fit(X, Y, weights=np.ones(120))
    assert (fitted.pvalue_, fitted.method_) == (1e-4, "bootstrap")


def test_the_strongest_columns_are_followed_into_the_tail(rng):
    X, Y = rng.normal(size=(2, 40, 5))
    Y[:, 1] += 1.8
    fitted = automatic(ts.FeaturewiseTest(ts.RankTest("mann_whitney"))).fit(X, Y)
    truth = stats.mannwhitneyu(X[:, 1], Y[:, 1], method="exact").pvalue
    assert is_near(fitted, 5 * truth)
    assert fitted.adjusted_pvalues_[1] == pytest.approx(fitted.pvalue_)
