"""Invariances, on samples that Hypothesis draws."""

import numpy as np
import pytest
from estimators import EVERY, assert_same_result, is_univariate, over, seeded
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sklearn_twosample as ts

GRAPHS = (
    ts.HamiltonianRunTest
    | ts.FriedmanRafskyTest
    | ts.EdgeCountTest
    | ts.NearestNeighborTest
    | ts.CrossMatchTest
)
#: Tests whose statistic is the same for any random rows and any labellings.
DETERMINED = [
    test
    for test in EVERY
    if not isinstance(test, ts.ClassifierTest | ts.TwoSampleSearch | ts.OmnibusTest)
    and not isinstance(test, ts.LocalTest)  # The pilot draws standardise it.
    and not getattr(test, "n_components", None)
    and not getattr(test, "test", None)
]
ON_RANKS = [
    test
    for test in DETERMINED
    if not hasattr(test, "metric")
    and not isinstance(test, ts.PermutationTest)
    and getattr(test, "statistic", "") not in ("wasserstein", "dts")
]
ON_DISTANCES = [
    t for t in DETERMINED if hasattr(t, "metric") and not getattr(t, "standardize", 0)
]
cases = st.tuples(
    st.integers(7, 20), st.integers(7, 20), st.integers(0, 2**32), st.booleans()
)


def build(test, case, width=None, ties=True):
    m, n, seed, tied = case
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(m + n, width or (1 if is_univariate(test) else 3)))
    if tied and ties and not isinstance(test, GRAPHS):
        Z = Z.round()
    return Z[:m], Z[m:], rng


def statistic(test, X, Y):
    return pytest.approx(seeded(test, n_permutations=1).fit(X, Y).statistic_, abs=1e-9)


@over(DETERMINED)
@given(cases)
def test_row_order(test, case):
    X, Y, rng = build(test, case)
    assert statistic(test, X, Y).expected == statistic(
        test, rng.permutation(X), rng.permutation(Y)
    )


@over(DETERMINED)
@given(cases)
def test_swapping_the_samples(test, case):
    X, Y, _ = build(test, case)
    value = statistic(test, X, Y).expected
    if getattr(test, "statistic", "") in ("mann_whitney", "wilcoxon"):
        value = len(X) * len(Y) - value
    assert value == statistic(test, Y, X)


@over(EVERY)
@given(cases)
def test_both_ways_to_call_under_any_interleaving(test, case):
    X, Y, rng = build(test, case)
    labels = rng.permutation(np.repeat([0, 1], [len(X), len(Y)]))
    Z = np.empty((len(labels), X.shape[1]))
    Z[labels == 0], Z[labels == 1] = X, Y
    assert_same_result(seeded(test).fit(X, Y), seeded(test).fit(Z, labels))


@over([*ON_DISTANCES, ts.AugustTest()])
@given(cases)
def test_rigid_motions(test, case):
    X, Y, rng = build(test, case, ties=False)
    rotation = stats.ortho_group.rvs(3, random_state=rng)
    offset = 100 * rng.normal(size=3)
    moved = (Z @ rotation + offset for Z in (X, Y))
    assert statistic(test, X, Y).expected == statistic(test, *moved)


@over(ON_RANKS)
@given(cases)
def test_monotone_maps(test, case):
    X, Y, _ = build(test, case, width=1 if isinstance(test, ts.AugustTest) else None)
    mapped = seeded(test).fit(np.exp(X) + X**3, np.exp(Y) + Y**3)
    original = seeded(test).fit(X, Y)
    assert_same_result(original, mapped)


@over([ts.OmnibusTest(), ts.TwoSampleSearch(ts.EnergyTest(), {"exponent": [0.5, 2]})])
@given(st.integers(0, 2**32), st.sampled_from([1, 3]))
def test_exact_combined_pvalues_ignore_order(test, seed, width):
    X, Y, rng = build(test, (4, 6, seed, False), width)
    pairs = (X, Y), (rng.permutation(Y), rng.permutation(X))
    first, second = (seeded(test, method="exact").fit(*pair).pvalue_ for pair in pairs)
    assert first == second
