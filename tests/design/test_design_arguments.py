"""The ways to give a design, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from estimators import (
    DEFAULTS,
    EVERY,
    assert_same_result,
    draw,
    methods_of,
    over,
    seeded,
)

import sklearn_twosample as ts


@over(DEFAULTS)
def test_the_ways_to_give_a_design_agree(test):
    X, Y = draw(test, 20, 20)
    units, fit = np.arange(20), lambda *a, **k: seeded(test).fit(*a, **k)
    expected = fit(X, Y, paired=True)
    frames = [pd.DataFrame(Z).assign(unit=units) for Z in (X, Y)]
    Z, labels = ts.pool(*frames)
    for actual in (
        fit(X, Y, groups=np.tile(units, 2)),
        fit(X, Y, groups=(units, list(units))),
        fit(*frames, groups="unit"),
        fit(Z, labels, groups="unit"),
        fit(Z.drop(columns="unit"), labels, paired=True),
    ):
        assert_same_result(actual, expected)
        assert actual.n_features_in_ == X.shape[1]


@over(EVERY)
def test_no_closed_form_is_used_under_a_design(test):
    X, Y = draw(test, 20, 20, width=1)
    assert seeded(test).fit(X, Y, paired=True).method_ == "permutation"
    if "asymptotic" in methods_of(test):
        with pytest.raises(
            ValueError, match=r"'asymptotic'.*not available with strata"
        ):
            seeded(test, method="asymptotic").fit(X, Y, strata=np.arange(40) % 2)


HALVES = np.arange(12) // 6


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"strata": np.zeros(11)}, r"strata has shape \(11,\).*length of 12"),
        ({"groups": (np.zeros(6), np.zeros(5))}, r"shape \(5,\) for Y"),
        ({"groups": [1.0] * 11 + [np.nan]}, "groups is missing for row 11"),
        ({"strata": "clinic"}, "names no column"),
        ({"strata": (np.zeros(6), None)}, "Every row needs a stratum"),
        ({"weights": np.arange(12) - 1}, "not negative"),
        ({"weights": HALVES}, "weights of X are all zero"),
        ({"weights": list("abcdefghijkl")}, "must be numbers"),
        ({"weights": 1e3 ** np.arange(12)}, "on one row"),
        (
            {"weights": np.ones(12), "strata": np.zeros(12), "align": False},
            "weights with strata need alignment",
        ),
        (
            {"groups": np.arange(12) // 2, "strata": np.arange(12) % 2},
            "across several strata",
        ),
        ({"strata": HALVES}, "fix every label"),
        ({"paired": True, "groups": HALVES}, "cannot go with groups"),
        ({"paired": "yes"}, "True or False"),
    ],
)
def test_bad_designs(design, message, rng):
    with pytest.raises(ValueError, match=message):
        ts.EnergyTest().fit(*rng.normal(size=(2, 6, 2)), **design)


def test_other_mixes_that_are_refused(rng):
    Z, three = rng.normal(size=(60, 1)), np.arange(60) % 3
    with pytest.raises(ValueError, match="one length"):
        ts.EnergyTest().fit(Z, Z[1:] + 1, paired=True)
    with pytest.raises(ValueError, match="continuous target"):
        ts.EnergyTest().fit(Z, Z[:, 0].round(1))
    with pytest.raises(ValueError, match="one-sided"):
        ts.RankTest("mann_whitney", alternative="less").fit(Z, three)
    with pytest.raises(ValueError, match="not available with 3 samples"):
        ts.RankTest(method="asymptotic").fit(Z, three)
    with pytest.raises(ValueError, match="'exact' is not available with weights"):
        ts.EnergyTest(method="exact").fit(Z, three, weights=np.ones(60))
