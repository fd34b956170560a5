"""The rules by which the scan chooses what to say of a column.

Each test has an input on which the findings would mislead without its rule.
"""

from dataclasses import replace

import numpy as np
import pytest
from compared import (
    column_of,
    counted,
    exponential,
    names_of,
    normal,
    scanned,
    uniform,
    with_value,
)

from sklearn_twosample._compare.comparison import Comparison
from sklearn_twosample._compare.modes import second_mode
from sklearn_twosample._compare.scan import rare_findings, scan, yes_no_finding
from sklearn_twosample._compare.shifts import shift
from sklearn_twosample._compare.spreads import spread
from sklearn_twosample._compare.value_shares import category_shares, range_shares


def spans_of(findings):
    return [(finding.rows.low, finding.rows.high) for finding in findings]


def comparison_of(column):
    return Comparison(column.sides.labels, 2, column.sides.variables)


class TestWhatIsSaid:
    def test_the_tail_that_a_shift_thins_is_no_rare_change(self):
        assert scanned(normal(300) + 1, normal(300)) == ["shift", "range"]

    def test_a_sentinel_is_no_range_no_mode_and_no_far_outlier_too(self):
        assert scanned(with_value(uniform(1000), 3, 20), uniform(1000)) == ["heap"]

    def test_a_cap_is_not_repeated_as_a_range_that_ends_at_it(self):
        findings = scan(column_of(uniform(100), np.minimum(uniform(100), 0.8)))
        assert spans_of(findings) == [(0.8, 0.8), (0.8, np.inf)]

    def test_a_few_wild_rows_are_no_change_of_spread(self):
        x = np.r_[uniform(3000), 1 + 10 * normal(300)]
        assert "spread" not in scanned(x, uniform(3000))

    def test_a_shift_is_not_put_down_to_the_ends_that_it_uncovers(self):
        assert scanned(uniform(300) + 0.1, uniform(300))[0] == "shift"

    def test_a_slight_shift_of_all_the_rows_is_said_beside_a_sentinel(self):
        x = with_value(normal(20_000) + 0.09, 99, 40)
        assert {"shift", "heap"} <= set(scanned(x, normal(20_000)))

    def test_a_shift_is_not_said_if_a_sentinel_turns_it_round(self):
        x = with_value(normal(40_000) - 0.04, 99, 4000)
        assert "shift" not in scanned(x, normal(40_000))

    def test_a_new_category_is_said_once(self):
        findings = scan(
            column_of(counted(500, 500), counted(480, 480, 40), kind="category")
        )
        assert spans_of(findings) == [(2, 2)]

    def test_of_two_values_only_one_is_said(self):
        assert scanned(counted(5, 995), counted(60, 940)) == ["one_of_two"]

    def test_a_heavier_tail_is_said_once(self):
        x = np.r_[uniform(1000), 1 + exponential(50)]
        assert scanned(x, uniform(1000)).count("range") == 1

    def test_missing_values_that_the_test_omitted_are_no_difference(self):
        column = column_of(with_value(normal(100), np.nan, 50), normal(100))
        assert names_of(scan(column)) == ["missing"]
        assert not scan(replace(column, omits_missing=True))

    def test_infinity_comes_before_the_shift_that_leaves_it_out(self):
        x = with_value(normal(300) + 1, np.inf, 50)
        first, second, *_ = scan(column_of(x, normal(300)))
        assert names_of([first, second]) == ["infinity", "shift"]
        assert first.value == np.inf

    def test_a_shift_comes_before_the_larger_range_that_it_makes(self):
        assert scanned(uniform(100), uniform(100) + 8) == ["shift", "range"]

    def test_three_finite_values_are_not_described(self):
        x = with_value([5, 6, 7], np.nan, 97)
        assert scanned(x, normal(1000)) == ["missing"]

    def test_categories_that_occur_once_count_together(self):
        y = counted(490, 490, *[1] * 20)
        assert scanned(counted(500, 500), y, kind="category") == ["unique"]

    def test_the_codes_of_categories_have_no_ranges_and_no_outliers(self):
        y = counted(1500, 1500, *[0] * 20, *[2] * 12)
        assert not rare_findings(column_of(counted(1500, 1500), y, kind="category"))

    def test_ordered_categories_are_told_by_name(self):
        x, y = counted(300, 200, 100), counted(100, 200, 300)
        assert scanned(x, y, kind="ordered") == ["value", "value"]

    def test_other_samples_that_lie_apart_make_no_spread_or_mode(self):
        names = scanned(normal(500), normal(500) + 0.5, normal(500) + 7)
        assert set(names) == {"shift", "range"}

    def test_a_second_mode_is_found_beside_a_heap(self):
        x = with_value(uniform(1000), 0, 600)
        y = np.r_[uniform(1000), -4 + 0.5 * normal(600)]
        assert scanned(x, y)[:2] == ["heap", "second_mode"]

    def test_a_second_mode_is_no_shift_or_spread_too(self):
        y = np.r_[normal(700), 5 + 0.5 * normal(300)]
        assert set(scanned(normal(1000), y)) == {"second_mode", "range"}

    def test_a_slight_change_is_not_said_beside_a_large_one(self):
        x = with_value(normal(3000) + 3, np.nan, 300)
        y = with_value(normal(3000), np.nan, 200)
        assert "missing" not in scanned(x, y)

    def test_five_rows_a_side_are_needed(self):
        column = column_of(normal(4) + 9, normal(400))
        assert scan(column)
        assert not comparison_of(column).findings(column)

    @pytest.mark.parametrize(("count", "is_said"), [(2, False), (20, True)])
    def test_only_many_missing_values_need_a_mention(self, count, is_said):
        column = column_of(with_value(normal(1000), np.nan, count), normal(1000))
        assert column.left_out.missing == is_said


