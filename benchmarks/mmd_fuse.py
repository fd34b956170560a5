"""MMD-FUSE, from the formula of Biggs, Schrab and Gretton (2023), and their tasks.

The statistic is a soft maximum, over Gaussian and Laplace kernels of ten bandwidths
each, of the unbiased squared MMD divided by the root mean square of the kernel.
"""

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import logsumexp

BANDWIDTHS = 10
#: The powers that the paper gives, at 500 + 500 rows.
PUBLISHED = {
    ("mixture", 0.6): 0.94,
    ("mixture", 0.7): 0.51,
    ("mixture", 1.4): 0.23,
    ("mixture", 1.6): 0.63,
    ("bumps, 1", 0.2): 0.18,
    ("bumps, 1", 0.3): 0.50,
    ("bumps, 1", 0.4): 0.82,
    ("bumps, 2", 0.4): 0.17,
    ("bumps, 2", 0.6): 0.48,
    ("bumps, 2", 0.8): 0.88,
}


def mmd_fuse(X, Y, rng, n_permutations=199):
    """The permutation p-value."""
    m, n, Z = len(X), len(Y), np.vstack([X, Y])
    s = np.tile(np.arange(m + n) < m, (n_permutations + 1, 1))
    s[1:] = rng.permuted(s[1:], axis=1)
    # Centred, so that float32 loses nothing that matters.
    c = (s - m / (m + n)).astype(np.float32)
    normalised = []
    for metric, power in ("euclidean", 2), ("cityblock", 1):
        distances = pdist(Z, metric)
        low, high = np.quantile(
            distances[distances > 0][:: 1 + len(Z) // 300], [0.05, 0.95]
        )
        exponents = squareform((-(distances**power) / power).astype(np.float32))
        np.fill_diagonal(exponents, -np.inf)
        for bandwidth in np.linspace(low / 2, 2 * high, BANDWIDTHS):
            K = np.exp(np.maximum(exponents / np.float32(bandwidth**power), -40))
            size = np.sqrt(
                np.einsum("ij,ij->", K, K, dtype=np.float64)
                / (min(m, n) * (min(m, n) - 1))
            )
            normalised.append(_unbiased_mmd(K, c, m, n) / size)
    values = logsumexp(
        np.sqrt(min(m, n) * (min(m, n) - 1)) * np.array(normalised), axis=0
    )
    return np.mean(values >= values[0])


def _unbiased_mmd(K, c, m, n):
    rows, p, q = K.sum(axis=1, dtype=np.float64), m / (m + n), n / (m + n)
    form = np.einsum("bi,bi->b", c @ K, c, dtype=np.float64)
    linear, total = c @ (rows - rows.mean()), rows.sum()
    xx = form + 2 * p * linear + p * p * total
    yy = form - 2 * q * linear + q * q * total
    return xx / (m * (m - 1)) + yy / (n * (n - 1)) - (total - xx - yy) / (m * n)


def mixture(size):
    """Four unit normals far apart; in Y, one has the strength as its deviation."""

    def draw(s, rng):
        corners = rng.integers(2, size=(2, size, 2))
        noise = rng.normal(size=corners.shape)
        noise[1, corners[1].all(axis=1)] *= s
        return tuple(40 * corners - 20 + noise)

    return draw


def bumps(size, width, cells=2):
    """The uniform law, against one with a smooth bump and dip in each cell."""

    def draw(s, rng):
        points = rng.random((4 * size, width))
        cell, place = np.divmod(points * cells, 1)
        v = np.where(place < 0.5, 4 * place - 1, 4 * place - 3)
        heights = np.sign(0.5 - place) * np.exp(1 - 1 / np.maximum(1 - v**2, 1e-12))
        signs = rng.choice([-1, 1], (cells,) * width)[tuple(cell.astype(int).T)]
        kept = 2 * rng.random(len(points)) < 1 + min(s, 1) * signs * heights.prod(
            axis=1
        )
        return rng.random((size, width)), points[kept][:size]

    return draw


def tasks():
    draws = {
        "mixture": mixture(500),
        "bumps, 1": bumps(500, 1),
        "bumps, 2": bumps(500, 2),
    }
    return {
        f"{name} at {strength}": (draws[name], strength) for name, strength in PUBLISHED
    }
