"""The F ratio of a one-way analysis of variance."""

import numpy as np

from .._typing import Floats

#: The variation within the samples counts as at least this share of the total, so that
#: samples of equal rows get a large but finite ratio.
_LEAST_SHARE_WITHIN = 1e-10


def f_ratio(between: Floats, total: float, n_rows: int, n_samples: int) -> Floats:
    """Return the mean square between the samples over the mean square within them.

    ``between`` holds sums of squares, one a draw, and ``total`` is the same for all.
    """
    least_within = _LEAST_SHARE_WITHIN * total
    if least_within == 0:
        # Nothing varies, so any divisor gives a ratio of 0.
        least_within = 1
    within = np.maximum(total - between, least_within)
    return between / within * (n_rows - n_samples) / (n_samples - 1)
