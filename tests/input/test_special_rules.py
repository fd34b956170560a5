"""Each rule that treats some input specially, on an input that needs it.

Any warning that a test does not expect fails it.
"""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import sklearn_twosample as ts
from sklearn_twosample._input.keywords import Keywords
from sklearn_twosample._input.names import shortened_apart
from sklearn_twosample._input.reader import Reader
from sklearn_twosample._input.records import column_record
from sklearn_twosample._input.times import read_periods


def read(X, Y, nan_policy="include", **keywords):
    return Reader(nan_policy).read(X, Y, Keywords(**keywords))


def column(values, name="c"):
    return pd.DataFrame({name: values})


def read_pooled(values):
    return read(column(values), np.arange(len(values)) % 2)


# The ways to call, and the labels.


def test_counts_of_1_and_2_beside_counts_are_a_sample():
    assert read([1, 2, 3, 4], [1, 2, 1, 2]).sizes == (4, 4)


def test_categories_that_do_not_repeat_are_no_labels():
    assert read(list("abcd"), list("wxyz")).sizes == (4, 4)


def test_a_few_labels_may_be_fractions(rng):
    Z, doses = rng.normal(size=(44, 1)), np.arange(44) % 11 / 4
    assert len(read(Z, doses.clip(max=2.25)).sizes) == 10
    with pytest.raises(ValueError, match="continuous target"):
        read(Z, doses)


