"""The graph display."""

import numpy as np
import pytest
from estimators import over, seeded
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts


def test_a_graph_is_laid_on_the_coordinates_of_its_metric(ax, rng):
    Z, labels = rng.poisson(3, (30, 6)), np.arange(30) % 3
    test = seeded(ts.FriedmanRafskyTest(metric="braycurtis")).fit(Z, labels)
    points = ts.GraphDisplay.from_estimator(test, Z, labels, ax=ax).points
    centring = np.eye(30) - 1 / 30
    values, vectors = np.linalg.eigh(
        -centring @ cdist(Z, Z, "braycurtis") ** 2 @ centring / 2
    )
    assert_allclose(
        np.abs(points), np.abs(vectors * np.sqrt(values.clip(0)))[:, :-3:-1], atol=1e-9
    )
    assert "braycurtis" in ax.get_xlabel()


@over([ts.HamiltonianRunTest(), ts.FriedmanRafskyTest(), ts.CrossMatchTest()])
@pytest.mark.parametrize("width", [1, 2, 5])
def test_graph_display_marks_the_mixed_edges(ax, rng, test, width):
    Z, labels = ts.pool(*rng.normal(size=(2, 20, width)))
    Z[4, 0] = np.nan
    pipeline = make_pipeline(StandardScaler(), seeded(test, nan_policy="omit")).fit(
        Z, labels
    )
    display = ts.GraphDisplay.from_estimator(pipeline, Z, labels, ax=ax)
    runs = not isinstance(test, ts.CrossMatchTest)
    assert len(ax.collections[-1].get_segments()) + runs == pipeline[-1].statistic_
    if width == 2:
        assert_array_equal(display.points[5:], pipeline[0].transform(Z)[5:])
