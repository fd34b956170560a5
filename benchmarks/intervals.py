"""Coverage and width of the 95% interval for a difference of means, on skewed data.

The classical interval is least squares within blocks, with a sandwich variance where
rows are clustered or weighted.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from scipy.special import expit

import sklearn_twosample as ts
from benchmarks.common import parser, save

SIZE, SHIFT = 400, 0.5
LABELS = np.arange(SIZE) % 2


def plain(rng):
    return 0, LABELS, {}


def mostly_zeros(rng):
    return 0, LABELS, {}


def pairs(rng):
    groups = np.arange(SIZE) // 2
    return 5 * rng.lognormal(size=SIZE // 2)[groups], LABELS, {"groups": groups}


def strata(rng):
    strata = rng.integers(20, size=SIZE)
    return strata, 1 * (rng.random(SIZE) < 0.25 + strata / 40), {"strata": strata}


def clusters(rng):
    groups = rng.integers(40, size=SIZE)
    return rng.lognormal(0, 0.7, 40)[groups], groups % 2, {"groups": groups}


def weights(rng):
    """The first sample is drawn too high, and its weights undo that."""
    level = rng.normal(size=SIZE) + 0.5 * (LABELS == 0)
    return level, LABELS, {"weights": np.exp(-0.5 * level * (LABELS == 0))}


def covariates(rng):
    Z = rng.normal(size=(SIZE, 3))
    labels = 1 * (rng.random(SIZE) < expit(Z @ [0.6, 0.4, 0]))
    return Z @ [1, 1, 2], labels, {"covariates": Z}


DESIGNS = plain, mostly_zeros, pairs, strata, clusters, weights, covariates


def drawn(design, seed):
    """Lognormal noise. The first sample's mean is higher by ``SHIFT``."""
    rng = np.random.default_rng([DESIGNS.index(design), seed])
    level, labels, keywords = design(rng)
    noise = rng.lognormal(size=SIZE)
    if design is mostly_zeros:
        is_above = rng.random(SIZE) < 0.2 + (labels == 0) * SHIFT / np.exp(2.5)
        return np.exp(2) * noise * is_above, labels, keywords
    return level + noise + SHIFT * (labels == 0), labels, keywords


def classical_width(values, labels, keywords):
    terms = [labels[:, None], keywords.get("covariates", np.empty((SIZE, 0)))]
    groups = keywords.get("groups", np.arange(SIZE))
    is_paired = np.bincount(groups).max() == 2
    blocks = groups if is_paired else keywords.get("strata", np.zeros(SIZE, int))
    terms = np.hstack([*terms, np.eye(blocks.max() + 1)[blocks]])
    root = np.sqrt(keywords.get("weights", np.ones(SIZE)))
    inverse = np.linalg.pinv(terms * root[:, None]) * root
    residuals, df = values - terms @ (inverse @ values), SIZE - terms.shape[1]
    variance = residuals @ residuals / df * (inverse[0] @ inverse[0])
    if "weights" in keywords or ("groups" in keywords and not is_paired):
        df = len(np.unique(groups)) - 2
        variance = np.sum(np.bincount(groups, inverse[0] * residuals) ** 2) * (
            1 + 2 / df
        )
    return 2 * stats.t.isf(0.025, df) * np.sqrt(variance)


def cell(design, repeats):
    warnings.simplefilter("ignore")
    found = []
    for seed in range(repeats):
        values, labels, keywords = drawn(design, seed)
        test = ts.FeaturewiseTest(n_permutations=1, random_state=seed)
        results = test.fit(values[:, None], labels, **keywords).results_
        (low,), (high,) = (
            results["mean_difference_low"],
            results["mean_difference_high"],
        )
        width = classical_width(values, labels, keywords)
        found.append((low <= SHIFT <= high, high - low, width))
    coverage, own, classical = np.mean(found, axis=0)
    return {
        "design": design.__name__.replace("_", " "),
        "coverage": f"{coverage:.3f}",
        "width over classical": f"{own / classical:.2f}",
    }


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    repeats = 1 if options.quick else options.repeats
    rows = Parallel(options.jobs)(delayed(cell)(design, repeats) for design in DESIGNS)
    save(pd.DataFrame(rows), "intervals", options.quick)


if __name__ == "__main__":
    main()
