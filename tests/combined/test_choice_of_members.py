"""The rules by which the combined tests choose their members, rows and scores."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sklearn_twosample as ts
from sklearn_twosample._calibration.resampled import Resampled


def omnibus(*data, **design):
    return ts.OmnibusTest(n_permutations=19, random_state=0).fit(*data, **design)


def members(*data, **design):
    return omnibus(*data, **design).results_["test"]


def featurewise(**params):
    return ts.FeaturewiseTest(n_permutations=199, random_state=0, **params)


@pytest.mark.parametrize(("n_clusters", "is_kept"), [(9, False), (10, True)])
def test_one_row_of_each_cluster_is_tested_only_among_enough(rng, n_clusters, is_kept):
    groups = np.arange(2 * n_clusters).repeat(3)
    Z = rng.normal(size=(len(groups), 2))
    assert ("overall shift" in members(Z, groups % 2, groups=groups)) == is_kept


@pytest.mark.parametrize(("size", "is_kept"), [(8, False), (10, True)])
def test_only_large_strata_are_looked_at_alone(rng, size, is_kept):
    strata = np.arange(3).repeat(size)
    Z, labels = rng.normal(size=(len(strata), 2)), np.arange(len(strata)) % 2
    names = members(Z, labels, strata=strata)
    assert ("shifts within single strata" in names) == is_kept


@pytest.mark.parametrize(
    ("member", "shape_with", "shape_without"),
    [
        ("skew and modes", (10, 1), (9, 1)),
        ("shift and shape", (500, 2), (501, 2)),
        ("local clusters", (50, 2), (50, 30)),
        ("local clusters", (38, 2), (37, 2)),
    ],
)
def test_a_member_needs_data_that_suit_it(rng, member, shape_with, shape_without):
    assert member in members(*rng.normal(size=(2, *shape_with)))
    assert member not in members(*rng.normal(size=(2, *shape_without)))


def test_one_plain_cloud_has_no_members_for_spots_or_clusters(rng):
    names = members(*rng.normal(size=(2, 60, 3)))
    assert not {"a tight spot", "one cluster among several"} & set(names)


def test_every_member_keeps_some_weight(rng):
    weights = omnibus(*rng.normal(size=(2, 8, 200))).results_["weight"]
    assert weights.min() > 0.004


@pytest.mark.parametrize(("size", "is_aligned"), [(2, False), (40, True)])
def test_every_member_sees_aligned_rows_only_in_large_strata(rng, size, is_aligned):
    strata, labels = np.arange(80) // size, np.arange(80) % 2
    Z = rng.normal(size=(80, 2))

    def energy(rows):
        results = omnibus(rows, labels, strata=strata).results_
        return results["statistic"][results["test"].index("overall shift")]

    assert np.isclose(energy(Z), energy(Z + 5 * strata[:, None])) == is_aligned


def test_without_evidence_the_scores_are_those_on_shifts(rng):
    X, Y = rng.normal(size=(2, 30, 3))
    test = omnibus(X, Y)
    assert test.results_["adjusted_pvalue"].min() > 0.1
    assert_allclose(test.sample_scores_, ts.EnergyTest().fit(X, Y).sample_scores_)


def test_a_column_of_pairs_is_also_tested_unaligned_at_a_handicap(rng):
    x, y = rng.normal(size=(2, 100, 1))
    both, aligned, unaligned = (
        featurewise().fit(x, 9 * y, paired=True, align=align)
        for align in (None, True, False)
    )
    assert aligned.pvalue_ > 0.05 > both.pvalue_
    assert_allclose(both.zscores_, unaligned.zscores_ - 1.5)


def test_under_weights_a_column_needs_ten_values_in_each_sample(rng):
    X, Y = rng.normal(size=(2, 80, 2))
    X[9:, 0] = np.nan
    test = featurewise(nan_policy="omit")
    assert test.fit(X, Y + 3).pvalues_[0] < 0.05
    with pytest.warns(UserWarning, match="too few values for a test in column"):
        test.fit(X, Y + 3, weights=rng.uniform(1, 1.1, 160))
    assert test.pvalues_[0] == 1


def test_a_column_is_left_out_if_too_few_of_its_values_have_a_match(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    X[10:, 0] = Y[:9, 0] = np.nan
    with pytest.warns(UserWarning, match="too few values for a test in column"):
        test = featurewise(nan_policy="omit").fit(X, Y, strata=np.arange(40) % 20)
    assert test.pvalues_[0] == 1


def test_a_small_lead_over_tied_runners_up_is_not_taken_for_a_large_one():
    values = np.r_[1.001, np.ones(49), np.zeros(50)]
    resampled = Resampled(values, values, np.zeros(100), None, "permutation")
    assert resampled.refined_pvalues[0] == pytest.approx(0.01, rel=0.05)
