"""Studies with a design. Each is a sampler: rows, labels and the keywords of fit."""

import numpy as np
from levels import simulated_pvalues


def power(test, sampler, repeats=20):
    return np.mean(simulated_pvalues(test, sampler, repeats) <= 0.05)


def fitted(test, study, **keywords):
    Z, labels, design = study
    return test.fit(Z, labels, **design | keywords)


def centred(values, blocks):
    result = np.array(values, float)
    for block in np.unique(blocks):
        result[blocks == block] -= result[blocks == block].mean(axis=0)
    return result


def in_blocks(rng, compositions, keyword, shift=0.0, width=1, apart=5.0):
    """A block for each list of labels. Sample 0 is ``shift`` above the others."""
    labels = np.concatenate(compositions)
    blocks = np.repeat(np.arange(len(compositions)), list(map(len, compositions)))
    levels = rng.normal(0, apart, (len(compositions), width))
    Z = levels[blocks] + rng.normal(size=(len(labels), width))
    return Z + shift * (labels == 0)[:, None], labels, {keyword: blocks}


def pairs(rng, count=24, **options):
    return in_blocks(rng, [[0, 1]] * count, "groups", **options)


def matched_sets(rng, count=20, **options):
    return in_blocks(rng, [[0, 1, 1, 1, 1]] * count, "groups", **options)


def crossover(rng, count=12, **options):
    return in_blocks(rng, [[0, 0, 1, 1]] * count, "groups", **options)


def uneven_strata(rng, count=6, size=10, **options):
    """The share of sample 0 rises from one stratum to the next."""
    counts = np.linspace(0.2 * size, 0.8 * size, count).round().astype(int)
    return in_blocks(
        rng, [[0] * m + [1] * (size - m) for m in counts], "strata", **options
    )


def clusters(rng, of_x, of_y, correlation=0.3, shift=0.0):
    """``of_x`` and ``of_y`` are the sizes of the clusters."""
    groups = np.repeat(np.arange(len(of_x) + len(of_y)), [*of_x, *of_y])
    labels = (groups >= len(of_x)).astype(int)
    shared = rng.normal(0, correlation**0.5, groups.max() + 1)[groups]
    values = rng.normal(shared + shift * (labels == 0), (1 - correlation) ** 0.5)
    return values[:, None], labels, {"groups": groups}


BLOCKED = [pairs, matched_sets, crossover, uneven_strata]
