"""Each statistic as its paper prints it: slow, plain, and sharing no code with ours."""

from itertools import combinations, permutations
from math import comb

import numpy as np
from scipy.linalg import hadamard
from scipy.spatial.distance import cdist, pdist
from scipy.stats import chi2_contingency, rankdata


def energy(X, Y, exponent=1):
    m, n = len(X), len(Y)
    xy, xx, yy = (cdist(a, b) ** exponent for a, b in [(X, Y), (X, X), (Y, Y)])
    return m * n / (m + n) * (2 * xy.mean() - xx.mean() - yy.mean())


def biswas_ghosh(X, Y):
    between = cdist(X, Y).mean()
    return (pdist(X).mean() - between) ** 2 + (pdist(Y).mean() - between) ** 2


def biswas_ghosh_sigma_squared(X, Y):
    def estimate(Z):
        D = cdist(Z, Z)
        triples = [D[i, j] * D[i, k] for i, j, k in permutations(range(len(Z)), 3)]
        return np.mean(triples) - pdist(Z).mean() ** 2

    return (len(X) * estimate(X) + len(Y) * estimate(Y)) / (len(X) + len(Y))


def positive_distances(X, Y):
    distances = pdist(np.vstack([X, Y]))
    return distances[distances > 0]


def aslan_zech(X, Y, potential, floored=True):
    floor = positive_distances(X, Y).min() / 2 if floored else 0

    def total(r):
        return potential(np.maximum(r, floor)).sum()

    m, n = len(X), len(Y)
    return (
        total(pdist(X)) / m**2 + total(pdist(Y)) / n**2 - total(cdist(X, Y)) / (m * n)
    )


def mmd(X, Y, kernel, bandwidth=None):
    bandwidth = bandwidth or np.median(positive_distances(X, Y))
    xx, yy, xy = (
        kernel(r / bandwidth).mean() for r in (pdist(X), pdist(Y), cdist(X, Y))
    )
    return xx + yy - 2 * xy


def _indicators(X, Y):
    Z = np.vstack([X, Y])
    return (X[:, None] <= Z).astype(float), (Y[:, None] <= Z).astype(float)


def marginal_cvm(X, Y):
    (m, n), (A, B) = (len(X), len(Y)), _indicators(X, Y)
    q1 = sum(np.sum(a * b) for a, b in permutations(A, 2)) / (m * (m - 1))
    q2 = sum(np.sum(a * b) for a, b in permutations(B, 2)) / (n * (n - 1))
    q3 = -2 * sum(np.sum(a * b) for a in A for b in B) / (m * n)
    return (q1 + q2 + q3) / (m + n)


def marginal_cvm_variance(X, Y):
    (m, n), (A, B) = (len(X), len(Y)), _indicators(X, Y)

    def term(first, second):
        products = np.outer(first.sum(axis=1), second.sum(axis=1))
        return products[~np.eye(m + n, dtype=bool)].sum()

    def without(S, *rows):
        return np.delete(S, rows, axis=0).mean(axis=0)

    def within(S):
        total = sum(
            term((S[i] - without(S, i, j)) * S[j], S[i] * (S[j] - without(S, i, j)))
            for i, j in permutations(range(len(S)), 2)
        )
        return total / (4 * comb(len(S), 2) * comb(m + n, 2))

    between = sum(
        term((A[i] - without(A, i)) * B[j], (B[j] - without(B, j)) * A[i])
        for i in range(m)
        for j in range(n)
    ) / (2 * m * n * comb(m + n, 2))
    return (
        2 * within(A) / (m * (m - 1))
        + 2 * within(B) / (n * (n - 1))
        + 4 * between / (m * n)
    )


def august_cells(x, reference, depth):
    n, r = len(reference), 2 ** (depth + 1) - 1

    def augmented_cdf(count):
        mass = [
            comb(count, k) * comb(n - count, r - k) / comb(n, r) for k in range(r + 1)
        ]
        return np.add(mass[::2], mass[1::2])

    def averaged(value):
        counts = range(
            int(np.sum(reference < value)), int(np.sum(reference <= value)) + 1
        )
        return np.mean([augmented_cdf(count) for count in counts], axis=0)

    return np.mean([averaged(value) for value in x], axis=0)


def august_symmetry(x, y, depth):
    H = hadamard(2**depth)[1:]
    return H @ august_cells(x, y, depth), H @ august_cells(y, x, depth)


def august(X, Y, depth):
    if X.shape[1] == 1:
        return -np.dot(*august_symmetry(X[:, 0], Y[:, 0], depth))

    def under(fit):
        centre, precision = fit.mean(axis=0)[None], np.linalg.inv(np.cov(fit.T))
        radii = (cdist(Z, centre, "mahalanobis", VI=precision).round(8) for Z in (X, Y))
        return august(*radii, depth)

    return max(under(X), under(Y))


def kruskal(D, most_degree=np.inf, barred=()):
    """Shortest edges first, skipping cycles: a spanning forest, or the greedy path."""
    component, degree, edges = np.arange(len(D)), np.zeros(len(D)), set()
    for i, j in sorted(combinations(range(len(D)), 2), key=lambda pair: D[pair]):
        free = max(degree[i], degree[j]) < most_degree and (i, j) not in barred
        if free and component[i] != component[j]:
            component[component == component[j]] = component[i]
            degree[[i, j]] += 1
            edges.add((i, j))
    return edges


def pooled_distances(X, Y):
    Z = np.vstack([X, Y])
    return cdist(Z, Z)


def runs(X, Y, most_degree):
    edges = kruskal(pooled_distances(X, Y), most_degree)
    return 1 + sum((i < len(X)) != (j < len(X)) for i, j in edges)


