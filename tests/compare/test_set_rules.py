"""The rules by which a column is cut into heaps, bins and bars."""

import numpy as np
import pytest
from compared import column_of, counted, normal, uniform, with_value

from sklearn_twosample._compare.profile import Profile, profile_of, typicality
from sklearn_twosample._compare.scale import DAY
from sklearn_twosample._compare.scan import scan
from sklearn_twosample._compare.sets import histogram_edges


def heaps_of(values):
    return column_of(values, values[:0]).sets.heaps().tolist()


def profile(column):
    weights, findings = column.sides.weights, scan(column)
    return profile_of(
        column.values, column.scale, weights, findings, shows_missing=True, most_bins=24
    )


def test_a_common_value_of_a_smooth_column_is_a_heap():
    assert heaps_of(with_value(normal(100), 0.5, 10)) == [0.5]


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(counted(10, 10, 500, 10, 10), id="the commonest of five values"),
        pytest.param(counted(*2 ** np.arange(12)), id="the end of a steep slope"),
        pytest.param(with_value(normal(100), 0.5, 4), id="a few ties"),
        pytest.param(with_value(normal(5000), 0.5, 10), id="a tiny share"),
    ],
)
def test_what_is_no_heap(values):
    assert heaps_of(values) == []


def test_a_constant_gets_one_bin_around_it():
    low, high = histogram_edges(np.full(50, 3.0))
    assert low < 3 < high


def test_whole_numbers_make_no_comb():
    values = counted(*[10] * 50)
    counts = np.histogram(values, histogram_edges(values))[0]
    assert np.ptp(counts[:-1]) == 0


def test_a_smooth_column_gets_all_its_bins_and_no_more_than_its_range():
    edges = histogram_edges(uniform(400))
    assert len(edges) == 21
    assert (edges[0], edges[-1]) == (uniform(400)[0], uniform(400)[-1])


@pytest.mark.parametrize("n_outliers", [1, 50])
def test_outliers_do_not_squeeze_the_histogram(n_outliers):
    assert histogram_edges(with_value(normal(1000), 1e6, n_outliers))[-1] < 5


def test_the_few_values_off_a_constant_are_drawn():
    assert histogram_edges(np.r_[np.zeros(1000), 1 + uniform(10)])[-1] > 1.9


def test_a_rare_category_that_a_finding_names_gets_a_bar():
    x, y = counted(*[100] * 15), counted(*[100] * 15, 40)
    assert 15 in profile(column_of(x, y, kind="category")).values


def test_a_few_numbers_get_a_bar_each():
    x = np.repeat([1, 2, 5, 100], 25)
    assert profile(column_of(x, x)).values.tolist() == [1, 2, 5, 100]


def test_a_heap_gets_a_bar_beside_the_histogram():
    x = with_value(normal(100), 0, 100)
    assert profile(column_of(x, x)).values.tolist() == [0]


def test_one_empty_bin_does_not_make_a_row_the_most_typical():
    def of_shares(x, y):
        return Profile(np.empty(0), np.arange(2), 0, np.arange(2), np.array([x, y]))

    by_chance = of_shares([0.001, 0.999], [0, 1])
    telling = of_shares([0.2, 0.8], [0.8, 0.2])
    assert typicality([by_chance, telling])[0].argmax() == 1


def test_a_column_of_mostly_zeros_is_quoted_on_the_scale_of_the_rest():
    assert (
        column_of(np.zeros(100), np.r_[np.zeros(90), [0.002] * 10]).scale.decimals == 5
    )


def test_dates_are_cut_at_midnight():
    days = DAY * np.arange(50)
    scale = column_of(days, days, kind="time", form="instant").scale
    assert scale.rounded(np.array([3.2 * DAY])) == 3 * DAY


def test_a_bound_is_never_minus_zero():
    scale = column_of(normal(50), normal(50)).scale
    assert not np.signbit(scale.rounded(np.array([-1e-9])))
