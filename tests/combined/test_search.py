"""The search that pays for its choice."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import assert_same_result, draw, seeded
from frames import documents
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.metrics import pairwise_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_twosample as ts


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
