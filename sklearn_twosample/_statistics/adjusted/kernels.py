"""The energy distance and the kernel discrepancy, under covariates.

Their scores are features of the rows, whose squared distances stand for the potential.
"""

import numpy as np

from ..._calibration.statistic import Description, Statistic, unchanged
from ..._design.batch import Batch
from ..._geometry.features import LandmarkFeatures
from ..._typing import Floats, Metric, Potential
from ..pooled import PooledData
from .sums import AdjustedSums, adjusted_statistic

#: Twice the 64 that match the exact test's power in few columns; and two for each
#: column, so that a shift in any direction is seen.
_LEAST_FEATURES, _MOST_FEATURES = 128, 1024
#: Main scores hold at least this share of the variance of the first component.
_MAIN_SHARE = 0.25
_MOST_MAIN = 16


def kernel_scores(
    pooled: PooledData,
    metric: Metric,
    potential: Potential,
    sign: int,
    count: int | None,
) -> Floats:
    """The principal components of ``count`` features, from the largest.

    ``sign`` is as in ``PooledData.landmark_sums``. With no more rows than features,
    they give the potential exactly.
    """
    if count is None:
        count = min(max(_LEAST_FEATURES, 2 * pooled.samples.width), _MOST_FEATURES)

    def components() -> Floats:
        landmarks = pooled.streams.shuffled_rows[: int(count) + 1]
        tiler = pooled.geometry.distances(metric, exact_ties=True).tiler
        features = LandmarkFeatures(tiler, pooled.size, landmarks, potential, sign)
        rows = np.vstack([features(part) for part in features.parts])
        rows -= rows.mean(axis=0)
        unit = np.abs(rows).max() or 1
        return rows @ np.linalg.eigh((rows / unit).T @ (rows / unit))[1][:, ::-1]

    key = "kernel scores", metric if isinstance(metric, str) else id(metric)
    return pooled.geometry.once((*key, potential, count), components)


def adjusted_energy(pooled: PooledData, scores: Floats) -> Statistic:
    """mn / N times the energy distance: twice the squared gap of the mean features."""
    factor = 2 * pooled.size / (pooled.m * pooled.n)
    return _sum_of_squares(pooled, scores, factor, less=0.0)


def adjusted_discrepancy(pooled: PooledData, scores: Floats) -> Statistic:
    """The squared discrepancy, less what it is on average without a difference."""
    per_row = pooled.size / (pooled.m * pooled.n)
    bias = 2 * per_row * scores.var(axis=0, ddof=1).sum()
    return _sum_of_squares(pooled, scores, 2 * per_row**2, less=bias)


def _sum_of_squares(
    pooled: PooledData, scores: Floats, factor: float, less: float
) -> Statistic:
    variances = scores.var(axis=0)
    n_main = min(int(np.sum(variances >= _MAIN_SHARE * variances[0])), _MOST_MAIN)
    sums = AdjustedSums.of_scores(pooled, scores, n_main)

    def function(batch: Batch) -> Floats:
        return factor * np.sum(sums(batch) ** 2, axis=1) - less

    return adjusted_statistic(
        function,
        scale=lambda _: factor * pooled.size * variances.sum(),
        describe=lambda: Description(is_witness=True),
        additive=None if less else unchanged,
    )
