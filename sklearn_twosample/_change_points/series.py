"""The log as a short series of cells, each the mean of whole periods."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import betainc

from .._typing import Floats, Indices

#: The search costs no more than this many cells do, however long the log.
MOST_CELLS = 2048
#: The fewest cells in a segment.
SHORTEST = 2


@dataclass(frozen=True)
class Series:
    #: The sets of features, each of shape (cells, features).
    sets: list[Floats]
    #: The inverse of each cell's variance, up to a factor.
    weights: Floats

    @property
    def size(self) -> int:
        return len(self.weights)


def precisions(means: Floats, counts: Indices) -> Floats:
    """A cell's variance is its period's own, plus a part that falls with its rows."""
    if counts.min() == counts.max() or not means.size:
        return np.ones(len(counts))
    jumps = np.mean(np.diff(means, axis=0) ** 2, axis=1)
    design = np.column_stack([np.full(len(jumps), 2), 1 / counts[1:] + 1 / counts[:-1]])
    variances = 1 / counts
    for _ in range(3):
        scale = variances[1:] + variances[:-1]
        own, of_rows = nnls(design / scale[:, None], jumps / scale)[0]
        if not own + of_rows:
            break
        variances = own + of_rows / counts
    return variances.mean() / variances


def whitened(rows: Floats, most: int) -> tuple[Floats, Floats]:
    """Orthonormal columns for the leading principal components, and the map to them."""
    variances, axes = np.linalg.eigh(rows.T @ rows)
    # The scores are kept in float32, whose rounding is no signal.
    floor = max(1e-7 * variances[-1], 1e-11 * len(rows))
    kept = np.flatnonzero(variances > floor)[-max(1, most) :]
    transform = axes[:, kept] / np.sqrt(variances[kept])
    return rows @ transform, transform


def scan_pvalue(
    explained: float, df: float, size: float, n_splits: int, roughness: float = 0
) -> float:
    """For the best split, with ``size`` degrees of freedom of which ``df`` explain.

    ``roughness`` is the share of the splits that count as tests of their own.
    """
    if size <= df or explained <= 0:
        return 1.0
    left = max(1 - explained, 1e-12)
    tail = float(betainc((size - df) / 2, df / 2, left))
    if tail >= 0.3:
        return 1.0
    # Neighbouring splits are alike, so they count as fewer tests (Siegmund's rate).
    excess = max(0.0, -(size - df / 2) * math.log(left) - df)
    tests = 1 + 0.5 * excess * math.log(1 + n_splits / 2) + roughness * n_splits
    return tail * min(n_splits, tests)
