"""What every estimator promises."""

import gc
import pickle
import weakref

import numpy as np
import pytest
import sklearn
from estimators import (
    CLASSES,
    DEFAULTS,
    EVERY,
    EXPLAINED,
    PAIR_SUMS,
    assert_same_result,
    draw,
    is_univariate,
    methods_of,
    name_of,
    over,
    seeded,
    summary_of,
)
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklearn_twosample as ts
from sklearn_twosample._input import reader

#: The checks that fit on several columns.
SEVERAL_COLUMNS = """
    dict_unchanged dont_overwrite_parameters dtype_object estimator_sparse_array
    estimator_sparse_matrix estimator_sparse_tag estimators_dtypes
    estimators_fit_returns_self estimators_nan_inf estimators_overwrite_params
    estimators_pickle f_contiguous_array_estimator fit2d_predict1d fit_check_is_fitted
    fit_idempotent fit_score_takes_y methods_sample_order_invariance
    methods_subset_invariance n_features_in n_features_in_after_fitting
    pipeline_consistency positive_only_tag_during_fit readonly_memmap_input
"""


def expected_failures(test):
    reasons = {"check_fit1d": "a 1-D X and a 1-D numeric y are two univariate samples"}
    if isinstance(test, ts.MarginalCvMTest | ts.FeaturewiseTest):
        reasons["check_estimators_nan_inf"] = "infinity has a rank"
    if isinstance(test, ts.PermutationTest):
        reasons["check_estimators_nan_inf"] = "the user's function may take infinity"
    if isinstance(test, ts.AugustTest) and sklearn.__version__.startswith("1.6."):
        for name in "dtype_object", "n_features_in_after_fitting":
            reasons[f"check_{name}"] = "its data have too few rows for a covariance"
    if is_univariate(test):
        for name in SEVERAL_COLUMNS.split():
            reasons[f"check_{name}"] = "a univariate test refuses several columns"
    return reasons


@parametrize_with_checks(
    [seeded(test, n_permutations=19) for test in DEFAULTS],
    expected_failed_checks=expected_failures,
)
@pytest.mark.filterwarnings("ignore:No features were selected")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_discovery_finds_every_test():
    assert len(CLASSES) == sum(name.endswith(("Test", "Search")) for name in dir(ts))


@over(EVERY)
def test_fitted_attributes(test):
    X, Y = draw(test)
    before = X.copy(), Y.copy()
    fitted = seeded(test, method="permutation").fit(X, Y)
    assert {type(fitted.statistic_), type(fitted.pvalue_), type(fitted.zscore_)} == {
        float
    }
    assert (fitted.method_, fitted.n_samples_) == ("permutation", (24, 31))
    assert fitted.null_distribution_.shape == (99,)
    assert fitted.sample_scores_.shape == (55,)
    assert not np.shares_memory(fitted.sample_scores_, X)
    assert fitted.symmetry_stats_.shape == (2, 2 ** getattr(fitted, "depth_", 3) - 1)
    assert f"p = {fitted.pvalue_:.3g}" in fitted.summary()
    assert fitted.score(X, Y) == fitted.zscore_
    assert_array_equal(np.vstack(before), np.vstack([X, Y]))


@over(EVERY)
def test_both_ways_to_call_agree(test):
    X, Y = draw(test)
    Z, labels = ts.pool(X, Y)
    separate, pooled = seeded(test).fit(X, Y), seeded(test).fit(Z, labels)
    assert_same_result(separate, pooled)
    order = np.argsort(labels, kind="stable")
    assert_array_equal(pooled.sample_scores_[order], separate.sample_scores_)
    if hasattr(pooled, "edges_"):
        assert_array_equal(pooled.edges_, order[separate.edges_])


@over(EVERY)
def test_far_apart_samples_get_the_smallest_pvalue(test):
    X, Y = draw(test, 40, 50, shift=50)
    assert seeded(test, method="permutation").fit(X, Y).pvalue_ == 0.01
    fitted = seeded(test).fit(X, Y)
    assert 0 < fitted.pvalue_ <= 0.01
    assert fitted.zscore_ > 2


