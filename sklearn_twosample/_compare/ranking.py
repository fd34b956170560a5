"""Which columns matter most."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Flags, Floats, Indices


def ranked_columns(sizes: Floats, zscores: Floats, is_shown: Flags) -> Indices:
    """The columns from the one that matters most.

    Those that are shown to differ come first. Then a larger effect size comes before a
    smaller, and among equal or unknown ones a larger z-score.
    """
    return np.lexsort((-zscores, -np.nan_to_num(sizes), ~is_shown))


def leading_column(
    sizes: Floats, zscores: Floats, is_shown: Flags, artefacts: Sequence[int] = ()
) -> int:
    """The one column to describe.

    It is the first in rank, and one of the ``artefacts`` only if no other is shown to
    differ. If none is, the sizes are mostly noise, and the largest z-score leads.
    """
    if not is_shown.any():
        return int(zscores.argmax())
    order = ranked_columns(sizes, zscores, is_shown)
    shown = order[is_shown[order]].tolist()
    return next((j for j in shown if j not in artefacts), shown[0])


def mean_gap_screen(values: Any, weights: Floats) -> Floats:
    """A cheap stand-in for each column's evidence, in a table too wide to rank.

    It is the squared gap between the sides' means, over the column's mean square.
    ``values`` is dense and centred, or sparse. ``weights`` has shape (2, rows), on any
    scale.
    """
    x, y = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    mean_squares = (values * values).mean(axis=0)
    return ((x - y) @ values) ** 2 / np.maximum(mean_squares, 1e-300)
