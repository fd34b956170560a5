"""Simulated p-values, and binomial bounds on how many may be small."""

import numpy as np
from estimators import seeded
from scipy import stats

#: A test whose size is 0.15 at level 0.05 fails ``assert_level`` about 9 times in 10.
REPEATS = 150


def bounds(repeats, chance):
    """A binomial count lies beyond each with probability at most 0.001."""
    return stats.binom(repeats, chance).interval(0.998)


def simulated_pvalues(test, sampler, repeats=REPEATS, n_permutations=39):
    """``sampler`` takes a generator, and returns X, Y and perhaps a design."""
    pvalues = np.empty(repeats)
    for repeat in range(repeats):
        X, Y, *design = sampler(np.random.default_rng([0, repeat]))
        own = seeded(test, n_permutations=n_permutations, random_state=repeat)
        pvalues[repeat] = own.fit(X, Y, **dict(*design)).pvalue_
    return pvalues


def assert_level(pvalues, *, attained=False, alphas=(0.05, 0.2)):
    """Not too many p-values are small; nor too few, if the level is ``attained``."""
    for alpha in alphas:
        count, (fewest, most) = np.sum(pvalues <= alpha), bounds(len(pvalues), alpha)
        assert fewest * attained <= count <= most, (
            f"{count} of {len(pvalues)} rejections at level {alpha}"
        )
