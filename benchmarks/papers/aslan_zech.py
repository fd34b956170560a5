"""Tables 2, 7 and 8 of Aslan and Zech (2005)."""

from functools import partial
from itertools import product

import numpy as np
from scipy import stats

import sklearn_twosample as ts
from benchmarks.papers.study import RANDOMISED, RandomisedNeighbours, Row, run
from sklearn_twosample.datasets import (
    make_contaminated,
    make_cook_johnson,
    make_elliptical,
    make_location_scale,
)

UNIVARIATE = {
    "KS": ts.ECDFTest(),
    "CvM": ts.ECDFTest("cvm"),
    "weighted KS": ts.ECDFTest("weighted_ks"),
    "Lepage": ts.RankTest(),
    "Aslan-Zech": ts.AslanZechTest(),
    "chi2": ts.RankTest("chi2", n_bins=5),
}
MULTIVARIATE = {
    "Friedman-Rafsky": RANDOMISED["Friedman-Rafsky"],
    "neighbours": RandomisedNeighbours(1, method="permutation"),
    "Aslan-Zech": ts.AslanZechTest(),
}


class Mixture:
    """Two normals, each a (mean, deviation), with mean 0; scaled to variance 1."""

    def __init__(self, weight, first, second):
        self.weight, self.first, self.second = weight, first, second
        squares = np.sum(np.square([first, second]), axis=1)
        self.deviation = np.sqrt(squares @ [weight, 1 - weight])

    def rvs(self, size, random_state):
        first, second = (
            random_state.normal(*law, size) for law in (self.first, self.second)
        )
        chosen = np.where(random_state.random(size) < self.weight, first, second)
        return chosen / self.deviation


#: The paper gives f3 and f7 to f9 other variances, but its table needs 1.
LAWS = {
    1: stats.uniform(-(3**0.5), 2 * 3**0.5),
    2: stats.norm(),
    3: stats.laplace(0, 0.5**0.5),
    4: stats.cauchy(),
    5: stats.expon(-1),
    6: stats.chi2(3, -3 / 6**0.5, 1 / 6**0.5),
    7: Mixture(0.5, (1.5, 1), (-1.5, 1)),
    8: Mixture(0.8, (0, 1), (0, 4)),
    9: Mixture(0.5, (1, 2), (-1, 1)),
}
PAIRS = [(1, 7), (7, 2), (2, 3), (2, 9), (6, 5), (3, 8), (8, 4)]
CHANGES = [(0.4, 1.4), (0.6, 1.6), (0.6, 0.8), (0.5, 0.5)]


def log_absolute(size, width, random_state):
    X, Y = make_location_scale(size, width, random_state=random_state)
    return X, np.log(np.abs(Y))


def half_correlated(size, width, random_state):
    X, Y = make_location_scale(size, width, random_state=random_state)
    covariance = [
        [1, 0.4, 0.5, 0.7],
        [0.4, 1, 0.6, 0.8],
        [0.5, 0.6, 1, 0.9],
        [0.7, 0.8, 0.9, 1],
    ]
    correlated = Y @ np.linalg.cholesky(covariance).T
    return X, np.where(random_state.random((size, 1)) < 0.5, correlated, Y)


def cases(width):
    cluster = partial(make_contaminated, base="uniform", mean=0.5)
    if width == 2:
        own = [partial(make_elliptical, correlation=(0, rho)) for rho in (0.6, 0.9)]
    else:
        own = [partial(make_contaminated, fraction=0.2, deviation=0.2), half_correlated]
    return [
        partial(make_elliptical, df=(np.inf, 1)),
        log_absolute,
        *own,
        *(
            partial(make_location_scale, distribution=(None, stats.t(df)))
            for df in (2, 4)
        ),
        *(partial(make_cook_johnson, a=a) for a in (10, 5, 2, 1, 0.8, 0.6)),
        partial(cluster, fraction=0.2, deviation=0.05),
        partial(cluster, fraction=0.5, deviation=0.2),
    ]


def rows(folder):
    for (i, j), (shift, scale) in product(PAIRS, CHANGES):
        laws = LAWS[i], LAWS[j]
        sampler = partial(
            make_location_scale, 25, distribution=laws, shift=shift, scale=scale
        )
        yield Row(
            "Aslan-Zech 2",
            f"f{i} f{j}; shift {shift}; scale {scale}",
            sampler,
            UNIVARIATE,
        )
    for table, width in ("Aslan-Zech 7", 2), ("Aslan-Zech 8", 4):
        for (k, make), size in product(enumerate(cases(width), 1), [30, 50, 100]):
            yield Row(
                table, f"case {k}; m={size}", partial(make, size, width), MULTIVARIATE
            )


if __name__ == "__main__":
    run("aslan_zech", __doc__, rows)