@pytest.mark.parametrize(
    ("test", "method"),
    [
        (test, method)
        for test in EVERY
        for method in methods_of(test)
        if method != "exact"
    ],
    ids=name_of,
)
@pytest.mark.filterwarnings("ignore:The estimated variance")
def test_constant_samples(test, method):
    X, Y = (
        0.1 + 0 * Z
        for Z in draw(test, 30, 40, width=1 if method == "asymptotic" else None)
    )
    same = seeded(test, method=method).fit(X, Y)
    assert (same.pvalue_, same.zscore_) == (1, 0)
    assert seeded(test, method=method).fit(X, Y + 1).pvalue_ <= 0.01


@over(EVERY)
@pytest.mark.parametrize("value", [0, 0.1, -3e7])
def test_one_constant_gives_p_of_one(test, value):
    X, Y = (np.full(Z.shape, value) for Z in draw(test))
    for seed in range(3):
        assert seeded(test, random_state=seed).fit(X, Y).pvalue_ == 1


@over([*PAIR_SUMS, ts.EnergyTest(0.3), ts.AslanZechTest("inverse_power")])
@pytest.mark.parametrize("method", ["exact", "permutation"])
@pytest.mark.parametrize("width", [1, 3])
def test_every_labelling_ties(test, method, width):
    Z = np.full((8, width), 0.1)
    Z[2] = 1e3 / 7
    assert seeded(test, method=method).fit(Z[:4], Z[4:]).pvalue_ == 1


@over(EVERY)
def test_mostly_zero_distances(test):
    X, Y = (Z * (np.arange(len(Z)) % 10 == 0)[:, None] for Z in draw(test, 50, 200, 0))
    fitted = seeded(test).fit(X, Y)
    assert np.isfinite(
        [fitted.statistic_, fitted.zscore_, *fitted.sample_scores_]
    ).all()
    assert 0 < fitted.pvalue_ <= 1


@over(EVERY)
def test_smallest_samples(test):
    fewest = 3 if isinstance(test, ts.AugustTest) else 2
    X, Y = draw(test, fewest, fewest, width=1 if is_univariate(test) else 2)
    fitted = seeded(test).fit(X, Y)
    assert fitted.method_ == "exact"
    assert 0.05 <= fitted.pvalue_ <= 1
    text, is_found = summary_of(fitted, alpha=0.99), fitted.pvalue_ <= 0.99
    assert f"X ({fewest} rows) and Y ({fewest} rows)" in text
    assert f"p = {fitted.pvalue_:.3g} (exact)" in text
    assert ("finds a difference" in text) == ("too few rows to say" in text) == is_found


@over(EVERY)
def test_global_random_state_is_neither_used_nor_changed(test):
    X, Y = (Z.round() for Z in draw(test))
    results = []
    for seed in 1, 2:
        np.random.seed(seed)  # noqa: NPY002
        results.append(seeded(test).fit(X, Y))
        assert np.random.rand() == np.random.RandomState(seed).rand()  # noqa: NPY002
    assert_same_result(*results)


@pytest.mark.parametrize(
    "make", [int, np.int8, np.random.default_rng, np.random.RandomState]
)
def test_kinds_of_seed(make):
    X, Y = draw(ts.EnergyTest())
    first, again, other = (
        ts.EnergyTest(random_state=make(k)).fit(X, Y) for k in (1, 1, 2)
    )
    assert_same_result(first, again)
    assert not np.array_equal(first.null_distribution_, other.null_distribution_)


@over(DEFAULTS)
def test_more_permutations_extend_the_same_sequence(test):
    X, Y = draw(test)
    few, many = (
        seeded(test, method="permutation", n_permutations=k).fit(X, Y)
        for k in (30, 2100)
    )
    assert len(many.null_distribution_) == 2100
    if hasattr(many, "results_"):
        assert_array_equal(few.results_["statistic"], many.results_["statistic"])
    else:
        assert_array_equal(few.null_distribution_, many.null_distribution_[:30])


