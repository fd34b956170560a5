"""Simulated samples that several files use."""

import numpy as np
from estimators import width_for
from levels import REPEATS, simulated_pvalues
from scipy import stats

import sklearn_twosample as ts

COUNTS = stats.poisson(1)
LABELS = np.repeat([0, 1], [140, 160])


def ones(count, size):
    return (np.arange(size) < count).astype(int)


def shifted(m, n, shift=0.4):
    rng = np.random.default_rng(m)
    return rng.normal(size=m), rng.normal(shift, size=n)


def normal_samples(m, n, width, tied):
    rng = np.random.default_rng([m, n, width])
    Z = rng.normal(size=(m + n, width)) * 1.5
    Z[m:] += 0.7
    if tied:
        Z = Z.round() if width != 2 else Z
        Z[[1, -1]] = Z[0]
    return Z[:m], Z[m:]


def confounded(rng, effect, width=2):
    labels = np.r_[np.arange(60) >= 48, np.arange(60) >= 12].astype(int)
    strata = np.arange(120) // 60
    return (
        rng.normal(size=(120, width))
        + (1.5 * strata + effect * (labels == 0))[:, None],
        labels,
        {"strata": strata},
    )


def clustered(rng, effect, width=2):
    groups = np.repeat(np.arange(24), rng.integers(1, 7, 24))
    Z = rng.normal(size=(24, width))[groups] + 0.5 * rng.normal(
        size=(len(groups), width)
    )
    return Z + effect * (groups % 2)[:, None], groups % 2, {"groups": groups}


def pvalues_of(test, sampler, repeats=REPEATS):
    """On data as wide, and as coarse, as the test needs."""

    def rounded(rng):
        Z, *rest = sampler(rng, width=min(2, width_for(test)))
        return Z.round() if isinstance(test, ts.ContingencyTest) else Z, *rest

    return simulated_pvalues(test, rounded, repeats)


def surveyed(rng, effect, width=2, clusters=False):
    """X is drawn too high, and its weights undo that."""
    X, Y = rng.normal(size=(2, 150, width))
    X[:, 0] += 0.5
    design = {"weights": (np.exp(-0.5 * X[:, 0]), None)}
    if clusters:
        X = X.repeat(3, axis=0)
        design = {
            "weights": (design["weights"][0].repeat(3), None),
            "groups": (np.arange(450) // 3, None),
        }
    Z, labels = np.vstack([X, Y + effect]), np.repeat([0, 1], [len(X), 150])
    return Z, labels, design
