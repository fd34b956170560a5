"""Every public test, found by itself, and the variants that take another path."""

import re
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.tree import DecisionTreeClassifier

import sklearn_twosample as ts
from sklearn_twosample._input.parameters import constraints_of
from sklearn_twosample.base import BaseTwoSampleTest

CLASSES = [
    member
    for member in map(vars(ts).get, ts.__all__)
    if isinstance(member, type) and issubclass(member, BaseTwoSampleTest)
]


@dataclass
class MomentGap:
    """Not a function, whose repr would put its address in the names of tests."""

    def __call__(self, x, y):
        x, y = (np.nan_to_num(own, nan=9, posinf=9) for own in (x, y))
        return np.sum(abs(x.mean(0) - y.mean(0)) + abs(x.std(0) - y.std(0)))


_ARGUMENTS = {
    ts.PermutationTest: (MomentGap(), "greater"),
    ts.TwoSampleSearch: (ts.EnergyTest(), {"exponent": [0.5, 1]}),
    ts.PostHocTest: (ts.BiswasGhoshTest(),),
    # The default forest is tested on its own; it would take most of the suite's time.
    ts.ClassifierTest: (DecisionTreeClassifier(max_depth=3),),
}
DEFAULTS = [kind(*_ARGUMENTS.get(kind, ())) for kind in CLASSES]
VARIANTS = [
    ts.EnergyTest(n_components=8),
    ts.MMDTest(n_components=8),
    ts.AslanZechTest("inverse_power", standardize=True),
    *map(ts.HamiltonianRunTest, ["wilcoxon", "ks"]),
    *map(ts.EdgeCountTest, ["weighted", "max"]),
    ts.NearestNeighborTest(statistic="mondal"),
    *map(ts.ECDFTest, ["weighted_ks", "kuiper", "cvm", "ad", "wasserstein", "dts"]),
    *map(ts.RankTest, ["cucconi", "mann_whitney", "chi2"]),
    ts.ContingencyTest("g"),
    ts.FeaturewiseTest(ts.RankTest("mann_whitney")),
    ts.OmnibusTest(n_components=8),
]
EVERY = DEFAULTS + VARIANTS
#: Not the test whose numerical behaviour is that of the user's function.
OWN_STATISTICS = [t for t in EVERY if not isinstance(t, ts.PermutationTest)]
ON_DISTANCES = [test for test in DEFAULTS if hasattr(test, "metric")]
EXPLAINED = [ts.AugustTest(), ts.EnergyTest(), ts.OmnibusTest(), ts.FeaturewiseTest()]
PAIR_SUMS = [
    ts.EnergyTest(),
    ts.BiswasGhoshTest(),
    ts.AslanZechTest(),
    ts.MMDTest(),
    ts.MarginalCvMTest(),
]


def is_univariate(test):
    return isinstance(test, ts.ECDFTest | ts.RankTest | ts.ContingencyTest)


MULTIVARIATE = [test for test in DEFAULTS if not is_univariate(test)]


def width_for(test):
    return 1 if is_univariate(test) else 3


def methods_of(test):
    lacks_limit = (
        getattr(test, "statistic", None)
        in ("mondal", "weighted_ks", "kuiper", "wasserstein", "dts")
    ) or not constraints_of(type(test))["method"].accepts("asymptotic")
    return ["permutation", "exact", "asymptotic"][: 3 - lacks_limit]


def name_of(value):
    return "".join(repr(value).split())[:60] if hasattr(value, "fit") else None


def over(tests):
    return pytest.mark.parametrize("test", tests, ids=name_of)


def seeded(test, /, **params):
    return clone(test).set_params(**{"random_state": 0, "n_permutations": 99} | params)


def draw(test, m=24, n=31, shift=0.5, seed=0, width=None):
    Z = np.random.default_rng(seed).normal(size=(m + n, width or width_for(test)))
    Z[m:] += shift
    # Values that are all distinct would be an identifier to a test of categories.
    Z = Z.round() if isinstance(test, ts.ContingencyTest) else Z
    return Z[:m], Z[m:]


def assert_same_result(first, second):
    for name in (
        "statistic_",
        "pvalue_",
        "zscore_",
        "null_distribution_",
        "symmetry_stats_",
    ):
        assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


def peak_megabytes(fit):
    tracemalloc.start()
    try:
        fit()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def summary_of(test, **options):
    return " ".join(test.summary(**options).split())


def said(test, X, Y):
    return " ".join(seeded(test).fit(X, Y).summary().split())


def quoted_figures(text):
    """For each measure that a summary quotes: how X differs, and the two figures."""
    found = re.findall(r"X is ([a-z ]+) Y \(([a-z ]+) (\S+) against (\S+)\)", text)
    return {name: (way, [float(x), float(y)]) for way, name, x, y in found}


def close_to(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def assert_backend_changes_nothing(backend, n_jobs):
    for test in ts.OmnibusTest(), ts.MMDTest(), ts.AugustTest():
        X, Y = draw(
            test, 600, 610, 0.1, width=3 if isinstance(test, ts.AugustTest) else 12
        )
        with parallel_config(backend=backend):
            found = seeded(test, n_jobs=n_jobs).fit(X, Y)
        assert_same_result(found, seeded(test).fit(X, Y))
