"""The median of the distances."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sklearn_twosample as ts
from sklearn_twosample._geometry import quantiles
from sklearn_twosample._geometry.euclidean_median import middle_squares
from sklearn_twosample._parallel import Runner, spans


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
    actual = ts.MMDTest(n_permutations=1).fit(*np.array_split(Z, 2)).bandwidth_
    assert actual == pytest.approx(np.median(pdist(Z)[pdist(Z) > 0]), rel=1e-14)


@pytest.mark.parametrize("ties", [False, True])
def test_median_distance_of_many_rows_is_exact(rng, ties):
    Z = rng.normal(size=(1500, 12)) * np.arange(1500)[:, None] ** 0.5
    Z = np.round(Z / 20) if ties else Z
    actual = ts.MMDTest(n_permutations=1).fit(Z[:700], Z[700:]).bandwidth_
    assert actual == pytest.approx(np.median(pdist(Z)[pdist(Z) > 0]), rel=1e-13)


def with_copies(Z):
    Z[1::3], Z[0] = -0.0 * Z[1::3], 0
    return Z


@pytest.mark.parametrize("size", [1024, 1057, 2305])
@pytest.mark.parametrize(
    ("make", "is_settled"),
    [
        (lambda Z: Z, True),
        (lambda Z: Z[:, :1] * 1e-120, True),
        (lambda Z: Z * 1e120 + 1e125, True),
        (lambda Z: np.exp(Z), True),
        (lambda Z: np.round(4 * Z), True),
        (lambda Z: np.sort(Z, axis=0), True),
        (with_copies, True),
        (lambda Z: np.sign(Z), False),
        (lambda Z: np.r_[Z[1:], 1e6 * Z[:1]], False),
    ],
)
def test_single_precision_leaves_no_trace_in_the_median(rng, size, make, is_settled):
    Z = np.ascontiguousarray(make(rng.normal(size=(size, 9))))
    distances = pdist(Z)
    expected = pytest.approx(np.median(distances[distances > 0]), rel=1e-14, abs=0)
    parts = spans(size, 512)
    regions = [(a, b) for i, a in enumerate(parts) for b in parts[: i + 1]]
    squares = middle_squares(Z, rng.permutation(size), regions, Runner(1, 0))
    assert (squares is not None) == is_settled
    assert squares is None or np.sqrt(squares).mean() == expected
    assert ts.MMDTest(n_permutations=1).fit(Z[:500], Z[500:]).bandwidth_ == expected