def edge_count(X, Y, n_trees, statistic):
    """With the moments from every split, so for a few rows only."""
    D, m, n, edges = pooled_distances(X, Y), len(X), len(Y), set()
    for _ in range(n_trees):
        edges |= kruskal(D, barred=edges)
    ends = np.array(list(edges))
    in_x = np.array([np.isin(ends, rows) for rows in combinations(range(m + n), m)])
    r1, r2 = in_x.all(axis=2).sum(axis=1), (~in_x).all(axis=2).sum(axis=1)
    zw, zd = (
        (r[0] - r.mean()) / r.std() for r in ((n - 1) * r1 + (m - 1) * r2, r1 - r2)
    )
    return {
        "generalized": zw**2 + zd**2,
        "weighted": zw,
        "max": max(1.14 * zw, abs(zd)),
    }[statistic]


def nearest_neighbor(X, Y, k, statistic):
    m, n = len(X), len(Y)
    nearest = np.argsort(pooled_distances(X, Y))[:, 1 : k + 1]
    of_x, of_y = np.mean(nearest[:m] < m), np.mean(nearest[m:] >= m)
    if statistic == "mondal":
        of_x = abs(of_x - (m - 1) / (m + n - 1))
        of_y = abs(of_y - (n - 1) / (m + n - 1))
    return (m * of_x + n * of_y) / (m + n)


def cross_match(X, Y):
    D = pooled_distances(X, Y)

    def matchings(rows):
        if len(rows) < 2:
            yield []
        elif len(rows) % 2:
            for out in rows:
                yield from matchings([i for i in rows if i != out])
        else:
            for j in rows[1:]:
                for rest in matchings([i for i in rows[1:] if i != j]):
                    yield [(rows[0], j), *rest]

    best = min(
        matchings(list(range(len(D)))), key=lambda pairs: sum(D[p] for p in pairs)
    )
    return sum((i < len(X)) != (j < len(X)) for i, j in best)


def ball_divergence(X, Y):
    def half(A, B):
        own, other = cdist(A, A), cdist(A, B)
        return np.mean(
            [
                (np.mean(own[i] <= radius) - np.mean(other[i] <= radius)) ** 2
                for i in range(len(A))
                for radius in own[i]
            ]
        )

    return half(X, Y) + half(Y, X)


def hall_tajvidi(X, Y):
    """Each term is averaged over the ways to fill the j places from a tie."""

    def half(A, B):
        total, n, others = 0, len(B), len(A) + len(B) - 1
        is_b = np.arange(others) >= len(A) - 1
        for i in range(len(A)):
            d = cdist(A[i : i + 1], np.vstack([np.delete(A, i, axis=0), B]))[0]
            for j in range(1, n + 1):
                radius = np.sort(d)[j - 1]
                sure = is_b[d < radius]
                fills = combinations(is_b[d == radius], j - len(sure))
                total += np.mean(
                    [(sure.sum() + sum(f) - n * j / others) ** 2 for f in fills]
                )
        return total / len(A)

    return half(X, Y) + half(Y, X)


def ecdf(X, Y, statistic):
    x, y, m, n = X[:, 0], Y[:, 0], len(X), len(Y)
    values, counts = np.unique(np.append(x, y), return_counts=True)
    F, G = (np.array([np.mean(s <= v) for v in values[:-1]]) for s in (x, y))
    gap, H, size = F - G, (m * F + n * G) / (m + n), m + n
    weights, widths = counts[:-1] / size, np.diff(values)
    return {
        "ks": np.abs(gap).max(),
        "weighted_ks": np.max(np.abs(gap) / np.sqrt(H * (1 - H) * size / (m * n))),
        "kuiper": max(gap.max(), 0) - min(gap.min(), 0),
        "cvm": m * n / size * np.sum(weights * gap**2),
        "ad": m * n / size * np.sum(weights * gap**2 / (H * (1 - H))),
        "wasserstein": np.sum(widths * np.abs(gap)),
        "dts": np.sum(widths * np.abs(gap) / np.sqrt(2 * H * (1 - H) / size)),
    }[statistic]


def rank(X, Y, statistic, n_bins=3):
    m, n, size = len(X), len(Y), len(X) + len(Y)
    R = rankdata(np.vstack([X, Y])[:, 0])

    def z(scores):
        variance = m * n / (size * (size - 1)) * np.sum((scores - scores.mean()) ** 2)
        return (scores[:m].sum() - m * scores.mean()) / np.sqrt(variance)

    if statistic == "mann_whitney":
        return np.sum(X > Y.T) + np.sum(X == Y.T) / 2
    if statistic == "lepage":
        return z(R) ** 2 + z(np.minimum(R, size + 1 - R)) ** 2
    if statistic == "cucconi":
        up, down = R**2, (size + 1 - R) ** 2
        u, v, rho = z(up), z(down), np.corrcoef(up, down)[0, 1]
        return (u**2 + v**2 - 2 * rho * u * v) / (2 * (1 - rho**2))
    bins = np.floor((R - 0.5) * n_bins / size)
    table = [
        [np.sum(part == b) for b in np.unique(bins)] for part in (bins[:m], bins[m:])
    ]
    return chi2_contingency(table, correction=False).statistic


def under_every_split(statistic, X, Y):
    """The statistic under each split of the pooled rows, the observed one first."""
    Z = np.vstack([X, Y])
    return np.array(
        [
            statistic(Z[list(rows)], np.delete(Z, rows, axis=0))
            for rows in combinations(range(len(Z)), len(X))
        ]
    )
