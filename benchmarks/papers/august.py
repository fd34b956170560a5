"""The power curves of Figures 2 and 3 of Brown and Zhang (2021).

The paper's text names the families but not the ranges, which are our choice.
"""

from functools import partial

import numpy as np
from scipy import stats
from sklearn.neighbors import KNeighborsClassifier

import sklearn_twosample as ts
from benchmarks.papers.study import Row, run
from sklearn_twosample.datasets import (
    make_bimodal,
    make_elliptical,
    make_location_scale,
)

SIZE = 128
UNIVARIATE = {
    "AUGUST": ts.AugustTest(3),
    "KS": ts.ECDFTest(method="permutation"),
    "Wasserstein": ts.ECDFTest("wasserstein"),
    "DTS": ts.ECDFTest("dts"),
    "energy": ts.EnergyTest(),
}
BIVARIATE = {
    "AUGUST": ts.AugustTest(2),
    "edge count": ts.EdgeCountTest(),
    "ball": ts.BallDivergenceTest(),
    "classifier": ts.ClassifierTest(KNeighborsClassifier(11), statistic="accuracy"),
    "energy": ts.EnergyTest(),
}
line, plane = partial(make_location_scale, SIZE), partial(make_elliptical, SIZE, 2)


def skewed(skewness):
    return partial(line, distribution=(None, stats.pearson3(skewness)))


def rotated(angle, random_state):
    X, Y = (sample * [1, 3] for sample in plane(random_state=random_state))
    return X, Y @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def log_normal(shift, random_state):
    return np.exp(plane(shift=shift, random_state=random_state))


def beta(a):
    return partial(line, distribution=(stats.beta(3, 3), stats.beta(a, 3)))


#: For each family: the sampler at a value of its parameter, and the values' range.
FIGURE_2 = {
    "normal shift": (lambda v: partial(line, shift=v), 0, 0.6),
    "Laplace shift": (
        lambda v: partial(line, distribution=stats.laplace(), shift=v),
        0,
        0.7,
    ),
    "beta(3, 3) against beta(a, 3)": (beta, 3, 4.6),
    "Laplace scale": (
        lambda v: partial(line, distribution=stats.laplace(), scale=v),
        1,
        2,
    ),
    "gamma, by skewness": (skewed, 0, 2),
    "two modes": (lambda v: partial(make_bimodal, SIZE, separation=v), 1, 3),
}
FIGURE_3 = {
    "shift": (lambda v: partial(plane, shift=v), 0, 0.5),
    "variance": (lambda v: partial(plane, scale=v**0.5), 1, 2),
    "correlation": (lambda v: partial(plane, correlation=(0, v)), 0, 0.8),
    "rotation": (lambda v: partial(rotated, v), 0, 0.6),
    "log-normal shift": (lambda v: partial(log_normal, v), 0, 0.5),
    "two modes": (lambda v: partial(make_bimodal, SIZE, 2, separation=v), 1, 4),
}


def rows(folder):
    for number, families, tests in (2, FIGURE_2, UNIVARIATE), (3, FIGURE_3, BIVARIATE):
        for name, (sampler_at, low, high) in families.items():
            for value in np.linspace(low, high, 5).round(3):
                yield Row(
                    f"AUGUST figure {number}", name, sampler_at(value), tests, value
                )


if __name__ == "__main__":
    run("august", __doc__, rows)
