"""Every row's order of neighbours. This alone takes quadratic memory."""

import numpy as np
from numpy.typing import NDArray

from .._parallel import Runner
from .._typing import Flags
from .distances import Distances
from .ranks import Ranks


def ball_orders(
    distances: Distances, runner: Runner
) -> tuple[NDArray[np.int32], Flags]:
    """The rows by distance from each (itself first), and where ties end."""
    size, bands = distances.size, distances.bands()
    order, last = np.empty((size, size), np.int32), np.empty((size, size), bool)
    results = runner.map(_band_orders, (distances.keep(),), bands, "balls")
    for result, rows in zip(results, bands, strict=True):
        order[rows], last[rows] = result
    return order, last


def _band_orders(distances: Distances, rows: slice) -> tuple[NDArray[np.int32], Flags]:
    band, own = distances.band(rows), np.arange(rows.start, rows.stop)
    band[own - rows.start, own] = -1
    ranks = Ranks(band.T)
    ranks.last[:, 0] = ranks.sorted[:, 1] > 0
    return ranks.order.astype(np.int32), ranks.last
