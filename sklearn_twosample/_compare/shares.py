"""The evidence that a set of rows has a larger share of one side than of the other."""

import numpy as np
from scipy.special import xlogy

from .._typing import Flags, Floats
from .estimate import zscore
from .sides import Sides

#: Pairs and other groups can sharpen a comparison. Their z-score is allowed to be at
#: most this many times the one for independent rows.
_MOST_GAIN_FROM_GROUPS = 2


def independent_zscores(shares: Floats, sizes: Floats) -> Floats:
    """Return a z-score for each set's share of X less that of Y, for independent rows.

    ``shares`` has shape (2, sets), ``sizes`` has the two sides' effective numbers of
    rows, and the result has shape (sets,). It is the signed root of the G-test with
    Yates's correction, which holds for rare sets too. It does not read the rows, so it
    can screen any number of sets.
    """
    sizes = sizes[:, None]
    gap = shares[0] - shares[1]
    overall = np.sum(sizes * shares, axis=0) / sizes.sum()
    overall = np.clip(overall, 1e-300, 1 - 1e-16)
    # Yates moves half a row from the side that has more of the set to the other.
    excess_rows = np.sign(gap) * np.maximum(np.abs(gap) / np.sum(1 / sizes) - 0.5, 0)
    corrected = np.clip(overall + excess_rows * np.array([[1], [-1]]) / sizes, 0, 1)
    divergence = xlogy(corrected, corrected / overall)
    divergence += xlogy(1 - corrected, (1 - corrected) / (1 - overall))
    g = 2 * np.sum(sizes * divergence, axis=0)
    return np.sign(gap) * np.sqrt(np.maximum(g, 0))


def share_zscore(is_inside: Flags, sides: Sides) -> float:
    """Return the z-score of one set's share in X less that in Y, under the design.

    ``is_inside`` marks the set's rows. With no groups and no weights from the user, the
    G-test of ``independent_zscores`` is used. Otherwise the z-score comes from the
    sandwich variance. That is unstable on rare sets, so its size is limited to the
    G-test's, or with groups to ``_MOST_GAIN_FROM_GROUPS`` times that.
    """
    shares = sides.means(is_inside)[:, None]
    independent = float(independent_zscores(shares, sides.sizes)[0])
    if sides.groups is None and sides.variables.weights is None:
        return independent
    cap = abs(independent)
    if sides.groups is not None:
        cap *= _MOST_GAIN_FROM_GROUPS
    return float(np.sign(independent) * min(cap, abs(zscore(is_inside, sides))))
