import numpy as np
from scipy.stats import chisquare


def test_period_scores(kernels, rng):
    totals = rng.choice([4, 30, 500], (6, 1)).repeat(21, axis=1).astype(np.int32)
    shares, bounds = rng.uniform(0.1, 0.9, 21), np.array([0, 1, 21])
    hits = rng.binomial(totals, shares).astype(np.int32)
    gaps = rng.normal(size=hits.shape).astype(np.float32)
    variances, noise = rng.uniform(0.001, 0.02, (2, 21)).astype(np.float32)
    expected = gaps / np.sqrt(variances + 2 * np.clip(1 / (4 * totals) - noise, 0, 1))
    squares = chisquare(
        [hits, totals - hits], [totals * shares, totals * (1 - shares)]
    ).statistic
    largest, distances = kernels.period_scores(
        gaps, hits, totals, shares, variances, noise, 2, bounds
    )
    np.testing.assert_allclose(gaps, expected, rtol=1e-5)
    for j, own in enumerate([slice(1), slice(1, None)]):
        np.testing.assert_array_equal(largest[:, j], np.abs(gaps[:, own]).max(axis=1))
        np.testing.assert_allclose(distances[:, j], squares[:, own].sum(axis=1))
