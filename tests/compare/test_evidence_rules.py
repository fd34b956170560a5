"""The rules that keep an error, an interval or a z-score from claiming too much."""

import numpy as np
import pytest
from compared import (
    counted,
    exponential,
    normal,
    samples_of,
    sides_of,
    uniform,
)

from sklearn_twosample._compare.comparison import Comparison
from sklearn_twosample._compare.correlations import (
    changed_correlation,
    changed_pairs,
    pair_candidates,
)
from sklearn_twosample._compare.effects import category_effect
from sklearn_twosample._compare.estimate import (
    estimate,
    estimate_columns,
    estimate_over_time,
    zscore,
)
from sklearn_twosample._compare.finding import Level
from sklearn_twosample._compare.location import location_shift
from sklearn_twosample._compare.ranking import leading_column
from sklearn_twosample._compare.regression import adjusted_estimates
from sklearn_twosample._compare.shares import share_zscore
from sklearn_twosample._compare.strata import strata_estimates
from sklearn_twosample._design.arrange import comparable, projection_of
from sklearn_twosample._input.keywords import DesignVariables
from sklearn_twosample._random import RandomStreams


def adjusted(x, y, covariate):
    """The estimate of the gap between x and y, beside one covariate."""
    labels = counted(len(x), len(y)).astype(int)
    values = np.r_[x, y][:, None]
    samples = samples_of(values, labels, covariates=covariate[:, None])
    samples = comparable(samples, chooses_alignment=False)
    sides = sides_of(len(x), len(y), **vars(samples.variables))
    return adjusted_estimates(values, sides, projection_of(samples)).at(0)


