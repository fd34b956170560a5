"""The labellings that strata, groups and pairs allow."""

from functools import partial
from itertools import permutations, product

import numpy as np
import pytest
from estimators import EVERY, over, seeded, width_for
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import sklearn_twosample as ts

#: Labels, and the design of their rows.
DESIGNS = {
    "strata": ([0, 0, 0, 1, 0, 1, 1, 1], {"strata": [0, 0, 0, 0, 1, 1, 1, 1]}),
    "pairs": ([0, 1] * 4, {"groups": [0, 0, 1, 1, 2, 2, 3, 3]}),
    "clusters": ([0, 0, 0, 0, 1, 1, 1, 1, 1], {"groups": [0, 0, 1, 2, 3, 4, 4, 4, 5]}),
    "partly paired": (
        [0, 1, 1, 0, 1, 0, 0, 1, 1],
        {"groups": [0, 0, 0, 1, 1, 2, 3, 4, 4]},
    ),
    "clusters in strata": (
        [0, 0, 0, 1, 0, 1, 1, 1, 1],
        {"groups": [0, 0, 1, 2, 3, 4, 4, 5, 5], "strata": [0, 0, 0, 0, 1, 1, 1, 1, 1]},
    ),
    "three samples": ([0, 1, 2] * 3, {"groups": [0, 0, 0, 1, 1, 1, 2, 2, 2]}),
}


def every_labelling(labels, groups=None, strata=None):
    """The design's labellings by its definition, the observed one first."""
    labels, size = np.array(labels), len(labels)
    groups = np.arange(size) if groups is None else np.array(groups)
    blocks = {}
    for group in np.unique(groups):
        arms = [
            np.flatnonzero((groups == group) & (labels == k))
            for k in np.unique(labels[groups == group])
        ]
        stratum = 0 if strata is None else strata[arms[0][0]]
        key = ("group", group) if len(arms) > 1 else stratum
        blocks.setdefault(key, []).extend(arms)
    units = [unit for block in blocks.values() for unit in block]
    choices = [
        dict.fromkeys(permutations(labels[unit[0]] for unit in block))
        for block in blocks.values()
    ]
    for choice in product(*choices):
        result = np.empty(size, int)
        for unit, label in zip(units, sum(choice, ()), strict=True):
            result[unit] = label
        yield result


def rows_for(test, size):
    Z = np.random.default_rng(size).normal(size=(size, min(2, width_for(test))))
    return Z.round() if isinstance(test, ts.ContingencyTest) else Z


@over(
    [
        t
        for t in EVERY
        if not isinstance(t, ts.ClassifierTest) and not getattr(t, "n_components", None)
    ]
)
@pytest.mark.parametrize("name", DESIGNS)
def test_exact_pvalues_rank_the_design_s_own_labellings(test, name):
    labels, design = DESIGNS[name]
    Z, fewest = rows_for(test, len(labels)), 3 if isinstance(test, ts.AugustTest) else 2
    allowed = [
        labelling
        for labelling in every_labelling(labels, **design)
        if np.bincount(labelling).min() >= fewest
    ]
    fit = partial(seeded(test, method="exact").fit, Z, **design)
    if isinstance(test, ts.FeaturewiseTest) and name == "partly paired":
        # By default it compares only the two groups that hold both labels.
        assert len(fit(labels).null_distribution_) == 4
        assert list(fit(labels).sample_labels_) == [*labels[:5], -1, -1, -1, -1]
        fit = partial(fit, align=False)
    if isinstance(test, ts.PostHocTest) and name == "three samples":
        assert len(fit(labels).null_distribution_) == 8
    elif name == "three samples":
        assert len(fit(labels).null_distribution_) == len(allowed) == 216
        assert fit(labels).pvalue_ == fit((np.array(labels) + 1) % 3).pvalue_
    else:
        assert len(fit(labels).null_distribution_) == len(allowed)
        pvalues = np.array([fit(labelling).pvalue_ for labelling in allowed])
        assert_allclose([np.mean(pvalues <= p + 1e-12) for p in pvalues], pvalues)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("width", [1, 3])
def test_sums_and_ranks_are_centred_on_the_design(name, width, rng):
    labels, design = DESIGNS[name]
    Z = rng.normal(size=(len(labels), width))
    every = np.array(list(every_labelling(labels, **design)))
    energies, shifts = 0, 0
    for sample in range(1 if max(labels) == 1 else 3):
        s = (every == sample).astype(float)
        c = s - s.mean(axis=0)
        c -= c.mean(axis=1, keepdims=True)
        m, n = s.sum(axis=1), (1 - s).sum(axis=1)
        share = 1 if max(labels) == 1 else n / (m + n)
        energies = energies - share * (m + n) / (m * n) * np.einsum(
            "bi,ij,bj->b", c, cdist(Z, Z), c
        )
        shifts = shifts + share * (c @ stats.rankdata(Z[:, 0])) ** 2 / (m * n)
    actual = ts.EnergyTest().fit(Z, labels, **design)
    assert actual.statistic_ == pytest.approx(energies[0])
    assert_allclose(np.sort(actual.null_distribution_), np.sort(energies))
    actual = ts.RankTest("mann_whitney").fit(Z[:, :1], labels, **design)
    assert actual.pvalue_ == pytest.approx(np.mean(shifts >= shifts[0] - 1e-12))


@pytest.mark.parametrize("name", DESIGNS)
def test_random_labellings_follow_the_enumerated_ones(name):
    labels, design = DESIGNS[name]
    Z = rows_for(ts.EnergyTest(), len(labels))
    exact, drawn = (
        ts.EnergyTest(method=method, n_permutations=4000, random_state=0)
        .fit(Z, labels, **design)
        .null_distribution_.round(9)
        for method in ("exact", "permutation")
    )
    values, counts = np.unique(exact, return_counts=True)
    observed = [np.sum(np.isclose(drawn, value, 0, 5e-10)) for value in values]
    assert stats.chisquare(observed, counts * 4000 / len(exact)).pvalue > 1e-3


def test_a_labelling_that_leaves_a_sample_too_small_is_not_drawn(rng):
    groups, labels = [0, 0, 0, 1, 2, 3, 4, 4], [0, 0, 0, 1, 1, 1, 1, 1]
    Z = rng.normal(size=(8, 2))
    exact, drawn = (
        seeded(ts.MMDTest(), method=m).fit(Z, labels, groups=groups)
        for m in ("exact", "permutation")
    )
    assert len(exact.null_distribution_) == 2
    assert set(drawn.null_distribution_.round(12)) == set(
        exact.null_distribution_.round(12)
    )
