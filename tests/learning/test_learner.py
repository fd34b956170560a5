"""The forms in which the pooled rows reach a classifier."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin

import sklearn_twosample as ts
from sklearn_twosample._input.tables import Table
from sklearn_twosample._learning.learner import _rows_for_forest, _target_encode


def training_rows(Z, allow_nan=False, **design):
    """Return the rows on which a classifier that takes no weights is first fitted."""
    fits = []

    class Recorder(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            fits.append(X)
            return self

        def predict(self, X):
            return np.zeros(len(X))

        def __sklearn_tags__(self):
            tags = super().__sklearn_tags__()
            tags.input_tags.allow_nan = allow_nan
            return tags

    test = ts.ClassifierTest(
        Recorder(), n_permutations=9, nan_policy="include", random_state=0
    )
    test.fit(Z, np.arange(len(Z)) % 2, **design)
    return fits[0]


@pytest.mark.parametrize("allow_nan", [False, True])
def test_nan_reaches_only_a_classifier_that_takes_it(allow_nan, rng):
    Z = rng.normal(size=(40, 2))
    Z[:20, 0] = np.nan
    assert np.isnan(training_rows(Z, allow_nan)).any() == allow_nan


def test_a_classifier_without_weights_gets_heavy_rows_more_often(rng):
    is_heavy = np.arange(400) < 200
    Z = pd.DataFrame({"heavy": is_heavy.astype(float), "noise": rng.normal(size=400)})
    rows = training_rows(Z, weights=np.where(is_heavy, 3, 1))
    assert rows[:, 0].mean() == pytest.approx(0.75, abs=0.07)


def test_the_forest_can_tell_timestamps_and_missing_values_apart():
    seconds = 1.7e9 + np.array([0, 1, 2, np.nan])
    rows = _rows_for_forest(Table(seconds[:, None])).astype(np.float32)
    assert_array_equal(np.argsort(rows[:, 0], kind="stable"), [3, 0, 1, 2])


def test_target_encoding_gives_no_row_its_own_label():
    codes = np.arange(20)
    train, test = _target_encode(codes, codes % 2, codes)
    assert not train.any()
    assert_array_equal(test > 0, codes % 2)
