"""Mahalanobis radii under each sample's own fit, made again for every labelling."""

import numpy as np

from .._design.batch import unpack
from .._kernels import kernels
from .._parallel import spans
from .._typing import Bits, Floats

#: A sample's variance in any direction counts as at least this much of the pooled.
_LEAST_VARIANCE = 1e-10
#: Radii this close are tied: rounding alone must not put them in an order.
_TIED = 1e-9
#: Each labelling makes several copies of the rows. So many values are taken at once,
#: which bounds the memory for those.
_VALUES_AT_ONCE = 2**15


def mutual_radii(bits: Bits, columns: Floats) -> Floats:
    """Return every row's Mahalanobis distance from the mean of X, and from that of Y.

    Each distance, or radius, is under that sample's own covariance. ``bits`` holds the
    labellings, and ``columns`` is the transpose of the whitened pooled rows. The result
    has shape (labellings, 2, N).
    """
    in_x = unpack(bits, columns.shape[1]).astype(np.float64)
    # From here on, the axes are labellings, fits, features and rows.
    members = np.stack([in_x, 1 - in_x], axis=1)[:, :, None, :]
    sizes = members.sum(axis=-1, keepdims=True)
    centred = columns - columns @ members.mT / sizes
    covariances = (centred * members) @ centred.mT / (sizes - 1)
    variances, axes = np.linalg.eigh(covariances)
    axes /= np.sqrt(np.maximum(variances, _LEAST_VARIANCE))[..., None, :]
    standardised = axes.mT @ centred
    return np.sqrt(np.einsum("...ji,...ji->...i", standardised, standardised))


def mutual_cells(bits: Bits, m: int, columns: Floats, depth: int) -> Floats:
    """Return AUGUST's cell probabilities of the radii from ``mutual_radii``.

    The shape is (labellings, 2, 2, 2**depth). The second axis says whether the mean and
    covariance were fitted to X or to Y. The third is for P_X and P_Y, which
    ``symmetry.py`` defines. Every labelling in ``bits`` must give X just m rows.
    """
    cells = np.empty((len(bits), 2, 2, 2**depth))
    for part in spans(len(bits), max(1, _VALUES_AT_ONCE // columns.size)):
        # The kernel takes each fit of each labelling as a case of its own.
        radii = mutual_radii(bits[part], columns).reshape(-1, columns.shape[1])
        bits_of_cases = np.repeat(bits[part], 2, axis=0)
        order, ascending = np.argsort(radii), np.sort(radii)
        ends_run = np.diff(ascending, append=np.inf) > _TIED * (1 + ascending)
        of_cases = kernels.cell_probabilities(bits_of_cases, m, order, ends_run, depth)
        cells[part] = of_cases.reshape(-1, 2, 2, 2**depth)
    return cells
