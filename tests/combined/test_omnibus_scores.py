"""The omnibus test's members for spots, clusters and heavy tails."""

import warnings

import numpy as np
import pytest
from estimators import seeded
from levels import assert_level, simulated_pvalues
from numpy.testing import assert_allclose

import sklearn_twosample as ts
from sklearn_twosample._geometry.clusters import Clusters
from sklearn_twosample._geometry.geometry import Geometry
from sklearn_twosample._geometry.scores import student_scores
from sklearn_twosample._input.tables import Table
from sklearn_twosample._parallel import Runner
from sklearn_twosample._random import RandomStreams

SPOT, SPREAD = "a tight spot", "one cluster among several"


def clusters_of(Z):
    geometry = Geometry(Table(Z), RandomStreams(0, len(Z)), Runner(1, 0))
    return Clusters(geometry, "euclidean")


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize(("size", "width"), [(150, 1), (150, 20), (1500, 4)])
def test_the_first_spot_is_the_planted_one(size, width, rng):
    Z, is_planted = rng.normal(size=(size, width)), np.arange(size) < size // 12
    Z[is_planted] = 1 + 0.003 * Z[is_planted]
    assert correlation(clusters_of(Z).spot_scores[:, 0], is_planted) > 0.8


@pytest.mark.parametrize(("size", "width"), [(150, 2), (150, 20), (1500, 4)])
def test_each_cluster_has_its_radius(size, width, rng):
    noise, which = rng.normal(size=(size, width)), rng.integers(4, size=size)
    radii = clusters_of(noise + 20 * which[:, None]).radii
    for own in np.arange(4)[:, None] == which:
        inside = radii.T[np.abs(radii[~own]).max(axis=0) < 1e-9]
        expected = np.linalg.norm(noise[own], axis=1)
        assert max(correlation(found[own], expected) for found in inside) > 0.85


def test_spots_and_radii_follow_the_rows(rng):
    Z = rng.normal(size=(120, 3)) + 9 * rng.integers(3, size=(120, 1))
    order = rng.permutation(120)
    first, second = clusters_of(Z), clusters_of(Z[order])
    assert_allclose(first.spot_scores[order], second.spot_scores, atol=1e-9)
    assert_allclose(first.radii[order], second.radii, atol=1e-9)


@pytest.mark.parametrize("law", ["normal", "independent Cauchy", "spherical Cauchy"])
def test_student_scores_are_the_slopes_of_the_log_density(law, rng):
    Z = expected = rng.normal(size=(500, 6))
    if law == "independent Cauchy":
        Z = Z / rng.normal(size=Z.shape)
        expected = Z / (1 + Z**2)
    elif law == "spherical Cauchy":
        Z = Z / rng.normal(size=(500, 1))
        expected = Z / (1 + np.sum(Z**2, axis=1, keepdims=True))
    found = student_scores(Z, np.quantile(Z, [0.25, 0.5, 0.75], axis=0))
    assert correlation(found, expected) > 0.93


@pytest.mark.parametrize("n_components", [None, 16])
@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("member", [SPOT, SPREAD])
def test_a_local_change_in_one_of_three_samples(member, width, n_components, rng):
    Z, labels = rng.normal(size=(450, width)), np.arange(450) // 150
    if member == SPOT:
        Z[:25] = 0.5 + 0.003 * Z[:25]
    else:
        Z[:150:3] *= 0.4
        Z += 12 * (np.arange(450) % 3)[:, None]
    fitted = seeded(ts.OmnibusTest(n_components=n_components)).fit(Z, labels)
    assert fitted.pvalue_ <= 0.05
    assert fitted.results_["pvalue"][fitted.results_["test"].index(member)] == 0.01


@pytest.mark.parametrize("count", [2, 3])
def test_level_with_tied_clusters(count):
    """The rows stand in label order, which must break no tie."""

    def sampler(rng):
        Z = rng.integers(3, size=(60, 2)) + 10 * rng.integers(2, size=(60, 1))
        return Z, np.arange(60) * count // 60

    fitted = seeded(ts.OmnibusTest()).fit(*sampler(np.random.default_rng(0)))
    assert SPREAD in fitted.results_["test"]
    assert_level(simulated_pvalues(ts.OmnibusTest(), sampler), attained=True)


@pytest.mark.parametrize("shift", [0.25, 1])
def test_the_summary_of_a_normal_shift_claims_no_heavy_tails(shift):
    for seed in range(6):
        X, Y = np.random.default_rng(seed).normal(size=(2, 200, 3))
        test = ts.OmnibusTest(n_permutations=99, random_state=0).fit(X, Y + shift)
        assert "heavy" not in test.summary()


def test_a_marginal_pvalue_from_few_unlike_groups_is_warned_of():
    groups = np.repeat(range(46), [30] * 6 + [2] * 40)
    marginal = 0
    for seed in range(30):
        Z = np.random.default_rng(seed).poisson(0.4, (260, 2))
        test = ts.OmnibusTest(n_permutations=99, random_state=seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            test.fit(Z, groups >= 6, groups=groups)
        assert bool(caught) == (test.pvalue_ <= 0.1)
        marginal += "only 6 groups" in " ".join(test.summary().split())
    assert marginal
