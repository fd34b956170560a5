"""The rules that change a statistic, or its null, for some inputs alone."""

from itertools import combinations

import numpy as np
import pytest
from estimators import over, seeded
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._design.batch import pack
from sklearn_twosample._statistics import block_scores, ecdf_norms, rank_sums
from sklearn_twosample._statistics.adapters import on_rows
from sklearn_twosample._statistics.adjusted import counts
from sklearn_twosample._statistics.mahalanobis import mutual_cells
from sklearn_twosample.base import BaseTwoSampleTest, Statistic


def test_pairs_can_differ_in_dispersion(rng):
    # Once aligned, the two rows of a pair would be mirror images.
    X, Y = rng.normal(size=(2, 30, 3))
    test = seeded(ts.PermanovaTest()).fit(X, 3 * Y, paired=True)
    assert test.dispersions_[1] > 2 * test.dispersions_[0]
    assert test.dispersion_pvalue_ < 0.05


def test_samples_of_equal_rows_have_a_finite_ratio_and_no_dispersion():
    test = seeded(ts.PermanovaTest()).fit(np.full(37, 0.1), np.full(21, 0.7))
    assert 1e9 < test.statistic_ < np.inf
    assert test.r_squared_ == pytest.approx(1)
    assert test.dispersions_.tolist() == [0, 0]
    assert (test.dispersion_statistic_, test.dispersion_pvalue_) == (0, 1)


def test_two_rows_a_sample_say_nothing_of_dispersion():
    assert seeded(ts.PermanovaTest()).fit([0, 1], [0, 90]).dispersion_pvalue_ == 1


@pytest.mark.parametrize("statistic", ["generalized", "weighted", "max"])
def test_a_count_that_cannot_vary_is_left_out_of_the_limit(statistic):
    # The tree of the origin and the unit vectors is a star, on which Zw is constant.
    star = np.vstack([np.zeros(11), np.eye(11)])
    test = ts.EdgeCountTest(statistic, n_trees=1, method="asymptotic")
    test.fit(star[:4], star[4:])
    expected = {
        "generalized": stats.chi2.sf(test.statistic_, 1),
        "weighted": 1,
        "max": 2 * stats.norm.sf(test.statistic_),
    }
    assert test.pvalue_ == pytest.approx(expected[statistic])


def test_tied_kolmogorov_smirnov_takes_its_limit_in_the_far_tail(rng, monkeypatch):
    monkeypatch.setattr(ecdf_norms, "_BEARABLE_STEPS", 0)
    x, y = rng.integers(20, size=(2, 600))
    assert seeded(ts.ECDFTest()).fit(x, y).method_ == "permutation"
    assert seeded(ts.ECDFTest()).fit(x, y + 5).method_ == "asymptotic"


def test_mann_whitney_waits_longer_for_an_exact_far_tail(rng, monkeypatch):
    monkeypatch.setattr(rank_sums, "_QUICK_STEPS", 0)
    x, y = rng.normal(size=(2, 30))
    test = seeded(ts.RankTest("mann_whitney"))
    assert test.fit(x, y).method_ == "permutation"
    assert test.fit(x, y + 2).method_ == "exact"


def test_a_large_sample_of_mostly_one_value_is_not_asymptotic(rng):
    x, y = rng.normal(size=(2, 600))
    test = seeded(ts.RankTest())
    assert test.fit(x, y).method_ == "asymptotic"
    assert test.fit(x.clip(min=1.5), y.clip(min=1.5)).method_ == "permutation"


@over([ts.RankTest("chi2", n_bins=11), ts.AugustTest(depth=4)])
def test_more_cells_need_more_rows_for_the_limit(test, rng):
    x, y = rng.normal(size=(2, 1000))
    assert seeded(test).fit(x, y).method_ == "asymptotic"
    assert seeded(test).fit(x[1:], y).method_ == "permutation"


def test_categories_of_one_row_leave_the_chi_square_limit_accurate(rng):
    # They add a constant to Pearson's statistic, and no degrees of freedom.
    x = np.append(np.repeat([0, 1, 2], [45, 30, 25]), np.arange(100, 200))
    y = np.append(np.repeat([0, 1, 2], [25, 35, 40]), np.arange(200, 300))
    exact = ts.ContingencyTest(method="exact").fit(x, y)
    limit = ts.ContingencyTest(method="asymptotic").fit(x, y)
    assert limit.pvalue_ == pytest.approx(exact.pvalue_, rel=0.3)


def test_the_marginal_limit_is_refused_for_categories(rng):
    X, Y = rng.choice(["a", "b", "c"], size=(2, 20, 2))
    with pytest.raises(ValueError, match="asymptotic"):
        ts.MarginalCvMTest(method="asymptotic").fit(X, Y)


