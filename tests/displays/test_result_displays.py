"""The null distribution and featurewise displays, and what each display needs."""

import numpy as np
import pandas as pd
import pytest
from estimators import seeded
from sklearn.exceptions import NotFittedError

import sklearn_twosample as ts


def test_null_distribution_display(ax, rng):
    test = seeded(ts.EnergyTest()).fit(*rng.normal(size=(2, 30)))
    ts.NullDistributionDisplay.from_estimator(test, ax=ax)
    assert sum(bar.get_height() for bar in ax.patches) == 99
    assert ax.lines[0].get_xdata()[0] == test.statistic_


def test_featurewise_display(ax, rng):
    X, Y = (pd.DataFrame(Z, columns=list("abcde")) for Z in rng.normal(size=(2, 50, 5)))
    test = seeded(ts.FeaturewiseTest()).fit(X, Y.assign(d=Y.d + 2))
    ts.FeaturewiseDisplay.from_estimator(test, max_features=3, ax=ax)
    assert ax.get_yticklabels()[0].get_text() == "d"
    assert [len(bars) for bars in ax.containers] == [1, 2]


def test_displays_say_what_they_need(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    runs = ts.HamiltonianRunTest().fit(X, Y)
    with pytest.raises(NotFittedError):
        ts.SymmetryDisplay.from_estimator(ts.AugustTest())
    with pytest.raises(ValueError, match="method='permutation'"):
        ts.NullDistributionDisplay.from_estimator(runs)
    with pytest.raises(ValueError, match="FeaturewiseTest"):
        ts.FeaturewiseDisplay.from_estimator(runs)
    with pytest.raises(ValueError, match="same X and Y"):
        ts.GraphDisplay.from_estimator(runs, Y, X)


def test_a_forest_of_three_samples_names_the_one_that_stands_out(ax, rng):
    labels, strata = np.tile(["c", "a", "b"], 40), np.arange(120) // 60
    values = rng.normal(size=(120, 1)) + 3 * (labels == "b")[:, None]
    report = seeded(ts.TwoSampleReport()).fit(values, labels, strata=strata)
    ts.ForestDisplay.from_estimator(report, ax=ax)
    assert ax.get_xlabel() == "Mean, 'b' less the rest"
