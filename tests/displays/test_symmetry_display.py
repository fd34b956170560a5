"""The symmetry display shows what summary() says."""

import re

import numpy as np
import pandas as pd
import pytest
from estimators import said, seeded
from numpy.testing import assert_allclose
from samplers import ones
from scipy.spatial.distance import cdist

import sklearn_twosample as ts


def shaded(ax):
    return sorted(
        (p.get_x(), p.get_x() + p.get_width()) for p in ax.patches if p.get_alpha()
    )


@pytest.mark.parametrize("reference", [0, 1])
def test_the_shading_is_what_the_summary_says(ax, rng, reference):
    samples = rng.normal(size=(2, 800)) * [[1], [2]]
    test = ts.AugustTest().fit(*samples)
    display = ts.SymmetryDisplay.from_estimator(test, reference=reference, ax=ax)
    ((low, high),) = display.shaded_
    shares = np.mean((low < samples) & (samples <= high), axis=1)
    assert shares[1 - reference] > shares[reference] + 0.1
    said_ends = {
        float(end)
        for end in re.findall(r"(?:above|up to) (-?[\d.]+)", said(test, *samples))
    }
    drawn_ends = {round(end, 9) for span in shaded(ax) for end in span}
    assert drawn_ends - {round(end, 9) for end in ax.get_xlim()} == said_ends
    assert (display.ax_, display.figure_) == (ax, ax.figure)


def test_nothing_is_shaded_without_a_difference(ax, rng):
    ts.SymmetryDisplay.from_estimator(
        seeded(ts.EnergyTest()).fit(*rng.normal(size=(2, 99))), ax=ax
    )
    assert shaded(ax) == []


def test_rings_hold_an_excess(ax, rng):
    X, Y = rng.normal(size=(2, 200, 2)) @ [[1, 0.8], [0, 0.6]]
    test = seeded(ts.AugustTest()).fit(X, 2 * Y)
    ts.SymmetryDisplay.from_estimator(test, X, 2 * Y, ax=ax)
    precision = np.linalg.inv(test.covariance_)
    radii = [
        cdist(Z, [test.location_], "mahalanobis", VI=precision)
        for Z in (X, 2 * Y, ax.patches[0].get_xy())
    ]
    of_x, of_y = (
        np.mean((radii[2].min() <= r) & (r <= radii[2].max())) for r in radii[:2]
    )
    assert (of_x - of_y) * (1 if ax.patches[0].get_label() == "more of X" else -1) > 0.3


def test_a_yes_no_column_is_two_pairs_of_bars(ax):
    table = pd.DataFrame({"paid $ or $": np.r_[ones(18, 100), ones(39, 100)] > 0})
    test = seeded(ts.EnergyTest()).fit(table, np.repeat(["a", "b"], 100))
    ts.SymmetryDisplay.from_estimator(test, ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["False", "True"]
    assert_allclose(
        [bars.datavalues for bars in ax.containers], [[0.82, 0.18], [0.61, 0.39]]
    )
    assert ax.get_xlabel() == r"paid \$ or \$"


def test_histograms_survive_outliers_and_constants(ax, rng):
    x, y = rng.normal(size=(2, 100))
    x[0] = 1e9
    ts.SymmetryDisplay.from_estimator(seeded(ts.AugustTest()).fit(x, y), ax=ax)
    assert np.ptp(ax.get_xlim()) < 10
    test = seeded(ts.EnergyTest()).fit(np.zeros(30), 0.1 * ones(1, 30))
    (bar,) = ts.NullDistributionDisplay.from_estimator(test).ax_.patches
    assert bar.get_width() > test.statistic_ / 100


def test_a_few_numbers_are_dots(ax, rng):
    x, y = rng.normal(size=(2, 10))
    ts.SymmetryDisplay.from_estimator(seeded(ts.EnergyTest()).fit(x, y), ax=ax)
    assert_allclose([dots.get_offsets()[:, 0] for dots in ax.collections], [x, y])


def test_a_search_is_drawn_as_its_best_test(ax, rng):
    X, Y = rng.normal(size=(2, 60, 2))
    search = seeded(ts.TwoSampleSearch(ts.AugustTest(), {})).fit(X, 2 * Y)
    display = ts.SymmetryDisplay.from_estimator(search, X, 2 * Y, ax=ax)
    assert_allclose(display.ellipse[1], search.best_estimator_.location_)