class TestEstimates:
    def test_a_small_side_that_missed_the_large_values_is_not_shown_to_be_lower(
        self, rng
    ):
        x, y = uniform(20), np.r_[uniform(950), 100 * exponential(50)]
        plain = estimate(np.r_[x, y], sides_of(20, 1000))
        assert plain.interval()[1] > 0
        assert adjusted(x, y, rng.normal(size=1020)).interval()[1] > 0

    def test_a_column_that_a_covariate_fixes_has_no_difference(self, rng):
        celsius = rng.normal(size=100)
        x, y = np.split(1.8 * celsius + 32, 2)
        assert adjusted(x, y, celsius).difference == 0

    def test_a_side_of_one_group_gives_a_column_no_interval(self):
        sides = sides_of(10, 40, groups=np.arange(50) // 10)
        assert not estimate_columns(normal(50)[:, None], sides).at(0).is_known

    def test_rounding_is_no_evidence(self):
        assert zscore(np.repeat([0.1 + 0.2, 0.3], 50), sides_of(50, 50)) == 0

    def test_vast_evidence_has_a_finite_zscore(self):
        scores = np.r_[normal(1000) + 50, normal(1000)]
        assert 38 < zscore(scores, sides_of(1000, 1000)) < np.inf

    def test_two_constants_have_no_spread(self):
        assert estimate(counted(30, 70), sides_of(30, 70)).spread == 0

    def test_a_slow_wave_does_not_hide_a_far_larger_step(self):
        scores = np.sin(np.arange(400) * np.pi / 100) + 2.5 * (np.arange(400) >= 200)
        gap = estimate_over_time(scores[:, None], np.ones(400), 200).at(0)
        assert gap.interval()[1] < 0

    def test_three_rows_on_a_side_bound_no_shift(self):
        values = np.r_[normal(3) / 4, normal(30)]
        interval = location_shift(values, sides_of(3, 30))["shift_interval_"]
        assert interval == (-np.inf, np.inf)

    def test_a_shift_is_unbounded_where_any_share_of_wins_is_possible(self):
        values = np.r_[-9, -8, 8, 9, normal(30)]
        interval = location_shift(values, sides_of(4, 30))["shift_interval_"]
        assert interval == (-np.inf, np.inf)

    def test_a_category_that_no_row_of_a_few_has_may_still_differ(self):
        effect = category_effect(
            np.zeros(20, int), sides_of(10, 10), RandomStreams(0, 20)
        )
        assert effect.interval()[1] > 0.25

    def test_many_categories_of_one_law_are_seldom_shown_to_differ(self, rng):
        sides, streams = sides_of(200, 200), RandomStreams(0, 400)
        zscores = []
        for codes in rng.integers(60, size=(100, 400)):
            zscores.append(category_effect(codes, sides, streams).zscores().item())
        # Negative gaps count as 0, so a standard normal would have a half.
        assert np.mean(np.square(zscores)) < 0.5


class TestShares:
    def test_rows_of_two_groups_count_as_two(self):
        sides = sides_of(400, 400, groups=np.arange(800) // 20)
        assert share_zscore(np.arange(800) < 40, sides) < 2

    def test_four_rows_against_none_are_no_evidence_under_weights(self):
        sides = sides_of(100, 100, weights=np.ones(200))
        assert share_zscore(np.arange(200) < 4, sides) < 1.96

    def test_pairs_sharpen_a_comparison(self):
        is_inside = np.r_[counted(80, 120), counted(95, 105)] == 1
        assert share_zscore(is_inside, sides_of(200, 200)) < 2
        pairs = sides_of(200, 200, groups=np.tile(np.arange(200), 2))
        assert share_zscore(is_inside, pairs) > 2


class TestTheLeadingColumn:
    def test_a_sure_rare_change_leads_a_larger_gap_of_chance(self):
        sizes, zscores = np.array([0.05, 0.02]), np.array([1.0, 3.0])
        assert leading_column(sizes, zscores, np.zeros(2, bool)) == 1

    def test_a_true_difference_leads_a_row_number(self):
        sizes, zscores = np.array([1.0, 0.3]), np.array([20.0, 6.0])
        assert leading_column(sizes, zscores, np.ones(2, bool), artefacts=[0]) == 1


def correlated(rng, size, correlation):
    """Normal rows of two columns, whose Pearson's correlation is exactly this."""
    noise = rng.normal(size=(size, 2))
    u, v = np.linalg.qr(noise - noise.mean(axis=0))[0].T * np.sqrt(size)
    return np.column_stack([u, correlation * u + np.sqrt(1 - correlation**2) * v])


def correlation_change(x, y, alpha=0.05, **design):
    sides = sides_of(len(x), len(y), **design)
    return changed_correlation(np.vstack([x, y]), sides, Level(alpha))


class TestCorrelations:
    def test_a_dozen_rows_show_no_change(self, rng):
        assert not correlation_change(
            correlated(rng, 12, 0.9), correlated(rng, 12, -0.9)
        )

    def test_a_change_that_no_reader_would_mind_is_not_said(self, rng):
        x, y = correlated(rng, 5000, 0.97), correlated(rng, 5000, 0.99)
        assert not correlation_change(x, y)

    def test_three_rows_off_the_commonest_value_show_no_change(self):
        x = np.column_stack([counted(497, 3), counted(497, 3)])
        y = np.column_stack([counted(497, 3), counted(497, 3)[::-1]])
        assert not correlation_change(x, y)

    def test_a_sample_in_which_a_column_is_constant_is_left_out(self, rng):
        x, y = correlated(rng, 200, 0.8), correlated(rng, 200, 0.8)
        pair = np.vstack([x, y, np.zeros((200, 2))])
        assert not changed_correlation(pair, sides_of(200, 200, 200), Level(0.05))

    def test_the_gaps_between_other_samples_do_not_crowd_out_a_changed_pair(self, rng):
        Z, labels = rng.normal(size=(600, 4)), np.repeat([0, 1, 2], 200)
        Z[labels == 2, :2] += 9
        Z[labels == 0, 2:] = correlated(rng, 200, 0.6)
        (pair,) = changed_pairs(pair_candidates(samples_of(Z, labels), 0, []), 1)
        assert sorted(pair["names"]) == ["2", "3"]

    def test_the_error_allows_for_the_ranking(self):
        # Of one law, these would just pass without that allowance.
        pair = np.random.default_rng(20).normal(size=(2, 30, 2)) @ [[1, 1], [0, 1]]
        assert not correlation_change(*pair)

    def test_a_high_correlation_of_few_flags_does_not_pass_for_a_precise_one(self):
        # Of one law, these would pass on the plain scale.
        pair = np.random.default_rng(115).normal(size=(2, 30, 2)) @ [[1, 1], [0, 1]]
        assert not correlation_change(*(1.0 * (pair > 0)))

    def test_a_change_in_the_shares_of_a_category_is_none_between_its_indicators(self):
        x, y = counted(10, 10, 80), counted(20, 20, 60)
        assert not correlation_change(np.c_[x == 0, x == 1], np.c_[y == 0, y == 1])

    def test_a_few_wild_rows_among_close_ones_are_seldom_a_change(self, rng):
        first, noise = rng.normal(size=(2, 60, 2, 30))
        second = np.where(rng.random(noise.shape) < 0.1, noise, first + noise / 20)
        changes = [correlation_change(x, y) for x, y in np.stack([first, second], -1)]
        assert sum(change is not None for change in changes) <= 3

    def test_pairs_sharpen_a_change(self, rng):
        x = correlated(rng, 60, 0.3)
        y = x @ [[1, 0.3], [0, 1]]
        assert not correlation_change(x, y)
        assert correlation_change(x, y, groups=np.tile(np.arange(60), 2))

    def test_a_skipped_column_is_in_no_pair(self, rng):
        samples = samples_of(*rng.normal(size=(2, 50, 3)))
        assert pair_candidates(samples, 0, skipped=[1])["names"] == [0, 2]


def by_stratum(*strata):
    """The estimates of the columns, given X and Y of each stratum."""
    parts = [part for stratum in strata for part in stratum]
    places = counted(*map(len, parts)).astype(int)
    values = np.concatenate(parts).reshape(len(places), -1)
    samples = samples_of(values, places % 2, strata=places // 2)
    columns = np.arange(samples.width)
    return strata_estimates(samples, columns, 0 * columns)


class TestStrata:
    ALIKE = normal(100), normal(100) + 1e-3

    def test_a_stratum_of_equal_rows_has_no_interval(self):
        errors = by_stratum(self.ALIKE, (np.zeros(3), np.zeros(3))).estimates.error
        assert np.isnan(errors[0]).tolist() == [False, True]

    @pytest.mark.parametrize(
        ("x", "y"),
        [
            pytest.param(normal(7) + 5, normal(7), id="few rows"),
            pytest.param(counted(92, 8), counted(100), id="few off the mode"),
            pytest.param(counted(10), counted(170, 30), id="a small side"),
        ],
    )
    def test_a_stratum_whose_mean_is_far_from_normal_takes_no_part(self, x, y):
        assert by_stratum(self.ALIKE, (x, y)).pvalues == 1

    def test_the_pvalues_allow_for_the_number_of_columns(self):
        x, y = self.ALIKE
        (alone,) = by_stratum((x, y), (x + 0.5, y)).pvalues
        X, Y = np.column_stack([x, x]), np.column_stack([y, y])
        pvalues = by_stratum((X, Y), (X + np.array([0.5, 0]), Y)).pvalues
        assert pvalues[0] == pytest.approx(2 * alone)


class TestSeveralSamples:
    LABELS = np.repeat([0, 1, 2], 100)
    #: The samples have 10, 50 and 70 of their rows in the second stratum.
    STRATA = np.r_[counted(90, 10), counted(50, 50), counted(30, 70)].astype(int)

    def test_they_are_drawn_with_one_mix_of_strata(self):
        comparison = Comparison(self.LABELS, 3, DesignVariables(strata=self.STRATA))
        assert np.ptp(comparison.weights_by_sample @ self.STRATA) < 1e-9

    def test_they_are_drawn_with_one_mix_of_covariates(self):
        counts = np.array([[90, 50, 30], [10, 50, 70]])
        chances = (counts / counts.sum(axis=1, keepdims=True))[self.STRATA]
        comparison = Comparison(self.LABELS, 3, DesignVariables(chances=chances))
        assert np.ptp(comparison.weights_by_sample @ self.STRATA) < 1e-9

    def test_strata_made_from_covariates_are_not_called_the_users(self):
        variables = DesignVariables(strata=self.STRATA)
        comparison = Comparison(self.LABELS, 3, variables, is_adjusted=True)
        assert comparison.block_kind.name == "LIKE_ROWS"