def test_many_labels_may_not_have_single_rows(rng):
    with pytest.raises(ValueError, match="continuous target"):
        read(rng.normal(size=(31, 1)), np.arange(31) // 3)


def test_a_text_for_each_row_is_no_list_of_names(rng):
    Z = pd.DataFrame(rng.normal(size=(4, 5)), columns=list("abcde"))
    assert read(Z, [0, 1, 0, 1], groups=np.array(list("abcd"))).width == 5


def test_a_row_without_a_label_needs_no_stratum(rng):
    labels, strata = ["a", "b", None, "a", "b"], [1, 1, None, 2, 2]
    assert read(rng.normal(size=(5, 1)), labels, "omit", strata=strata).sizes == (2, 2)


@pytest.mark.parametrize("covariates", [3, {"age", "sex"}])
def test_covariates_that_are_no_table_are_refused(covariates, rng):
    with pytest.raises(ValueError, match="covariates has no rows, where 10 are needed"):
        read(*rng.normal(size=(2, 5)), covariates=covariates)


def test_a_tenth_of_a_sample_is_omitted_quietly(rng):
    x, y = rng.normal(size=(2, 20))
    x[:2] = np.nan
    assert read(x, y, "omit").sizes == (18, 20)
    x[2] = np.nan
    with pytest.warns(UserWarning, match="drops 3 of the 20 rows"):
        read(x, y, "omit")


# Values that are the same, and values that are not.


def test_a_code_with_an_underscore_is_no_number():
    X, Y = (column(pd.Categorical(codes * 2)) for codes in ([1, 10], ["1", "1_0"]))
    assert len(read(X, Y).table.kind(0).levels) == 3


def test_true_and_false_as_text_match_booleans():
    X = column(pd.Categorical([True, False] * 2))
    Y = column(pd.Categorical(["TRUE", "false"] * 2))
    assert len(read(X, Y).table.kind(0).levels) == 2


def test_a_value_beyond_float32_survives_a_float32_sample():
    values = read(np.float32([0.5, 1.5]), np.array([1e300, 2.5])).table.values
    assert values.max() == 1e300


def test_pool_takes_no_zero_for_an_underflow():
    Z, labels = ts.pool(np.float32([0, 0.1]), np.array([1e-60, 0.1]))
    assert_array_equal(Z[labels == 0, 0], [0, 0.1])


def test_pool_keeps_a_short_float_that_the_other_sample_has_exactly():
    short = np.float32([0.1])
    Z, labels = ts.pool(short, np.array([0.1, short[0]]))
    assert Z[labels == 0, 0] == np.float64(short[0])


def test_pool_makes_floats_of_decimals_only_beside_floats():
    decimals = np.array([Decimal("0.1")])
    assert ts.pool(pd.Series(decimals), pd.Series([0.1]))[0].dtypes[0] == np.float64
    assert ts.pool(pd.Series(decimals), pd.Series([1]))[0].iloc[0, 0] == decimals[0]


def test_nanoseconds_of_recent_times_stay_apart():
    times = np.datetime64("2024-01-01", "ns") + np.arange(4)
    assert len(np.unique(read_pooled(times).table.values)) == 4


def test_nanoseconds_beside_far_times_are_refused():
    times = np.fromiter(
        [np.datetime64(1, "ns"), np.datetime64("9999", "s")] * 2, object
    )
    with pytest.raises(ValueError, match="nanoseconds beside times too far"):
        read(times[:, None], [0, 0, 1, 1])


def test_orders_that_leave_a_choice_are_refused():
    X, Y = (
        column(pd.Categorical(levels * 2, levels, ordered=True))
        for levels in (["low", "mid"], ["low", "high"])
    )
    with pytest.raises(ValueError, match="do not settle one order"):
        read(X, Y)


def test_months_and_slashes_are_read_as_dates():
    periods = read_periods(np.zeros(3), ["2024/10/1", "2024-9", "2024/02/03"])
    assert periods.codes.tolist() == [2, 1, 0]
    assert periods.values[0] == datetime.date(2024, 2, 3)


# Text.


def test_integers_as_text_are_codes():
    assert read_pooled(["1", "2", "3", "4"]).table.kind(0).name == "category"


def test_a_word_is_named_before_a_mark_for_missing():
    with pytest.warns(UserWarning, match="'unknown' is in the way"):
        read_pooled([*map(str, range(10)), "?", "unknown"])


def test_dots_alone_are_not_one_spelling():
    assert len(read_pooled(["", ".", "a", "b"]).table.kind(0).levels) == 4


@pytest.mark.parametrize(
    ("spelling", "difference"),
    [("\ufeffa", "case or spaces"), ("a.", "a last mark"), ("\uff41", "a last mark")],
)
def test_near_spellings_are_warned_of(spelling, difference):
    with pytest.warns(UserWarning, match=f"differ only by {difference}"):
        read_pooled(["a", spelling, "b", "c"])


@pytest.mark.parametrize(
    ("X", "Y", "cure"),
    [
        (column([1, 2]), column(pd.to_datetime([1, 2])), "days from 1899-12-30"),
        (column([1, 2]), column(["1 kg", "2 kg"]), "without any units"),
        (column([1, 2]), column(["1", "\uff12\uff0c5"] + ["3"] * 8), "full-width"),
        (column([1, 2]), column(["1 kg"] + ["3"] * 8), "text from around the number"),
        (column([1, 2], "a"), column([1, 2], " a"), "skipinitialspace"),
        (column([], "a\r1\r2"), column([1, 2]), "eol_char"),
    ],
)
def test_an_error_suggests_the_cure_that_fits(X, Y, cure):
    with pytest.raises(ValueError, match=cure):
        read(X, Y)


def test_long_names_are_cut_where_they_agree():
    names = [f"{'x' * 70}{middle}{'y' * 70}" for middle in "ab"]
    first, second = shortened_apart(names)
    assert ("xay" in first, "xby" in second) == (True, True)


def test_a_few_categories_are_named_however_rare():
    record = column_record(read_pooled(list("abcd")), 0)
    assert record["kind"]["levels"] == ["'a'", "'b'", "'c'", "'d'"]


def test_a_rare_category_among_common_ones_is_named():
    samples = read_pooled([*"abcdefghijkl" * 5, "z"])
    assert column_record(samples, 0)["kind"]["levels"][-1] == "'z'"


# Shared rows.


def test_ranges_of_whole_numbers_may_overlap():
    assert read(np.arange(100), np.arange(20, 120)).sizes == (100, 100)


def test_two_samples_may_have_the_same_times():
    times = pd.Timestamp(0) + pd.to_timedelta(np.arange(50) * 1_234_567_891)
    assert read(column(times), column(times)).sizes == (50, 50)


def test_three_shared_continuous_rows_are_warned_of_but_two_are_not(rng):
    X, Y = rng.normal(size=(2, 50, 2))
    Y[:2] = X[:2]
    read(X, Y)
    Y[2] = X[2]
    with pytest.warns(UserWarning, match="share rows: 3 pairs"):
        read(X, Y)


def test_one_long_run_of_ties_is_no_copy(rng):
    X, Y = rng.normal(size=(200, 2)), rng.normal(size=(20, 2))
    X[:10] = Y[:10] = 0
    assert read(X, Y).sizes == (200, 20)


def test_a_copy_is_found_in_a_subsample_of_a_large_table(rng):
    X = rng.normal(size=(30_000, 2))
    with pytest.warns(UserWarning, match=r"share rows: about (9|10),\d\d\d pairs"):
        read(X, X[:10_000])


# Traces of saving.


def test_neighbouring_whole_numbers_have_lost_no_digits():
    x, y = np.full(30, 10**8), np.full(30, 10**8 + 1)
    assert read(x, y).sizes == (30, 30)


def test_near_values_in_a_few_rows_may_be_chance():
    assert read([0.1, 0.1, 5.0], [0.1 + 1e-9, 6.0]).sizes == (3, 2)


def test_near_values_that_both_samples_have_are_real():
    x = [0.1] * 20 + [0.1 + 1e-9] * 2
    assert read(x, [0.1 + 1e-9] * 20).sizes == (22, 20)


def test_a_name_may_hold_one_comma():
    X = column(list("abab"), "town, region")
    assert read(X, [0, 0, 1, 1]).width == 1


def test_a_count_under_any_name_is_warned_of_if_it_makes_a_difference(rng):
    def table(size):
        return pd.DataFrame({"n": np.arange(size), "value": rng.normal(size=size)})

    read(table(30), table(30))
    read(table(10), table(30))
    with pytest.warns(UserWarning, match="'n' looks like row numbers"):
        read(table(20), table(30))


def test_empty_rows_in_both_samples_make_no_difference(rng):
    X, Y = rng.normal(size=(2, 100, 3))
    X[:10] = Y[:10] = np.nan
    assert read(X, Y).sizes == (100, 100)


def test_values_that_are_often_missing_leave_rows_empty_by_chance(rng):
    X, Y = rng.normal(size=(2, 100, 2))
    X[:40, 0], X[30:70, 1] = np.nan, np.nan
    assert read(X, Y).sizes == (100, 100)


def test_polars_nan_and_null_are_both_missing():
    X = pl.DataFrame({"c": [1.5, None, np.nan, 2.5], "town": list("abab")})
    values = read(X, [0, 0, 1, 1]).table.values
    assert_array_equal(values[:, 0], [1.5, np.nan, np.nan, 2.5])
