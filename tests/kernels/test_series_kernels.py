"""The kernels of the search for changes, against dense linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_twosample._change_points.models import MODELS


def covariance(model, weights):
    """Of u + e, from u' = phi u + v + h and v' = v + g."""
    (phi, q, z, r, _), size = model, len(weights)
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    decay = np.where(lags >= 0, phi ** np.abs(lags), 0)
    first = (q + z) / (1 - phi**2 if phi < 1 else 1)
    slopes = decay @ (lags > 0)
    found = decay * np.append(first, [q] * (size - 1)) @ decay.T + z * slopes @ slopes.T
    return found + np.diag(r / np.where(weights > 0, weights, 1))


@pytest.mark.parametrize("size", [7, 40])
def test_the_filter_is_generalised_least_squares(kernels, size):
    rng = np.random.default_rng(0)
    y, weights = rng.normal(size=size + 5), rng.uniform(0.5, 2, size + 5)
    weights[[5, 8]] = 0
    edges = np.array([0, 5, size + 5])
    residuals, totals = kernels.recursive_residuals(y, weights, MODELS, edges)
    known = weights[5:] > 0
    for model, own, (_, total) in zip(MODELS, residuals, totals, strict=True):
        whole = covariance(model, np.append(weights[5:], 1))
        inner, across = whole[:-1, :-1][known][:, known], whole[-1, :-1][known]
        design = np.vander(np.arange(size + 1.0), 1 + int(model[4]))
        X, inverse = design[:-1][known], np.linalg.inv(inner)
        information = X.T @ inverse @ X
        effects = np.linalg.solve(information, X.T @ inverse @ y[5:][known])
        left = y[5:][known] - X @ effects
        assert_allclose(own[5:] @ own[5:], left @ inverse @ left, rtol=1e-6)
        assert_allclose(total[0], np.linalg.slogdet(inner)[1], atol=1e-6)
        determinant = total[1] * (total[2] if model[4] else 1)
        assert_allclose(determinant, np.linalg.det(information), rtol=1e-6)
        forecast = design[-1] @ effects + across @ inverse @ left
        assert_allclose(total[3], forecast, atol=1e-6)


@pytest.mark.parametrize("width", [0, 1, 4, 7])
def test_the_scan_is_a_weighted_difference_of_means(kernels, width):
    rng = np.random.default_rng(0)
    features, weights = rng.normal(size=(30, width)), rng.uniform(0.5, 2, 30)
    labels = np.array([rng.permutation(30) % 5 for _ in range(3)], np.uint8)
    splits = np.array([[0, 1, 5], [0, 4, 5], [1, 3, 4]], np.intp)
    found = kernels.scan(features * weights[:, None], weights, labels, splits)
    for own, row in zip(labels, found, strict=True):
        for (start, split, stop), value in zip(splits, row, strict=True):
            sides = (start <= own) & (own < split), (split <= own) & (own < stop)
            totals = np.array([weights[side].sum() for side in sides])
            means = (np.array(sides) * weights) @ features / totals[:, None]
            assert_allclose(
                value, np.sum(np.diff(means, axis=0) ** 2) / sum(1 / totals)
            )
