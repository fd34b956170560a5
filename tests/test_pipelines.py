"""Pipelines, cross-validation, and the search that pays for its choice."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import DEFAULTS, assert_same_result, draw, over, seeded
from imblearn import FunctionSampler
from imblearn.pipeline import make_pipeline as make_imbalanced_pipeline
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    ShuffleSplit,
    StratifiedGroupKFold,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

import sklearn_twosample as ts


def documents(rng, words):
    return [" ".join(rng.choice(words.split(), 6)) for _ in range(30)]


@over(DEFAULTS)
def test_last_step_after_scaler_and_pca(test):
    Z, labels = ts.pool(*draw(test, width=4))
    steps = StandardScaler(), PCA(1)
    found = make_pipeline(*steps, seeded(test)).fit(Z, labels)
    assert_same_result(
        found[-1], seeded(test).fit(make_pipeline(*steps).fit_transform(Z), labels)
    )
    assert found.score(Z, labels) == pytest.approx(found[-1].zscore_)


@over([test for test in DEFAULTS if not isinstance(test, ts.ContingencyTest)])
def test_last_step_after_text_and_mixed_columns(test, rng):
    texts = (
        documents(rng, "red green blue sky"),
        documents(rng, "red sky sky sky night"),
    )
    last = [TruncatedSVD(2, random_state=0), FunctionTransformer(lambda Z: Z[:, 1:])]
    reduce = [] if hasattr(test, "metric") else last
    pipeline = make_pipeline(TfidfVectorizer(), *reduce, seeded(test))
    assert pipeline.fit(*ts.pool(*texts))[-1].pvalue_ <= 0.01
    frames = (
        pd.DataFrame(
            {"kind": rng.choice(list("ab"), 30), "size": rng.normal(mean, size=30)}
        )
        for mean in (0, 5)
    )
    columns = make_column_transformer(
        (OneHotEncoder(), ["kind"]), remainder="passthrough"
    )
    assert (
        make_pipeline(columns, PCA(1), seeded(test)).fit(*ts.pool(*frames))[-1].pvalue_
        <= 0.01
    )


@over(DEFAULTS)
def test_two_samples_through_a_pipeline_are_refused(test):
    X, Y = draw(test, 30, 30)
    search = GridSearchCV(
        seeded(test), {"n_permutations": [9]}, cv=2, error_score="raise"
    )
    for last in seeded(test), make_pipeline(seeded(test)), search:
        with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
            make_pipeline(StandardScaler(), last).fit(X, Y)
    fitted = make_pipeline(StandardScaler(), seeded(test)).fit(*ts.pool(X, Y))
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        fitted.score(X, Y)
    assert_same_result(
        make_pipeline(seeded(test)).fit(X, Y)[-1], seeded(test).fit(X, Y)
    )


def test_a_selector_in_the_middle_of_a_pipeline_refuses_two_samples(rng):
    pipeline = make_pipeline(StandardScaler(), ts.FeaturewiseTest(), "passthrough")
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        pipeline.fit(*rng.normal(5, size=(2, 20, 3)))


def test_a_test_inside_an_unrelated_pipeline_is_left_alone(rng):
    def drift(Z):
        return np.full((len(Z), 1), seeded(ts.EnergyTest()).fit(Z, Z + 9).pvalue_)

    pipeline = make_pipeline(StandardScaler(), FunctionTransformer(drift))
    assert_array_equal(pipeline.fit_transform(rng.normal(size=(20, 2))), 0.01)


@over(DEFAULTS)
def test_cross_validation(test):
    X, Y = draw(test, 60, 90, shift=3)
    assert cross_val_score(seeded(test), *ts.pool(X, Y), cv=3).min() > 2
    by_sample = np.vstack([X, Y]), np.repeat([0, 1], [60, 90])
    with pytest.raises(ValueError, match=r"StratifiedKFold.*pool"):
        cross_val_score(seeded(test), *by_sample, cv=KFold(3), error_score="raise")


def test_grid_search_finds_the_depth_that_sees_spread(rng):
    x, y = rng.normal(size=(2, 300))
    search = GridSearchCV(seeded(ts.AugustTest()), {"depth": [1, 2]}, cv=3)
    assert search.fit(*ts.pool(x, 3 * y)).best_params_ == {"depth": 2}


def test_search_results_are_those_of_each_candidate_alone():
    X, Y = draw(ts.MMDTest())
    grid = [{"bandwidth": [0.1, 3]}, {"kernel": ["laplacian"]}]
    search = seeded(ts.TwoSampleSearch(ts.MMDTest(), grid)).fit(X, Y)
    results = pd.DataFrame(search.results_)
    alone = [seeded(ts.MMDTest(**params)).fit(X, Y) for params in results.params]
    for name in "statistic", "pvalue", "zscore":
        assert list(results[name]) == pytest.approx(
            [getattr(t, f"{name}_") for t in alone]
        )
    assert search.best_params_ == results.params[results["rank"].idxmin()]
    assert_same_result(search.best_estimator_, clone(search.best_estimator_).fit(X, Y))
    assert results.pvalue.min() <= search.pvalue_ <= 3 * results.pvalue.min()
    assert (results.adjusted_pvalue >= results.pvalue).all()
    assert search.pvalue_ == pytest.approx(results.adjusted_pvalue.min())


def test_search_over_copies_of_one_candidate_costs_nothing():
    X, Y = draw(ts.EnergyTest(), shift=0.2)
    search = seeded(ts.TwoSampleSearch(ts.EnergyTest(), {"exponent": [1, 1, 1]})).fit(
        X, Y
    )
    assert search.pvalue_ == seeded(ts.EnergyTest()).fit(X, Y).pvalue_ > 0.01


def test_search_ranks_equal_pvalues_by_zscore():
    X, Y = draw(ts.MMDTest(), shift=3)
    search = seeded(ts.TwoSampleSearch(ts.MMDTest(), {"bandwidth": [0.3, 3, 0.5]})).fit(
        X, Y
    )
    assert_array_equal(search.results_["pvalue"], 0.01)
    assert search.best_index_ == search.results_["zscore"].argmax() == 1


def test_search_over_a_pipeline(rng):
    X, Y = rng.normal(size=(2, 40, 4)) * [9, 3, 1, 1]
    Y[:, 1] += 5
    X[0, 0] = np.nan
    pipeline = make_pipeline(SimpleImputer(), PCA(), ts.EnergyTest())
    grid = {"pca__n_components": [1, 2], "energytest": [ts.EnergyTest(), ts.MMDTest()]}
    search = seeded(ts.TwoSampleSearch(pipeline, grid))
    separate, pooled = clone(search).fit(X, Y), search.fit(*ts.pool(X, Y))
    assert_same_result(separate, pooled)
    assert (pooled.best_params_["pca__n_components"], pooled.n_features_in_) == (2, 4)
    assert pooled.best_estimator_.score(*ts.pool(X, Y)) == pytest.approx(
        pooled.best_estimator_[-1].zscore_
    )
    assert not hasattr(pipeline[1], "components_")


def test_search_over_text_and_precomputed_pipelines(rng):
    texts = documents(rng, "red green blue"), documents(rng, "red sky")
    pipeline = make_pipeline(TfidfVectorizer(), ts.EnergyTest())
    search = seeded(
        ts.TwoSampleSearch(pipeline, {"tfidfvectorizer__binary": [True, False]})
    )
    assert search.fit(*ts.pool(*texts)).pvalue_ == 0.01
    X, Y = draw(ts.EnergyTest())
    pipeline = make_pipeline(
        FunctionTransformer(pairwise_distances), ts.EnergyTest(metric="precomputed")
    )
    found = (
        seeded(ts.TwoSampleSearch(pipeline, {})).fit(*ts.pool(X, Y)).best_estimator_[-1]
    )
    assert found.statistic_ == pytest.approx(ts.EnergyTest().fit(X, Y).statistic_)


@pytest.mark.parametrize("step", [SelectKBest(k=1), LinearDiscriminantAnalysis()])
def test_search_gives_transformers_no_labels(step):
    search = ts.TwoSampleSearch(make_pipeline(step, ts.EnergyTest()), {})
    with pytest.raises(ValueError, match="without the labels"):
        search.fit(*draw(search))


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"exponent": 1}, "param_grid"),
        ([], "no candidate"),
        ({"exponent": [3]}, "'exponent' parameter"),
        ({"depth": [3]}, "Invalid parameter"),
        ({"n_permutations": [9]}, "set it on TwoSampleSearch"),
        ({"metric": ["precomputed"]}, "precomputed"),
    ],
)
def test_bad_grids(grid, message):
    search = ts.TwoSampleSearch(ts.EnergyTest(), grid)
    with pytest.raises(ValueError, match=message):
        search.fit(*draw(search))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda test: make_union(test),
        lambda test: make_column_transformer((test, [0, 1, 2])),
        lambda test: make_union(make_pipeline(test)),
    ],
)
def test_a_selector_inside_a_union_refuses_two_samples(wrap, rng):
    pipeline = make_pipeline(StandardScaler(), wrap(ts.FeaturewiseTest()))
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        pipeline.fit(*rng.normal(5, size=(2, 20, 3)))


def test_a_sampler_that_changes_x_alone_is_refused(rng):
    sampler = FunctionSampler(func=lambda X, y: (X - 5, y), validate=False)
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        make_imbalanced_pipeline(sampler, ts.EnergyTest()).fit(
            *rng.normal(size=(2, 20, 3))
        )


@pytest.mark.parametrize(
    "container", [np.asarray, pd.DataFrame, pl.DataFrame, pa.table]
)
def test_search_takes_passthrough_and_any_frame(container, rng):
    Z, labels = rng.normal(size=40), np.arange(40) % 2
    rows = Z[:, None] if container is np.asarray else container({"a": Z})
    pipeline = make_pipeline(StandardScaler(), ts.EnergyTest())
    grid = {"standardscaler": [StandardScaler(), "passthrough"]}
    found = seeded(ts.TwoSampleSearch(pipeline, grid)).fit(rows, labels).results_
    plain = ts.EnergyTest().fit(Z[:, None], labels).statistic_
    assert list(found["statistic"]) == pytest.approx([plain / Z.std(), plain])


def test_search_takes_text_with_text_labels(rng):
    texts = documents(rng, "red green blue") + documents(rng, "red sky")
    search = seeded(
        ts.TwoSampleSearch(make_pipeline(TfidfVectorizer(), ts.EnergyTest()), {})
    )
    assert search.fit(texts, ["old"] * 30 + ["new"] * 30).n_samples_ == (30, 30)


@pytest.fixture
def visits(rng):
    patients = np.repeat(np.arange(40), 3)
    return (
        rng.normal(size=(40, 2))[patients] + rng.normal(size=(120, 2)),
        patients % 2,
        patients,
    )


def test_the_design_reaches_the_last_step(visits):
    Z, labels, patients = visits
    pipeline = make_pipeline(StandardScaler(), seeded(ts.EnergyTest()))
    expected = seeded(ts.EnergyTest()).fit(
        StandardScaler().fit_transform(Z), labels, groups=patients
    )
    assert_same_result(
        pipeline.fit(Z, labels, energytest__groups=patients)[-1], expected
    )
    with pytest.warns(UserWarning, match="fitted with groups, and is scored without"):
        pipeline.score(Z, labels)
    search = seeded(ts.TwoSampleSearch(pipeline, {})).fit(Z, labels, groups=patients)
    assert search.pvalue_ == expected.pvalue_
    with config_context(enable_metadata_routing=True):
        assert_same_result(pipeline.fit(Z, labels, groups=patients)[-1], expected)
        assert pipeline.score(Z, labels, groups=patients) == expected.zscore_
        assert np.isfinite(pipeline.fit(Z, labels).score(Z, labels))


def test_a_grid_search_routes_the_design_or_says_that_it_does_not(visits):
    Z, labels, patients = visits
    test, folds = seeded(ts.EnergyTest()), StratifiedGroupKFold(2)
    search = GridSearchCV(test, {"exponent": [1]}, cv=folds)
    with config_context(enable_metadata_routing=True):
        search.fit(Z, labels, groups=patients)
    scores = [
        test.score(Z[k], labels[k], groups=patients[k])
        for _, k in folds.split(Z, labels, patients)
    ]
    assert search.best_score_ == pytest.approx(np.mean(scores))
    assert_same_result(
        search.best_estimator_, clone(test).fit(Z, labels, groups=patients)
    )
    with pytest.warns(UserWarning, match="splitter alone"):
        search.fit(Z, labels, groups=patients)


def test_score_uses_the_columns_that_fit_was_told_of(visits):
    Z, labels, patients = visits
    table = pd.DataFrame(Z, columns=["a", "b"]).assign(patient=patients)
    fitted = seeded(ts.EnergyTest()).fit(table, labels, groups="patient")
    assert fitted.score(table, labels) == fitted.zscore_


def test_rejection_rate_takes_a_design():
    def clustered(rng):
        patients = np.repeat(np.arange(8), 8)
        X, Y = rng.normal(size=(2, 8, 1))[:, patients] + 0.1 * rng.normal(
            size=(2, 64, 1)
        )
        return X, Y, {"groups": (patients, patients + 8)}

    test = ts.EnergyTest(n_permutations=39)
    rate = partial(ts.rejection_rate, n_repeats=40, random_state=0)
    assert rate(test, clustered).rate <= 0.15
    assert rate(make_pipeline(StandardScaler(), test), clustered).rate <= 0.15
    assert rate(test, lambda rng: clustered(rng)[:2]).rate >= 0.5


def test_a_nested_splitter_is_seeded(rng):
    model = GridSearchCV(
        LogisticRegression(), {"C": np.logspace(-3, 3, 7)}, cv=ShuffleSplit(1)
    )
    X, Y = rng.normal(size=(2, 40, 10))
    first, *others = (
        seeded(ts.ClassifierTest(model)).fit(X, Y + 0.3) for _ in range(3)
    )
    for other in others:
        assert_array_equal(other.sample_scores_, first.sample_scores_)
    assert model.cv.random_state is None
