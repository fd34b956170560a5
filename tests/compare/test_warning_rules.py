"""When a design's warnings are given, and when they would only be noise."""

import warnings

import numpy as np
import pandas as pd
import pytest
from compared import counted, normal, samples_of, uniform, with_value

import sklearn_twosample as ts
from sklearn_twosample._compare.balance import shared_rows, worst_imbalance
from sklearn_twosample._design.arrange import comparable
from sklearn_twosample._explain.design_warnings import _on_covariates


def fit_and_warnings(X, Y, **design):
    test = ts.EnergyTest(n_permutations=399, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test.fit(X, Y, **design)
    return test, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("shift", "is_warned"), [(0, False), (1.6, True), (9, False)])
def test_few_unequal_groups_put_only_a_marginal_pvalue_in_doubt(shift, is_warned):
    x, y = np.repeat(normal(6), 10) + shift, normal(60)
    groups = np.r_[np.arange(60) // 10, 6 + np.arange(60)]
    _, text = fit_and_warnings(x, y, groups=groups)
    assert ("only 6 groups" in text) == is_warned


def test_one_long_tail_of_weights_that_costs_few_rows_is_not_heavy():
    weights = np.tile(1 + 0.05 / uniform(200) ** 0.5, 2)
    assert not fit_and_warnings(normal(200), uniform(200), weights=weights)[1]


def test_weights_that_cost_many_rows_but_are_bounded_are_not_heavy():
    weights = np.tile(uniform(400) ** 4, 2)
    assert not fit_and_warnings(normal(400), uniform(400), weights=weights)[1]


def test_rare_values_need_no_warning_where_nothing_is_found():
    x, y = counted(295, 5), counted(294, 6)
    assert not fit_and_warnings(x, y, weights=np.ones(600))[1]


def test_a_weighted_finding_on_many_rare_categories_is_in_doubt():
    codes = np.r_[counted(60, *[2] * 20), counted(20, *[4] * 20)]
    table, labels = pd.DataFrame({"u": pd.Categorical(codes)}), counted(100, 100)
    assert "as rare as" in fit_and_warnings(table, labels, weights=np.ones(200))[1]


def test_a_partial_overlap_is_told_without_a_warning(rng):
    age = np.r_[normal(200), normal(200) + 1.4]
    test, text = fit_and_warnings(*rng.normal(size=(2, 200)), covariates=age[:, None])
    assert not text
    assert "overlap in part" in " ".join(test.summary().split())


@pytest.mark.parametrize(
    ("size", "gap", "is_unbalanced"),
    [(5000, 0.1, False), (20, 0.4, False), (5000, 0.4, True)],
)
def test_an_imbalance_must_be_large_and_beyond_chance(size, gap, is_unbalanced):
    samples = samples_of(normal(size), uniform(size))
    balance = {"after": np.array([gap])}
    assert (worst_imbalance(samples, balance) is not None) == is_unbalanced


def test_an_imbalance_that_is_left_is_warned_of(rng):
    samples = samples_of(
        normal(200), uniform(200), covariates=rng.normal(size=(400, 1))
    )
    samples = comparable(samples, chooses_alignment=False)
    balance = {"before": np.array([1.0]), "after": np.array([0.6])}
    _, (warning,) = _on_covariates(samples, balance, overlap=1.0)
    assert "still differs by 0.60" in warning


def rows_shared_in(covariate):
    samples = samples_of(normal(50), uniform(50), covariates=covariate[:, None])
    return shared_rows(samples, {"before": np.ones(1)})


def test_the_shared_rows_of_a_yes_no_covariate_are_one_value():
    assert rows_shared_in(counted(30, 70)).rows.is_one_value


def test_the_shared_rows_are_not_placed_by_a_covariate_that_most_lack():
    assert rows_shared_in(with_value(normal(20), np.nan, 80)) is None
