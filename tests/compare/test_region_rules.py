"""What keeps the search for regions to rules that are true, short and plain."""

import numpy as np
import pandas as pd
import pytest
from compared import counted, normal, samples_of, sides_of, uniform, with_value

import sklearn_twosample as ts
from sklearn_twosample._compare.conditions import meets
from sklearn_twosample._local.design_columns import with_design_columns
from sklearn_twosample._local.regions import find_regions, links_of
from sklearn_twosample._local.search import RuleSearch
from sklearn_twosample._random import RandomStreams


def best_rule(X, Y, is_category=None, wanted_sides=(0, 1)):
    values = np.concatenate([X, Y]).reshape(len(X) + len(Y), -1).astype(float)
    is_category = is_category or [False] * values.shape[1]
    sides = sides_of(len(X), len(Y))
    return RuleSearch(values, is_category, sides, wanted_sides).best()


def conditions_of(best):
    return sorted((j, str(relation), value) for j, relation, value in best.rule)


def regions_of(X, Y, **design):
    samples = samples_of(X, Y, **design)
    return find_regions(samples, RandomStreams(0, len(samples.labels)).keys, 0.05)


def local_test(X, Y, **design):
    return ts.LocalTest(n_permutations=39, random_state=0).fit(X, Y, **design)


class TestSearch:
    def test_a_link_that_no_single_column_shows_is_found(self, rng):
        X, Y = rng.normal(size=(2, 500, 10))
        X[:, 1], Y[:, 1] = X[:, 0] + X[:, 1] / 2, Y[:, 1] / 2 - Y[:, 0]
        assert {condition.column for condition in best_rule(X, Y).rule} == {0, 1}

    @pytest.mark.parametrize(("seed", "size", "shift"), [(1, 100, 0.5), (2, 60, 1)])
    def test_a_shift_of_one_column_needs_one_condition(self, seed, size, shift):
        X, Y = np.random.default_rng(seed).normal(size=(2, size, 5))
        Y[:, 0] += shift
        assert [condition.column for condition in best_rule(X, Y).rule] == [0]

    def test_of_a_set_and_its_complement_the_smaller_is_named(self):
        assert conditions_of(best_rule(counted(90, 10), counted(60, 40))) == [
            (0, ">", 0)
        ]

    def test_against_several_samples_only_an_excess_of_x_is_sought(self):
        best = best_rule(counted(90, 10), counted(60, 40), wanted_sides=(0,))
        assert (best.side, conditions_of(best)) == (0, [(0, "<=", 0)])

    def test_a_corner_comes_back_with_its_round_bounds(self, rng):
        X, Y = rng.random((2, 2000, 3))
        X[:100, :2] = 0.8 + 0.2 * X[:100, :2]
        assert conditions_of(best_rule(X, Y)) == [(0, ">", 0.8), (1, ">", 0.8)]

    def test_a_wider_column_does_not_hide_a_changed_link(self, rng):
        X, Y = rng.normal(size=(2, 300, 4))
        X[:, 1] += X[:, 0]
        Y[:, 1] -= Y[:, 0]
        Y[:, 2] *= 1.8
        assert {condition.column for condition in best_rule(X, Y).rule} == {0, 1}

    def test_a_bound_is_placed_anew_once_the_other_is_known(self):
        X, Y = np.random.default_rng(1).random((2, 1000, 3))
        X[:100, :2] = 0.7 + 0.3 * X[:100, :2]
        bounds = [condition.value for condition in best_rule(X, Y).rule]
        assert bounds == pytest.approx([0.7, 0.7], abs=0.05)

    def test_a_band_is_not_left_with_the_split_that_the_tree_made_first(self, rng):
        X, Y = rng.normal(size=(2, 1000, 3))
        X[:250, 0] = 0.5 + X[:250, 0] / 9
        X[:, 1] += 0.4
        assert conditions_of(best_rule(X, Y)) == [(0, "<=", 0.7), (0, ">", 0.3)]

    def test_a_rare_category_among_many_is_found(self):
        x, y = counted(*[50] * 20), counted(*[50] * 20, 30)
        assert conditions_of(best_rule(x, y, [True])) == [(0, "=", 20)]

    def test_one_of_two_categories_is_named_and_not_denied(self, rng):
        X, Y = rng.random((2, 300, 2)) < 0.5
        best = best_rule(X, Y[~Y.all(axis=1)], [True, True])
        assert conditions_of(best) == [(0, "=", 1), (1, "=", 1)]

    def test_missing_values_are_a_region(self):
        x = with_value(normal(100), np.nan, 30)
        members = meets(best_rule(x, normal(100)).rule, x[:, None])
        assert (members == np.isnan(x)).all()


