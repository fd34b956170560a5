"""Every row's order of neighbours. This alone takes quadratic memory."""

import numpy as np
from numpy.typing import NDArray

from .._parallel import Runner
from .._typing import Flags, Floats
from .distances import Distances
from .ranks import Ranks


def ball_orders(
    distances: Distances, m: int, runner: Runner
) -> tuple[NDArray[np.int32], Flags, Floats]:
    """The rows by distance from each (itself first), where ties end, and a witness.

    The witness is the mean rank of Y's distances less that of X's, over N.
    """
    size, bands = distances.size, distances.bands()
    order, last = np.empty((size, size), np.int32), np.empty((size, size), bool)
    witness = np.empty(size)
    results = runner.map(_band_orders, (distances.keep(), m), bands, "balls")
    for result, rows in zip(results, bands, strict=True):
        order[rows], last[rows], witness[rows] = result
    return order, last, witness


def _band_orders(
    distances: Distances, m: int, rows: slice
) -> tuple[NDArray[np.int32], Flags, Floats]:
    band, size = distances.band(rows), distances.size
    own = np.arange(rows.start, rows.stop)
    band[own - rows.start, own] = -1
    ranks = Ranks(band.T)
    # Less 1, the centre's own rank is 0 and adds nothing to its sample's sum.
    others = ranks.midranks() - 1
    to_x = others[:m].sum(axis=0) / (m - (own < m))
    to_y = others[m:].sum(axis=0) / (size - m - (own >= m))
    ranks.last[:, 0] = ranks.sorted[:, 1] > 0
    return ranks.order.astype(np.int32), ranks.last, (to_y - to_x) / size
