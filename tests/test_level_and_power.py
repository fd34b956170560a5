"""Seeded simulations: each test, by each method, holds its level and has power."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from estimators import DEFAULTS, EVERY, is_univariate, methods_of, name_of, over, seeded
from samplers import COUNTS
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_location_scale

#: A level of 0.2 is measured more precisely than 0.05 from the same repeats.
ALPHA, REPEATS = 0.2, 200

#: A right test passes these bounds with probability 0.999 on each side.
FEWEST, MOST = stats.binom(REPEATS, ALPHA).interval(0.998)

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


def rejections(test, method, repeats, **options):
    sampler = partial(make_location_scale, *shape_for(test, method), **options)
    estimator = seeded(test, method=method, n_permutations=39)
    found = ts.rejection_rate(
        estimator, sampler, n_repeats=repeats, alpha=ALPHA, random_state=0
    )
    return round(found.rate * repeats)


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
    assert rejections(test, method, REPEATS, distribution=law) <= MOST


@by_method
@pytest.mark.filterwarnings("ignore:The estimated variance")
def test_power(test, method):
    law = TWO_VALUES if isinstance(test, ts.ContingencyTest) else None
    shift = 4 if method == "exact" else 2
    assert rejections(test, method, 20, shift=shift, distribution=law) >= 16


@over([test for test in DEFAULTS if not hasattr(test, "statistic")])
def test_permutation_tests_are_not_timid(test):
    slack = 12 * isinstance(
        test, ts.CrossMatchTest | ts.FriedmanRafskyTest
    )  # Few values.
    assert FEWEST - slack <= rejections(test, "permutation", REPEATS) <= MOST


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
