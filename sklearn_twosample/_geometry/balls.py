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
    """Give the rows in order of distance from each row, and where their ties end.

    Both arrays have shape (N, N). A row comes first in its own order. The flags are
    true at the last of each run of equal distances, where a closed ball ends.
    """
    size, bands = distances.size, distances.bands()
    order = np.empty((size, size), np.int32)
    ends_run = np.empty((size, size), bool)
    results = runner.map(_band_orders, (distances.keep(),), bands, "balls")
    for result, rows in zip(results, bands, strict=True):
        order[rows], ends_run[rows] = result
    return order, ends_run


def _band_orders(distances: Distances, rows: slice) -> tuple[NDArray[np.int32], Flags]:
    """Give what ``ball_orders`` does, for the rows of one band."""
    band = distances.band(rows)
    # A distance of -1 to itself sorts each row before its copies. The flag at the first
    # place is then corrected, so that the row and its copies are one run of ties.
    np.fill_diagonal(band[:, rows], -1)
    ranks = Ranks(band.T)
    has_no_copy = ranks.sorted[:, 1] > 0
    ends_run = ranks.last
    ends_run[:, 0] = has_no_copy
    return ranks.order.astype(np.int32), ends_run
