"""Pipelines and cross-validation."""

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, assert_same_result, draw, over, seeded
from frames import documents
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    StratifiedGroupKFold,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    Normalizer,
    OneHotEncoder,
    PowerTransformer,
    RobustScaler,
    StandardScaler,
)

import sklearn_twosample as ts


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


@over([test for test in DEFAULTS if not isinstance(test, ts.ContingencyTest)])
def test_two_samples_through_a_pipeline_warn(test):
    X, Y = (5 + Z for Z in draw(test, 30, 30, shift=0))
    for last in seeded(test), make_pipeline(seeded(test)):
        with pytest.warns(UserWarning, match=r"pool\(X, Y\)"):
            make_pipeline(StandardScaler(), last).fit(X, Y)
    assert_same_result(
        make_pipeline(seeded(test)).fit(X, Y)[-1], seeded(test).fit(X, Y)
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "scaler",
    [
        StandardScaler(),
        MinMaxScaler(),
        MaxAbsScaler(),
        RobustScaler(),
        PCA(),
        PowerTransformer(),
        Normalizer(),
    ],
    ids=repr,
)
def test_each_scaler_leaves_its_mark(scaler, dtype, rng):
    X, Y = rng.normal(5, 2, size=(2, 100, 3)).astype(dtype)
    with pytest.warns(UserWarning, match=r"pool\(X, Y\)"):
        make_pipeline(scaler, ts.FeaturewiseTest(), "passthrough").fit(X, Y)


def test_a_scaler_that_both_samples_went_through_is_no_slip(rng):
    X, Y = rng.normal(5, 2, size=(2, 500, 3))
    Y[:, 0] += 2
    scaler = StandardScaler().fit(X)
    assert seeded(ts.EnergyTest()).fit(*map(scaler.transform, (X, Y))).pvalue_ == 0.01


@pytest.mark.parametrize(
    "x", [np.linspace(0, 1, 30), np.linspace(-1, 1, 30), np.arange(30) % 3 == 0]
)
def test_grids_and_flags_are_not_taken_for_scaled(x):
    assert seeded(ts.EnergyTest()).fit(1.0 * x, x + 7.1).pvalue_ == 0.01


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


@pytest.mark.parametrize(
    "wrap",
    [
        lambda test: make_union(test),
        lambda test: make_column_transformer((test, [0, 1, 2])),
        lambda test: make_union(make_pipeline(test)),
    ],
)
def test_a_selector_inside_a_union_warns_of_two_samples(wrap, rng):
    pipeline = make_pipeline(StandardScaler(), wrap(ts.FeaturewiseTest()))
    with pytest.warns(UserWarning, match=r"pool\(X, Y\)"):
        pipeline.fit(*rng.normal(5, size=(2, 20, 3)))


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
        assert pipeline.fit(Z, labels).score(Z, labels) == pipeline[-1].zscore_


def test_a_grid_search_routes_the_design(visits):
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


def test_score_uses_the_columns_that_fit_was_told_of(visits):
    Z, labels, patients = visits
    table = pd.DataFrame(Z, columns=["a", "b"]).assign(patient=patients)
    fitted = seeded(ts.EnergyTest()).fit(table, labels, groups="patient")
    assert fitted.score(table, labels) == fitted.zscore_
