"""The median of the distances."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sklearn_twosample as ts
from sklearn_twosample._geometry import quantiles


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.normal(size=(600, 2)),
        lambda rng: rng.integers(3, size=(601, 2)),
        lambda rng: np.r_[np.zeros((300, 1)), rng.standard_cauchy((302, 1)) ** 5],
        lambda rng: np.r_[rng.random((300, 1)) * 1e-9, rng.random((303, 1))],
        lambda rng: np.r_[np.zeros((300, 1)), [[1], [1e3]]],
        lambda rng: np.array([[0], [1], [10], [1000]]),
    ],
)
@pytest.mark.parametrize("most", [5, 2**18])
def test_median_distance_is_exact(rng, make, most, monkeypatch):
    monkeypatch.setattr(quantiles, "_MOST_COLLECTED", most)
    Z = make(rng)
    found = ts.MMDTest(n_permutations=1).fit(*np.array_split(Z, 2)).bandwidth_
    assert found == pytest.approx(np.median(pdist(Z)[pdist(Z) > 0]), rel=1e-14)


@pytest.mark.parametrize("ties", [False, True])
def test_median_distance_of_many_rows_is_exact(rng, ties):
    Z = rng.normal(size=(1500, 12)) * np.arange(1500)[:, None] ** 0.5
    Z = np.round(Z / 20) if ties else Z
    found = ts.MMDTest(n_permutations=1).fit(Z[:700], Z[700:]).bandwidth_
    assert found == pytest.approx(np.median(pdist(Z)[pdist(Z) > 0]), rel=1e-13)
