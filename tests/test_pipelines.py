"""Pipelines, cross-validation, and the search that pays for its choice."""

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, assert_same_result, draw, over, seeded
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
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


@over(DEFAULTS)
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
