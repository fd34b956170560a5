"""Every test under every design, on small tables of numbers and categories."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import sklearn_twosample as ts

TREE = ts.ClassifierTest(DecisionTreeClassifier(max_depth=3))
ONE_COLUMN = [
    *map(ts.ECDFTest, ["ks", "weighted_ks", "kuiper", "cvm", "ad", "dts"]),
    *map(ts.RankTest, ["lepage", "cucconi", "mann_whitney", "chi2"]),
    *map(ts.ContingencyTest, ["chi2", "g"]),
    ts.RankTest("mann_whitney", alternative="less"),
]
ANY_TABLE = [
    ts.AslanZechTest(),
    ts.AslanZechTest("inverse_power", standardize=True),
    ts.AugustTest(),
    ts.BallDivergenceTest(),
    ts.BiswasGhoshTest(),
    ts.CrossMatchTest(),
    *map(ts.EdgeCountTest, ["generalized", "max"]),
    *map(ts.EnergyTest, [1, 2]),
    ts.EnergyTest(n_components=8),
    ts.FriedmanRafskyTest(),
    ts.HallTajvidiTest(),
    *map(ts.HamiltonianRunTest, ["runs", "wilcoxon", "ks"]),
    ts.MarginalCvMTest(),
    ts.MMDTest(),
    ts.MMDTest(n_components=8),
    ts.NearestNeighborTest(),
    ts.NearestNeighborTest(statistic="mondal"),
    ts.PermanovaTest(),
    TREE,
    clone(TREE).set_params(statistic="accuracy"),
    ts.FeaturewiseTest(),
    ts.FeaturewiseTest(ts.RankTest("mann_whitney"), min_effect=0.1),
    ts.FeaturewiseTest(ts.AugustTest(2)),
    ts.FeaturewiseTest(ts.BiswasGhoshTest()),
    ts.FeaturewiseTest(correction="benjamini-hochberg", alpha=0.02),
    ts.OmnibusTest(),
    ts.OmnibusTest(metric="manhattan"),
    ts.OmnibusTest(n_components=8),
    ts.OmnibusTest([ts.MMDTest(), ts.FeaturewiseTest()]),
    ts.OmnibusTest([ts.PermanovaTest(), TREE]),
    ts.PostHocTest(),
    ts.PostHocTest(ts.FeaturewiseTest(), reference=1),
    ts.TwoSampleSearch(ts.EnergyTest(), {"exponent": [0.5, 1]}),
    ts.TwoSampleSearch(ts.FeaturewiseTest(), {"alpha": [0.05]}),
    ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {}),
    ts.TwoSampleReport(),
]


def designs(size, rng):
    """Labels, and the keywords of fit."""
    row = np.arange(size)
    uneven, weights = 1 * (rng.random(size) < 0.6), rng.uniform(1, 3, size)
    clusters = np.sort(rng.integers(size // 4, size=size))
    strata = 1 * (rng.random(size) < 0.3 + 0.4 * uneven)
    partly_paired = np.where(row % 6 < 4, row // 2, size + row)
    return {
        "plain": (uneven, {}),
        "three samples": (row % 3, {}),
        "strata": (uneven, {"strata": strata}),
        "three samples in strata": (row % 3, {"strata": strata}),
        "clusters": (clusters % 2, {"groups": clusters}),
        "three samples of clusters": (clusters % 3, {"groups": clusters}),
        "clusters in strata": (
            clusters % 2,
            {"groups": clusters, "strata": clusters // 6},
        ),
        "pairs": (row % 2, {"paired": True}),
        "some pairs": (row % 2, {"groups": partly_paired}),
        "weights": (uneven, {"weights": weights}),
        "three weighted samples": (row % 3, {"weights": weights}),
        "weighted clusters": (clusters % 2, {"weights": weights, "groups": clusters}),
    }


def tables(labels, rng, shift=0.9):
    """Tables, and the parameters that each needs."""
    Z = rng.normal(size=(len(labels), 3)) + shift * np.outer(labels == 1, [1, 0.4, 0])
    holed = np.where(rng.random(Z.shape) < [0.06, 0.03, 0], np.nan, Z)
    mixed = pd.DataFrame(holed, columns=list("abc"))
    mixed["kind"] = np.where(Z[:, 1] + rng.normal(size=len(Z)) > 0, "east", "west")
    return {
        "numbers": (Z, {}),
        "column": (Z[:, :1].round(1), {}),
        "omitted": (holed, {"nan_policy": "omit"}),
        "mixed": (mixed, {"nan_policy": "include"}),
    }


def cases():
    rng, every = np.random.default_rng(0), ONE_COLUMN + ANY_TABLE
    for design, (labels, keywords) in designs(132, rng).items():
        for table, (Z, params) in tables(labels, rng).items():
            for test in every if table == "column" else ANY_TABLE:
                yield (design, table), test, params, (Z, labels), keywords
    settings = {
        "few rows": (12, 2, {"n_permutations": 999}, every),
        "no difference": (60, 0, {"n_permutations": "auto"}, every),
        "bundles": (1200, 0.2, {}, [t for t in every if not _is_slow(t)]),
    }
    for setting, (size, shift, params, tests) in settings.items():
        chosen = designs(size, rng)
        for design in "plain", "three samples", "strata", "clusters":
            labels, keywords = chosen[design]
            found = tables(labels, rng, shift)
            for test in tests:
                Z = found["column" if test in ONE_COLUMN else "numbers"][0]
                yield (setting, design), test, params, (Z, labels), keywords
    labels = np.arange(50) % 2
    found = tables(labels, rng, 1.6)
    Z, column = found["numbers"][0], found["column"][0]
    methods = {"method": "asymptotic"}, {"method": "permutation"}
    for test, params in product(every, (*methods, {"n_permutations": "auto"})):
        data = column if test in ONE_COLUMN else Z
        yield str(params), test, params, (data[::2], data[1::2]), {}
    for test in ANY_TABLE:
        yield "constant", test, {}, (0 * Z, labels), {}
        yield "sparse", test, {}, (sparse.csr_array(Z.clip(0)), labels), {}
        distances = squareform(pdist(Z)), labels
        yield "precomputed", test, {"metric": "precomputed"}, distances, {}


def covariate_cases():
    rng, every = np.random.default_rng(1), ONE_COLUMN + ANY_TABLE
    every += [ts.LocalTest(), ts.RankTest("signed_rank"), ts.PermutationTest(MeanGap())]
    for size, params in (132, {}), (16, {"method": "exact"}):
        for design, (labels, keywords) in designs(size, rng).items():
            if "weights" in keywords or (params and design not in ("plain", "pairs")):
                continue
            covariates = pd.DataFrame({"age": rng.normal(size=size) + labels / 2})
            covariates["shop"] = pd.Categorical(rng.integers(size // 5, size=size))
            keywords = keywords | {"covariates": covariates}
            for table, (Z, more) in tables(labels, rng).items():
                for test in every if table == "column" else ANY_TABLE:
                    case = "covariates", design, table, size
                    yield case, test, params | more, (Z, labels), keywords


@dataclass
class MeanGap:
    """Not a function, whose address would be in the name of its case."""

    def __call__(self, x, y):
        return np.mean(x) - np.mean(y)


def _is_slow(test):
    slow = ts.CrossMatchTest | ts.BallDivergenceTest | ts.HallTajvidiTest
    return isinstance(test, slow)
