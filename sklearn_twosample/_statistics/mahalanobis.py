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


def mutual_radii(bits: Bits, columns: Floats) -> Floats:
    """Shape (labellings, 2, N): all the rows' radii under X's fit and under Y's.

    ``columns`` is the transpose of the whitened pooled rows.
    """
    in_x = unpack(bits, columns.shape[1]).astype(np.float64)
    member = np.stack([in_x, 1 - in_x], axis=1)[:, :, None, :]
    sizes = member.sum(axis=-1, keepdims=True)
    centred = columns - columns @ member.mT / sizes
    variances, axes = np.linalg.eigh((centred * member) @ centred.mT / (sizes - 1))
    axes /= np.sqrt(np.maximum(variances, _LEAST_VARIANCE))[..., None, :]
    standard = axes.mT @ centred
    return np.sqrt(np.einsum("...ji,...ji->...i", standard, standard))


def mutual_cells(bits: Bits, m: int, columns: Floats, depth: int) -> Floats:
    """Shape (labellings, 2, 2, 2**depth): P_X and P_Y under each of the two fits."""
    cells = np.empty((len(bits), 2, 2, 2**depth))
    for part in spans(len(bits), max(1, 2**15 // columns.size)):
        radii = mutual_radii(bits[part], columns).reshape(-1, columns.shape[1])
        order, ordered = np.argsort(radii), np.sort(radii)
        last = np.diff(ordered, append=np.inf) > _TIED * (1 + ordered)
        twice = np.repeat(bits[part], 2, axis=0)
        found = kernels.cell_probabilities(twice, m, order, last, depth)
        cells[part] = found.reshape(-1, 2, 2, 2**depth)
    return cells
