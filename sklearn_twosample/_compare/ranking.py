"""Which columns matter most."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Flags, Floats, Indices


def ranked_columns(
    sizes: Floats, zscores: Floats, is_shown: Flags | None = None
) -> Indices:
    """Return the columns' indices, from the largest effect size to the smallest.

    A tie goes to the larger z-score. If ``is_shown`` marks the columns that are shown
    to differ, those come first, and the others follow in order of z-score alone. Their
    sizes are mostly noise, in which a rare change would be lost.
    """
    sizes = np.nan_to_num(sizes)
    if is_shown is not None:
        sizes = np.where(is_shown, sizes, -np.inf)
    return np.lexsort((-zscores, -sizes))


def leading_column(
    sizes: Floats, zscores: Floats, is_shown: Flags, artefacts: Sequence[int] = ()
) -> int:
    """Return the index of the column to describe, by the order of ``ranked_columns``.

    ``artefacts`` are columns that split the samples completely, and get a sentence of
    their own. They are passed over if any other column is shown to differ.
    """
    order = ranked_columns(sizes, zscores, is_shown)
    shown = order[is_shown[order]].tolist()
    return next((j for j in shown if j not in artefacts), int(order[0]))


def mean_gap_screen(values: Any, weights: Floats) -> Floats:
    """A cheap stand-in for each column's evidence, in a table too wide to rank.

    It is the squared gap between the sides' means, over the column's mean square.
    ``values`` is dense and centred, or sparse. ``weights`` has shape (2, rows), on any
    scale.
    """
    x, y = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    mean_squares = (values * values).mean(axis=0)
    return ((x - y) @ values) ** 2 / np.maximum(mean_squares, 1e-300)
