"""The size at level 0.05 under designs that ``design_grid`` leaves out."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.base import clone
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

TESTS = {
    "energy": ts.EnergyTest(),
    "Mann-Whitney": ts.RankTest("mann_whitney"),
    "Anderson-Darling": ts.ECDFTest("ad"),
    "featurewise": ts.FeaturewiseTest(),
    "omnibus": ts.OmnibusTest(),
}


def clusters(rng):
    groups = np.repeat(np.arange(40), rng.geometric(0.25, 40))
    Z = rng.normal(size=(40, 2))[groups] + 0.5 * rng.normal(size=(len(groups), 2))
    return Z, groups % 2, {"groups": groups}


def pairs(rng, alone=0):
    groups = np.r_[np.arange(80) // 2, 40 + np.arange(alone)]
    labels = np.r_[np.arange(80) % 2, np.arange(alone) % 3 // 2]
    Z = rng.normal(size=(40 + alone, 2))[groups] + 0.4 * rng.normal(
        size=(len(groups), 2)
    )
    return Z, labels, {"groups": groups}


def series(rng):
    """Before against after, with a lag-one correlation of 0.6, in blocks of 30."""
    Z = lfilter([1], [1, -0.6], rng.normal(size=(650, 2)), axis=0)[50:]
    return Z, np.arange(600) // 300, {"groups": np.arange(600) // 30}


def chains(rng, n_chains, n_groups):
    """Metropolis chains of 40 draws, against groups of 40 exact draws of their law."""
    state, draws = rng.normal(size=(n_chains, 2)), np.empty((n_chains, 40, 2))
    for step in range(40):
        move = state + 1.7 * rng.normal(size=state.shape)
        gain = np.sum(state**2 - move**2, axis=1) / 2
        is_taken = np.log(rng.random(n_chains)) < gain
        draws[:, step] = state = np.where(is_taken[:, None], move, state)
    Z = np.vstack([draws.reshape(-1, 2), rng.normal(size=(40 * n_groups, 2))])
    groups = np.arange(len(Z)) // 40
    return Z, 1 * (groups >= n_chains), {"groups": groups}


def weighted(rng, others):
    """128 rows drawn too high, whose weights make them worth about 100."""
    Z, labels = rng.normal(size=(128 + others, 2)), 1 * (np.arange(128 + others) >= 128)
    Z[:128, 0] += 0.5
    return Z, labels, {"weights": np.exp(-0.5 * Z[:, 0] * (labels == 0))}


def rare(rng):
    """A value that the small sample often lacks, and the large one never does."""
    Z, labels = 1.0 * (rng.random((2200, 2)) < 0.008), 1 * (np.arange(2200) >= 200)
    return Z, labels, {"weights": rng.uniform(0.5, 1.5, 2200)}


NULLS = {
    "40 clusters of unequal size": clusters,
    "40 pairs and 30 single rows": partial(pairs, alone=30),
    "a time series in 20 blocks": series,
    "10 chains, 10 groups of exact draws": partial(chains, n_chains=10, n_groups=10),
    "6 chains, 24 groups of exact draws": partial(chains, n_chains=6, n_groups=24),
    "weights, against 100 rows": partial(weighted, others=100),
    "weights, and a rare value": rare,
}


def rate(test, sampler, repeats, jobs, respected=True):
    def drawn(rng):
        Z, labels, design = sampler(rng)
        is_univariate = isinstance(test, ts.RankTest | ts.ECDFTest)
        return Z[:, : 1 if is_univariate else 2], labels, design if respected else {}

    found = ts.rejection_rate(
        test, drawn, n_repeats=repeats, n_jobs=jobs, random_state=0
    )
    return f"{found.rate:.3f}"


def table(samplers, repeats, jobs, n_permutations):
    tests = {
        name: clone(test).set_params(n_permutations=n_permutations)
        for name, test in TESTS.items()
    }
    return pd.DataFrame(
        {"design": name}
        | {key: rate(test, sampler, repeats, jobs) for key, test in tests.items()}
        | {
            "energy, design ignored": rate(
                tests["energy"], sampler, repeats, jobs, False
            )
        }
        for name, sampler in tqdm(samplers.items())
    )


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    repeats = 2 if options.quick else options.repeats
    warnings.filterwarnings("ignore", "With (these )?weights")
    save(table(NULLS, repeats, options.jobs, 99), "designs_level", options.quick)


if __name__ == "__main__":
    main()
