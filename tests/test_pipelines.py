"""Pipelines and cross-validation."""

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, assert_same_result, draw, over, seeded
from frames import documents
from imblearn import FunctionSampler
from imblearn.pipeline import make_pipeline as make_imbalanced_pipeline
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
    Normalizer,
    OneHotEncoder,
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


@over([*DEFAULTS, ts.TwoSampleReport()])
def test_two_samples_through_a_pipeline_are_refused(test):
    X, Y = draw(test, 30, 30)
    search = GridSearchCV(
        seeded(test), {}, cv=2, error_score="raise", scoring=_always_0
    )
    for last in seeded(test), make_pipeline(seeded(test)), search:
        with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
            make_pipeline(StandardScaler(), last).fit(X, Y)
    alone = make_pipeline("passthrough", seeded(test)).fit(X, Y)[-1]
    assert alone.pvalue_ == seeded(test).fit(X, Y).pvalue_


def _always_0(*_):
    return 0.0


@pytest.mark.parametrize(
    "step", [RobustScaler(), Normalizer("l1"), FunctionTransformer(np.log1p)], ids=repr
)
def test_any_transformer_is_refused_in_fit_and_in_score(step, rng):
    X, Y = rng.poisson(20, size=(2, 100, 3))
    pipeline = make_pipeline(step, seeded(ts.EnergyTest()))
    for method in clone(pipeline).fit, pipeline.fit(*ts.pool(X, Y)).score:
        with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
            method(X, Y)


def test_samples_that_were_scaled_beforehand_are_compared_in_peace(rng):
    X, Y = rng.normal(5, 2, size=(2, 100, 3))
    scaler = StandardScaler().fit(X)
    assert (
        seeded(ts.EnergyTest()).fit(*map(scaler.transform, (X, Y + 9))).pvalue_ == 0.01
    )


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
def test_a_selector_inside_a_union_refuses_two_samples(wrap, rng):
    pipeline = make_pipeline(StandardScaler(), wrap(ts.FeaturewiseTest()))
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        pipeline.fit(*rng.normal(5, size=(2, 20, 3)))


def test_a_sampler_that_changes_x_alone_is_refused(rng):
    sampler = FunctionSampler(func=lambda X, y: (X - 5, y), validate=False)
    pipeline = make_imbalanced_pipeline(sampler, ts.EnergyTest())
    with pytest.raises(ValueError, match=r"pool\(X, Y\)"):
        pipeline.fit(*rng.normal(size=(2, 20, 3)))


def test_a_test_that_a_transformer_runs_for_itself_is_left_alone(rng):
    def checked(Z):
        assert seeded(ts.EnergyTest()).fit(Z[::2], Z[1::2]).pvalue_ > 0.01
        return Z

    pipeline = make_pipeline(StandardScaler(), FunctionTransformer(checked), PCA(1))
    assert pipeline.fit_transform(rng.normal(size=(40, 2))).shape == (40, 1)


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
