"""Measured sizes at level 0.05, and the accuracy of ``august_power``."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save
from sklearn_twosample.datasets import make_location_scale

FIVE_VALUES = stats.randint(0, 5)
#: 21% of 500 rows is just over the 100 that "auto" asks to be off the mode.
MOSTLY_ZERO = stats.rv_discrete(values=([0, 1, 2], [0.79, 0.2, 0.01]))
LARGE = {
    "500+500": (500, None),
    "500+5000": ((500, 5000), None),
    "five values": (500, FIVE_VALUES),
    "79% zeros": ((500, 2000), MOSTLY_ZERO),
}
RANK_LIMITS = [
    *(ts.AugustTest(depth) for depth in (1, 3)),
    *map(ts.ECDFTest, ["ks", "cvm", "ad"]),
    *map(ts.RankTest, ["lepage", "cucconi", "mann_whitney", "chi2"]),
]
OTHER_LIMITS = [
    ts.BiswasGhoshTest(),
    ts.MarginalCvMTest(),
    ts.HamiltonianRunTest(),
    ts.FriedmanRafskyTest(),
    ts.EdgeCountTest(),
    ts.NearestNeighborTest(),
]


def sizes(tests, samplers, rate):
    tests = {repr(test): clone(test).set_params(method="asymptotic") for test in tests}
    return pd.DataFrame(
        {"test": label}
        | {
            name: f"{rate(test, sampler).rate:.3f}"
            for name, sampler in samplers.items()
        }
        for label, test in tqdm(tests.items())
    )


def choices_of_depth(seed):
    x, y = make_location_scale(100, random_state=seed)
    test = ts.AugustTest(n_permutations=199, random_state=seed)
    grid = {"depth": [1, 2, 3, 4]}
    refitted = GridSearchCV(test, grid, cv=3).fit(*ts.pool(x, y)).best_estimator_
    search = ts.TwoSampleSearch(test, grid, n_permutations=199, random_state=seed).fit(
        x, y
    )
    return {
        "GridSearchCV's refitted winner": refitted.pvalue_,
        "the smallest of the four p-values": search.best_estimator_.pvalue_,
        "TwoSampleSearch": search.pvalue_,
    }


def planning(rate):
    for name, other, m, n in [
        ("shift 0.7", stats.norm(0.7), 30, 30),
        ("shift 0.4", stats.norm(0.4), 100, 100),
        ("shift 0.2", stats.norm(0.2), 500, 500),
        ("deviation 1.5", stats.norm(0, 1.5), 100, 100),
        ("deviation 1.2", stats.norm(0, 1.2), 1000, 300),
        ("Laplace of variance 1", stats.laplace(0, 0.5**0.5), 500, 500),
    ]:
        sampler = partial(make_location_scale, (m, n), distribution=(None, other))
        yield {
            "Y against a standard normal X": name,
            "rows": f"{m}+{n}",
            "august_power": f"{ts.august_power(stats.norm(), other, m, n):.3f}",
            "simulated": f"{rate(ts.AugustTest(n_permutations=399), sampler).rate:.3f}",
        }


def main():
    options = parser(__doc__, repeats=2000).parse_args()
    repeats, quick = 2 if options.quick else options.repeats, options.quick
    rate = partial(
        ts.rejection_rate, n_repeats=repeats, n_jobs=options.jobs, random_state=0
    )
    large = {
        name: partial(make_location_scale, size, distribution=law)
        for name, (size, law) in LARGE.items()
    }
    save(sizes(RANK_LIMITS, large, rate), "level_rank_limits", quick)
    small = {
        f"{m}+{m} x {width}": partial(make_location_scale, m, width)
        for m, width in [(20, 5), (20, 200), (60, 5)]
    }
    save(sizes(OTHER_LIMITS, small, rate), "level_other_limits", quick)
    pvalues = pd.DataFrame(map(choices_of_depth, tqdm(range(repeats))))
    size = np.mean(pvalues <= 0.05, axis=0).round(3)
    save(size.rename_axis("p-value of").reset_index(name="size"), "level_search", quick)
    save(pd.DataFrame(planning(rate)), "planning", quick)


if __name__ == "__main__":
    main()
