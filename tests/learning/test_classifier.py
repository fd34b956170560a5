"""The classifier test."""

from functools import partial

import literal
import numpy as np
import pandas as pd
import pytest
from estimators import draw, seeded
from frames import CHANGES, including, table
from levels import assert_level, simulated_pvalues
from numpy.testing import assert_allclose, assert_array_equal
from samplers import clustered, confounded, pvalues_of
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import LinearSVC

import sklearn_twosample as ts
from sklearn_twosample.datasets import make_location_scale


class Recorder(LogisticRegression):
    held_out = []

    def predict_proba(self, X):
        self.held_out.append(X[:, 0])
        return super().predict_proba(X)


@pytest.mark.parametrize("statistic", ["auc", "accuracy"])
def test_classifier_statistic_is_that_of_the_held_out_half(statistic, rng):
    Z = rng.normal(size=(20, 1)) + np.repeat([[0], [1]], [9, 11], axis=0)
    test = ts.ClassifierTest(Recorder(), statistic=statistic, random_state=0).fit(
        Z[:9], Z[9:]
    )
    is_held_out = np.isin(Z[:, 0], Recorder.held_out[-2])
    labels = np.arange(20) >= 9
    model = LogisticRegression().fit(Z[~is_held_out], labels[~is_held_out])
    of_x = model.predict_proba(Z[is_held_out])[:, :1]
    assert_allclose(test.sample_scores_[is_held_out], of_x[:, 0])

    def measure(x, y):
        return (
            np.mean(x > y.T)
            if statistic == "auc"
            else (np.sum(x > 0.5) + np.sum(y < 0.5)) / 11
        )

    assert_allclose(
        test.null_distribution_, literal.under_every_split(measure, of_x[:5], of_x[5:])
    )


def test_classifiers_without_probabilities_and_in_a_search():
    X, Y = draw(ts.ClassifierTest(), shift=3)
    fitted = seeded(ts.ClassifierTest(LinearSVC())).fit(X, Y)
    assert (
        fitted.sample_scores_[:24].mean()
        > 0.7
        > 0.3
        > fitted.sample_scores_[24:].mean()
    )
    grid = {"estimator__n_neighbors": [1, 5]}
    assert (
        seeded(ts.TwoSampleSearch(ts.ClassifierTest(KNeighborsClassifier()), grid))
        .fit(X, Y)
        .pvalue_
        == 0.01
    )


@pytest.mark.parametrize("sampler", [confounded, clustered])
def test_the_classifier_holds_its_level_under_a_design(sampler):
    test = ts.ClassifierTest(LogisticRegression())
    assert_level(pvalues_of(test, partial(sampler, effect=0)))


def test_the_classifier_keeps_a_group_on_one_side(rng):
    seen = []

    class Recorder(LogisticRegression):
        def fit(self, X, y):
            seen.append(set(X[:, 0]))
            return super().fit(X, y)

    Z, labels, design = clustered(rng, 0)
    seeded(ts.ClassifierTest(Recorder())).fit(
        np.c_[design["groups"], Z], labels, **design
    )
    assert seen[0].isdisjoint(seen[1])
    assert len(seen[0]) == len(seen[1]) == 12


def test_a_flexible_classifier_holds_its_level(monkeypatch):
    # The default forest, cut to two trees for speed. They would learn any leaked label.
    fit = RandomForestClassifier.fit
    monkeypatch.setattr(
        RandomForestClassifier,
        "fit",
        lambda forest, *data: fit(forest.set_params(n_estimators=2), *data),
    )
    test, labels = ts.ClassifierTest(), np.repeat([0, 1], 20)

    def sampler(rng):
        Z = pd.DataFrame(rng.normal(size=(40, 3)))
        return Z.assign(town=pd.Categorical(rng.integers(10, size=40))), labels

    assert_level(simulated_pvalues(test, sampler))


def test_a_flexible_classifier_has_power():
    shifted = partial(make_location_scale, 20, 30, shift=1.5)
    found = ts.rejection_rate(ts.ClassifierTest(), shifted, n_repeats=2, random_state=0)
    assert found.rate == 1


@pytest.mark.parametrize("column", CHANGES)
def test_the_default_learner_takes_every_kind(column):
    assert (
        including(ts.ClassifierTest())
        .fit(table(80), CHANGES[column](table(90, 1)))
        .pvalue_
        == 0.01
    )


def test_a_pipeline_with_an_encoder_gets_the_frame():
    model = make_pipeline(
        make_column_transformer((OneHotEncoder(handle_unknown="ignore"), ["town"])),
        LogisticRegression(),
    )
    assert (
        including(ts.ClassifierTest(model))
        .fit(table(), CHANGES["town"](table(70, 1)))
        .pvalue_
        == 0.01
    )


def test_the_classifier_gives_its_auc(rng):
    test = seeded(ts.ClassifierTest(LogisticRegression())).fit(
        *rng.normal(size=(2, 50, 2)) + np.array([[[0]], [[2]]])
    )
    assert f"AUC on held-out rows is {test.statistic_:.3f}" in " ".join(
        test.summary().split()
    )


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