class TestRegions:
    def test_a_region_is_not_echoed_by_a_wider_one_around_it(self, rng):
        X, Y = rng.normal(size=(2, 200, 2))
        X[:, 0] += 0.8
        assert [region.n_columns for region in regions_of(X, Y)] == [1]

    def test_a_region_must_be_in_excess_among_all_the_rows(self):
        x, y = counted(1200, 320, 480), counted(0, 300, 1700)
        regions = regions_of(*(pd.DataFrame({"u": pd.Categorical(u)}) for u in (x, y)))
        assert all(region.share - region.other_share > 0.1 for region in regions)

    def test_a_region_is_no_surer_than_one_that_had_to_pass_before_it(self):
        X, Y = np.random.default_rng(5).normal(size=(2, 400, 2))
        X[:50, 0] += 6
        Y[:50, 1] += 6
        # Here the region that is found first is the less sure on the held-out rows.
        first, second = regions_of(X, Y)
        assert first.pvalue == second.pvalue

    def test_a_changed_link_is_told_once(self, rng):
        X, Y = (
            pd.DataFrame(
                {"paid": paid, "tip": rng.normal(size=600) + sign * paid - sign / 2}
            )
            for paid, sign in [(rng.random(600) < 0.5, 3), (rng.random(600) < 0.5, -3)]
        )
        regions = regions_of(X, Y)
        assert len(regions) > 1
        assert len(links_of(regions)) == 1

    def test_a_shift_in_one_category_is_no_changed_link(self, rng):
        X, Y = (
            pd.DataFrame({"paid": uniform(600) < 0.5, "tip": tips})
            for tips in rng.normal(size=(2, 600))
        )
        Y.loc[Y.paid, "tip"] += 3
        regions = regions_of(X, Y)
        assert regions[0].n_columns == 2
        assert not links_of(regions)

    def test_the_shares_are_those_of_the_date_that_is_quoted(self):
        days = pd.to_datetime(counted(*[40] * 10) + 19_000, unit="D")
        X, Y = pd.DataFrame({"day": days}), pd.DataFrame({"day": days[:280]})
        (region,) = regions_of(X, Y)
        assert region.rule == f"day > {days[279]:%Y-%m-%d}"


class TestDesignColumns:
    @pytest.mark.parametrize(("n_strata", "width"), [(2, 2), (50, 1)])
    def test_strata_are_a_column_unless_they_are_matched_sets(self, n_strata, width):
        strata = np.arange(200) % n_strata
        samples = samples_of(normal(100), uniform(100), strata=strata)
        assert with_design_columns(samples).width == width

    def test_covariates_are_columns(self):
        samples = samples_of(normal(50), uniform(50), covariates=normal(100)[:, None])
        assert with_design_columns(samples).width == 2

    def test_a_covariate_in_large_units_does_not_hide_the_columns(self, rng):
        x, y = rng.normal(size=(2, 150))
        x[:50] += 6
        test = local_test(x, y, covariates=1e4 * rng.normal(size=(300, 1)))
        assert np.mean(test.row_pvalues_[:50] <= 0.05) > 0.8


class TestLocalTest:
    def test_rows_that_are_all_alike_have_no_excess(self):
        test = local_test(np.zeros(50), np.zeros(50))
        assert (test.row_pvalues_ == 1).all()
        assert test.pvalue_ == 1

    def test_a_rule_is_told_where_the_neighbours_show_nothing(self, rng):
        X, Y = rng.normal(size=(2, 200, 3)) * [1e-3, 1, 1]
        Y[:, 0] += 1e-3
        test = local_test(X, Y)
        assert test.pvalue_ > 0.05
        assert "column 0" in " ".join(test.summary().split())