class TestYesOrNo:
    def test_a_column_that_is_known_to_differ_pays_for_no_search(self):
        column = column_of(counted(60, 40), counted(43, 57))
        assert not comparison_of(column).findings(column)
        (finding,) = comparison_of(column).findings(column, differs=True)
        assert finding.estimate[:2] == pytest.approx((0.4, 0.57))

    def test_like_shares_are_not_quoted_as_the_difference(self):
        assert not yes_no_finding(column_of(counted(50, 50), counted(49, 51)))

    def test_with_missing_values_it_could_differ_in_another_way(self):
        x = with_value(counted(60, 40), np.nan, 10)
        assert not yes_no_finding(column_of(x, counted(43, 57)))


class TestCategories:
    def test_a_sure_small_gap_is_not_crowded_out_by_larger_gaps_of_chance(self):
        x, y = counted(*[1020, 980] * 7, 0), counted(*[980, 1020] * 7, 30)
        findings = category_shares(column_of(x, y, kind="category"))
        assert findings[-1].value == 14

    def test_many_small_gaps_are_said_as_one_and_keep_their_examples(self):
        x, y = counted(*[120, 60] * 30), counted(*[60, 120] * 30)
        assert scanned(x, y, kind="category") == ["many_shares", "value", "value"]

    def test_many_gaps_of_chance_are_not_said(self, rng):
        for x, y in rng.integers(150, size=(20, 2, 2000)):
            assert not category_shares(column_of(x, y, kind="category", alpha=0.01))

    def test_one_large_gap_is_not_called_many(self):
        x, y = counted(*[100] * 10), counted(400, *[100] * 9)
        assert "many_shares" not in scanned(x, y, kind="category")


