"""AUGUST's symmetry statistics, with which every test describes its data."""

from functools import cache

import numpy as np
from scipy.special import roots_legendre, xlog1py, xlogy

from .._calibration.nulls import log_binomial
from .._design.batch import pack
from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Flags, Floats, Indices

GREATEST_DEPTH = 8


def subsample_size(depth: int) -> int:
    return 2 ** (depth + 1) - 1


def depth_allowed(min_size: int, at_most: int = 3) -> int:
    return max(0, min(at_most, (min_size + 1).bit_length() - 2))


def symmetry_stats(cells: Floats) -> Floats:
    """The Hadamard transform along the last axis, less its constant entry."""
    rows = kernels.hadamard_transform(cells.reshape(-1, cells.shape[-1]))
    return rows.reshape(*cells.shape[:-1], cells.shape[-1] - 1)


def observed_cells(ranks: Ranks, in_x: Flags, depth: int) -> Floats:
    """P_X and P_Y of each column: shape (columns, 2, 2**depth)."""
    m = int(np.count_nonzero(in_x))
    return kernels.cell_probabilities(pack(in_x), m, ranks.order, ranks.last, depth)


def observed_symmetry(ranks: Ranks, labels: Indices, depth: int) -> Floats:
    """Each sample against the rest: shape (columns, samples, 2**depth - 1)."""
    if labels[-1] == 1:
        return symmetry_stats(observed_cells(ranks, labels == 0, depth))
    samples = range(labels[-1] + 1)
    cells = [observed_cells(ranks, labels == k, depth)[:, 0] for k in samples]
    return symmetry_stats(np.stack(cells, axis=1))


def ranks_by_sample(values: Floats, sizes: tuple[int, ...]) -> Ranks:
    """Ranks that serve the observed labelling alone, at half the cost.

    Sorting each sample and merging them forgets which row was which.
    """
    runs, start = values.copy(), 0
    for size in sizes:
        runs[start : start + size].sort()
        start += size
    return Ranks(runs[:, None], in_runs=True)


def _binomial(r: int, u: Floats) -> Floats:
    """The binomial probabilities of 0 to r. SciPy's overflow at a subnormal u."""
    k, u = np.arange(r + 1.0), u[:, None]
    return np.exp(log_binomial(r, k) + xlogy(k, u) + xlog1py(r - k, -u))


def binomial_symmetry(u: Floats, depth: int) -> Floats:
    """g(u): the symmetry statistics of a value at quantile u of a large sample."""
    return _paired(_binomial(subsample_size(depth), u))


def binomial_symmetry_integral(u: Floats, depth: int) -> Floats:
    """The integral of g from 0 to u."""
    r = subsample_size(depth)
    mass = _binomial(r + 1, u)[:, :0:-1]
    return _paired(np.cumsum(mass, axis=1)[:, ::-1]) / (r + 1)


def _paired(counts: Floats) -> Floats:
    return symmetry_stats(counts[:, ::2] + counts[:, 1::2])


def limit_covariance(depth: int, ranks: Ranks) -> Floats:
    """The null covariance of ``sqrt(mn / N) S_X`` in large samples."""
    if not ranks.has_ties:
        return continuous_covariance(depth)
    edges = ranks.run_edges(resolution=4096)
    if len(edges) == 2:
        return np.zeros((2**depth - 1,) * 2)
    u = edges / edges[-1]
    integrals = np.diff(binomial_symmetry_integral(u, depth), axis=0)
    return np.einsum("ki,kj->ij", integrals, integrals / np.diff(u)[:, None])


@cache
def continuous_covariance(depth: int) -> Floats:
    # g is a polynomial of degree r, so r + 1 nodes integrate g g' exactly.
    nodes, weights = roots_legendre(subsample_size(depth) + 1)
    g = binomial_symmetry((nodes + 1) / 2, depth)
    return np.einsum("ki,kj->ij", g, g * weights[:, None] / 2)
