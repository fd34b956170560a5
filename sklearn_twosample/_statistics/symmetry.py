"""AUGUST's symmetry statistics, with which every test describes its data.

A value of X is ranked within a random subsample of r values of Y. Its r + 1 possible
ranks, taken in twos, are the 2**depth cells, and P_X holds the cells' chances averaged
over X. The Hadamard transform of P_X is S_X, whose entries are orthogonal contrasts for
shift, spread and shape. Brown and Zhang (2021), "The AUGUST two-sample test".
"""

from functools import cache

import numpy as np
from scipy.special import roots_legendre, xlog1py, xlogy

from .._calibration.nulls import log_binomial
from .._design.batch import pack
from .._geometry.ranks import Ranks
from .._kernels import kernels
from .._typing import Flags, Floats, Indices

#: A depth of 8 makes 256 cells, for which each sample needs 511 rows.
GREATEST_DEPTH = 8
#: For the limit under ties, short runs are merged to about so many. That bounds the
#: work, and is much finer than the cells of the greatest depth.
_GRID_FOR_TIES = 4096


def subsample_size(depth: int) -> int:
    """Return r, the size of the subsample within which AUGUST ranks a value.

    It is also the fewest rows that each sample needs at this depth.
    """
    return 2 ** (depth + 1) - 1


def depth_allowed(min_size: int, at_most: int = 3) -> int:
    """Return the greatest depth, up to ``at_most``, for samples of ``min_size`` rows.

    The subsample must fit in a sample. The result is 0 if not even that of depth 1
    does.
    """
    depth = 0
    while depth < at_most and subsample_size(depth + 1) <= min_size:
        depth += 1
    return depth


def symmetry_stats(cells: Floats) -> Floats:
    """Return the symmetry statistics of cell probabilities along the last axis.

    They are the Hadamard transform without its constant entry, so that axis gets
    shorter by one.
    """
    rows = kernels.hadamard_transform(cells.reshape(-1, cells.shape[-1]))
    return rows.reshape(*cells.shape[:-1], cells.shape[-1] - 1)


def observed_cells(ranks: Ranks, in_x: Flags, depth: int) -> Floats:
    """Return P_X and P_Y of each column, of shape (columns, 2, 2**depth)."""
    m = int(np.count_nonzero(in_x))
    return kernels.cell_probabilities(pack(in_x), m, ranks.order, ranks.last, depth)


def observed_symmetry(ranks: Ranks, labels: Indices, depth: int) -> Floats:
    """Return each sample's symmetry statistics against the rest.

    The shape is (columns, samples, 2**depth - 1). ``labels`` must ascend.
    """
    n_samples = labels[-1] + 1
    if n_samples == 2:
        return symmetry_stats(observed_cells(ranks, labels == 0, depth))
    cells = [
        observed_cells(ranks, labels == sample, depth)[:, 0]
        for sample in range(n_samples)
    ]
    return symmetry_stats(np.stack(cells, axis=1))


def ranks_by_sample(values: Floats, sizes: tuple[int, ...]) -> Ranks:
    """Return the ranks of one column, in a form that is right only for observed labels.

    ``values`` stand sample by sample, and ``sizes`` are the samples' sizes. Sorting
    each sample and merging them is cheaper than ranking the pooled rows. But it forgets
    which row of a sample was which, so the labels cannot be permuted afterwards.
    """
    sorted_by_sample = values.copy()
    start = 0
    for size in sizes:
        sorted_by_sample[start : start + size].sort()
        start += size
    return Ranks(sorted_by_sample[:, None], nearly_sorted=True)


def _binomial_chances(r: int, u: Floats) -> Floats:
    """Return the chances of 0 to r successes in r trials, of shape (len(u), r + 1).

    SciPy's would overflow at a subnormal u.
    """
    k = np.arange(r + 1.0)
    u = u[:, None]
    return np.exp(log_binomial(r, k) + xlogy(k, u) + xlog1py(r - k, -u))


def binomial_symmetry(u: Floats, depth: int) -> Floats:
    """Return g(u), the symmetry statistics of a value at quantile u of a large sample.

    The shape is (len(u), 2**depth - 1).
    """
    return _symmetry_of_ranks(_binomial_chances(subsample_size(depth), u))


def binomial_symmetry_integral(u: Floats, depth: int) -> Floats:
    """Return the integral of g from 0 to u, of shape (len(u), 2**depth - 1).

    The integral of the chance of k successes in r trials is the chance of more than k
    in r + 1 trials, divided by r + 1.
    """
    r = subsample_size(depth)
    at_least_one = _binomial_chances(r + 1, u)[:, 1:]
    upper_tails = np.cumsum(at_least_one[:, ::-1], axis=1)[:, ::-1]
    return _symmetry_of_ranks(upper_tails) / (r + 1)


def _symmetry_of_ranks(chances: Floats) -> Floats:
    """Return the symmetry statistics, from the chances of the ranks 0 to r."""
    return symmetry_stats(chances[:, ::2] + chances[:, 1::2])


def limit_covariance(depth: int, ranks: Ranks) -> Floats:
    """Return the null covariance of ``sqrt(mn / N) S_X`` in large samples.

    It is the integral of g g' over the quantiles, once g has been averaged over each
    run of ties in the first column. It is square, with side 2**depth - 1.
    """
    if not ranks.has_ties:
        return continuous_covariance(depth)
    edges = ranks.run_edges(resolution=_GRID_FOR_TIES)
    is_constant = len(edges) == 2
    if is_constant:
        return np.zeros((2**depth - 1, 2**depth - 1))
    quantiles = edges / edges[-1]
    integrals = np.diff(binomial_symmetry_integral(quantiles, depth), axis=0)
    averages = integrals / np.diff(quantiles)[:, None]
    return np.einsum("ki,kj->ij", integrals, averages)


@cache
def continuous_covariance(depth: int) -> Floats:
    """Return ``limit_covariance`` for values without ties, by Gaussian quadrature."""
    # g is a polynomial of degree r, so r + 1 nodes integrate g g' exactly.
    nodes, weights = roots_legendre(subsample_size(depth) + 1)
    g = binomial_symmetry((nodes + 1) / 2, depth)
    return np.einsum("ki,kj->ij", g, g * weights[:, None] / 2)