class TestRanges:
    def test_sides_that_lie_apart_are_cut_in_the_gap(self):
        findings = range_shares(column_of(uniform(100), uniform(100) + 8), [])
        assert spans_of(findings) == [(4.5, np.inf)]

    def test_against_several_samples_the_range_is_that_of_x(self):
        column = column_of(uniform(100), uniform(100) + 8, uniform(100) + 8)
        assert spans_of(range_shares(column, [])) == [(-np.inf, 4.5)]

    def test_a_range_with_most_of_both_sides_is_not_said(self):
        x = np.r_[uniform(900), 0.5 + uniform(100) / 50, 2 + uniform(200)]
        findings = range_shares(
            column_of(np.r_[x, -1 - uniform(200)], uniform(1000)), []
        )
        assert findings
        assert all(min(finding.estimate[:2]) <= 0.5 for finding in findings)

    def test_a_side_whose_only_excess_is_a_named_value_gets_no_range(self):
        y = with_value(normal(300), -99, 180)
        findings = range_shares(column_of(normal(300), y), [-99])
        assert all(finding.side == 0 for finding in findings)

    def test_a_few_values_are_held_to_the_level_of_any_other_ranges(self):
        column = column_of(counted(100, 100, 100), counted(85, 130, 85))
        assert not range_shares(column, [])

    def test_a_quoted_bound_is_the_one_that_was_used(self):
        (finding,) = range_shares(column_of(normal(300) + 1, normal(300)), [])[:1]
        assert finding.rows.low == round(finding.rows.low, 2)

    def test_a_change_in_the_last_hundredth_is_found(self):
        y = np.r_[uniform(4960), 1 + uniform(40)]
        (finding,) = rare_findings(column_of(uniform(5000), y))
        assert finding.rows.low == pytest.approx(1, abs=0.01)

    def test_a_change_just_above_many_zeros_is_found(self):
        x = with_value(1 + uniform(2000), 0, 2000)
        y = np.r_[x, uniform(40)]
        (finding,) = rare_findings(column_of(x, y))
        assert finding.estimate[:2] == pytest.approx((0, 0.01), abs=0.001)


class TestShifts:
    def test_where_the_medians_tie_the_means_are_quoted(self):
        x, y = counted(300, 400, 300), counted(150, 400, 450)
        finding = shift(column_of(x, y))
        assert finding.measure == "mean"
        assert finding.estimate[:2] == pytest.approx((1, 1.3))

    def test_medians_that_barely_differ_are_not_quoted_as_a_shift(self):
        y = np.where(normal(1000) > 0.1, normal(1000) + 9, normal(1000) + 0.01)
        assert shift(column_of(normal(1000), y)) is None

    def test_pairs_show_a_shift_that_is_small_beside_their_differences(self):
        y = 50 * normal(40)
        names = scanned(y + 1 + np.cos(y), y, groups=np.tile(np.arange(40), 2))
        assert names == ["shift_within_blocks"]

    def test_strata_that_shift_both_ways_are_said_to(self):
        x, y = np.r_[normal(100) + 2, normal(100) - 1], np.tile(normal(100), 2)
        strata = np.tile(np.repeat([0, 1], 100), 2)
        assert shift(column_of(x, y, strata=strata)).aspect == "opposite_shifts"

    def test_a_side_that_loses_most_pairs_is_not_said_to_be_above(self):
        y = normal(1000)
        x = y + np.r_[1 + uniform(480), -uniform(520) / 10]
        assert shift(column_of(x, y, groups=np.tile(np.arange(1000), 2))) is None


class TestSpreads:
    def test_a_shift_against_a_larger_sample_is_no_spread(self):
        assert spread(column_of(1.1 * normal(100) + 3, normal(1000))) is None

    def test_a_few_outliers_do_not_hide_a_spread(self):
        y = with_value(normal(300), 1000, 3)
        assert spread(column_of(2 * normal(300), y)).side == 0

    def test_on_a_few_values_the_quartiles_are_not_quoted(self):
        finding = spread(column_of(counted(260, 480, 260), counted(150, 700, 150)))
        assert finding.measure == "mean_distance_from_median"
        assert finding.estimate[:2] == pytest.approx((0.52, 0.3))

    def test_where_the_quartiles_agree_the_tails_are_quoted(self):
        x = normal(1000)
        finding = spread(column_of(x, np.where(abs(x) > 1, 3 * x, x)))
        assert (finding.measure, finding.side) == ("central_90_percent", 1)

    def test_quartiles_that_point_the_other_way_are_not_quoted(self):
        x = normal(1000)
        assert spread(column_of(x, np.where(abs(x) > 1, 3 * x, 0.9 * x))) is None

    def test_figures_that_differ_only_by_rounding_are_not_quoted(self):
        x = normal(1000)
        is_moved = (abs(x) > 0.7) & (abs(x) < 1.6)
        narrow, wide = (
            np.where(is_moved, place * np.sign(x), x) for place in (0.7, 1.6)
        )
        for origin in np.arange(1, 30) / 7:
            assert spread(column_of(narrow, wide + origin)) is None
            assert spread(column_of(wide, narrow + origin)) is None

    def test_a_wider_middle_with_shorter_tails_is_not_called_more_spread(self):
        x = 2 * np.sin(np.pi * (uniform(1000) - 0.5))
        assert spread(column_of(x, normal(1000) ** 3)).aspect == "middle"