@over(DEFAULTS)
def test_a_failed_fit_leaves_nothing_behind(test):
    X, Y = draw(test)
    fitted = seeded(test).fit(X, Y)
    with pytest.raises(ValueError, match="Y has 1 row"):
        fitted.fit(X, Y[:1])
    assert vars(fitted).keys() == vars(test).keys()
    with pytest.raises(NotFittedError):
        fitted.summary()


@over(DEFAULTS)
def test_every_parameter_is_checked(test):
    X, Y = draw(test)
    for name in test.get_params(deep=False):
        for bad in object(), "nonsense", -1.5, np.nan:
            with pytest.raises(ValueError, match=f"'{name}' parameter"):
                seeded(test, **{name: bad}).fit(X, Y)


@over(EVERY)
def test_a_method_that_is_lacking_is_refused(test):
    X, Y = draw(test, 210, 210, width=1)
    if "asymptotic" not in methods_of(test):
        with pytest.raises(ValueError, match="'permutation'"):
            seeded(test, method="asymptotic").fit(X, Y)
    elif not isinstance(test, ts.MarginalCvMTest):
        fitted = seeded(test, method="asymptotic").fit(X.clip(-1, 1), Y.clip(-1, 1))
        assert (fitted.method_, fitted.null_distribution_) == ("asymptotic", None)


def test_too_many_splits_are_refused():
    with pytest.raises(ValueError, match="10,000,000 splits"):
        ts.EnergyTest(method="exact").fit(np.arange(20), np.arange(30))


def is_plain(value):
    if isinstance(value, BaseEstimator):
        return is_plain([v for k, v in vars(value).items() if k.endswith("_")])
    if isinstance(value, dict | list | tuple):
        return all(map(is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float | np.ndarray)


@over(EVERY)
def test_fitted_state_is_plain_and_survives_pickling(test):
    fitted = seeded(test).fit(*draw(test, shift=2))
    assert is_plain(fitted)
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


@over(EXPLAINED)
def test_a_fit_frees_its_rows_without_the_garbage_collector(test, monkeypatch):
    data, tables = draw(test, shift=2), []
    monkeypatch.setattr(
        reader, "warn_of_saving", lambda own: tables.append(weakref.ref(own.table))
    )
    gc.disable()
    try:
        seeded(test).fit(*data)
        assert [table() for table in tables] == [None]
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("test", "size"),
    [
        (ts.BallDivergenceTest(), 10_001),
        (ts.HallTajvidiTest(), 10_001),
        (ts.CrossMatchTest(), 2001),
        (ts.MarginalCvMTest(method="asymptotic"), 3000),
    ],
    ids=name_of,
)
def test_size_limits_give_an_estimate_and_an_alternative(test, size):
    with pytest.raises(ValueError, match=r"\d (GB|min).*limit.*Test.*scale"):
        seeded(test).fit(*draw(test, 100, size - 100))


@pytest.fixture(scope="module")
def millions():
    return np.random.default_rng(0).normal(size=(2, 2_200_000)).round(4)


@over(
    [
        ts.AugustTest(),
        *(ts.ECDFTest(name, method="asymptotic") for name in ("ks", "ad")),
        *map(ts.RankTest, ["lepage", "mann_whitney"]),
        ts.HamiltonianRunTest(),
        ts.BiswasGhoshTest(method="asymptotic"),
        ts.EnergyTest(),
    ]
)
def test_millions_of_rows(test, millions):
    fitted = seeded(test, n_permutations=15).fit(*millions)
    assert fitted.pvalue_ > 0.01
    assert abs(fitted.zscore_) < 3.5
    if isinstance(test, ts.EnergyTest):
        expected = 1_100_000 * stats.energy_distance(*millions) ** 2
        assert fitted.statistic_ == pytest.approx(expected, rel=1e-6)