class TestGroupsOfUnequalSize:
    """Each labelling has sizes of its own, and is put on the observed scale."""

    groups = np.repeat(np.arange(6), [2, 3, 5, 2, 4, 4])

    def null_distribution(self, test, Z):
        test = seeded(test, method="exact").fit(Z, self.groups < 3, groups=self.groups)
        return np.sort(test.null_distribution_)

    def labellings(self):
        return [np.isin(self.groups, three) for three in combinations(range(6), 3)]

    @over([ts.BallDivergenceTest(), ts.BiswasGhoshTest()])
    def test_a_statistic_that_shrinks_is_scaled_by_the_sizes(self, test, rng):
        Z = rng.normal(size=(20, 2))
        expected = []
        for in_x in self.labellings():
            relative_size = in_x.sum() * (~in_x).sum() / (10 * 10)
            expected.append(seeded(test).fit(Z, in_x).statistic_ * relative_size)
        assert_allclose(self.null_distribution(test, Z), np.sort(expected))

    def test_a_count_of_edges_keeps_its_zscore(self, rng):
        Z = rng.normal(size=(20, 2))
        limit = ts.FriedmanRafskyTest(method="asymptotic")
        zscores = [limit.fit(Z, in_x).zscore_ for in_x in self.labellings()]
        runs = self.null_distribution(ts.FriedmanRafskyTest(), Z)
        assert np.corrcoef(runs, np.sort(zscores)[::-1])[0, 1] == pytest.approx(-1)


def test_samples_of_unlike_clusters_count_by_their_clusters(rng):
    groups = np.repeat(np.arange(30), np.repeat([8, 1, 2], 10))
    labels, Z = groups // 10, rng.normal(size=(len(groups), 2))
    test = seeded(ts.EnergyTest())
    against_rest = [test.fit(Z, labels == sample).statistic_ for sample in range(3)]
    test.fit(Z, labels, groups=groups)
    assert test.statistic_ == pytest.approx(2 / 3 * sum(against_rest))


def test_welch_s_variance_widens_what_clusters_add_to_that_of_rows(rng):
    groups = np.repeat(np.arange(10), 4)
    # The rows of a cluster agree in the first score, and cancel in the second.
    scores = np.column_stack([rng.normal(size=10)[groups], np.tile([1.0, -1.0], 20)])
    of_rows = scores.var(axis=0) / 20
    of_clusters = scores[::4].reshape(2, 5, 2).var(axis=1, ddof=1) / 5
    excess = np.maximum(of_clusters - of_rows, 0).sum(axis=0)
    expected = 2 * of_rows + (1 + 4 / (5 - 1)) * excess

    class Checked(BaseTwoSampleTest):
        def prepare(self, pooled):
            values = np.array(pooled.values)
            variance = block_scores.WelchVariance.unweighted(pooled.contrast, values)

            def function(batch):
                if batch.first == 0:
                    assert_allclose(variance(batch)[0], expected)
                return variance(batch)[:, 0]

            return Statistic(function)

    seeded(Checked()).fit(scores, groups // 5, groups=groups)


def test_a_rare_category_gets_no_huge_score():
    column = np.repeat([0.0, 1.0, 2.0], [500, 498, 2])
    assert block_scores._indicators(column).max() < 5


def test_two_categories_get_one_score():
    assert block_scores._indicators(np.repeat([0.0, 1.0], 10)).shape == (20, 1)


def test_under_covariates_many_categories_share_a_bounded_number_of_cells():
    cells = counts._cells(np.arange(1000), np.ones(1000, bool))
    assert len(np.unique(cells)) == 128


def test_an_adjusted_count_below_zero_leaves_g_finite(rng):
    labels = np.arange(60) % 2
    age = rng.normal(size=(60, 1)) + labels[:, None]
    test = seeded(ts.ContingencyTest("g"))
    test.fit(rng.integers(25, size=(60, 1)), labels, covariates=age)
    assert np.isfinite(test.null_distribution_).all()


def test_a_sample_without_spread_in_some_direction_has_finite_radii(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    X[:, 1] = 0
    test = seeded(ts.AugustTest()).fit(X, Y)
    assert np.isfinite(test.sample_scores_).all()
    assert test.pvalue_ < 0.05


def test_rounding_does_not_put_equal_radii_in_an_order():
    # Under either sample's fit, all the corners of a polygon have one radius.
    angles = 2 * np.pi * np.append(np.arange(9) / 9, np.arange(11) / 11 + 0.01)
    columns = np.array([np.cos(angles), np.sin(angles)])
    cells = mutual_cells(pack(np.arange(20) < 9), 9, columns, depth=2)
    assert_allclose(cells, 1 / 4)


def test_august_finds_a_shift_that_runs_against_the_strata(rng):
    strata = np.repeat([0, 1], 100)
    in_x = rng.random(200) < np.where(strata == 0, 0.8, 0.2)
    values = rng.normal(size=200) + 2.0 * strata + np.where(in_x, 1, 0)
    assert (
        seeded(ts.AugustTest()).fit(values[:, None], in_x, strata=strata).pvalue_ < 0.05
    )


def test_a_labelling_with_too_few_of_some_rows_gets_the_observed_value(rng):
    class CountAmongSixRows(BaseTwoSampleTest):
        def prepare(self, pooled):
            view = pooled.within(np.arange(7, 13))
            return on_rows(view, Statistic(lambda batch: batch.m).with_min_size(2))

    test = seeded(CountAmongSixRows()).fit(*rng.normal(size=(2, 10)))
    assert test.statistic_ == 3
    assert set(test.null_distribution_) == {2, 3, 4}