def two_modes(n_first, n_second, distance=5):
    return np.r_[normal(n_first), distance + 0.5 * normal(n_second)]


class TestModes:
    def test_the_gaps_between_whole_numbers_are_no_valleys(self):
        x, y = np.round(8 * normal(5000)), np.round(2 * normal(5000))
        assert second_mode(column_of(x, y)) is None

    def test_values_that_people_round_are_no_modes(self):
        x = 70 + 10 * normal(2000)
        y = np.where(np.arange(2000) % 2, x, np.round(x, -1))
        assert second_mode(column_of(x, y)) is None

    def test_one_outlier_does_not_hide_a_mode(self):
        assert second_mode(column_of(np.r_[normal(1000), 1e6], two_modes(800, 200)))

    def test_groups_that_happen_to_lie_close_are_no_mode(self):
        # The groups' centres are normal on both sides.
        centres = np.random.default_rng(5).normal(size=80) * np.repeat([1, 2], 40)
        x, y = np.add.outer(centres, normal(30) / 10).reshape(2, -1)
        assert second_mode(column_of(x, y, groups=np.arange(2400) // 30)) is None

    def test_a_shoulder_is_no_mode(self):
        y = np.r_[normal(3000), 1.8 + 0.5 * normal(1000)]
        assert second_mode(column_of(normal(3000), y)) is None

    def test_a_mode_that_both_sides_have_is_not_said_of_one(self):
        assert second_mode(column_of(two_modes(900, 100), two_modes(700, 300))) is None

    def test_a_small_side_is_not_said_to_lack_a_mode(self):
        assert second_mode(column_of(two_modes(18, 2), two_modes(900, 100))) is None

    def test_modes_too_narrow_for_the_histogram_are_not_misplaced(self):
        # X fills one bin, and the histogram would put the modes near 10 and 188.
        column = column_of(normal(1000), two_modes(1000, 400, distance=200))
        assert second_mode(column) is None


class TestRareChanges:
    def test_a_share_that_is_not_twice_as_large_is_no_rare_change(self):
        assert not rare_findings(column_of(counted(9800, 200), counted(9700, 300)))

    def test_of_two_values_that_both_differ_twofold_one_is_named(self):
        findings = rare_findings(column_of(counted(90, 10), counted(10, 90)))
        assert names_of(findings) == ["value"]

    def test_a_sentinel_in_a_few_groups_is_not_shown(self):
        x, y = normal(2000), with_value(normal(1900), 99, 100)
        assert rare_findings(column_of(x, y))
        assert not rare_findings(column_of(x, y, groups=np.arange(4000) // 20))

    def test_with_groups_the_ratio_must_be_shown_by_the_groups(self):
        x, y = counted(9000, 1000), counted(7700, 2300)
        assert rare_findings(column_of(x, y))
        assert not rare_findings(column_of(x, y, groups=np.arange(20_000) // 20))

    def test_a_tail_is_named_before_a_band_that_is_nearly_it(self):
        x, y = np.r_[uniform(4998), 9, 9.5], np.r_[uniform(4900), 1 + uniform(100)]
        (finding,) = rare_findings(column_of(x, y))
        assert finding.rows.high == np.inf

    def test_a_remote_value_is_named_before_the_range_around_it(self):
        y = with_value(normal(100), -99, 6)
        assert spans_of(rare_findings(column_of(normal(3000), y))) == [(-99, -99)]

    def test_a_heap_is_named_before_the_range_around_it(self):
        y = with_value(uniform(3000), 0, 15)
        assert (0, 0) in spans_of(rare_findings(column_of(uniform(3000) + 0.3, y)))

    def test_of_vast_evidence_the_greater_is_named_first(self):
        x, y = counted(20_000), counted(20_000, 5000, 10_000, 15_000)
        assert (3, 3) in spans_of(rare_findings(column_of(x, y, kind="category")))

    def test_single_rows_do_not_use_up_the_level(self):
        y = with_value(normal(2000), 0.123, 12)
        assert names_of(rare_findings(column_of(normal(2001), y))) == ["heap"]

    def test_the_few_values_off_a_constant_are_no_far_outliers(self):
        assert not column_of(counted(995, 3, 2), counted(1000)).sets.is_far().any()
