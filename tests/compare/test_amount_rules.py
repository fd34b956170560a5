"""When a column's mean and its zeros are told, and in what order."""

import numpy as np
import pytest
from compared import column_of, counted, names_of, normal, uniform, with_value

from sklearn_twosample._compare.amounts import amounts_of
from sklearn_twosample._compare.scan import scan


def amounts(x, y, **options):
    return amounts_of(column_of(x, y, **options))


def in_order(x, y):
    column = column_of(x, y)
    return names_of(amounts_of(column).joined_with(scan(column)))


def spending(n_buyers, size=1000):
    return with_value(1 + uniform(n_buyers), 0, size - n_buyers)


def test_categories_and_constants_have_no_mean():
    assert amounts(counted(5, 9, 5), counted(9, 5, 5), kind="category").mean is None
    assert amounts(np.ones(20), np.ones(20)).mean is None


def test_the_mean_of_zeros_and_ones_is_the_share_of_ones():
    assert amounts(counted(30, 70), counted(50, 50)).mean.value == 1


@pytest.mark.parametrize(
    ("values", "options"),
    [
        pytest.param(5 * counted(50, 50), {}, id="one amount only"),
        pytest.param(with_value(normal(50), 0, 50), {}, id="gains and losses"),
        pytest.param(spending(95, 100), {}, id="few zeros"),
        pytest.param(
            spending(50, 100), {"kind": "time", "form": "clock"}, id="midnight"
        ),
    ],
)
def test_where_zeros_are_no_question_of_their_own(values, options):
    assert not amounts(values, values, **options).above_zero


def test_the_mean_of_three_amounts_is_not_quoted():
    assert names_of(amounts(spending(3), spending(50)).above_zero) == [
        "share_above_zero"
    ]


def test_a_mean_whose_quoted_interval_holds_zero_is_not_said_to_differ():
    mean = amounts(normal(100), normal(100) + 0.25, alpha=0.2).mean
    assert mean.pvalue < 0.2
    assert not mean.is_shown


def test_more_buyers_are_no_heap_at_zero_and_no_shift_too():
    names = in_order(spending(700), spending(550))
    assert names[:3] == ["mean", "share_above_zero", "mean_above_zero"]
    assert not {"heap", "shift"} & set(names)


def test_a_mean_that_does_not_differ_comes_last():
    names = in_order(normal(300), 2 * normal(300))
    assert (names[0], names[-1]) == ("spread", "mean")


def test_the_sentinel_that_moved_a_mean_comes_before_it():
    names = in_order(normal(1000), with_value(normal(1000), -99, 50))
    assert names.index("heap") < names.index("mean")


def test_the_means_are_not_quoted_twice():
    names = in_order(1 + counted(300, 400, 300), 1 + counted(150, 400, 450))
    assert names[0] == "mean"
    assert "shift" not in names
