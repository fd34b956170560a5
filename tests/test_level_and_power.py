"""Seeded simulations: each test, by each method, holds its level and has power."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from estimators import DEFAULTS, EVERY, is_univariate, methods_of, name_of, over, seeded
from levels import assert_level, bounds, simulated_pvalues
from samplers import COUNTS
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_location_scale

REPEATS = 200

TWO_VALUES = stats.bernoulli(0.5)


def shape_for(test, method):
    if method == "exact":
        return (6, 7), 1 if is_univariate(test) else 2
    if method == "asymptotic" and isinstance(test, ts.MarginalCvMTest):
        return (20, 25), 40
    if method == "asymptotic":
        return (70, 90), 1 if is_univariate(test) or isinstance(
            test, ts.AugustTest
        ) else 2
    return (16, 24), 1 if is_univariate(test) else 2


def pvalues_by(test, method, repeats, **options):
    make = partial(make_location_scale, *shape_for(test, method), **options)
    return simulated_pvalues(
        seeded(test, method=method), lambda rng: make(random_state=rng), repeats
    )


def has_closed_form(test):
    name = getattr(test, "statistic", None)
    return isinstance(test, ts.CrossMatchTest | ts.ContingencyTest) or name in (
        "runs",
        "wilcoxon",
        "ks",
        "mann_whitney",
    )


by_method = pytest.mark.parametrize(
    ("test", "method"),
    [
        (test, method)
        for test in EVERY
        for method in methods_of(test)
        # Going through every split is one path for all, and test_labellings walks it.
        if method != "exact" or has_closed_form(test)
    ],
    ids=name_of,
)


@by_method
@pytest.mark.filterwarnings("ignore:The estimated variance")
def test_level_on_tied_rows_sorted_by_sample(test, method):
    is_g_limit = getattr(test, "statistic", "") == "g" and method == "asymptotic"
    law = stats.randint(0, 3) if is_g_limit else COUNTS
    assert_level(pvalues_by(test, method, REPEATS, distribution=law))


@by_method
@pytest.mark.filterwarnings("ignore:The estimated variance")
def test_power(test, method):
    law = TWO_VALUES if isinstance(test, ts.ContingencyTest) else None
    shift = 4 if method == "exact" else 2
    pvalues = pvalues_by(test, method, 20, shift=shift, distribution=law)
    assert np.mean(pvalues <= 0.05) >= 0.8


@over([test for test in DEFAULTS if not hasattr(test, "statistic")])
def test_permutation_tests_are_not_timid(test):
    slack = 12 * isinstance(
        test, ts.CrossMatchTest | ts.FriedmanRafskyTest
    )  # Few values.
    pvalues = pvalues_by(test, "permutation", REPEATS)
    assert np.sum(pvalues <= 0.2) >= bounds(REPEATS, 0.2)[0] - slack
    assert_level(pvalues)


@over(
    [
        ts.OmnibusTest(),
        ts.TwoSampleSearch(ts.MMDTest(), {"bandwidth": [0.3, 1, 3]}),
        ts.FeaturewiseTest(),
    ]
)
@pytest.mark.parametrize("width", [1, 2])
def test_combined_level_over_every_split(test, width, rng):
    Z = rng.normal(size=(8, width)).round(1)
    pvalues = np.array(
        [
            seeded(test).fit(Z, np.isin(range(8), rows)).pvalue_
            for rows in combinations(range(8), 3)
        ]
    )
    assert all(np.mean(pvalues <= p) <= p + 1e-12 for p in pvalues)
    assert pvalues.min() < 0.06
