"""The log as a short series of cells.

A cell is the unit of time in which changes are sought. It is one period, or the mean of
several consecutive periods in a log of more than ``MOST_CELLS`` periods.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import betainc

from .._typing import Floats, Indices

#: A log with more periods is averaged into at most this number of cells, which bounds
#: the time of the search.
MOST_CELLS = 2048
#: The fewest cells in a segment. A single one could not be told from an outlier.
SHORTEST_SEGMENT = 2
#: The rounds of reweighted least squares that estimate the cells' variances.
_N_REWEIGHTINGS = 3
#: The approximation for the best split holds in the tail. Above this, p is taken as 1.
_LARGEST_TAIL = 0.3


@dataclass(frozen=True)
class Series:
    """The cells' features and weights."""

    #: The cells' means of the features for location, for spread and for shape, as
    #: ``FeatureMap`` makes them. Each set has shape (n_cells, n_features).
    sets: list[Floats]
    #: The inverse of each cell's variance, up to a factor.
    weights: Floats

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.weights)


def precisions(means: Floats, n_rows: Indices) -> Floats:
    """Return the inverse of each cell's variance, up to a factor, of shape (n_cells,).

    They serve as the cells' weights. ``means``, of shape (n_cells, n_sources), holds
    averages over the ``n_rows`` rows of each cell. A cell's variance is modelled as
    ``of_period + of_row / n_rows``: a part that all its rows share, and sampling noise.
    Both parts are fitted by reweighted non-negative least squares to the squared
    differences of neighbouring means, which a change or a trend hardly touches.
    """
    if n_rows.min() == n_rows.max() or not means.size:
        return np.ones(len(n_rows))
    squared_jumps = np.mean(np.diff(means, axis=0) ** 2, axis=1)
    design = np.column_stack(
        [np.full(len(squared_jumps), 2), 1 / n_rows[1:] + 1 / n_rows[:-1]]
    )
    variances = 1 / n_rows
    for _ in range(_N_REWEIGHTINGS):
        scales = variances[1:] + variances[:-1]
        (of_period, of_row), _ = nnls(design / scales[:, None], squared_jumps / scales)
        if of_period + of_row == 0:
            break
        variances = of_period + of_row / n_rows
    return variances.mean() / variances


def whitened(rows: Floats, most_axes: int) -> tuple[Floats, Floats]:
    """Return the leading principal components of centred rows, and the map to them.

    The components are orthonormal columns, of shape (n_rows, n_axes). There are at most
    ``most_axes``, taken as 1 if it is 0, and none whose variance is mere rounding. The
    map has shape (n_features, n_axes), and ``rows @ map`` gives the components.
    """
    variances, axes = np.linalg.eigh(rows.T @ rows)
    # The scores are kept in float32, whose rounding is no signal.
    floor = max(1e-7 * variances[-1], 1e-11 * len(rows))
    kept = np.flatnonzero(variances > floor)[-max(1, most_axes) :]
    transform = axes[:, kept] / np.sqrt(variances[kept])
    return rows @ transform, transform


def scan_pvalue(
    explained: float, df: float, total_df: float, n_splits: int, roughness: float = 0
) -> float:
    """Return the approximate p-value of the best of ``n_splits`` splits of a series.

    At that split, an effect with ``df`` degrees of freedom out of ``total_df`` explains
    the share ``explained`` of the sum of squares. For a split that was fixed in
    advance, that share has a beta distribution. Its tail is multiplied by the number of
    independent tests that the splits are worth, so the result may exceed 1.

    When a split compares the means of two long sides, moving it by one cell changes
    little, and the splits are worth few tests. But under a model such as a random walk,
    a jump is estimated from the few cells next to the split, so nearby splits are
    almost independent tests. ``roughness`` allows for that: it is the fraction of the
    splits that are added as tests of their own, and is 0 for independent cells.
    """
    if total_df <= df or explained <= 0:
        return 1.0
    unexplained = max(1 - explained, 1e-12)
    tail = float(betainc((total_df - df) / 2, df / 2, unexplained))
    if tail >= _LARGEST_TAIL:
        return 1.0
    # Neighbouring splits are alike, so they count as fewer tests (Siegmund's rate). It
    # grows with the excess of the chi-squared statistic over its mean.
    excess = max(0.0, -(total_df - df / 2) * math.log(unexplained) - df)
    n_tests = 1 + 0.5 * excess * math.log(1 + n_splits / 2) + roughness * n_splits
    return tail * min(n_splits, n_tests)
